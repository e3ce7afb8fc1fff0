"""Numbers and findings in words, shared by the command line and the page."""

import math
from typing import Protocol

import numpy as np

from engine.analysis.cap_cost import CapCost
from engine.analysis.comparison import MethodComparison
from engine.analysis.diagnosis import SCANT_HEADROOM_DB, Diagnosis
from engine.analysis.explanation import Explanation
from engine.analysis.intervals import Interval
from engine.analysis.sleep import Sleep
from engine.phrases import counted, listed
from engine.plan import Plan, excess_percent
from engine.power import POWER_PARTS
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario

_WIDE_GAP = 0.25


def watts(power_w: float | None, *, signed: bool = False) -> str:
    """One decimal, as in "151.6 W". Powers too small for that go to mW or µW."""
    if power_w is None or not math.isfinite(power_w):
        return "–"
    scale, unit = next(
        ((s, u) for s, u in ((1.0, "W"), (1e3, "mW"), (1e6, "µW")) if abs(power_w) * s >= 0.095),
        (0.0, "W"),
    )
    sign = "−" if power_w * scale < 0 else "+" if signed and scale else ""
    return f"{sign}{abs(power_w) * scale:.1f} {unit}"


def decibels(value_db: float | None) -> str:
    known = value_db is not None and math.isfinite(value_db)
    return f"{value_db:.1f} dB".replace("-", "−") if known else "–"


def powers(plan: Plan) -> list[str]:
    """The plan's total, and then each of `POWER_PARTS`."""
    return [watts(getattr(plan, name)) for name in ("total_power_w", *POWER_PARTS)]


def parts_in_words(result: object) -> str:
    """Each of `POWER_PARTS` of a plan or an hour, as in "fronthaul 41.1 W, amplifiers 3.0 W"."""
    return ", ".join(
        f"{label.lower()} {watts(getattr(result, part))}" for part, label in POWER_PARTS.items()
    )


def duration(seconds: float) -> str:
    if seconds < 1.0:
        return f"{1e3 * seconds:.1f} ms" if seconds < 0.01 else f"{1e3 * seconds:.0f} ms"
    if seconds < 120.0:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200.0 else f"{seconds / 3600:.1f} h"


def network_size(scenario: Scenario) -> str:
    demand = counted(scenario.user_count, "user")
    if scenario.busy_load is not None:
        demand = f"a busy load of {scenario.busy_load:g}"
    elif scenario.traffic_mbps is not None:
        demand = f"{scenario.traffic_mbps:g} Mbit/s an RRH"
    elif scenario.has_traffic:
        demand = "each RRH's own traffic"
    return (
        f"{demand}, {counted(scenario.rrh_count, 'RRH')} of "
        f"{counted(scenario.antennas_per_rrh, 'antenna')}"
    )


def time_slot(layout: Layout) -> str:
    """What a plan under traffic is."""
    return (
        f"This plan is one time slot at the peak, with {counted(len(layout.users), 'user')}. "
        "Other slots have other users, and use more or less."
    )


class Standing(Protocol):
    """What a verdict reads of a plan. A list of saved scenarios keeps only this much."""

    @property
    def method(self) -> str: ...
    @property
    def status(self) -> str: ...
    @property
    def total_power_w(self) -> float | None: ...
    @property
    def static_power_w(self) -> float | None: ...
    @property
    def lower_bound_w(self) -> float | None: ...
    @property
    def gap(self) -> float | None: ...
    @property
    def bound_verified(self) -> bool: ...


def verdict(plan: Standing) -> str:
    """The plan's standing, in a few words."""
    text = {"optimal": "Proved optimal", "infeasible": "Infeasible"}.get(plan.status, "No plan")
    if plan.status == "feasible" and plan.gap is not None and plan.total_power_w:
        if plan.gap >= _WIDE_GAP:
            found = "Best plan found" if plan.method in ("optimal", "search") else "Feasible"
            text = f"{found}; bound {watts(plan.lower_bound_w)}"
        elif plan.static_power_w:
            # A share of a total that is mostly sleep power would flatter the plan.
            text = f"At most {watts(plan.gap * plan.total_power_w)} above the optimum"
        else:
            text = f"At most {excess_percent(plan.gap / (1.0 - plan.gap))} above the optimum"
    if plan.bound_verified or plan.status == "failed":
        return text
    return f"{text.replace('Proved optimal', 'Optimal')} (unverified)"


