"""Have an export of counters read in a job, and show how far that has come."""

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

_KIND = "read"


class ExportReader:
    """A callback asks with `found`, and has `ended` among its inputs so that it asks again."""

    def __init__(self, name: str) -> None:
        self.name, self.follower = name, Follower(name, interval_ms=100)
        self.ended = Input(f"{name}-done", "data")

    def layout(self) -> html.Div:
        stores = (dcc.Store(f"{self.name}-{each}") for each in ("request", "done"))
        return html.Div([*stores, self.follower.layout()], hidden=True)

    def status(self) -> html.Div:
        return html.Div(id=f"{self.name}-status", className="reading", role="status")

    def found(self, services: Services, request: dict[str, Any]) -> ExportRead | None:
        """None if it is still to be read, which this starts."""
        known = known_export(services, request)
        set_props(f"{self.name}-request", {"data": None if known else request})
        return known

    def register(self, app: dash.Dash, dispatcher: Dispatcher) -> None:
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
            return Look(False, [None], "ended", lambda: {f"{self.name}-done.data": time.time()})

        inputs = [Input(f"{self.name}-request", "data"), State("owner", "data")]
        self.follower.register(app, inputs, start, look, on_load=False)
