"""Single changes that make a design work in most draws, each with what it would come to."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from engine.common.arrays import any_in_row
from engine.common.errors import InputError
from engine.common.runner import run_each
from engine.demand.service import OF_TRAFFIC, OF_USERS, Measure
from engine.optimise.analysis.diagnosis import (
    SCANT_HEADROOM_DB,
    admitted_links,
    is_feasible,
    sinr_headroom_db,
)
from engine.optimise.plan import plain
from engine.optimise.solve import solve
from engine.optimise.warmup import prepare
from engine.scenario.changing.candidates import candidates
from engine.scenario.changing.ladders import LADDERS, Step
from engine.scenario.demand import Traffic
from engine.scenario.draws import FIRST_CHOOSING_DRAW, draw_of, is_single_draw
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.scenario.traffic.counted import under_traffic_of
from engine.studies.assessment.assess import DRAW_OPTIONS, affordable_draws

# Sizing sees only so many draws, so it aims two of their standard errors (2.2 points each) above
# the share that counts as reliable.
_AIM, _MOST_SIZING_DRAWS = 0.95, 100
# A remedy has to serve most draws. Serving 60 % of 100 is two standard errors above a half.
_MOST_FAILING_SHARE = 0.4
# A change that cannot reach the aim gives up this share of draws, sooner than grow without end.
_SHARE_NOT_WORTH_IT = 0.04
# With traffic, sizing aims half a point above the share that works, and a change has to gain more
# than the half point by which the shares of two sets of slots can differ.
_TRAFFIC_AIM, _LEAST_TRAFFIC_GAIN = OF_TRAFFIC.reliable_share + 0.005, 0.005


@dataclass(frozen=True)
class Remedy:
    key: str
    """targets, caps, antennas, fronthaul, users or site. With traffic, `users` cuts the traffic."""
    action: str
    scenario: Scenario
    """With the change made."""
    total_power_w: float | None
    """None if a new site, which cannot be sized, still leaves this draw with no plan."""
    sinr_headroom_db: float
    """This and the total are of the scenario's own draw, and the shares of its first `draws`."""
    draws: int
    all_served_share: float
    served_user_share: float

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data, less the scenario."""
        return {name: plain(value) for name, value in vars(self).items() if name != "scenario"}


class _Service(NamedTuple):
    all_served_share: float
    served_user_share: float


def remedies(scenario: Scenario, jobs: int = 1) -> list[Remedy]:
    """The least change of each kind with which a design serves everyone in about 95 % of draws.

    A kind that cannot get there is sized to what it can do, if that is most draws. A design that
    works already, and has headroom in its own draw, needs none. `jobs` processes share the kinds.
    With traffic, the aim is to serve 98 % of it, and every change but a cut carries the same.

    >>> import engine
    >>> [remedy.key for remedy in engine.remedies(engine.Scenario(sinr_target_db=12))]
    ['targets', 'antennas', 'users', 'site']
    """
    return list(each_remedy(scenario, jobs))


def each_remedy(scenario: Scenario, jobs: int = 1) -> Iterator[Remedy]:
    check_is_scenario(scenario)
    sizing = _SIZINGS[scenario.demand.measure](scenario, affordable_draws(scenario))
    if sizing.is_needed():
        prepare("optimal")
        with run_each(sizing.remedy, [*LADDERS, "site"], jobs) as found:
            yield from filter(sizing.helps, filter(None, found))


class _Sizing(ABC):
    def __init__(self, scenario: Scenario, draws: int) -> None:
        self.scenario, self.draws = scenario, draws

    @abstractmethod
    def is_needed(self) -> bool: ...

    @abstractmethod
    def helps(self, remedy: Remedy) -> bool: ...

    @abstractmethod
    def least_step(self, steps: Sequence[Step]) -> Step | None: ...

    def remedy(self, key: str) -> Remedy | None:
        step = self._best_site() if key == "site" else self.least_step(LADDERS[key](self.scenario))
        if step is None:
            return None
        changed = step.build()
        problem, served = changed.problem(), _service(changed, range(self.draws))
        total_w = solve(problem, options=DRAW_OPTIONS).total_power_w
        headroom_db = sinr_headroom_db(problem)
        return Remedy(key, step.action, changed, total_w, headroom_db, self.draws, *served)

    def _best_site(self) -> Step | None:
        """The candidate with which most users are served."""
        numbers = _sizing_draws((self.draws + 1) // 2)
        best = max(
            candidates(self.scenario, self.draws),
            key=lambda each: _service(each.scenario, numbers).served_user_share,
            default=None,
        )
        return best and Step(best.action(self.scenario), lambda: best.scenario)


class _SizingOnDraws(_Sizing):
    """A draw serves everyone or not."""

    def __init__(self, scenario: Scenario, draws: int) -> None:
        super().__init__(scenario, draws)
        self._works_now = is_feasible(scenario.problem(), SCANT_HEADROOM_DB)
        served = sum(is_feasible(draw_of(scenario, number).problem()) for number in range(draws))
        self._share_now = served / draws

    def is_needed(self) -> bool:
        return not self._works_now or self._share_now < OF_USERS.reliable_share

    def helps(self, remedy: Remedy) -> bool:
        more_often = remedy.all_served_share > self._share_now
        if remedy.key == "site":
            return more_often
        return bool(remedy.total_power_w) and (more_often or not self._works_now)

    def least_step(self, steps: Sequence[Step]) -> Step | None:
        """The first of ever larger steps that does enough, by bisection."""
        numbers = _sizing_draws(0 if is_single_draw(self.scenario) else self.draws)
        # A draw that works at one step works at all later ones, and need not be solved again.
        works_from, fails_to = dict.fromkeys(numbers, len(steps)), dict.fromkeys(numbers, -1)
        built = cache(lambda index: steps[index].build())

        def failures(index: int, most: float) -> float:
            if not is_feasible(built(index).problem(), SCANT_HEADROOM_DB):
                return math.inf
            count = 0
            for number in sorted(numbers, key=lambda each: -fails_to[each]):
                if fails_to[number] < index < works_from[number]:
                    if is_feasible(draw_of(built(index), number).problem()):
                        works_from[number] = index
                    else:
                        fails_to[number] = index
                if index <= fails_to[number]:
                    count += 1
                if count > most:
                    break
            return count

        def is_refused(index: int) -> bool:
            try:
                built(index).layout()
            except InputError:
                return True
            return False

        allowed = bisect_left(range(len(steps)), True, key=is_refused)
        most_failing = _MOST_FAILING_SHARE * len(numbers)
        if not allowed or (fewest := failures(allowed - 1, most_failing)) > most_failing:
            return None
        most = max((1.0 - _AIM) * len(numbers), fewest + _SHARE_NOT_WORTH_IT * len(numbers))
        return steps[bisect_left(range(allowed), True, key=lambda at: failures(at, most) <= most)]


class _SizingOnSlots(_Sizing):
    """Each bit of the traffic counts alike, and every change but a cut carries the same."""

    def __init__(self, scenario: Scenario, draws: int) -> None:
        super().__init__(scenario, draws)
        self._share_now = _service(scenario, range(draws)).served_user_share

    def is_needed(self) -> bool:
        return self._share_now < OF_TRAFFIC.reliable_share

    def helps(self, remedy: Remedy) -> bool:
        return remedy.served_user_share > self._share_now + _LEAST_TRAFFIC_GAIN

    def least_step(self, steps: Sequence[Step]) -> Step | None:
        """The first step that reaches the aim, or else nearly all that the last one can."""
        built = cache(lambda index: under_traffic_of(self.scenario, steps[index].build()))

        def is_refused(index: int) -> bool:
            try:
                return not Traffic(built(index)).slots.fits
            except InputError:
                return True

        @cache
        def share(index: int) -> float:
            return _service(built(index), _sizing_draws((self.draws + 1) // 2)).served_user_share

        if not (allowed := bisect_left(range(len(steps)), True, key=is_refused)):
            return None
        aim = min(_TRAFFIC_AIM, share(allowed - 1) - _LEAST_TRAFFIC_GAIN)
        index = bisect_left(range(allowed), True, key=lambda at: share(at) >= aim)
        return Step(steps[index].action, partial(built, index))


_SIZINGS: dict[Measure, type[_Sizing]] = {OF_USERS: _SizingOnDraws, OF_TRAFFIC: _SizingOnSlots}


def _sizing_draws(draws: int) -> range:
    return range(FIRST_CHOOSING_DRAW, FIRST_CHOOSING_DRAW + min(draws, _MOST_SIZING_DRAWS))


def _service(scenario: Scenario, numbers: range) -> _Service:
    """Over the draws with these numbers. With traffic, users count by their rates."""
    asked, lost = np.zeros((2, len(numbers)))
    for index, number in enumerate(numbers):
        if problem := draw_of(scenario, number).demand.drawn_problem():
            weights = scenario.demand.weights(problem)
            asked[index] = weights.sum()
            if not is_feasible(problem):
                lost[index] = weights @ ~any_in_row(admitted_links(problem))
    reachable_share = scenario.demand.reachable_share
    admitted_share = 1.0 - lost.sum() / (asked.sum() or 1.0)
    return _Service(float(np.mean(lost == 0.0)), reachable_share * float(admitted_share))
