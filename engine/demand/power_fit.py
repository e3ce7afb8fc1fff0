"""What each meter draws asleep, idle and under load, fitted to its readings.

For the loads ρ of its cells, and their shares z of the hour asleep,

    energy = asleep + Σ_c drop_c (1 − z_c) + Σ_c added_c ρ_c

so that idle = asleep + Σ drop. No coefficient is negative. Each is drawn towards that of its type,
by as much as its own readings leave open, and readings far from the fit count less, as by Huber.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from engine.common.arrays import Bools, Floats, Integers
from engine.demand.counters import mean_of_known
from engine.demand.meters import Meters, Readings

# As shares of the idle power, for want of any meter that shows them: the measured 4T radio's drop,
# and a modest slope.
_USUAL_DROP, _USUAL_ADDED = 0.45, 1.0
# How far a meter may be from its type, and a cell from its meter, in the same shares.
_SPREAD_OF_DROP, _SPREAD_OF_ADDED = 0.15, 0.5
# The errors of a drop that was never seen, as shares of it: with others that slept, and with none.
_BORROWED_ERROR, _GUESSED_ERROR = 0.15, 0.25
_LEAST_HOURS_ASLEEP, _LEAST_HOURS_TO_TEST = 0.5, 12
_HUBER, _MOST_VALUES_AT_ONCE = 1.5, 2_000_000


@dataclass(frozen=True, eq=False)
class PowerFit:
    """Column 0 of a coefficient is from all the D days, and column d + 1 from all but day d."""

    meters: Meters
    readings: Readings
    asleep: Floats
    """(M, D + 1)."""
    drop: Floats
    added: Floats
    """(N, D + 1)."""

    def energy(self, load: Floats, asleep: Floats, columns: slice = slice(1)) -> Floats:
        """(M, days, 24), for those of the cells, (N, days, 24)."""
        drop, added = self.drop[:, columns, None], self.added[:, columns, None]
        by_cell = drop * (1.0 - asleep) + added * load
        return self.asleep[:, columns, None] + self.meters.as_read(self.meters.by_meter(by_cell))

    @cached_property
    def held_out(self) -> Floats:
        """(M, D, 24): each day from the fit that left it out. NaN where that has too few hours."""
        energy, load, asleep = self.readings
        hours = (~np.isnan(energy)).sum(axis=2, keepdims=True)
        is_tested = hours.sum(axis=1, keepdims=True) - hours >= _LEAST_HOURS_TO_TEST
        predicted = self.energy(load, asleep, slice(1, None))
        return np.where(is_tested & ~np.isnan(energy), predicted, np.nan)

    @cached_property
    def has_slept(self) -> Bools:
        """(N,): whether its drop was seen."""
        return _has_slept(self.meters, self.readings)

    @property
    def drop_error(self) -> Floats:
        """(N,): the standard error, by the jackknife over days."""
        seen = self.drop[:, 1:].std(axis=1) * np.sqrt(self.drop.shape[1] - 2)
        share = _BORROWED_ERROR if self.has_slept.any() else _GUESSED_ERROR
        return np.where(self.has_slept, seen, share * self.drop[:, 0])


def wmape(metered: Floats, modelled: Floats) -> float | None:
    """Σ |error| ÷ Σ metered, where both are known."""
    error = np.abs(modelled - metered)
    total = metered[~np.isnan(error)].sum()
    return float(np.nansum(error) / total) if total else None


def fit_power(meters: Meters, days: slice = slice(None)) -> PowerFit:
    energy, load, asleep = readings = meters.on(days)
    is_known, meter = ~np.isnan(energy), meters.meter
    counts, has_slept = np.bincount(meter), _has_slept(meters, readings)
    idle = np.fmax(mean_of_known(energy.reshape(len(energy), -1), axis=1), 1e-9)
    noise, weight = 0.02 * idle, is_known.astype(np.float64)
    shares = np.tile([[_USUAL_DROP], [_USUAL_ADDED]], len(meter))
    # A load shows its slope by how much it varies.
    variety = (weight[meter] * (load - load.mean(axis=(1, 2), keepdims=True)) ** 2).sum(axis=(1, 2))
    for is_last in (False, False, True):
        fit = _solved(meters, readings, weight, noise, idle / counts, shares, leaves_out=is_last)
        if is_last:
            break
        misses = np.abs(np.nan_to_num(fit.energy(load, asleep) - energy))
        hours = is_known.sum(axis=(1, 2))
        idle = np.fmax(fit.asleep[:, 0] + meters.by_meter(fit.drop[:, 0]), 1e-9)
        # A few readings fit too well, so three of the usual noise are added.
        noise = (1.25 * (weight * misses).sum(axis=(1, 2)) + 0.06 * idle) / (hours + 3)
        weight = is_known / np.maximum(misses / (_HUBER * noise[:, None, None]), 1.0)
        each = (idle / counts)[meter]
        drop, added = fit.drop[:, 0] / each, np.minimum(fit.added[:, 0] / each, 10.0)
        shares[0] = _of_type(drop, has_slept.astype(float), meters.kind, each, _USUAL_DROP)
        shares[1] = _of_type(added, np.minimum(variety, 1.0), meters.kind, each, _USUAL_ADDED)
    return fit


def _has_slept(meters: Meters, readings: Readings) -> Bools:
    """A cell that never woke shows no drop either."""
    is_known = ~np.isnan(readings.energy)[meters.meter]
    hours = (readings.asleep * is_known).sum(axis=(1, 2))
    return np.minimum(hours, is_known.sum(axis=(1, 2)) - hours) >= _LEAST_HOURS_ASLEEP


def _of_type(share: Floats, weight: Floats, kind: Integers, idle: Floats, usual: float) -> Floats:
    """(N,): the mean share among cells of its kind and about its size, or its kind, or all."""
    size = np.round(10.0 * np.log(idle / idle.min())).astype(np.int64)

    def total(values: Floats) -> Floats:
        table = np.zeros((kind.max() + 1, size.max() + 1))
        np.add.at(table, (kind, size), values)
        alike = gaussian_filter1d(table, 2.0, axis=1, mode="constant")
        return alike[kind, size] + 1e-3 * table.sum(axis=1)[kind] + 1e-6 * table.sum()

    return (total(weight * share) + 1e-9 * usual) / (total(weight) + 1e-9)


def _solved(
    meters: Meters, readings: Readings, weight: Floats, noise: Floats, each: Floats, shares: Floats,
    *, leaves_out: bool,
) -> PowerFit:  # fmt: skip
    """noise: (M,). each: its idle power for each cell. shares: (2, N), of the cells' types."""
    columns = 1 + leaves_out * weight.shape[1]
    asleep, (drop, added) = np.zeros((len(each), columns)), np.zeros((2, len(shares[0]), columns))
    for rows, cells in _batches(meters.meter, weight[0].size):
        count, energy = cells.shape[1], np.nan_to_num(readings.energy[rows])
        terms = [np.ones_like(energy)[:, None], 1.0 - readings.asleep[cells], readings.load[cells]]
        design = meters.as_read(np.concatenate(terms, axis=1)).transpose(0, 2, 1, 3)
        weighted = design * weight[rows, :, None]
        gram, moment = weighted @ design.swapaxes(2, 3), weighted @ energy[..., None]
        gram, moment = (
            it.sum(axis=1, keepdims=True) - np.insert(it[:, : columns - 1], 0, 0.0, axis=1)
            for it in (gram, moment)
        )
        # The cells of a meter stray together, and each a little on its own.
        together = np.linalg.inv(0.5 * (np.ones((count, count)) + np.eye(count)))
        precision = 1e-9 * np.eye(1 + 2 * count)
        precision[1:, 1:] = np.kron(np.diag([_SPREAD_OF_DROP**-2, _SPREAD_OF_ADDED**-2]), together)
        prior = meters.reading_hours * (noise / each)[rows, None, None, None] ** 2 * precision
        mean = np.hstack([0.0 * rows[:, None], *shares[:, cells]]) * each[rows, None]
        found = _not_negative(gram + prior, moment + prior @ mean[:, None, :, None]).swapaxes(1, 2)
        asleep[rows], drop[cells], added[cells] = found[:, 0], *np.split(found[:, 1:], 2, axis=1)
    return PowerFit(meters, readings, asleep, drop, added)


