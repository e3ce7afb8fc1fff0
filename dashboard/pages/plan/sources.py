"""A row of the form for each kind of input: what is in use, and its template."""

import json
from typing import Any

import dash
import flask
from dash import html

from dashboard.components.basics import button, href, icon, text_button
from dashboard.components.files import download, uploader
from dashboard.resources import EXAMPLES
from engine.common.errors import unknown_name
from engine.io.kinds import KINDS, InputKind
from engine.scenario.scenario import Scenario


def row(scenario: Scenario, kind: InputKind) -> html.Div:
    pick = button([icon("upload"), "Import"], title=f"Import {kind.label.lower()}")
    parts = [
        html.B(kind.label),
        uploader(f"upload-{kind.field}", pick),
        html.Small(status(scenario, kind), id=f"source-{kind.field}"),
    ]
    return html.Div(parts, className="source")


def status(scenario: Scenario, kind: InputKind) -> list[Any]:
    if data := getattr(scenario, kind.field):
        action = {"data-action": json.dumps({"do": "forget", "field": kind.field})}
        return [f"{data} ", text_button("Remove", **action)]
    return [
        f"{kind.help} ",
        html.A("Template", href=href(f"/downloads/templates/{kind.template}")),
    ]


def register(app: dash.Dash) -> None:
    @app.server.get("/downloads/templates/<name>")
    def download_template(name: str) -> flask.Response:
        templates = [kind.template for kind in KINDS.values()]
        if name not in templates:
            raise unknown_name("template", name, templates)
        return download(name, (EXAMPLES / name).read_bytes())
