"""Set up a check of the meters: add exports to the plan's counters, and name a trial."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, html

from dashboard.components.basics import alert, button, card, labelled, link, number_input, table
from dashboard.components.files import upload_button
from dashboard.components.notices import go_to
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.energy.results import PAGE
from dashboard.pages.set_up import Asked, SetUp, Values
from dashboard.resources import TOWN_TRIAL_FROM, example_trial
from engine.common.phrases import counted, shortened
from engine.common.validation import ValidatedModel, parameter
from engine.demand.counters import QUANTITIES, Counters
from engine.operate.energy.check import EnergyRequest, check_request, energy_request
from engine.scenario.scenario import Scenario

_UNITS = {"mbps": "Mbit/s", "share": "share", "w": "W", "": "none"}


class _Ceiling(ValidatedModel):
    per_cent: float = parameter(
        100 * EnergyRequest().most_load, "Most load", "", (5, 100), unit="%"
    )


def _form(services: Services, scenario: Scenario) -> tuple[list[Any], list[Any]]:
    day = dbc.Input(id="energy-trial", type="date", size="sm")
    ceiling = number_input("energy-ceiling", f"{_Ceiling().per_cent:g}", debounce=400)
    held = "Energy, load and time asleep, in one file or in several."
    side = [
        upload_button("upload-counters", "Add an export", held),
        labelled(
            "Trial from", day, "The first day of new sleep. Leave it empty for the fit alone."
        ),
        labelled("Most load (%)", ceiling, "A cell is rolled back if its cover passed this."),
    ]
    tools = [button("Check the example town's trial", "outline-primary", id="energy-example")]
    if scenario.counters:
        bare = services.query(scenario.replace(counters=None))
        tools.insert(0, link("Remove", f"/energy?{bare}", className="btn btn-sm btn-quiet"))
    return side, [card("Counters", *_held(scenario.counters), tools=tools)]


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


def _asked(_services: Services, scenario: Scenario, values: Values) -> Asked:
    request = energy_request(values["trial"], _Ceiling(per_cent=values["ceiling"]).per_cent / 100.0)
    check_request(scenario, request)
    data = scenario.listed_sites or scenario.counters
    assert data is not None
    name = f"Trial from {request.trial_from}" if request.trial_from else "Meters"
    return Asked(f"{name}: {shortened(data.source, 60)}", scenario, request)


SET_UP = SetUp(
    PAGE,
    "Does the model match my meters, and did the trial work?",
    "Fit your meters to see what each radio draws, and what a trial really saved.",
    "Fit the meters",
    {name: (f"energy-{name}", "value") for name in ("trial", "ceiling")},
    {"trial_from": "The trial's first day", "per_cent": "Most load"},
    _form,
    _asked,
    lambda saved: {
        "trial": str(saved.request.trial_from or ""),
        "ceiling": f"{100 * saved.request.most_load:g}",
    },
)
layout = SET_UP.layout


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    SET_UP.register(app, dispatcher)

    @app.callback(Input("energy-example", "n_clicks"), prevent_initial_call=True)
    def check_example(_clicks: int) -> None:
        values = {"trial": TOWN_TRIAL_FROM, "ceiling": _Ceiling().per_cent}
        asked = _asked(services, example_trial(), values)
        go_to(f"/energy/{services.analyses.start(PAGE.kind, *asked[:3])}")
