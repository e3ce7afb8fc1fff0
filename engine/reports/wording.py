"""Numbers and findings in words, shared by the command line and the page."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from engine.common.intervals import Interval
from engine.common.phrases import counted, listed
from engine.network.fronthaul import fronthaul_gbps
from engine.optimise.analysis.cap_cost import CapCost
from engine.optimise.analysis.comparison import MethodComparison
from engine.optimise.analysis.diagnosis import SCANT_HEADROOM_DB, Diagnosis
from engine.optimise.analysis.explanation import Explanation
from engine.optimise.analysis.sleep import Sleep
from engine.optimise.plan import Plan, excess_percent
from engine.optimise.power import POWER_PARTS, RRH_PARTS
from engine.scenario.layout import Layout
from engine.scenario.parts import cluster_of
from engine.scenario.scenario import Scenario

_WIDE_GAP = 0.25
_DEARER_LINKS = "No RRH is at its cap, because the plan pays for other links to stay below it."


def watts(power_w: float | None, *, signed: bool = False, estimated: bool = False) -> str:
    """One decimal, as in "151.6 W". Powers too small for that go to mW or µW.

    estimated: for a model of a live network, which has whole watts from a kilowatt.
    """
    if power_w is None or not math.isfinite(power_w):
        return "–"
    if estimated and power_w >= 999.95:
        return f"{power_w:,.0f} W"
    scale, unit = next(
        ((s, u) for s, u in ((1.0, "W"), (1e3, "mW"), (1e6, "µW")) if abs(power_w) * s >= 0.095),
        (0.0, "W"),
    )
    sign = "−" if power_w * scale < 0 else "+" if signed and scale else ""
    return f"{sign}{abs(power_w) * scale:.1f} {unit}"


def rounded(value: float, digits: int = 3) -> str:
    """To the significant digits that the model can support, as in "29,900" or "0.352"."""
    return f"{float(f'{value:.{digits}g}'):z,.12g}".replace("-", "−")


def _rounded_up(value: float, step: float) -> str:
    """For what is needed, which rounding must not understate."""
    return f"{step * math.ceil(value / step - 1e-9):,.12g}"


def _times(factor: float) -> str:
    """A needed factor above 1, to three digits."""
    return f"{_rounded_up(factor, 10.0 ** (math.floor(math.log10(max(factor, 1.0))) - 2))} times"


def _could_fall(what: str, factor: float) -> str:
    if factor < 0.001:
        return f"{what} could be over 1,000 times lower"
    if factor < 0.1:
        return f"{what} could be {rounded(1.0 / factor, 2)} times lower"
    if factor > 0.99:
        return f"{what} could fall by under 1 %"
    return f"{what} could fall by {math.floor(100.0 * (1.0 - factor))} %"


def decibels(value_db: float | None) -> str:
    known = value_db is not None and math.isfinite(value_db)
    return f"{value_db:.1f} dB".replace("-", "−") if known else "–"


def adding_up(parts: Sequence[float], decimals: int) -> list[float]:
    """Rounded so that they sum to their rounded total: the largest remainders go up."""
    scaled = [part * 10**decimals for part in parts]
    units = list(map(math.floor, scaled))
    short = round(round(sum(parts), decimals) * 10**decimals) - sum(units)
    for row in sorted(range(len(units)), key=lambda it: units[it] - scaled[it])[:short]:
        units[row] += 1
    return [each / 10**decimals for each in units]


def part_texts(fields: Mapping[str, Any]) -> dict[str, str]:
    """Each of `POWER_PARTS` as `watts`, rounded so that they add up to the total as it is shown."""
    tenths_w = adding_up([fields[part] or 0.0 for part in POWER_PARTS], 1)
    return {
        part: watts(part_w if (fields[part] or 0.0) >= 0.1 else fields[part])
        for part, part_w in zip(POWER_PARTS, tenths_w, strict=True)
    }


def parts_in_words(result: object) -> str:
    """Of a plan or an hour, as in "fronthaul 41.1 W, amplifiers 3.0 W"."""
    return ", ".join(
        f"{POWER_PARTS[part].lower()} {text}"
        for part, text in part_texts(vars(result)).items()
        if part in RRH_PARTS or getattr(result, part)
    )


def split_in_words(scenario: Scenario, layout: Layout) -> str:
    """Empty under the paper's split. A cluster's RRHs have one bandwidth and one size."""
    cluster = cluster_of(scenario, layout)
    if (split := cluster.link.split) == "data":
        return ""
    return (
        f"Under split {split}, each RRH is sent "
        f"{fronthaul_gbps(cluster.network.cells, split)[0]:.2f} Gbit/s in any plan, on "
        f"ports that draw a guessed {watts(cluster.port_w[0])}."
    )


def duration(seconds: float) -> str:
    if seconds < 1.0:
        return f"{1e3 * seconds:.1f} ms" if seconds < 0.01 else f"{1e3 * seconds:.0f} ms"
    if seconds < 120.0:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200.0 else f"{seconds / 3600:.1f} h"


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
            text = f"{found}; no plan is below {watts(plan.lower_bound_w)}"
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
        sentences = [f"Excess is the power above the proved optimum of {watts(result.best_w)}."]
    else:
        low, high = watts(result.lower_bound_w), watts(result.best_w)
        place = f"within 0.1 W of {high}" if low == high else f"between {low} and {high}"
        sentences = [f"Excess is the power above the best plan here. The optimum lies {place}."]
        if not all(plan.bound_verified for plan in result.plans):
            sentences.append(
                "That lower bound came from an imported bundle, and has not been checked here."
            )
    if floor_w:
        sentences.append(f"Every total includes the {watts(floor_w)} that is drawn with no link.")
    return " ".join(sentences)


def excess(result: MethodComparison, plan: Plan) -> str:
    watts_over, share = result.excess(plan) or (0.0, 0.0)
    return f"{watts(watts_over, signed=True)} ({excess_percent(share)})" if watts_over else "–"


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
        targets = "One user is out of reach of every RRH, so lower targets would not help."
        caps = "Higher caps would not help either."
    else:
        excess_db = _rounded_up(abs(headroom_db), 0.1)
        targets = f"In this draw, the targets are {excess_db} dB too high."
        caps = "Higher caps would not help: interference and CSI error grow with the power."
        if math.isfinite(factor):
            caps = f"Caps {_times(factor)} as high would give this draw a plan."
    causes = []
    if diagnosis.fronthaul_factor == math.inf:
        causes = ["More fronthaul alone would not help."]
    elif diagnosis.fronthaul_factor > 1.0:
        more = _times(diagnosis.fronthaul_factor)
        causes = [f"Fronthaul is the limit: this draw needs {more} the capacity."]
        if factor == math.inf:
            caps = "Higher caps would not help with this fronthaul."
    users = "No user can be served, even alone."
    if served and refused:
        users = (
            f"{counted(served, 'user')} can be served together, if this draw leaves out "
            f"{listed(refused)}."
        )
    return [*causes, targets, caps, users]


def headroom(diagnosis: Diagnosis) -> str:
    """Of a problem that has a plan, whose links may be better than those that were tried."""
    rise_db = math.floor(10.0 * max(diagnosis.sinr_headroom_db, 0.0)) / 10.0
    limits = [
        f"the targets could rise by {decibels(rise_db) if rise_db else 'under 0.1 dB'}",
        _could_fall("the caps", diagnosis.power_cap_factor),
    ]
    basis = "" if diagnosis.every_link else " That is with only each user's strongest RRHs."
    if diagnosis.fronthaul_factor:
        limits.append(_could_fall("the fronthaul's capacity", diagnosis.fronthaul_factor))
        basis = " That is on the best links found."
    warning = ""
    if diagnosis.sinr_headroom_db < SCANT_HEADROOM_DB:
        warning = "This plan has almost no headroom, and power climbs steeply near the limit. "
    return f"{warning}In this draw, {', or '.join(limits)}.{basis}"


def sleep_in_words(layout: Layout, sleep: Sleep) -> str:
    floor = f"Even with every RRH asleep, the cluster would draw {watts(sleep.floor_w)}."
    if any(layout.idles):
        floor = (
            f"{sleep.idle} of {counted(len(layout.rrhs), 'RRH')} are idle: awake, but with no "
            f"link. With no links at all, the cluster would still draw {watts(sleep.floor_w)}. "
            "Only a day's schedule saves power by sleep."
        )
        if not sleep.asleep:
            return floor
    if not sleep.asleep:
        return f"No RRH sleeps. {floor}"
    effect = "saves" if sleep.saving_w >= 0.0 else "still costs"
    return (
        f"With {sleep.asleep} of {counted(len(layout.rrhs), 'RRH')} asleep, this plan {effect} "
        f"{watts(abs(sleep.saving_w))} against the best plan found with all awake. That is for "
        f"this draw alone: other draws need other RRHs. {floor}"
    )


def _caps(layout: Layout, explanation: Explanation, cost: CapCost | None) -> str:
    binding = [
        rrh.name if np.isnan(price) else f"{rrh.name} (1 W more of cap would save {watts(price)})"
        for rrh, binds, price in zip(
            layout.rrhs, explanation.binding_caps, explanation.cap_price_w_per_w, strict=True
        )
        if binds
    ]
    at_cap = f"At the cap: {listed(binding, 3)}." if binding else ""
    if cost and cost.cost_w:
        return (
            f"The caps cost {watts(cost.cost_w)}: that much is saved if an RRH may radiate "
            f"{watts(cost.needed_cap_w)}. {at_cap or _DEARER_LINKS}"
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
    energy, price = explanation.energy_kwh_per_year, scenario.tariff.per_kwh
    found = {
        "Caps": _caps(layout, explanation, cost),
        "Targets": f"Raising one user's target by 1 dB would cost most for {listed(costly)}.",
        "Robustness": _robustness(scenario, layout, explanation),
        "Split": split_in_words(scenario, layout),
        "Energy": (
            f"A year at the power of this one {scenario.demand.measure.draw_noun}, which "
            f"is not the mean, would use {rounded(energy)} kWh. At ¤{price:g} a "
            f"kWh, that costs ¤{rounded(energy * price)}, where ¤ is your currency."
        ),
    }
    needs = {"Targets": prices, "Robustness": explanation.unprotected_sinr_db}
    return {
        title: text
        for title, text in found.items()
        if text and not np.isnan(needs.get(title, 0)).any()
    }


def _robustness(scenario: Scenario, layout: Layout, explanation: Explanation) -> str:
    if scenario.link.csi_nmse == 0.0:
        return "Channel knowledge is perfect, so there is nothing to guard against."
    shortfall_db = (
        np.array([user.sinr_target_db for user in layout.users]) - explanation.unprotected_sinr_db
    )
    if shortfall_db.max() < 0.05:
        return "The CSI error matters little: beams that ignored it would miss by under 0.1 dB."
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


def watts_range(interval: Interval | None, *, signed: bool = False, estimated: bool = False) -> str:
    if interval is None:
        return ""
    low, high = (watts(end, signed=signed, estimated=estimated) for end in interval)
    return f"{low.removesuffix(' W') if high.endswith(' W') else low} to {high}"
