"""Follow the calibration that a scenario still needs, on any page that plans with it."""

import time
from typing import Any, NamedTuple

import dash
from dash import Input, State, ctx, dcc, html

from dashboard.components.basics import button, progress_bar, sends
from dashboard.components.follower import Follower
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.calibration import known_calibration, measured_query, with_known_calibration
from dashboard.jobs.dispatch import Dispatcher, JobState
from dashboard.jobs.services import Services
from engine.common.errors import InputError
from engine.scenario.scenario import Scenario

_KIND = "calibrate"


def due_query(services: Services, scenario: Scenario) -> str | None:
    is_due = scenario.drive_test and not scenario.calibration
    return measured_query(services, scenario) if is_due else None


def calibrated(services: Services, query: str) -> Scenario:
    """The scenario, for work that would be saved with it. Refuses one that is not ready."""
    scenario = with_known_calibration(services, services.scenario(query))
    if due_query(services, scenario):
        raise InputError("This can start once the model is calibrated on the drive test.")
    return scenario


class Awaiting(NamedTuple):
    """The store `<name>-due` starts it, and its end writes to `<name>-action`."""

    name: str

    @property
    def _follower(self) -> Follower:
        return Follower(self.name, interval_ms=200)

    @property
    def ended(self) -> Input:
        return Input(f"{self.name}-action", "data", allow_optional=True)

    def layout(self, due: str | None = None) -> list[Any]:
        return [
            html.Div(id=f"{self.name}-status", role="status"),
            self._follower.cancel_button(),
            dcc.Store(f"{self.name}-due", data=due),
            *(dcc.Store(f"{self.name}-{store}") for store in ("retry", "action")),
            self._follower.layout(),
        ]

    def if_due(self, services: Services, scenario: Scenario) -> html.Div | None:
        due = due_query(services, scenario)
        return html.Div(self.layout(due), className="stacked awaiting") if due else None

    def register(self, app: dash.Dash, dispatcher: Dispatcher, *, on_load: bool = True) -> None:
        services = dispatcher.services

        def cancel(owner: str) -> None:
            services.jobs.cancel(_KIND, owner)

        def start(query: str | None, _retry: Any, owner: str) -> Ticket:
            if query is None:
                cancel(owner)
            elif known_calibration(services, query) is None:
                retry = f"{self.name}-retry.data" in ctx.triggered_prop_ids
                state = dispatcher.ensure(
                    _KIND, owner, services.digest(query), {"query": query}, retry=retry
                )
                if not state.status:
                    raise InputError(state.message)
            return Ticket({"query": query, "owner": owner}, cancels=owner)

        def look(subject: dict[str, Any]) -> Look:
            if (query := subject["query"]) is None:
                return Look(False, [None, True])
            job = dispatcher.state(
                _KIND,
                subject["owner"],
                services.digest(query),
                lambda: known_calibration(services, query),
            )
            if job.working or known_calibration(services, query) is None:
                return Look(job.working, [self._status(job), not job.working])
            action = {"do": "calibrated", "at": time.time()}
            return Look(False, [None, True], "ended", lambda: {f"{self.name}-action.data": action})

        inputs = [
            Input(f"{self.name}-due", "data"),
            Input(f"{self.name}-retry", "data"),
            State("owner", "data"),
        ]
        self._follower.register(app, inputs, start, look, cancel, on_load=on_load)

    def _status(self, job: JobState) -> list[Any]:
        if job.working:
            text = "Calibrating on the drive test. Until then, the plan is uncalibrated."
            return [progress_bar(job.done, job.total), job.message or text]
        text = f"The model is not calibrated. {job.message}"
        return [text, button("Calibrate", "primary", **sends(f"{self.name}-retry"))]
