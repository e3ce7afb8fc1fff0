"""Set a study up, say what it will cost, and start it."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, dcc, html

from dashboard.components.basics import button, choice_select, labelled, link, number_input
from dashboard.components.methods import backend_select, method_checklist
from dashboard.components.notices import for_page, go_to, left_out_of_link
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.processes import kernels_ready
from dashboard.jobs.services import Services
from dashboard.pages.plan.awaiting import Awaiting, calibrated
from engine.common.errors import InputError
from engine.jit.refusal import NotCompiled
from engine.optimise.methods.registry import METHODS
from engine.optimise.solve import DEFAULT_TIME_LIMIT_S
from engine.reports.wording import duration
from engine.scenario.parameters import unused_parameters
from engine.scenario.scenario import Scenario
from engine.scenario.wording.steps import network_size
from engine.studies.sweep.cost import checked_cost
from engine.studies.sweep.study import DEFAULT_METHODS, SWEEPABLE, Study, parse_values

_FIELDS = ("varied", "values", "methods", "trials", "count", "redraw", "backend", "time_limit_s")
_PAUSE_MS = 400
_CALIBRATION = Awaiting("study-calibration")


def _select(name: str, options: dict[str, str]) -> dbc.Select:
    return choice_select(f"study-{name}", options, next(iter(options)))


def layout(services: Services, query: str) -> list[Any]:
    scenario, _, faults = services.opened(query)
    query, unused = services.query(scenario), unused_parameters(scenario)
    axes = {name: each.heading for name, each in SWEEPABLE.items() if name not in unused}
    base = [f"On the present plan: {network_size(scenario)}. ", link("Change it", f"/?{query}")]
    counts = {"draws": "Every draw", "feasible": "A feasible draw"}
    redraws = {"all": "Everything", "users": "Users and fading; keep the sites"}
    fields = {
        "varied": _select("varied", axes),
        "values": dbc.Input(id="study-values", value="0..8:2", size="sm", debounce=_PAUSE_MS),
        "methods": method_checklist("study-methods", DEFAULT_METHODS),
        "redraw": _select("redraw", redraws),
        "trials": number_input("study-trials", 100, debounce=_PAUSE_MS),
        "count": _select("count", counts),
        "backend": backend_select("study-backend"),
        "limit": number_input("study-time_limit_s", DEFAULT_TIME_LIMIT_S, debounce=_PAUSE_MS),
    }
    for field in fields.values():
        field.persistence, field.persistence_type = True, "session"
    # Another scenario may not use the parameter that was chosen.
    fields["varied"].persistence = fields["values"].persistence = " ".join(axes)
    pairs = [
        [labelled("Trials", fields["trials"]), labelled("Count as a trial", fields["count"])],
        [labelled("Backend", fields["backend"]), labelled("Time limit (s)", fields["limit"])],
    ]
    return [
        html.Div([html.H2("New study"), html.Small(base)], className="stacked"),
        *left_out_of_link(faults),
        labelled("Vary", fields["varied"]),
        labelled(
            "Values",
            fields["values"],
            "Separate values with commas, and write decimals with a point: 0, 2.5, 8. For 0 to "
            "8 in steps of 2, write 0..8:2.",
        ),
        html.Div([html.Label("Methods"), fields["methods"]], className="stacked"),
        labelled("In each trial, redraw", fields["redraw"]),
        *(html.Div(pair, className="halves") for pair in pairs),
        _CALIBRATION.if_due(services, scenario),
        html.Div(id="study-cost", className="cost", role="status"),
        button("Start the study", "primary", id="study-start"),
        dcc.Store("study-base", data=query),
    ]


def _study(scenario: Scenario, fields: dict[str, Any]) -> Study:
    values = parse_values(str(fields["varied"]), str(fields["values"] or ""))
    methods = [name for name in METHODS if name in fields["methods"]]
    typed = {name: "" if value is None else value for name, value in fields.items()}
    return Study(scenario=scenario, **{**typed, "values": values, "methods": methods})


def _cost_in_words(dispatcher: Dispatcher, study: Study) -> str:
    if not kernels_ready.wait(3.0):
        raise NotCompiled
    cost, most_s = checked_cost(study), dispatcher.services.settings.job_seconds
    if cost.seconds_per_trial > most_s:
        raise InputError(
            f"One trial could take {duration(cost.seconds_per_trial)}, past this server's limit of "
            f"{duration(most_s)} for a job. Use fewer points or methods, or a shorter time limit."
        )
    return cost.in_words(sum(dispatcher.runner.slots().values()))


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    _CALIBRATION.register(app, dispatcher)

    @app.callback(
        Output("study-cost", "children"),
        inputs={
            "fields": {name: Input(f"study-{name}", "value") for name in _FIELDS},
            "base": State("study-base", "data"),
            "_calibrated": _CALIBRATION.ended,
        },
    )
    def show_cost(fields: dict[str, Any], base: str, _calibrated: Any) -> Any:
        try:
            return _cost_in_words(dispatcher, _study(calibrated(services, base), fields))
        except InputError as error:
            return html.Span(for_page(error), className="fault")

    @app.callback(
        inputs={
            "_clicks": Input("study-start", "n_clicks"),
            "fields": {name: State(f"study-{name}", "value") for name in _FIELDS},
            "base": State("study-base", "data"),
        },
        running=[(Output("study-start", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def start(_clicks: int, fields: dict[str, Any], base: str) -> None:
        study = _study(calibrated(services, base), fields)
        _cost_in_words(dispatcher, study)
        span = f"from {min(study.values):g} to {max(study.values):g} {study.axis.unit}"
        go_to(f"/studies/{services.studies.start(f'{study.axis.label} {span}', '', study)}")
