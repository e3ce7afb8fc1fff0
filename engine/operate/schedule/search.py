"""Choose the RRHs that are awake in each hour. Every kind of network and day uses this search.

RRHs close in the order of the watts that they save for the service and the area that they cost.
One hour, the anchor, is improved further by waking an RRH and closing others. Busier hours keep
the anchor's RRHs awake, and quieter ones only close more. So the sets are nested, and each RRH
sleeps in the quietest hours. Where cells differ in when they are busy, each hour starts from the
one before instead.

Many RRHs close in one step. If that breaks a guard, those to blame for it wake again.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Floats, Integers
from engine.common.units import HOURS
from engine.operate.area import CoveredArea
from engine.operate.guards import uses
from engine.operate.period import sleep_spans, switches

MOST_SWITCHES_PER_DAY = 4
# A sleep, which is two switches, is worth this share of an hour's saving on an unused RRH.
_PRICE_OF_SLEEP = 0.25
_LONGEST_DOUBTFUL_SLEEP, _FAILURES_IN_TRIAL = 3, 2
# Estimates are rough, so a closing is tried unless it seems to add this share of what it should
# save, or to take this many times the service that is to spare.
_HOPELESS_POWER, _HOPELESS_LOSS = 0.3, 1.4
# Among closings that take less than this share of what is to spare, the watts decide.
_SMALL_COST = 0.1
# While exchanging RRHs, all the area that may be given up counts as this many RRHs' saving.
_RRHS_FOR_SPARE_AREA = 1.0
_SHARE_OF_HEIR = 0.15
_FIRST_BLAMED, _MORE_BLAMED = 0.3, 3.0


class Closings(NamedTuple):
    """Estimates of what closing each awake RRH, alone, would do."""

    added_w: Floats
    """(N,)."""
    uses: sparse.csr_array
    """(N, any): the share that it would take of what each guard has to spare."""
    heirs: sparse.csr_array
    """(N, N): where the second would take over many of the first one's users."""


class Effort(NamedTuple):
    """What an hour can afford, going by the work of judging one set."""

    failures: int
    """Closings that may fail before a descent ends."""
    exchanges: int
    """RRHs to wake in the hope of closing others."""
    anchors: int
    share_at_once: float = 1 / 12
    """Of the RRHs awake, those that may close in one step."""


class HourModel(Protocol):
    """One network under one hour's load. A set is `awake`, (N,)."""

    @property
    def effort(self) -> Effort: ...

    def serves(self, awake: Bools) -> bool: ...

    def may_serve(self, awake: Bools) -> bool:
        """`serves`, or a quicker or more lenient test that every set which serves passes."""

    def blamed(self, awake: Bools, suspects: Bools, least: int) -> list[int]:
        """Of the sleeping suspects, some whose waking would mend a broken guard, if it can tell.

        least: how many to blame for each guard.
        """

    def added_w(self, awake: Bools, other: Bools, threshold_w: float = 0.0) -> float:
        """The other's power less this one's, precise enough to compare with the threshold."""

    def closings(self, awake: Bools, closable: Bools) -> Closings:
        """Those of the RRHs that are not closable may be anything."""

    def relief(self, awake: Bools) -> Floats:
        """(N,): how much waking each RRH would help the service, in any unit."""


