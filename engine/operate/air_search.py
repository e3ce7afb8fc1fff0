"""Good links for one time slot, in a small part of the time that `search` takes.

Under real traffic, links are cheap and being on the air is dear. So the RRHs are chosen first, as
if links were free, and the weak links are dropped afterwards. With the symbols of
`beamforming.uplink`, and p_kn the power of a link, taking RRH n off the air adds about

    ε₂ Σ_k d_n p_kn / (1 − s_kn),      d_n = c_n + ν_n + Σ_l λ_l e_ln,
                                       s_kn = d_n p_kn / Σ_m d_m p_km

to the amplifiers' power. That is exact for a user who is alone and within the caps.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.jit.budget import Budget
from engine.jit.by_reference import by_reference
from engine.jit.decorators import kernel, subroutine, without_type_checks
from engine.optimise.beamforming.caps import Ascent, solve_uplink
from engine.optimise.beamforming.fixed_point import SOLVED
from engine.optimise.beamforming.linear import copy, dot, total
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.uplink import Scratch, Uplink
from engine.optimise.beamforming.workspace import Workspace
from engine.optimise.power import amplifier_power_w, fronthaul_power_w, link_count, static_power_w
from engine.optimise.problem import Problem

# RRHs leave the air together only while every user keeps this share of its signal.
_SHARE_KEPT = 0.7
_FAILED_TRIES = 2


@by_reference
class Best(NamedTuple):
    """The cheapest plan so far."""

    links: Bools
    """(K, N), as are the next two."""
    share: Floats
    loss_w: Floats
    """From dropping each link."""
    beams: Complexes
    """(K, N·L). Only the entries on its links are current."""
    dual: Floats
    cap_price: Floats


class AirSearch:
    """For networks of one shape. It keeps its working memory, so one thread uses it at a time."""

    def __init__(self, network: Network) -> None:
        users, rrhs = shape = network.gain.shape
        self._workspace, self._budget = Workspace(network), Budget.lasting(math.inf)
        self._best = Best(
            np.empty(shape, np.bool_), np.empty(shape), np.empty(shape),
            np.zeros_like(self._workspace.uplink.filters), np.empty(users), np.empty(rrhs),
        )  # fmt: skip
        self._spare = np.empty(rrhs, np.bool_), np.empty(rrhs, np.int64), np.empty(users)
        self._kernel = _search

    @property
    def prices(self) -> Floats:
        """(K,): of each user's target, as far as a search that failed had got."""
        return self._workspace.uplink.dual

    def run(self, network: Network, allowed: Bools) -> Best | None:
        """None if even all the allowed links, (K, N), fail. The next run writes over it."""
        space, uplink = self._workspace, self._workspace.uplink
        space.scratch.forget_covariance()
        uplink.links[:], uplink.weights[:] = allowed, network.power.amplifier_weight
        memory = uplink, space.scratch, space.ascent, self._budget
        found = self._kernel(network, *memory, self._best, *self._spare)
        self._kernel = without_type_checks(_search)
        return self._best if found else None


@kernel
def _search(
    network: Network, uplink: Uplink, scratch: Scratch, ascent: Ascent, budget: Budget, best: Best,
    needed: Bools, leaving: Integers, kept: Floats,
) -> bool:  # fmt: skip
    users, rrhs = best.links.shape
    for user in range(users):
        best.dual[user] = 0.0
    for rrh in range(rrhs):
        best.cap_price[rrh], needed[rrh] = 0.0, False
    best_w = _try(network, uplink, scratch, ascent, budget, best, math.inf)
    if best_w == math.inf:
        return False
    most, failures = rrhs, 0
    while failures < _FAILED_TRIES:
        count = _choose_leaving(network, best, needed, leaving, most, kept)
        if count == 0:
            break
        for user in range(users):
            for rrh in range(rrhs):
                uplink.links[user, rrh] = best.links[user, rrh]
            for index in range(count):
                uplink.links[user, leaving[index]] = False
        found_w = _try(network, uplink, scratch, ascent, budget, best, best_w)
        if found_w < best_w:
            best_w = found_w
        elif count > 1:
            most = count // 2
        else:
            needed[leaving[0]], failures = True, failures + 1
    differs = False
    for user in range(users):
        for rrh in range(rrhs):
            is_worthwhile = best.loss_w[user, rrh] > network.power.link_cost_w[user]
            uplink.links[user, rrh] = is_worthwhile
            differs |= uplink.links[user, rrh] != best.links[user, rrh]
    if differs:
        _try(network, uplink, scratch, ascent, budget, best, best_w)
    return True


