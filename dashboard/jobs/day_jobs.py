"""A day runs as several jobs at once, each of which takes its parts until none is left.

A part's result is stored as soon as it is there, so a job that is lost costs one part at most.
"""

import time
from collections.abc import Iterator, Mapping
from typing import Any

from dashboard.jobs.services import Services
from dashboard.store import job_records
from dashboard.store.job_records import Job, Progress
from dashboard.store.tables import jobs
from engine.operate.schedule.work import DayWork

# Past this share of its time limit, a job hands over to a new one.
_SHARE_OF_LIMIT = 0.25


def day_job_request(started_by: str, slots: Mapping[str, int]) -> dict[str, Any]:
    """slots: each worker's. There are none while the solver compiles."""
    return {"started_by": started_by, "slots": sum(slots.values())}


def run_day_job(services: Services, job: Job) -> Iterator[Progress]:
    """Its owner is the saved day, which gets the schedule from the job that ends the last part."""
    saved, started = services.days.load(job.owner), time.monotonic()
    work = DayWork(saved.scenario, saved.request)
    while pending := work.pending(done := services.days.finished_parts(saved.id)):
        yield Progress(len(done), work.steps(done))
        if time.monotonic() - started > _SHARE_OF_LIMIT * services.settings.job_seconds:
            with services.database.writing() as connection:
                job_records.enqueue(connection, "day", saved.id, "", _request_of_helper(job))
            return
        if not (free := services.days.claim(saved.id, job.id, pending)):
            return
        _add_helpers(services, job, len(free) - 1)
        services.days.record(saved.id, free[0], work.run(free[0]))
    services.days.finish(saved.id, work.schedule(done))
    yield Progress(len(done), len(done))


def leading_job(services: Services, day_id: str) -> Job | None:
    """The one whose state is the day's: the furthest that lives, or else the last to end."""
    with services.database.reading() as connection:
        own = job_records.newest(connection, jobs.c.kind == "day", jobs.c.owner == day_id)
    if living := [job for job in own if job.active]:
        return max(living, key=lambda job: (job.status == "running", job.progress.get("done", 0)))
    return next((job for job in own if job.status != "done"), own[0] if own else None)


def _add_helpers(services: Services, job: Job, unclaimed: int) -> None:
    """Fill the free slots, unless another day wants them."""
    slots = job.request.get("slots") or services.settings.max_running_jobs
    if slots < 2 or not unclaimed:
        return
    with services.database.writing() as connection:
        living = job_records.newest(connection, jobs.c.kind == "day", job_records.alive())
        if job.id not in {it.id for it in living} or any(it.owner != job.owner for it in living):
            return
        queued = sum(each.status == "queued" for each in living)
        for _ in range(min(slots - len(living), unclaimed - queued)):
            job_records.enqueue(connection, "day", job.owner, "", _request_of_helper(job))


def _request_of_helper(job: Job) -> dict[str, Any]:
    return {name: value for name, value in job.request.items() if name != "attempt"}
