"""Where jobs run."""

import logging
import threading
import time
from contextlib import suppress
from typing import Protocol

from sqlalchemy.exc import DBAPIError

from dashboard.jobs.execution import execute
from dashboard.jobs.kinds import KINDS
from dashboard.jobs.processes import JobProcess, jobs_ready, start_process
from dashboard.jobs.services import Services
from dashboard.store.job_records import DIED, STOPPED, Job

_log = logging.getLogger("cranplan")
_running: dict[JobProcess, tuple[Services, str]] = {}


class Runner(Protocol):
    @property
    def absence(self) -> str:
        """What a page says while there are no slots."""

    def slots(self) -> dict[str, int]:
        """How many jobs of each kind every living worker takes at once."""

    def announce(self) -> None:
        """Tell the workers, again and again, which store this web process has."""

    def start(self, job: Job) -> None:
        """Start a job on `job.worker`, and return at once."""

    def fault(self) -> str:
        """Why the queue does not work, or nothing."""


class LocalRunner:
    """Runs jobs on this machine. All its web processes share the one set of slots."""

    absence = "Waiting for the solver to compile."

    def __init__(self, services: Services) -> None:
        self._services = services

    def slots(self) -> dict[str, int]:
        return {"local": self._services.settings.max_running_jobs} if jobs_ready.is_set() else {}

    def announce(self) -> None:
        """Its jobs have its own settings."""

    def start(self, job: Job) -> None:
        threading.Thread(target=self._run, args=(job.id,), daemon=True).start()

    def fault(self) -> str:
        return ""

    def _run(self, job_id: str) -> None:
        run_to_end(self._services, job_id)
        self._services.queue_changed.set()


def start_fitting_jobs(services: Services, runner: Runner) -> None:
    slots, most = runner.slots(), {}
    for store in services.work_in_parts:
        store.supply_jobs(sum(slots.values()))
    if not services.database.is_embedded:
        in_all = services.settings.most_jobs(len(slots.keys() - {"local"}))
        most = {name: max(in_all - kind.leaves_free, 1) for name, kind in KINDS.items()}
    for job in services.jobs.assign(slots, most):
        runner.start(job)


def run_to_end(services: Services, job_id: str) -> None:
    """Run a job in a process of its own, and queue it again if that process dies."""
    started = time.monotonic()
    try:
        process = start_process(execute, services.settings, job_id)
    except OSError as error:
        services.jobs.lose(job_id, f"The job could not start: {error}.")
        return
    _running[process] = services, job_id
    process.join()
    del _running[process]
    # Without the database, the job's silence shows a little later that it was lost.
    with suppress(DBAPIError):
        services.jobs.lose(job_id, DIED)
        if job := services.jobs.get(job_id):
            seconds = time.monotonic() - started
            _log.info(
                "Job %s (%s): %s, %.1f s %s", job.id, job.kind, job.status, seconds, job.error
            )


def stop_running_jobs() -> None:
    """For a shutdown. They start again on another worker, or after the restart."""
    for process, (services, job_id) in list(_running.items()):
        with suppress(DBAPIError):
            services.jobs.lose(job_id, STOPPED)
        process.kill()
