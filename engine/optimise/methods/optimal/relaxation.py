"""The lower bound of one node.

Let J_k(λ) be the least I_k(λ, S) over the sets that the node allows user k. If λ ≤ J(λ), then by
monotonicity every choice of sets has its fixed point above λ, and for any ν ≥ 0 costs at least

    Σ_k min_m [ ε₁ r_k m + ε₂ min_{|S| = m} I_k(λ, S) ] − ε₂ Σ_n ν_n P_t,n + least static power

Newton's method on the best sets finds a good λ, but the bound never trusts it: the table is
computed afresh at that λ, which is then scaled down until λ ≤ J(λ) is certain.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.jit.budget import Budget, expired
from engine.jit.by_reference import by_reference
from engine.jit.decorators import subroutine
from engine.optimise.beamforming.caps import Ascent, solve_uplink, within_caps
from engine.optimise.beamforming.fixed_point import (
    EXCEEDED,
    SOLVED,
    newton_step,
    safe_scale,
    set_downlink,
)
from engine.optimise.beamforming.linear import copy, dot, total
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.uplink import Scratch, Uplink, lone_response, update_filters
from engine.optimise.beamforming.workspace import Workspace
from engine.optimise.methods.fronthaul import fits_fronthaul
from engine.optimise.methods.optimal.sets import (
    FREE,
    REQUIRED,
    Family,
    Sets,
    choose_links,
    fill_table,
)
from engine.optimise.power import amplifier_power_w, fronthaul_power_w, static_power_w

BEST_COST_W, BOUND_W, TERMS_BOUND_W, UNSETTLED_W, NODES, STATIC_W = range(6)
# A node this close to the best plan is closed. It is well inside the gap that counts as optimal.
CLOSING_GAP = 2e-7
# A first pass aims this far below the targets, so that a rough λ already has λ ≤ J(λ).
_SLACK = 0.01


@by_reference
class Node(NamedTuple):
    """The node that is being bounded or split, its working memory, and the tree's totals."""

    family: Family
    sets: Sets
    uplink: Uplink
    scratch: Scratch
    ascent: Ascent
    terms: Floats
    """The bracket above for each user and m, (K, N + 1), at the prices with the best bound."""
    new_terms: Floats
    """The same at the latest prices."""
    floor: Floats
    """A lower bound on J_k(0), (K,)."""
    best_cap_price: Floats
    earlier_cap_price: Floats
    earlier_links: Bools
    spare_counts: Integers
    cheapest_first: Integers
    """The RRHs, by their wake cost, (N,)."""
    fewest_rrhs: int
    """That any plan has active."""
    rrh_score: Floats
    best_links: Bools
    totals: Floats
    """Indexed by the constants above."""

    @classmethod
    def root(cls, network: Network, workspace: Workspace, fewest_rrhs: int) -> "Node":
        users, rrhs = network.gain.shape
        node = cls(
            family=Family(
                fewest=np.ones(users, np.int64),
                most=np.full(users, rrhs, np.int64),
                rules=np.zeros((users, rrhs), np.int64),
                rrh_rules=np.where(network.power.wake_cost_w > 0.0, FREE, REQUIRED),
            ),
            sets=Sets.of(network),
            uplink=Uplink.empty(network),
            scratch=workspace.scratch,
            ascent=workspace.ascent,
            terms=np.empty((users, rrhs + 1)),
            new_terms=np.empty((users, rrhs + 1)),
            floor=np.empty(users),
            best_cap_price=np.zeros(rrhs),
            earlier_cap_price=np.zeros(rrhs),
            earlier_links=np.empty((users, rrhs), np.bool_),
            spare_counts=np.empty(users, np.int64),
            cheapest_first=np.argsort(network.power.wake_cost_w, kind="stable"),
            fewest_rrhs=fewest_rrhs,
            rrh_score=np.empty(rrhs),
            best_links=np.zeros((users, rrhs), np.bool_),
            totals=np.array([math.inf, 0.0, 0.0, math.inf, 0.0, 0.0]),
        )
        node.uplink.links[:] = True
        node.uplink.dual[:] = network.target / network.gain.sum(axis=1)
        return node


