"""A day's traffic, cell by cell, as the mean of an operator's counters."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.errors import InputError, shown
from engine.common.phrases import counted, listed
from engine.common.units import HOURS
from engine.demand.counters import Counters, IdIndex, Series, mean_of_known

# A live network's quietest hour has well under half of its peak.
_NEARLY_FLAT = 0.9
_SMALL_HOURS = slice(2, 5)
_LEAST_HOURS_OF_A_CELL, _SHORTEST_NIGHT_HOURS, _LEAST_REGULAR_HOURS = 4, 3, 10


@dataclass(frozen=True, eq=False)
class Traffic:
    source: str
    """The file's name."""
    series: Floats
    """(C, 24): each cell's mean in each hour from midnight. NaN in an hour that no cell has."""
    unit: str
    """Mbit/s, to which volumes are converted; the share of resource blocks in use; or empty, if
    only the shape of the day is known."""
    cell_ids: tuple[tuple[str, ...], ...] = ()
    """For each cell, all that the export calls it, best first. Empty if it names no cells."""
    timezone: str = ""
    """The IANA name of the clock that the hours follow. Empty for the export's own local time."""
    day_share: float = 1.0
    """The share of a week's days that this day stands for."""
    warnings: tuple[str, ...] = ()
    """These belong beside any result that rests on it."""
    left_out: tuple[str, ...] = ()
    """A sentence for each group of rows or cells that was read and not used."""

    @property
    def cells(self) -> list[str]:
        return [ids[0] for ids in self.cell_ids]

    @cached_property
    def whole(self) -> Floats:
        """(24,): the cells' sum, or their mean for a share."""
        return self.series.mean(axis=0) if self.unit == "share" else self.series.sum(axis=0)

    @cached_property
    def loads(self) -> Floats:
        """(24,): shares of the peak."""
        return np.asarray(self.whole / (np.nanmax(self.whole) or 1.0))

    def row_of(self, ids: Iterable[str | None]) -> int | None:
        """The row of `series` for the first of these ids that names exactly one cell."""
        return self._index.row_of(ids)

    @cached_property
    def _index(self) -> IdIndex:
        return IdIndex(self.cell_ids)

    def in_words(self) -> str:
        peak, trough = int(np.nanargmax(self.whole)), int(np.nanargmin(self.whole))
        most, size = self.whole[peak], ""
        if self.unit == "Mbit/s":
            size = f", with {most:,.0f} Mbit/s" if most >= 100.0 else f", with {most:.3g} Mbit/s"
        elif self.unit == "share":
            size = f", with {100 * most:.3g} % of the resource blocks in use"
        whose = f"The load of {counted(len(self.series), 'cell')}" if self.cell_ids else "The load"
        return (
            f"{whose} peaks at {peak:02}:00{size}. It is least at {trough:02}:00, at "
            f"{100 * self.loads[trough]:.0f} % of the peak."
        )

    def summary(self) -> dict[str, Any]:
        """For `cranplan inspect`. An hour with no load is None."""
        return {
            "kind": "traffic",
            "loads": _listed(self.loads),
            "peak_hour": int(np.nanargmax(self.whole)),
            "trough_hour": int(np.nanargmin(self.whole)),
            "unit": self.unit or None,
            "cell_count": len(self.series),
            "cells": self.cells,
            "timezone": self.timezone or None,
            "day_share": self.day_share,
            "warnings": list(self.warnings),
            "left_out": list(self.left_out),
            "series": [_listed(row) for row in self.series],
        }


