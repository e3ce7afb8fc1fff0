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
from engine.io.kinds import KINDS, InputKind
from engine.scenario.scenario import Scenario


def layout(scenario: Scenario) -> html.Details:
    rows = [
        html.Div(
            [
                html.B(kind.label),
                uploader(
                    f"upload-{kind.field}",
                    button([icon("upload"), "Import"], title=f"Import {kind.label.lower()}"),
                ),
                html.Small(_status(scenario, kind), id=f"source-{kind.field}"),
            ],
            className="source",
        )
        for kind in KINDS.values()
    ]
    return html.Details(
        [
            html.Summary("Your own data"),
            *rows,
            *cluster.layout(scenario),
        ],
        open=any(getattr(scenario, kind.field) for kind in KINDS.values()),
    )


def _status(scenario: Scenario, kind: InputKind) -> list[Any]:
    if data := getattr(scenario, kind.field):
        action = {"data-action": json.dumps({"do": "forget", "field": kind.field})}
        return [f"{data} ", html.Button("Remove", className="bare as-link", **action)]
    return [
        f"{kind.help} ",
        html.A("Template", href=href(f"/downloads/templates/{kind.template}")),
    ]


def register(app: dash.Dash, services: Services) -> None:
    @app.server.get("/downloads/templates/<name>")
    def download_template(name: str) -> flask.Response:
        templates = [kind.template for kind in KINDS.values()]
        if name not in templates:
            raise unknown_name("template", name, templates)
        return download(name, (EXAMPLES / name).read_bytes())

    @app.callback(
        *(Output(f"source-{kind.field}", "children") for kind in KINDS.values()),
        Output("centre-open", "hidden"),
        Input("plan-data", "data"),
        State("plan-state", "data"),
        prevent_initial_call=True,
    )
    def show(_data: Any, state: dict[str, Any]) -> list[Any]:
        scenario = services.scenario(state["query"])
        return [*(_status(scenario, kind) for kind in KINDS.values()), not scenario.listed_sites]
