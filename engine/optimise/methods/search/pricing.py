"""What a change to one user's links is worth, judged at the present prices with no new solve."""

import math

import numpy as np

from engine.jit.budget import Budget, spend
from engine.jit.decorators import subroutine
from engine.optimise.beamforming.linear import fill, square
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.uplink import update_filter
from engine.optimise.methods.fronthaul import load_bps_hz
from engine.optimise.methods.search.walk import PENALTY_W, Walk, added_links_w
from engine.optimise.methods.search.whitening import whitened_channels
from engine.optimise.power import link_count

NO_RRH = -1
# In the largest networks, only each user's strongest RRHs are scored as its next link.
_NEARBY_ANTENNAS, _FEWEST_NEARBY = 512, 16


@subroutine
def price(network: Network, walk: Walk, user: int, budget: Budget) -> float:
    """An optimistic estimate, in W, of what the user's trial links add to the total power.

    It is ε₁ r_k Δ|S_k| + ε₂ π_k λ_k ln(I_k / λ_k). The logarithm allows for the others turning
    their filters away from a user who gets louder. NaN if the links cannot reach the user.
    """
    if link_count(walk.trial.links[user]) == 0:
        return math.nan
    dual = walk.current.dual[user]
    ratio = update_filter(network, walk.trial, user, walk.scratch, budget) / dual
    rise = walk.current.downlink[user] * math.log(ratio)
    if ratio - 1.0 > max(rise, 0.0):
        rise = ratio - 1.0
    return added_links_w(network, walk, user) + network.power.amplifier_factor * dual * rise


def whiten(network: Network, walk: Walk) -> None:
    """Set `walk.whitened` to R_nn^(−1/2) h_ln, with R_nn the covariance at RRH n alone.

    Also sets `walk.nearby`, from `walk.allowed`.
    """
    shape, current = (len(network.cap_w), network.antennas, -1), walk.current
    for rrhs, whitened in whitened_channels(network, current.dual, current.cap_price):
        walk.whitened[0].reshape(shape)[rrhs] = whitened.real
        walk.whitened[1].reshape(shape)[rrhs] = whitened.imag
    walk.nearby[:] = walk.allowed
    most = max(_NEARBY_ANTENNAS // network.antennas, _FEWEST_NEARBY)
    if walk.allowed.sum() > 2 * most:
        gain = network.gain * walk.allowed
        walk.nearby[:] &= gain >= np.partition(gain, -most, axis=1)[:, -most, None]


@subroutine
def score_additions(network: Network, walk: Walk, user: int, budget: Budget) -> None:
    """Score each allowed RRH that does not serve the user by what it would add to the trial links.

    The score is ‖R_nn^(−1/2) r_n‖², with r = R_k u_k − (I_k / √γ_k) h_k the filter's residual. In
    a busy network the best RRH is often a distant one that can cancel the user's interference,
    which a ranking by strength never offers.
    """
    dual, mix_real, mix_imag = walk.trial.dual, walk.scratch.by_user[0], walk.scratch.by_user[1]
    demand = math.nan
    if link_count(walk.trial.links[user]) > 0:
        # This leaves a multiple of h_lᴴu_k in the two rows of `by_user`.
        demand = update_filter(network, walk.trial, user, walk.scratch, budget)
    if math.isnan(demand):
        fill(mix_real, 0.0)
        fill(mix_imag, 0.0)
        mix_real[user] = 1.0
    else:
        for other in range(len(dual)):
            weight = -demand / network.target[user] if other == user else dual[other]
            mix_real[other] *= weight
            mix_imag[other] *= weight
    spend(budget, link_count(walk.nearby[user]) * network.antennas * (4.0 * len(dual) + 30.0))
    for rrh in range(len(walk.addition_score)):
        walk.addition_score[rrh] = -1.0
        if walk.current.links[user, rrh] or not walk.nearby[user, rrh]:
            continue
        walk.addition_score[rrh] = 0.0
        for antenna in range(rrh * network.antennas, (rrh + 1) * network.antennas):
            real, imag = walk.whitened[0, antenna], walk.whitened[1, antenna]
            sum_real = sum_imag = 0.0
            for other in range(len(dual)):
                sum_real += real[other] * mix_real[other] - imag[other] * mix_imag[other]
                sum_imag += real[other] * mix_imag[other] + imag[other] * mix_real[other]
            walk.addition_score[rrh] += square(sum_real) + square(sum_imag)


@subroutine
def pass_over_full_rrhs(network: Network, walk: Walk, user: int) -> None:
    """Take the RRHs whose fronthaul has no room for the user out of those just scored."""
    if walk.totals[PENALTY_W] > 0.0:
        for rrh in range(len(walk.addition_score)):
            load = load_bps_hz(network, walk.trial.links, rrh) + network.rate_bps_hz[user]
            if load > network.most_load_bps_hz[rrh]:
                walk.addition_score[rrh] = -1.0


@subroutine
def set_link(walk: Walk, user: int, rrh: int, linked: bool) -> None:
    if rrh != NO_RRH:
        walk.trial.links[user, rrh] = linked


@subroutine
def next_addition(walk: Walk) -> int:
    """Take the best of the scored RRHs that are left, or `NO_RRH`."""
    best, highest = NO_RRH, -1.0
    for rrh in range(len(walk.addition_score)):
        if walk.addition_score[rrh] > highest:
            best, highest = rrh, walk.addition_score[rrh]
    if best != NO_RRH:
        walk.addition_score[best] = -1.0
    return best
