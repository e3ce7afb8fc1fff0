"""Compare methods in the background, and show each result as it ends."""

from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import (
    alert,
    badge,
    button,
    graph,
    labelled,
    number_input,
    progress_bar,
    sends,
)
from dashboard.components.methods import (
    backend_select,
    method_checklist,
)
from dashboard.components.poller import Poller
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.kinds import requested_solves
from dashboard.jobs.results import ResolvedScenario
from dashboard.jobs.services import Services
from dashboard.pages.plan.comparison_results import results
from dashboard.store.job_records import Job
from dashboard.store.solve_settings import MAX_TIME_LIMIT_S, SolveSettings
from engine.errors import InputError
from engine.methods.registry import METHODS
from engine.plan import Plan
from engine.reports.palette import method_label
from engine.solve import DEFAULT_TIME_LIMIT_S

_INVITATION = "See what the published methods would spend on this scenario, against the optimum."
_POLLER = Poller("compare-poller", pause_ms=250)
_OUTPUTS = {
    "poll": _POLLER.output,
    "shown": Output("compare-shown", "data"),
    "status": Output("compare-status", "children"),
    "idle": Output("compare-cancel", "hidden"),
    "empty": Output("compare-results", "hidden"),
    "table": Output("compare-table", "children"),
    "exports": Output("compare-exports", "children"),
    "power": Output("power-by-method", "figure"),
    "time": Output("time-by-method", "figure"),
    "convergence": Output("convergence", "figure"),
}


def layout() -> html.Section:
    limit = number_input("compare-limit", DEFAULT_TIME_LIMIT_S)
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
        button("Compare methods", "primary", **sends("compare-request")),
        html.Div(id="compare-status", role="status"),
        button("Cancel", id="compare-cancel", hidden=True),
        html.Div(id="compare-exports"),
        button("Options", "quiet dropdown-toggle", **{"data-reveal": "compare-options"}),
    ]
    charts = [graph("power-by-method", height_px=380), graph("time-by-method", height_px=380)]
    parts = [
        html.Div(charts, className="pair wide-first"),
        html.Div(id="compare-table"),
        html.H3("Convergence of the chosen method"),
        graph("convergence", height_px=200),
    ]
    return html.Section(
        [
            html.Div(controls, className="controls"),
            html.Div(options, id="compare-options", hidden=True),
            html.Div(parts, id="compare-results", hidden=True),
            *(dcc.Store(f"compare-{name}") for name in ("request", "answer", "shown")),
            _POLLER.layout(),
        ],
        id="compare",
        className="panel",
    )


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    _POLLER.register(app)

    @app.callback(
        Output("compare-answer", "data"),
        Input("compare-request", "data"),
        State("plan-state", "data"),
        State("owner", "data"),
        State("compare-methods", "value"),
        State("compare-backend", "value"),
        State("compare-limit", "value"),
        prevent_initial_call=True,
    )
    def start(
        request: Any, state: Any, owner: str, methods: list[str], backend: str, limit_s: Any
    ) -> dict[str, Any]:
        fingerprint = services.resolve(state["query"]).problem.fingerprint
        try:
            chosen = [SolveSettings.checked(m, backend, limit_s) for m in METHODS if m in methods]
            if not chosen:
                raise InputError("Choose at least one method under Options.")
            work = {"query": state["query"], "recipes": chosen}
            return {"job": dispatcher.submit("compare", owner, fingerprint, work).id}
        except InputError as error:
            return {**request, "refusal": str(error)}

    app.clientside_callback(
        ClientsideFunction("plan", "revealResults"),
        Input("compare-table", "children"),
        prevent_initial_call=True,
    )

    @app.callback(
        output=_OUTPUTS,
        inputs={
            "answer": Input("compare-answer", "data"),
            "_also": [
                _POLLER.tick,
                Input("compare-cancel", "n_clicks"),
                Input("plan-shown", "data"),
            ],
            "state": State("plan-state", "data"),
            "pick": State("plan-pick", "data"),
            "owner": State("owner", "data"),
            "shown": State("compare-shown", "data"),
        },
    )
    def show(answer: Any, _also: Any, state: Any, pick: Any, owner: str, shown: Any) -> Any:
        resolved, fired = services.resolve(state["query"]), ctx.triggered_prop_ids
        job = services.jobs.latest("compare", owner, resolved.problem.fingerprint)
        if job is None or "compare-cancel.n_clicks" in fired:
            # A comparison of a scenario that has since been edited would be of no use.
            services.jobs.cancel("compare", owner)
            job = job and services.jobs.get(job.id)
        refusal = answer.get("refusal") if answer and "compare-answer.data" in fired else None
        finished = finished_plans(services, resolved, job)
        reply = dict.fromkeys(_OUTPUTS, no_update)
        reply.update(
            status=alert(refusal) if refusal else _status(dispatcher, job, len(finished)),
            idle=not (job and job.active),
            poll=_POLLER.again(bool(job and job.active)),
        )
        edition = [resolved.problem.fingerprint, job and job.id, len(finished), pick]
        if edition != shown and (finished or shown):
            reply.update(shown=edition if finished else None, empty=not finished, exports=None)
            if finished:
                reply.update(
                    results(services, state["query"], finished, job.progress if job else None, pick)
                )
        return reply


def finished_plans(
    services: Services, resolved: ResolvedScenario, job: Job | None
) -> dict[SolveSettings, Plan]:
    if job is None:
        by_method = {
            solve_settings.method: solve_settings for solve_settings in sorted(resolved.saved_plans)
        }
        saved = [by_method[method] for method in METHODS if method in by_method]
        return (
            {solve_settings: resolved.saved_plans[solve_settings] for solve_settings in saved}
            if len(saved) > 1
            else {}
        )
    ended = [
        solve_settings
        for solve_settings in requested_solves(job)
        if solve_settings.method in job.progress
    ]
    known = {
        solve_settings: services.results.known_plan(resolved, solve_settings)
        for solve_settings in ended
    }
    return {solve_settings: plan for solve_settings, plan in known.items() if plan}


def _status(dispatcher: Dispatcher, job: Job | None, finished: int) -> Any:
    if job is None:
        return "These results were saved with the scenario." if finished else _INVITATION
    asked, done = requested_solves(job), len(job.progress)
    count = f"{done} of {len(asked)}"
    if job.active:
        running = f"running {method_label(asked[min(done, len(asked) - 1)].method)}"
        return [
            progress_bar(done, len(asked)),
            dispatcher.waiting_reason(job) or f"{count}, {running}",
        ]
    if job.status == "failed":
        retry = button("Retry", **sends("compare-request"))
        return [badge("Failed", "bad"), f"After {count}. {job.error}", retry]
    if finished < done:
        return "Some results have left the cache. Compare again to restore them."
    return f"Cancelled after {count}." if job.status == "cancelled" else f"Done: {count}."
