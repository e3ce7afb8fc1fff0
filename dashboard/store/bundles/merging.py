"""Add a bundle to a store, whole or not at all. Nothing that the store holds is overwritten."""

import json
from typing import Any

import sqlalchemy as sql

from dashboard.store import attachments, saved_work, studies, tables
from dashboard.store.bundles.manifest import Item, StudyItem, in_words
from dashboard.store.bundles.reading import Bundle
from dashboard.store.database import Database
from dashboard.store.parts import add_parts
from dashboard.store.scenarios import insert_result
from engine.studies.sweep.study import Study
from engine.studies.sweep.trials import Trial

_BOOKKEEPING = (
    "id",
    "name",
    "version",
    "created_at",
    "updated_at",
    "deleted_at",
    "summary",
    "headline",
    *(name for name in studies.StudyProgress._fields if name != "finished"),
)


def merge(database: Database, bundle: Bundle) -> str:
    """Returns what was done, in words."""
    manifest = bundle.manifest
    with database.writing() as connection:
        merger = _Merger(connection)
        for digest in manifest.attachments:
            attachments.keep_in(connection, bundle.file(digest))
        for scenario in manifest.scenarios:
            values = scenario.model_dump(exclude={"result_files"})
            values["summary"] = bundle.summaries[scenario.id]._asdict()
            if merger.add(scenario, values):
                for result in bundle.results(scenario):
                    insert_result(connection, merger.ids[scenario.id], result)
        for study in manifest.studies:
            _add_study(merger, study, *bundle.study(study))
        for analysis in manifest.analyses:
            standing = {
                "status": "cancelled" if analysis.result is None else "done",
                "error": "",
                "progress_at": analysis.updated_at,
                "headline": bundle.headlines[analysis.id],
            }
            merger.add(analysis, analysis.model_dump() | standing)
        for session in manifest.sessions:
            members = [merger.ids[member] for member in session.members]
            merger.add(session, {**session.model_dump(), "members": members})
    return merger.report()


def _add_study(merger: "_Merger", item: StudyItem, study: Study, done: list[Trial]) -> None:
    """An unfinished study comes in cancelled, and can be resumed."""
    drawn = done[-1].number + 1 if done else 0
    counts, seconds = sum(t.counts(study) for t in done), sum(t.seconds for t in done)
    progress = studies.StudyProgress("done", "", drawn, len(done), counts, seconds, item.updated_at)
    gaps = set(range(drawn)) - {trial.number for trial in done}
    if gaps or studies.room(study, progress):
        progress = progress._replace(status="cancelled")
    values = {**item.model_dump(exclude={"trials", "reasons"}), **progress._asdict()}
    if merger.add(item, values) and done:
        study_id = merger.ids[item.id]
        studies.insert_trials(merger.connection, study_id, done)
        add_parts(merger.connection, study_id, list(map(str, sorted(gaps))))


class _Merger:
    def __init__(self, connection: sql.Connection) -> None:
        self.connection = connection
        self.ids: dict[str, str] = {}
        """Each item's id in the store, by its id in the bundle."""
        self._added: list[Item] = []
        self._present = self._copies = 0

    def add(self, item: Item, values: dict[str, Any]) -> bool:
        """False if the store has the item. One that has since diverged comes in beside it."""
        table, content, item_id = tables.work_tables()[item.noun], _content(values), item.id
        while row := self.connection.execute(table.select().filter_by(id=item_id)).first():
            if _content(row._asdict()) == content and saved_work.is_named(row, item.name):
                break
            # An id made from the content lets a second import recognise this copy.
            item_id = attachments.digest_of((item_id + item.name + content).encode())[:24]
        self.ids[item.id] = item_id
        if row is None:
            if item.deleted_at is None:
                values["name"] = saved_work.distinct_name(self.connection, table, item.name)
            self.connection.execute(table.insert().values({**values, "id": item_id}))
            self._copies += item_id != item.id
        elif row.deleted_at is not None and item.deleted_at is None:
            saved_work.set_deleted_in(self.connection, table, [item_id], False)
        else:
            self._present += 1
            return False
        self._added.append(item)
        return row is None

    def report(self) -> str:
        sentences = [f"Imported {in_words(self._added) or 'nothing new'}."]
        if self._present:
            sentences.append(f"Already here: {self._present:,}.")
        if self._copies:
            sentences.append(
                f"Added beside a different version that is already here: {self._copies:,}."
            )
        return " ".join(sentences)


def _content(values: dict[str, Any]) -> str:
    return json.dumps({k: v for k, v in values.items() if k not in _BOOKKEEPING}, sort_keys=True)
