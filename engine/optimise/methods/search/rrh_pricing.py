"""What closing, opening or swapping an RRH is worth, as a sum of each user's price for it."""

import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.jit.budget import Budget, expired
from engine.jit.by_reference import by_reference
from engine.jit.decorators import kernel, subroutine
from engine.optimise.beamforming.linear import fill
from engine.optimise.beamforming.network import Network
from engine.optimise.methods.search.pricing import (
    NO_RRH,
    next_addition,
    pass_over_full_rrhs,
    price,
    score_additions,
    set_link,
    whiten,
)
from engine.optimise.methods.search.walk import COST_W, Walk, undo

# So many of a user's best-scored RRHs are priced, among those awake and among those asleep.
_AWAKE_CANDIDATES, _ASLEEP_CANDIDATES = 2, 6


@by_reference
class RrhPrices(NamedTuple):
    """Changes to the walk's cost, in W, with every user reacting as if no other did."""

    loss_w: Floats
    """(K, N): from losing a link, after taking the best replacement among the RRHs awake."""
    replacement: Integers
    """(K, N): that RRH, or `NO_RRH`."""
    gain_w: Floats
    """(K, N): from the best use of an RRH that is asleep. At most 0."""
    relief_w: Floats
    """(N, N): how much less the users of one RRH lose if the other wakes. At most 0."""

    @classmethod
    def at(cls, network: Network, walk: Walk, awake: Bools, budget: Budget) -> "RrhPrices":
        """For the walk's present plan. awake: (N,)."""
        shape, allowed = network.gain.shape, walk.allowed.copy()
        prices = cls(
            np.zeros(shape), np.full(shape, NO_RRH), np.zeros(shape), np.zeros((shape[1],) * 2)
        )
        walk.allowed[:] = True
        whiten(network, walk)
        _price_all(network, walk, awake, prices, np.empty(shape[1]), budget)
        walk.allowed[:] = allowed
        return prices

    def changes_w(self, links: Bools, wake_cost_w: Floats) -> Floats:
        """(N + 1, N + 1): total power added by closing one RRH and opening another. −1 is none."""
        closing_w = np.append(self.loss_w.sum(axis=0) - wake_cost_w, 0.0)
        opening_w = np.append(self.gain_w.sum(axis=0) + wake_cost_w, 0.0)
        changes_w = closing_w[:, None] + opening_w
        changes_w[:-1, :-1] += self.relief_w - links.T @ self.gain_w
        return changes_w


@kernel
def _price_all(
    network: Network, walk: Walk, awake: Bools, prices: RrhPrices, with_w: Floats, budget: Budget
) -> None:
    """with_w: working memory, (N,)."""
    users, rrhs = walk.current.links.shape
    for user in range(users):
        for dropped in range(NO_RRH, rrhs):
            if (dropped != NO_RRH and not walk.current.links[user, dropped]) or expired(budget):
                continue
            set_link(walk, user, dropped, False)
            alone_w = price(network, walk, user, budget)
            _price_additions(network, walk, user, awake, with_w, budget)
            undo(walk, user)
            # A user left with no link at all counts as losing as much as the whole plan costs.
            loss_w = alone_w if alone_w < walk.totals[COST_W] else walk.totals[COST_W]
            replacement, replaced_w = NO_RRH, math.inf
            for rrh in range(rrhs):
                if awake[rrh] and with_w[rrh] < replaced_w:
                    replacement, replaced_w = rrh, with_w[rrh]
                if not awake[rrh] and with_w[rrh] < prices.gain_w[user, rrh]:
                    prices.gain_w[user, rrh] = with_w[rrh]
            if dropped == NO_RRH:
                continue
            loss_w = min(loss_w, replaced_w)
            prices.loss_w[user, dropped], prices.replacement[user, dropped] = loss_w, replacement
            for rrh in range(rrhs):
                if not awake[rrh] and with_w[rrh] < loss_w:
                    prices.relief_w[dropped, rrh] += with_w[rrh] - loss_w


@subroutine
def _price_additions(
    network: Network, walk: Walk, user: int, awake: Bools, with_w: Floats, budget: Budget
) -> None:
    """Price the user's trial links with each candidate added. The other RRHs get infinity."""
    fill(with_w, math.inf)
    score_additions(network, walk, user, budget)
    pass_over_full_rrhs(network, walk, user)
    awake_left, asleep_left = _AWAKE_CANDIDATES, _ASLEEP_CANDIDATES
    while awake_left > 0 or asleep_left > 0:
        added = next_addition(walk)
        if added == NO_RRH:
            return
        if (awake_left if awake[added] else asleep_left) > 0:
            set_link(walk, user, added, True)
            with_w[added] = price(network, walk, user, budget)
            set_link(walk, user, added, False)
            awake_left -= int(awake[added])
            asleep_left -= 1 - int(awake[added])