def reference(result: MethodComparison, floor_w: float) -> str:
    """Where the optimum lies, and what a comparison's excess is measured against."""
    if result.proved:
        sentences = [f"Excess is over the optimum of {watts(result.best_w)}, which is proved."]
    else:
        sentences = [
            "Excess is over the best plan here. The optimum lies between "
            f"{watts(result.lower_bound_w)} and {watts(result.best_w)}."
        ]
        if not all(plan.bound_verified for plan in result.plans):
            sentences.append("The bound came in a bundle, and is unverified.")
    if floor_w:
        sentences.append(
            f"Every total includes the {watts(floor_w)} that the RRHs draw with no link."
        )
    return " ".join(sentences)


def excess(result: MethodComparison, plan: Plan) -> str:
    watts_over, share = result.excess(plan) or (0.0, 0.0)
    return f"{watts(watts_over, signed=True)} ({excess_percent(share)})" if watts_over else "–"


def rrh_draw(scenario: Scenario) -> str:
    """What one RRH with the scenario's common figures draws."""
    antennas, amplifier_w = (
        scenario.antennas_per_rrh,
        scenario.amplifier_factor * scenario.max_power_w,
    )
    active_w = antennas * scenario.active_w_per_antenna
    if (idle_w := scenario.idle_w_per_antenna) is not None:
        return (
            f"One RRH of {counted(antennas, 'antenna')} draws {antennas * idle_w:,.5g} W idle, and "
            f"{active_w:,.5g} W with a link, rising to {active_w + amplifier_w:,.5g} W at its cap. "
            f"A schedule can put it to sleep on {antennas * scenario.sleep_w_per_antenna:,.5g} W."
        )
    return (
        f"One RRH of {counted(antennas, 'antenna')} draws {active_w:,.5g} W awake, rising to "
        f"{active_w + amplifier_w:,.5g} W at its cap, and "
        f"{antennas * scenario.sleep_w_per_antenna:,.5g} W asleep."
    )


def why_infeasible(layout: Layout, diagnosis: Diagnosis) -> list[str]:
    """How far the scenario's own draw is from feasible, by each measure."""
    headroom_db, factor = diagnosis.sinr_headroom_db, diagnosis.power_cap_factor
    refused = [
        user.name
        for user, kept in zip(layout.users, diagnosis.admitted_users, strict=True)
        if not kept
    ]
    served = len(layout.users) - len(refused)
    if headroom_db == -math.inf:
        unreachable = "No RRH reaches some user, so no"
        targets, caps = f"{unreachable} target is low enough.", f"{unreachable} cap will do."
    else:
        targets = f"The targets are {abs(headroom_db):.2f} dB too high."
        caps = f"The caps are {factor:,.4g} times too low."
        if factor == math.inf:
            caps = "No cap will do: interference and CSI error grow with the power."
    causes = []
    if diagnosis.fronthaul_factor == math.inf:
        causes = ["More fronthaul alone will not do."]
    elif diagnosis.fronthaul_factor > 1.0:
        more = math.ceil(100.0 * diagnosis.fronthaul_factor) / 100.0
        causes = [f"Fronthaul is the limit: {more:,g} times the capacity would do."]
        if factor == math.inf:
            caps = "No cap will do on this fronthaul."
    users = "No user can be served, even alone."
    if served and refused:
        users = f"{counted(served, 'user')} can be served together, without {listed(refused)}."
    return [*causes, targets, caps, users]


def headroom(diagnosis: Diagnosis) -> str:
    """Of a problem that has a plan, whose links may be better than those that were tried."""
    targets = f"the targets could rise by {max(diagnosis.sinr_headroom_db, 0.0):.2f} dB"
    caps = f"the caps fall to {100.0 * min(diagnosis.power_cap_factor, 1.0):.3g} %"
    warning = ""
    if diagnosis.sinr_headroom_db < SCANT_HEADROOM_DB:
        warning = "This plan has almost no headroom, and at the edge power climbs steeply. "
    if not diagnosis.fronthaul_factor:
        basis = "At most" if diagnosis.every_link else "On each user's strongest RRHs"
        return f"{warning}{basis}, {targets}, or {caps}."
    fronthaul = f"the fronthaul's capacity to {100.0 * diagnosis.fronthaul_factor:.3g} %"
    return f"{warning}On the best links found, {targets}, {caps}, or {fronthaul}."


