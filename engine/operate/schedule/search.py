"""Choose the RRHs that are awake in each hour. Every kind of network and day uses this search.

RRHs close in the order of the watts that they save for the service and the area that they cost.
One hour, the anchor, is improved further by waking an RRH and closing others. Busier hours keep
the anchor's RRHs awake, and quieter ones only close more. So the sets are nested, and each RRH
sleeps in the quietest hours.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.units import HOURS
from engine.operate.schedule.area import CoveredArea
from engine.operate.schedule.schedule import sleep_spans, switches

# So an RRH switches at most four times a day.
MOST_SLEEPS_PER_DAY = 2
# A sleep, which is two switches, is worth this share of an hour's saving on an unused RRH.
_PRICE_OF_SLEEP = 0.25
_LONGEST_DOUBTFUL_SLEEP, _FAILURES_IN_TRIAL = 3, 2
# In a large network, up to this share of the RRHs awake close in one step.
_SHARE_CLOSED_AT_ONCE = 1 / 12
# Estimates are rough, so a closing is tried unless it seems to add this share of what it should
# save, or to take this many times the service that is to spare.
_HOPELESS_POWER, _HOPELESS_LOSS = 0.3, 2.0
# Among closings that take less than this share of what is to spare, the watts decide.
_SMALL_COST = 0.1
# While exchanging RRHs, all the area that may be given up counts as this many RRHs' saving.
_RRHS_FOR_SPARE_AREA = 1.0


class Closings(NamedTuple):
    """Estimates of what closing each awake RRH, alone, would do."""

    added_w: Floats
    """(N,)."""
    lost: Floats
    """(N,): as a share of the service that is to spare."""
    heirs: Bools
    """(N, N): whether the second would take over many of the first one's users."""


class Effort(NamedTuple):
    """What an hour can afford, going by the work of judging one set."""

    failures: int
    """Closings that may fail before a descent ends."""
    exchanges: int
    """RRHs to wake in the hope of closing others."""
    anchors: int


class HourModel(Protocol):
    """One network under one hour's load. A set is `awake`, (N,)."""

    @property
    def effort(self) -> Effort: ...

    def serves(self, awake: Bools) -> bool: ...

    def may_serve(self, awake: Bools) -> bool:
        """`serves`, or a quicker or more lenient test that every set which serves passes."""

    def added_w(self, awake: Bools, other: Bools, threshold_w: float = 0.0) -> float:
        """The other's power less this one's, precise enough to compare with the threshold."""

    def closings(self, awake: Bools) -> Closings: ...

    def relief(self, awake: Bools) -> Floats:
        """(N,): how much waking each RRH would help the service, in any unit."""