def _listed(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def mean_day(counters: Counters, load: Series | None = None) -> Traffic:
    """load: the counters' volume or block use. By default, `counters.load`."""
    if (load := load or counters.load) is None:
        raise InputError(f"{counters} has neither traffic nor block use, so it gives no day.")
    hourly, ids = load.hourly(), [each.ids for each in load.objects]
    warnings, left_out = list(counters.warnings), list(counters.left_out)
    # A whole day made up from a mistyped name's one row would count that cell twice.
    brief = (~np.isnan(hourly)).any(axis=1).sum(axis=1) < _LEAST_HOURS_OF_A_CELL
    if 0 < 2 * brief.sum() <= len(brief):
        names = listed([shown(ids[row][0]) for row in np.flatnonzero(brief)])
        cells = counted(int(brief.sum()), "cell")
        left_out.append(f"Left out {cells} with loads in too few hours to give a day: {names}.")
        hourly, ids = hourly[~brief], [ids[row] for row in np.flatnonzero(~brief)]
    series = _without_gaps(hourly, warnings)
    whole = series.sum(axis=0)
    if np.nanmin(whole) >= _NEARLY_FLAT * np.nanmax(whole):
        warnings.append(
            f"The day of {counters.source} is flat, or nearly so, as no live network's is. "
            "Check that the right column was read."
        )
    return Traffic(
        counters.source,
        np.minimum(series, 1.0) if load.unit == "share" else series,
        {"mbps": "Mbit/s", "share": "share"}.get(load.unit, ""),
        tuple(ids) if all(ids) else (),
        counters.timezone,
        counters.day_share,
        tuple(warnings),
        tuple(left_out),
    )


def _without_gaps(hourly: Floats, warnings: list[str]) -> Floats:
    """(C, 24) from (C, days, 24). NaN only in an hour that no cell has."""
    known = ~np.isnan(hourly)
    counts, export_counts = known.sum(axis=1), known.any(axis=0).sum(axis=0)
    presence = counts / np.maximum(export_counts, 1)
    presence /= presence.max(axis=1, keepdims=True)
    off = _switched_off(presence, counts) & (export_counts > 0)
    means = np.nan_to_num(mean_of_known(hourly, axis=1)) * np.where(off, presence, 1.0)
    if off.any():
        warnings.append(
            f"Took {counted(int(off.any(axis=1).sum()), 'cell')} as switched off, with a load of "
            f"0, in hours such as {int(off.sum(axis=0).argmax()):02}:00, where the export has none "
            "for hours on end. If they were on the air, fill in their loads."
        )
    present = (counts > 0) | off
    if gaps := int((~present[:, export_counts > 0]).sum()):
        warnings.append(
            f"Filled in {counted(gaps, 'hour')} that single cells lack, by scaling the other "
            "cells' daily curve to each cell's size."
        )
        means = np.where(present, means, _fitted(means, present))
    return np.where(export_counts > 0, means, np.nan)


def _switched_off(presence: Floats, counts: np.ndarray) -> Bools:
    """(C, 24): gaps that no lost report explains, in a cell that otherwise reports regularly.

    They last through the small hours, or they come back at the same time each day.
    `presence` is the share of the export's days on which the cell has that hour.
    """
    is_regular = (presence >= 0.95).sum(axis=1, keepdims=True) >= _LEAST_REGULAR_HOURS
    short = (presence <= 0.6) & is_regular
    off = np.zeros_like(short)
    off[:, _SMALL_HOURS] = short[:, _SMALL_HOURS]
    for _ in range(HOURS - _LEAST_REGULAR_HOURS):
        off |= short & (np.roll(off, 1, axis=1) | np.roll(off, -1, axis=1))
    off &= off.sum(axis=1, keepdims=True) >= _SHORTEST_NIGHT_HOURS
    return np.asarray(off | (short & (counts == 0) & (counts.max(axis=1, keepdims=True) > 1)))


def _fitted(means: Floats, present: Bools) -> Floats:
    """load ≈ size of the cell × shape of the day, fitted to the entries that are present."""
    day = np.ones(HOURS)
    for _ in range(20):
        size = means.sum(axis=1) / np.maximum(present @ day, 1e-300)
        day = means.sum(axis=0) / np.maximum(size @ present, 1e-300)
    return np.outer(size, day)
