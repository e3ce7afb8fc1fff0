"""The queue of background jobs, through which pages follow them and workers share them.

A running job proves that it lives by a heartbeat. One that is lost with its process, its worker or
the database is queued again, a few times. A page that was reloaded finds its job again, whichever
process or machine answers.
"""

import math
import time
from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import sqlalchemy as sql

from dashboard.store.database import Database
from dashboard.store.tables import jobs, new_id
from engine.common.errors import InputError

Status = Literal["queued", "running", "done", "failed", "cancelled", "lost"]
"""A lost job has a successor."""

HEARTBEAT_S = 1.0
SILENCE_S = 12.0
DIED = "The job's process ended unexpectedly."
STOPPED = "The server stopped while the job ran."
STORE_LOST = "The job lost its connection to the store."
# A job that always kills its process must not be tried for ever.
MOST_ATTEMPTS = 4
_KEPT_S = 7 * 86_400.0
_ACTIVE = ("queued", "running")


class Progress(NamedTuple):
    """What a job yields after each step. Its results go to the cache or the store."""

    done: int = 0
    total: int = 0


class Job(NamedTuple):
    id: str
    kind: str
    owner: str
    """Whose it is: a browser tab's secret token, or the id of the saved work that it completes."""
    subject: str
    """What it is about, such as a problem's fingerprint. Empty if the owner says it all."""
    request: dict[str, Any]
    status: Status
    worker: str
    progress: dict[str, int]
    """The fields of its last `Progress`."""
    error: str
    created_at: float
    heartbeat_at: float

    @property
    def active(self) -> bool:
        return self.status in _ACTIVE

    @property
    def attempt(self) -> int:
        return self.request.get("attempt", 1)


class JobRecords:
    def __init__(self, database: Database, max_queued: int) -> None:
        self.database, self.max_queued = database, max_queued

    def create(
        self, kind: str, owner: str, subject: str, request: dict[str, Any], *, owed: bool = False
    ) -> Job:
        """Queue a job in place of the owner's earlier ones of its kind, if it is owed or fits."""
        with self.database.writing() as connection:
            connection.execute(cancellation(kind, owner))
            waiting = _count(connection, jobs.c.status == "queued", jobs.c.kind == kind)
            if waiting >= self.max_queued and not owed:
                raise InputError(f"The queue is full, at {waiting}. Try again shortly.")
            return enqueue(connection, kind, owner, subject, request)

    def get(self, job_id: str) -> Job | None:
        return self._first(jobs.c.id == job_id)

    def latest(self, kind: str, owner: str, subject: str) -> Job | None:
        return self._first(jobs.c.kind == kind, jobs.c.owner == owner, jobs.c.subject == subject)

    def queued(self, kind: str, before: float | None = None) -> int:
        earlier = jobs.c.created_at < (before or time.time())
        with self.database.reading() as connection:
            return _count(connection, jobs.c.status == "queued", jobs.c.kind == kind, earlier)

    def others_active(self, kind: str, owner: str) -> int:
        with self.database.reading() as connection:
            return _count(connection, alive(), jobs.c.kind == kind, jobs.c.owner != owner)

    def keeps_others_waiting(self, job: Job) -> bool:
        """Whether an owner has jobs of its kind in the queue, and none that runs."""
        with self.database.reading() as connection:
            living = newest(connection, alive(), jobs.c.kind == job.kind)
        served = {each.owner for each in living if each.status == "running"}
        return bool({each.owner for each in living} - served)

    def assign(
        self, slots: Mapping[str, int], most: Mapping[str, float] | None = None
    ) -> list[Job]:
        """Start the oldest jobs that fit. A worker has its slots once for each kind of job.

        So a long study never keeps a comparison waiting. `most` gives, for each kind, how many
        jobs of all kinds may be running once one of that kind has started.
        """
        with self.database.reading() as connection:
            if not _fitting(connection, slots, most or {}):
                return []
        with self.database.writing() as connection:
            started = _fitting(connection, slots, most or {})
            for job in started:
                values = {"status": "running", "worker": job.worker, "heartbeat_at": time.time()}
                connection.execute(jobs.update().where(jobs.c.id == job.id).values(values))
        return started

    def lose(self, job_id: str, why: str, status: Status = "running") -> None:
        """Queue another job in place of one that is not at fault, if it still has this status."""
        with self.database.writing() as connection:
            for job in newest(connection, jobs.c.id == job_id, jobs.c.status == status):
                _replace_lost(connection, job, why)

    def lose_silent(self, why: str) -> None:
        silent = (jobs.c.status == "running") & (jobs.c.heartbeat_at < time.time() - SILENCE_S)
        if self._first(silent):
            with self.database.writing() as connection:
                for job in newest(connection, silent):
                    _replace_lost(connection, job, why)

    def update(self, job_id: str, **values: Any) -> None:
        """Record a heartbeat and any other values, unless the job has ended."""
        with self.database.writing() as connection:
            living = jobs.update().where(jobs.c.id == job_id, alive())
            connection.execute(living.values(heartbeat_at=time.time(), **values))

    def cancel(self, kind: str, owner: str) -> None:
        # Most calls find nothing to cancel, and should not queue for the write lock.
        if self._first(jobs.c.kind == kind, jobs.c.owner == owner, alive()):
            with self.database.writing() as connection:
                connection.execute(cancellation(kind, owner))

    def forget_old(self) -> None:
        with self.database.writing() as connection:
            connection.execute(jobs.delete().where(jobs.c.heartbeat_at < time.time() - _KEPT_S))

    def _first(self, *conditions: sql.ColumnElement[bool]) -> Job | None:
        with self.database.reading() as connection:
            return next(iter(newest(connection, *conditions, limit=1)), None)


