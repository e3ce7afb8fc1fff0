"""What a day is asked to be: its load, the service to keep, and when RRHs may sleep."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Annotated, Literal

from pydantic import Field

from engine.common.errors import InputError, shown
from engine.common.units import HOURS
from engine.common.validation import ValidatedModel, parameter
from engine.demand.traffic import Traffic
from engine.operate.schedule.schedule import MAX_CURRENCY, MAX_PROFILE_NAME, ClockHour, Load
from engine.scenario.counted import counted_network
from engine.scenario.layout import Rrh, lay_out_rrhs
from engine.scenario.scenario import Scenario

DEFAULT_SERVE = 0.98
Curve = Annotated[
    tuple[Annotated[float, Field(ge=0.0)], ...], Field(min_length=HOURS, max_length=HOURS)
]
_SPAN = re.compile(r"(\d{1,2})(?:[:.]00)?\s*(?:-|–|to)\s*(\d{1,2})(?:[:.]00)?")


class CellCurves(ValidatedModel):
    """An export's cells, matched to the RRHs on which the scenario's traffic is counted."""

    unit: str = Field(pattern="^(Mbit/s|share|)$")
    """As `Traffic.unit`."""
    curves: tuple[Curve | None, ...]
    """For each RRH, from midnight. None for one that the export does not name."""

    @property
    def matched(self) -> int:
        return sum(curve is not None for curve in self.curves)


class DayRequest(ValidatedModel):
    loads: tuple[Load, ...] = Field(min_length=HOURS, max_length=HOURS)
    """Of the peak, from midnight."""
    serve: float = parameter(DEFAULT_SERVE, "Serve", "The share of users.", (0.5, 1.0))
    profile: str = Field("", max_length=MAX_PROFILE_NAME)
    """Where the loads came from, in words."""
    sleep_hours: tuple[ClockHour, ...] = tuple(range(HOURS))
    """Those in which an RRH may sleep."""
    only: Literal["conventional"] | None = None
    currency: str = Field("", max_length=MAX_CURRENCY)
    cells: CellCurves | None = None


def hours_of(window: str | Iterable[int] | None) -> tuple[int, ...]:
    """The hours of a window such as "0-6", which ends at 06:00, or "23-6,13-15". None is all."""
    if window is None or (isinstance(window, str) and not window.strip()):
        return tuple(range(HOURS))
    refusal = InputError(
        f"The sleep hours are {shown(window)}; allowed: whole hours from and to, such as 0-6 or "
        "23-6, with commas between several.",
        "sleep_hours",
    )
    if not isinstance(window, str):
        given = list(window) if isinstance(window, Iterable) else []
        if not given or not all(isinstance(it, Integral) and 0 <= it < HOURS for it in given):
            raise refusal
        return tuple(sorted(set(map(int, given))))
    hours: set[int] = set()
    for text in window.split(","):
        if not (span := _SPAN.fullmatch(text.strip())):
            raise refusal
        start, end = map(int, span.groups())
        if start == end or max(start, end) > HOURS:
            raise refusal
        length = (end - start) % HOURS or HOURS
        hours |= {(start + step) % HOURS for step in range(length)}
    return tuple(sorted(hours))


def cell_curves(
    scenario: Scenario, traffic: Traffic | None, loads: Sequence[float]
) -> CellCurves | None:
    """None unless the export names its cells and the scenario has traffic.

    loads: the day's shares of the peak. Where they were edited, the cells change in proportion.
    """
    if traffic is None or not traffic.cell_ids or not scenario.has_traffic:
        return None
    rows = [traffic.row_of(_ids(rrh)) for rrh in lay_out_rrhs(counted_network(scenario)).rrhs]
    sharing = Counter(rows)

    def curve(row: int) -> list[float]:
        series = traffic.series[row].tolist()
        peak = max(value for value in series if not math.isnan(value))
        values = [
            value * load / read if read > 0.0 else peak * load
            for value, load, read in zip(series, loads, traffic.loads.tolist(), strict=True)
        ]
        if traffic.unit == "share":
            return [min(value, 1.0) for value in values]
        # A row for a whole site is divided among its sectors.
        return [value / sharing[row] for value in values]

    return CellCurves(
        unit=traffic.unit, curves=[None if row is None else curve(row) for row in rows]
    )


def _ids(rrh: Rrh) -> list[str | None]:
    others = (rrh.attributes["other_cell_ids"] or "").split("|")
    return [rrh.attributes["cell_id"], rrh.name, *others]
