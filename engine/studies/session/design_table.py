"""The scenarios of a comparison over many draws: what each serves and uses, and the change."""

from typing import NamedTuple

from engine.common.phrases import listed
from engine.optimise.power import energy_kwh_per_year
from engine.reports.amounts import money
from engine.reports.plan_tables import Row
from engine.reports.wording import percent, percent_range, rounded, watts, watts_range
from engine.scenario.traffic.counted import plans_same_area
from engine.studies.assessment import wording as words
from engine.studies.assessment.assessment import Change
from engine.studies.session.comparison import ComparedScenario, ScenarioComparison

LEGEND = (
    "Everyone served is a share of draws. Small print gives the 95 % interval of the baseline's "
    "value, and of each other scenario's change from it on the same draws."
)


class Cell(NamedTuple):
    text: str
    detail: str = ""
    tone: str = ""
    """good, bad, fair or none."""


def headers(comparison: ScenarioComparison) -> list[str]:
    served = ["Everyone served", comparison.measure.served_label]
    return [
        "Asked for",
        *served,
        "Mean power",
        "Change in power",
        "Energy per bit",
        "A year at the mean",
    ]


def yearly(entry: ComparedScenario, power_w: float) -> tuple[float, float]:
    """kWh, and their cost at the scenario's tariff."""
    energy_kwh = energy_kwh_per_year(power_w)
    return energy_kwh, energy_kwh * entry.scenario.tariff.per_kwh


def cells(comparison: ScenarioComparison, entry: ComparedScenario) -> list[Cell]:
    """Under `headers`."""
    shortfalls, it = comparison.shortfalls(entry), entry.assessment
    asked = Cell(
        str(entry.asked),
        f"Less service: {listed(shortfalls)}" if shortfalls else "",
        "fair" if shortfalls else "",
    )
    if it is None:
        return [asked, Cell("Not run yet"), *[Cell("–")] * (len(headers(comparison)) - 2)]
    all_served, served = percent(it.all_served_share), percent(it.served_user_share, 1)
    energy_kwh, cost = yearly(entry, it.mean_power_w)
    last = [
        Cell(words.energy_per_bit(it)),
        Cell(f"{rounded(energy_kwh)} kWh", money(cost, "")),
    ]
    if (difference := comparison.difference(entry)) is None:
        return [
            asked,
            Cell(all_served, percent_range(it.all_served_share_interval)),
            Cell(served, percent_range(it.served_user_share_interval, 1)),
            Cell(words.mean_power(it), words.mean_power_range(it)),
            Cell("baseline" if entry is comparison.entries[0] else "–"),
            *last,
        ]
    change = difference.power_w
    tone = {1: "bad", 0: "", -1: "" if shortfalls else "good"}[change.sign]
    return [
        asked,
        Cell(all_served, _points(difference.all_served_share, 0)),
        Cell(served, _points(difference.served_user_share, 1)),
        Cell(words.mean_power(it)),
        Cell(watts(change.mean, signed=True), watts_range(change.interval, signed=True), tone),
        *last,
    ]


def _points(change: Change, digits: int) -> str:
    ends = (format(100.0 * end, f"+z.{digits}f") for end in change.interval or [change.mean])
    return f"{' to '.join(ends)} points".replace("-", "−")


def rows(comparison: ScenarioComparison) -> list[Row]:
    """The same as numbers. A value that does not exist is None."""
    return [
        {"letter": letter, "scenario": entry.name, **_numbers(comparison, entry)}
        for letter, entry in comparison.lettered
    ]


def _numbers(comparison: ScenarioComparison, entry: ComparedScenario) -> Row:
    it, difference = entry.assessment, comparison.difference(entry)
    row: Row = {
        "users": it.mean_user_count if it and entry.layout.is_slot else len(entry.layout.users),
        "draws": it and it.draws,
    }
    for name, changed in (
        ("all_served_share", "all_served_share"),
        ("served_user_share", "served_user_share"),
        ("mean_power_w", "power_w"),
    ):
        row[name] = getattr(it, name, None)
        row[f"{name}_low"], row[f"{name}_high"] = getattr(it, f"{name}_interval", None) or (
            None,
            None,
        )
        row[f"{name}_change"], interval = getattr(difference, changed, (None, None))
        row[f"{name}_change_low"], row[f"{name}_change_high"] = interval or (None, None)
    row["energy_j_per_mbit"] = it and it.to_dict()["energy_j_per_mbit"]
    row["mean_kwh_per_year"], row["mean_cost_per_year"] = (
        yearly(entry, it.mean_power_w) if it else (None, None)
    )
    row["less_service"] = ", ".join(comparison.shortfalls(entry))
    if any(each.layout.is_slot for each in comparison.entries):
        row["traffic_mbps"] = entry.asked.traffic_mbps
    return row


def basis(comparison: ScenarioComparison) -> list[str]:
    """What the numbers over many draws rest on."""
    assessed = {
        letter: entry.assessment for letter, entry in comparison.lettered if entry.assessment
    }
    counts: dict[int, list[str]] = {}
    for letter, assessment in assessed.items():
        counts.setdefault(assessment.draws, []).append(letter)
    drawn = comparison.measure.draws_phrase
    notes = [
        f"{listed(letters, 12)}: "
        + (f"{draws} {drawn}." if draws > 1 else "imported channels, a single draw.")
        for draws, letters in counts.items()
    ]
    if any(each.all_served_share < 1.0 for each in assessed.values()):
        notes.append(
            "Where a draw cannot serve everyone, its power is that of the users it can serve."
        )
    base = comparison.entries[0].asked
    if any(each.layout.frame and each.asked.has_smaller_area(base) for each in comparison.entries):
        notes.append(
            "A cluster of fewer sites draws its users from a smaller area. To compare on one "
            "area, switch sites off instead."
        )
    notes += _traffic_notes(comparison)
    floors = [
        f"{watts(each.mean_lower_bound_w)} for {letter}"
        for letter, each in assessed.items()
        if each.mean_lower_bound_w < 0.999 * each.mean_power_w
    ]
    if floors:
        notes.append(
            f"Not every plan is proved optimal: the means are at least {listed(floors, 12)}."
        )
    return notes


def _traffic_notes(comparison: ScenarioComparison) -> list[str]:
    (_, baseline), *others = comparison.lettered
    same: list[str] = []
    apart: list[str] = []
    for letter, entry in others:
        if baseline.layout.is_slot and entry.layout.is_slot:
            alike = plans_same_area(baseline.scenario, entry.scenario)
            (same if alike else apart).append(letter)
    notes = []
    if same:
        notes.append(
            f"The traffic of {listed(same, 12)} is at the baseline's places, and counted on the "
            "baseline's network."
        )
    if apart:
        notes.append(
            f"The area of {listed(apart, 12)} is not the baseline's, and so nor is the traffic."
        )
    return notes
