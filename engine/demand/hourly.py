"""Each cell's traffic through a day or a week, from a profile or from counters."""

from typing import NamedTuple

import numpy as np

from engine.common.arrays import Floats, Integers
from engine.common.errors import InputError, shown
from engine.common.units import DAYS_PER_WEEK, HOUR_S, HOURS
from engine.demand.counters import Counters, IdIndex, Series, mean_of_known
from engine.demand.live import LiveNetwork
from engine.demand.traffic import mean_day
from engine.network.network import Network

# A change of clock, or an outage of the export, may leave a week without a few of its hours.
_MOST_HOURS_MISSING = 6
# No equipment sleeps and wakes in less than five minutes.
_MOST_STEPS_IN_HOUR = 12


class Loads(NamedTuple):
    """Of N counted cells, in T hours or other steps."""

    shape: Floats
    """(T,): of the peak, for neighbours and for cells that have no values of their own."""
    values: Floats | None = None
    """(T, N), with NaN for such a cell."""
    unit: str = ""
    """Of the values: mbps; share, of the blocks; or empty, for shares of the cell's own peak."""

    def cell_mbps(self, live: LiveNetwork, step: int) -> Floats:
        common_mbps = self.shape[step] * live.peak_mbps
        if self.values is None:
            return common_mbps
        own = self.values[step].astype(np.float64)
        if self.unit == "share":
            return live.counted.carried_mbps(common_mbps, own, self.neighbour_share(live, step))
        return np.where(np.isnan(own), common_mbps, own if self.unit else own * live.peak_mbps)

    def neighbour_share(self, live: LiveNetwork, step: int) -> float:
        return min(live.neighbour_load * float(self.shape[step]), 1.0)


class Period(NamedTuple):
    """A week from Monday, or a day, in hours."""

    usual: Loads
    busiest: Loads | None = None
    """Each cell's most in that hour of any week, where there are several."""
    asleep: Floats | None = None
    """(H, N): the usual share of the hour."""


def rows_of(index: IdIndex, network: Network) -> Integers:
    """(N,): the row of an export that is each cell's, or else its site's. −1 for none."""
    cells, names = network.cells, network.sites.name
    rows = (
        index.row_of([*ids, names[site]])
        for ids, site in zip(cells.aliases, cells.site, strict=True)
    )
    return np.array([-1 if row is None else row for row in rows])


def by_cell(values: np.ndarray, index: IdIndex, unit: str, network: Network) -> np.ndarray:
    """(T, N), from an export's (rows, T). A site's cells, planned or not, divide its volume by
    their bandwidth."""
    rows, cells, sites = rows_of(index, network), network.cells, network.sites
    own = np.where(rows >= 0, values[rows].T, np.nan)
    if unit != "mbps":
        return own
    is_sites = np.array([index.row_of([name]) for name in sites.name])[cells.site] == rows
    mhz = cells.bandwidth_mhz * cells.downlink_share
    shared_mhz = np.bincount(rows + 1, mhz)[rows + 1] + is_sites * sites.unplanned_mhz[cells.site]
    return own * (mhz / shared_mhz)


def hour_count(counters: Counters | None) -> int:
    """A week's if the counters have every day of one, and otherwise a day's."""
    if not (counters and counters.load and counters.is_dated):
        return HOURS
    missing = np.isnan(_folded(counters.load, DAYS_PER_WEEK)).all(axis=(0, 1)).sum()
    return DAYS_PER_WEEK * HOURS if missing <= _MOST_HOURS_MISSING else HOURS


def counted_period(counters: Counters, network: Network, days: slice = slice(None)) -> Period:
    """days: those of the counters to use."""
    series, length = counters.load, hour_count(counters) // HOURS
    assert series is not None
    check_has_cells(series, network, counters.source)
    folded = _folded(series, length, days)
    mean = _usual(counters, folded)
    most = np.fmax(np.fmax.reduce(folded, axis=1), mean)
    asleep = None
    if counters.asleep:
        shares = mean_of_known(_folded(counters.asleep, length, days), axis=1)
        asleep = np.nan_to_num(by_cell(shares, counters.asleep.index, "share", network))
    usual, busiest = (as_loads(each, mean, series, network) for each in (mean, most))
    return Period(usual, busiest if (most > mean).any() else None, asleep)


