"""One job's life in its own process: run, and stop when told to or past a limit."""

import logging
import os
import threading
import time
from contextlib import suppress
from typing import Any

import psutil
from sqlalchemy.exc import DBAPIError

from dashboard.jobs.job_server import is_orphan
from dashboard.jobs.kinds import KINDS, niceness
from dashboard.jobs.services import Services
from dashboard.logs import configure_logging
from dashboard.settings import Settings
from dashboard.store.job_records import HEARTBEAT_S, STOPPED, Job
from engine.common.errors import InputError
from engine.common.runner import keep_to_one_process

_log = logging.getLogger("cranplan")
_LOOK_EVERY_S = 0.25
_WAITS_FOR_STORE = 30
_UNEXPECTED = "The job met an error. The server's log has the details."


def execute(settings: Settings, job_id: str) -> None:
    """Run the job. This may end the calling process, so it needs one of its own."""
    configure_logging()
    keep_to_one_process()
    services = Services(settings)
    try:
        job = services.jobs.get(job_id)
        if job and job.status == "running":
            _run(services, job)
    except DBAPIError as error:
        cause = services.database.explain(error)
        _log.warning("Job %s lost the store. %s", job_id, cause)
        # If the store stays away for longer, the job's silence has it queued again.
        for _ in range(_WAITS_FOR_STORE):
            with suppress(DBAPIError):
                return services.jobs.lose(job_id, cause)
            time.sleep(HEARTBEAT_S)


def _run(services: Services, job: Job) -> None:
    if hasattr(os, "nice"):
        os.nice(niceness(job))
    watch = _Watch(services, job)
    watch.start()
    ending: dict[str, Any] = {"status": "done"}
    try:
        for progress in KINDS[job.kind].work(services, job):
            watch.progress = ending["progress"] = progress._asdict()
    except InputError as error:
        ending.update(status="failed", error=str(error))
    except DBAPIError:
        raise
    except Exception:
        _log.exception("Job %s (%s) failed", job.id, job.kind)
        ending.update(status="failed", error=_UNEXPECTED)
    finally:
        watch.finished.set()
    services.jobs.update(job.id, **ending)


class _Watch(threading.Thread):
    """Reports the progress, and ends the process on a cancel, past a limit, or once orphaned.

    A job is exactly one process, so nothing outlives it. The solvers release the GIL, so this
    thread runs while they do.
    """

    def __init__(self, services: Services, job: Job) -> None:
        super().__init__(daemon=True)
        self.services, self.job_id = services, job.id
        self.started_at = time.monotonic()
        self.progress = job.progress
        self.finished = threading.Event()

    def run(self) -> None:
        while not self.finished.wait(_LOOK_EVERY_S):
            fault = self._fault()
            try:
                self._report(fault)
            except DBAPIError:
                time.sleep(HEARTBEAT_S)  # The database is restarting.
            if fault:
                os._exit(0)

    def _report(self, fault: str | None) -> None:
        records = self.services.jobs
        job = records.get(self.job_id)
        if job is None or not job.active:
            os._exit(0)
        if fault == STOPPED:
            records.lose(job.id, fault)
        elif fault:
            records.update(job.id, status="failed", error=fault, progress=self.progress)
        elif self.progress != job.progress or time.time() - job.heartbeat_at > HEARTBEAT_S:
            records.update(job.id, progress=self.progress)

    def _fault(self) -> str | None:
        settings = self.services.settings
        if is_orphan():
            return STOPPED
        if psutil.Process().memory_info().rss > settings.job_memory_mb * 2**20:
            return f"The job passed its memory limit of {settings.job_memory_mb:,} MB."
        if time.monotonic() - self.started_at > settings.job_seconds:
            return f"The job passed its time limit of {settings.job_seconds:,} s."
        return None
