"""A study runs as several jobs at once, each of which takes trials until none is left.

The dispatcher keeps every running study supplied with jobs. That one rule spreads it over new
workers, replaces a job that was killed, and resumes it after a restart.
"""

import time
from collections.abc import Iterator

import sqlalchemy as sql

from dashboard.jobs.services import Services
from dashboard.store import job_records, saved_work, studies
from dashboard.store.job_records import Job, Progress
from dashboard.store.studies import SavedStudy, StudyProgress
from dashboard.store.tables import jobs
from dashboard.store.tables import studies as studies_table
from engine.common.runner import batch_size
from engine.studies.sweep.trials import run_trial

# A crash loses at most this much of each job's work.
_BATCH_S = 0.5
# After this long, a job makes way for a study that waits.
_TURN_S = 15.0
_FAILURES_PER_SLOT = 3


def run_study_job(services: Services, job: Job) -> Iterator[Progress]:
    saved, started, size = services.studies.load(job.owner), time.monotonic(), 1
    while numbers := services.studies.claim(saved, job.id, size):
        done = [run_trial(saved.study, number) for number in numbers]
        services.studies.record_trials(saved, done)
        size = batch_size(sum(trial.seconds for trial in done) / len(done), _BATCH_S)
        spent_s = time.monotonic() - started
        near_limit = spent_s > 0.25 * services.settings.job_seconds
        if near_limit or (spent_s > _TURN_S and services.jobs.queued("study")):
            break
    yield Progress(1, 1)


def jobs_of_study(services: Services, study_id: str) -> list[Job]:
    with services.database.reading() as connection:
        return _living_jobs(connection, study_id)


def supply_studies_with_jobs(services: Services, slots: int) -> None:
    """With no slots, a study still gets one job, so that its page can say why it waits."""
    for saved in services.studies.running():
        with services.database.reading() as connection:
            if not _jobs_lacking(connection, saved, max(slots, 1)):
                continue
        with services.database.writing() as connection:
            _add_jobs(connection, saved, max(slots, 1))


def _living_jobs(connection: sql.Connection, study_id: str) -> list[Job]:
    return job_records.newest(
        connection, jobs.c.kind == "study", jobs.c.owner == study_id, job_records.alive()
    )


def _jobs_lacking(connection: sql.Connection, saved: SavedStudy, slots: int) -> int:
    progress = StudyProgress.of(saved_work.find(connection, studies_table, saved.id))
    study_jobs = _living_jobs(connection, saved.id)
    if progress.status != "running" or len(study_jobs) >= slots:
        return 0
    unclaimed = studies.room(saved.study, progress) + len(studies.abandoned(connection, saved.id))
    return max(
        min(slots - len(study_jobs), unclaimed - sum(job.status == "queued" for job in study_jobs)),
        0,
    )


def _add_jobs(connection: sql.Connection, saved: SavedStudy, slots: int) -> None:
    since = saved_work.find(connection, studies_table, saved.id).progress_at
    recent = job_records.newest(
        connection, jobs.c.kind == "study", jobs.c.owner == saved.id, jobs.c.created_at > since
    )
    failures = [job for job in recent if job.status == "failed"]
    # A trial that always kills its job must not be tried for ever.
    if len(failures) >= _FAILURES_PER_SLOT * slots:
        studies.stop(connection, saved.id, "failed", failures[0].error)
    for _ in range(_jobs_lacking(connection, saved, slots)):
        job_records.enqueue(connection, "study", saved.id, "", {})
