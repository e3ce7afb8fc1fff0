"""Compare the methods in the background: after each edit, or on request."""

from functools import partial
from typing import Any

import dash
from dash import Input, State, ctx, dcc, html

from dashboard.components.basics import (
    badge,
    button,
    card,
    graph,
    labelled,
    number_input,
    progress_bar,
    sends,
)
from dashboard.components.follower import Follower
from dashboard.components.methods import backend_select, method_checklist
from dashboard.figures.methods import split_height_px
from dashboard.jobs import comparisons
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.comparisons import Comparison
from dashboard.jobs.dispatch import Dispatcher, JobState
from dashboard.pages.plan import comparison_results
from dashboard.store.solve_settings import MAX_TIME_LIMIT_S, SolveSettings
from engine.common.errors import InputError
from engine.optimise.methods.registry import METHODS
from engine.optimise.solve import DEFAULT_TIME_LIMIT_S
from engine.reports.palette import method_label

_FOLLOWER = Follower("compare")


def layout() -> html.Section:
    methods = method_checklist("compare-methods", METHODS, with_help=True)
    backend = backend_select("compare-backend")
    limit = number_input("compare-limit", DEFAULT_TIME_LIMIT_S)
    for control in (methods, backend, limit):
        control.persistence, control.persistence_type = True, "session"
    options = [
        methods,
        html.Div(
            [
                labelled("Backend", backend, "The solver that finds the beamformers."),
                labelled(
                    "Time limit (s)", limit, f"For each method. At most {MAX_TIME_LIMIT_S:g} s."
                ),
            ]
        ),
        html.Small("The backend and the time limit apply when you press “Compare methods”."),
    ]
    tools = [
        button("Compare methods", "outline-primary", **sends("compare-request")),
        button("Options", "quiet dropdown-toggle", **{"data-reveal": "compare-options"}),
        button("Details", "quiet dropdown-toggle", id="compare-details-toggle"),
    ]
    results = [
        html.Div(
            [graph("power-by-method"), graph("time-by-method")],
            id="compare-charts",
            className="split-chart",
            style={"gridAutoRows": split_height_px(len(METHODS))},
        ),
        html.Small(id="compare-basis"),
    ]
    status = [html.Div(id="compare-status", role="status"), _FOLLOWER.cancel_button()]
    return card(
        "Methods compared",
        _FOLLOWER.layout(),
        html.Div(options, id="compare-options", hidden=True),
        html.Div(status, className="controls"),
        html.Div(results, id="compare-results", className="scrolls absent", tabIndex=0),
        dcc.Store("compare-request"),
        dcc.Store("compare-shown"),
        tools=tools,
        id="compare",
    )


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    def start(
        plan: Any, _request: Any, state: Any, owner: str, methods: Any, backend: str, limit_s: Any
    ) -> Ticket:
        if "compare-request.data" in ctx.triggered_prop_ids:
            query = state["query"]
            solves = [SolveSettings.checked(m, backend, limit_s) for m in METHODS if m in methods]
            if not solves:
                raise InputError("Choose at least one method under Options.")
            comparison = comparisons.start(dispatcher, query, owner, solves)
        else:
            query = plan["query"]
            comparison = comparisons.after_edit(dispatcher, query, owner, methods, _hindrance(plan))
        job = [owner, services.resolve(query).problem.fingerprint]
        return Ticket({"query": query, "job": job, "comparison": comparison}, cancels=owner)

    def look(subject: dict[str, Any]) -> Look:
        comparison = Comparison(*subject["comparison"])
        if comparison.note:
            job, done = JobState(), len(comparison.solves)
        else:
            owner, fingerprint = subject["job"]
            is_whole = partial(comparisons.is_known, services, subject["query"], comparison.solves)
            job = dispatcher.state("compare", owner, fingerprint, is_whole)
            # The last comparison stays until an automatic one can replace it whole.
            done = 0 if comparison.automatic and job.status != "done" else job.done
        finished = comparison.solves[:done]
        can_cancel = job.working and not comparison.automatic
        return Look(
            job.working,
            [comparison.note or _status(comparison, job), not can_cancel],
            steps=done,
            draw=lambda: comparison_results.drawn(
                services, subject["query"], finished, comparison.cached
            ),
        )

    _FOLLOWER.register(
        app,
        [
            Input("plan-settled", "data"),
            Input("compare-request", "data"),
            State("plan-state", "data"),
            State("owner", "data"),
            State("compare-methods", "value"),
            State("compare-backend", "value"),
            State("compare-limit", "value"),
        ],
        start,
        look,
        cancel=lambda owner: services.jobs.cancel("compare", owner),
        on_load=False,
    )


def _hindrance(plan: dict[str, Any]) -> str:
    """A comparison never competes with the plan."""
    if not plan["final"]:
        return "The methods are compared once the plan is final."
    return "There is no plan to compare the methods on." if plan["no_plan"] else ""


def _status(comparison: Comparison, job: JobState) -> Any:
    total = len(comparison.solves)
    count = f"{job.done} of {total}"
    if job.working:
        method = comparison.solves[min(job.done, total - 1)][0]
        running = f"{count}, running {method_label(method)}"
        return [progress_bar(job.done, total), job.message or running]
    if job.status == "failed":
        retry = button("Retry", **sends("compare-request"))
        return [badge("Failed", "bad"), f"After {count}. {job.message}", retry]
    return f"Cancelled after {count}." if job.status == "cancelled" else f"Done: {count}."
