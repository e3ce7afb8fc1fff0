"""An hour of a scenario without traffic, which has a count of users in every draw.

The RRHs to close are ranked by a cheap stand-in for the share of users that a set A fails:

    strain(A) = mean over users of  1 / (1 + s_k(A) / s₀),      s_k(A) = Σ_{n∈A} reach_kn

s₀ is the reach of the weakest few users under the present set. So the strain counts the users near
the edge, and sees thousands of them at once. It ignores interference: it only says what to try.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice, product
from typing import Any

import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Floats
from engine.common.intervals import served_share_interval
from engine.demand.cluster import Cluster
from engine.demand.loads import MORE_LOSS_DB
from engine.jit.machine import core_count
from engine.operate.operation import MORE_NEIGHBOURS, MORE_TRAFFIC, Stress
from engine.operate.schedule.draws import Draws
from engine.operate.schedule.sampling import (
    SHARE_OF_ALLOWANCE,
    USERS_FOR_SERVICE,
    USERS_FOR_STRESS,
    draws_for,
    fails_at_most,
    margin,
    mean_near,
)
from engine.operate.schedule.search import Closings, Effort, main_heirs
from engine.optimise.power import POWER_PARTS
from engine.scenario.changing.stresses import (
    with_busier_neighbours,
    with_more_loss,
    with_more_users,
)
from engine.scenario.draws import FIRST_CHOOSING_DRAW
from engine.scenario.scenario import Scenario

_DRAWS_FOR_SERVICE, _DRAWS_FOR_STRESS = (30, 1200), (8, 800)
# Sets are compared on the same draws, so few are needed: 40 and 480 users gave the same power.
_USERS_FOR_POWER, _DRAWS_TO_COMPARE, _DRAWS_TO_REPORT = 160, (4, 40), (6, 24)
# Of the power above the sleep floor.
_LEAST_SPREAD = 0.02
_WEAKEST_SHARE = 0.05
# The strain has no scale of its own, so a middling closing is taken to cost this much of the
# service that is to spare.
_MIDDLING_LOSS = 0.1
# Failures up to this many times the allowance are within one standard error of it.
_WITHIN_NOISE = 1.15


def user_count_at(scenario: Scenario, load: float) -> int:
    return max(1, round(load * scenario.demand.usual_user_count))


class DayDraws:
    """The draws that a day's hours share."""

    def __init__(self, scenario: Scenario, cluster: Cluster) -> None:
        self.scenario, self.cluster = scenario, cluster
        self.choosing, self.fresh = Draws(scenario, FIRST_CHOOSING_DRAW), Draws(scenario, 0)

    @cached_property
    def stressed(self) -> dict[Stress, tuple[Draws, float]]:
        """With the factor on the count of users. What the scenario cannot take is left out."""
        scenario = self.scenario
        changed: dict[Stress, Scenario | None] = {
            "traffic": with_more_users(scenario, MORE_TRAFFIC),
            "loss": with_more_loss(scenario, MORE_LOSS_DB),
            "neighbours": with_busier_neighbours(scenario, MORE_NEIGHBOURS),
        }
        return {
            stress: (Draws(it, 0), MORE_TRAFFIC if stress == "traffic" else 1.0)
            for stress, it in changed.items()
            if it
        }


