"""The form that sets an analysis up: checked as it is typed, kept by the tab, and started once."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import dash
from dash import ClientsideFunction, Input, Output, State, dcc, html, no_update

from dashboard.components import navigation
from dashboard.components.analysis_page import AnalysisPage, Saved
from dashboard.components.basics import button
from dashboard.components.notices import for_page, go_to, left_out_of_link
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.plan import import_dialog
from dashboard.pages.plan.awaiting import Awaiting, calibrated
from engine.common.errors import InputError
from engine.io.applying import as_live
from engine.scenario.scenario import Scenario

Values = dict[str, Any]
_USUAL = "form-usual"


class Asked(NamedTuple):
    name: str
    scenario: Scenario
    request: Any
    preview: Sequence[Any] = ()


@dataclass(frozen=True)
class SetUp:
    page: AnalysisPage
    question: str
    invitation: str
    action: str
    fields: Mapping[str, tuple[str, str]]
    """Each one's id and prop, by name. Forms that share an id share its value."""
    labels: Mapping[str, str]
    """For the names in a refusal."""
    form: Callable[[Services, Scenario], tuple[list[Any], list[Any]]]
    """Gives the sidebar, and the cards beside it."""
    asked: Callable[[Services, Scenario, Values], Asked]
    """Raises `InputError` for what cannot start."""
    values_of: Callable[[Saved], Values]
    """The reverse, for setting it up again."""
    preview: Sequence[Output] = ()

    @property
    def _calibration(self) -> Awaiting:
        return Awaiting(f"{self.page.name}-calibration")

    def layout(self, services: Services, item: str, query: str) -> html.Div:
        name = self.page.name
        if item:
            saved = services.analyses.load(item, self.page.kind)
            return self.page.layout(services, saved)
        scenario, query, faults = services.opened(query)
        live = as_live(scenario, calibrate=False)
        side, cards = self.form(services, live)
        start = [
            html.Div(id=f"{name}-fault", className="fault", role="alert"),
            button(self.action, "primary", id=f"{name}-start"),
        ]
        side += [self._calibration.if_due(services, live), html.Div(start, className="go")]
        work = [
            navigation.strip(scenario, query, f"/{name}", is_result=False),
            *left_out_of_link(faults),
            html.Div([html.H1(self.question), html.P(self.invitation)], className="question"),
            *cards,
        ]
        parts = [html.Aside(side, className="side"), html.Div(work, className="work")]
        shown = html.Div(parts, className="split wide")
        usual = {
            f"{id_}.{prop}": str([getattr(shown[id_], it, "") for it in (prop, "options", "name")])
            for id_, prop in self.fields.values()
        }
        stores = dcc.Store(f"{name}-base", data=services.query(live)), dcc.Store(_USUAL, data=usual)
        parts += [*stores, import_dialog.layout({"path": f"/{name}", "query": query})]
        return shown

    def register(self, app: dash.Dash, dispatcher: Dispatcher) -> None:
        name, services = self.page.name, dispatcher.services
        self.page.register(app, dispatcher)
        self._calibration.register(app, dispatcher)
        typed = {key: Input(*field) for key, field in self.fields.items()}
        base, blocked = State(f"{name}-base", "data"), Output(f"{name}-start", "disabled")
        app.clientside_callback(
            ClientsideFunction("cranplan", "keep"),
            # Nothing reads it. With no output, a shared field would fire each form's callback.
            Output(f"{name}-base", "clear_data"),
            *typed.values(),
            State(_USUAL, "data"),
        )

        @app.callback(
            Input(f"{name}-again", "n_clicks"),
            State(f"{name}-shown", "data"),
            prevent_initial_call=True,
        )
        def set_up_again(_clicks: int, shown: dict[str, str]) -> None:
            saved = services.analyses.load(shown["id"], self.page.kind)
            values = {".".join(self.fields[key]): it for key, it in self.values_of(saved).items()}
            go_to(f"/{name}?{services.query(saved.scenario)}", values)

        @app.callback(
            output=[Output(f"{name}-fault", "children"), blocked, *self.preview],
            inputs={"values": typed, "_calibrated": self._calibration.ended, "query": base},
        )
        def check(values: Values, _calibrated: Any, query: str) -> list[Any]:
            try:
                asked = self.asked(services, calibrated(services, query), values)
            except InputError as error:
                return [self._in_labels(error), True, *[no_update] * len(self.preview)]
            return [None, False, *asked.preview]

        @app.callback(
            inputs={
                "_clicks": Input(f"{name}-start", "n_clicks"),
                "values": {key: State(*field) for key, field in self.fields.items()},
                "query": base,
            },
            running=[(blocked, True, False)],
            prevent_initial_call=True,
        )
        def start(_clicks: int, values: Values, query: str) -> None:
            try:
                asked = self.asked(services, calibrated(services, query), values)
            except InputError as error:
                raise InputError(self._in_labels(error)) from None
            go_to(f"/{name}/{services.analyses.start(self.page.kind, *asked[:3])}")

    def _in_labels(self, error: InputError) -> str:
        return re.sub(r"^\w+|\w+_\w+", lambda it: self.labels.get(it[0], it[0]), for_page(error))


def restore(page: html.Div, kept: Mapping[str, tuple[Any, str | None]]) -> None:
    """Put in what the tab has kept, in each field that still starts and offers as it then did.

    A field's `name` says which data it refers to. A value kept with no such mark always applies.
    """
    with suppress(KeyError):
        for field, usual in page[_USUAL].data.items():
            if field in kept and kept[field][1] in (None, usual):
                id_, prop = field.split(".")
                setattr(page[id_], prop, kept[field][0])
