"""One case: its verdict, map, power and money, under costs that can be edited."""

from typing import Any

import dash
from dash import Input, Output, State, ctx, dcc, html, no_update, set_props

from dashboard.components.analysis_page import AnalysisPage, Saved
from dashboard.components.basics import (
    card,
    choice_select,
    graph,
    href,
    icon,
    number_input,
    table,
)
from dashboard.components.files import small_upload, uploader
from dashboard.components.headline import headline, sentences
from dashboard.components.notices import go_to
from dashboard.figures.maps import map_figure
from dashboard.jobs.dispatch import Dispatcher
from dashboard.store.analysis_kinds import CASE
from engine.common.errors import InputError
from engine.common.phrases import counted
from engine.network.network import Network
from engine.operate.centralise import tables, wording
from engine.operate.centralise.case import Case
from engine.operate.centralise.exports import CASE_EXPORTS
from engine.operate.centralise.maps import case_map, cluster_scenario, commonest_carrier
from engine.operate.centralise.money import Costs
from engine.operate.centralise.request import checked_costs, read_costs
from engine.operate.centralise.work import CaseWork, early_parts
from engine.reports.exports import writer_for
from engine.scenario.traffic.whole import planned_network

_COSTS, _NONE = Costs.parameters(), "none"
_WATCH_MS = 2000
_PRICED = "case-headline", "case-money", "case-basis", "cost-fault"


def _file(saved: Saved, kind: str) -> bytes:
    assert saved.result is not None
    return writer_for(kind, CASE_EXPORTS)(saved.name, saved.notes, saved.scenario, saved.result)


def _controls(saved: Saved) -> html.Div:
    network = planned_network(saved.scenario, saved.request.day.whole)
    names = {str(row): str(each) for row, each in enumerate(network.carriers)}
    carrier = choice_select("case-carrier", names, str(commonest_carrier(network)))
    clusters = choice_select("case-cluster", {}, _NONE)
    tools = [html.Label(["Clusters of", carrier]), html.Label(["Open on the Plan page", clusters])]
    body = [
        html.Div(id="case-headline"),
        card(
            "Hubs, routes and clusters",
            html.Div(
                [graph("case-map", height_px=480, scrollZoom=True), html.Div(id="case-hubs")],
                className="pair",
            ),
            tools=tools,
        ),
        html.Div(id="case-power"),
        html.Div([card("Money", html.Div(id="case-money")), _costs(saved)], className="case-money"),
        card("What it rests on", html.Div(id="case-basis")),
    ]
    return html.Div(body, id="case-body", hidden=True)


def _costs(saved: Saved) -> html.Section:
    stated = stated_costs(saved)
    usual, rows = Costs(energy_per_kwh=saved.scenario.tariff.per_kwh), []
    for name, each in _COSTS.items():
        guess = f"{getattr(usual, name):g} (guess)"
        field = number_input(
            f"cost-{name}", _typed(stated.get(name)), placeholder=guess, debounce=150
        )
        rows += [html.Label(each.heading, htmlFor=field.id, title=each.help), field]
    pick = html.Span([icon("upload"), "Import"], className="btn btn-sm btn-secondary")
    address = href(f"/downloads/centralise/{saved.id}.csv")
    save = html.A(
        [icon("download"), "Download"], href=address, className="btn btn-sm btn-secondary"
    )
    return card(
        "Costs",
        html.Small("What you type is saved with the case. An empty field is our guess."),
        html.Div(rows, className="cost-fields"),
        dcc.Store("cost-seen", data=stated),
        dcc.Store("cost-stamp"),
        dcc.Interval("cost-watch", _WATCH_MS),
        html.Div(id="cost-fault", className="fault", role="alert"),
        tools=[uploader("cost-file", pick), save],
    )


def stated_costs(saved: Saved) -> dict[str, float]:
    return dict(saved.result.stated_costs if saved.result else saved.request.costs)


def _typed(cost: float | None) -> str:
    return "" if cost is None else f"{cost:.12g}"


def _table(texts: list[dict[str, str]]) -> html.Div | None:
    return table(list(texts[0]), [list(row.values()) for row in texts]) if texts else None


def _bars(bars: list[tables.Bar]) -> html.Div:
    parts: list[Any] = []
    for label, text, pieces in bars:
        styles = (
            {"left": f"{at}%", "width": f"{width}%", "background": it} for at, width, it in pieces
        )
        parts += [html.Span(label), html.Div([html.I(style=it) for it in styles]), html.B(text)]
    return html.Div(parts, className="bar-rows")


def _money(case: Case) -> list[Any]:
    by_hubs = [html.H3("Net present value by number of hubs"), _bars(tables.hub_count_bars(case))]
    return [
        sentences(wording.money_findings(case)),
        html.Div([_table(tables.money_texts(case)), html.Div(by_hubs)], className="pair"),
        html.H3("The costs that move it most"),
        _bars(tables.swing_bars(case)),
    ]


def _power(case: Case) -> html.Section:
    key = [
        html.Small([html.Span(className="dot", style={"background": colour}), label])
        for label, colour in tables.PART_COLOURS.items()
    ]
    body = _bars(tables.power_bars(case)), sentences(wording.cooperation_findings(case))
    return card("Mean power, before and after", *body, tools=key)


