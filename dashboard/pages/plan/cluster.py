"""Choose the cluster from a list of sites: by its centre, or site by site."""

from itertools import islice
from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import button, graph, icon
from dashboard.figures.geography import Window, site_map, site_name
from dashboard.jobs.services import Services
from engine.scenario.parameters import centre_fields
from engine.scenario.scenario import Scenario

_MOST_MATCHES = 50
_CLICKS = {"centre": "A click sets the centre", "pick": "A click adds or removes a site"}


def layout(scenario: Scenario) -> list[Any]:
    opener = button(
        [icon("crosshair"), "Choose the cluster's sites"],
        id="centre-open",
        hidden=not scenario.listed_sites,
    )
    clicks: list[Any] = [{"label": label, "value": key} for key, label in _CLICKS.items()]
    zoom = [["zoomIn2d", "zoomOut2d", "autoScale2d"]]
    body = [
        dcc.Dropdown([], [], multi=True, id="cluster-sites", placeholder="Search sites by name"),
        graph("site-map", height_px=420, scrollZoom=True, modeBarButtons=zoom),
        html.Small("Scroll to zoom and drag to pan. A long list is thinned until you zoom in."),
    ]
    footer = [
        dbc.RadioItems(clicks, "centre", id="cluster-click", inline=True, className="me-auto"),
        button("Cancel", "quiet", **{"data-close": "centre-dialog"}),
        button("Use these sites", "primary", id="cluster-apply"),
    ]
    parts = [
        dbc.ModalHeader(dbc.ModalTitle("The cluster's sites")),
        dbc.ModalBody(body),
        dbc.ModalFooter(footer),
    ]
    dialog = dbc.Modal(parts, id="centre-dialog", size="xl", fade=False, is_open=False)
    return [opener, dialog, dcc.Store("centre-action")]


def _window(view: Any) -> Window | None:
    try:
        low, high = (
            complex(view[f"xaxis.range[{end}]"], view[f"yaxis.range[{end}]"]) for end in (0, 1)
        )
    except (KeyError, TypeError):
        return None
    return 1000.0 * low, 1000.0 * high


def register(app: dash.Dash, services: Services) -> None:
    outputs = {
        "open": Output("centre-dialog", "is_open"),
        "map": Output("site-map", "figure"),
        "action": Output("centre-action", "data"),
        "picked": Output("cluster-sites", "value"),
        "options": Output("cluster-sites", "options"),
        "click": Output("site-map", "clickData"),
    }

    @app.callback(
        output=outputs,
        inputs={
            "_clicks": [Input("centre-open", "n_clicks"), Input("cluster-apply", "n_clicks")],
            "view": Input("site-map", "relayoutData"),
            "click": Input("site-map", "clickData"),
            "picked": Input("cluster-sites", "value"),
            "search": Input("cluster-sites", "search_value"),
            "mode": State("cluster-click", "value"),
            "state": State("plan-state", "data"),
        },
        prevent_initial_call=True,
    )
    def choose(
        _clicks: Any, view: Any, click: Any, picked: list[int], search: Any, mode: str, state: Any
    ) -> dict[str, Any]:
        resolved, fired = services.resolve(state["query"]), ctx.triggered_prop_ids
        # Forgetting a click lets the same site be clicked again.
        reply = {**dict.fromkeys(outputs, no_update), "click": None}
        if (sites := resolved.scenario.listed_sites) is None:
            return {**reply, "open": False}
        if "cluster-apply.n_clicks" in fired:
            return {**reply, "open": False, "action": {"do": "pick", "numbers": picked}}
        if "centre-open.n_clicks" in fired:
            listed = (rrh.site for rrh in resolved.layout.sites if rrh.site <= len(sites))
            reply["open"], reply["picked"] = True, (picked := list(dict.fromkeys(listed)))
        elif "site-map.clickData" in fired and click:
            number = click["points"][0]["customdata"] + 1
            if mode == "centre":
                centre = sites.coordinates[number - 1]
                values = dict(zip(centre_fields(sites), (centre.real, centre.imag), strict=True))
                action = {"do": "set", "values": {**values, "site_numbers": []}}
                return {**reply, "open": False, "action": action}
            others = [each for each in picked if each != number]
            reply["picked"] = picked = others if number in picked else [*picked, number]
        picked = [number for number in picked if 0 < number <= len(sites)]
        key, numbers = (search or "").strip().casefold(), range(1, len(sites) + 1)
        matches = (number for number in numbers if key in site_name(sites, number).casefold())
        offered = dict.fromkeys([*picked, *islice(matches, _MOST_MATCHES)])
        options = [{"label": site_name(sites, number), "value": number} for number in offered]
        return {**reply, "options": options, "map": site_map(sites, picked, _window(view))}

    app.clientside_callback(
        ClientsideFunction("plan", "act"), Input("centre-action", "data"), prevent_initial_call=True
    )