def enqueue(
    connection: sql.Connection, kind: str, owner: str, subject: str, request: dict[str, Any]
) -> Job:
    now = time.time()
    job = Job(new_id(), kind, owner, subject, request, "queued", "", {}, "", now, now)
    connection.execute(jobs.insert().values(job._asdict()))
    return job


def newest(
    connection: sql.Connection, *conditions: sql.ColumnElement[bool], limit: int | None = None
) -> list[Job]:
    query = jobs.select().where(*conditions).order_by(jobs.c.created_at.desc()).limit(limit)
    return [Job(**row._mapping) for row in connection.execute(query)]


def alive() -> sql.ColumnElement[bool]:
    return jobs.c.status.in_(_ACTIVE)


def cancellation(kind: str, owner: str) -> sql.Update:
    mine = jobs.update().where(jobs.c.kind == kind, jobs.c.owner == owner, alive())
    return mine.values(status="cancelled")


def _replace_lost(connection: sql.Connection, job: Job, why: str) -> None:
    """The successor has an id of its own, so a process that was only silent ends itself."""
    if job.attempt < MOST_ATTEMPTS:
        successor = job._replace(
            id=new_id(),
            request={**job.request, "attempt": job.attempt + 1},
            status="queued",
            worker="",
            progress={},
            created_at=math.nextafter(job.created_at, math.inf),  # It keeps its place in the queue.
        )
        connection.execute(jobs.insert().values(successor._asdict()))
        ending = {"status": "lost", "error": why}
    else:
        ending = {"status": "failed", "error": f"{why} It was started {job.attempt} times."}
    connection.execute(jobs.update().filter_by(id=job.id).values(ending))


def _fitting(
    connection: sql.Connection, slots: Mapping[str, int], most: Mapping[str, float]
) -> list[Job]:
    living = newest(connection, alive())[::-1] if slots else []
    busy = Counter((job.worker, job.kind) for job in living if job.status == "running")
    fitting = []
    for job in living:
        free, worker = max((count - busy[name, job.kind], name) for name, count in slots.items())
        room = most.get(job.kind, math.inf) - busy.total()
        if job.status == "queued" and free > 0 and room > 0:
            busy[worker, job.kind] += 1
            fitting.append(job._replace(worker=worker))
    return fitting


def _count(connection: sql.Connection, *conditions: sql.ColumnElement[bool]) -> int:
    return connection.scalar(sql.select(sql.func.count()).where(*conditions)) or 0