class DaySearch:
    def __init__(
        self, models: Sequence[HourModel], loads: Floats, sleep_hours: Sequence[int],
        saving_w: Floats, area: CoveredArea | None, serve: float, *, cells_differ: bool = False,
    ) -> None:  # fmt: skip
        """models: one for each hour, and the same one for hours that are alike. loads: (24,).

        saving_w: (N,), what each RRH saves asleep if it was unused. area: the one to keep, if any.
        cells_differ: whether some cells are busy in hours when others are quiet.
        """
        self._cells_differ = cells_differ
        self._models, self._saving_w, self._area = models, saving_w, area
        self._hours = sorted(sleep_hours, key=lambda hour: -loads[hour])
        self._loads, self._everything = loads, np.ones(len(saving_w), np.bool_)
        self._needed = saving_w <= 0.0
        self._typical_w = float(np.median(saving_w[~self._needed])) if saving_w.any() else 0.0
        self._sleep_price_w = _PRICE_OF_SLEEP * self._typical_w
        self._whole_area = area.share(self._everything) if area else 0.0
        self._least_area = serve * self._whole_area

    def run(self) -> Bools:
        """(24, N)."""
        if self._needed.all() or not self._hours:
            return self._all_awake()
        last = len(self._hours) - 1
        anchors = [last // 2, last, 0][: self._models[self._hours[0]].effort.anchors]
        distinct = {id(self._models[self._hours[anchor]]): anchor for anchor in anchors}
        days = [self._tidied(self._nested(anchor)) for anchor in distinct.values()]
        if self._cells_differ:
            days.append(self._tidied(self._by_the_clock()))
        return min(days, key=self._cost_wh) if len(days) > 1 else days[0]

    def _all_awake(self) -> Bools:
        return np.tile(self._everything, (HOURS, 1))

    def _nested(self, anchor: int) -> Bools:
        """anchor: an index into the hours, busiest first."""
        day, anchor_model = self._all_awake(), self._models[self._hours[anchor]]
        core = self._everything
        if anchor_model.serves(core):
            core = self._exchanged(anchor_model, self._closed(anchor_model, core), self._needed)
        awake, kept, previous = self._everything, core, None
        for hour in self._hours:
            if (model := self._models[hour]) is anchor_model and model is not previous:
                awake, kept = self._worthwhile(model, core), self._needed
            elif model is not previous:
                awake = self._following(model, awake, kept, is_first=previous is None)
            day[hour], previous = awake, model
        if self._cells_differ:
            return day
        # What a quieter hour had to wake again stays awake in the busier ones too.
        for quieter, hour in pairwise(reversed(self._hours)):
            if (day[quieter] & ~day[hour]).any():
                day[hour] = self._checked(self._models[hour], day[hour] | day[quieter])
        return day

    def _following(self, model: HourModel, busier: Bools, kept: Bools, *, is_first: bool) -> Bools:
        if not (
            model.serves(busier) if is_first or self._cells_differ else model.may_serve(busier)
        ):
            if not model.serves(self._everything):
                return self._everything
            busier = self._closed(model, self._everything, busier)
        if not is_first:
            return self._worthwhile(model, self._closed(model, busier, kept))
        # An RRH that sleeps in the busiest hour too need never switch, which is worth a little.
        is_whole_day = len(self._hours) == HOURS
        awake = self._closed(model, busier, kept, self._sleep_price_w if is_whole_day else 0.0)
        return self._worthwhile(model, awake)

    def _by_the_clock(self) -> Bools:
        """Each hour starts from the one before, wakes what it needs, and closes what it can."""
        day, awake = self._all_awake(), self._everything
        for hour in sorted(self._hours, key=lambda hour: (hour - self._hours[0]) % HOURS):
            if (model := self._models[hour]).serves(self._everything):
                awake = self._closed(model, self._closed(model, self._everything, awake))
                day[hour] = self._worthwhile(model, awake)
        return day

    def _checked(self, model: HourModel, awake: Bools) -> Bools:
        """A set with RRHs woken again, or else all. They interfere, so they may do harm."""
        return self._worthwhile(model, awake) if model.may_serve(awake) else self._everything

    def _worthwhile(self, model: HourModel, awake: Bools) -> Bools:
        if awake.all() or model.added_w(self._everything, awake) < 0.0:
            return awake
        return self._everything

    def _closed(
        self, model: HourModel, awake: Bools, kept: Bools | None = None,
        allowance_w: float = 0.0, *, is_trial: bool = False,
    ) -> Bools:  # fmt: skip
        """Close RRHs, but for those `kept`, while each step adds less than the allowance.

        A trial gives up sooner, and its result only may serve.
        """
        serves = model.may_serve if is_trial else model.serves
        kept = self._needed.copy() if kept is None else kept | self._needed
        failures_left = _FAILURES_IN_TRIAL if is_trial else model.effort.failures
        most = max(int(_SHARE_CLOSED_AT_ONCE * awake.sum()), 1)
        closings = None
        while failures_left and (awake & ~kept).any() and awake.sum() > 1:
            closings = closings or model.closings(awake)
            if not (step := self._next_step(closings, awake, kept, most)):
                break
            fewer = _toggled(awake, step)
            covers = self._spare_area(fewer) >= 0.0
            if covers and model.added_w(awake, fewer, allowance_w) < allowance_w and serves(fewer):
                awake, closings = fewer, None
            elif len(step) > 1:
                most = len(step) // 2
            else:
                kept[step], failures_left = True, failures_left - 1
        return awake

    def _next_step(self, closings: Closings, awake: Bools, kept: Bools, most: int) -> list[int]:
        """The best RRH to close, and others that have little to do with it or with each other."""
        added_w, lost, heirs = closings
        area_cost = np.zeros(len(awake))
        if self._area:
            area_cost = self._area.changes(awake) / max(self._spare_area(awake), 1e-12)
        hopeful = awake & ~kept & (area_cost <= 1.0 + 1e-9) & (lost <= _HOPELESS_LOSS)
        hopeful &= added_w < _HOPELESS_POWER * self._saving_w
        cost = np.maximum(lost, 0.0) + area_cost
        rank = np.where(added_w < 0.0, added_w / (_SMALL_COST + cost), added_w)
        step: list[int] = []
        involved, spent = np.zeros(len(awake), np.bool_), 0.0
        for rrh in sorted(np.flatnonzero(hopeful).tolist(), key=rank.__getitem__):
            spent += cost[rrh]
            if step and (len(step) >= most or spent > 0.5 or added_w[rrh] >= 0.0):
                break
            own = _toggled(heirs[rrh], [rrh])
            if not (own & involved).any():
                step.append(rrh)
                involved |= own
        return step

    def _exchanged(self, model: HourModel, awake: Bools, kept: Bools) -> Bools:
        """An exchange that only frees area is taken too, since a later one may spend it."""
        best, tries = awake, model.effort.exchanges
        tried: set[int] = set()
        for _ in range(tries):
            if (rrh := next((n for n in self._to_wake(model, awake) if n not in tried), -1)) < 0:
                break
            tried.add(rrh)
            wider = _toggled(awake, [rrh])
            other = self._closed(model, wider, kept | (wider & ~awake), is_trial=True)
            allowance_w = self._area_w(other) - self._area_w(awake) - 0.01 * self._typical_w
            if other is wider:
                allowance_w = min(allowance_w, 0.0)
            if model.added_w(awake, other, allowance_w) < allowance_w and model.serves(other):
                awake, tried = other, set()
                best = awake if model.added_w(best, awake) < 0.0 else best
        return self._closed(model, best, kept)

    def _to_wake(self, model: HourModel, awake: Bools) -> Iterator[int]:
        helps = [model.relief(awake), *([self._area.changes(awake)] if self._area else [])]
        asleep = np.flatnonzero(~awake)
        shares = sum(each[asleep] / (each[asleep].sum() or 1.0) for each in helps)
        return iter(asleep[np.argsort(-np.asarray(shares), kind="stable")].tolist())

    def _spare_area(self, awake: Bools) -> float:
        return self._area.share(awake) - self._least_area if self._area else 0.0

    def _area_w(self, awake: Bools) -> float:
        spare = self._spare_area(awake) / (self._whole_area - self._least_area or 1.0)
        return _RRHS_FOR_SPARE_AREA * self._typical_w * spare

    def _tidied(self, day: Bools) -> Bools:
        """Without the sleeps that save too little, or that switch an RRH too often."""
        chosen = day.copy()
        for rrh in range(day.shape[1]):
            for start, length in sleep_spans(day[:, rrh]):
                hours = (start + np.arange(length)) % HOURS
                if length <= _LONGEST_DOUBTFUL_SLEEP and not self._pays(day, rrh, hours.tolist()):
                    day[hours, rrh] = True
        while True:
            day = with_few_switches(day)
            changed = np.flatnonzero((day != chosen).any(axis=1) & ~day.all(axis=1))
            chosen = day.copy()
            for hour in changed.tolist():
                day[hour] = self._checked(self._models[hour], day[hour])
            if (day == chosen).all():
                return day

    def _pays(self, day: Bools, rrh: int, hours: list[int]) -> bool:
        owed_w = self._sleep_price_w
        for hour in hours:
            owed_w -= self._models[hour].added_w(day[hour], _toggled(day[hour], [rrh]), owed_w)
            if owed_w < 0.0:
                return True
        return False

    def _cost_wh(self, day: Bools) -> float:
        added_wh = sum(self._models[at].added_w(self._everything, day[at]) for at in self._hours)
        return added_wh + self._sleep_price_w * sum(switches(day)) / 2.0


def with_few_switches(day: Bools) -> Bools:
    """A copy in which each RRH is awake through all but its longest sleeps. day: (24, N)."""
    day = day.copy()
    for column in day.T:
        longest_first = sorted(sleep_spans(column), key=lambda span: -span[1])
        for start, length in longest_first[MOST_SLEEPS_PER_DAY:]:
            column[(start + np.arange(length)) % HOURS] = True
    return day


def _toggled(awake: Bools, rrhs: list[int]) -> Bools:
    changed = awake.copy()
    changed[rrhs] ^= True
    return changed
