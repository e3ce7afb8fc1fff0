"""The plan from which `search` starts."""

import numpy as np

from engine.common.arrays import Floats
from engine.common.validation import ValidatedModel
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.link_sets import (
    add_until_feasible,
    cheapest,
    rank_per_user,
    share_of_strongest,
)
from engine.optimise.methods.run import Run
from engine.optimise.methods.search.walk import MOST_USERS_IN_FULL
from engine.optimise.methods.search.whitening import whitened_channels
from engine.optimise.problem import Problem

# Targets are raised by this factor, so that a few rounds show who has too little margin.
_ROUNDS, _MARGIN, _MOST_STRAINED_SHARE = 10, 1.3, 0.25
# A user's λ costs the network several times itself, so a second link pays well below a link's cost.
_SHARE_OF_LINK_COST = 0.05
_LINKS_OF_STRAINED_USERS = (2, 3)


def sparse_start(problem: Problem, run: Run[ValidatedModel]) -> Beamforming:
    """The cheapest plan that gives every user its m strongest links, with idle links removed."""
    if run.links_are_free:
        return run.full_cooperation()
    if problem.user_count > MOST_USERS_IN_FULL and (assigned := _assigned_start(run)):
        return assigned
    rank = rank_per_user(run.dual.network.gain)
    best = None
    count = 1
    while count < problem.rrh_count:
        links = rank < count
        if best and run.power.links_w(links) >= best.total_power_w:
            break
        answer = run.solve(links)
        if isinstance(answer, Beamforming):
            if best and answer.total_power_w >= best.total_power_w:
                break
            best = answer
        count += max(1, count // 2)
    else:
        best = cheapest(filter(None, [best, run.full_cooperation()]))
    assert best is not None
    if best.links.sum() > 4 * problem.user_count:
        # Dropping so many links one at a time would be slow.
        share = share_of_strongest(best.link_power_w)
        best = cheapest([best, add_until_feasible(run, share >= 1.0, share, best)])
    return best


def _assigned_start(run: Run[ValidatedModel]) -> Beamforming | None:
    """Each user on the RRH that suits it best under interference, and strained ones on a few.

    In a large network, dropping every user's second link one at a time takes most of the search.
    """
    network, power = run.dual.network, run.power
    most = _SHARE_OF_LINK_COST * power.link_cost_w / power.amplifier_factor
    most, dual = np.minimum(most, 0.5 * network.cap_w.min()), np.zeros(len(most))
    for _ in range(_ROUNDS):
        needed = _needed_on_one_link(network, dual)
        dual = np.minimum(_MARGIN * needed.min(axis=1), most)
        if (strained := dual >= most).mean() > _MOST_STRAINED_SHARE:
            return None
        run.check_time()
    rank = rank_per_user(-needed)
    for count in _LINKS_OF_STRAINED_USERS:
        answer = run.solve(rank < np.where(strained, count, 1)[:, None])
        if isinstance(answer, Beamforming):
            return answer
    return None


def _needed_on_one_link(network: Network, dual: Floats) -> Floats:
    """I_k(λ, {n}) = γ_k (1 / h_knᴴ R_nn⁻¹ h_kn − λ_k), (K, N)."""
    parts = whitened_channels(network, dual, 0.0)
    quality = np.vstack([(part.real**2 + part.imag**2).sum(axis=1) for _, part in parts])
    with np.errstate(divide="ignore", over="ignore"):
        return (network.target * np.maximum(1.0 / quality - dual, 0.0)).T
