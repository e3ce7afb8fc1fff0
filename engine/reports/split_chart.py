"""Plans side by side, a row for each: its power by part, its figures, and its run time.

The page and the exported images both draw this one description.
"""

import math
from typing import NamedTuple

from engine.optimise.plan import Plan
from engine.optimise.power import POWER_PARTS, RRH_PARTS, shown_parts
from engine.reports.wording import duration

# A bar is cut off at this many times the least total, or one wasteful plan would shrink the rest.
_LONGEST_BAR = 3.0


class SplitRow(NamedTuple):
    label: str
    description: str
    plan: Plan | None
    remark: str
    """Under the chart's `remark_title`, or in place of the bar if there is no total."""
    cached: bool = False
    """Whether its run time is that of an earlier run."""

    @property
    def total_w(self) -> float | None:
        return self.plan.total_power_w if self.plan else None

    @property
    def seconds(self) -> float | None:
        """None without a total, since the time to give up compares with nothing."""
        return max(self.plan.solve_time_s, 1e-6) if self.plan and self.total_w else None

    def part_w(self, field: str) -> float:
        return getattr(self.plan, field, None) or 0.0


class SplitChart(NamedTuple):
    rows: list[SplitRow]
    remark_title: str
    basis: str = ""
    """What its numbers rest on, in a line."""

    def parts(self) -> list[str]:
        """Those that some row has. Fronthaul differs most between plans, so it comes last."""
        return [
            field for field in reversed(POWER_PARTS) if any(row.part_w(field) for row in self.rows)
        ]

    @property
    def reach_w(self) -> float:
        """The end of the power axis."""
        totals_w = [row.total_w for row in self.rows if row.total_w] or [1.0]
        return min(max(totals_w), _LONGEST_BAR * min(totals_w))

    def is_cut_off(self, row: SplitRow) -> bool:
        return (row.total_w or 0.0) > self.reach_w

    def columns(self) -> dict[str, list[str]]:
        """The texts beside the bars, by title. Powers are in W."""
        parts = shown_parts(row.part_w("baseband_power_w") for row in self.rows)
        figures = parts | {"rrh_power_w": "RRH", "total_power_w": "Total"}
        columns = {
            title: [_number(row.part_w(field)) if row.total_w else "" for row in self.rows]
            for field, title in figures.items()
            if field not in RRH_PARTS
        }
        columns[self.remark_title] = [row.remark if row.total_w else "" for row in self.rows]
        return columns

    def time_texts(self) -> list[str]:
        return [duration(row.seconds) if row.seconds else "" for row in self.rows]

    def time_decades(self) -> tuple[int, int]:
        """The powers of ten, in seconds, between which all the run times lie."""
        logarithms = [math.log10(row.seconds) for row in self.rows if row.seconds] or [0.0]
        return math.floor(min(logarithms)), math.floor(max(logarithms)) + 1


def _number(power_w: float) -> str:
    if power_w >= 999.95:
        return f"{power_w:,.0f}"
    return "<0.1" if 0.0 < power_w < 0.05 else f"{power_w:.1f}"
