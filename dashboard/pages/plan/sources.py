"""The form's section on imported data: what is in use, templates, and the cluster's centre."""

import json
from typing import Any

import dash
import dash_bootstrap_components as dbc
import flask
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import button, graph, href, icon
from dashboard.components.files import download, uploader
from dashboard.figures.geography import Window, site_map
from dashboard.jobs.services import Services
from dashboard.resources import EXAMPLES
from engine.errors import unknown_name
from engine.io.imports import TEMPLATES
from engine.scenario.parameters import centre_fields
from engine.scenario.scenario import Scenario

SOURCES = {
    "site_list": ("Sites", "CSV, Excel, GeoJSON or KML."),
    "user_list": ("Users", "Places to draw users from."),
    "level_table": ("Levels", "RSRP or path loss by cell."),
    "channel_data": ("Channels", "npy, npz or MATLAB."),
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
    centre = button(
        [icon("crosshair"), "Pick the cluster's centre"],
        id="centre-open",
        hidden=not scenario.listed_sites,
    )
    picker = [
        dbc.ModalHeader(dbc.ModalTitle("Click a site to make it the centre")),
        dbc.ModalBody(
            [
                graph(
                    "site-map",
                    height_px=520,
                    scrollZoom=True,
                    modeBarButtons=[["zoomIn2d", "zoomOut2d", "autoScale2d"]],
                ),
                html.Small(
                    "Scroll to zoom and drag to pan. A long list is thinned until you zoom in."
                ),
            ]
        ),
    ]
    return html.Details(
        [
            html.Summary("Your own data"),
            *rows,
            centre,
            dbc.Modal(picker, id="centre-dialog", size="xl", fade=False, is_open=False),
            dcc.Store("centre-action"),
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


def _window(view: Any) -> Window | None:
    try:
        low, high = (
            complex(view[f"xaxis.range[{end}]"], view[f"yaxis.range[{end}]"]) for end in (0, 1)
        )
    except (KeyError, TypeError):
        return None
    return 1000.0 * low, 1000.0 * high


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

    @app.callback(
        Output("centre-dialog", "is_open"),
        Output("site-map", "figure"),
        Output("centre-action", "data"),
        Input("centre-open", "n_clicks"),
        Input("site-map", "relayoutData"),
        Input("site-map", "clickData"),
        State("plan-state", "data"),
        prevent_initial_call=True,
    )
    def pick_centre(_clicks: int, view: Any, click: Any, state: dict[str, Any]) -> tuple[Any, ...]:
        resolved, fired = services.resolve(state["query"]), ctx.triggered_prop_ids
        if (sites := resolved.scenario.listed_sites) is None:
            return False, no_update, no_update
        if "site-map.clickData" in fired:
            centre = sites.coordinates[click["points"][0]["customdata"]]
            values = dict(zip(centre_fields(sites), (centre.real, centre.imag), strict=True))
            return False, no_update, {"do": "set", "values": values}
        if "centre-open.n_clicks" in fired:
            return True, site_map(sites, resolved.layout), no_update
        if "autosize" in view:
            return no_update, no_update, no_update
        return no_update, site_map(sites, resolved.layout, _window(view)), no_update

    app.clientside_callback(
        ClientsideFunction("plan", "act"), Input("centre-action", "data"), prevent_initial_call=True
    )
