"""A trial's saving, adjusted for traffic, as in IPMVP and ASHRAE Guideline 14.

The fit of the days before predicts what the trial's own loads would have used with the sleep that
was usual before. With r that prediction less the reading, a meter saves

    mean r in the trial − mean r before − moved

where `moved` is what the traffic of the sleeping cells costs more on the cells that took it. Errors
of one day go together. So the variance is the jackknife's over the days before, and that of a mean
of as many such days as the trial has.
"""

from datetime import timedelta
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import stdtr, stdtrit

from engine.common.arrays import Bools, Floats, Integers
from engine.common.errors import InputError
from engine.common.phrases import listed
from engine.common.units import DAYS_PER_WEEK, HOURS
from engine.demand.counters import mean_of_known
from engine.demand.meters import usual_day
from engine.demand.power_fit import PowerFit
from engine.operate.energy.result import RollBack, SiteSaving, Trial

LEAST_DAYS_BEFORE = 3
# A cell is newly asleep in an hour if it sleeps this much more of it than was usual.
_NEW_SLEEP, _LEAST_HOURS = 0.1, 12


class Comparison:
    """A fit of the days before, against the days after. Arrays by cell are (N, trial days, 24)."""

    def __init__(self, fit: PowerFit, has_sleep: bool) -> None:
        self.fit, self.meters, self.before = fit, fit.meters, fit.readings
        self.start = start = fit.readings.energy.shape[1]
        self.during = self.meters.on(slice(start, None))
        self.first_day = self.meters.first_day + timedelta(start)
        both = self.before, self.during
        self.hours = [(~np.isnan(each.energy)).sum(axis=2) for each in both]
        firsts = np.unique(self.meters.meter, return_index=True)[1]
        names = [
            self.meters.cells[it].site or own
            for it, own in zip(firsts, self.meters.ids, strict=True)
        ]
        self.site_names, self.site = np.unique(names, return_inverse=True)
        is_short = np.min([each.sum(axis=1) for each in self.hours], axis=0) < _LEAST_HOURS
        # Without one of its meters, a site would hide the traffic that moved there.
        self.is_used = np.bincount(self.site, is_short)[self.site] == 0
        self.has_day = [each[self.is_used].any(axis=0) for each in self.hours]
        if self.has_day[0].sum() < LEAST_DAYS_BEFORE:
            raise InputError(
                f"A trial from {self.first_day} needs meters that have {LEAST_DAYS_BEFORE} days of "
                f"energy and load before it, and {_LEAST_HOURS} hours in it.",
                "trial_from",
            )
        self.usual_asleep = self._usual(self.before.asleep)
        # With no counter of it, a cell that carries nothing is taken to sleep.
        slept = [each.asleep if has_sleep else np.where(each.load > 0.0, 0.0, 1.0) for each in both]
        self.asleep, self.asleep_before = slept[1], self._usual(slept[0])[:, start:]
        self.is_new: Bools = self.asleep - self.asleep_before > _NEW_SLEEP
        self.modelled = fit.energy(self.during.load, self.usual_asleep[:, start:])
        self._moved_by_hour = self._moved()
        self.moved = self.is_used * self._mean(self._moved_by_hour)
        self._savings, self._errors = self._by_meter()
        self.saving = self.is_used * self._savings[:, 0] - self.moved

    def _usual(self, values: Floats) -> Floats:
        """(N, D, 24), from the days before: by hour, with weekends apart if there are two days."""
        days = self.meters.first_day.weekday() + np.arange(self.meters.load.shape[1])
        is_weekend, found = days % DAYS_PER_WEEK > 4, usual_day(values).repeat(len(days), axis=1)
        for alike in (is_weekend, ~is_weekend):
            if alike[: self.start].sum() > 1:
                found[:, alike] = usual_day(values[:, alike[: self.start]])
        return found

    def _mean(self, by_meter: Floats) -> Floats:
        """(M,): over the trial's hours that count."""
        known = np.where(np.isnan(self.during.energy), np.nan, by_meter)
        return np.nan_to_num(mean_of_known(known.reshape(len(known), -1), axis=1))

    def _moved(self) -> Floats:
        """(M, days, 24). A site's hours with no new sleep show how its traffic grew on that day.

        What its awake cells carry beyond that has moved. Only as much as reappears there is
        returned to the sleeping ones, so traffic that was lost is no saving.
        """
        meters, load = self.meters, self.during.load
        site, usual = self.site[meters.meter], self._usual(self.before.load)[:, self.start :]
        group = np.where(np.bincount(site)[site] > 1, site + 1, 0)
        is_moving = _sums(group, self.is_new.astype(float))[group] > 0.0
        weight = np.where(is_moving, 1e-3, 1.0)
        grown, was = (
            _sums(group, (weight * it).sum(axis=2, keepdims=True)) for it in (load, usual)
        )
        more = is_moving * (load - usual * (grown / np.maximum(was, 1e-12))[group])
        gained, lost = more * ~self.is_new, -more * self.is_new
        size = np.ones((len(load), 1, 1))
        if meters.volume is not None:
            volume = usual_day(meters.volume[:, : self.start]).mean(axis=2, keepdims=True)
            size = volume / np.maximum(usual.mean(axis=(1, 2), keepdims=True), 1e-12)
        found = min(max((size * gained).sum(), 0.0) / max((size * lost).sum(), 1e-12), 1.0)
        cost = self.fit.added[:, :1, None] * ((found > 0.0) * gained - found * lost)
        return meters.by_meter(cost)

    def _by_meter(self) -> tuple[Floats, Floats]:
        """Each meter's, (M, 1 + days before), from each column of the fit, and its days' errors."""
        fit, meters, start = self.fit, self.meters, self.start
        means: list[Floats] = []
        for readings, hours, days in zip(
            (self.before, self.during), self.hours, (slice(start), slice(start, None)), strict=True
        ):
            is_known = ~np.isnan(readings.energy)
            awake, load = (
                (it * is_known[meters.meter]).sum(axis=2)
                for it in (1.0 - self.usual_asleep[:, days], readings.load)
            )
            awake, load, energy, count = (
                it.sum(axis=1, keepdims=True) - (0.0 if means else np.insert(it, 0, 0.0, axis=1))
                for it in (awake, load, np.nansum(readings.energy, axis=2), hours)
            )
            total = meters.by_meter(fit.drop * awake + fit.added * load) - energy
            means.append(fit.asleep + total / np.maximum(count, 1.0))
        misses = fit.energy(self.before.load, self.usual_asleep[:, :start]) - self.before.energy
        by_day = np.nansum(misses - means[0][:, :1, None], axis=2)
        before, during = (
            np.maximum(hours.sum(axis=1, keepdims=True), 1.0) / max(has_day.sum(), 1)
            for hours, has_day in zip(self.hours, self.has_day, strict=True)
        )
        return means[1] - means[0], by_day / np.sqrt(before * during)

    def trial(self, covers: list[Integers] | None, most_load: float) -> Trial:
        """covers: for each cell, those that take its traffic. None without block use."""
        meters, fit, (had_day, has_day) = self.meters, self.fit, self.has_day
        savings, errors = self._savings, self._errors
        count, used = had_day.sum(), np.flatnonzero(self.is_used)
        sites, site = np.unique(self.site[used], return_inverse=True)

        def totals(values: Floats) -> Floats:
            """Of each site, and last of the network."""
            return np.concatenate([_sums(site, values[used]), values[None, used].sum(axis=1)])

        savings, moved = totals(savings), totals(self.moved)
        before = totals(mean_of_known(self.before.energy.reshape(len(errors), -1), axis=1))
        metered, saving = totals(self._mean(self.during.energy)), savings[:, 0] - moved
        variance = (count - 1) * savings[:, 1:][:, had_day].var(axis=1)
        variance += totals(errors)[:, had_day].var(axis=1, ddof=1) / has_day.sum()
        moved_by_day = totals(self._moved_by_hour.mean(axis=2))
        variance += moved_by_day.var(axis=1) * (1.0 / has_day.sum() + 1.0 / count)
        # What moved is inferred, so the interval holds the saving without it too.
        error = np.sqrt(variance + (1e-4 * metered) ** 2) + 1e-12
        margin = error * _quantile(np.abs(moved) / error, count - 1)
        ends = saving + np.array([np.minimum(moved, 0.0) - margin, np.maximum(moved, 0.0) + margin])
        baseline = np.maximum(metered + saving, 1e-12)
        figures: dict[str, Any] = {
            "before": before,
            "metered": metered,
            "saving": saving,
            "saving_share": saving / baseline,
            "saving_share_interval": (ends / baseline).T,
            "before_after_share": 1.0 - metered / np.maximum(before, 1e-12),
        }
        *rows, whole = (
            {name: it[row].tolist() for name, it in figures.items()} for row in range(len(saving))
        )
        misses, mean = (fit.held_out - self.before.energy)[used], before[-1] / len(used)
        loads = (meters.load if meters.volume is None else meters.volume)[
            self.is_used[meters.meter]
        ]
        was, now = (usual_day(it).sum() for it in np.split(loads, [self.start], axis=1))
        return Trial(
            **whole,
            first_day=self.first_day,
            days_before=count,
            day_count=has_day.sum(),
            load_change=now / was - 1.0 if was else 0.0,
            moved=moved[-1],
            new_cell_hours=HOURS
            * self._mean(meters.by_meter(self.asleep - self.asleep_before))[used].sum(),
            baseline_cv_rmse=np.sqrt(np.nanmean(misses**2)) / mean,
            baseline_bias=np.nanmean(misses) / mean,
            most_load=most_load,
            sites=[
                SiteSaving(site=name, **row)
                for name, row in zip(self.site_names[sites].tolist(), rows, strict=True)
            ],
            roll_back=None if covers is None else self._roll_back(covers, most_load),
        )

    def _roll_back(self, covers: list[Integers], most_load: float) -> list[RollBack]:
        """A cover's ceiling is `most_load`, or the most that it had before in that hour of day."""
        load, found = self.meters.load[:, self.start :], []
        ceiling = np.maximum(self.before.load.max(axis=1, keepdims=True), most_load)
        for cell in np.flatnonzero(self.is_new.any(axis=(1, 2))):
            own = covers[cell]
            excess = np.nan_to_num(load[own] - ceiling[own]) * self.is_new[cell]
            if hours := (excess > 0.0).any(axis=0).sum():
                row, day, hour = np.unravel_index(excess.argmax(), excess.shape)
                found.append(
                    RollBack(
                        cell=self.meters.cells[cell].ids[0],
                        cover=self.meters.cells[own[row]].ids[0],
                        hours=hours,
                        load=load[own[row], day, hour],
                        ceiling=ceiling[own[row], 0, hour],
                        time=f"{self.first_day + timedelta(int(day))} {hour:02}:00",
                    )
                )
        return sorted(found, key=lambda it: -it.hours)

    @property
    def notes(self) -> list[str]:
        sites = listed(self.site_names[np.unique(self.site[~self.is_used])].tolist() or [""])
        text = f"The trial leaves out {sites}, for a meter with too few hours before or in it."
        return [] if self.is_used.all() else [text]


def _quantile(width: Floats, freedom: int) -> Floats:
    """Imbens and Manski's q for a value known only to a width: T(q + width) − T(−q) = 0.95."""
    quantile = np.full_like(width, stdtrit(freedom, 0.975))
    for _ in range(12):
        quantile = (quantile + stdtrit(freedom, 0.95 + stdtr(freedom, -quantile - width))) / 2.0
    return quantile


def _sums(group: Integers, values: Floats) -> Floats:
    """(groups, …), of (rows, …)."""
    members = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
    return (members @ values.reshape(len(group), -1)).reshape(-1, *values.shape[1:])
