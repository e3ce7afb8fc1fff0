"""Show the scenario's plan: at once, and again whenever the background work improves it."""

from functools import lru_cache
from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import alert, card, graph, icon
from dashboard.components.coverage import Choice, CoverageSwitch, covered
from dashboard.components.poller import Poller
from dashboard.figures.geography import with_base_map
from dashboard.figures.network import network_map
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.live import LivePlan, live_plan
from dashboard.jobs.processes import kernels_ready
from dashboard.jobs.results import ResolvedScenario
from dashboard.jobs.services import Services
from dashboard.pages.plan import downloads, outlook, summary, tables
from dashboard.store import links
from dashboard.store.solve_settings import SolveSettings
from engine.analysis.explanation import Explanation, explain
from engine.analysis.sleep import Sleep, sleep_of
from engine.io.archive import pack, unpack_plan
from engine.maps.coverage import LAYERS
from engine.phrases import unbroken
from engine.plan import Plan
from engine.problem import Problem
from engine.reports.plan_tables import rrh_rows, user_rows
from engine.scenario.notes import WarningNote

_POLLER = Poller("plan-poller", pause_ms=400)
_COVERAGE = CoverageSwitch("coverage", tuple(LAYERS), awake_only=False)
# Prices take seconds in a larger network, so its first plans are shown without them.
_MOST_USERS_PRICED_EARLY = 300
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
_OUTPUTS = {
    "coverage": Output("coverage-note", "children"),
    "isotropic": Output("sector-tools", "hidden"),
    "headline": Output("headline", "children"),
    "activity": Output("activity", "children"),
    "drawing": Output("plan-drawing", "data"),
    "off_earth": Output("base-map-choice", "hidden"),
    "load": Output("load", "children"),
    "limits": Output("limits", "children"),
    "notes": Output("layout-notes", "children"),
    "warnings": Output("layout-warnings", "children"),
    "exports": Output("exports", "children"),
    "shown": Output("plan-shown", "data"),
    "poll": _POLLER.output,
}


def _tool(tool: str, symbol: str, text: str, hint: str) -> html.Button:
    return html.Button(
        [icon(symbol), text],
        title=hint,
        className="btn btn-sm btn-quiet",
        **{"data-tool": tool, "aria-pressed": str(tool == "move").lower()},
    )


