"""`cranplan serve`, `worker` and `compile`."""

import signal
import socket
import sys
from typing import Annotated

import typer

from dashboard.hosting.exposure import check_exposure
from dashboard.logs import configure_logging
from dashboard.settings import Settings
from engine.cli.shared import ExitCode, note
from engine.common.errors import InputError
from engine.jit.cache import cache_root
from engine.warmup import prepare_all


def serve_command(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(envvar="PORT", min=1, max=65535, help="The port.")] = 8050,
) -> None:
    """Start the dashboard."""
    settings = Settings.from_environment()
    check_exposure(settings, [host], warn=sys.platform == "win32")
    _check_free(host, port)
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    note(f"cranplan is starting at http://{address}{settings.url_prefix}/")
    if sys.platform == "win32":
        import waitress

        from dashboard.wsgi import create

        # Ctrl-Break and service managers then stop it as cleanly as Ctrl-C does.
        signal.signal(signal.SIGBREAK, signal.default_int_handler)
        waitress.serve(create(), listen=address, threads=8)
    else:
        from gunicorn.app.wsgiapp import WSGIApplication

        sys.argv[1:] = ["--config", "python:dashboard.gunicorn_config", "--bind", address]
        WSGIApplication().run()


def worker_command() -> None:
    """Run the jobs of a dashboard that has REDIS_URL set."""
    settings = Settings.from_environment()
    if not settings.redis_url:
        raise InputError("A worker needs REDIS_URL. Without it, the dashboard runs its own jobs.")
    from dashboard.jobs.celery_runner import run_worker

    configure_logging()
    if not run_worker(settings):
        note("Error: The worker met a fault and has ended. The log above has the cause.")
        raise typer.Exit(ExitCode.FAILED)


def compile_command() -> None:
    """Compile the solver now, as when building an image, so that no start has to."""
    prepare_all()
    note(f"The solver is compiled, in {cache_root()}.")


def _check_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"Cannot listen on {host}:{port}: {cause}. Try --port or --host."
        ) from None
