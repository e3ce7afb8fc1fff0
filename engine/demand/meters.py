"""Energy meters beside the cells that each one feeds, hour by hour.

A meter is whatever the rows of energy name: a cell, a radio or a site.
"""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from engine.common.arrays import Bools, Floats, Integers
from engine.common.errors import InputError, shown
from engine.common.phrases import counted
from engine.common.units import DAY_S, HOUR_S, HOURS
from engine.demand.counters import Counted, Counters, IdIndex, Series, mean_of_known
from engine.network.places import PlaceList

# Far enough for any two time zones, since a day's loads come round again.
_MOST_OFFSET_HOURS = 12
# The log-likelihood by which a meter must prefer an offset to the common one, or else to none.
# Hours in a row err together, so no meter counts as more than three days of them.
_OWN_EVIDENCE, _EVIDENCE_FOR_NONE, _MOST_INDEPENDENT_HOURS = 8.0, 3.0, 72
_SPIKE = 4.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Meters:
    """M meters and their N cells, through the D days of the loads. NaN was not counted."""

    ids: list[str]
    level: str
    unit: str
    first_day: date
    energy: Floats
    """(M, D, 24), as mean power, moved by `offset_hours`."""
    offset_hours: Floats
    """(M,): what to add to the stamps of its energy."""
    reading_hours: int
    """How long a reading lasts, such as 24. Each of its hours has its mean."""
    cells: list[Counted]
    meter: Integers
    kind: Integers
    """(N,). Cells of one kind have the same carrier and antennas, or meters of as many cells."""
    load: Floats
    """(N, D, 24): block use, or where there is none, shares of the cell's peak traffic."""
    asleep: Floats
    volume: Floats | None
    left_out: list[str]

    @cached_property
    def _members(self) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(self.meter)), (self.meter, range(len(self.meter)))))

    def by_meter(self, values: Any) -> Floats:
        """(M, …): the sums of its cells' values, (N, …)."""
        return (self._members @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def as_read(self, values: Floats) -> Floats:
        """(…, 24): as a meter shows them, with each hour at the mean of its reading."""
        return _by_reading(values, self.reading_hours)

    def on(self, days: slice) -> "Readings":
        """A gap in one cell's counters is filled with its usual hour, while others are known."""
        load, asleep, energy = self.load[:, days], self.asleep[:, days], self.energy[:, days]
        is_metered, has_row = ~np.isnan(energy), ~np.isnan(load)
        # Some exports have no load for a cell while it sleeps, or no row at all.
        is_absent = ~has_row.any(axis=1) & (is_metered.sum(axis=1) > 4)[self.meter]
        is_absent = is_absent[:, None] & has_row.any(axis=2, keepdims=True)
        is_absent &= has_row.any(axis=2).sum(axis=1)[:, None, None] > 4
        load = np.where(~has_row & (is_absent | (asleep > 0.99)), 0.0, load)
        usual_load, usual_asleep = usual_day(load, self.load), usual_day(asleep)
        is_counted = ~np.isnan(load) & (~np.isnan(asleep) | (usual_asleep == 0.0))
        return Readings(
            np.where(is_metered & (self.by_meter(is_counted) > 0.0), energy, np.nan),
            np.where(np.isnan(load), usual_load, load),
            np.where(np.isnan(asleep), usual_asleep, asleep),
        )


class Readings(NamedTuple):
    """Of some days. Only the energy has gaps, which are the hours that do not count."""

    energy: Floats
    load: Floats
    asleep: Floats


def _by_reading(values: Floats, hours: int) -> Floats:
    if hours == 1:
        return values
    return values.reshape(*values.shape[:-1], -1, hours).mean(axis=-1).repeat(hours, axis=-1)


def _reading_hours(energy: Series) -> int:
    changes = 1 + np.flatnonzero((np.abs(np.diff(energy.values, axis=1)) > 0.0).any(axis=0))
    seconds = int(np.gcd.reduce(changes * energy.step_s, initial=DAY_S))
    return 1 if seconds % HOUR_S or not len(changes) else seconds // HOUR_S


def _is_coarse(metered: Floats) -> Bools:
    """(M, 1, 1): whether it counts in steps as large as its least reading, such as 1 kWh."""
    least = np.fmin.reduce(np.where(metered > 0.0, metered, np.nan), axis=(1, 2), keepdims=True)
    is_between = np.abs((metered / least + 0.5) % 1.0 - 0.5) > 0.01
    return np.asarray(~is_between.any(axis=(1, 2), keepdims=True))


def usual_day(values: Floats, others: Floats | None = None) -> Floats:
    """(rows, 1, 24): the mean by hour of day. Where there is none, that of `others`, or else 0."""
    mean = mean_of_known(values, axis=1)[:, None]
    return np.where(np.isnan(mean), 0.0 if others is None else usual_day(others), mean)


def metered_series(counters: Counters) -> tuple[Series, Series]:
    """The energy, and the load that it is fitted to."""
    energy, loads = counters.energy, counters.block_use or counters.volume
    if not (energy and loads and counters.is_dated):
        lacking = "no energy" if not energy else "no dates" if loads else "no load"
        raise InputError(
            f"{counters.source} has {lacking}. Meters are fitted to dated counters of energy and "
            "of block use or traffic. Add the other export, or name the column.",
            "counters",
        )
    return energy, loads


def meters_of(counters: Counters, sites: PlaceList | None, days: slice = slice(None)) -> Meters:
    """sites: a list that says where each cell belongs. days: those that show the offsets."""
    energy, loads = metered_series(counters)
    listing = _listing(loads, sites)
    meter = _meter_of_each(energy, [cell for cell, _ in listing])
    is_read = np.fmax.reduce(energy.values, axis=1) > 0.0
    rows = np.flatnonzero((meter >= 0) & is_read[meter])
    used, meter = np.unique(meter[rows], return_inverse=True)
    if not len(used):
        raise InputError(
            f"No meter in {counters.source} can be matched to a cell. The energy is of such as "
            f"{shown(_id(energy.objects[0]))}, and the load of such as "
            f"{shown(_id(loads.objects[0]))}. Add a column of each cell's radio or site, or a "
            "site list.",
            "counters",
        )
    cells, load = [listing[row][0] for row in rows], loads.hourly()[rows]
    if not loads.unit or loads is counters.volume:
        load /= np.fmax(np.fmax.reduce(load[:, days], axis=(1, 2), keepdims=True), 1e-30)
    asleep = _of_cells(counters.asleep, cells, loads)
    if not (asleep == 0.0).any():
        # The export has rows only for the hours in which a cell slept.
        asleep = np.nan_to_num(asleep)
    total_load, total_asleep, is_counted = np.zeros((3, len(used), *load.shape[1:]))
    for total, values in ((total_load, load), (total_asleep, asleep)):
        np.add.at(total, meter, np.where(np.isnan(values), usual_day(values), values))
    np.add.at(is_counted, meter, ~np.isnan(load))
    is_shown = np.zeros_like(is_counted)
    is_shown[:, days] = is_counted[:, days] > 0.0
    hours = _reading_hours(energy)
    terms = (_by_reading(it, hours) for it in (total_load, total_asleep))
    offset_hours, metered = _aligned(energy, used, loads, hours, is_shown, *terms)
    top = np.ma.median(np.ma.masked_invalid(np.fmax.reduce(metered, axis=2)), axis=1).filled(np.inf)
    is_false = (metered <= 0.0) & (total_load > 0.01) & ~_is_coarse(metered)
    is_false |= metered > _SPIKE * top[:, None, None]
    left_out = {
        f"{counted(int((~is_read).sum()), 'meter')} that only read 0": (~is_read).any(),
        f"{counted(is_read.sum() - len(used), 'meter')} with no cell": is_read.sum() > len(used),
        f"{counted(len(listing) - len(rows), 'cell')} with no meter": len(listing) > len(rows),
        f"{counted(is_false.sum(), 'reading')} of 0 under load, or far too high": is_false.any(),
    }
    counts = np.bincount(meter)[meter]
    kinds = [listing[row][1] or str(count) for row, count in zip(rows, counts, strict=True)]
    return Meters(
        ids=[_id(energy.objects[row]) for row in used],
        level=energy.level,
        unit=energy.unit,
        first_day=loads.first_day,
        energy=np.where(is_false, np.nan, metered),
        offset_hours=offset_hours,
        reading_hours=hours,
        cells=cells,
        meter=meter,
        kind=np.unique(kinds, return_inverse=True)[1],
        load=load,
        asleep=asleep,
        volume=_of_cells(counters.volume, cells, loads) if counters.volume else None,
        left_out=[text for text, is_so in left_out.items() if is_so],
    )


def _id(each: Counted) -> str:
    return each.ids[0] if each.ids else "network"


def _listing(loads: Series, sites: PlaceList | None) -> list[tuple[Counted, str]]:
    """Each counted cell with all that the list adds to its names, and its kind if it is listed."""
    found = [(cell, "") for cell in loads.objects]
    for number in range(1, len(sites) + 1) if sites and sites.sectors else ():
        assert sites and sites.sectors
        for own in sites.sectors.of(number):
            ids = [own[name] for name in ("cell_id", "cell_name") if name in own]
            if (row := loads.index.row_of(ids)) is not None:
                cell, site = loads.objects[row], sites.entry("names", number) or f"Site {number}"
                names = {"radio": cell.radio or own.get("radio_id", ""), "site": cell.site or site}
                listed = cell.model_copy(update={"ids": (*cell.ids, *ids), **names})
                found[row] = listed, f"{own.get('carrier_ghz')} {own.get('antennas')}"
    return found


def _meter_of_each(energy: Series, cells: list[Counted]) -> Integers:
    """−1 for none. Each way of naming is tried, from the one that finds the most meters."""
    if not energy.objects[0].ids:
        return np.zeros(len(cells), np.int64)
    index = IdIndex(
        (*it.ids, f"{it.site}-{it.radio}") if energy.level == "radio" else it.ids
        for it in energy.objects
    )

    def starts(name: str) -> list[str]:
        return [name[: part.end()] for part in re.finditer(r"\d+|[^\W\d_]+", name)][-2::-1]

    ways: dict[str, list[Any]] = {
        "cell": [cell.ids for cell in cells],
        "radio": [(cell.radio and f"{cell.site}-{cell.radio}", cell.radio) for cell in cells],
        "site": [(cell.site,) for cell in cells],
        "start": [[it for name in cell.ids for it in starts(name)] for cell in cells],
    }
    meter = np.full(len(cells), -1)
    found = [
        np.array([-1 if row is None else row for row in map(index.row_of, ways[way])])
        for way in dict.fromkeys([energy.level, *ways])
    ]
    for rows in sorted(found, key=lambda rows: -len(set(rows) - {-1})):
        meter = np.where((meter < 0) & ~np.isin(rows, meter), rows, meter)
    return meter


def _on_axis(values: np.ndarray, start: int, count: int) -> Floats:
    """(rows, count): the values from step `start` on, which may lie before their first."""
    found = np.full((len(values), count), np.nan, values.dtype)
    first, last = max(start, 0), min(start + count, values.shape[1])
    if first < last:
        found[:, first - start : last - start] = values[:, first:last]
    return found


def _of_cells(series: Series | None, cells: list[Counted], loads: Series) -> Floats:
    """(N, D, 24)."""
    found = np.full((len(cells), loads.day_count, HOURS), np.nan)
    if series:
        values = series.hourly_on(loads)
        for index, cell in enumerate(cells):
            if (row := series.index.row_of(cell.ids) if cell.ids else 0) is not None:
                found[index] = values[row]
    return found


def _aligned(
    energy: Series, rows: Integers, loads: Series, reading_hours: int,
    is_shown: Floats, load: Floats, asleep: Floats,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Each meter's offset, (M,), and its energy so moved, (M, D, 24).

    The offset is that at which 1, Σρ and Σz explain most. It is in the energy's own steps.
    """
    each_hour, count = HOUR_S // energy.step_s, loads.day_count * HOURS
    start = each_hour * ((loads.first_day - energy.first_day).days * HOURS - _MOST_OFFSET_HOURS)
    terms = (is_shown * np.array([np.ones_like(load), load, -asleep])).reshape(3, len(rows), -1)
    terms = np.ascontiguousarray(terms.transpose(1, 2, 0))
    offsets, windows, fits = [], [], []
    for step in (0, 1, -1, 2)[:each_hour]:
        length = each_hour * (count + 2 * _MOST_OFFSET_HOURS)
        values = _on_axis(energy.values[rows], start - step, length)
        hourly = mean_of_known(values.reshape(len(rows), -1, each_hour), axis=2)
        offsets += [_MOST_OFFSET_HOURS - lag + step / each_hour for lag in range(HOURS + 1)]
        windows += list(sliding_window_view(hourly, count, axis=1).transpose(1, 0, 2))
        fits += [_misfits(hourly, terms)]
    misfit, hours = np.concatenate(fits, axis=2)
    hours, none = np.median(hours, axis=1, keepdims=True), offsets.index(0.0)
    evidence = -0.5 * np.minimum(hours, _MOST_INDEPENDENT_HOURS) * misfit
    needed = np.full(len(offsets), _OWN_EVIDENCE)
    if reading_hours > 1:
        needed[np.array(offsets) % reading_hours != 0] = np.inf
    needed[none] = 0.0
    common = ((-0.5 * hours * misfit).sum(axis=0) - needed).argmax()
    needed[none], needed[common] = _EVIDENCE_FOR_NONE, 0.0
    best = (evidence - needed).argmax(axis=1)
    metered = np.array([windows[column][row] for row, column in enumerate(best)])
    return np.array(offsets)[best], metered.reshape(load.shape)


def _misfits(energy: Floats, terms: Floats) -> Floats:
    """(2, M, lags): the log of the share of variance that the terms leave, and the hours used."""
    is_known: Bools = ~np.isnan(energy)
    centred = np.nan_to_num(energy - mean_of_known(energy, axis=1)[:, None])

    def sums(values: Floats, by: Floats) -> Floats:
        return np.ascontiguousarray(sliding_window_view(values, by.shape[1], axis=1)) @ by

    found = []
    for first in range(0, len(terms), 16):
        own, values = terms[first : first + 16], centred[first : first + 16]
        products = (own[..., None] * own[..., None, :]).reshape(*own.shape[:2], 9)
        gram = sums(is_known[first : first + 16].astype(float), products)
        gram, moment = gram.reshape(len(own), -1, 3, 3) + 1e-6 * np.eye(3), sums(values, own)
        solution = np.linalg.solve(gram, moment[..., None])[..., 0]
        hours, squares = gram[..., 0, 0], sums(values**2, own[..., :1])[..., 0]
        about_mean = squares - moment[..., 0] ** 2 / hours + 1e-12
        left = np.clip((squares - (solution * moment).sum(axis=2)) / about_mean, 1e-4, 1.0)
        # Energy that falls as the load rises is half a day out.
        is_sound = (solution[..., 1:].sum(axis=2) > 0.0) & (hours > 8.0) & (about_mean > 1e-9)
        found.append([np.where(is_sound, np.log(left), 0.0), hours])
    return np.concatenate(found, axis=1)
