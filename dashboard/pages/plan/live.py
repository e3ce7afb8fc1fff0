"""The scenario's plan in the headline: at once, and again whenever a job improves it.

The store `plan-shown` describes the plan that the headline shows. The map, the limits and the
outlook follow that store, so none of them delays the total.
"""

import time
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import dash
import numpy as np
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import badge, button
from dashboard.components.follower import Follower
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.live import LivePlan, best_plan, live_plan
from dashboard.jobs.processes import kernels_ready
from dashboard.jobs.results import ResolvedScenario
from dashboard.jobs.services import Services
from dashboard.pages.plan import outlook, picks, summary
from dashboard.store import links
from dashboard.store.solve_settings import SolveSettings
from engine.optimise.analysis.explanation import Explanation, explain
from engine.optimise.analysis.sleep import Sleep, sleep_of
from engine.optimise.plan import Plan
from engine.optimise.problem import Problem

_FOLLOWER = Follower("refine")
# Prices take seconds in a larger network, so its first plans are shown without them.
_MOST_USERS_PRICED_EARLY = 300
# A comparison starts again only when one of these changes.
_SETTLED = ("query", "final", "no_plan")


class ShownPlan(NamedTuple):
    """The plan that `plan-shown` describes."""

    resolved: ResolvedScenario
    plan: Plan
    picked: SolveSettings | None
    """Of the compared plan that a click chose, if that is the one shown."""
    final: bool

    @classmethod
    def of(cls, services: Services, query: str, pick: Any) -> "ShownPlan":
        resolved = services.resolve(query)
        return cls.beside(services, resolved, pick, *best_plan(services.results, resolved))

    @classmethod
    def beside(
        cls, services: Services, resolved: ResolvedScenario, pick: Any, best: Plan, final: bool
    ) -> "ShownPlan":
        picked, plan = None, best
        if picks.holds(pick, resolved):
            solve_settings = SolveSettings.checked(*pick["solve_settings"])
            if known := services.results.known_plan(resolved, solve_settings):
                picked, plan = solve_settings, known
        plan = services.results.compared(resolved, [plan, best]).plans[0]
        return cls(resolved, plan, picked, final)

    def explanation(self) -> Explanation | None:
        problem = self.resolved.problem
        priced = self.final or problem.user_count <= _MOST_USERS_PRICED_EARLY
        return None if self.plan.links is None else _explain(problem, _Beams.of(self.plan), priced)

    def sleep(self) -> Sleep | None:
        problem, layout = self.resolved.problem, self.resolved.layout
        idles = layout.idles
        return None if self.plan.links is None else _sleep(problem, _Beams.of(self.plan), idles)


@dataclass(frozen=True)
class _Beams:
    """A plan as a cache's key. Plans of one problem with the same links and total are equal."""

    links: bytes
    total_power_w: float | None
    plan: Plan = field(compare=False)

    @classmethod
    def of(cls, plan: Plan) -> "_Beams":
        return cls(np.asarray(plan.links).tobytes(), plan.total_power_w, plan)


@lru_cache(maxsize=2)
def _explain(problem: Problem, beams: _Beams, priced: bool) -> Explanation:
    return explain(problem, beams.plan, priced=priced)


@lru_cache(maxsize=2)
def _sleep(problem: Problem, beams: _Beams, idles: tuple[bool, ...]) -> Sleep | None:
    return sleep_of(problem, beams.plan, idles)