def layout() -> list[Any]:
    for_sectors = html.Span([_tool(*each) for each in _SECTOR_TOOLS], "sector-tools", hidden=True)
    tools = [*(_tool(*each) for each in _TOOLS), for_sectors]
    base_map = html.Div(
        dbc.Switch(id="base-map", label="Base map", value=False),
        id="base-map-choice",
        title="Loads map tiles from another server, which then sees where you are looking",
        hidden=True,
    )
    zoom = [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]]
    network = card(
        "Network",
        html.Div(graph("map", modeBarButtons=zoom), className="map-frame"),
        html.Div([_COVERAGE.layout(), base_map], className="under"),
        html.Small(id="coverage-note", className="coverage-note"),
        summary.map_key(),
        tools=html.Div(tools, role="group", **{"aria-label": "Map tools"}),
        kind="network",
    )
    reasons = [
        html.Div(id="remedies"),
        card("RRH load against cap", html.Div(id="load", className="loads")),
        card("What limits this plan", html.Div(id="limits", className="limits"), kind="grows"),
    ]
    strip = [
        html.H1("Plan", className="visually-hidden"),
        html.Div(summary.blank_headline(), id="headline", tabIndex=-1),
        html.Div([outlook.line(), html.Div(id="activity", role="status")], className="standing"),
    ]
    return [
        html.Section(strip, className="panel strip"),
        html.Div(id="layout-warnings"),
        outlook.panel(),
        html.Div([network, html.Div(reasons, className="reasons")], className="overview"),
        html.Div(id="layout-notes"),
        dcc.Store("plan-shown", data={}),
        dcc.Store("plan-drawing"),
        dcc.Store("plan-pick"),
        dcc.Store("plan-retry"),
        _POLLER.layout(),
    ]


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    _POLLER.register(app)
    services = dispatcher.services
    # The map and the tables take longest to draw, so the page paints the total before them.
    app.clientside_callback(
        ClientsideFunction("plan", "draw"), Input("plan-drawing", "data"), prevent_initial_call=True
    )

    @app.callback(
        output=_OUTPUTS,
        inputs=[
            Input("plan-state", "data"),
            Input("plan-pick", "data"),
            Input("plan-retry", "data"),
            Input("base-map", "value"),
            _COVERAGE.inputs,
            _POLLER.tick,
            State("plan-shown", "data"),
            State("owner", "data"),
        ],
    )
    def show(
        state: dict[str, Any],
        pick: Any,
        _retry: Any,
        base_map: bool,
        coverage: list[Any],
        _tick: Any,
        shown: dict[str, Any],
        owner: str,
    ) -> dict[str, Any]:
        reply = dict.fromkeys(_OUTPUTS, no_update)
        if not kernels_ready.wait(1.0):
            return {**reply, "activity": summary.compiling(), "poll": _POLLER.again(True)}
        query = state["query"]
        resolved = services.resolve(query)
        live = live_plan(dispatcher, query, owner, retry=ctx.triggered_id == "plan-retry")
        solve_settings, plan = picked(services, resolved, pick) or (None, live.plan)
        plan = services.results.compared(resolved, [plan, live.plan]).plans[0]
        reply.update(
            activity=summary.activity(live, solve_settings), poll=_POLLER.again(live.job.working)
        )
        edition = [
            state,
            base_map,
            list(coverage),
            pick,
            plan.method,
            plan.solve_time_s,
            plan.reason,
            plan.bound_verified,
            live.final,
            live.diagnosis is not None,
            live.job.working,
        ]
        if edition != shown.get("edition"):
            fingerprint = resolved.problem.fingerprint
            same = fingerprint == shown.get("fingerprint")
            previous_w = shown.get("previous_w" if same else "total_w")
            # A change in power means something only for the same users on the same data.
            service = [len(resolved.layout.users), *links.imported_digests(query)]
            if state.get("fresh") or service != shown.get("service"):
                previous_w = None
            reply.update(
                _view(services, query, plan, live, None if solve_settings else previous_w),
                exports=downloads.items(query, solve_settings, plan, resolved.layout.on_earth),
                off_earth=not resolved.layout.on_earth,
                shown={
                    "edition": edition,
                    "fingerprint": fingerprint,
                    "service": service,
                    "previous_w": previous_w,
                    "total_w": live.plan.total_power_w,
                    "no_plan": live.final and live.plan.links is None,
                    "query": query,
                },
            )
            asleep = resolved.layout.asleep(plan.links) if plan.links is not None else ()
            drawing = reply["drawing"]
            drawing["map"], reply["coverage"] = covered(
                drawing["map"],
                Choice.of(*coverage),
                query,
                resolved.scenario,
                asleep,
                (resolved.problem, plan),
            )
            if base_map and resolved.layout.frame and resolved.layout.on_earth:
                drawing["map"] = with_base_map(
                    drawing["map"],
                    resolved.layout.frame,
                    services.settings.tile_url,
                    services.settings.tile_attribution,
                )
        return reply


def picked(
    services: Services, resolved: ResolvedScenario, pick: Any
) -> tuple[SolveSettings, Plan] | None:
    """The compared plan that a click chose, while the problem is still the one compared."""
    if not pick or pick.get("fingerprint") != resolved.problem.fingerprint:
        return None
    solve_settings = SolveSettings.checked(*pick["solve_settings"])
    plan = services.results.known_plan(resolved, solve_settings)
    return (solve_settings, plan) if plan else None


def _view(
    services: Services, query: str, plan: Plan, live: LivePlan, previous_w: float | None
) -> dict[str, Any]:
    resolved = services.resolve(query)
    scenario, placed = resolved.scenario, resolved.layout
    priced = live.final or resolved.problem.user_count <= _MOST_USERS_PRICED_EARLY
    explanation, sleep = _explained(resolved.problem, pack(plan), priced)
    rrhs = rrh_rows(scenario, placed, plan, explanation)
    users = user_rows(scenario, placed, plan, explanation)
    admitted = live.diagnosis.admitted_users if live.diagnosis else None
    rows = {"users": tables.rounded(users), "rrhs": tables.rounded(rrhs)}
    rows["rrhs-antennas"] = rows["rrhs"] if placed.has_sectors else []
    return {
        "headline": summary.headline(plan, sleep, previous_w, live),
        "drawing": {"map": network_map(placed, plan, rrhs, users, admitted), "rows": rows},
        "load": summary.loads(rrhs),
        "limits": summary.limits(services, query, plan, live, explanation, sleep),
        "notes": [
            html.Span(unbroken(f"{note} "))
            for note in placed.notes
            if not isinstance(note, WarningNote)
        ],
        "warnings": [alert(note) for note in placed.notes if isinstance(note, WarningNote)],
        "isotropic": not placed.has_sectors,
    }


@lru_cache(maxsize=2)
def _explained(
    problem: Problem, packed_plan: bytes, priced: bool
) -> tuple[Explanation | None, Sleep | None]:
    plan = unpack_plan(packed_plan)
    if plan.links is None:
        return None, None
    return explain(problem, plan, priced=priced), sleep_of(problem, plan)
