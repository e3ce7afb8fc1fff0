"""Run the dashboard under a production server."""

import signal
import socket
import sys

from dashboard.hosting.exposure import check_exposure
from dashboard.settings import Settings
from engine.cli.shared import note
from engine.common.errors import InputError


def run_server(host: str, port: int) -> None:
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


def _check_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"Cannot listen on {host}:{port}: {cause}. Try --port or --host."
        ) from None
