"""Queue jobs, and hand them to workers as slots come free."""

import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy.exc import DBAPIError

from dashboard.jobs.kinds import KINDS
from dashboard.jobs.processes import warm_up
from dashboard.jobs.recent_tabs import RecentTabs
from dashboard.jobs.runners import LocalRunner, Runner, start_fitting_jobs
from dashboard.jobs.services import Services
from dashboard.store.job_records import DIED, SILENCE_S, STORE_LOST, Job, Progress
from dashboard.store.parts import WorkInParts
from engine.common.errors import InputError
from engine.common.phrases import counted

_log = logging.getLogger("cranplan")
_LOOK_EVERY_S = 0.3
_TIDY_EVERY_S = 3600.0
# A result that is missing this soon after its job was lost, and did not merely grow old.
_RECENTLY_S = 60.0
_RESULT_LOST = "The job ended, but its result is not in the cache, which may be full."


class JobState(NamedTuple):
    """What a page says of the job that it waits for."""

    working: bool = False
    """Whether one is queued or running, so that the page should poll."""
    message: str = ""
    """Why it waits, why it failed, or why there is none."""
    status: str = ""
    """Its job's, or nothing if it has none."""
    done: int = 0
    total: int = 0
    cores: int = 0
    """How many jobs are running, of work in parts."""


class Dispatcher:
    """Every web process has one. They agree through the store, so any of them may act."""

    def __init__(self, services: Services) -> None:
        self.services = services
        self.runner = _runner(services)
        self.recent_tabs = RecentTabs()

    def start(self) -> None:
        local = isinstance(self.runner, LocalRunner)
        self.services.results.prepare()
        threading.Thread(
            target=partial(warm_up, self.services.settings, for_jobs=local), daemon=True
        ).start()
        threading.Thread(target=self._keep_dispatching, daemon=True).start()

    def submit(self, kind: str, owner: str, subject: str, request: dict[str, Any]) -> Job:
        job = self.services.jobs.create(kind, owner, subject, request, owed=KINDS[kind].owed)
        self.services.queue_changed.set()
        return job

    def ensure(
        self, kind: str, owner: str, subject: str, request: dict[str, Any], *, retry: bool = False
    ) -> JobState:
        """Submit a job unless it is under way. One that failed runs again only on a `retry`."""
        job = self.services.jobs.latest(kind, owner, subject)
        if job and (job.active or (job.status == "failed" and not retry)):
            return self.state_of(job)
        try:
            self.submit(kind, owner, subject, request)
        except InputError as error:
            return JobState(message=str(error))
        return JobState(True, status="queued")

    def ensure_cached(
        self,
        kind: str,
        owner: str,
        subject: str,
        request: dict[str, Any],
        before: Job | None,
        retry: bool,
    ) -> JobState:
        """`ensure`, for a job whose results were not in the cache.

        `before` is its latest, as read before the cache was: one that had ended had left them.
        """
        if before and _has_just_ended(before):
            self._repeat(before)
        elif before and before.active:
            return self.state_of(before)
        return self.ensure(kind, owner, subject, request, retry=retry)

    def state(
        self, kind: str, owner: str, subject: str = "", has_result: Callable[[], Any] | None = None
    ) -> JobState:
        """Of the latest such job. One whose result the cache has lost runs again."""
        job = self.services.jobs.latest(kind, owner, subject)
        if job and has_result and _has_just_ended(job) and not has_result():
            self._repeat(job)
            job = self.services.jobs.latest(kind, owner, subject)
        return self.state_of(job)

    def _repeat(self, job: Job) -> None:
        self.services.jobs.lose(job.id, _RESULT_LOST, "done")
        self.services.queue_changed.set()

    def state_of(self, job: Job | None) -> JobState:
        if job is None:
            return JobState()
        message = job.error or self.waiting_reason(job)
        return JobState(job.active, message, job.status, **job.progress)

    def state_of_work(self, store: WorkInParts, work_id: str) -> JobState:
        """Its status is the work's, and its progress that of the job which has seen the most."""
        status, error, living = store.standing(work_id)
        running = [job for job in living if job.status == "running"]
        message = self.waiting_reason(living[-1]) if living and not running else error
        done, total = max((Progress(**job.progress) for job in running), default=Progress())
        return JobState(status == "running", message, status, done, total, len(running))

    def waiting_reason(self, job: Job) -> str:
        """Why a job has not started, or nothing if it has."""
        if job.status != "queued":
            return ""
        if not self.runner.slots():
            return self.runner.absence
        ahead = self.services.jobs.queued(job.kind, before=job.created_at)
        return f"Queued behind {counted(ahead, 'job')}." if ahead else "Next in the queue."

    def _keep_dispatching(self) -> None:
        tidy_at, store_failed_at = 0.0, -math.inf
        while threading.main_thread().is_alive():
            self.services.queue_changed.wait(_LOOK_EVERY_S)
            self.services.queue_changed.clear()
            try:
                self.runner.announce()
                after_outage = time.monotonic() - store_failed_at < 2.0 * SILENCE_S
                self.services.jobs.lose_silent(STORE_LOST if after_outage else DIED)
                start_fitting_jobs(self.services, self.runner)
                if time.monotonic() > tidy_at:
                    self.services.jobs.forget_old()
                    tidy_at = time.monotonic() + _TIDY_EVERY_S
            except Exception as error:
                if isinstance(error, DBAPIError):
                    store_failed_at = time.monotonic()
                _log.warning(
                    "Cannot start jobs: %s", error, exc_info=not isinstance(error, DBAPIError)
                )
                time.sleep(2.0)


def _has_just_ended(job: Job) -> bool:
    return job.status == "done" and time.time() - job.heartbeat_at < _RECENTLY_S


def _runner(services: Services) -> Runner:
    if not services.settings.redis_url:
        return LocalRunner(services)
    from dashboard.jobs.celery_runner import CeleryRunner  # An optional dependency.

    return CeleryRunner(services)
