"""Which moves to try: the best-priced ones in a descent, random ones while annealing."""

import math

from engine.common.arrays import Floats
from engine.jit.budget import Budget, expired, spend, work_done
from engine.jit.decorators import kernel, subroutine
from engine.optimise.beamforming.network import Network
from engine.optimise.methods.search.pricing import (
    NO_RRH,
    next_addition,
    pass_over_full_rrhs,
    price,
    score_additions,
    set_link,
)
from engine.optimise.methods.search.walk import (
    COST_W,
    MOST_USERS_IN_FULL,
    Walk,
    added_penalty_w,
    try_move,
    undo,
)
from engine.optimise.power import link_count

DRAWS_PER_MOVE = 6
# Only this many of the best-scored RRHs are priced as a user's new link.
_CANDIDATES = 4
# With more links than this, a swap is no more than a small drop and a small add.
_MOST_LINKS_TO_SWAP = 4
# Prices are optimistic, so the best-priced move can fail where the next one succeeds.
_TRIES_PER_USER = 3
# A smaller share of the total power is rounding, and accepting it could cycle for ever.
_LEAST_RELATIVE_GAIN = 1e-9
# In a large network a sweep passes over users whose λ has changed by less than this share.
_LEAST_CHANGE = 0.1
# A uniform draw picks the kind of random move. Adds and drops change the cost by a whole link and
# are seldom accepted, so most moves keep the number of links: swaps, and above them hand-overs.
_ADD_BELOW, _DROP_BELOW, _SWAP_BELOW = 0.1, 0.25, 0.55
# What a move costs before any filter is designed, so that rejected ones use up the budget too.
_WORK_PER_MOVE = 1000.0


@kernel
def advance(
    network: Network, walk: Walk, temperature_w: float, draws: Floats, until: float, budget: Budget
) -> None:
    """Sweep the users once at temperature 0. Otherwise anneal, one move to a row of `draws`.

    One kernel serves both, so that the code they share is compiled once.
    """
    for step in range(len(draws) if temperature_w > 0.0 else len(walk.score)):
        if work_done(budget) >= until or expired(budget):
            return
        if temperature_w > 0.0:
            _random_move(network, walk, temperature_w, draws[step], budget)
        else:
            _improve_user(network, walk, step, budget)


@subroutine
def _improve_user(network: Network, walk: Walk, user: int, budget: Budget) -> None:
    """Make the user's best drop, add or swap, if it lowers the total power."""
    dual = walk.current.dual[user]
    unmoved = abs(dual - walk.swept_dual[user]) < _LEAST_CHANGE * dual
    if unmoved and len(walk.score) > MOST_USERS_IN_FULL:
        return
    walk.swept_dual[user] = dual
    allowance_w, tried_w = -_LEAST_RELATIVE_GAIN * walk.totals[COST_W], -math.inf
    for _ in range(_TRIES_PER_USER):
        tried_w, dropped, added = _best_move(network, walk, user, tried_w, budget)
        if not tried_w < allowance_w:
            return
        set_link(walk, user, dropped, False)
        set_link(walk, user, added, True)
        price(network, walk, user, budget)
        if try_move(network, walk, user, user, allowance_w, budget):
            walk.swept_dual[user] = 0.0
            return


@subroutine
def _best_move(
    network: Network, walk: Walk, user: int, above_w: float, budget: Budget
) -> tuple[float, int, int]:
    """The lowest price above `above_w`, with the RRH to drop and the RRH to add."""
    count = link_count(walk.current.links[user])
    best_w, best_dropped, best_added = math.inf, NO_RRH, NO_RRH
    for place in range(-1, count):
        dropped = _nth_link(walk, user, place)
        set_link(walk, user, dropped, False)
        candidates = _CANDIDATES if dropped == NO_RRH or count <= _MOST_LINKS_TO_SWAP else 0
        if candidates:
            score_additions(network, walk, user, budget)
            pass_over_full_rrhs(network, walk, user)
        for candidate in range(-1, candidates):
            added = next_addition(walk) if candidate >= 0 else NO_RRH
            if (added == NO_RRH and (candidate >= 0 or dropped == NO_RRH)) or expired(budget):
                continue
            set_link(walk, user, added, True)
            price_w = price(network, walk, user, budget)
            price_w += added_penalty_w(network, walk, user, user)
            set_link(walk, user, added, False)
            if above_w < price_w < best_w:
                best_w, best_dropped, best_added = price_w, dropped, added
        undo(walk, user)
    return best_w, best_dropped, best_added


@subroutine
def _random_move(
    network: Network, walk: Walk, temperature_w: float, draws: Floats, budget: Budget
) -> None:
    """Add a link, drop one, swap one, or hand one from a user to another whom that disturbs.

    The acceptance threshold is drawn first, so most moves end at their price.
    """
    spend(budget, _WORK_PER_MOVE)
    kind, luck, who, which_drop, which_add, whom = draws
    allowance_w = -temperature_w * math.log(1.0 - luck)
    first = second = int(who * len(walk.score))
    count = link_count(walk.current.links[first])
    if kind >= _ADD_BELOW:
        set_link(walk, first, _nth_link(walk, first, int(which_drop * count)), False)
    if kind >= _SWAP_BELOW and count > 1:
        second = _neighbour(walk, first, whom)
    price_w = price(network, walk, first, budget) if second != first else 0.0
    if not _ADD_BELOW <= kind < _DROP_BELOW or count == 1:
        score_additions(network, walk, second, budget)
        # Half the moves may overload a fronthaul, which is how two full RRHs exchange users.
        if int(2.0**20 * who) % 2:
            pass_over_full_rrhs(network, walk, second)
        added = NO_RRH
        # Squaring the draw favours the best-scored candidates.
        for _ in range(1 + int(which_add * which_add * _CANDIDATES)):
            added = next_addition(walk)
        if added == NO_RRH:
            price_w = math.inf
        set_link(walk, second, added, True)
    price_w += added_penalty_w(network, walk, first, second)
    if price_w + price(network, walk, second, budget) < allowance_w:
        try_move(network, walk, first, second, allowance_w, budget)
    else:
        undo(walk, first)
        undo(walk, second)


@subroutine
def _nth_link(walk: Walk, user: int, place: int) -> int:
    for rrh in range(len(walk.addition_score)):
        if walk.current.links[user, rrh]:
            if place == 0:
                return rrh
            place -= 1
    return NO_RRH


@subroutine
def _neighbour(walk: Walk, user: int, draw: float) -> int:
    """Another user, drawn in proportion to what the two cost each other."""
    current, weight = walk.current, walk.score
    total_weight = 0.0
    for other in range(len(weight)):
        caused = current.downlink[other] * current.coupling[other, user] * current.dual[user]
        suffered = current.downlink[user] * current.coupling[user, other] * current.dual[other]
        weight[other] = 0.0 if other == user else caused + suffered
        total_weight += weight[other]
    remaining = draw * total_weight
    for other in range(len(weight)):
        remaining -= weight[other]
        if remaining < 0.0:
            return other
    return user