class CountedHour:
    effort = Effort(failures=2, exchanges=3, anchors=1)

    def __init__(self, day: DayDraws, user_count: int, serve: float) -> None:
        self._day, self._user_count, self.asked_share = day, user_count, serve
        self._radios = radios = day.cluster.network.radios
        self._saving_w = radios.idle_w - radios.asleep_w + day.cluster.baseband_w
        self._count = draws_for(USERS_FOR_SERVICE, user_count, *_DRAWS_FOR_SERVICE)
        self._serves: dict[bytes, bool] = {}
        self._power_w: dict[tuple[bytes, int], float] = {}

    def serves(self, awake: Bools) -> bool:
        if (key := awake.tobytes()) not in self._serves:
            allowed = 1.0 if awake.all() else SHARE_OF_ALLOWANCE
            self._serves[key] = self._serves_on(
                self._day.choosing, self._user_count, awake, self._count, allowed
            )
        return self._serves[key]

    def may_serve(self, awake: Bools) -> bool:
        return self.serves(awake) or self._serves_on(
            self._day.choosing, self._user_count, awake, self._count, _WITHIN_NOISE
        )

    def added_w(self, awake: Bools, other: Bools, threshold_w: float = 0.0) -> float:
        if np.array_equal(awake, other):
            return 0.0
        self._plan((0, 1), (awake, other))
        least_spread_w = _LEAST_SPREAD * self._power_w[awake.tobytes(), 0]
        return mean_near(self._differences_w(awake, other), threshold_w, least_spread_w)

    def closings(self, awake: Bools, closable: Bools) -> Closings:
        reach, total = self._scaled_reach(awake)
        rise = (_strain(total[:, None] - reach) - _strain(total)) * awake
        lost = _MIDDLING_LOSS * rise / (np.median(rise[awake]) or 1.0)
        heir, server = np.argsort(reach * awake, axis=1)[:, -2:].T
        heirs = main_heirs(server, heir, np.ones(1), len(awake))
        return Closings(-self._saving_w, sparse.csr_array(lost[:, None]), heirs)

    def blamed(self, awake: Bools, suspects: Bools, least: int) -> list[int]:
        return []

    def relief(self, awake: Bools) -> Floats:
        reach, total = self._scaled_reach(awake)
        return _strain(total) - _strain(total[:, None] + reach)

    def figures(self, awake: Bools) -> dict[str, Any]:
        """The fields of an `Hour`, from draws that the search has not seen."""
        day, users = self._day, self._user_count
        planned = draws_for(_USERS_FOR_POWER, users, *_DRAWS_TO_REPORT)
        sets = [awake] if awake.all() else [awake, np.ones_like(awake)]
        cases = [(number, each) for each in sets for number in range(planned)]
        with day.fresh.plans(users, cases) as plans:
            by_case_w = [
                [plan_w[part] + self._unlinked_w(each).get(part, 0.0) for part in POWER_PARTS]
                for (_, each), plan_w in zip(cases, plans, strict=True)
            ]
        by_set_w = np.reshape(by_case_w, (len(sets), planned, len(POWER_PARTS)))
        parts_w, always_on_w = by_set_w[0], by_set_w[-1].sum(axis=1)
        shares = (
            1.0 - np.fromiter(islice(day.fresh.failures(users, awake), self._count), int) / users
        )
        return {
            "user_count": users,
            "draws": self._count,
            "served_user_share": shares.mean(),
            "served_user_share_interval": served_share_interval(shares, users),
            "asked_share": self.asked_share,
            "power_draws": planned,
            "mean_power_w": parts_w.sum(axis=1).mean(),
            **dict(zip(POWER_PARTS, parts_w.mean(axis=0), strict=True)),
            "always_on_power_w": always_on_w.mean(),
            "saving_margin_w": margin(always_on_w - parts_w.sum(axis=1)),
            "short_of_service": {
                stress: not (awake.all() or self._serves_under(draws, factor, awake))
                for stress, (draws, factor) in day.stressed.items()
            },
        }

    def _serves_under(self, draws: Draws, factor: float, awake: Bools) -> bool:
        users = round(factor * self._user_count)
        count = draws_for(USERS_FOR_STRESS, users, *_DRAWS_FOR_STRESS)
        return self._serves_on(draws, users, awake, count, 1.0)

    def _serves_on(
        self, draws: Draws, users: int, awake: Bools, count: int, allowed: float
    ) -> bool:
        allowance = allowed * (1.0 - self.asked_share) * count * users
        return fails_at_most(draws.failures(users, awake), count, allowance)

    def _unlinked_w(self, awake: Bools) -> dict[str, float]:
        return {
            "fronthaul_power_w": self._day.cluster.port_w.sum(),
            "static_power_w": np.where(awake, self._radios.idle_w, self._radios.asleep_w).sum(),
            "baseband_power_w": self._day.cluster.baseband_w[awake].sum(),
        }

    def _differences_w(self, awake: Bools, other: Bools) -> Iterator[float]:
        for number in range(draws_for(_USERS_FOR_POWER, self._user_count, *_DRAWS_TO_COMPARE)):
            if number % 2 == 0:
                # Two draws at a time keep two cores busy, even if one set's are known.
                self._plan((number, number + 1), (awake, other))
            yield self._power_w[other.tobytes(), number] - self._power_w[awake.tobytes(), number]

    def _plan(self, numbers: tuple[int, ...], sets: tuple[Bools, ...]) -> None:
        """Record each one's power above the sleep floor, unless it is known."""
        cases = product(numbers, sets)
        new = [(n, awake) for n, awake in cases if (awake.tobytes(), n) not in self._power_w]
        threads = min(core_count(), 2, len(new) or 1)
        with self._day.choosing.plans(self._user_count, new, threads) as plans:
            for (number, awake), parts_w in zip(new, plans, strict=True):
                wake_w = float(self._saving_w @ awake)
                self._power_w[awake.tobytes(), number] = sum(parts_w.values(), wake_w)

    @cached_property
    def _reach(self) -> Floats:
        """(users of many draws, N)."""
        draws = draws_for(USERS_FOR_SERVICE, self._user_count, 1, self._count)
        return np.vstack(list(self._day.choosing.lone_reach(draws, self._user_count)))

    def _scaled_reach(self, awake: Bools) -> tuple[Floats, Floats]:
        total = self._reach @ awake
        scale = np.quantile(total[total > 0.0], _WEAKEST_SHARE) if total.any() else 1.0
        return self._reach / scale, total / scale


def _strain(reach: Floats) -> Floats:
    return (1.0 / (1.0 + np.maximum(reach, 0.0))).mean(axis=0)
