"""The form's section on imported data: what is in use, and templates."""

import json
from typing import Any

import dash
import flask
from dash import Input, Output, State, html

from dashboard.components.basics import button, href, icon
from dashboard.components.files import download, uploader
from dashboard.jobs.services import Services
from dashboard.pages.plan import cluster
from dashboard.resources import EXAMPLES
from engine.errors import unknown_name
from engine.io.imports import TEMPLATES
from engine.scenario.scenario import Scenario

SOURCES = {
    "site_list": ("Sites", "CSV, Excel, KML or GIS."),
    "user_list": ("Users", "Places to draw users from."),
    "level_table": ("Levels", "RSRP or path loss by cell."),
    "channel_data": ("Channels", "npy, npz or MATLAB."),
    "patterns": ("Antenna patterns", "An MSI file, or a zip of them."),
}


def layout(scenario: Scenario) -> html.Details:
    rows = [
        html.Div(
            [
                html.B(label),
                uploader(
                    f"upload-{field}",
                    button([icon("upload"), "Import"], title=f"Import {label.lower()}"),
                ),
                html.Small(_status(scenario, field), id=f"source-{field}"),
            ],
            className="source",
        )
        for field, (label, _) in SOURCES.items()
    ]
    return html.Details(
        [
            html.Summary("Your own data"),
            *rows,
            *cluster.layout(scenario),
        ],
        open=any(getattr(scenario, field) for field in SOURCES),
    )


def _status(scenario: Scenario, field: str) -> list[Any]:
    if data := getattr(scenario, field):
        action = {"data-action": json.dumps({"do": "forget", "field": field})}
        return [f"{data} ", html.Button("Remove", className="bare as-link", **action)]
    return [
        f"{SOURCES[field][1]} ",
        html.A("Template", href=href(f"/downloads/templates/{TEMPLATES[field]}")),
    ]


def register(app: dash.Dash, services: Services) -> None:
    @app.server.get("/downloads/templates/<name>")
    def download_template(name: str) -> flask.Response:
        if name not in TEMPLATES.values():
            raise unknown_name("template", name, TEMPLATES.values())
        return download(name, (EXAMPLES / name).read_bytes())

    @app.callback(
        *(Output(f"source-{field}", "children") for field in SOURCES),
        Output("centre-open", "hidden"),
        Input("plan-data", "data"),
        State("plan-state", "data"),
        prevent_initial_call=True,
    )
    def show(_data: Any, state: dict[str, Any]) -> list[Any]:
        scenario = services.scenario(state["query"])
        return [*(_status(scenario, field) for field in SOURCES), not scenario.listed_sites]
