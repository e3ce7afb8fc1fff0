"""Several scenarios against a baseline: what differs in them, and what that does to their plans."""

import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from engine.common.phrases import listed, shortened
from engine.optimise.methods.registry import method_named
from engine.optimise.plan import Plan
from engine.optimise.power import POWER_PARTS, energy_kwh_per_year, shown_parts
from engine.reports import wording
from engine.reports.assumptions import assumptions, labelled_values
from engine.reports.geometry import asleep_numbers, drawn_links
from engine.reports.palette import method_label
from engine.reports.plan_tables import Row
from engine.reports.split_chart import SplitChart, SplitRow
from engine.scenario.layout import Layout, rate_mbps
from engine.scenario.live import live_network
from engine.scenario.parameters import unused_parameters
from engine.scenario.scenario import Scenario
from engine.studies.assessment.assessment import Assessment, PairedDifference

Link = tuple[int, int]
"""A user's number and an RRH's, which stay with them from one scenario to the next."""
_SAME_RADIUS_SHARE = _SAME_TRAFFIC_SHARE = 0.99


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
    def rates_mbps(self) -> list[float]:
        """The users' targets, highest first."""
        mbps_per_bps_hz = self.scenario.demand.mbps_per_bps_hz
        rates = (rate_mbps(user.sinr_target_db, mbps_per_bps_hz) for user in self.layout.users)
        return sorted(rates, reverse=True)

    @property
    def traffic_mbps(self) -> float | None:
        """What it is offered over many draws, if it has traffic."""
        if self.assessment or not self.scenario.has_traffic:
            return self.assessment.traffic_mbps if self.assessment else None
        return float(live_network(self.scenario).peak_mbps.sum())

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
        described = [labelled_values(entry.scenario) | _area(entry) for entry in self.entries]
        labels = dict.fromkeys(label for each in described for label in each)
        rows = {label: [each.get(label, (None, "–")) for each in described] for label in labels}
        return {
            label: [text for _, text in row]
            for label, row in rows.items()
            if any(value != row[0][0] for value, _ in row)
        }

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
        if entry.scenario.has_traffic or self.entries[0].scenario.has_traffic:
            return self._traffic_shortfalls(entry)
        rates, base_rates = entry.rates_mbps, self.entries[0].rates_mbps
        found = []
        if (fewer := len(base_rates) - len(rates)) > 0:
            found.append(f"{fewer} fewer {'user' if fewer == 1 else 'users'}")
        if any(rate < base * (1.0 - 1e-6) for rate, base in zip(rates, base_rates, strict=False)):
            found.append("lower targets")
        if self.has_smaller_area(entry):
            found.append("a smaller area")
        difference = self.difference(entry)
        if (
            difference
            and min(difference.served_user_share.sign, difference.all_served_share.sign) < 0
        ):
            found.append("more users unserved")
        return found

    def _traffic_shortfalls(self, entry: ComparedScenario) -> list[str]:
        baseline, difference = self.entries[0], self.difference(entry)
        if entry.traffic_mbps is None or baseline.traffic_mbps is None:
            return ["another kind of demand"]
        found = []
        if entry.assessment and entry.traffic_mbps < _SAME_TRAFFIC_SHARE * baseline.traffic_mbps:
            found.append("less traffic")
        if entry.scenario.least_rate_mbps < baseline.scenario.least_rate_mbps:
            found.append("a lower least rate")
        if difference and difference.served_user_share.sign < 0:
            found.append("more traffic unserved")
        return found

    @property
    def by_traffic(self) -> bool:
        return self.entries[0].scenario.has_traffic

    def has_smaller_area(self, entry: ComparedScenario) -> bool:
        return 0.0 < entry.layout.radius_m < _SAME_RADIUS_SHARE * self.entries[0].layout.radius_m

    def link_names(self, entry: ComparedScenario) -> dict[Link, tuple[str, str]]:
        """The user and the RRH of each link that the entry has, or has lost."""
        layouts = (self.entries[0].layout, entry.layout)
        users = {user.number: user.name for layout in layouts for user in layout.users}
        rrhs = {site.number: site.name for layout in layouts for site in layout.sites}
        links = (entry.links(self.methods[0]) or set()) | self.link_changes(entry)[1]
        return {link: (users[link[0]], rrhs[link[1]]) for link in sorted(links)}

    def draw_warning(self) -> str:
        """Why a change in the total may not be the design's."""
        splits = {entry.scenario.split == "data" for entry in self.entries}
        unlike = "The split data counts no ports and no baseband, which flatters it. "
        return f"{unlike if len(splits) > 1 else ''}{self._luck()}".strip()

    def _luck(self) -> str:
        baseline = self.entries[0].scenario
        if self.by_traffic:
            return (
                "Each plan here is one time slot of that scenario's own traffic, so the change "
                "between two is mostly luck. The means over many slots compare the designs."
            )
        others = [letter for letter, entry in self.lettered if _redrawn(baseline, entry.scenario)]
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
        # The columns above keep the places that they have always had in the CSV.
        **{part: getattr(plan, part, None) for part in POWER_PARTS},
    }


def result_parts(comparison: ScenarioComparison) -> dict[str, str]:
    return shown_parts(entry.scenario.split != "data" for entry in comparison.entries)


def result_headers(parts: dict[str, str]) -> tuple[str, ...]:
    return "Total", *parts.values(), "Links", "Run time", "Change", "%", "kWh a year"


def result_texts(row: Row, parts: dict[str, str]) -> list[str]:
    """A row's values as they are shown, under `result_headers`."""

    def signed(value: float | None, style: str) -> str:
        return (
            "–" if value is None or row["letter"] == "A" else format(value, style).replace("-", "−")
        )

    return [
        *(wording.watts(row[name]) for name in ("total_power_w", *parts)),
        str(row["links"] or "–"),
        "–" if row["solve_time_s"] is None else wording.duration(row["solve_time_s"]),
        "baseline" if row["letter"] == "A" else wording.watts(row["change_w"], signed=True),
        signed(row["change_percent"], "+z.1f"),
        signed(row["change_kwh_per_year"], "+z,.0f"),
    ]


def _redrawn(baseline: Scenario, other: Scenario) -> bool:
    unused = unused_parameters(baseline) | unused_parameters(other)
    site_seeds = {s.seed if s.site_seed is None else s.site_seed for s in (baseline, other)}
    return ("seed" not in unused and baseline.seed != other.seed) or (
        "site_seed" not in unused and len(site_seeds) > 1
    )


def _area(entry: ComparedScenario) -> dict[str, tuple[Any, str]]:
    """With a site list, the radius is no parameter, and follows the cluster's size."""
    radius_m = round(entry.layout.radius_m)
    return (
        {"Radius of the users' area": (radius_m, f"{radius_m:,} m")}
        if entry.scenario.site_list
        else {}
    )
