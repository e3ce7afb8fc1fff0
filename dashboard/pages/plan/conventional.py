"""With traffic: the network as it runs now, and C-RAN's mean for the same traffic beside it."""

import json
from typing import Any
from urllib.parse import urlencode

import dash
import flask
from dash import Input, Output, html, no_update

from dashboard.components.basics import alert, button, card, graph, href
from dashboard.components.files import download
from dashboard.figures.loads import load_map
from dashboard.jobs.services import Services
from engine.common.phrases import counted, unbroken
from engine.operate.today import wording as words
from engine.operate.today.result import conventional_of
from engine.reports.wording import percent, watts, watts_range
from engine.scenario.scenario import Scenario
from engine.studies.assessment import wording as assessment_words
from engine.studies.assessment.assessment import Assessment

# A mean of fewer time slots would say nothing.
_FEWEST_SLOTS = 20
_MAP_PX = 330


def panel() -> html.Section:
    figures = [html.Div(id="conventional-figures"), html.Div(id="cran-figures")]
    loads = [
        graph("load-map", height_px=_MAP_PX),
        html.Small("Each cell's load in the conventional network, in per cent of its blocks."),
    ]
    return card(
        "The conventional network, and C-RAN for the same traffic",
        html.Div([html.Div(figures), html.Div(loads)], className="pair"),
        tools=html.A("Cells as CSV", id="cells-csv"),
        id="conventional",
        hidden=True,
    )


def cran_figures(scenario: Scenario, it: Assessment | None) -> list[Any] | None:
    """The outlook puts these in the panel as its assessment grows."""
    if scenario.demand.live is None:
        return None
    if it is None or it.draws < _FEWEST_SLOTS:
        return [html.Small("Planning C-RAN's time slots…")]
    comparison = assessment_words.against_conventional(it, conventional_of(scenario).power_w)
    subject, it = "C-RAN's radios" if it.mean_parts_w else "C-RAN", it.of_radios()
    figures = {
        f"{subject}, mean of {counted(it.draws, 'slot')}": assessment_words.mean_power(it),
        "Served": percent(it.served_user_share, 1),
    }
    if it.airtime_range_w:
        figures["With the airtime share α from 0 to 1"] = watts_range(
            it.airtime_range_w, estimated=True
        )
    interval = f"The mean's 95 % interval is {assessment_words.mean_power_range(it)}."
    return [
        _metrics(figures),
        html.P(unbroken(comparison)),
        html.Small(unbroken(f"{interval} {assessment_words.basis(it)}")),
    ]


def _recount() -> html.P:
    action = json.dumps({"do": "set", "values": {"traffic_basis": None}})
    again = button("Count it on this design", "quiet", **{"data-action": action})
    return html.P(["The traffic is as it was counted before the design changed. ", again])


def _metrics(figures: dict[str, str]) -> html.Div:
    each = [
        html.Div([html.Small(name), html.Strong(value)], className="metric")
        for name, value in figures.items()
    ]
    return html.Div(each, className="figures")


def register(app: dash.Dash, services: Services) -> None:
    @app.callback(
        Output("conventional", "hidden"),
        Output("conventional-figures", "children"),
        Output("load-map", "figure"),
        Output("cells-csv", "href"),
        Input("plan-settled", "data"),
        prevent_initial_call=True,
    )
    def show(settled: dict[str, Any]) -> tuple[Any, ...]:
        scenario, layout, _, _ = services.resolve(settled["query"])
        if scenario.demand.live is None:
            return True, no_update, no_update, no_update
        result = conventional_of(scenario)
        figures = {
            "Conventional": watts(result.power_w, estimated=True),
            "Served": percent(result.served_share, 1),
            "Traffic": f"{result.traffic_mbps.sum():,.0f} Mbit/s",
            "Mean load": percent(float(result.load.mean())),
        }
        overload = words.overload(result)
        texts = [
            _metrics(figures),
            alert(overload) if overload else None,
            html.Small(unbroken(words.basis(scenario, result))),
            _recount() if scenario.traffic_basis else None,
        ]
        cells = href(f"/downloads/cells.csv?{urlencode({'scenario': settled['query']})}")
        return False, texts, load_map(layout, result), cells

    @app.server.get("/downloads/cells.csv")
    def download_cells() -> flask.Response:
        scenario = services.scenario(flask.request.args.get("scenario", ""))
        return download("cells.csv", words.cells_csv(conventional_of(scenario)))
