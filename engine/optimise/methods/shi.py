"""Group sparse beamforming by RRH: Shi, Zhang and Letaief (2014)."""

import math
from collections.abc import Iterator

import numpy as np

from engine.common.arrays import Floats
from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.link_sets import cheapest
from engine.optimise.methods.run import NoOptions, Run
from engine.optimise.problem import Problem

_MOST_ROUNDS = 100
_TOLERANCE = 1e-5


def group_sparse_rrhs(problem: Problem, run: Run[NoOptions]) -> Beamforming:
    """Minimise Σ_n ω_n ‖w_n‖, then put RRHs to sleep, lowest θ_n first, while the targets hold.

        ω_n = √(ε₂,n F_n),      θ_n = √(Σ_k ‖h_kn‖²) ‖w_n‖ / ω_n

    An active RRH serves every user, so F_n, what it costs, is A_n − Z_n and a link to each.
    """
    full = run.full_cooperation()
    cost_w = run.power.wake_cost_w + run.power.link_cost_w.sum()
    if not cost_w.any():
        return full
    # The floor keeps an RRH that costs nothing from having no weight at all.
    weight = np.sqrt(problem.amplifier_factor * np.maximum(cost_w, 1e-6 * cost_w.max()))
    gain = run.dual.network.gain.sum(axis=0)
    priority = np.sqrt(gain) * _sparse_norms(run, full, weight) / weight
    return cheapest(_sleep_until_infeasible(run, full, priority))


def _sparse_norms(run: Run[NoOptions], full: Beamforming, weight: Floats) -> Floats:
    """‖w_n‖, (N,), by reweighted least squares: c_n = ω_n / ‖w_n‖ majorises the sum of norms."""
    current, previous = full, math.inf
    for _ in range(_MOST_ROUNDS):
        norms = np.sqrt(current.link_power_w.sum(axis=0))
        value = float(weight @ norms)
        if previous - value <= _TOLERANCE * value or run.must_finish():
            break
        by_rrh = weight / np.maximum(norms, 1e-5 * norms.max())
        answer = run.solve(full.links, np.broadcast_to(by_rrh, full.links.shape), near=current)
        if not isinstance(answer, Beamforming):
            break
        current, previous = answer, value
    return norms


def _sleep_until_infeasible(
    run: Run[NoOptions], plan: Beamforming, priority: Floats
) -> Iterator[Beamforming]:
    run.record(plan.total_power_w)
    yield plan
    for rrh in np.argsort(priority, kind="stable")[:-1]:
        links = plan.links.copy()
        links[:, rrh] = False
        answer = run.solve(links, near=plan)
        if not isinstance(answer, Beamforming):
            return
        plan = answer
        run.record(plan.total_power_w)
        yield plan
