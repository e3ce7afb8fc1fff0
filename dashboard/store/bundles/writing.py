"""Write chosen work, or the whole store, as a bundle."""

import json
import zipfile
from collections.abc import Collection
from typing import IO, Any

import sqlalchemy as sql

from dashboard.store import attachments, tables
from dashboard.store.bundles.manifest import (
    FILES,
    MANIFEST,
    AnalysisItem,
    Item,
    Manifest,
    ResultFile,
    ScenarioItem,
    SessionItem,
    StudyItem,
)
from dashboard.store.bundles.study_files import packed_trials
from dashboard.store.database import Database
from engine.scenario.parameters import IMPORTED


def write_bundle(
    database: Database, file: IO[bytes], ids: Collection[str] | None = None
) -> Manifest:
    """`ids` picks saved work, and a session brings its members. None takes everything."""
    with (
        database.reading() as connection,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        writer = _Writer(connection, archive)
        sessions = [SessionItem(**row) for row in writer.rows(tables.sessions, ids)]
        members = {member for session in sessions for member in session.members}
        wanted = None if ids is None else members.union(ids)
        manifest = Manifest(
            sessions=sessions,
            scenarios=list(map(writer.scenario, writer.rows(tables.scenarios, wanted))),
            studies=list(map(writer.study, writer.rows(tables.studies, ids))),
            analyses=list(map(writer.analysis, writer.rows(tables.analyses, wanted))),
        )
        if ids is None:
            writer.needed.update(connection.scalars(sql.select(tables.attachments.c.digest)))
        manifest.attachments = sorted(writer.needed)
        for digest in manifest.attachments:
            writer.add(attachments.fetch_in(connection, digest))
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


class _Writer:
    def __init__(self, connection: sql.Connection, archive: zipfile.ZipFile) -> None:
        self.connection, self.archive = connection, archive
        self.needed: set[str] = set()
        self._written: set[str] = set()

    def rows(self, table: sql.Table, ids: Collection[str] | None) -> list[dict[str, Any]]:
        query = table.select().order_by(table.c.created_at)
        query = query if ids is None else query.where(table.c.id.in_(list(ids)))
        return [row._asdict() for row in self.connection.execute(query)]

    def add(self, content: bytes) -> str:
        if (digest := attachments.digest_of(content)) not in self._written:
            self._written.add(digest)
            self.archive.writestr(FILES + digest, content)
        return digest

    def scenario(self, row: dict[str, Any]) -> ScenarioItem:
        self._need_data_of(row["scenario"])
        self.needed.add(row["problem"])
        own = tables.scenario_results.select().filter_by(scenario_id=row["id"])
        result_files = [
            ResultFile(kind=each.kind, key=json.loads(each.key), file=self.add(each.content))
            for each in self.connection.execute(own)
        ]
        return ScenarioItem(**_fields_of(ScenarioItem, row), result_files=result_files)

    def study(self, row: dict[str, Any]) -> StudyItem:
        self._need_data_of(row["scenario"])
        trials, reasons = map(self.add, packed_trials(self.connection, row["id"]))
        return StudyItem(**_fields_of(StudyItem, row), trials=trials, reasons=reasons)

    def analysis(self, row: dict[str, Any]) -> AnalysisItem:
        self._need_data_of(row["scenario"])
        return AnalysisItem(**_fields_of(AnalysisItem, row))

    def _need_data_of(self, stored: dict[str, Any]) -> None:
        self.needed.update(stored[field] for field in IMPORTED if field in stored)


def _fields_of(kind: type[Item], row: dict[str, Any]) -> dict[str, Any]:
    """The other columns are worked out again on import."""
    return {name: value for name, value in row.items() if name in kind.model_fields}
