"""Jobs on Celery workers.

Each worker has a queue of its own, and a message is only the id of a job in the store. So a lost
or repeated message does no harm, and no task waits on another.
"""

import logging
import os
import secrets
import socket
import threading
from typing import Any

from dashboard.jobs.kinds import KINDS
from dashboard.jobs.processes import warm_up
from dashboard.jobs.redis_link import WorkerRegistry
from dashboard.jobs.runners import run_to_end, stop_running_jobs
from dashboard.jobs.services import Services
from dashboard.store.job_records import Job

_TASK = "cranplan.run_job"
_log = logging.getLogger("cranplan")


def _celery(url: str) -> Any:
    from celery import Celery  # Importing `WorkerRegistry` has said how to install it.

    app = Celery("cranplan", broker=url, set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_ignore_result=True,
        task_publish_retry_policy={"max_retries": 2},
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={"socket_connect_timeout": 2},
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
    )
    return app


class CeleryRunner:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._workers = WorkerRegistry(services.settings.redis_url)
        self._celery = _celery(services.settings.redis_url)

    @property
    def absence(self) -> str:
        if self.reachable():
            return "No worker is running. The job starts once “cranplan worker” does."
        return "The job queue, Redis, is not answering. The job starts once it is back."

    def slots(self) -> dict[str, int]:
        return self._workers.read() or {}

    def start(self, job: Job) -> None:
        try:
            self._celery.send_task(_TASK, [job.id], queue=job.worker)
        except Exception as error:
            _log.warning("Job %s goes back in the queue: %s", job.id, error)
            self._services.jobs.update(job.id, status="queued")

    def reachable(self) -> bool:
        return self._workers.read() is not None


def run_worker(services: Services) -> None:
    """Take jobs until told to stop. Each runs in a process of its own, as it does locally."""
    from celery import signals

    settings, stopping = services.settings, threading.Event()
    name = f"cranplan-{socket.gethostname()[:30]}-{os.getpid()}-{secrets.token_hex(3)}"
    workers, app = WorkerRegistry(settings.redis_url), _celery(settings.redis_url)
    warm_up(settings, for_jobs=True)

    @app.task(name=_TASK)
    def run_job(job_id: str) -> None:
        run_to_end(services, job_id)

    def stay_registered() -> None:
        while not stopping.is_set():
            workers.renew(name, settings.max_running_jobs)
            stopping.wait(WorkerRegistry.EVERY_S)
        workers.remove(name)
        stop_running_jobs()

    renewer = threading.Thread(target=stay_registered, daemon=True)

    def on_ready(**_: Any) -> None:
        _log.info("Worker %s takes %d jobs of each kind at once", name, settings.max_running_jobs)
        renewer.start()

    signals.worker_ready.connect(on_ready, weak=False)
    signals.worker_shutting_down.connect(lambda **_: stopping.set(), weak=False)
    # A job that is being cancelled still holds its thread, so there are threads to spare.
    threads = 2 * len(KINDS) * settings.max_running_jobs
    options = [
        "--pool=threads",
        f"--concurrency={threads}",
        f"--queues={name}",
        f"--hostname={name}",
    ]
    app.worker_main(
        [
            "--quiet",
            "worker",
            *options,
            "--without-gossip",
            "--without-mingle",
            "--without-heartbeat",
        ]
    )
