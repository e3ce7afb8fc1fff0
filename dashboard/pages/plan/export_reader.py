"""Have an export of counters read in a job, and show how far that has come.

A callback asks with `found`, and has `ENDED` among its inputs so that it asks again.
"""

import time
from typing import Any

import dash
from dash import Input, State, dcc, html, set_props

from dashboard.components.basics import alert, progress_bar
from dashboard.components.follower import Follower
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.reading import ExportRead, known_export, subject_of
from dashboard.jobs.services import Services
from engine.common.errors import InputError

_KIND, _FOLLOWER = "read", Follower("import-export", interval_ms=100)
ENDED = Input("import-export-done", "data")


def layout() -> html.Div:
    stores = dcc.Store("import-export-request"), dcc.Store("import-export-done")
    return html.Div([*stores, _FOLLOWER.layout()], hidden=True)


def status() -> html.Div:
    return html.Div(id="import-export-status", className="reading", role="status")


def found(services: Services, request: dict[str, Any]) -> ExportRead | None:
    """None if it is still to be read, which this starts."""
    known = known_export(services, request)
    set_props("import-export-request", {"data": None if known else request})
    return known


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    def start(request: dict[str, Any] | None, owner: str) -> Ticket:
        if request:
            state = dispatcher.ensure(_KIND, owner, subject_of(request), request, retry=True)
            if not state.status:
                raise InputError(state.message)
        return Ticket({"request": request, "owner": owner})

    def look(subject: dict[str, Any]) -> Look:
        if not (request := subject["request"]):
            return Look(False, [None])
        owner, digest = subject["owner"], subject_of(request)
        job = dispatcher.state(_KIND, owner, digest, lambda: known_export(services, request))
        if job.working:
            text = job.message or "Reading the file…"
            return Look(True, [[progress_bar(job.done, job.total), text]])
        if job.status != "done":
            return Look(False, [alert(f"The file was not read. {job.message}", "danger")])
        return Look(False, [None], "ended", lambda: {"import-export-done.data": time.time()})

    inputs = [Input("import-export-request", "data"), State("owner", "data")]
    _FOLLOWER.register(app, inputs, start, look, on_load=False)