def strip() -> html.Section:
    limits = button("Limits and loads", "quiet dropdown-toggle", **{"data-reveal": "limits-panel"})
    # Styles show it while the form has a value that the plan does not.
    stale = badge("Out of date", "fair", id="out-of-date")
    activity = [stale, html.Span(id="plan-activity"), html.Span(id="refine-status")]
    headline = html.Div(summary.blank_headline(), id="headline", tabIndex=-1)
    parts = [
        html.H1("Plan", className="visually-hidden"),
        html.Div([headline, html.Div(activity, id="activity", role="status")], className="totals"),
        html.Div([outlook.line(), limits], className="standing"),
        dcc.Store("plan-shown", data={}),
        *(dcc.Store(f"plan-{name}") for name in ("settled", "retry", "awaited", "news")),
        _FOLLOWER.layout(),
    ]
    return html.Section(parts, className="panel strip")


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    # A background callback sends nothing before its first poll, so this one is plain.
    @app.callback(
        Output("headline", "children"),
        Output("plan-activity", "children"),
        Output("plan-shown", "data"),
        Output("plan-settled", "data"),
        Output("plan-awaited", "data"),
        Input("plan-state", "data"),
        Input("plan-pick", "data"),
        Input("plan-retry", "data"),
        Input("plan-news", "data"),
        Input("compare-shown", "data"),
        State("plan-shown", "data"),
        State("plan-awaited", "data"),
        State("owner", "data"),
    )
    def show(
        state: Any,
        asked: Any,
        _retry: Any,
        _news: Any,
        compared: Any,
        before: Any,
        awaited: Any,
        owner: str,
    ) -> tuple[Any, ...]:
        if not kernels_ready.wait(1.0):
            return no_update, None, no_update, no_update, {"task": summary.COMPILING}
        query = state["query"]
        live = live_plan(dispatcher, query, owner, retry=ctx.triggered_id == "plan-retry")
        resolved = services.resolve(query)
        asked = asked if picks.holds(asked, resolved) else None
        pick = asked or picks.better_than(live, services, resolved, compared)
        shown = ShownPlan.beside(services, resolved, pick, live.plan, live.final)
        now = _described(state, pick, shown, live, before)
        now["method"] = picks.in_address(asked)
        previous_w = None if shown.picked else now["previous_w"]
        settled = {name: now[name] for name in _SETTLED}
        awaits, layout = _awaited(live), resolved.layout
        headline = summary.headline(layout, shown.plan, shown.sleep(), previous_w, live)
        return (
            [*headline, summary.warned(layout)],
            summary.activity(live, shown.picked, asked and asked["solve_settings"][0]),
            no_update if now == before else now,
            no_update if settled.items() <= before.items() else settled,
            awaits if awaits or awaited else no_update,
        )

    def look(awaited: dict[str, Any]) -> Look:
        """Ends at the job's next step, which `show` then puts on the page."""
        if not awaited:
            return Look(False, [None])
        if "job" in awaited:
            job = dispatcher.state(*awaited["job"])
            waits, text = job.working and job.done == awaited["done"], job.message
        else:
            waits, text = not kernels_ready.is_set(), ""
        status = [summary.busy(text or awaited["task"])]
        if waits:
            return Look(True, status)
        return Look(False, status, steps="ended", draw=lambda: {"plan-news.data": time.time()})

    _FOLLOWER.register(
        app,
        [Input("plan-awaited", "data")],
        start=lambda awaited: Ticket(awaited or {}),
        look=look,
        on_load=False,
    )


def _awaited(live: LivePlan) -> dict[str, Any] | None:
    if not live.job.working:
        return None
    return {"task": summary.task(live), "job": live.job_key, "done": live.job.done}


def _described(
    state: dict[str, Any], pick: Any, shown: ShownPlan, live: LivePlan, before: dict[str, Any]
) -> dict[str, Any]:
    """The content of `plan-shown`."""
    query, fingerprint = state["query"], shown.resolved.problem.fingerprint
    gesture = state.get("step", {}).get("gesture")
    same_step = gesture is not None and gesture == before.get("gesture")
    step_from_w = before.get("step_from_w" if same_step else "total_w")
    is_same = fingerprint == before.get("fingerprint")
    previous_w = before.get("previous_w") if is_same else step_from_w
    # A change in power means something only for the same users on the same data.
    layout = shown.resolved.layout
    users = [user.number for user in layout.users] if layout.is_slot else len(layout.users)
    service = [users, *links.imported_digests(query)]
    if state.get("fresh") or service != before.get("service"):
        previous_w = step_from_w = None
    return {
        "query": query,
        # A refused edit leaves the query as it was, and its table must be drawn again.
        "actions_done": state.get("done"),
        "fingerprint": fingerprint,
        "service": service,
        "pick": pick if shown.picked else None,
        "gesture": gesture,
        "step_from_w": step_from_w if gesture else None,
        "previous_w": previous_w,
        "total_w": live.plan.total_power_w,
        "final": live.final,
        "no_plan": live.final and live.plan.links is None,
        "diagnosed": live.diagnosis is not None,
        "working": live.job.working,
    }
