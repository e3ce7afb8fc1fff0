"""A study runs as several jobs at once, its lanes, each of which takes trials until none is left.

The dispatcher keeps every running study supplied with lanes. That one rule spreads it over new
workers, replaces a lane that was killed, and resumes it after a restart.
"""

import time
from collections.abc import Iterator

import sqlalchemy as sql

from dashboard.jobs.services import Services
from dashboard.store import job_records, saved_work, studies
from dashboard.store.job_records import Job
from dashboard.store.studies import Ledger, SavedStudy
from dashboard.store.tables import jobs
from dashboard.store.tables import studies as studies_table
from engine.study.pool import batch_size
from engine.study.trials import run_trial

# A crash loses at most this much of each lane's work.
_BATCH_S = 0.5
# After this long, a lane makes way for a study that waits.
_TURN_S = 15.0
_FAILURES_PER_LANE = 3


def run_lane(services: Services, job: Job) -> Iterator[dict[str, int]]:
    saved, started, size = services.studies.load(job.owner), time.monotonic(), 1
    while numbers := services.studies.claim(saved, job.id, size):
        done = [run_trial(saved.study, number) for number in numbers]
        services.studies.hand_in(saved, done)
        size = batch_size(sum(trial.seconds for trial in done) / len(done), _BATCH_S)
        spent_s = time.monotonic() - started
        near_limit = spent_s > 0.25 * services.settings.job_seconds
        if near_limit or (spent_s > _TURN_S and services.jobs.queued("study")):
            break
    yield {}


def lanes_of(services: Services, study_id: str) -> list[Job]:
    with services.database.reading() as connection:
        return _lanes(connection, study_id)


def tend_studies(services: Services, slots: int) -> None:
    """With no slots, a study still gets one lane, so that its page can say why it waits."""
    for saved in services.studies.running():
        with services.database.reading() as connection:
            if not _lanes_lacking(connection, saved, max(slots, 1)):
                continue
        with services.database.writing() as connection:
            _add_lanes(connection, saved, max(slots, 1))


def _lanes(connection: sql.Connection, study_id: str) -> list[Job]:
    return job_records.newest(
        connection, jobs.c.kind == "study", jobs.c.owner == study_id, job_records.alive()
    )


def _lanes_lacking(connection: sql.Connection, saved: SavedStudy, slots: int) -> int:
    ledger = Ledger.of(saved_work.find(connection, studies_table, saved.id))
    lanes = _lanes(connection, saved.id)
    if ledger.status != "running" or len(lanes) >= slots:
        return 0
    unclaimed = studies.room(saved.study, ledger) + len(studies.abandoned(connection, saved.id))
    return max(
        min(slots - len(lanes), unclaimed - sum(lane.status == "queued" for lane in lanes)), 0
    )


def _add_lanes(connection: sql.Connection, saved: SavedStudy, slots: int) -> None:
    since = saved_work.find(connection, studies_table, saved.id).progress_at
    recent = job_records.newest(
        connection, jobs.c.kind == "study", jobs.c.owner == saved.id, jobs.c.created_at > since
    )
    failures = [lane for lane in recent if lane.status == "failed"]
    # A trial that always kills its lane must not be tried for ever.
    if len(failures) >= _FAILURES_PER_LANE * slots:
        studies.stop(connection, saved.id, "failed", failures[0].error)
    for _ in range(_lanes_lacking(connection, saved, slots)):
        job_records.enqueue(connection, "study", saved.id, "", {})