def _batches(meter: Integers, hour_count: int) -> Iterator[tuple[Integers, Integers]]:
    """Meters that have as many cells, (B,), and those cells, (B, C)."""
    counts, in_order = np.bincount(meter), np.argsort(meter, kind="stable")
    firsts = np.cumsum(counts) - counts
    for count in np.unique(counts).tolist():
        rows = np.flatnonzero(counts == count)
        parts = 1 + len(rows) * count * hour_count * (2 + count // 6) // _MOST_VALUES_AT_ONCE
        for some in np.array_split(rows, min(parts, len(rows))):
            yield some, in_order[firsts[some, None] + np.arange(count)]


def _not_negative(gram: Floats, moment: Floats) -> Floats:
    """(…, P): argmin x'Gx − 2m'x over x ≥ 0, by the primal-dual active set method."""
    identity = np.eye(gram.shape[-1])
    is_free = np.ones(moment.shape, np.bool_)
    for _ in range(2 * len(identity)):
        system = np.where(is_free & is_free.swapaxes(-1, -2), gram, identity)
        solution = np.linalg.solve(system, moment * is_free)
        was_free, is_free = is_free, np.where(is_free, solution >= 0.0, moment > gram @ solution)
        if (was_free == is_free).all():
            break
    return np.maximum(solution[..., 0], 0.0)
