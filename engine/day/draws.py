"""The draws of an hour, and what a set of active RRHs serves and uses on them."""

import math
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.analysis.admission import Admission
from engine.arrays import Bools, Floats, Integers, any_in_row
from engine.beamforming.network import Network
from engine.jit.machine import core_count
from engine.power import POWER_PARTS
from engine.problem import Problem
from engine.runner import run_each
from engine.scenario.scenario import Scenario
from engine.solve import solve, solve_links
from engine.study.study import draw_of

# A descent comes within a few per cent of the best links, for a fraction of a proof's work.
_OPTIONS = {"effort": 0.0}
_NO_STATIC_POWER: dict[str, Any] = {"active_power_w": 0.0, "sleep_power_w": 0.0}


class _Draw(NamedTuple):
    problem: Problem
    """With no static power, which the hour's active set fixes."""
    network: Network
    users: Integers


class Draws:
    """Draws of one scenario from a given number on, for any count of users.

    Fewer users are some of the same users, so each problem is made once, if the busiest hour is
    first. Where all users are scattered alike, a large problem gives several smaller draws.
    """

    def __init__(self, scenario: Scenario, first: int) -> None:
        self._scenario, self._first = scenario, first
        self._added = sum(edit.added and not edit.removed for edit in scenario.users)
        self._alike = not (scenario.users or scenario.user_list or scenario.level_table)
        self._made: dict[int, _Draw] = {}
        self._admission = Admission()

    def served(self, number: int, user_count: int, awake: Bools) -> int:
        links = self._admission.links(*self._draw(number, user_count), awake)
        return int(any_in_row(links).sum())

    def plans(
        self, user_count: int, cases: Iterable[tuple[int, Bools]]
    ) -> AbstractContextManager[Iterator[dict[str, float]]]:
        """Each of `POWER_PARTS`, for each case of a draw's number and an active set.

        Static power is left at 0. The plans are made in two threads, given two cores, so the caller
        may work meanwhile.
        """

        def admitted() -> Iterator[tuple[Problem, Bools, Bools]]:
            for number, awake in cases:
                drawn = self._draw(number, user_count)
                yield drawn.problem, self._admission.links(*drawn, awake), awake

        jobs = min(core_count(), 2)
        return run_each(lambda case: _power_w(*case), admitted(), jobs, threads=True)

    def lone_reach(self, draws: int, user_count: int) -> Iterator[Floats]:
        """For each draw, (K, N): the SINR that each RRH alone could give, over the target."""
        for number in range(draws):
            _, network, users = self._draw(number, user_count)
            yield network.gain[users] * network.cap_w / network.target[users, None]

    def _draw(self, number: int, user_count: int) -> _Draw:
        size = self._scenario.user_count if self._alike else user_count
        number, group = divmod(number, size // user_count)
        made = self._made.get(number)
        if made is None or made.problem.user_count < size:
            scenario = draw_of(self._scenario, self._first + number)
            problem = scenario.model_copy(update={"user_count": size}).problem()
            problem = replace(problem, **_NO_STATIC_POWER)
            # Users that were added by hand come last in a problem, and are the last to leave it.
            order = np.roll(np.arange(size), min(self._added, size))
            made = self._made[number] = _Draw(problem, Network.of(problem), order)
        return made._replace(users=np.sort(made.users[group * user_count :][:user_count]))


def _power_w(problem: Problem, admitted_links: Bools, awake: Bools) -> dict[str, float]:
    if not (served := any_in_row(admitted_links)).any():
        return dict.fromkeys(POWER_PARTS, 0.0)
    problem = problem.of_users(served).of_rrhs(awake)
    plan = solve(problem, "search", time_limit_s=None, options=_OPTIONS)
    if plan.links is None:
        plan = solve_links(problem, admitted_links[served][:, awake])
    return {part: getattr(plan, part) or 0.0 for part in POWER_PARTS}


def draws_for(users_in_all: int, user_count: int, fewest: int, most: int) -> int:
    """Quiet hours take more draws, so that every hour's share rests on about as many users."""
    return min(max(math.ceil(users_in_all / user_count), fewest), most)
