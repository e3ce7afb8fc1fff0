"""The paper's experiments."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, State, dcc, html

from dashboard.components.basics import button, card, sends
from dashboard.components.notices import go_to
from dashboard.jobs.services import Services
from engine.studies.sweep import experiments


def layout() -> list[Any]:
    settings = [
        {"label": "Quick: 40 feasible draws", "value": "quick"},
        {"label": "Full: 1,000 feasible draws", "value": "full"},
    ]
    tools = [
        dbc.RadioItems(settings, "quick", id="experiment-size", inline=True),
        button(
            "Run them all", "outline-primary", **sends("experiments", keys=experiments.WITHOUT_SDP)
        ),
    ]
    figures = [
        html.Button(
            [html.B(key), each.title, html.Small(each.fixed_sizes)],
            className="experiment",
            **sends("experiments", keys=[key]),
        )
        for key, each in experiments.EXPERIMENTS.items()
    ]
    cost = (
        "Figures 2 to 12 of Kadan and Yılmaz (2021), with Optimal beside the published methods. "
        "On two cores, a quick run takes seconds and a full one a few minutes. The two that use "
        "the paper's slow SDP solver take up to 20 minutes, and are left out of “Run them all”."
    )
    return [
        card(
            "The paper's experiments",
            html.Div(figures, className="experiments"),
            html.Small(cost),
            tools=tools,
        ),
        dcc.Store("experiments"),
    ]


def register(app: dash.Dash, services: Services) -> None:
    @app.callback(
        Input("experiments", "data"),
        State("experiment-size", "value"),
        prevent_initial_call=True,
    )
    def run_experiments(request: dict[str, Any], size: str) -> None:
        for key in request["keys"]:
            study = experiments.experiment_named(key).study(full=size == "full")
            study_id = services.studies.start(experiments.experiment_title(key), "", study)
        go_to(f"/studies/{study_id}" if len(request["keys"]) == 1 else "/scenarios")
