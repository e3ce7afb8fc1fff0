"""From rows to even steps: periods, running totals, repeats and parts that add up."""

from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.common.arrays import Bools, Floats, Integers
from engine.common.units import DAY_S, HOUR_S
from engine.demand.counters import check_size
from engine.io.readers.traffic.objects import paired
from engine.io.readers.traffic.stamps import Stamps

# Nothing is planned on less than a quarter of an hour, so shorter periods are averaged.
_STEPS_S = (HOUR_S, 1800, 900)
_PERIODS_S = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600])
_LONGEST_PERIOD_S, _LEAST_RUN = 6 * HOUR_S, 6
_UNDATED = date(2001, 1, 1)


class Steps(NamedTuple):
    step_s: int
    slots: Integers
    """Of each entry, its first step from the first day's midnight."""
    lengths: Integers
    first_day: date


class Timeline:
    """Rows in the order of their object, part and time. Rows that share all three are an entry."""

    def __init__(self, objects: Integers, parts: Integers, stamps: Stamps) -> None:
        streams, seconds = paired(objects, parts), np.rint(stamps.seconds).astype(np.int64)
        keys = streams * (np.ptp(seconds) + 1) + seconds
        _, self.first_rows, self.entry_of = np.unique(keys, return_index=True, return_inverse=True)
        self.objects, self.seconds = objects[self.first_rows], seconds[self.first_rows]
        self.has_parts, self.is_dated = bool(parts.any()), stamps.is_dated
        # From each entry to the next of its object and part, or 0.
        gaps_s = np.diff(self.seconds) * (np.diff(streams[self.first_rows]) == 0)
        self.gaps_s = gaps_s = _rounded(np.append(gaps_s, 0))
        stated_s = stamps.period_s[self.first_rows]
        self.are_ends, self.states_periods = stamps.are_ends, not np.isnan(stated_s).any()
        longest_s = _LONGEST_PERIOD_S if (self.seconds % (DAY_S // 2)).any() else DAY_S
        counts = pd.Series(gaps_s[(gaps_s > 0) & (gaps_s <= longest_s)]).value_counts()
        self.has_periods = self.states_periods or bool(len(counts))
        usual_s = counts.idxmax() if len(counts) else HOUR_S
        self.is_even = (
            self.states_periods or 2 * counts[counts.index % usual_s == 0].sum() >= counts.sum()
        )
        found_s = self._periods_s(streams[self.first_rows], usual_s) if self.is_even else HOUR_S
        self.period_s: Floats = np.where(np.isnan(stated_s), found_s, stated_s)

    def _periods_s(self, streams: Integers, usual_s: int) -> Floats:
        """A run of equal gaps is a cell's own step, which may differ from the file's or change."""
        gaps_s = np.roll(self.gaps_s, 1) if self.are_ends else self.gaps_s
        runs = np.cumsum(np.diff(gaps_s, prepend=-1) != 0)
        is_step = (np.bincount(runs)[runs] >= _LEAST_RUN) & (gaps_s > 0) & (gaps_s <= HOUR_S)
        if (gaps_s[is_step] == usual_s).all():
            return np.full(len(gaps_s), float(usual_s))
        steps_s = pd.Series(np.where(is_step, gaps_s, np.nan)).groupby(streams).ffill()
        return np.asarray(steps_s.groupby(streams).bfill().fillna(usual_s))

    def differing(self, values: Floats) -> Bools:
        """The rows whose value is not that of the first row of their entry."""
        return np.abs(values - values[self.first_rows][self.entry_of]) > 0.0

    def entries(self, values: Floats, *, add: bool = False) -> Floats:
        """A value for each entry, from one for each row."""
        if len(values) == len(self.first_rows):
            return values[self.first_rows]
        return _combined(self.entry_of, values, len(self.first_rows), add=add)

    def changes(self, values: Floats) -> Floats:
        """From each entry to the next, where that is one period later. Otherwise NaN."""
        return np.where(self.gaps_s == self.period_s, np.diff(values, append=np.nan), np.nan)

    def rises(self, totals: Floats) -> Floats:
        """What each period added to running totals, which may wrap or start again from 0."""
        # A poll that failed reads 0, and the next goes on from the last.
        is_lost = (totals == 0.0) & (np.roll(totals, -1) >= np.roll(totals, 1))
        totals = np.where(is_lost & (np.roll(totals, 1) > 0.0), np.nan, totals)
        changes, after = self.changes(totals), np.roll(totals, -1)
        most = 2.0 * np.nanmax(changes)
        for full in (2.0**32, 2.0**64):
            changes[(changes < 0.0) & (changes + full >= 0.0) & (changes + full <= most)] += full
        restarted = np.where((after > 0.0) & (after <= most), after, np.nan)
        changes = np.where(changes < 0.0, restarted, changes)
        firsts = np.roll(self.gaps_s, 1) == 0
        from_zero = firsts & (totals > 0.0) & (totals <= most)
        # A total includes its own period if it is stamped with one, or if the first is one's worth.
        if self.are_ends or self.states_periods or 2 * from_zero.sum() > firsts.sum():
            return np.where(from_zero, totals, np.roll(changes, 1))
        return changes

    @cached_property
    def steps(self) -> Steps:
        periods_s = pd.unique(self.period_s)
        step_s = next((it for it in _STEPS_S if not (periods_s % it).any()), _STEPS_S[-1])
        starts_s = self.seconds - self.period_s * self.are_ends * self.is_even
        # Polls come a little early or late, and an end may be written as 00:14:59.
        starts_s += np.minimum(0.1 * self.period_s, 90.0) * self.is_even
        slots = starts_s.astype(np.int64) // step_s
        day = int(slots.min() * step_s // DAY_S)
        slots = slots - day * DAY_S // step_s
        first_day = date(1970, 1, 1) + timedelta(day) if self.is_dated else _UNDATED
        lengths = np.maximum(self.period_s.astype(np.int64) // step_s, 1)
        return Steps(step_s, slots, lengths, first_day)

    def entries_in_step(self) -> Integers:
        """For each entry, how many share its object and its step."""
        together = paired(self.objects, self.steps.slots)
        return np.bincount(together)[together]

    def gridded(self, name: str, means: Floats, *, add: bool) -> Floats:
        """(objects, steps) through whole days. add: whether parts add up, or have a mean."""
        step_s, slots, lengths, _ = self.steps
        objects, per_day = self.objects, DAY_S // step_s
        shape = int(objects.max()) + 1, -(-int((slots + lengths).max()) // per_day) * per_day
        check_size(name, *shape)
        if self.has_parts and self.is_even:
            whole = paired(objects, self.seconds)
            rows = np.unique(whole, return_index=True)[1]
            means = _combined(whole, means, len(rows), add=add)
            objects, slots, lengths = objects[rows], slots[rows], lengths[rows]
        places = objects * shape[1] + slots
        if lengths.max() > 1:
            within = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
            places, means = np.repeat(places, lengths) + within, np.repeat(means, lengths)
        return _combined(places, means, shape[0] * shape[1], add=False).reshape(shape)


def _rounded(gaps_s: Integers) -> Integers:
    """To a usual period, where a gap is within a twentieth of one."""
    codes, gaps_s = pd.factorize(gaps_s)
    nearest = _PERIODS_S[np.searchsorted((_PERIODS_S[1:] + _PERIODS_S[:-1]) / 2, gaps_s)]
    return np.where(np.abs(gaps_s - nearest) <= nearest / 20, nearest, gaps_s)[codes]


def _combined(groups: Integers, values: Floats, count: int, *, add: bool) -> Floats:
    """The sum or the mean of what is known in each group. NaN where nothing is."""
    if not (known := ~np.isnan(values)).all():
        groups, values = groups[known], values[known]
    sizes = np.bincount(groups, minlength=count)
    return np.asarray(
        np.bincount(groups, values, count) / np.where(sizes, 1 if add else sizes, np.nan)
    )