@subroutine
def cutoff_w(node: Node) -> float:
    return node.totals[BEST_COST_W] * (1.0 - CLOSING_GAP)


@subroutine
def is_closed(node: Node) -> bool:
    return node.totals[BOUND_W] >= cutoff_w(node)


@subroutine
def least_term(terms: Floats, family: Family, user: int) -> float:
    least = math.inf
    for count in range(family.fewest[user], family.most[user] + 1):
        least = min(least, terms[user, count])
    return least


@subroutine
def bound_node(network: Network, node: Node, budget: Budget) -> None:
    """Raise the node's bound and narrow its counts, with more care where that may close it."""
    uplink, totals = node.uplink, node.totals
    totals[TERMS_BOUND_W] = -math.inf
    _relax(network, node, _SLACK, budget)
    if is_closed(node) or not _deserves_exact_solve(network, node):
        return
    for attempt in range(4):
        copy(uplink.links, node.earlier_links)
        copy(uplink.cap_price, node.earlier_cap_price)
        solve_chosen_links(network, node, budget)
        if attempt >= 2:
            # The best sets and their prices are chasing each other; the best ν lies between.
            for rrh in range(len(uplink.cap_price)):
                uplink.cap_price[rrh] = 0.5 * (uplink.cap_price[rrh] + node.earlier_cap_price[rrh])
        _relax(network, node, 0.0, budget)
        if is_closed(node) or expired(budget) or _same(uplink.links, node.earlier_links):
            break
    copy(node.best_cap_price, uplink.cap_price)


@subroutine
def solve_chosen_links(network: Network, node: Node, budget: Budget) -> float:
    """Solve the chosen links with their caps, and keep them if they are the best plan yet.

    Returns a lower bound on their amplifiers' power, or infinity if that rules out the node's best.
    """
    uplink, factor = node.uplink, network.power.amplifier_factor
    room = _room(network, node)
    outcome, bound = solve_uplink(network, uplink, node.scratch, node.ascent, room, budget)
    cost_w = links_power_w(network, uplink.links) + amplifier_power_w(network.power, uplink.power_w)
    if outcome == SOLVED and cost_w < node.totals[BEST_COST_W]:
        node.totals[BEST_COST_W] = cost_w
        copy(uplink.links, node.best_links)
    return math.inf if outcome == EXCEEDED else factor * bound


@subroutine
def links_power_w(network: Network, links: Bools) -> float:
    """What these links cost before anything is radiated. Infinite if they overload a fronthaul."""
    if not fits_fronthaul(network, links):
        return math.inf
    return fronthaul_power_w(network.power, links) + static_power_w(network.power, links)


@subroutine
def least_links_power_w(network: Network, node: Node) -> float:
    """A lower bound on that, over the node."""
    power_w = node.totals[STATIC_W]
    for user in range(len(node.floor)):
        power_w += network.power.link_cost_w[user] * node.family.fewest[user]
    return power_w


@subroutine
def _room(network: Network, node: Node) -> float:
    """The Σ ρ_n P_n beyond which no plan of this node beats the best one."""
    spare_w = node.totals[BEST_COST_W] - least_links_power_w(network, node)
    return max(spare_w, 0.0) / network.power.amplifier_factor


@subroutine
def _deserves_exact_solve(network: Network, node: Node) -> bool:
    """Whether the chosen links break a cap, may be a better plan, or nearly close the node."""
    uplink, factor = node.uplink, network.power.amplifier_factor
    if total(uplink.cap_price) > 0.0 or not within_caps(network, uplink.power_w):
        return True
    given_up_w = 3.0 * factor * _SLACK * dot(uplink.downlink, uplink.dual)
    cost_w = links_power_w(network, uplink.links) + factor * total(uplink.dual)
    return cost_w < cutoff_w(node) or node.totals[BOUND_W] + given_up_w >= cutoff_w(node)


