"""What limits the plan that is shown. It is folded away, but a limit that binds speaks up."""

from typing import Any

import dash
from dash import Input, Output, html

from dashboard.components.basics import card, icon
from dashboard.jobs.services import Services
from dashboard.pages.plan.live import ShownPlan
from dashboard.store.result_kinds import json_kind
from engine.common.phrases import counted, distinct_labels, unbroken
from engine.optimise.analysis.cap_cost import CapCost, cap_cost
from engine.optimise.analysis.diagnosis import Diagnosis
from engine.optimise.power import POWER_MODEL_LIMITS
from engine.reports import wording
from engine.reports.plan_tables import Row, rrh_rows
from engine.reports.wording import watts

_MOST_LOADS = 7
_FULL = 0.9999
_CAP_COST = json_kind("cap cost", CapCost)


def panel() -> html.Div:
    cards = [
        card("What limits this plan", html.Div(id="limits", className="limits")),
        card("RRH load against cap", html.Div(id="load", className="loads")),
    ]
    return html.Div(html.Div(cards, className="pair wide-first"), id="limits-panel", hidden=True)


def register(app: dash.Dash, services: Services) -> None:
    @app.callback(
        Output("limits", "children"),
        Output("load", "children"),
        Output("binding-limits", "children"),
        Output("no-plan", "children"),
        Input("plan-shown", "data"),
        prevent_initial_call=True,
    )
    def show(described: dict[str, Any]) -> tuple[Any, ...]:
        shown = ShownPlan.of(services, described["query"], described["pick"])
        scenario, layout, problem, _ = shown.resolved
        diagnosis = services.results.known_diagnosis(problem)
        pending = "Being worked out…" if described["working"] else "Not worked out."
        if (explanation := shown.explanation()) is None:
            if described["working"] and shown.plan.status == "failed" and diagnosis is None:
                return html.P("Looking for a first plan…"), None, None, None
            why = html.Div(_why_no_plan(shown, diagnosis, pending), className="limits")
            return why, None, None, card("Why this draw has no plan", why)

        cost = _cap_cost(services, shown)
        findings = {"Headroom": wording.headroom(diagnosis) if diagnosis else pending}
        if sleep := shown.sleep():
            findings["Idle" if all(layout.idles) else "Sleep"] = wording.sleep_in_words(
                layout, sleep
            )
        findings.update(wording.findings(scenario, layout, explanation, cost))
        terms = [
            part
            for title, text in findings.items()
            for part in (html.Dt(title), html.Dd(unbroken(text)))
        ]
        rrhs = rrh_rows(scenario, layout, shown.plan, explanation)
        binding = _full_fronthaul(rrhs)
        if explanation.binding_caps.any() or (cost and cost.cost_w):
            binding = f"{findings['Caps']} {binding}"
        return (
            [html.Dl(terms), html.Small(POWER_MODEL_LIMITS)],
            _loads(rrhs),
            [icon("exclamation-circle"), unbroken(binding)] if binding else None,
            None,
        )


def _cap_cost(services: Services, shown: ShownPlan) -> CapCost | None:
    """Of the best plan alone. Another method's plan would blame its own excess on the caps."""
    if shown.picked or not shown.final:
        return None
    problem = shown.resolved.problem
    cost = services.results.known(_CAP_COST, problem.fingerprint)
    if cost is None and (cost := cap_cost(problem, shown.plan)):
        services.results.put(_CAP_COST, problem.fingerprint, cost)
    return cost


def _full_fronthaul(rrhs: list[Row]) -> str:
    full = sum(row.get("fronthaul_load", 0.0) > _FULL for row in rrhs)
    return f"The fronthaul is full at {counted(full, 'RRH')}." if full else ""


def _why_no_plan(shown: ShownPlan, diagnosis: Diagnosis | None, pending: str) -> list[Any]:
    reason = html.P(shown.plan.reason)
    if shown.plan.status != "infeasible" and not (diagnosis and diagnosis.sinr_headroom_db < 0):
        return [reason]
    causes = wording.why_infeasible(shown.resolved.layout, diagnosis) if diagnosis else [pending]
    if shown.resolved.layout.is_slot:
        causes.append(
            "This is one time slot, and another seed gives another. The share above is of all."
        )
    return [reason, html.Ul([html.Li(unbroken(cause)) for cause in causes])]


def _loads(rrhs: list[Row]) -> Any:
    """Bars of radiated power against the cap, and of fronthaul against any capacity."""
    awake = [row for row in rrhs if row.get("state") == "awake"]
    if not awake:
        return None
    radiated = [
        (row, row["load"], f"{watts(row['transmit_power_w'])} of {watts(row['max_power_w'])}")
        for row in awake
    ]
    carried = [
        (
            row,
            row["fronthaul_load"],
            f"{row['fronthaul_mbps']:,.0f} of {row['fronthaul_capacity_mbps']:,.0f} Mbit/s",
        )
        for row in awake
        if "fronthaul_load" in row
    ]
    if not carried:
        return _bars(radiated, _MOST_LOADS)
    heading = html.H2("Fronthaul against capacity")
    return [*_bars(radiated, _MOST_LOADS - 1), heading, *_bars(carried, _MOST_LOADS - 1)]


def _bars(loaded: list[tuple[Row, float, str]], most_lines: int) -> list[Any]:
    """A bar for each RRH with its share and amounts, or for the most loaded of many."""
    shown = loaded
    if len(loaded) > most_lines:
        shown = sorted(loaded, key=lambda each: -each[1])[: most_lines - 1]
    bars: list[Any] = []
    labels = distinct_labels([row["name"] for row, *_ in shown], 16)
    for label, (row, share, amounts) in zip(labels, shown, strict=True):
        fill = html.Div(
            style={"width": f"{100.0 * min(share, 1.0):.1f}%"},
            className="full" if share > _FULL else "",
        )
        name = html.Span(label, title=row["name"])
        bars += [name, html.Div(fill), html.Span(amounts)]
    if rest := len(loaded) - len(shown):
        bars.append(
            html.Small(f"The RRHs table below has the other {rest}, which are less loaded.")
        )
    return bars
