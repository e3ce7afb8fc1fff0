"""Several scenarios against a baseline: what differs in them, and what that does to their plans."""

import string
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from engine.common.phrases import listed, shortened
from engine.demand.service import Asked, Measure
from engine.optimise.methods.registry import method_named
from engine.optimise.plan import Plan
from engine.optimise.power import POWER_PARTS, energy_kwh_per_year, shown_parts
from engine.reports import wording
from engine.reports.geometry import asleep_numbers, drawn_links
from engine.reports.palette import method_label
from engine.reports.plan_tables import Row
from engine.reports.split_chart import SplitChart, SplitRow
from engine.scenario.calibrating.accuracy import calibration_warnings
from engine.scenario.draws import is_redrawn
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario
from engine.scenario.wording.assumptions import assumptions, labelled_values
from engine.studies.assessment.assessment import Assessment, PairedDifference

Link = tuple[int, int]
"""A user's number and an RRH's, which stay with them from one scenario to the next."""


class ComparedScenario(NamedTuple):
    name: str
    notes: str
    scenario: Scenario
    layout: Layout
    plans: Mapping[str, Plan]
    """By method. One that has not run yet is absent."""
    assessment: Assessment | None = None
    """On the baseline's draws. None until it has run."""

    @property
    def measure(self) -> Measure:
        return self.scenario.demand.measure

    @property
    def asked(self) -> Asked:
        """Over many draws, it may carry the baseline's traffic in place of its own."""
        asked = self.scenario.demand.asked(self.layout)
        return asked._replace(traffic_mbps=it.traffic_mbps) if (it := self.assessment) else asked

    def links(self, method: str) -> set[Link] | None:
        links = drawn_links(self.layout, self.plans.get(method))
        return {(link.user.number, link.rrh.number) for link in links} or None

    def asleep(self, method: str) -> set[int]:
        return asleep_numbers(self.layout, self.plans.get(method))


@dataclass(frozen=True)
class ScenarioComparison:
    name: str
    notes: str
    methods: Sequence[str]
    """The first gives the headline."""
    entries: Sequence[ComparedScenario]
    """The baseline first."""

    @property
    def lettered(self) -> list[tuple[str, ComparedScenario]]:
        """Letters tell scenarios apart where names are long, or the same."""
        return list(zip(string.ascii_uppercase, self.entries, strict=False))

    def differences(self) -> dict[str, list[Any]]:
        """Each entry's value of every parameter, import and edit on which they disagree."""
        return differences([labelled_values(it.scenario, it.layout) for it in self.entries])

    def shared(self) -> dict[str, str]:
        """What all the entries agree on, less the parameters that have no effect."""
        differing = self.differences()
        described = assumptions(self.entries[0].scenario)
        return {label: text for label, text in described.items() if label not in differing}

    def difference(self, entry: ComparedScenario) -> PairedDifference | None:
        """From the baseline, once both are assessed."""
        baseline = self.entries[0]
        if entry is baseline or not (entry.assessment and baseline.assessment):
            return None
        return PairedDifference.of(entry.assessment, baseline.assessment)

    def shortfalls(self, entry: ComparedScenario) -> list[str]:
        """The ways in which it gives less service than the baseline."""
        baseline, measure = self.entries[0], self.measure
        if entry.measure != measure:
            return ["another kind of demand"]
        asked, base = entry.asked, baseline.asked
        if not entry.assessment:
            asked = asked._replace(traffic_mbps=base.traffic_mbps)
        found, difference = asked.shortfalls(base), self.difference(entry)
        shares = ("served_user_share", measure.share_name)
        if difference and any(getattr(difference, name).sign < 0 for name in shares):
            found.append(f"more {measure.served_noun} unserved")
        return found

    @property
    def measure(self) -> Measure:
        return self.entries[0].measure

    def link_names(self, entry: ComparedScenario) -> dict[Link, tuple[str, str]]:
        """The user and the RRH of each link that the entry has, or has lost."""
        layouts = (self.entries[0].layout, entry.layout)
        users = {user.number: user.name for layout in layouts for user in layout.users}
        rrhs = {site.number: site.name for layout in layouts for site in layout.sites}
        links = (entry.links(self.methods[0]) or set()) | self.link_changes(entry)[1]
        return {link: (users[link[0]], rrhs[link[1]]) for link in sorted(links)}

    def warnings(self) -> list[str]:
        """Of the scenarios' data. One that only some have starts with their letters."""
        letters = defaultdict(list)
        for letter, entry in self.lettered:
            for text in (*entry.layout.warnings, *calibration_warnings(entry.scenario)):
                letters[text].append(letter)
        return [
            text if len(each) == len(self.entries) else f"{listed(each, 12)}: {text}"
            for text, each in letters.items()
        ]

    def draw_warning(self) -> str:
        """Why a change in the total may not be the design's."""
        splits = {entry.scenario.link.split == "data" for entry in self.entries}
        unlike = "The split data counts no ports and no baseband, which flatters it. "
        return f"{unlike if len(splits) > 1 else ''}{self._luck()}".strip()

    def _luck(self) -> str:
        baseline = self.entries[0].scenario
        if self.entries[0].layout.is_slot:
            return (
                "Each plan here is one time slot of that scenario's own traffic, so the change "
                "between two is mostly luck. The means over many slots compare the designs."
            )
        others = [letter for letter, entry in self.lettered if is_redrawn(baseline, entry.scenario)]
        if not others:
            return ""
        return (
            f"{listed(others, 12)} and the baseline differ in their random draw, so part of the "
            "change in a single plan is luck. The figures over many draws avoid this: all use "
            "the baseline's seeds, each with its own sites."
        )

    def link_changes(self, entry: ComparedScenario) -> tuple[set[Link], set[Link]]:
        """Links gained and lost against the baseline. None of either, unless both have a plan."""
        before, after = (each.links(self.methods[0]) for each in (self.entries[0], entry))
        return (
            (set(), set()) if before is None or after is None else (after - before, before - after)
        )

    def rows(self, methods: Sequence[str] | None = None) -> list[Row]:
        """A row for each scenario and method. A value that does not exist is None, never 0."""
        return [
            {"letter": letter, "scenario": entry.name, "method": method_label(method)}
            | _metrics(entry.plans.get(method), self.entries[0].plans.get(method))
            | {"less_service": ", ".join(self.shortfalls(entry))}
            for letter, entry in self.lettered
            for method in methods or self.methods
        ]


