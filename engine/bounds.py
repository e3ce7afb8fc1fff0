"""Theorem 3: bounds on the least total power, at any number of RRHs."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.power import PowerModel
from engine.problem import Problem


class Bounds(NamedTuple):
    lower_w: float
    """Infinite if some user cannot reach its target even alone."""
    upper_w: float
    """Holds for a feasible problem only, so `lower_w > upper_w` proves infeasibility."""


def bounds(problem: Problem) -> Bounds:
    """Theorem 3 of Kadan and Yılmaz (2021).

    P_ℓ = Σ_k min_S [ε₁ r_k |S| + ε₂ γ_k σ²_k / λ_max(ĥ_kS ĥ_kSᴴ − γ_k D_kS)]
    P_u = ε₁ N Σ_k r_k + ε₂ Σ_n P_t,n

    >>> import engine
    >>> engine.bounds(engine.Problem([[[1.0], [2.0]]], noise_power_w=1.0, sinr_target_db=0.0))
    Bounds(lower_w=5.5, upper_w=50.0)
    """
    every_link = np.ones(problem.channels.shape[:2], np.bool_)
    upper_w = PowerModel.of(problem).total_w(every_link, problem.max_power_w)
    return Bounds(float(lone_user_power_w(problem).sum()), upper_w)


def lone_user_power_w(problem: Problem) -> Floats:
    """Each user's term of P_ℓ, (K,): its least total power with nobody else served."""
    power, noise_w = PowerModel.of(problem), problem.noise_power_w[:, None]
    gain = (np.abs(problem.channels) ** 2).sum(axis=2) / noise_w
    offset = problem.sinr_target[:, None] * problem.error_variance / noise_w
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
