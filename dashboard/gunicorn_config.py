"""gunicorn's settings: `gunicorn --config python:dashboard.gunicorn_config`."""

import importlib
import os
import sys
from typing import Any

from dashboard.hosting.exposure import check_exposure
from dashboard.loading import loading
from dashboard.settings import Settings
from dashboard.store.database import Database, open_database
from engine.cli.shared import ExitCode, note
from engine.common.errors import InputError
from engine.warmup import load_if_compiled

wsgi_app = "dashboard.wsgi:create()"
worker_class = "gthread"
threads = 8
graceful_timeout = 10
timeout = 120
# Longer than a router's, often 60 or 90 s: a request sent just as we close its connection is lost.
keepalive = 95
limit_request_line = 8190
control_socket_disable = True


def on_starting(server: Any) -> None:
    """Runs before any port is bound, so a fault ends the command with its cause."""
    try:
        # An address that is not a pair is a Unix socket, which only this machine can reach.
        hosts = [address[0] for address in server.cfg.address if isinstance(address, tuple)]
        check_exposure(settings := Settings.from_environment(), hosts)
        _choose_workers(server)
        with loading():
            open_database().close()
        if settings.redis_url:
            from dashboard.jobs.redis_link import connect

            connect(settings)
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(ExitCode.BAD_INPUT)


def on_reload(server: Any) -> None:
    """SIGHUP has made gunicorn read its command line again."""
    _choose_workers(server)


def _choose_workers(server: Any) -> None:
    # The Procfile passes 0 for as many as suit the machine.
    asked = server.cfg.workers
    settings = Settings.from_environment().with_web_workers(asked)
    server.num_workers = chosen = settings.web_workers
    server.cfg.set("workers", chosen)
    # Each worker takes its share of the database's connections by this.
    os.environ["WEB_CONCURRENCY"] = str(chosen)
    limits = [f"{name} allows {most}" for name, most in settings.web_worker_limits().items()]
    instead = f", not the {asked} asked for" if asked > chosen else ""
    server.log.info("Web workers: %d%s (%s)", chosen, instead, "; ".join(limits))


def when_ready(_server: Any) -> None:
    """Load what the workers and their jobs share. The port is open, and its requests wait."""
    if sys.platform == "linux":
        settings = Settings.from_environment()
        with loading():
            importlib.import_module("dashboard.app")
            if settings.redis_url:
                importlib.import_module("dashboard.jobs.celery_runner")
            load_if_compiled()


def post_fork(_server: Any, _worker: Any) -> None:
    from dashboard.jobs.processes import fork_job_server

    if not Settings.from_environment().redis_url:
        fork_job_server()


def worker_exit(_server: Any, _worker: Any) -> None:
    from dashboard.jobs.runners import stop_running_jobs

    stop_running_jobs()


def on_exit(_server: Any) -> None:
    """Each worker closes the store as it ends, unless it had to be killed."""
    Database(Settings.from_environment()).close()
