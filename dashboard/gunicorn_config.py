"""gunicorn's settings: `gunicorn --config python:dashboard.gunicorn_config`."""

import sys
from typing import Any

from dashboard.hosting.exposure import check_exposure
from dashboard.settings import Settings
from dashboard.store.database import open_database
from engine.cli.shared import ExitCode, note
from engine.errors import InputError

wsgi_app = "dashboard.wsgi:create()"
worker_class = "gthread"
threads = 8
graceful_timeout = 10
# Compiling the kernels holds the GIL for long stretches.
timeout = 120
# Longer than a proxy's usual 60 s: a request sent just as we close its connection is lost.
keepalive = 75
limit_request_line = 8190
control_socket_disable = True


def on_starting(server: Any) -> None:
    """Runs before any port is bound, so a fault ends the command with its cause."""
    try:
        # An address that is not a pair is a Unix socket, which only this machine can reach.
        hosts = [address[0] for address in server.cfg.address if isinstance(address, tuple)]
        check_exposure(Settings.from_environment(), hosts)
        open_database()
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(ExitCode.BAD_INPUT)


def worker_exit(_server: Any, _worker: Any) -> None:
    from dashboard.jobs.runners import stop_running_jobs  # The master needs no jobs.

    stop_running_jobs()