def counted_steps(counters: Counters, network: Network, days: slice) -> tuple[Period, Integers]:
    """Those days at the counters' own step, and each step's hour of the usual period.

    A step that is missing is as usual.
    """
    series, count = counters.load, hour_count(counters)
    assert series is not None
    each_hour = min(HOUR_S // series.step_s, _MOST_STEPS_IN_HOUR)
    while (HOUR_S // series.step_s) % each_hour:
        each_hour -= 1
    by_day = series.values.reshape(len(series.objects), series.day_count, HOURS * each_hour, -1)
    values = mean_of_known(by_day[:, days], axis=3).reshape(len(by_day), -1)
    first = HOURS * (series.first_day.weekday() + range(series.day_count)[days][0])
    hours = (first + np.arange(values.shape[1]) // each_hour) % count
    usual = _usual(counters, _folded(series, count // HOURS))
    values = np.where(np.isnan(values), usual[:, hours], values)
    loads = as_loads(values, usual, series, network)
    asleep = counted_period(counters, network).asleep
    return Period(loads, None, None if asleep is None else asleep[hours]), hours


def as_loads(values: Floats, usual: Floats, series: Series, network: Network) -> Loads:
    """values: (rows, T). usual: (rows, H), whose peaks are the scale."""
    shape = np.nansum(values, axis=0) / (np.nansum(usual, axis=0).max() or 1.0)
    if not series.unit:
        values = values / np.maximum(
            np.nan_to_num(usual).max(axis=1, keepdims=True), np.finfo(float).tiny
        )
    own = by_cell(values, series.index, series.unit, network)
    return Loads(shape, None if np.isnan(own).all() else own, series.unit)


def check_has_cells(series: Series, network: Network, source: str) -> None:
    if (rows_of(series.index, network) < 0).all() and (ids := series.objects[0].ids):
        raise InputError(
            f"No cell of {source} is among those planned. It has ids such as {shown(ids[0])}, and "
            f"the plan has such as {shown(network.cells.id[0])}. Name the column of the ids that "
            "both files have.",
            "counters",
        )


def counted_peak(counters: Counters, network: Network) -> Floats | None:
    """(2, N): each cell's Mbit/s or its load, in the usual hour in which the network has most."""
    series = counters.load
    if not (series and series.unit) or (rows_of(series.index, network) < 0).all():
        return None
    usual, peak = counted_period(counters, network).usual, np.full((2, len(network.cells)), np.nan)
    assert usual.values is not None
    peak[int(series.unit == "share")] = own = usual.values[hour := usual.shape.argmax()]
    other = counters.block_use if series is counters.volume else counters.volume
    if other and other.unit and np.isnan(own).any():
        # Cells that have only the other load take their size from it.
        means = mean_of_known(_folded(other, len(usual.shape) // HOURS)[..., [hour]], axis=1)
        others = by_cell(means, other.index, other.unit, network)[0]
        peak[int(other.unit == "share")] = np.where(np.isnan(own), others, np.nan)
    return peak


def _folded(series: Series, length: int, days: slice = slice(None)) -> Floats:
    """(rows, repeats, hours of a period of so many days)."""
    hourly = series.hourly()
    kept = np.full_like(hourly, np.nan)
    kept[:, days] = hourly[:, days]
    before = series.first_day.weekday() % length
    padding = (0, 0), (before, -(before + hourly.shape[1]) % length), (0, 0)
    return np.pad(kept, padding, constant_values=np.nan).reshape(len(hourly), -1, length * HOURS)


def _usual(counters: Counters, folded: Floats) -> Floats:
    """(rows, H). An hour that a cell never has is as in its mean day."""
    assert counters.load is not None
    day, mean = mean_day(counters), mean_of_known(folded, axis=1)
    if (missing := np.flatnonzero(np.isnan(day.whole))).size:
        raise InputError(
            f"{counters.source} has no load at {missing[0]:02}:00 on any day. A missing hour is "
            "not taken as zero, so please export whole days.",
            "counters",
        )
    rows = [day.row_of(each.ids) if day.cell_ids else 0 for each in counters.load.objects]
    by_day = np.array([np.full(HOURS, np.nan) if row is None else day.series[row] for row in rows])
    by_day = np.tile(by_day, mean.shape[1] // HOURS)
    return np.where(np.isnan(mean) | np.isnan(by_day), by_day, mean)
