"""Theorem 3: bounds on the least total power, at any number of RRHs."""

import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Floats
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem


class Bounds(NamedTuple):
    lower_w: float
    """Infinite if some user cannot be served even alone, or the fronthauls are too few in sum."""
    upper_w: float
    """Holds for a feasible problem only, so `lower_w > upper_w` proves infeasibility."""


def bounds(problem: Problem) -> Bounds:
    """Theorem 3 of Kadan and Yılmaz (2021), with static power added.

    P_ℓ = Σ_k min_S [ε₁ r_k |S| + ε₂ γ_k σ²_k / λ_max(ĥ_kS ĥ_kSᴴ − γ_k D_kS)] + least static power
    P_u = ε₁ N Σ_k r_k + Σ_n (ε₂,n P_t,n + A_n)

    An RRH's own amplifier factor is folded into its channel and its error.

    >>> import engine
    >>> engine.bounds(engine.Problem([[[1.0], [2.0]]], noise_power_w=1.0, sinr_target_db=0.0))
    Bounds(lower_w=5.5, upper_w=50.0)
    """
    every_link = np.ones(problem.channels.shape[:2], np.bool_)
    upper_w = PowerModel.of(problem).total_w(every_link, problem.max_power_w)
    if problem.limits_fronthaul and problem.rate_bps_hz.sum() > problem.most_load_bps_hz.sum():
        return Bounds(math.inf, upper_w)
    return Bounds(float(lone_user_power_w(problem).sum()) + least_static_w(problem), upper_w)


def fewest_active_rrhs(problem: Problem) -> int:
    """Any plan has more active antennas than Σ γ_k / (1 + γ_k), and fronthaul for Σ r_k."""
    dimensions = (problem.sinr_target / (1.0 + problem.sinr_target)).sum()
    carried = np.cumsum(np.sort(problem.most_load_bps_hz)[::-1])
    too_few = np.searchsorted(carried, problem.rate_bps_hz.sum())
    return 1 + int(max(dimensions // problem.antennas_per_rrh, too_few))


def least_static_w(problem: Problem) -> float:
    """The sleep floor, and the wake cost of the cheapest RRHs that are enough in number."""
    if not problem.has_static_power:
        return 0.0
    power = PowerModel.of(problem)
    woken_w = np.sort(power.wake_cost_w)[: fewest_active_rrhs(problem)]
    return power.sleep_floor_w + float(woken_w.sum())


def lone_user_power_w(problem: Problem) -> Floats:
    """Each user's term of P_ℓ, (K,): its least total power with nobody else served."""
    power = PowerModel.of(problem)
    noise_w = problem.noise_power_w[:, None] * power.amplifier_weight
    gain = (np.abs(problem.channels) ** 2).sum(axis=2) / noise_w
    offset = problem.sinr_target[:, None] * problem.error_variance / noise_w
    if problem.limits_fronthaul:
        gain[problem.rate_bps_hz[:, None] > problem.most_load_bps_hz] = 0.0
    demand_w = power.amplifier_factor * problem.sinr_target
    # No set beats the error-free gain of all RRHs, which ends the search over sizes early.
    with np.errstate(divide="ignore", over="ignore"):
        least_rrh_power_w = demand_w / gain.sum(axis=1)
        eigenvalue = np.maximum((gain - offset).max(axis=1), 0.0)
        best_w = power.link_cost_w + demand_w / eigenvalue
        for size in range(2, problem.rrh_count + 1):
            links_w = size * power.link_cost_w
            users = np.flatnonzero(links_w + least_rrh_power_w < best_w)
            if not users.size:
                break
            eigenvalue[users] = _best_eigenvalue(
                gain[users], offset[users], size, eigenvalue[users]
            )
            best_w = np.minimum(best_w, links_w + demand_w / eigenvalue)
    return best_w


def _best_eigenvalue(gain: Floats, offset: Floats, size: int, start: Floats) -> Floats:
    """The largest λ_max over sets of `size` RRHs, (K,), or 0 where none is positive.

    It is the root x of "the `size` largest of gain_n / (x + offset_n) sum to 1". That sum is
    convex and falls in x, so Newton's method climbs to the root from any `start` below it.
    gain, offset: (K, N).
    """
    root = start
    for _ in range(200):
        shifted = np.maximum(root[:, None] + offset, np.finfo(float).tiny)
        terms = gain / shifted
        terms[np.argsort(np.argsort(-terms, axis=1), axis=1) >= size] = 0.0
        total = terms.sum(axis=1)
        slope = np.maximum((terms / shifted).sum(axis=1), np.finfo(float).tiny)
        step = np.maximum(total - 1.0, 0.0) / slope
        root = root + step
        if (step <= 1e-14 * root).all():
            break
    return root
