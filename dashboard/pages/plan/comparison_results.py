"""A comparison's table and charts, the plan of a picked row, and their downloads."""

import json
from typing import Any
from urllib.parse import urlencode

import dash
import flask
from dash import html

from dashboard.components.basics import badge, cells, download_menu, graph, sends, table
from dashboard.components.files import download
from dashboard.components.methods import method_name, verdict_badge
from dashboard.figures.methods import convergence, power_split, run_times
from dashboard.figures.network import fitted, network_map
from dashboard.jobs.results import ResolvedScenario
from dashboard.jobs.services import Services
from dashboard.store.solve_settings import SolveSettings
from engine.analysis.comparison import MethodComparison
from engine.analysis.explanation import explain
from engine.errors import InputError
from engine.methods.registry import METHODS
from engine.phrases import unbroken
from engine.plan import Plan, excess_percent
from engine.power import POWER_PARTS, PowerModel
from engine.reports import method_comparison, wording
from engine.reports.exports import writer_for
from engine.reports.plan_tables import rrh_rows, user_rows
from engine.reports.wording import watts

_HEADERS = (
    "Method",
    "Status",
    "Total",
    *POWER_PARTS.values(),
    "Links",
    "Excess",
    "Gap",
    "Time",
    "Solves",
)
_EXPORTS = {
    "csv": "Table (CSV)",
    "svg": "Charts (SVG)",
    "pdf": "Charts (PDF)",
    "png": "Charts (PNG)",
}
_LEGEND = "The gap is the most that any plan could save, as a share of this one."


def results(
    services: Services,
    query: str,
    finished: dict[SolveSettings, Plan],
    cached: dict[str, bool] | None,
    pick: Any,
) -> dict[str, Any]:
    resolved = services.resolve(query)
    result = services.results.compared(resolved, finished.values())
    fingerprint = resolved.problem.fingerprint
    picked = (
        pick and pick.get("fingerprint") == fingerprint and SolveSettings(*pick["solve_settings"])
    )
    chosen = picked if picked in finished else next(iter(finished))
    rows = [
        html.Tr(
            cells(_row(result, plan, bool(cached and cached.get(plan.method)))),
            className="picks chosen" if solve_settings == chosen else "picks",
            **{"data-method": plan.method},
            **sends("plan-pick", fingerprint=fingerprint, solve_settings=solve_settings),
        )
        for solve_settings, plan in zip(finished, result.plans, strict=True)
    ]
    if picked in finished and finished[chosen].links is not None:
        rows.insert(list(finished).index(chosen) + 1, _picked_row(resolved, finished[chosen]))
    arguments = urlencode({"scenario": query, "solves": json.dumps(list(finished))})
    paths = {label: f"/downloads/comparison.{kind}?{arguments}" for kind, label in _EXPORTS.items()}
    floor_w = PowerModel.of(resolved.problem).sleep_floor_w
    reference = "" if result.best_w is None else wording.reference(result, floor_w)
    return {
        "table": [
            table(_HEADERS, rows, 2),
            html.Small(unbroken(f"{reference} {_LEGEND} Pick a row to see its plan.")),
        ],
        "exports": download_menu(paths, "Download"),
        "power": power_split(method_comparison.split_chart(result, floor_w)),
        "time": run_times(method_comparison.split_chart(result, floor_w)),
        "convergence": convergence(finished[chosen]),
    }


def _row(result: MethodComparison, plan: Plan, cached: bool) -> list[Any]:
    name = html.Button(method_name(plan.method), className="bare")
    known_excess = result.proved and plan.status == "feasible"
    standing = badge("Feasible", "fair") if known_excess else verdict_badge(plan)
    status = [standing, badge("timed out", "plain") if plan.timed_out else None]
    mark = (
        badge("cached", "plain", title="From the cache, with its first run time")
        if cached
        else None
    )
    cost = [[mark, wording.duration(plan.solve_time_s)], f"{plan.convex_solves:,}"]
    if plan.total_power_w is None or plan.links is None or plan.gap is None:
        return [
            name,
            status,
            html.Td(plan.reason, colSpan=len(_HEADERS) - 4, className="reason"),
            *cost,
        ]
    return [
        name,
        status,
        *wording.powers(plan),
        str(plan.links.sum()),
        _with_share(*result.excess(plan) or (0.0, 0.0), signed=True),
        _with_share(plan.gap * plan.total_power_w * (plan.status != "optimal"), plan.gap),
        *cost,
    ]


def _with_share(power_w: float, share: float, *, signed: bool = False) -> Any:
    if not power_w:
        return "–"
    return [watts(power_w, signed=signed), html.Small(excess_percent(share), className="below")]


def _picked_row(resolved: ResolvedScenario, plan: Plan) -> html.Tr:
    placed = resolved.scenario, resolved.layout, plan, explain(resolved.problem, plan)
    drawn = fitted(network_map(resolved.layout, plan, rrh_rows(*placed), user_rows(*placed)))
    return html.Tr(html.Td(graph("picked-map", drawn, 300), colSpan=len(_HEADERS)), "picked-plan")


def register(app: dash.Dash, services: Services) -> None:
    @app.server.get("/downloads/comparison.<kind>")
    def download_comparison(kind: str) -> flask.Response:
        resolved = services.resolve(flask.request.args.get("scenario", ""))
        try:
            asked = json.loads(flask.request.args.get("solves", ""))[: len(METHODS)]
            plans = [
                services.results.known_plan(resolved, SolveSettings.checked(*it)) for it in asked
            ]
        except (KeyError, TypeError, ValueError):
            raise InputError("The link names no comparison.") from None
        if not plans or not all(plans):
            raise InputError("Some results have left the cache. Compare the methods again.")
        result = services.results.compared(resolved, filter(None, plans))
        write = writer_for(kind, method_comparison.COMPARISON_EXPORTS)
        floor_w = PowerModel.of(resolved.problem).sleep_floor_w
        return download(f"comparison.{kind}", write(result, floor_w))
