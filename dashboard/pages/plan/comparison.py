"""Compare methods in the background, and show each result as it ends."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import (
    alert,
    badge,
    button,
    cells,
    graph,
    labelled,
    progress_bar,
    sends,
    table,
)
from dashboard.components.methods import (
    backend_select,
    method_checklist,
    method_name,
    verdict_badge,
)
from dashboard.figures.methods import convergence, power_by_method, time_by_method
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.kinds import recipes
from dashboard.jobs.results import Subject
from dashboard.jobs.services import Services
from dashboard.store.job_records import Job
from dashboard.store.recipes import MAX_TIME_LIMIT_S, Recipe
from engine.comparison import Standings, standings
from engine.errors import InputError
from engine.io import wording
from engine.io.palette import method_label
from engine.io.wording import watts
from engine.methods.registry import METHODS
from engine.plan import Plan
from engine.solve import DEFAULT_TIME_LIMIT_S

_HEADERS = (
    "Method",
    "Status",
    "Total",
    "Fronthaul",
    "RRH",
    "Links",
    "Excess",
    "Gap",
    "Time",
    "Solves",
)
_INVITATION = "See what the published methods would spend on this scenario, against the optimum."
_OUTPUTS = {
    "status": Output("compare-status", "children"),
    "idle": Output("compare-cancel", "hidden"),
    "empty": Output("compare-results", "hidden"),
    "table": Output("compare-table", "children"),
    "power": Output("power-by-method", "figure"),
    "time": Output("time-by-method", "figure"),
    "convergence": Output("convergence", "figure"),
}


def layout() -> html.Section:
    limit = dbc.Input(id="compare-limit", type="number", value=DEFAULT_TIME_LIMIT_S, size="sm")
    options = [
        method_checklist("compare-methods", METHODS, with_help=True),
        html.Div(
            [
                labelled("Backend", backend_select("compare-backend"), "Solves for given links."),
                labelled("Time limit (s)", limit, f"For each method, up to {MAX_TIME_LIMIT_S:g}."),
            ]
        ),
    ]
    controls = [
        button("Compare methods", "primary", **sends("compare-request", start=True)),
        html.Div(id="compare-status", role="status"),
        button("Cancel", id="compare-cancel", hidden=True),
        button("Options", "quiet dropdown-toggle", **{"data-reveal": "compare-options"}),
    ]
    charts = [graph("power-by-method", height_px=260), graph("time-by-method", height_px=260)]
    results = [
        html.Div(charts, className="pair"),
        html.Div(id="compare-table"),
        html.H3("Convergence of the chosen method"),
        graph("convergence", height_px=200),
    ]
    return html.Section(
        [
            html.Div(controls, className="controls"),
            html.Div(options, id="compare-options", hidden=True),
            html.Div(results, id="compare-results", hidden=True),
            *(dcc.Store(f"compare-{name}") for name in ("request", "progress", "ending", "news")),
        ],
        id="compare",
        className="panel",
    )


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    @app.callback(
        Output("compare-ending", "data"),
        Input("compare-request", "data"),
        State("plan-state", "data"),
        State("owner", "data"),
        State("compare-methods", "value"),
        State("compare-backend", "value"),
        State("compare-limit", "value"),
        background=True,
        progress=Output("compare-progress", "data"),
        interval=250,
        prevent_initial_call=True,
    )
    def compare(
        request: Any, state: Any, owner: str, methods: list[str], backend: str, limit_s: Any
    ) -> Job | None:
        """Start a comparison, or follow the one that is running."""
        fingerprint = services.subject(state["query"]).problem.fingerprint
        if not request.get("start"):
            return services.jobs.latest("compare", owner, fingerprint)
        chosen = [Recipe.checked(name, backend, limit_s) for name in METHODS if name in methods]
        if not chosen:
            raise InputError("Choose at least one method under Options.")
        work = {"query": state["query"], "recipes": chosen}
        return dispatcher.submit("compare", owner, fingerprint, work)

    # Dash holds back any callback that reads the output of a running one, so each has its own.
    for function, source in (
        ("relayNews", Input("compare-progress", "data")),
        ("relayNews", Input("compare-ending", "data")),
        ("keepFollowing", Input("compare-cancel", "hidden")),
        ("revealResults", Input("compare-table", "children")),
    ):
        app.clientside_callback(
            ClientsideFunction("plan", function), source, prevent_initial_call=True
        )

    @app.callback(
        output=_OUTPUTS,
        inputs=[
            Input("compare-news", "data"),
            Input("compare-cancel", "n_clicks"),
            Input("plan-shown", "data"),
            State("plan-state", "data"),
            State("plan-pick", "data"),
            State("owner", "data"),
            State("compare-results", "hidden"),
        ],
    )
    def show(
        news: Any, _cancel: Any, _shown: Any, state: Any, pick: Any, owner: str, empty: bool
    ) -> Any:
        subject = services.subject(state["query"])
        job = services.jobs.latest("compare", owner, subject.problem.fingerprint)
        if job is None or "compare-cancel.n_clicks" in ctx.triggered_prop_ids:
            # A comparison of a scenario that has since been edited would be of no use.
            services.jobs.cancel("compare", owner)
            job = job and services.jobs.get(job.id)
        refusal = news.get("refusal") if news and ctx.triggered_id == "compare-news" else None
        finished = finished_plans(services, subject, job)
        reply = dict.fromkeys(_OUTPUTS, no_update)
        reply.update(
            status=alert(refusal) if refusal else _status(dispatcher, job, len(finished)),
            idle=not (job and job.active),
            empty=no_update if empty == (not finished) else not finished,
        )
        if finished:
            reply.update(_results(subject, finished, job.progress if job else None, pick))
        return reply


def finished_plans(services: Services, subject: Subject, job: Job | None) -> dict[Recipe, Plan]:
    if job is None:
        by_method = {recipe.method: recipe for recipe in sorted(subject.saved_plans)}
        saved = [by_method[method] for method in METHODS if method in by_method]
        return {recipe: subject.saved_plans[recipe] for recipe in saved} if len(saved) > 1 else {}
    ended = [recipe for recipe in recipes(job) if recipe.method in job.progress]
    known = {recipe: services.results.known_plan(subject, recipe) for recipe in ended}
    return {recipe: plan for recipe, plan in known.items() if plan}


def _status(dispatcher: Dispatcher, job: Job | None, finished: int) -> Any:
    if job is None:
        return "These results were saved with the scenario." if finished else _INVITATION
    asked, done = recipes(job), len(job.progress)
    count = f"{done} of {len(asked)}"
    if job.active:
        running = f"running {method_label(asked[min(done, len(asked) - 1)].method)}"
        return [
            progress_bar(done, len(asked)),
            dispatcher.waiting_reason(job) or f"{count}, {running}",
        ]
    if job.status == "failed":
        retry = button("Retry", **sends("compare-request", start=True))
        return [badge("Failed", "bad"), f"After {count}. {job.error}", retry]
    if finished < done:
        return "Some results have left the cache. Compare again to restore them."
    return f"Cancelled after {count}." if job.status == "cancelled" else f"Done: {count}."


def _results(
    subject: Subject, finished: dict[Recipe, Plan], cached: dict[str, bool] | None, pick: Any
) -> dict[str, Any]:
    result, fingerprint = standings(finished.values()), subject.problem.fingerprint
    picked = pick and pick.get("fingerprint") == fingerprint and Recipe(*pick["recipe"])
    chosen = picked if picked in finished else next(iter(finished))
    rows = [
        html.Tr(
            cells(_row(result, plan, bool(cached and cached.get(plan.method)))),
            className="picks chosen" if recipe == chosen else "picks",
            **{"data-method": plan.method},
            **sends("plan-pick", fingerprint=fingerprint, recipe=recipe),
        )
        for recipe, plan in zip(finished, result.plans, strict=True)
    ]
    reference = "" if result.best_w is None else wording.reference(result)
    return {
        "table": [table(_HEADERS, rows, 2), html.Small(f"{reference} Pick a row to see its plan.")],
        "power": power_by_method(result),
        "time": time_by_method(result),
        "convergence": convergence(finished[chosen]),
    }


def _row(result: Standings, plan: Plan, cached: bool) -> list[Any]:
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
    excess = result.excess(plan)
    if excess is None or plan.links is None or plan.gap is None:
        return [name, status, html.Td(plan.reason, colSpan=6, className="reason"), *cost]
    return [
        name,
        status,
        *map(watts, (plan.total_power_w, plan.fronthaul_power_w, plan.rrh_power_w)),
        str(plan.links.sum()),
        f"{watts(excess[0], signed=True)} ({100.0 * excess[1]:.1f} %)" if excess[0] else "–",
        f"{100.0 * plan.gap:.1f} %",
        *cost,
    ]
