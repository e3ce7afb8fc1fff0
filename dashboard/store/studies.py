"""Saved studies. A study's parts are its trials, by number."""

import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sql

from dashboard.store import attachments, saved_work
from dashboard.store.database import Database
from dashboard.store.parts import Status, WorkInParts, add_parts, take_parts
from dashboard.store.tables import studies, trials
from engine.common.arrays import Floats
from engine.studies.sweep.metrics import METRICS
from engine.studies.sweep.study import Study
from engine.studies.sweep.trials import Trial

_MOST_TRIALS_ON_OFFER = 1000
_ROWS_AT_ONCE = 5000


class StudyProgress(NamedTuple):
    """The columns of a study's row that change as it runs."""

    status: Status
    error: str
    drawn: int
    finished: int
    counted: int
    core_seconds: float
    progress_at: float

    @classmethod
    def of(cls, row: sql.Row[Any]) -> "StudyProgress":
        return cls(*(getattr(row, name) for name in cls._fields))


class SavedStudy(NamedTuple):
    id: str
    name: str
    notes: str
    version: int
    deleted: bool
    study: Study
    progress: StudyProgress


class StudyStore(WorkInParts):
    table = studies

    def __init__(self, database: Database, max_running: int) -> None:
        super().__init__(database, max_running)
        self._parsed: dict[str, Study] = {}

    def start(self, name: Any, notes: Any, study: Study) -> str:
        asked = {
            "scenario": attachments.stored_form(self.database, study.scenario),
            "study": study.model_dump(mode="json", exclude={"scenario"}),
        }
        return self._start(name, notes, asked, drawn=0, finished=0, counted=0, core_seconds=0.0)

    def load(self, study_id: Any) -> SavedStudy:
        row = saved_work.row_of(self.database, studies, study_id)
        if (study := self._parsed.get(row.id)) is None:
            scenario = attachments.scenario_of(self.database, row.scenario)
            study = Study(scenario=scenario, **row.study)
            self._parsed = {**dict(list(self._parsed.items())[-50:]), row.id: study}
        deleted, progress = row.deleted_at is not None, StudyProgress.of(row)
        return SavedStudy(row.id, row.name, row.notes, row.version, deleted, study, progress)

    def record_trials(self, saved: SavedStudy, done: Sequence[Trial]) -> StudyProgress:
        """Keep those that no other job has recorded meanwhile, and offer more or end."""
        with self.database.writing() as connection:
            due = take_parts(connection, saved.id, [str(trial.number) for trial in done])
            progress = StudyProgress.of(saved_work.find(connection, studies, saved.id))
            if new := [trial for trial in done if str(trial.number) in due]:
                insert_trials(connection, saved.id, new)
                progress = progress._replace(
                    finished=progress.finished + len(new),
                    counted=progress.counted + sum(trial.counts(saved.study) for trial in new),
                    core_seconds=progress.core_seconds + sum(trial.seconds for trial in new),
                    progress_at=time.time(),
                )
            drawn = progress.drawn + room(saved.study, progress)
            drawn = max(min(drawn, progress.finished + _MOST_TRIALS_ON_OFFER), progress.drawn)
            add_parts(connection, saved.id, list(map(str, range(progress.drawn, drawn))))
            status = "done" if drawn == progress.finished else progress.status
            progress = progress._replace(drawn=drawn, status=status)
            self._set(connection, saved.id, **progress._asdict())
        return progress

    def metrics(self, saved: SavedStudy) -> Floats:
        with self.database.reading() as connection:
            return read_metrics(connection, saved.id, saved.study.rows_per_trial)

    def trials(self, saved: SavedStudy) -> Iterator[Trial]:
        """In order, a few at a time, so that a slow download holds no transaction open."""
        study, after = saved.study, -1
        while True:
            query = trials.select().where(trials.c.study_id == saved.id, trials.c.trial > after)
            query = query.order_by(trials.c.trial).limit(_ROWS_AT_ONCE // study.rows_per_trial + 1)
            with self.database.reading() as connection:
                rows = connection.execute(query).all()
            if not rows:
                return
            for row in rows:
                metrics = _decoded(row.metrics, len(study.values), len(study.methods))
                yield Trial(row.trial, metrics, row.reasons, row.seconds)
            after = rows[-1].trial


def room(study: Study, progress: StudyProgress) -> int:
    return study.room(progress.drawn, progress.counted, progress.drawn - progress.finished)


def read_metrics(connection: sql.Connection, study_id: str, runs_per_trial: int) -> Floats:
    """(finished trials, runs, METRICS)."""
    query = sql.select(trials.c.metrics).filter_by(study_id=study_id).order_by(trials.c.trial)
    return _decoded(b"".join(connection.scalars(query)), -1, runs_per_trial)


def _decoded(packed: bytes, *shape: int) -> Floats:
    return np.frombuffer(packed, "<f8").reshape(*shape, len(METRICS))


def insert_trials(connection: sql.Connection, study_id: str, done: Sequence[Trial]) -> None:
    rows = [
        {
            "study_id": study_id,
            "trial": trial.number,
            "metrics": trial.metrics.astype("<f8").tobytes(),
            "reasons": trial.reasons,
            "seconds": trial.seconds,
        }
        for trial in done
    ]
    connection.execute(trials.insert(), rows)
