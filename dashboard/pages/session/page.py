"""Show a session, and run its missing results in the background."""

from typing import Any

import dash
import flask
from dash import Input, State, ctx, dcc, html, set_props

from dashboard.components.basics import alert, button, download_menu, icon, progress_bar, sends
from dashboard.components.files import bundle_download, download
from dashboard.components.follower import Follower
from dashboard.components.session_dialog import SessionDialog
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.completion import steps_for_session
from dashboard.jobs.dispatch import Dispatcher, JobState
from dashboard.jobs.services import Services
from dashboard.pages.session import coverage
from dashboard.pages.session.sections import sections
from dashboard.store.saved_work import Missing
from dashboard.store.sessions import ResultSession, Session
from engine.reports.exports import writer_for
from engine.studies.session.exports import SESSION_EXPORTS, STANDINGS_EXPORTS

_FOLLOWER = Follower("session")
_EDIT = SessionDialog("edit-session")
_WATCH_MS = 2000
_EXPORTS = {
    "html": "Report (HTML)",
    "xlsx": "Workbook (Excel)",
    "csv": "Results (CSV)",
    "zip": "Bundle, for another installation",
}


def layout(services: Services, item: str, query: str) -> html.Div:
    stamp, session = services.sessions.stamp(item), services.sessions.load(item)
    exports = {
        label: f"/downloads/sessions/{session.id}.{kind}" for kind, label in _EXPORTS.items()
    }
    heading = [
        html.H1(session.name, id="session-name"),
        button([icon("pencil"), "Edit"], id="edit"),
        download_menu(exports),
    ]
    opened_with = [stamp, len(steps_for_session(session))]
    return html.Div(
        [
            html.Div(heading, className="card-head"),
            html.P(session.notes or None, id="session-notes", className="notes"),
            html.Div(
                html.Div(id="session-status", role="status"),
                id="session-progress",
                className="job-line",
            ),
            html.Div(sections(session), id="session-body", className="sections"),
            html.Div(coverage.layout(), hidden=isinstance(session, ResultSession)),
            _EDIT.layout("Edit the session", "Confirm"),
            dcc.Store("session-shown", data={"id": session.id, "opened_with": opened_with}),
            dcc.Store("session-stamp", data=stamp),
            dcc.Interval("session-watch", _WATCH_MS),
            dcc.Store("session-retry"),
            _FOLLOWER.layout(),
        ],
        className="sheet",
    )


def _status(session: Session | ResultSession, missing: int, job: JobState) -> Any:
    if isinstance(session, ResultSession) or not missing:
        return None
    if not job.working:
        again = button("Retry", **sends("session-retry"))
        return alert([f"Some results are missing. {job.message} ", again])
    total = len(session.members) * (len(session.methods) + 1) + len(session.unverified())
    count = f"{total - missing} of {total} results. {job.message}"
    return [progress_bar(total - missing, total), count]


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    _EDIT.register(app, services)
    coverage.register(app, services)

    def complete(session_id: str, *, retry: bool = False) -> JobState:
        return dispatcher.ensure("complete", session_id, "", {"session": session_id}, retry=retry)

    def start(_retry: Any, _stamp: str, shown: dict[str, Any]) -> Ticket:
        if ctx.triggered_id == "session-retry":
            complete(services.sessions.load(shown["id"]).id, retry=True)
        return Ticket(shown)

    def look(shown: dict[str, Any]) -> Look:
        stamp, session = services.sessions.stamp(shown["id"]), services.sessions.load(shown["id"])
        missing = len(steps_for_session(session))
        # Asked at each poll, since an edit of a member may leave more to do than its job knew.
        job = complete(session.id) if missing else JobState()

        def draw() -> dict[str, Any]:
            if [stamp, missing] == shown.get("opened_with"):
                return {}
            return {
                "session-name.children": session.name,
                "session-notes.children": session.notes or None,
                "session-body.children": sections(session),
            }

        return Look(job.working, [_status(session, missing, job)], [stamp, missing], draw)

    inputs = [Input("session-retry", "data"), Input("session-stamp", "data")]
    _FOLLOWER.register(app, [*inputs, State("session-shown", "data")], start, look)

    @app.callback(
        Input("session-watch", "n_intervals"),
        State("session-stamp", "data"),
        State("session-shown", "data"),
        prevent_initial_call=True,
    )
    def watch(_count: int, known: str, shown: dict[str, Any]) -> None:
        """Exports are of the session as it is stored, so the page follows others' changes."""
        try:
            stamp = services.sessions.stamp(shown["id"])
        except Missing:
            stamp = ""
        if stamp != known:
            set_props("session-shown", {"data": {"id": shown["id"]}})
            set_props("session-stamp", {"data": stamp})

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
        if isinstance(session, ResultSession):
            return download(name, writer_for(kind, STANDINGS_EXPORTS)(session.comparison()))
        return download(name, writer_for(kind, SESSION_EXPORTS)(session.comparison()))
