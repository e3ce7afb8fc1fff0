"""Leave out the imported users that stand in the way of any plan.

Each function takes a scenario with no edits to its users, and marks those left out as removed.
"""

from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools
from engine.common.errors import InputError
from engine.optimise.analysis.diagnosis import is_feasible
from engine.optimise.problem import MAX_USERS, Problem
from engine.scenario.fields.edits import UserEdit
from engine.scenario.placing.placement import place_all
from engine.scenario.scenario import Scenario

# Enough that a few are left even where nine in ten are too weak.
_CANDIDATES_PER_RRH = 25


class Selection(NamedTuple):
    scenario: Scenario
    tried: int
    unreachable: int
    """Of those tried, the users that no RRH reaches."""
    crowded: int = 0
    """Of those tried, the users that cannot be served beside the ones before them."""


def is_reached(problem: Problem, spare_db: float) -> Bools:
    """(K,): whether the user, if alone, gets its target and `spare_db` from all RRHs at their caps.

    Its SNR is then (Σ_n √P_n ‖h_kn‖)² / σ².
    """
    amplitude = np.linalg.norm(problem.channels, axis=2) @ np.sqrt(problem.max_power_w)
    return amplitude**2 >= problem.noise_power_w * 10.0 ** (
        (problem.sinr_target_db + spare_db) / 10.0
    )


def without_unreachable(scenario: Scenario, spare_db: float) -> Selection:
    """For imported channels, whose users come in a fixed order."""
    every = _with_most_users(scenario, MAX_USERS)
    numbers, reached = _numbers(every), is_reached(every.problem(), spare_db)
    if reached.all() or not reached.any():
        return Selection(scenario, len(numbers), 0)
    count = min(scenario.user_count, int(reached.sum()))
    return Selection(_less(scenario, numbers[~reached], count), len(numbers), int((~reached).sum()))


def served_together(scenario: Scenario, count: int, spare_db: float) -> Selection:
    """Up to `count` users, in the order of the draw, passing over each that does not fit."""
    candidates = _with_most_users(scenario, max(_CANDIDATES_PER_RRH * scenario.rrh_count, count))
    problem, numbers = candidates.problem(), _numbers(candidates)
    reached, taken = is_reached(problem, spare_db), np.zeros(len(numbers), np.bool_)
    for user in np.flatnonzero(reached):
        taken[user] = True
        taken[user] = is_feasible(problem.of_users(taken), spare_db)
        if taken.sum() == count:
            break
    if not taken.any():
        return Selection(scenario, len(numbers), len(numbers))
    needed = int(np.flatnonzero(taken)[-1]) + 1
    tried = needed if taken.sum() == count else len(numbers)
    chosen = _less(scenario, numbers[:needed][~taken[:needed]], int(taken.sum()))
    return Selection(
        chosen, tried, int((~reached[:tried]).sum()), int((reached & ~taken)[:tried].sum())
    )


def _with_most_users(scenario: Scenario, most: int) -> Scenario:
    """As many as the data has, up to `most`."""
    count = len(place_all(scenario.model_copy(update={"user_count": min(most, MAX_USERS)})).users)
    try:
        return scenario.replace(user_count=count)
    except InputError:
        return scenario


def _numbers(scenario: Scenario) -> np.ndarray:
    return np.array([user.number for user in scenario.layout().users])


def _less(scenario: Scenario, numbers: np.ndarray, count: int) -> Scenario:
    gone = [UserEdit(number=number, removed=True) for number in numbers.tolist()]
    return scenario.replace(users=gone, user_count=count)
