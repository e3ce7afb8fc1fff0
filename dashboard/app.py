"""The Dash application."""

import logging
from pathlib import Path

import dash
from flask import Flask
from flask_bootstrap import Bootstrap5
from sqlalchemy.exc import DBAPIError

from dashboard.components.notices import notify
from dashboard.hosting import health
from dashboard.jobs.callback_manager import JobManager
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.logs import configure_logging
from dashboard.pages import shell
from dashboard.settings import Settings
from engine.errors import InputError

_log = logging.getLogger("cranplan")
_PLAIN_TEXT = {"Content-Type": "text/plain; charset=utf-8"}
_PACKAGE = Path(__file__).parent
# A wheel carries the assets inside the package; a checkout has them beside it.
_ASSETS = next(filter(Path.is_dir, (_PACKAGE / "_assets", _PACKAGE.parent / "assets")))


def create_app(settings: Settings | None = None) -> dash.Dash:
    """Migrates the store, and starts the threads that load the solver and hand out jobs."""
    settings = settings or Settings.from_environment()
    configure_logging()
    services = Services(settings)
    services.database.migrate()
    dispatcher = Dispatcher(services)

    server = Flask("dashboard", static_url_path="/static", static_folder=None)
    server.secret_key = secret = settings.signing_key()
    Bootstrap5(server)
    styles = "/bootstrap/static/css"
    app = dash.Dash(
        "dashboard",
        server=server,
        title="cranplan",
        update_title=None,
        assets_folder=str(_ASSETS),
        external_stylesheets=[
            f"{styles}/bootstrap.min.css",
            f"{styles}/font/bootstrap-icons.min.css",
        ],
        suppress_callback_exceptions=True,
        background_callback_manager=JobManager(dispatcher, secret),
        on_error=_report,
        add_log_handler=False,
    )
    app.index_string = app.index_string.replace(
        "{%favicon%}", f'<link rel="icon" href="{app.get_asset_url("favicon.svg")}">'
    )
    server.register_error_handler(InputError, lambda error: (str(error), 400, _PLAIN_TEXT))
    health.register(server, dispatcher)
    shell.register(app, dispatcher)
    dispatcher.start()
    return app


def _report(error: Exception) -> None:
    """A callback's error becomes a notice on the page, which keeps all else as it was."""
    if isinstance(error, InputError):
        notify(str(error))
    elif isinstance(error, DBAPIError):
        _log.warning("The store did not answer: %s", error.orig)
        notify("The store is not answering. Nothing saved is lost; try again shortly.")
    else:
        _log.error("A callback failed", exc_info=error)
        notify("Something went wrong. The server's log has the details.")