@subroutine
def _relax(network: Network, node: Node, slack: float, budget: Budget) -> None:
    """Alternate between λ for the chosen links and the best links for λ, at fixed ν."""
    uplink, family, table = node.uplink, node.family, node.sets.table
    for _ in range(10):
        room = min(_room(network, node), dot(network.power.amplifier_weight, network.cap_w))
        ceiling = 1.5 * (room + dot(uplink.cap_price, network.cap_w))
        for _ in range(20):
            if math.isnan(update_filters(network, uplink, node.scratch, budget)):
                break
            change, _ = newton_step(uplink, node.scratch, ceiling, slack, budget)
            if not change > (0.25 if slack else 1e-6):
                break
        set_downlink(uplink, node.scratch)
        fill_table(network, node.sets, family, uplink, node.scratch, budget)
        _certify(network, node)
        if is_closed(node):
            return
        choose_links(node.sets, family, uplink.links)
        settled = True
        for user in range(len(uplink.dual)):
            ratio = table[user, family.most[user]] / uplink.dual[user]
            settled &= 1.0 - 1e-9 < ratio < 1.02 or (ratio >= 1.0 and uplink.dual[user] >= ceiling)
        if settled or expired(budget):
            return
        for user in range(len(uplink.dual)):
            uplink.dual[user] = max(table[user, family.most[user]], node.floor[user])


@subroutine
def _certify(network: Network, node: Node) -> None:
    """Turn the table into a bound, and drop each count whose own term would close the node."""
    uplink, family, table, terms = node.uplink, node.family, node.sets.table, node.new_terms
    users, factor = len(uplink.dual), network.power.amplifier_factor
    scale = 1.0
    for user in range(users):
        # `fill_table` leaves every allowed link switched on.
        node.floor[user] = lone_response(network, uplink, user)
        least = table[user, family.most[user]]
        if least == math.inf or node.floor[user] == math.inf:
            node.totals[BOUND_W] = math.inf
            return
        scale = min(scale, safe_scale(uplink.dual[user], least, node.floor[user]))

    credit = dot(uplink.cap_price, network.cap_w)
    bound_w, radiated_w = node.totals[STATIC_W] - factor * credit, -credit
    for user in range(users):
        dual = 0.0
        for count in range(family.fewest[user], family.most[user] + 1):
            dual = table[user, count]
            if dual < math.inf:
                dual = scale * dual + (1.0 - scale) * node.floor[user]
            terms[user, count] = network.power.link_cost_w[user] * count + factor * dual
        bound_w += least_term(terms, family, user)
        radiated_w += dual
    if radiated_w > dot(network.power.amplifier_weight, network.cap_w) * (1.0 + 1e-7):
        bound_w = math.inf
    node.totals[BOUND_W] = max(node.totals[BOUND_W], bound_w)
    if is_closed(node):
        return
    if bound_w > node.totals[TERMS_BOUND_W]:
        node.totals[TERMS_BOUND_W] = bound_w
        copy(terms, node.terms)
        copy(uplink.cap_price, node.best_cap_price)
    _narrow(terms, family, cutoff_w(node) - bound_w)


@subroutine
def _narrow(terms: Floats, family: Family, spare_w: float) -> None:
    """Drop the outer counts whose term exceeds the user's least by `spare_w` or more."""
    for user in range(len(terms)):
        limit_w = least_term(terms, family, user) + spare_w
        while (
            family.fewest[user] < family.most[user] and terms[user, family.fewest[user]] >= limit_w
        ):
            family.fewest[user] += 1
        while family.fewest[user] < family.most[user] and terms[user, family.most[user]] >= limit_w:
            family.most[user] -= 1


@subroutine
def _same(links: Bools, others: Bools) -> bool:
    for index in range(links.size):
        if links.flat[index] != others.flat[index]:
            return False
    return True