class DaySearch:
    def __init__(
        self, models: Sequence[HourModel], loads: Floats, sleep_hours: Iterable[int],
        saving_w: Floats, area: CoveredArea | None, serve: float, *, cells_differ: bool = False,
    ) -> None:  # fmt: skip
        """models: one for each hour, and the same one for hours that are alike. loads: (H,).

        saving_w: (N,), what each RRH saves asleep if it was unused, or 0 if it may not sleep.
        area: the one to keep, if any.
        cells_differ: whether some cells are busy in hours when others are quiet.
        """
        self._cells_differ, self._serve = cells_differ, serve
        self._models, self._saving_w, self._area = models, saving_w, area
        self._hours = sorted(sleep_hours, key=lambda hour: -loads[hour])
        self._everything, self._needed = np.ones(len(saving_w), np.bool_), saving_w <= 0.0
        self._typical_w = float(np.median(saving_w[~self._needed])) if saving_w.any() else 0.0
        self._sleep_price_w = _PRICE_OF_SLEEP * self._typical_w

    def run(self) -> Bools:
        """(H, N)."""
        if self._needed.all() or not self._hours:
            return self._all_awake()
        last, effort = len(self._hours) - 1, self._models[self._hours[0]].effort
        anchors = [last // 2, last, 0][
            : effort.anchors if self._cells_differ else effort.anchors or 1
        ]
        distinct = {id(self._models[self._hours[anchor]]): anchor for anchor in anchors}
        days = [self._nested(anchor) for anchor in distinct.values()]
        days += [self._by_the_clock()] if self._cells_differ else []
        days = list(map(self._paying if effort.anchors else self.tidied, days))
        return min(days, key=self._cost_wh) if len(days) > 1 else days[0]

    def tidied(self, day: Bools, doubtful: Iterable[int] = ()) -> Bools:
        """Within the limit on switches. Each hour that this changes, or is doubtful, is checked."""
        hours = set(doubtful)
        while True:
            chosen, day = day, with_few_switches(day)
            hours.update(np.flatnonzero((day != chosen).any(axis=1)).tolist())
            if not hours:
                return day
            for hour in sorted(hours):
                day[hour] = self._checked(self._models[hour], day[hour])
            hours = set()

    def eased(self, hour: int, awake: Bools) -> Bools:
        """The set with more RRHs closed, as far as this search's models allow."""
        return self._closed(self._models[hour], awake)

    def _all_awake(self) -> Bools:
        return np.tile(self._everything, (len(self._models), 1))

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
        busier = self._mended(model, busier, ~busier)
        serves = model.serves if is_first or self._cells_differ else model.may_serve
        if not serves(busier):
            if not model.serves(self._everything):
                return self._everything
            busier = self._closed(model, self._everything, busier)
        # An RRH that sleeps in the busiest hour too need never switch, which is worth a little.
        is_for_good = is_first and len(self._hours) == len(self._models)
        awake = self._closed(model, busier, kept, self._sleep_price_w if is_for_good else 0.0)
        return self._worthwhile(model, awake)

    def _by_the_clock(self) -> Bools:
        """Each hour starts from the one before, wakes what it needs, and closes what it can."""
        day, awake = self._all_awake(), self._everything
        for hour in sorted(self._hours, key=lambda hour: (hour - self._hours[0]) % HOURS):
            day[hour] = self._following(self._models[hour], awake, self._needed, is_first=False)
            awake = day[hour]
        return day

    def _checked(self, model: HourModel, awake: Bools) -> Bools:
        """Of a set with RRHs woken again. They interfere, so they may do harm."""
        awake = self._mended(model, awake, ~awake)
        return self._worthwhile(model, awake) if model.may_serve(awake) else self._everything

    def _mended(self, model: HourModel, awake: Bools, suspects: Bools) -> Bools:
        """With those of the suspects woken that the area or the model blames."""
        # Some site of a large network is always hard to mend, so each round blames more.
        least = _FIRST_BLAMED
        while (asleep := suspects & ~awake).any():
            if not (blamed := self._uncovering(awake, asleep)):
                blamed, least = model.blamed(awake, asleep, math.ceil(least)), _MORE_BLAMED * least
            if not blamed:
                break
            awake = _toggled(awake, blamed)
        return awake

    def _uncovering(self, awake: Bools, suspects: Bools) -> list[int]:
        if self._area is None:
            return []
        *sites, whole = self._area.spare(awake, self._serve) < 0.0
        short: list[int | None] = [*np.flatnonzero(sites).tolist()]
        short += [None] if whole and not short else []
        helps = (np.where(suspects, self._area.regained(awake, site), -1.0) for site in short)
        return [int(each.argmax()) for each in helps]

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
        most = max(int(model.effort.share_at_once * awake.sum()), 1)
        closings = None
        while failures_left and (awake & ~kept).any() and awake.sum() > 1:
            closings = closings or self._closings(model, awake, awake & ~kept)
            if not (step := self._next_step(closings, awake & ~kept, min(most, awake.sum() - 1))):
                break
            tried = _toggled(awake, step)
            fewer = self._mended(model, tried, awake)
            kept |= fewer & ~tried
            if (fewer == awake).all():
                failures_left -= 1
            elif model.added_w(awake, fewer, allowance_w) < allowance_w and serves(fewer):
                awake, closings = fewer, None
                failures_left -= bool((fewer != tried).any())
            elif len(step) > 1:
                most = len(step) // 2
            else:
                kept[step], failures_left = True, failures_left - 1
        return awake

    def _closings(self, model: HourModel, awake: Bools, closable: Bools) -> Closings:
        """With the area's guards, past whose limits there is no hope, since they are exact."""
        if self._area is None:
            return model.closings(awake, closable)
        of_area = self._area.uses(awake, self._serve)
        of_area.data[of_area.data > 1.0] = np.inf
        closings = model.closings(awake, closable & np.isfinite(of_area.sum(axis=1)))
        return closings._replace(uses=sparse.hstack([closings.uses, of_area], "csr"))

    def _next_step(self, closings: Closings, closable: Bools, most: int) -> list[int]:
        """The best RRH to close, and others that can close with it."""
        added_w, used, heirs = closings
        cost = used.max(axis=1).toarray().ravel()
        hopeful = closable & (cost <= _HOPELESS_LOSS) & (added_w < _HOPELESS_POWER * self._saving_w)
        rank = np.where(added_w < 0.0, added_w / (_SMALL_COST + cost), added_w)
        step: list[int] = []
        (is_heir, is_closed), spent = np.zeros((2, len(cost)), np.bool_), np.zeros(used.shape[1])
        for rrh in sorted(np.flatnonzero(hopeful).tolist(), key=rank.__getitem__):
            if len(step) >= most or (step and added_w[rrh] >= 0.0):
                break
            row = slice(used.indptr[rrh], used.indptr[rrh + 1])
            guards, shares = used.indices[row], used.data[row]
            own = heirs.indices[heirs.indptr[rrh] : heirs.indptr[rrh + 1]]
            # Estimates are rough, so the first to draw on a guard may take more than all of it.
            is_too_much = ((spent[guards] + shares > 1.0) & (spent[guards] > _SMALL_COST)).any()
            if not (is_heir[rrh] or is_too_much or is_closed[own].any()):
                step.append(rrh)
                is_heir[own], is_closed[rrh] = True, True
                spent[guards] += shares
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
        helps = [model.relief(awake), *([self._area.regained(awake)] if self._area else [])]
        asleep = np.flatnonzero(~awake)
        shares = sum(each[asleep] / (each[asleep].sum() or 1.0) for each in helps)
        return iter(asleep[np.argsort(-np.asarray(shares), kind="stable")].tolist())

    def _area_w(self, awake: Bools) -> float:
        lost = 1.0 - self._area.share(awake) if self._area else 0.0
        return -_RRHS_FOR_SPARE_AREA * self._typical_w * lost / (1.0 - self._serve or 1.0)

    def _paying(self, day: Bools) -> Bools:
        """Without the short sleeps that save too little."""
        chosen = day.copy()
        for rrh in range(day.shape[1]):
            for start, length in sleep_spans(day[:, rrh]):
                hours = (start + np.arange(length)) % len(day)
                if length <= _LONGEST_DOUBTFUL_SLEEP and not self._pays(day, rrh, hours.tolist()):
                    day[hours, rrh] = True
        return self.tidied(day, np.flatnonzero((day != chosen).any(axis=1)).tolist())

    def _pays(self, day: Bools, rrh: int, hours: list[int]) -> bool:
        owed_w = self._sleep_price_w
        for hour in hours:
            owed_w -= self._models[hour].added_w(day[hour], _toggled(day[hour], [rrh]), owed_w)
            if owed_w < 0.0:
                return True
        return False

    def _cost_wh(self, day: Bools) -> float:
        added_wh = sum(self._models[at].added_w(self._everything, day[at]) for at in self._hours)
        return added_wh + self._sleep_price_w * switches(day).sum() / 2.0


