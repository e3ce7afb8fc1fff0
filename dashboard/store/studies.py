"""Saved studies, and the ledger through which workers share their trials.

A job claims some trials, runs them, and hands them in. The claims of a job that died go to the
next one that asks, so no trial is lost, and none that was handed in runs again.
"""

import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import sqlalchemy as sql

from dashboard.store import attachments, job_records, saved_work
from dashboard.store.database import Database
from dashboard.store.tables import claims, jobs, studies, trials
from engine.arrays import Floats
from engine.errors import InputError
from engine.study.study import Study
from engine.study.trials import FIELDS, Trial

Status = Literal["running", "done", "cancelled", "failed"]
_ROWS_AT_ONCE = 5000


class Ledger(NamedTuple):
    """The columns of a study's row that change as it runs."""

    status: Status
    error: str
    starter: str
    """The secret token of the browser that may cancel it."""
    drawn: int
    finished: int
    counted: int
    core_seconds: float
    progress_at: float

    @classmethod
    def of(cls, row: sql.Row[Any]) -> "Ledger":
        return cls(*(getattr(row, name) for name in cls._fields))


class SavedStudy(NamedTuple):
    id: str
    name: str
    notes: str
    version: int
    study: Study
    ledger: Ledger


class StudyStore:
    def __init__(self, database: Database, max_running: int) -> None:
        self.database, self.max_running = database, max_running
        self._parsed: dict[str, Study] = {}

    def start(self, name: Any, notes: Any, study: Study, starter: str) -> str:
        values = {
            **saved_work.described(name, notes),
            **Ledger("running", "", starter[:64], 0, 0, 0, 0.0, time.time())._asdict(),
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
        return SavedStudy(row.id, row.name, row.notes, row.version, study, Ledger.of(row))

    def running(self) -> list[SavedStudy]:
        query = sql.select(studies.c.id).where(studies.c.status == "running")
        with self.database.reading() as connection:
            ids = connection.scalars(query.order_by(studies.c.created_at)).all()
        return list(map(self.load, ids))

    def cancel(self, study_id: str, person: str) -> None:
        with self.database.writing() as connection:
            if saved_work.find(connection, studies, study_id).starter != person:
                raise InputError("Only the browser that started a study can cancel it.")
            stop(connection, study_id, "cancelled")

    def resume(self, study_id: str, person: str) -> None:
        with self.database.writing() as connection:
            if saved_work.find(connection, studies, study_id).status in ("cancelled", "failed"):
                self._check_queue(connection)
                _set(
                    connection,
                    study_id,
                    status="running",
                    error="",
                    starter=person[:64],
                    progress_at=time.time(),
                )

    def claim(self, saved: SavedStudy, job_id: str, most: int) -> list[int]:
        """Up to `most` trials for a job to run: abandoned ones first."""
        with self.database.writing() as connection:
            ledger = Ledger.of(saved_work.find(connection, studies, saved.id))
            if ledger.status != "running":
                return []
            mine = claims.c.study_id == saved.id
            if numbers := abandoned(connection, saved.id)[:most]:
                connection.execute(
                    claims.update().where(mine, claims.c.trial.in_(numbers)).values(job_id=job_id)
                )
                return numbers
            # Near the end, small claims keep every worker busy.
            free = room(saved.study, ledger)
            numbers = list(range(ledger.drawn, ledger.drawn + min(most, -(-free // 4))))
            if numbers:
                rows = [{"study_id": saved.id, "trial": n, "job_id": job_id} for n in numbers]
                connection.execute(claims.insert(), rows)
                _set(connection, saved.id, drawn=ledger.drawn + len(numbers))
            return numbers

    def hand_in(self, saved: SavedStudy, done: Sequence[Trial]) -> None:
        """A trial that another job has handed in meanwhile is dropped."""
        numbers = claims.c.trial.in_([trial.number for trial in done])
        with self.database.writing() as connection:
            settled = claims.delete().where(claims.c.study_id == saved.id, numbers)
            due = set(connection.scalars(settled.returning(claims.c.trial)))
            if not (new := [trial for trial in done if trial.number in due]):
                return
            insert_trials(connection, saved.id, new)
            ledger = Ledger.of(saved_work.find(connection, studies, saved.id))
            ledger = ledger._replace(
                finished=ledger.finished + len(new),
                counted=ledger.counted + sum(trial.counts(saved.study) for trial in new),
                core_seconds=ledger.core_seconds + sum(trial.seconds for trial in new),
                progress_at=time.time(),
            )
            if ledger.finished == ledger.drawn and not room(saved.study, ledger):
                ledger = ledger._replace(status="done")
            _set(connection, saved.id, **ledger._asdict())

    def figures(self, saved: SavedStudy) -> Floats:
        """(finished trials, points × methods × FIELDS)."""
        query = sql.select(trials.c.figures).where(trials.c.study_id == saved.id)
        with self.database.reading() as connection:
            packed = b"".join(connection.scalars(query.order_by(trials.c.trial)))
        return np.frombuffer(packed, "<f8").reshape(-1, saved.study.rows_per_trial * len(FIELDS))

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
                figures = np.frombuffer(row.figures, "<f8").reshape(
                    len(study.values), -1, len(FIELDS)
                )
                yield Trial(row.trial, figures, row.reasons, row.seconds)
            after = rows[-1].trial

    def _check_queue(self, connection: sql.Connection) -> None:
        running = connection.scalar(
            sql.select(sql.func.count()).where(studies.c.status == "running")
        )
        if (running or 0) >= self.max_running:
            raise InputError(f"The queue of studies is full, at {running}. Try again later.")


def room(study: Study, ledger: Ledger) -> int:
    return study.room(ledger.drawn, ledger.counted, ledger.drawn - ledger.finished)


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


def insert_trials(connection: sql.Connection, study_id: str, done: Sequence[Trial]) -> None:
    rows = [
        {
            "study_id": study_id,
            "trial": trial.number,
            "figures": trial.figures.astype("<f8").tobytes(),
            "reasons": trial.reasons,
            "seconds": trial.seconds,
        }
        for trial in done
    ]
    connection.execute(trials.insert(), rows)


def _set(connection: sql.Connection, study_id: str, **values: Any) -> None:
    connection.execute(studies.update().where(studies.c.id == study_id).values(values))