def split_chart(comparison: ScenarioComparison) -> SplitChart:
    """A row for each scenario and method, with its change from the baseline's by that method."""
    chart_rows = []
    for letter, entry in comparison.lettered:
        for method in comparison.methods:
            plan = entry.plans.get(method)
            metrics = _metrics(plan, comparison.entries[0].plans.get(method))
            if metrics["total_power_w"] is None:
                remark = metrics["verdict"]
            elif letter == "A" or metrics["change_percent"] is None:
                remark = "–"
            else:
                remark = f"{metrics['change_percent']:+z.1f} %".replace("-", "−")
            alone = len(comparison.methods) == 1
            label = f"{letter} · {shortened(entry.name, 24) if alone else method_label(method)}"
            description = f"{entry.name}. {method_named(method).help}"
            chart_rows.append(SplitRow(label, description, plan, remark))
    return SplitChart(chart_rows, "Against A")


def _metrics(plan: Plan | None, baseline: Plan | None) -> Row:
    total_w, base_w = (each.total_power_w if each else None for each in (plan, baseline))
    change_w = total_w - base_w if total_w and base_w else None
    return {
        "status": plan.status if plan else "pending",
        "verdict": wording.verdict(plan) if plan else "Not run yet",
        "total_power_w": total_w,
        **{part: getattr(plan, part, None) for part in ("fronthaul_power_w", "rrh_power_w")},
        "links": int(plan.links.sum()) if plan and plan.links is not None else None,
        "solve_time_s": plan.solve_time_s if plan else None,
        "change_w": change_w,
        "change_percent": 100.0 * change_w / base_w if change_w is not None and base_w else None,
        "change_kwh_per_year": None if change_w is None else energy_kwh_per_year(change_w),
        **{part: getattr(plan, part, None) for part in POWER_PARTS},
    }


def result_parts(comparison: ScenarioComparison) -> dict[str, str]:
    return shown_parts(entry.scenario.link.split != "data" for entry in comparison.entries)


def result_headers(parts: dict[str, str]) -> tuple[str, ...]:
    return "Total", *parts.values(), "Links", "Run time", "Change", "%", "kWh a year"


def result_texts(row: Row, parts: dict[str, str]) -> list[str]:
    """A row's values as they are shown, under `result_headers`."""

    def signed(value: float | None, style: str) -> str:
        return (
            "–" if value is None or row["letter"] == "A" else format(value, style).replace("-", "−")
        )

    return [
        wording.watts(row["total_power_w"]),
        *map(wording.part_texts(row).__getitem__, parts),
        str(row["links"] or "–"),
        "–" if row["solve_time_s"] is None else wording.duration(row["solve_time_s"]),
        "baseline" if row["letter"] == "A" else wording.watts(row["change_w"], signed=True),
        signed(row["change_percent"], "+z.1f"),
        signed(row["change_kwh_per_year"], "+z,.0f"),
    ]


def differences(described: Sequence[Mapping[str, tuple[Any, str]]]) -> dict[str, list[str]]:
    """described: a value and its text, by label. Gives the texts where the values disagree."""
    labels = dict.fromkeys(label for each in described for label in each)
    rows = {label: [each.get(label, (None, "–")) for each in described] for label in labels}
    return {
        label: [text for _, text in row]
        for label, row in rows.items()
        if any(value != row[0][0] for value, _ in row)
    }
