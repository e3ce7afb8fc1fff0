"""Saved work that is done in named parts, which jobs on any machine share out.

The work offers the parts that can be done now. A job claims some, does them, and hands in their
results, upon which the work offers more or ends. A part whose job has died is open again, so a lost
job costs only what it had in hand.
"""

import time
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import sqlalchemy as sql

from dashboard.store import job_records, saved_work
from dashboard.store.database import Database
from dashboard.store.job_records import Job
from dashboard.store.tables import jobs, parts
from engine.common.errors import InputError

Status = Literal["running", "done", "cancelled", "failed"]
# The same work, asked for again this soon, is one press that came twice.
_SAME_PRESS_S = 3.0
_UNFINISHED = parts.c.result.is_(None)


class WorkInParts:
    """What the stores of all such work share."""

    table: ClassVar[sql.Table]

    def __init__(self, database: Database, max_running: int) -> None:
        self.database, self.max_running = database, max_running
        self.job_kind: str = self.table.info["noun"]

    def _start(self, name: Any, notes: Any, asked: dict[str, Any], **first: Any) -> str:
        """asked: the columns that say what to compute. first: the others' first values."""
        column, described = self.table.c, saved_work.described(name, notes)
        is_recent = (column.status == "running") | (column.created_at > time.time() - _SAME_PRESS_S)
        recent = self.table.select().where(is_recent, column.deleted_at.is_(None))
        with self.database.writing() as connection:
            for row in connection.execute(recent).all():
                is_same = all(row._mapping[key] == value for key, value in asked.items())
                if is_same and saved_work.is_named(row, described["name"]):
                    return str(row.id)
            running = self._running_anew(connection)
            return saved_work.insert(
                connection, self.table, **described, **asked, **first, **running
            )

    def cancel(self, work_id: str) -> None:
        with self.database.writing() as connection:
            self._stop(connection, work_id, "cancelled")

    def resume(self, work_id: str) -> None:
        with self.database.writing() as connection:
            row = saved_work.find(connection, self.table, work_id)
            if row.deleted_at is not None:
                raise InputError(f"“{row.name}” is deleted. Restore it before you resume it.")
            if row.status in ("cancelled", "failed"):
                self._set(connection, work_id, **self._running_anew(connection))

    def set_deleted(self, ids: Sequence[str], deleted: bool) -> None:
        """Nothing runs unlisted, so deleting cancels. Ids of other work are passed over."""
        with self.database.writing() as connection:
            for work_id in ids if deleted else ():
                self._stop(connection, work_id, "cancelled")
            saved_work.set_deleted_in(connection, self.table, ids, deleted)

    def claim(self, work_id: str, job_id: str, most: int) -> list[str]:
        """Up to `most` open parts, in place of any that the job had."""
        with self.database.writing() as connection:
            if not self._is_running(connection, work_id):
                return []
            own = parts.update().filter_by(work_id=work_id)
            connection.execute(own.filter_by(job_id=job_id).where(_UNFINISHED).values(job_id=""))
            names = _open_parts(connection, work_id)
            # Near the end, small claims keep every worker busy.
            names = names[: min(most, -(-len(names) // 4))]
            connection.execute(own.where(parts.c.name.in_(names)).values(job_id=job_id))
        return names

    def keep_results(self, work_id: str, results: Mapping[str, Any]) -> None:
        """Each is JSON data other than null, and is kept until the work ends."""
        with self.database.writing() as connection:
            for name, result in results.items():
                part = parts.update().filter_by(work_id=work_id, name=name)
                connection.execute(part.values(result=result))
            self._set(connection, work_id, progress_at=time.time())

    def results(self, work_id: str, *only: str) -> dict[str, Any]:
        query = parts.select().filter_by(work_id=work_id).where(~_UNFINISHED)
        with self.database.reading() as connection:
            rows = connection.execute(query.where(parts.c.name.in_(only)) if only else query)
            return {row.name: row.result for row in rows}

    def offer(self, work_id: str, names: Sequence[str]) -> None:
        with self.database.writing() as connection:
            if self._is_running(connection, work_id):
                add_parts(connection, work_id, names)

    def _finish(self, work_id: str, **outcome: Any) -> None:
        """outcome: the columns that hold what was computed."""
        with self.database.writing() as connection:
            self._set(connection, work_id, status="done", error="", **outcome)
            connection.execute(parts.delete().filter_by(work_id=work_id))

    def supply_jobs(self, slots: int) -> None:
        """This one rule starts work, spreads it over new workers, and resumes it after a restart.

        With no slots it still gets one job, so that its page can say why it waits.
        """
        column = self.table.c
        running = sql.select(column.id).filter_by(status="running").order_by(column.created_at)
        with self.database.reading() as connection:
            ids = connection.scalars(running).all()
            lacking = [each for each in ids if self._jobs_lacking(connection, each, slots)]
        for work_id in lacking:
            with self.database.writing() as connection:
                since = saved_work.find(connection, self.table, work_id).progress_at
                fruitless = (jobs.c.status == "failed") & (jobs.c.created_at > since)
                for job in self._jobs(connection, work_id, fruitless)[:1]:
                    self._stop(connection, work_id, "failed", job.error)
                for _ in range(self._jobs_lacking(connection, work_id, slots)):
                    job_records.enqueue(connection, self.job_kind, work_id, "", {})

    def standing(self, work_id: str) -> tuple[Status, str, list[Job]]:
        """Its status, its error, and its living jobs."""
        with self.database.reading() as connection:
            row = saved_work.find(connection, self.table, work_id)
            return row.status, row.error, self._jobs(connection, work_id, job_records.alive())

    def _jobs(self, connection: sql.Connection, work_id: str, which: Any) -> list[Job]:
        is_own = (jobs.c.kind == self.job_kind) & (jobs.c.owner == work_id)
        return job_records.newest(connection, is_own, which)

    def _jobs_lacking(self, connection: sql.Connection, work_id: str, slots: int) -> int:
        if not self._is_running(connection, work_id):
            return 0
        living = {job.id for job in self._jobs(connection, work_id, job_records.alive())}
        if not living or len(living) >= slots:
            return 0 if living else 1
        holders = sql.select(parts.c.job_id).filter_by(work_id=work_id).where(_UNFINISHED)
        idle = living.difference(connection.scalars(holders))
        return max(min(slots - len(living), len(_open_parts(connection, work_id)) - len(idle)), 0)

    def _running_anew(self, connection: sql.Connection) -> dict[str, Any]:
        query = sql.select(sql.func.count()).where(self.table.c.status == "running")
        if (running := connection.scalar(query) or 0) >= self.max_running:
            raise InputError(
                f"The queue of {self.table.name} is full, at {running}. Try again later."
            )
        return {"status": "running", "error": "", "progress_at": time.time()}

    def _is_running(self, connection: sql.Connection, work_id: str) -> bool:
        return connection.scalar(sql.select(self.table.c.status).filter_by(id=work_id)) == "running"

    def _stop(
        self, connection: sql.Connection, work_id: str, status: Status, error: str = ""
    ) -> None:
        if self._is_running(connection, work_id):
            self._set(connection, work_id, status=status, error=error)
            connection.execute(job_records.cancellation(self.job_kind, work_id))

    def _set(self, connection: sql.Connection, work_id: str, **values: Any) -> None:
        connection.execute(self.table.update().filter_by(id=work_id).values(values))


def add_parts(connection: sql.Connection, work_id: str, names: Sequence[str]) -> None:
    """Those that the work lacks, to be done in this order after those that it has."""
    query = sql.select(parts.c.name, parts.c.position).filter_by(work_id=work_id)
    known = {row.name: row.position for row in connection.execute(query)}
    if rows := [
        {"work_id": work_id, "name": name, "position": position, "job_id": ""}
        for position, name in enumerate(names, start=max(known.values(), default=0) + 1)
        if name not in known
    ]:
        connection.execute(parts.insert(), rows)


def take_parts(connection: sql.Connection, work_id: str, names: Sequence[str]) -> set[str]:
    """For work that keeps results itself: remove these parts, and return those that were there."""
    taken = parts.delete().filter_by(work_id=work_id).where(parts.c.name.in_(names))
    return set(connection.scalars(taken.returning(parts.c.name)))


def _open_parts(connection: sql.Connection, work_id: str) -> list[str]:
    is_open = parts.c.job_id.not_in(sql.select(jobs.c.id).where(job_records.alive()))
    query = sql.select(parts.c.name).filter_by(work_id=work_id).where(_UNFINISHED, is_open)
    return list(connection.scalars(query.order_by(parts.c.position)))