def sleep_in_words(layout: Layout, sleep: Sleep) -> str:
    floor = f"No plan avoids the sleep floor of {watts(sleep.floor_w)}."
    if any(layout.idles):
        floor = (
            f"{sleep.idle} of {counted(len(layout.rrhs), 'RRH')} idle, awake with no link. No plan "
            f"avoids the floor of {watts(sleep.floor_w)}; only a day's schedule saves by sleep."
        )
        if not sleep.asleep:
            return floor
    if not sleep.asleep:
        return f"No RRH sleeps. {floor}"
    effect = "saves" if sleep.saving_w >= 0.0 else "still costs"
    return (
        f"{sleep.asleep} of {counted(len(layout.rrhs), 'RRH')} asleep {effect} "
        f"{watts(abs(sleep.saving_w))} against the best plan found with all awake. That is for "
        f"this draw alone: other draws need other RRHs. {floor}"
    )


def _caps(layout: Layout, explanation: Explanation, cost: CapCost | None) -> str:
    binding = [
        rrh.name if np.isnan(price) else f"{rrh.name} (a watt more saves {watts(price)})"
        for rrh, binds, price in zip(
            layout.rrhs, explanation.binding_caps, explanation.cap_price_w_per_w, strict=True
        )
        if binds
    ]
    at_cap = f"At the cap: {listed(binding, 3)}." if binding else ""
    if cost and cost.cost_w:
        return (
            f"The caps cost {watts(cost.cost_w)}: that much is saved if an RRH may radiate "
            f"{watts(cost.needed_cap_w)}. {at_cap or 'This plan stays below them on other links.'}"
        )
    if cost:
        return at_cap or "No RRH is at its cap, and higher caps gave no better plan."
    return at_cap or "No RRH is at its cap on these links. Higher caps may allow cheaper links."


def findings(
    scenario: Scenario, layout: Layout, explanation: Explanation, cost: CapCost | None = None
) -> dict[str, str]:
    """What limits a plan, under short headings."""
    prices = explanation.target_price_w_per_db
    costly = [
        f"{layout.users[user].name} ({watts(prices[user])})" for user in np.argsort(-prices)[:3]
    ]
    energy = explanation.energy_kwh_per_year
    found = {
        "Caps": _caps(layout, explanation, cost),
        "Costliest": f"One more dB on these links costs most for {listed(costly)}.",
        "Robustness": _robustness(scenario, layout, explanation),
        "Energy": f"A year at the power of this one {'time slot' if layout.is_slot else 'draw'}, "
        f"which is not the mean, is {energy:,.0f} kWh. That costs "
        f"{energy * scenario.tariff_per_kwh:,.0f} at your tariff of {scenario.tariff_per_kwh:g}.",
    }
    needs = {"Costliest": prices, "Robustness": explanation.unprotected_sinr_db}
    return {title: text for title, text in found.items() if not np.isnan(needs.get(title, 0)).any()}


def _robustness(scenario: Scenario, layout: Layout, explanation: Explanation) -> str:
    if scenario.csi_nmse == 0.0:
        return "Channel knowledge is perfect, so there is nothing to guard against."
    shortfall_db = (
        np.array([user.sinr_target_db for user in layout.users]) - explanation.unprotected_sinr_db
    )
    return (
        f"Beams that ignored the CSI error would miss the targets by {shortfall_db.mean():.1f} dB "
        f"on average, and by {shortfall_db.max():.1f} dB at worst."
    )


def percent(share: float, digits: int = 0) -> str:
    """Only all is "100 %", and only none "0 %"."""
    least = 10.0**-digits
    value = min(max(100.0 * share, least), 100.0 - least) if 0.0 < share < 1.0 else 100.0 * share
    return f"{value:.{digits if 0.0 < share < 1.0 else 0}f} %"


def percent_range(interval: Interval | None, digits: int = 0) -> str:
    if interval is None:
        return ""
    # Rounding outwards never claims more than the interval does.
    steps = 10 ** (digits + 2)
    low, high = math.floor(interval.low * steps) / steps, math.ceil(interval.high * steps) / steps
    return f"{percent(low, digits)[:-2]} to {percent(high, digits)}"


def watts_range(interval: Interval | None, *, signed: bool = False) -> str:
    if interval is None:
        return ""
    low, high = (watts(end, signed=signed) for end in interval)
    return f"{low.removesuffix(' W') if high.endswith(' W') else low} to {high}"
