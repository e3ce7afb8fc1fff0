"""The Dash application."""

import logging
from collections.abc import Callable
from functools import partial

import dash
from flask import Flask
from flask_bootstrap import Bootstrap5
from sqlalchemy.exc import DBAPIError

from dashboard.components.notices import notify
from dashboard.hosting import guards, health, login
from dashboard.jobs.background import JobManager
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.logs import configure_logging
from dashboard.pages import shell
from dashboard.resources import ASSETS
from dashboard.settings import Settings
from dashboard.store.access import signing_key
from dashboard.store.database import Database
from engine.common.errors import InputError
from engine.jit.refusal import NotCompiled

_log = logging.getLogger("cranplan")
_STYLES = ("bootstrap.min.css", "font/bootstrap-icons.min.css")


def create_app(settings: Settings | None = None, *, run_jobs: bool = True) -> dash.Dash:
    """Migrates the store. `run_jobs` starts the threads that load the solver and hand out jobs."""
    settings = settings or Settings.from_environment()
    configure_logging()
    services = Services(settings, settings.connections_per_web_worker)
    services.database.migrate()
    dispatcher = Dispatcher(services)

    server = Flask("dashboard", static_url_path="/static", static_folder=None)
    server.secret_key = signing_key(settings, services.database)
    Bootstrap5(server)
    guards.register(server, settings, services.database)
    if settings.password:
        login.register(server, settings, services.database)
    health.register(server, dispatcher)

    describe = partial(_describe, services.database)
    server.extensions["job_manager"] = job_manager = JobManager(describe)
    prefix = settings.url_prefix
    app = dash.Dash(
        "dashboard",
        server=server,
        title="cranplan",
        update_title=None,
        routes_pathname_prefix="/",
        requests_pathname_prefix=f"{prefix}/",
        assets_folder=str(ASSETS),
        external_stylesheets=[f"{prefix}/bootstrap/static/css/{name}" for name in _STYLES],
        suppress_callback_exceptions=True,
        background_callback_manager=job_manager,
        on_error=lambda error: _report(error, describe),
        add_log_handler=False,
    )
    icon = f'<link rel="icon" href="{prefix}/assets/favicon.svg">'
    app.index_string = app.index_string.replace("{%favicon%}", icon).replace(
        "<html>", '<html lang="en">'
    )
    shell.register(app, dispatcher)
    guards.refuse_unknown_callbacks(app)
    guards.add_headers(server, app.csp_hashes(), settings.tile_origin)
    if run_jobs:
        dispatcher.start()
    return app


def _report(error: Exception, describe: Callable[[Exception], str]) -> None:
    if isinstance(error, NotCompiled):
        raise error  # Its reply has the page wait, and send the request again.
    notify(describe(error))


def _describe(database: Database, error: Exception) -> str:
    """A callback's error in words for the page, which keeps all else as it was."""
    if isinstance(error, InputError | NotCompiled):
        return str(error)
    if isinstance(error, DBAPIError):
        return f"{database.explain(error)} Nothing saved is lost."
    _log.error("A callback failed", exc_info=error)
    return "Something went wrong. The server's log has the details."