PAGE = AnalysisPage(
    "centralise",
    CASE,
    lambda _saved: None,
    _file,
    task="Choosing hubs and today's sleep, and then planning time slots…",
    more_exports={"geojson": "Map (GeoJSON)"},
    early_parts=early_parts,
    early=CaseWork.early,
    lasting=_controls,
)


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services, store = dispatcher.services, dispatcher.services.analyses
    drawn, shown = Input("centralise-drawn", "data"), State("centralise-shown", "data")

    def so_far(item: str) -> tuple[Saved, Case, Network]:
        saved = PAGE.so_far(store, item)
        case: Any = saved.result
        return saved, case, planned_network(saved.scenario, case.whole)

    @app.callback(
        output=[
            [Output(name, "children") for name in _PRICED],
            {name: Output(f"cost-{name}", "value") for name in _COSTS},
            Output("cost-seen", "data"),
        ],
        inputs={
            "_events": [drawn, Input("cost-stamp", "data")],
            "fields": {name: Input(f"cost-{name}", "value") for name in _COSTS},
            "seen": State("cost-seen", "data"),
            "shown": shown,
        },
        prevent_initial_call=True,
    )
    def price(_events: Any, fields: dict[str, Any], seen: Any, shown: Any) -> list[Any]:
        """Saves only what this page has changed, and shows what others have."""
        saved, case, _ = so_far(shown["id"])
        typed = {name: it for name, it in fields.items() if it is not None and str(it).strip()}
        cautions, fault, filled = wording.cautions(case), None, dict.fromkeys(_COSTS, no_update)
        try:
            own, stored = checked_costs(typed), case.stated_costs
            changed = {name for name in _COSTS if own.get(name) != seen.get(name)}
            changed |= {name.removeprefix("cost-") for name in ctx.triggered_prop_ids.values()}
            costs = {name: it for name, it in stored.items() if name not in changed}
            costs |= {name: it for name, it in own.items() if name in changed}
            if costs != stored:
                store.amend(saved, saved.request.model_copy(update={"costs": costs}))
                case = case.model_copy(update={"stated_costs": costs})
                if case.cooperating:
                    store.finish(saved, case)
            seen = costs
            filled |= {it: _typed(costs.get(it)) for it in _COSTS if costs.get(it) != own.get(it)}
        except InputError as error:
            name, _, rest = str(error).partition(" ")
            fault = f"{Costs.labels().get(name, name)} {rest}"
            cautions = [f"The money is out of date. {fault}", *cautions]
        opening = headline(wording.verdict(case), wording.answers(case), cautions)
        basis = sentences([*wording.basis(case), wording.MODEL_LIMITS])
        return [[opening, _money(case), basis, fault], filled, seen]

    @app.callback(
        Input("cost-watch", "n_intervals"),
        State("cost-stamp", "data"),
        State("centralise-drawn", "data"),
        shown,
        prevent_initial_call=True,
    )
    def watch(_count: int, known: str | None, stage: str | None, shown: Any) -> None:
        """Exports are of the case as it is stored, so the page follows others' costs."""
        if stage and (stamp := store.stamp(str(shown["id"]))) != known:
            set_props("cost-stamp", {"data": stamp})

    @app.callback(Input("cost-file", "data"), prevent_initial_call=True)
    def import_costs(file: dict[str, Any]) -> None:
        costs = read_costs(small_upload(services.cache, file))
        for name in _COSTS:
            set_props(f"cost-{name}", {"value": _typed(costs.get(name))})

    @app.callback(
        Output("case-body", "hidden"),
        Output("case-map", "figure"),
        Output("case-cluster", "options"),
        Output("case-hubs", "children"),
        Output("case-power", "children"),
        drawn,
        Input("case-carrier", "value"),
        shown,
        prevent_initial_call=True,
    )
    def draw(_drawn: str, carrier: str, shown: Any) -> tuple[Any, ...]:
        _, case, network = so_far(shown["id"])
        clusters = [
            {"label": f"Cluster {row + 1}: {counted(len(cells), 'cell')}", "value": str(row)}
            for row, cells in enumerate(case.cluster_rows)
            if network.carrier[cells[0]] == int(carrier)
        ]
        return (
            False,
            map_figure(case_map(network, case, int(carrier)), movable=True),
            [{"label": "Choose or click a cluster", "value": _NONE}, *clusters],
            [sentences(wording.hub_findings(case)), _table(tables.hub_texts(network, case))],
            _power(case),
        )

    @app.callback(
        Input("case-map", "clickData"),
        Input("case-cluster", "value"),
        shown,
        prevent_initial_call=True,
    )
    def open_cluster(click: Any, cluster: Any, shown: Any) -> None:
        if ctx.triggered_id == "case-map":
            cluster = click["points"][0].get("customdata", _NONE)
        if cluster != _NONE:
            saved, case, network = so_far(shown["id"])
            own = cluster_scenario(saved.scenario, network, case, int(cluster))
            go_to(f"/?{services.query(own)}")
