"""One job's life in its own process: run, and stop when told to or past a limit."""

import logging
import os
import threading
import time

import psutil
from sqlalchemy.exc import DBAPIError

from dashboard.jobs.job_server import is_orphan
from dashboard.jobs.kinds import KINDS
from dashboard.jobs.services import Services
from dashboard.logs import configure_logging
from dashboard.settings import Settings
from dashboard.store.job_records import HEARTBEAT_S, STOPPED, Job
from engine.errors import InputError
from engine.runner import keep_to_one_process

_log = logging.getLogger("cranplan")
_LOOK_EVERY_S = 0.25
_UNEXPECTED = "The job met an error. The server's log has the details."


def execute(settings: Settings, job_id: str) -> None:
    """Run the job. This may end the calling process, so it needs one of its own."""
    configure_logging()
    keep_to_one_process()
    services = Services(settings)
    job = services.jobs.get(job_id)
    if job is None or job.status != "running":
        return
    if hasattr(os, "nice"):
        os.nice(KINDS[job.kind].niceness)
    watch = _Watch(services, job)
    watch.start()
    try:
        for progress in KINDS[job.kind].work(services, job):
            services.jobs.update(job.id, progress=progress)
        ending = {"status": "done"}
    except InputError as error:
        ending = {"status": "failed", "error": str(error)}
    except DBAPIError as error:
        _log.warning("Job %s (%s) lost the store: %s", job.id, job.kind, error.orig)
        return
    except Exception:
        _log.exception("Job %s (%s) failed", job.id, job.kind)
        ending = {"status": "failed", "error": _UNEXPECTED}
    watch.finished.set()
    services.jobs.update(job.id, **ending)


class _Watch(threading.Thread):
    """Keeps the heartbeat, and ends the process on a cancel, past a limit, or once orphaned.

    A job is exactly one process, so nothing outlives it. The solvers release the GIL, so this
    thread runs while they do.
    """

    def __init__(self, services: Services, job: Job) -> None:
        super().__init__(daemon=True)
        self.services, self.job_id = services, job.id
        self.started_at = time.monotonic()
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
        if fault:
            records.update(job.id, status="failed", error=fault)
        elif time.time() - job.heartbeat_at > HEARTBEAT_S:
            records.update(job.id)

    def _fault(self) -> str | None:
        settings = self.services.settings
        if is_orphan():
            return STOPPED
        if psutil.Process().memory_info().rss > settings.job_memory_mb * 2**20:
            return f"The job passed its memory limit of {settings.job_memory_mb:,} MB."
        if time.monotonic() - self.started_at > settings.job_seconds:
            return f"The job passed its time limit of {settings.job_seconds:,} s."
        return None
