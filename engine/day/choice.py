"""Choose the active set of least mean power that serves a share of users, for one load.

The measurements below are of 12 hours: 12, 6 and 3 users at 98 %, among 10 `micro` RRHs of 4
antennas, for seeds 0 to 3. The choice is not sensitive there to the numbers that they are about.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import pairwise, product

import numpy as np

from engine.arrays import Bools, Floats
from engine.day.draws import Draws, draws_for
from engine.day.strain import Strain

# A set looks better on the draws that chose it, so it may fail only this share of its allowance.
_SHARE_OF_ALLOWANCE = 0.9
# At 98 %, this many independent users give a set's share a standard error of 0.3 points.
_USERS_FOR_SERVICE, _DRAWS_FOR_SERVICE = 2400, (30, 1200)
# Sets are compared on the same draws, so few are needed: 40 and 480 users gave the same power.
_USERS_FOR_POWER, _DRAWS_FOR_POWER = 160, (4, 40)
# Within this share of power, the smaller set wins: it keeps fewer RRHs awake, and a descent
# overstates a crowded set's power by a few per cent. A swap, which makes two more RRHs switch, has
# to save as much.
_NEAR_TIE = 0.06
# In a larger set one RRH is a smaller share of the power, and so is a near tie.
_RRHS_AT_NEAR_TIE = 8
# A large crowded set is slow to plan, so the first descent takes about this many steps at most.
_MOST_STRIDES = 12
# Each set that is tried costs draws. One closing and all of them gave the same power.
_CLOSINGS_TRIED, _SWAPS_TRIED = 2, 3
# A comparison ends once it is this many standard errors from its threshold. That gave the same
# power as never ending early, for 13 % of the plans and 60 % of the draws for service.
_ERRORS_FOR_SAVING, _DEVIATIONS_FOR_SERVICE = 2.0, 3.0
# Two draws may agree by chance, so savings are taken to spread by at least this share.
_LEAST_SPREAD = 0.02


class HourChoice:
    def __init__(self, draws: Draws, user_count: int, serve: float, wake_cost_w: Floats) -> None:
        self._draws, self._user_count, self._wake_cost_w = draws, user_count, wake_cost_w
        count = draws_for(_USERS_FOR_SERVICE, user_count, *_DRAWS_FOR_SERVICE)
        self._allowance = (1.0 - serve) * count * user_count
        self._power_draws = draws_for(_USERS_FOR_POWER, user_count, *_DRAWS_FOR_POWER)
        self._strain = Strain(np.vstack(list(draws.lone_reach(count, user_count))), wake_cost_w)
        self._count = count
        self._serves: dict[bytes, bool] = {}
        self._power_w: dict[tuple[bytes, int], float] = {}

    def choose(self, busier: Bools | None) -> Bools | None:
        """None if even all the RRHs fall short. Starts from the choice for a `busier` hour, if any.

        Trying subsets of that one first keeps the sets nested, so that RRHs seldom switch.
        """
        everything = np.ones(len(self._wake_cost_w), np.bool_)
        if busier is not None and self.serves(busier):
            awake = busier
        elif self.serves(everything):
            awake = self._fewest(everything)
        else:
            return everything if self._fails_at_most(everything, self._allowance) else None
        may_open = awake is not busier
        # Means over different numbers of draws could lead round in a circle.
        visited = set()
        while awake.tobytes() not in visited:
            visited.add(awake.tobytes())
            awake = next(self._improvements(awake, may_open), awake)
        # Near ties can add up to a loss against leaving the last few RRHs awake as well.
        if 0.5 < awake.mean() < 1.0 and self._saves(everything, awake, 0.0):
            return everything
        return awake

    def serves(self, awake: Bools) -> bool:
        if (key := awake.tobytes()) not in self._serves:
            self._serves[key] = self._fails_at_most(awake, _SHARE_OF_ALLOWANCE * self._allowance)
        return self._serves[key]

    def _saves(self, other: Bools, awake: Bools, least: float) -> bool:
        return self._saving(other, awake, least) > least

    def _saving(self, other: Bools, awake: Bools, threshold: float) -> float:
        """As a share. Plans one draw after another, until its mean is clear of `threshold`."""
        savings = []
        for number in range(self._power_draws):
            if number % 2 == 0:
                # Two draws at a time keep two cores busy, even if one set's are known.
                self._plan(product((number, number + 1), (awake, other)))
            now_w, other_w = (self._power_w[each.tobytes(), number] for each in (awake, other))
            savings.append(1.0 - other_w / (now_w or 1.0))
            error = (np.std(savings) + _LEAST_SPREAD) / np.sqrt(len(savings))
            if number > 0 and abs(np.mean(savings) - threshold) > _ERRORS_FOR_SAVING * error:
                break
        return float(np.mean(savings))

    def _plan(self, cases: Iterable[tuple[int, Bools]]) -> None:
        """Record each case's power above the sleep floor, unless it is known."""
        new = [(n, awake) for n, awake in cases if (awake.tobytes(), n) not in self._power_w]
        with self._draws.plans(self._user_count, new) as plans:
            for (number, awake), parts_w in zip(new, plans, strict=True):
                wake_w = float(self._wake_cost_w @ awake)
                self._power_w[awake.tobytes(), number] = sum(parts_w.values(), wake_w)

    def _fails_at_most(self, awake: Bools, allowance: float) -> bool:
        """Ends early once the failures so far are clearly off the pace of `allowance`."""
        failures = squares = 0
        for done in range(1, self._count + 1):
            lost = self._user_count - self._draws.served(done - 1, self._user_count, awake)
            failures, squares = failures + lost, squares + lost**2
            pace = allowance * done / self._count
            # A draw may fail several users, so no spread is taken as less than Poisson's, √pace.
            spread_above, spread_below = np.sqrt(max(pace, squares / 3.0)), np.sqrt(2.0 * pace)
            if failures > min(allowance, pace + _DEVIATIONS_FOR_SERVICE * spread_above + 1):
                return False
            if failures < pace - _DEVIATIONS_FOR_SERVICE * spread_below:
                return True
        return True

    def _fewest(self, awake: Bools) -> Bools:
        """Close RRHs in the order of their strain, and find by bisection how far that can go."""
        chain = [awake]
        while closings := self._strain.closings(chain[-1]):
            chain.append(closings[0])
        chain = chain[: bisect_left(chain, True, lo=1, key=lambda each: not self.serves(each))]
        if (stride := len(awake) // _MOST_STRIDES) <= 1:
            return chain[-1]
        # Come down to the least power from the roomy end, where plans are quick.
        steps = pairwise(chain[::stride])
        return next((now for now, fewer in steps if not self._saves(fewer, now, 0.0)), chain[-1])

    def _improvements(self, awake: Bools, may_open: bool) -> Iterator[Bools]:
        strain, wake_w = self._strain, float(self._wake_cost_w @ awake)
        tie = _NEAR_TIE * min(1.0, (_RRHS_AT_NEAR_TIE / awake.sum()) ** 2)
        for fewer in filter(self.serves, self._closings(awake)):
            if (saving := self._saving(fewer, awake, -tie)) > -tie:
                yield fewer
            if saving < -2.0 * tie:
                break  # Other sets of this size are as crowded.
        swaps = strain.swaps(awake)
        cheaper = [each for _, each in swaps if self._wake_cost_w @ each < wake_w * (1.0 - 1e-9)]
        serving = filter(self.serves, cheaper[:_SWAPS_TRIED])
        yield from (each for each in serving if self._saves(each, awake, 0.0))
        if may_open:
            moved = filter(self.serves, [strain.least_strained(awake, np.inf)])
            # More RRHs serve no fewer users, and may need fewer links.
            others = [*moved, *strain.openings(awake)[:1]]
            yield from (each for each in others if self._saves(each, awake, _NEAR_TIE))

    def _closings(self, awake: Bools) -> Iterator[Bools]:
        """Sets with one RRH fewer: subsets first."""
        if subsets := self._strain.closings(awake)[:_CLOSINGS_TRIED]:
            yield from subsets
            yield self._strain.least_strained(subsets[0], float(self._wake_cost_w @ awake))
