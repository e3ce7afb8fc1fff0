"""A comparison's charts, its full table, the choice of one row, and their downloads."""

import json
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

import dash
import flask
from dash import ClientsideFunction, Input, Output, State, dcc, html, no_update

from dashboard.components.basics import badge, card, cells, download_menu, graph, sends, table
from dashboard.components.files import download
from dashboard.components.methods import method_name, verdict_badge
from dashboard.figures.methods import convergence, power_split, run_times, split_height_px
from dashboard.jobs.comparisons import known_plans
from dashboard.jobs.services import Services
from dashboard.store.solve_settings import SolveSettings
from engine.common.errors import InputError
from engine.common.phrases import unbroken
from engine.optimise.analysis.comparison import MethodComparison
from engine.optimise.plan import Plan, excess_percent
from engine.optimise.power import POWER_PARTS, PowerModel
from engine.reports import method_comparison, wording
from engine.reports.exports import writer_for
from engine.reports.split_chart import SplitChart
from engine.reports.wording import watts

_EXPORTS = {"csv": "Table (CSV)", "svg": "Chart (SVG)", "pdf": "Chart (PDF)", "png": "Chart (PNG)"}
_LEFT_THE_CACHE = "Some results are no longer kept. Compare the methods again."


class _Compared(NamedTuple):
    """Its `plans` are in the order of the chart's rows."""

    result: MethodComparison
    chart: SplitChart
    plans: dict[SolveSettings, Plan]
    fingerprint: str
    floor_w: float


def _compared(
    services: Services, query: str, solves: Sequence[Any], cached: Collection[str] = ()
) -> _Compared:
    resolved = services.resolve(query)
    found = known_plans(services.results, resolved, solves)
    if not found or len(found) < len(solves):
        raise InputError(_LEFT_THE_CACHE)
    result = services.results.compared(resolved, found.values())
    floor_w = PowerModel.of(resolved.problem).sleep_floor_w
    solved_by = {each.method: each for each in found}
    plans = {solved_by[plan.method]: plan for plan in method_comparison.by_total(result)}
    chart = method_comparison.split_chart(result, floor_w, cached)
    if split := wording.split_in_words(resolved.scenario, resolved.layout):
        chart = chart._replace(basis=f"{chart.basis} {split}")
    return _Compared(result, chart, plans, resolved.problem.fingerprint, floor_w)


def drawn(
    services: Services, query: str, solves: Sequence[Any], cached: Sequence[str]
) -> dict[str, Any]:
    """What a poll sends. With no plan yet, the last comparison stays, dimmed."""
    # If the cache has lost some, their job runs again once it ends.
    solves = list(known_plans(services.results, services.resolve(query), solves))
    if not solves:
        return {"compare-shown.data": None}
    compared = _compared(services, query, solves, cached)
    shown = {"query": query, "fingerprint": compared.fingerprint, "cached": cached}
    return {
        "power-by-method.figure": power_split(compared.chart),
        "time-by-method.figure": run_times(compared.chart),
        "compare-charts.style": {"gridAutoRows": split_height_px(len(solves))},
        "compare-basis.children": unbroken(f"{compared.chart.basis} Click a row to see its plan."),
        "compare-shown.data": {**shown, "solves": list(compared.plans)},
    }


def details() -> html.Section:
    return card(
        "Methods in detail",
        html.Div(id="compare-table"),
        html.H3("Convergence of the chosen method"),
        html.Div(id="compare-convergence"),
        dcc.Store("compare-detailed"),
        tools=html.Div(id="compare-exports"),
        id="compare-details",
        hidden=True,
    )


def _table(compared: _Compared, cached: Collection[str], chosen: SolveSettings) -> list[Any]:
    parts = [name for name in POWER_PARTS if name in compared.chart.parts()]
    labels = [POWER_PARTS[name] for name in parts]
    headers = ("Method", "Status", "Total", *labels, "Links", "Excess", "Time", "Solves")
    rows = [
        html.Tr(
            cells(_row(compared.result, plan, parts, plan.method in cached)),
            className="picks chosen" if solve_settings == chosen else "picks",
            **{"data-method": plan.method},
            **sends("plan-pick", fingerprint=compared.fingerprint, solve_settings=solve_settings),
        )
        for solve_settings, plan in compared.plans.items()
    ]
    return [table(headers, rows, 2), html.Small(unbroken(compared.chart.basis))]


def _row(result: MethodComparison, plan: Plan, parts: list[str], cached: bool) -> list[Any]:
    name = html.Button(method_name(plan.method), className="bare")
    # The excess says how good a feasible plan is, and a second figure for that would confuse.
    standing = badge("Feasible", "fair") if plan.status == "feasible" else verdict_badge(plan)
    status = [standing, badge("timed out", "plain") if plan.timed_out else None]
    run_time: list[Any] = [wording.duration(plan.solve_time_s)]
    if cached:
        run_time.insert(
            0,
            badge(
                "cached",
                "plain",
                title=("This result was reused. The time is that of its first run"),
            ),
        )
    cost = [run_time, f"{plan.convex_solves:,}"]
    if plan.total_power_w is None or plan.links is None:
        reason = html.Td(plan.reason, colSpan=len(parts) + 3, className="reason")
        return [name, status, reason, *cost]
    excess_w, share = result.excess(plan) or (0.0, 0.0)
    excess = [watts(excess_w, signed=True), html.Small(excess_percent(share), className="below")]
    powers = [watts(plan.total_power_w), *map(wording.part_texts(vars(plan)).get, parts)]
    return [name, status, *powers, str(plan.links.sum()), excess if excess_w else "–", *cost]


def register(app: dash.Dash, services: Services) -> None:
    app.clientside_callback(
        ClientsideFunction("comparison", "pickRow"),
        Input("power-by-method", "clickData"),
        Input("time-by-method", "clickData"),
        State("compare-shown", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("comparison", "show"),
        Output("compare-detailed", "data"),
        Input("compare-shown", "data"),
        Input("plan-pick", "data"),
        Input("compare-details-toggle", "n_clicks"),
        State("power-by-method", "figure"),
        State("time-by-method", "figure"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("compare-table", "children"),
        Output("compare-convergence", "children"),
        Output("compare-exports", "children"),
        Input("compare-detailed", "data"),
        prevent_initial_call=True,
    )
    def show_details(shown: dict[str, Any] | None) -> tuple[Any, ...]:
        if not shown:
            return no_update, no_update, None
        compared = _compared(services, shown["query"], shown["solves"], shown["cached"])
        chosen = list(compared.plans)[shown["chosen"]]
        arguments = urlencode({"scenario": shown["query"], "solves": json.dumps(shown["solves"])})
        paths = {
            text: f"/downloads/comparison.{kind}?{arguments}" for kind, text in _EXPORTS.items()
        }
        return (
            _table(compared, shown["cached"], chosen),
            graph("convergence", convergence(compared.plans[chosen]), 200),
            download_menu(paths, "Download"),
        )

    @app.server.get("/downloads/comparison.<kind>")
    def download_comparison(kind: str) -> flask.Response:
        query = flask.request.args.get("scenario", "")
        try:
            solves = [SolveSettings(*each) for each in json.loads(flask.request.args["solves"])]
        except (KeyError, RecursionError, TypeError, ValueError):
            raise InputError("The link names no comparison.") from None
        compared = _compared(services, query, solves)
        write = writer_for(kind, method_comparison.COMPARISON_EXPORTS)
        return download(f"comparison.{kind}", write(compared.result, compared.floor_w))
