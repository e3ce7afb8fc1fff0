"""A plan in numbers and words: the headline, the loads, and what limits it."""

from typing import Any

from dash import html

from dashboard.components.basics import badge, button, icon, sends, spinner
from dashboard.components.methods import method_name, verdict_badge
from dashboard.jobs.live import LivePlan
from dashboard.jobs.services import Services
from dashboard.store.solve_settings import SolveSettings
from engine.analysis.diagnosis import SCANT_HEADROOM_DB, Diagnosis
from engine.analysis.explanation import Explanation
from engine.analysis.sleep import Sleep
from engine.phrases import shortened, unbroken
from engine.plan import Plan
from engine.power import POWER_MODEL_LIMITS, POWER_PARTS
from engine.reports import wording
from engine.reports.plan_tables import Row
from engine.reports.wording import watts

_MOST_LOADS = 5


def blank_headline() -> list[Any]:
    return _blank_metrics("…", "…")


def headline(
    plan: Plan, sleep: Sleep | None, previous_w: float | None, live: LivePlan
) -> list[Any]:
    if plan.total_power_w is None or plan.links is None:
        if live.job.working and plan.status == "failed":
            return [*blank_headline(), badge("Planning", "plain")]
        why = badge("Proved: no plan exists", "bad") if plan.status == "infeasible" else None
        return [*_blank_metrics(wording.verdict(plan), "–"), why]
    change = None
    if previous_w and abs(step_w := plan.total_power_w - previous_w) >= 0.05:
        change = html.Span(
            watts(step_w, signed=True),
            id="power-change",
            title=f"From the previous plan's {watts(previous_w)}",
            className="change up" if step_w > 0 else "change down",
        )
    return [
        *_metrics(*wording.powers(plan), str(plan.links.sum()), change=change),
        _sleeping(plan.links.shape[1], sleep) if sleep else None,
        verdict_badge(plan),
        _scant_headroom(live.diagnosis),
    ]


def _scant_headroom(diagnosis: Diagnosis | None) -> html.Span | None:
    if diagnosis is None or diagnosis.sinr_headroom_db >= SCANT_HEADROOM_DB:
        return None
    return badge("Almost no headroom", "bad", title=wording.headroom(diagnosis))


def _sleeping(rrh_count: int, sleep: Sleep) -> html.Div:
    saving = None
    if sleep.asleep and sleep.saving_w > 0.0:
        saving = html.Span(f"saves {watts(sleep.saving_w)}", className="change down")
    return html.Div(
        [html.Small("Asleep"), html.Strong(f"{sleep.asleep} of {rrh_count}"), saving],
        id="asleep",
        className="metric",
        title="The saving is against the best plan found with every RRH awake",
    )


def _blank_metrics(total: str, mark: str) -> list[html.Div]:
    return _metrics(total, *(mark for _ in POWER_PARTS), mark)


def _metrics(total: str, *others: str, change: Any = None) -> list[html.Div]:
    first = [html.Small("Total power"), html.Strong(total, id="total-power"), change]
    return [html.Div(first, className="metric main")] + [
        html.Div([html.Small(name), html.Strong(value)], className="metric")
        for name, value in zip((*POWER_PARTS.values(), "Links"), others, strict=True)
    ]


def _busy(text: str) -> list[Any]:
    return [spinner(), text]


def compiling() -> list[Any]:
    return _busy("Preparing the solver. The first start takes about a minute.")


def activity(live: LivePlan, picked: SolveSettings | None) -> list[Any]:
    """What is going on behind the plan that is shown."""
    if picked:
        back = button("Back to the best plan", **sends("plan-pick"))
        return ["Showing", method_name(picked.method), back]
    if live.job.working and not live.plan.bound_verified:
        return _busy(live.job.message or "Checking the bound that came in the bundle…")
    if live.job.working:
        task = "Working out the limits" if live.final else "Improving the plan and its proof"
        return _busy(live.job.message or f"{task}…")
    if live.job.message:
        return [
            icon("exclamation-triangle"),
            live.job.message,
            button("Retry", **sends("plan-retry")),
        ]
    return [f"Planned and audited in {wording.duration(live.plan.solve_time_s)}"]


def map_key() -> html.Div:
    items = (
        ("key-user", "User"),
        ("key-unserved", "Unserved"),
        ("key-rrh", "RRH"),
        ("key-rrh key-asleep", "Asleep"),
        ("key-load", "Load, up to the cap"),
        ("key-link", "Beam power"),
    )
    return html.Div(
        [html.Span([html.I(className=mark), text]) for mark, text in items], className="key"
    )


def loads(rrhs: list[Row]) -> Any:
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
    for row, share, amounts in shown:
        fill = html.Div(
            style={"width": f"{100.0 * min(share, 1.0):.1f}%"},
            className="full" if share > 0.9999 else "",
        )
        name = html.Span(shortened(row["name"], 16), title=row["name"])
        bars += [name, html.Div(fill), html.Span(amounts)]
    if rest := len(loaded) - len(shown):
        bars.append(html.Small(f"The other {rest} carry no more; the RRHs table has them all."))
    return bars


def limits(
    services: Services,
    query: str,
    plan: Plan,
    live: LivePlan,
    explanation: Explanation | None,
    sleep: Sleep | None,
) -> Any:
    resolved = services.resolve(query)
    pending = "Being worked out…" if live.job.working else "Not worked out."
    if explanation:
        findings = wording.findings(resolved.scenario, resolved.layout, explanation)
        if sleep:
            findings = {"Sleep": wording.sleep_in_words(resolved.layout, sleep), **findings}
        headroom = wording.headroom(live.diagnosis) if live.diagnosis else pending
        terms = [
            part
            for title, text in {"Headroom": headroom, **findings}.items()
            for part in (html.Dt(title), html.Dd(unbroken(text)))
        ]
        return [html.Dl(terms), html.Small(POWER_MODEL_LIMITS)]
    if plan.status != "infeasible" and not (live.diagnosis and live.diagnosis.sinr_headroom_db < 0):
        return html.P("Looking for a first plan…" if live.job.working else plan.reason)
    causes = (
        wording.why_infeasible(resolved.layout, live.diagnosis) if live.diagnosis else [pending]
    )
    return [html.P(plan.reason), html.Ul([html.Li(unbroken(cause)) for cause in causes])]
