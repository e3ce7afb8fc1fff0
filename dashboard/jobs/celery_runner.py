"""Jobs on Celery workers.

Each worker has a queue of its own, and a message is only the id of a job in the store. So a lost
or repeated message does no harm, and no task waits on another.
"""

import logging
import os
import secrets
import socket
import threading
from contextlib import suppress
from typing import Any

from sqlalchemy.exc import DBAPIError

from dashboard.jobs.kinds import KINDS
from dashboard.jobs.processes import fork_job_server, warm_up
from dashboard.jobs.redis_link import WorkerRegistry, cause, tls_options, without_tls_options
from dashboard.jobs.runners import run_to_end, start_fitting_jobs, stop_running_jobs
from dashboard.jobs.services import Services
from dashboard.loading import loading
from dashboard.settings import Settings
from dashboard.store.access import store_id
from dashboard.store.job_records import Job
from engine.common.errors import InputError
from engine.warmup import load_if_compiled

_TASK = "cranplan.run_job"
_MOST_TRIES = 3
_OTHER_STORE = (
    "The worker and the web process have different stores. Give both the same DATABASE_URL."
)
_log = logging.getLogger("cranplan")


def _celery(settings: Settings) -> Any:
    from celery import Celery  # Importing `WorkerRegistry` has said how to install it.

    # Given rediss://, Celery would put its own options, which verify nothing, in place of ours.
    url = without_tls_options(settings.redis_url).replace("rediss://", "redis://", 1)
    app = Celery("cranplan", broker=url, set_as_current=False)
    app.conf.update(
        broker_use_ssl=tls_options(settings) or False,
        accept_content=["json"],
        task_ignore_result=True,
        task_publish_retry_policy={"max_retries": 2},
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        # Otherwise any command that Redis refuses, as when full or failing over, ends the worker.
        broker_channel_error_retry=True,
        # The store knows what became of each job, so Redis need not record who took its message.
        broker_transport_options={"socket_connect_timeout": 2, "ack_emulation": False},
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
    )
    return app


def _queue(worker: str) -> Any:
    from kombu import Exchange, Queue

    # Declaring it is a write, which a full Redis refuses, and leaves a key behind for good.
    return Queue(worker, Exchange(""), routing_key=worker, no_declare=True)


class CeleryRunner:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._workers = WorkerRegistry(services.settings)
        self._celery = _celery(services.settings)
        self._store = store_id(services.database)

    @property
    def absence(self) -> str:
        if fault := self.fault():
            return f"{fault} The job starts once it is back."
        if any(store != self._store for _, store in self._workers.read().values()):
            return _OTHER_STORE
        return "No worker is running. The job starts once “cranplan worker” does."

    def slots(self) -> dict[str, int]:
        entries = self._workers.read().items()
        return {name: slots for name, (slots, store) in entries if store == self._store}

    def announce(self) -> None:
        self._workers.announce_web_store(self._store)

    def start(self, job: Job) -> None:
        try:
            self._celery.send_task(_TASK, [job.id], queue=_queue(job.worker))
        except Exception as error:
            _log.warning("Job %s could not be sent: %s", job.id, error)
            why, tries = self.fault() or cause(error), job.request.get("tries", 0) + 1
            if tries < _MOST_TRIES:
                ending = {"status": "queued", "request": {**job.request, "tries": tries}}
            else:
                ending = {"status": "failed", "error": f"The job could not start. {why}"}
            self._services.jobs.update(job.id, **ending)

    def fault(self) -> str:
        return self._workers.fault()


def run_worker(settings: Settings) -> bool:
    """Take jobs, each in a process of its own. Returns whether it ended because it was told to."""
    from celery import bootsteps, signals

    services, stopping, told_to_stop = Services(settings), threading.Event(), threading.Event()
    services.database.migrate()
    store = store_id(services.database)
    services.database.engine.dispose()
    if WorkerRegistry(settings).web_has_another_store(store):
        raise InputError(_OTHER_STORE, "DATABASE_URL")
    with loading():
        load_if_compiled()
    fork_job_server()
    name = f"cranplan-{socket.gethostname()[:30]}-{os.getpid()}-{secrets.token_hex(3)}"
    workers, app = WorkerRegistry(settings), _celery(settings)
    workers.fault()
    warm_up(settings, for_jobs=True)

    runner = CeleryRunner(services)

    @app.task(name=_TASK)
    def run_job(job_id: str) -> None:
        run_to_end(services, job_id)
        # Its slot is free now, and a web process would notice that only at its next look.
        with suppress(DBAPIError):
            start_fitting_jobs(services, runner)

    def stay_registered() -> None:
        was_apart = False
        while not stopping.is_set():
            workers.renew(name, settings.max_running_jobs, store)
            if (is_apart := workers.web_has_another_store(store)) and not was_apart:
                _log.error(_OTHER_STORE)
            was_apart = is_apart
            stopping.wait(WorkerRegistry.EVERY_S)
        workers.remove(name)
        stop_running_jobs()

    renewer = threading.Thread(target=stay_registered, daemon=True)

    def on_ready(**_: Any) -> None:
        _log.info("Worker %s takes %d jobs of each kind at once", name, settings.max_running_jobs)
        renewer.start()

    class Deregistration(bootsteps.StartStopStep):
        def close(self, _worker: Any) -> None:
            """Celery calls this first, however it ends, and then waits for the running jobs."""
            stopping.set()

    app.steps["worker"].add(Deregistration)
    app.conf.task_queues = [_queue(name)]
    signals.worker_ready.connect(on_ready, weak=False)
    signals.worker_shutting_down.connect(lambda **_: told_to_stop.set(), weak=False)
    # A job that is being cancelled still holds its thread, so there are threads to spare.
    threads = 2 * len(KINDS) * settings.max_running_jobs
    options = ["--pool=threads", f"--concurrency={threads}", f"--hostname={name}"]
    options += ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    try:
        # This drops Celery's exit code.
        app.worker_main(["--quiet", "worker", *options])
    finally:
        stopping.set()
        if renewer.is_alive():
            renewer.join()
        services.database.close()
    return told_to_stop.is_set()
