"""Exhaustive search."""

import itertools
import math

import numpy as np

from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.run import NoOptions, NoPlan, Run
from engine.optimise.problem import Problem

# A limit shorter than this cuts the search short, but does not refuse it.
_LEAST_ALLOWANCE_S = 10.0
_MOST_LINK_MATRICES = 10**8


def link_matrix_count(user_count: int, rrh_count: int) -> int:
    """Theorem 2: (2^N − 1)^K."""
    return (2**rrh_count - 1) ** user_count


def exhaustive_search(problem: Problem, run: Run[NoOptions]) -> Beamforming:
    """Solve every link matrix that gives each user a link and fits the fronthaul."""
    speed = run.backend.nominal_solves_per_s
    if why := refusal(problem.user_count, problem.rrh_count, speed, run.time_limit_s):
        raise NoPlan(why)
    full = run.full_cooperation()
    bound_w = math.inf
    if run.best is full:
        bound_w = full.bound_w
        run.record(full.total_power_w)
    choices = np.array(sorted(itertools.product([False, True], repeat=problem.rrh_count), key=sum))
    picks = itertools.product(range(1, len(choices)), repeat=problem.user_count)
    # The last matrix is full cooperation.
    for pick in itertools.islice(picks, link_matrix_count(*full.links.shape) - 1):
        if not problem.fits_fronthaul(links := choices[list(pick)]):
            run.check_time()
            continue
        answer = run.solve(links)
        bound_w = min(bound_w, answer.bound_w)
        if answer is run.best:
            run.record(answer.total_power_w)
    run.raise_bound(bound_w)
    return run.best_plan()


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
