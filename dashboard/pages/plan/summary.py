"""The headline of a plan, and the line that says what is going on behind it."""

from typing import Any

from dash import html

from dashboard.components.basics import badge, button, icon, sends, spinner
from dashboard.components.methods import method_name, verdict_badge
from dashboard.components.notices import for_page
from dashboard.jobs.live import LivePlan
from dashboard.store.solve_settings import SolveSettings
from engine.common.phrases import counted
from engine.optimise.analysis.diagnosis import SCANT_HEADROOM_DB, Diagnosis
from engine.optimise.analysis.sleep import Sleep
from engine.optimise.plan import Plan
from engine.optimise.power import POWER_PARTS, shown_parts
from engine.reports import wording
from engine.reports.wording import watts
from engine.scenario.layout import Layout

COMPILING = "Preparing the solver. The first start takes about a minute."


def blank_headline() -> list[Any]:
    return _metrics("…", dict.fromkeys([*shown_parts(()).values(), "Links"], "…"))


def headline(
    layout: Layout, plan: Plan, sleep: Sleep | None, previous_w: float | None, live: LivePlan
) -> list[Any]:
    title = "Total power"
    if layout.is_slot:
        title = f"One time slot, with {counted(len(layout.users), 'user')}"
    if plan.total_power_w is None or plan.links is None:
        if live.job.working and plan.status == "failed":
            return [*blank_headline(), badge("Planning", "plain")]
        why = badge("Proved: no plan exists", "bad") if plan.status == "infeasible" else None
        return [*_metrics(wording.verdict(plan), {"Links": "–"}, title=title), why]
    change = None
    if previous_w and abs(step_w := plan.total_power_w - previous_w) >= 0.05:
        change = html.Span(
            watts(step_w, signed=True),
            id="power-change",
            title=f"From the previous plan's {watts(previous_w)}",
            className="change up" if step_w > 0 else "change down",
        )
    texts = wording.part_texts(vars(plan))
    parts = {label: texts[part] for part, label in POWER_PARTS.items() if getattr(plan, part)}
    parts["Links"] = str(plan.links.sum())
    return [
        *_metrics(watts(plan.total_power_w), parts, change, title),
        *(_unlinked(layout, sleep) if sleep else ()),
        verdict_badge(plan),
        _scant_headroom(live.diagnosis),
    ]


def warned(layout: Layout) -> html.Span | None:
    """The warnings stand below the headline, but scroll away from under it."""
    if not (warnings := list(map(for_page, layout.warnings))):
        return None
    return badge(counted(len(warnings), "warning"), "fair", id="warned", title="\n".join(warnings))


def _scant_headroom(diagnosis: Diagnosis | None) -> html.Span | None:
    if diagnosis is None or diagnosis.sinr_headroom_db >= SCANT_HEADROOM_DB:
        return None
    return badge("Almost no headroom", "bad", title=wording.headroom(diagnosis))


def _unlinked(layout: Layout, sleep: Sleep) -> list[html.Div]:
    count, metrics = len(layout.rrhs), []
    if any(layout.idles):
        idle = [html.Small("Idle"), html.Strong(f"{sleep.idle} of {count}")]
        hint = "Awake with no link. Only a day's schedule puts an RRH to sleep"
        metrics.append(html.Div(idle, id="idle", className="metric", title=hint))
    if sleep.asleep or not metrics:
        metrics.append(_sleeping(count, sleep))
    return metrics


def _sleeping(rrh_count: int, sleep: Sleep) -> html.Div:
    saving = None
    if sleep.asleep and sleep.saving_w > 0.0:
        saving = html.Span(f"saves {watts(sleep.saving_w)}", className="change down")
    return html.Div(
        [html.Small("Asleep in this draw"), html.Strong(f"{sleep.asleep} of {rrh_count}"), saving],
        id="asleep",
        className="metric",
        title="The saving is against the best plan found with every RRH awake",
    )


def _metrics(
    total: str, others: dict[str, str], change: Any = None, title: str = "Total power"
) -> list[html.Div]:
    first = [html.Small(title), html.Strong(total, id="total-power"), change]
    return [html.Div(first, className="metric main")] + [
        html.Div([html.Small(name), html.Strong(value)], className="metric")
        for name, value in others.items()
    ]


def busy(text: str) -> list[Any]:
    return [spinner(), text]


def task(live: LivePlan) -> str:
    """What the job behind this plan is doing."""
    if not live.plan.bound_verified:
        return "Checking the imported plan's lower bound…"
    return "Working out the limits…" if live.final else "Improving the plan and its proof…"


def activity(live: LivePlan, picked: SolveSettings | None, asked: str | None) -> list[Any]:
    """What there is to say of the plan that is shown, apart from a job that is under way.

    asked: the method that a click or the address chose.
    """
    back = button("Back to the best plan", **sends("plan-pick"))
    if picked:
        return ["Showing", method_name(picked.method), back if asked else "from the comparison"]
    if asked:
        return [method_name(asked), "is shown once the methods are compared", back]
    if live.job.working:
        return []
    if live.job.message:
        retry = button("Retry", **sends("plan-retry"))
        return [icon("exclamation-triangle"), live.job.message, retry]
    return [f"Planned and checked in {wording.duration(live.plan.solve_time_s)}"]
