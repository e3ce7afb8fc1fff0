"""Set up a check of the meters: add exports to the plan's counters, and name a trial."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, set_props

from dashboard.components.basics import (
    alert,
    button,
    card,
    icon,
    labelled,
    link,
    number_input,
    sets,
    table,
)
from dashboard.components.export_reader import ExportReader
from dashboard.components.files import uploader
from dashboard.components.notices import for_page, go_to
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.reading import export_request
from dashboard.jobs.services import Services
from dashboard.resources import TOWN_TRIAL_FROM, example_trial
from dashboard.store.analysis_kinds import ENERGY
from engine.common.errors import InputError
from engine.common.phrases import counted, shortened
from engine.common.validation import ValidatedModel, parameter
from engine.demand.counters import QUANTITIES, Counters
from engine.io.kinds import KINDS
from engine.io.readers.hints import OPTIONS, Hints
from engine.operate.energy.check import EnergyRequest, energy_request
from engine.scenario.scenario import Scenario

_READER, _OPTIONS = ExportReader("energy-reading"), KINDS["counters"].options
_UNITS = {"mbps": "Mbit/s", "share": "share", "w": "W", "": "none"}


def layout(services: Services, scenario: Scenario) -> tuple[list[Any], list[Any]]:
    day = dbc.Input(id="energy-trial", type="date", size="sm")
    ceiling = number_input("energy-ceiling", 100 * EnergyRequest().most_load)
    start = button("Fit the meters", "primary", id="energy-start", disabled=not scenario.counters)
    side = [
        html.Div(
            [
                uploader("energy-upload", button([icon("upload"), "Add an export"])),
                html.Small("Energy, load and time asleep, in one file or in several."),
            ],
            className="stacked",
        ),
        labelled(
            "Trial from", day, "The first day of new sleep. Leave it empty for the fit alone."
        ),
        labelled("Most load (%)", ceiling, "A cell is rolled back if its cover passed this."),
        html.Div(
            [html.Div(id="energy-fault", className="fault", role="alert"), start],
            className="stacked",
        ),
        dcc.Store("energy-base", data=services.query(scenario)),
        _READER.layout(),
    ]
    tools = [button("Check the example town's trial", "outline-primary", id="energy-example")]
    if scenario.counters:
        bare = services.query(scenario.replace(counters=None))
        tools.insert(0, link("Remove", f"/energy?{bare}", className="btn btn-sm btn-quiet"))
    return side, [_upload_panel(), card("Counters", *_held(scenario.counters), tools=tools)]


def _held(counters: Counters | None) -> list[Any]:
    if counters is None:
        return [
            html.P("There are none yet. Add exports of energy and load. No site list is needed.")
        ]
    rows = [
        [
            QUANTITIES[name].capitalize(),
            counted(len(it.objects), it.level),
            _UNITS[it.unit],
            str(it.first_day),
            it.day_count,
        ]
        for name, it in counters.series.items()
    ]
    held = table(("Counter", "Of", "Unit", "From", "Days"), rows, 3)
    return [html.Small(counters.source), held, *map(alert, counters.warnings)]


def _upload_panel() -> html.Section:
    fields = [
        labelled(
            OPTIONS[name].label,
            dbc.Input(id=f"energy-{name}", size="sm", debounce=True, placeholder="Automatic"),
        )
        for name in _OPTIONS
    ]
    options = html.Details(
        [html.Summary("How it is read"), html.Div(fields, className="export-options")]
    )
    add = button("Add it", "primary", id="energy-add", disabled=True)
    parts = _READER.status(), html.Div(id="energy-notes", role="status"), options
    return card(html.Span(id="energy-file"), *parts, tools=add, id="energy-export", hidden=True)


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    _READER.register(app, dispatcher)

    @app.callback(
        Output("energy-notes", "children"),
        Output("energy-add", "disabled"),
        inputs={
            "upload": Input("energy-upload", "data"),
            "_events": [_READER.ended, Input("energy-add", "n_clicks")],
            "options": {name: Input(f"energy-{name}", "value") for name in _OPTIONS},
            "query": State("energy-base", "data"),
        },
        prevent_initial_call=True,
    )
    def read(upload: Any, _events: Any, options: dict[str, Any], query: str) -> tuple[Any, bool]:
        if not upload:
            raise dash.exceptions.PreventUpdate
        set_props("energy-file", {"children": shortened(upload["name"], 80)})
        set_props("energy-export", {"hidden": False})
        try:
            hints = Hints(**{name: value for name, value in options.items() if value})
            if not (found := _READER.found(services, export_request(upload, hints, as_day=False))):
                return None, True
            scenario, counters = services.scenario(query), found.result(services)
            joined = scenario.counters.joined(counters) if scenario.counters else counters
        except InputError as error:
            answers = [
                button(
                    shortened(label, 60),
                    "outline-primary",
                    **sets(f"energy-{it.option}", value=it.value),
                )
                for label, it in error.answers.items()
            ]
            return [
                html.P(for_page(error), className="fault"),
                html.Div(answers, className="answers"),
            ], True
        if ctx.triggered_id == "energy-add":
            go_to(f"/energy?{services.query(scenario.replace(counters=joined))}")
        return html.Ul([html.Li(for_page(text)) for text, _ in found.notes]), False

    def begin(scenario: Scenario, request: EnergyRequest) -> None:
        name = f"Trial from {request.trial_from}" if request.trial_from else "Meters"
        go_to(f"/energy/{services.analyses.start(ENERGY, name, scenario, request)}")

    @app.callback(
        Output("energy-fault", "children"),
        Input("energy-start", "n_clicks"),
        Input("energy-example", "n_clicks"),
        *(State(f"energy-{name}", "value") for name in ("trial", "ceiling")),
        State("energy-base", "data"),
        prevent_initial_call=True,
    )
    def start(_start: int, _example: int, day: str | None, ceiling: Any, query: str) -> str:
        try:
            if ctx.triggered_id == "energy-example":
                begin(example_trial(), energy_request(TOWN_TRIAL_FROM, None))
            else:
                request = energy_request(day, _Ceiling(per_cent=ceiling).per_cent / 100.0)
                begin(services.scenario(query), request)
        except InputError as error:
            return for_page(error).replace("trial_from", "The trial's first day")
        return ""


class _Ceiling(ValidatedModel):
    per_cent: float = parameter(60.0, "Most load", "", (5, 100), unit="%")
