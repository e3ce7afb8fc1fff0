"""Show a session, and run its missing results in the background."""

from typing import Any

import dash
import flask
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import alert, button, download_menu, icon, progress_bar, sends
from dashboard.components.files import bundle_download, download
from dashboard.components.poller import Poller
from dashboard.components.session_dialog import SessionDialog
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.session import coverage
from dashboard.pages.session.sections import sections
from dashboard.store.sessions import Session
from engine.reports.exports import writer_for
from engine.session.exports import SESSION_EXPORTS

_POLLER = Poller("session-poller", pause_ms=500)
_EDIT = SessionDialog("edit-session")
_EXPORTS = {
    "html": "Report (HTML)",
    "xlsx": "Workbook (Excel)",
    "csv": "Results (CSV)",
    "zip": "Bundle, for another installation",
}


def layout(services: Services, item: str, query: str) -> html.Div:
    session = services.sessions.load(item)
    exports = {
        label: f"/downloads/sessions/{session.id}.{kind}" for kind, label in _EXPORTS.items()
    }
    heading = [
        html.H1(session.name),
        button([icon("pencil"), "Edit"], id="edit"),
        download_menu(exports),
    ]
    return html.Div(
        [
            html.Div(heading, className="card-head"),
            html.P(session.notes or None, className="notes"),
            alert("This session is deleted. Restore it on the Scenarios page.")
            if session.deleted
            else None,
            html.Div(id="session-progress", className="controls", role="status"),
            html.Div(sections(session), id="session-body", className="sections"),
            coverage.layout(),
            _EDIT.layout("Edit the session", "Confirm"),
            dcc.Store("session-shown", data={"id": session.id, "edition": _edition(session)}),
            dcc.Store("session-retry"),
            _POLLER.layout(),
        ],
        className="sheet",
    )


def _missing(session: Session) -> int:
    return len(session.missing()) + len(session.unassessed()) + len(session.unverified())


def _edition(session: Session) -> list[int]:
    return [_missing(session), *(saved.version for saved in session.members)]


def _progress(dispatcher: Dispatcher, session: Session, retry: bool) -> tuple[Any, bool]:
    """What to say about missing results, and whether they are on their way."""
    if not (missing := _missing(session)):
        return None, False
    job = dispatcher.ensure("complete", session.id, "", {"session": session.id}, retry=retry)
    if not job.working:
        again = button("Retry", **sends("session-retry"))
        return alert([f"Some results are missing. {job.message} ", again]), False
    total = len(session.members) * (len(session.methods) + 1) + len(session.unverified())
    count = f"{total - missing} of {total} results. {job.message}"
    return [progress_bar(total - missing, total), count], True


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    _POLLER.register(app)
    _EDIT.register(app, services)
    coverage.register(app, services)

    @app.callback(
        Output("session-progress", "children"),
        _POLLER.output,
        Output("session-body", "children"),
        Output("session-shown", "data"),
        _POLLER.tick,
        Input("session-retry", "data"),
        State("session-shown", "data"),
    )
    def follow(_tick: Any, _retry: Any, shown: dict[str, Any]) -> tuple[Any, ...]:
        session = services.sessions.load(shown["id"])
        progress, working = _progress(dispatcher, session, ctx.triggered_id == "session-retry")
        if _edition(session) == shown["edition"]:
            return progress, _POLLER.again(working), no_update, no_update
        return (
            progress,
            _POLLER.again(working),
            sections(session),
            {**shown, "edition": _edition(session)},
        )

    @app.callback(
        Input("edit", "n_clicks"), State("session-shown", "data"), prevent_initial_call=True
    )
    def edit(_clicks: int, shown: dict[str, Any]) -> None:
        session = services.sessions.load(shown["id"])
        _EDIT.open(services, [saved.id for saved in session.members], session)

    @app.server.get("/downloads/sessions/<session_id>.<kind>")
    def download_session(session_id: str, kind: str) -> flask.Response:
        session = services.sessions.load(session_id)
        name = f"{session.name}.{kind}"
        if kind == "zip":
            return bundle_download(name, services.database, [session.id])
        return download(name, writer_for(kind, SESSION_EXPORTS)(session.comparison()))
