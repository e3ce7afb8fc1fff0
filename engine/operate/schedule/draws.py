"""The draws of a scenario without traffic, and what a set of awake RRHs serves and uses on them."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from itertools import count
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats, Integers, any_in_row
from engine.common.runner import run_each
from engine.operate.schedule.slot_plans import good_plan
from engine.optimise.analysis.admission import Admission
from engine.optimise.beamforming.network import Network
from engine.optimise.power import POWER_PARTS
from engine.optimise.problem import Problem
from engine.scenario.draws import added_user_count, draw_of, has_like_users
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.scenario import Scenario

# The first draws are used most, so they are kept. Past this many bytes, a draw is made anew.
_MOST_BYTES_KEPT = 60e6


class _Draw(NamedTuple):
    problem: Problem
    """Its static power is only what a link adds to an awake RRH's, as the set fixes the rest."""
    network: Network
    users: Integers


class Draws:
    """Draws of one scenario from a given number on, for any count of users up to its own.

    Fewer users are some of the same users. Where all users are scattered alike, one problem gives
    several smaller draws. Threads may share it.
    """

    def __init__(self, scenario: Scenario, first: int) -> None:
        self._scenario, self._first = scenario, first
        self._added = added_user_count(scenario)
        self._alike = has_like_users(scenario)
        rrhs = lay_out_rrhs(scenario).rrhs
        self._idles = np.array([rrh.unlinked_state == "idle" for rrh in rrhs])
        self._kept: dict[int, _Draw] = {}
        self._latest: tuple[int, _Draw] | None = None

    def failures(self, user_count: int, awake: Bools) -> Iterator[int]:
        """How many users are not served in each draw, without end."""
        admission = Admission()
        for number in count():
            links = admission.links(*self._draw(number, user_count), awake)
            yield user_count - int(any_in_row(links).sum())

    def plans(
        self, user_count: int, cases: Iterable[tuple[int, Bools]], threads: int = 1
    ) -> AbstractContextManager[Iterator[dict[str, float]]]:
        """Each of `POWER_PARTS`, for each case of a draw's number and an active set.

        They leave out what the cluster draws with no link.
        """

        def admitted() -> Iterator[tuple[Problem, Bools, Bools]]:
            admission = Admission()
            for number, awake in cases:
                drawn = self._draw(number, user_count)
                yield drawn.problem, admission.links(*drawn, awake), awake

        return run_each(lambda case: _power_w(*case), admitted(), threads, threads=True)

    def lone_reach(self, draws: int, user_count: int) -> Iterator[Floats]:
        """For each draw, (K, N): the SINR that each RRH alone could give, over the target."""
        for number in range(draws):
            _, network, users = self._draw(number, user_count)
            yield network.gain[users] * network.cap_w / network.target[users, None]

    def _draw(self, number: int, user_count: int) -> _Draw:
        groups = self._scenario.demand.usual_user_count // user_count if self._alike else 1
        number, group = divmod(number, groups)
        made = self._whole_draw(number)
        return made._replace(users=np.sort(made.users[group * user_count :][:user_count]))

    def _whole_draw(self, number: int) -> _Draw:
        if made := self._kept.get(number):
            return made
        if (latest := self._latest) and latest[0] == number:
            return latest[1]
        problem = draw_of(self._scenario, self._first + number).problem()
        airtime_w = (problem.active_power_w - problem.sleep_power_w) * self._idles
        problem = problem.with_airtime(airtime_w)
        # Users that were added by hand come last in a problem, and are the last to leave it.
        order = np.roll(np.arange(problem.user_count), min(self._added, problem.user_count))
        made = _Draw(problem, Network.of(problem), order)
        # A draw holds its channels twice, and three real numbers for each link.
        size = 2 * problem.channels.nbytes + 3 * problem.error_variance.nbytes
        if (number + 1) * size <= _MOST_BYTES_KEPT:
            self._kept[number] = made
        self._latest = number, made
        return made


def _power_w(problem: Problem, admitted_links: Bools, awake: Bools) -> dict[str, float]:
    if not (served := any_in_row(admitted_links)).any():
        return dict.fromkeys(POWER_PARTS, 0.0)
    plan = good_plan(problem.of_users(served).of_rrhs(awake), admitted_links[served][:, awake])
    return {part: getattr(plan, part) or 0.0 for part in POWER_PARTS}
