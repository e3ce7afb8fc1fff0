"""Choose the cluster from a list of sites: by its centre, or site by site."""

from functools import lru_cache
from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import button, graph, icon
from dashboard.figures.geography import site_map, site_name
from dashboard.jobs.services import Services
from engine.network.places import PlaceList
from engine.optimise.problem import MAX_RRHS
from engine.reports.mapping.layers import Window
from engine.scenario.parameters import centre_fields
from engine.scenario.scenario import Scenario

_MOST_MATCHES = MAX_RRHS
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
        dcc.Dropdown(
            [], [], multi=True, id="cluster-sites", placeholder="Search by site name or cell id"
        ),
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
    return low, high


def _offers(sites: PlaceList, picked: list[int], key: str) -> dict[str, Any]:
    """The sites that are picked, and those with `key` in their name or in a cell's id or name."""
    words = _search_words(sites)
    matches = [number for number, text in enumerate(words, start=1) if key in text]
    options = [
        {"label": site_name(sites, number), "value": number, "search": words[number - 1]}
        for number in dict.fromkeys([*picked, *matches[:_MOST_MATCHES]])
    ]
    which = "all" if len(matches) <= _MOST_MATCHES else f"the first {_MOST_MATCHES} of"
    return {"options": options, "labels": {"select_all": f"Select {which} {len(matches):,}"}}


@lru_cache(maxsize=1)
def _search_words(sites: PlaceList) -> list[str]:
    words = [[site_name(sites, number)] for number in range(1, len(sites) + 1)]
    if sectors := sites.sectors:
        for column in ("cell_id", "cell_name", "other_cell_ids"):
            for number, text in zip(sectors.place, getattr(sectors, column), strict=False):
                words[number - 1].append(text or "")
    return [" ".join(each).casefold() for each in words]


def register(app: dash.Dash, services: Services) -> None:
    outputs = {
        "open": Output("centre-dialog", "is_open"),
        "map": Output("site-map", "figure"),
        "action": Output("centre-action", "data"),
        "picked": Output("cluster-sites", "value"),
        "options": Output("cluster-sites", "options"),
        "labels": Output("cluster-sites", "labels"),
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
        offers = _offers(sites, picked, (search or "").strip().casefold())
        return {**reply, **offers, "map": site_map(sites, picked, _window(view))}

    app.clientside_callback(
        ClientsideFunction("plan", "act"), Input("centre-action", "data"), prevent_initial_call=True
    )