@subroutine
def _try(
    network: Network, uplink: Uplink, scratch: Scratch, ascent: Ascent, budget: Budget, best: Best,
    best_w: float,
) -> float:  # fmt: skip
    """The total on `uplink.links`, or infinity. If that is under `best_w`, they become the best."""
    (users, rrhs), power = best.links.shape, network.power
    for user in range(users):
        if link_count(uplink.links[user]) == 0:
            return math.inf
    copy(best.dual, uplink.dual)
    copy(best.cap_price, uplink.cap_price)
    total_w = fronthaul_power_w(power, uplink.links) + static_power_w(power, uplink.links)
    cutoff = (best_w - total_w) / power.amplifier_factor
    if solve_uplink(network, uplink, scratch, ascent, cutoff, budget)[0] != SOLVED:
        return math.inf
    total_w += amplifier_power_w(power, uplink.power_w)
    if total_w >= best_w:
        return total_w
    copy(uplink.dual, best.dual)
    copy(uplink.cap_price, best.cap_price)
    for rrh in range(rrhs):
        loading = power.amplifier_weight[rrh] + uplink.cap_price[rrh]
        loading = power.amplifier_factor * (loading + dot(network.error[rrh], uplink.dual))
        for user in range(users):
            best.links[user, rrh] = uplink.links[user, rrh]
            link_w = uplink.filter_power[user, rrh] * uplink.downlink[user]
            best.loss_w[user, rrh] = loading * link_w if uplink.links[user, rrh] else 0.0
    for user in range(users):
        worth_w, amplitude = total(best.loss_w[user]), math.sqrt(uplink.downlink[user])
        for rrh in range(rrhs):
            best.share[user, rrh] = best.loss_w[user, rrh] / worth_w
            best.loss_w[user, rrh] /= max(1.0 - best.share[user, rrh], 1e-9)
        for antenna in range(best.beams.shape[1]):
            best.beams[user, antenna] = amplitude * uplink.filters[user, antenna]
    return total_w


@subroutine
def _choose_leaving(
    network: Network, best: Best, needed: Bools, leaving: Integers, most: int, kept: Floats
) -> int:
    """How many RRHs seem to cost more than they are worth, and can leave together. Best first."""
    (users, rrhs), power = best.links.shape, network.power
    for user in range(users):
        kept[user] = 1.0
    for count in range(most):
        chosen, most_gain_w = -1, 0.0
        for rrh in range(rrhs):
            gain_w, has_link = power.wake_cost_w[rrh], False
            for user in range(users):
                if best.links[user, rrh]:
                    gain_w += power.link_cost_w[user] - best.loss_w[user, rrh]
                    has_link = True
            for earlier in range(count):
                has_link &= leaving[earlier] != rrh
            if has_link and not needed[rrh] and gain_w > most_gain_w:
                chosen, most_gain_w = rrh, gain_w
        if chosen < 0:
            return count
        for user in range(users):
            kept[user] -= best.share[user, chosen]
            if count and kept[user] < _SHARE_KEPT:
                return count
        leaving[count] = chosen
    return most


def prepare_air_search() -> None:
    network = Network.of(Problem([[[2.0], [1.0]]], noise_power_w=1.0))
    AirSearch(network).run(network, np.ones((1, 2), np.bool_))
