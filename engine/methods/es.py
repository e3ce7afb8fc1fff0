"""Exhaustive search."""

import itertools
import math

import numpy as np

from engine.beamforming.result import Beamforming
from engine.methods.run import NoOptions, NoPlan, Run
from engine.problem import Problem

# A limit shorter than this cuts the search short, but does not refuse it.
_LEAST_ALLOWANCE_S = 10.0
_MOST_LINK_MATRICES = 10**8


def link_matrix_count(user_count: int, rrh_count: int) -> int:
    """Theorem 2: (2^N − 1)^K."""
    return (2**rrh_count - 1) ** user_count


def exhaustive_search(problem: Problem, run: Run[NoOptions]) -> Beamforming:
    """Solve every link matrix in which each user has a link."""
    speed = run.backend.nominal_solves_per_s
    if why := refusal(problem.user_count, problem.rrh_count, speed, run.time_limit_s):
        raise NoPlan(why)
    best = run.full_cooperation()
    run.record(best.total_power_w)
    bound_w = best.bound_w
    choices = np.array(sorted(itertools.product([False, True], repeat=problem.rrh_count), key=sum))
    picks = itertools.product(range(1, len(choices)), repeat=problem.user_count)
    # The last matrix is full cooperation.
    for pick in itertools.islice(picks, link_matrix_count(*best.links.shape) - 1):
        answer = run.solve(choices[list(pick)])
        bound_w = min(bound_w, answer.bound_w)
        if isinstance(answer, Beamforming) and answer.total_power_w < best.total_power_w:
            best = answer
            run.record(best.total_power_w)
    run.raise_bound(bound_w)
    return best


def refusal(users: int, rrhs: int, solves_per_s: int, time_limit_s: float) -> str | None:
    """Why a search of this size would not finish, if it would not."""
    count = link_matrix_count(users, rrhs)
    allowance_s = max(np.round(time_limit_s), _LEAST_ALLOWANCE_S)
    most = int(min(solves_per_s * allowance_s, _MOST_LINK_MATRICES))
    if count <= most:
        return None
    written = f"{count:,}" if count < 10**18 else f"about 10^{math.log10(count):.0f}"
    return (
        f"Exhaustive search would have to try {written} link matrices; "
        f"with this backend and time limit it takes at most {most:,}."
    )
