"""The map of the plan that is shown, with its tools, and the rows of the tables under it."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, dcc, html
from dash.exceptions import PreventUpdate

from dashboard.components.basics import alert, card, graph, icon
from dashboard.components.coverage import Choice, CoverageSwitch, covered
from dashboard.components.notices import for_page
from dashboard.figures.geography import with_base_map
from dashboard.jobs.services import Services
from dashboard.pages.plan import downloads, profiles, tables
from dashboard.pages.plan.live import ShownPlan
from engine.common.arrays import Bools
from engine.common.phrases import unbroken
from engine.maps.coverage import LAYERS
from engine.optimise.plan import Plan
from engine.reports.mapping.network import network_map
from engine.reports.plan_tables import Row, rrh_rows, user_rows
from engine.scenario.layout import Layout

_COVERAGE = CoverageSwitch("coverage", tuple(LAYERS), awake_only=False)
_TOOLS = (
    ("move", "arrows-move", "Move", "Drag an RRH or a user; drag elsewhere to pan"),
    ("rrhs", "plus-lg", "RRH", "Click the map to add an RRH"),
    ("users", "plus-lg", "User", "Click the map to add a user"),
    ("toggle", "power", "On/off", "Click an RRH to switch it off or on"),
    ("remove", "trash3", "Remove", "Click an RRH or a user to remove it"),
)
_SECTOR_TOOLS = (
    ("turn", "arrow-repeat", "Turn", "Drag a sector towards where it should point"),
    ("tilt", "arrow-down-right", "Tilt", "Drag a sector out to where its beam should come down"),
)
_KEY = {
    "User": "key-user",
    "Unserved": "key-unserved",
    "RRH": "key-rrh",
    "Asleep": "key-rrh key-asleep",
    "Idle": "key-rrh key-asleep",
    "Neighbour": "key-rrh key-neighbour",
    "Load": "key-load",
    "Beam power": "key-link",
}
_OUTPUTS = {
    "drawing": Output("plan-drawing", "data"),
    "coverage": Output("coverage-note", "children"),
    "key": Output("map-key", "children"),
    "isotropic": Output("sector-tools", "hidden"),
    "off_earth": Output("base-map-choice", "hidden"),
    "flat": Output("profile-open", "hidden"),
    "notes": Output("layout-notes", "children"),
    "warnings": Output("layout-warnings", "children"),
    "exports": Output("exports", "children"),
}


def _tool(tool: str, symbol: str, text: str, hint: str) -> html.Button:
    return html.Button(
        [icon(symbol), text],
        title=hint,
        className="btn btn-sm btn-quiet",
        **{"data-tool": tool, "aria-pressed": str(tool == "move").lower()},
    )


def layout() -> html.Section:
    for_sectors = html.Span([_tool(*each) for each in _SECTOR_TOOLS], "sector-tools", hidden=True)
    tools = [*(_tool(*each) for each in _TOOLS), for_sectors]
    base_map = html.Div(
        dbc.Switch(id="base-map", label="Base map", value=False),
        id="base-map-choice",
        title="Loads map tiles from another server, which then sees where you are looking",
        hidden=True,
    )
    zoom = [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]]
    return card(
        "Network",
        html.Div(graph("map", modeBarButtons=zoom), className="map-frame"),
        html.Div([_COVERAGE.layout(), profiles.opener(), base_map], className="under"),
        html.Small(id="coverage-note", className="coverage-note"),
        html.Div(id="map-key", className="key"),
        dcc.Store("plan-drawing"),
        profiles.layout(),
        tools=html.Div(tools, role="group", **{"aria-label": "Map tools"}),
        kind="network",
    )


def _key(placed: Layout, plan: Plan, rrhs: list[Row], admitted: Bools | None) -> list[html.Span]:
    """Only what this map shows."""
    states = {row.get("state") for row in rrhs}
    applies = {
        "Unserved": admitted is not None and not admitted.all(),
        "Asleep": "asleep" in states,
        "Idle": "idle" in states,
        "Neighbour": bool(placed.neighbours),
        "Load": plan.links is not None,
        "Beam power": plan.links is not None,
    }
    shown = (text for text in _KEY if applies.get(text, True))
    return [html.Span([html.I(className=_KEY[text]), text]) for text in shown]


def register(app: dash.Dash, services: Services) -> None:
    profiles.register(app, services)
    # The map and the tables take longest to draw, so the page draws only the newest.
    app.clientside_callback(
        ClientsideFunction("plan", "draw"), Input("plan-drawing", "data"), prevent_initial_call=True
    )

    @app.callback(
        output=_OUTPUTS,
        inputs=[Input("plan-shown", "data"), Input("base-map", "value"), _COVERAGE.inputs],
        prevent_initial_call=True,
    )
    def show(described: dict[str, Any], base_map: bool, coverage: list[Any]) -> dict[str, Any]:
        if not described:
            raise PreventUpdate
        query = described["query"]
        shown = ShownPlan.of(services, query, described["pick"])
        (scenario, placed, problem, _), plan = shown.resolved, shown.plan
        explanation, diagnosis = shown.explanation(), services.results.known_diagnosis(problem)
        rrhs = rrh_rows(scenario, placed, plan, explanation)
        users = user_rows(scenario, placed, plan, explanation)
        rows = {"users": tables.rounded(users), "rrhs": tables.rounded(rrhs)}
        rows["rrhs-antennas"] = rows["rrhs"] if placed.has_sectors else []

        admitted = diagnosis.admitted_users if diagnosis else None
        asleep = placed.asleep(plan.links) if plan.links is not None else ()
        figure, coverage_note = covered(
            network_map(placed, plan, rrhs, users, admitted),
            Choice.of(*coverage),
            query,
            scenario,
            asleep,
            (problem, plan),
        )
        if base_map and placed.frame and placed.on_earth:
            tiles = services.settings.tile_url, services.settings.tile_attribution
            figure = with_base_map(figure, placed.frame, *tiles)
        return {
            "drawing": {"map": figure, "rows": rows},
            "coverage": coverage_note,
            "key": _key(placed, plan, rrhs, admitted),
            "isotropic": not placed.has_sectors,
            "off_earth": not placed.on_earth,
            "flat": scenario.terrain is None,
            "notes": [html.Span(unbroken(f"{for_page(note)} ")) for note in placed.remarks],
            "warnings": [alert(for_page(note)) for note in placed.warnings],
            "exports": downloads.items(query, shown.picked, plan, placed.on_earth),
        }
