"""Saved studies, and the claims through which jobs share out their trials.

A job claims some trials, runs them, and records them. The claims of a job that died go to the
next one that asks, so no trial is lost, and none that was recorded runs again.
"""

import itertools
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import sqlalchemy as sql

from dashboard.store import attachments, job_records, saved_work
from dashboard.store.database import Database
from dashboard.store.tables import claims, jobs, studies, trials
from engine.common.arrays import Floats
from engine.common.errors import InputError
from engine.studies.sweep.metrics import METRICS, from_stored
from engine.studies.sweep.study import Study
from engine.studies.sweep.trials import Trial

Status = Literal["running", "done", "cancelled", "failed"]
_ROWS_AT_ONCE = 5000


class StudyProgress(NamedTuple):
    """The columns of a study's row that change as it runs."""

    status: Status
    error: str
    owner: str
    """The secret token of the browser that may cancel it."""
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
    study: Study
    progress: StudyProgress


class StudyStore:
    def __init__(self, database: Database, max_running: int) -> None:
        self.database, self.max_running = database, max_running
        self._parsed: dict[str, Study] = {}

    def start(self, name: Any, notes: Any, study: Study, owner: str) -> str:
        values = {
            **saved_work.described(name, notes),
            **StudyProgress("running", "", owner[:64], 0, 0, 0, 0.0, time.time())._asdict(),
            "scenario": attachments.stored_form(self.database, study.scenario),
            "study": study.model_dump(mode="json", exclude={"scenario"}),
        }
        with self.database.writing() as connection:
            self._check_queue(connection)
            return saved_work.insert(connection, studies, **values)

    def load(self, study_id: Any) -> SavedStudy:
        with self.database.reading() as connection:
            row = saved_work.find(connection, studies, study_id)
        if (study := self._parsed.get(row.id)) is None:
            scenario = attachments.from_stored_form(
                row.scenario, partial(attachments.imported, self.database)
            )
            study = Study(scenario=scenario, **row.study)
            self._parsed = {**dict(list(self._parsed.items())[-50:]), row.id: study}
        return SavedStudy(row.id, row.name, row.notes, row.version, study, StudyProgress.of(row))

    def running(self) -> list[SavedStudy]:
        query = sql.select(studies.c.id).where(studies.c.status == "running")
        with self.database.reading() as connection:
            ids = connection.scalars(query.order_by(studies.c.created_at)).all()
        return list(map(self.load, ids))

    def cancel(self, study_id: str, owner: str) -> None:
        with self.database.writing() as connection:
            if saved_work.find(connection, studies, study_id).owner != owner:
                raise InputError("Only the browser that started a study can cancel it.")
            stop(connection, study_id, "cancelled")

    def resume(self, study_id: str, owner: str) -> None:
        with self.database.writing() as connection:
            if saved_work.find(connection, studies, study_id).status in ("cancelled", "failed"):
                self._check_queue(connection)
                _set(
                    connection,
                    study_id,
                    status="running",
                    error="",
                    owner=owner[:64],
                    progress_at=time.time(),
                )

    def claim(self, saved: SavedStudy, job_id: str, most: int) -> list[int]:
        """Up to `most` trials for a job to run: abandoned ones first."""
        with self.database.writing() as connection:
            progress = StudyProgress.of(saved_work.find(connection, studies, saved.id))
            if progress.status != "running":
                return []
            mine = claims.c.study_id == saved.id
            if numbers := abandoned(connection, saved.id)[:most]:
                connection.execute(
                    claims.update().where(mine, claims.c.trial.in_(numbers)).values(job_id=job_id)
                )
                return numbers
            # Near the end, small claims keep every worker busy.
            free = room(saved.study, progress)
            numbers = list(range(progress.drawn, progress.drawn + min(most, -(-free // 4))))
            if numbers:
                rows = [{"study_id": saved.id, "trial": n, "job_id": job_id} for n in numbers]
                connection.execute(claims.insert(), rows)
                _set(connection, saved.id, drawn=progress.drawn + len(numbers))
            return numbers

    def record_trials(self, saved: SavedStudy, done: Sequence[Trial]) -> None:
        """A trial that another job has recorded meanwhile is dropped."""
        numbers = claims.c.trial.in_([trial.number for trial in done])
        with self.database.writing() as connection:
            settled = claims.delete().where(claims.c.study_id == saved.id, numbers)
            due = set(connection.scalars(settled.returning(claims.c.trial)))
            if not (new := [trial for trial in done if trial.number in due]):
                return
            insert_trials(connection, saved.id, new)
            progress = StudyProgress.of(saved_work.find(connection, studies, saved.id))
            progress = progress._replace(
                finished=progress.finished + len(new),
                counted=progress.counted + sum(trial.counts(saved.study) for trial in new),
                core_seconds=progress.core_seconds + sum(trial.seconds for trial in new),
                progress_at=time.time(),
            )
            if progress.finished == progress.drawn and not room(saved.study, progress):
                progress = progress._replace(status="done")
            _set(connection, saved.id, **progress._asdict())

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

    def _check_queue(self, connection: sql.Connection) -> None:
        running = connection.scalar(
            sql.select(sql.func.count()).where(studies.c.status == "running")
        )
        if (running or 0) >= self.max_running:
            raise InputError(f"The queue of studies is full, at {running}. Try again later.")


def room(study: Study, progress: StudyProgress) -> int:
    return study.room(progress.drawn, progress.counted, progress.drawn - progress.finished)


def abandoned(connection: sql.Connection, study_id: str) -> list[int]:
    living = sql.select(jobs.c.id).where(job_records.alive())
    query = sql.select(claims.c.trial).where(
        claims.c.study_id == study_id, claims.c.job_id.not_in(living)
    )
    return list(connection.scalars(query.order_by(claims.c.trial)))


def stop(connection: sql.Connection, study_id: str, status: Status, error: str = "") -> None:
    running = studies.update().where(studies.c.id == study_id, studies.c.status == "running")
    connection.execute(running.values(status=status, error=error))
    connection.execute(job_records.cancellation("study", study_id))


def read_metrics(connection: sql.Connection, study_id: str, runs_per_trial: int) -> Floats:
    """(finished trials, runs, METRICS). A study resumed after an upgrade holds several sizes."""
    query = sql.select(trials.c.metrics).where(trials.c.study_id == study_id)
    parts = [np.empty((0, runs_per_trial, len(METRICS)))]
    for _, same_size in itertools.groupby(connection.scalars(query.order_by(trials.c.trial)), len):
        packed = list(same_size)
        parts.append(_decoded(b"".join(packed), len(packed), runs_per_trial))
    return np.concatenate(parts)


def _decoded(packed: bytes, *shape: int) -> Floats:
    return from_stored(np.frombuffer(packed, "<f8").reshape(*shape, -1))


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


def _set(connection: sql.Connection, study_id: str, **values: Any) -> None:
    connection.execute(studies.update().where(studies.c.id == study_id).values(values))