def main_heirs(closing: Integers, heir: Integers, weights: Floats, count: int) -> sparse.csr_array:
    """`Closings.heirs`, from what would pass from one RRH to another. The arrays broadcast."""
    passed = uses(closing, heir, weights, np.ones(count), count)
    whole = np.repeat(passed.sum(axis=1), np.diff(passed.indptr))
    passed.data *= passed.data > _SHARE_OF_HEIR * whole
    passed.eliminate_zeros()
    return passed


def with_few_switches(day: Bools) -> Bools:
    """A copy in which an RRH that switches too often in a day loses its shortest sleep there."""
    day, hour_count = day.copy(), len(day)
    while (faults := switches(day) > MOST_SWITCHES_PER_DAY).any():
        for rrh in np.flatnonzero(faults.any(axis=0)):
            date = faults[:, rrh].argmax()
            start, length = min(
                (
                    (start, length)
                    for start, length in sleep_spans(day[:, rrh])
                    if date in (start // HOURS, (start + length) % hour_count // HOURS)
                ),
                key=lambda span: span[1],
            )
            day[(start + np.arange(length)) % hour_count, rrh] = True
    return day


def _toggled(awake: Bools, rrhs: list[int]) -> Bools:
    changed = awake.copy()
    changed[rrhs] = ~awake[rrhs]
    return changed
