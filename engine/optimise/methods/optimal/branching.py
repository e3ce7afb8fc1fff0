"""The branch-and-bound loop: take the open node of least bound, bound it, and split it.

A node stands for a `Family` of plans. It may hold RRHs awake or asleep, gives each user a range for
its number of links, and may require or forbid single links. Splits come in that order, which is
that of how much they raise the bound.
"""

import math

from engine.jit.budget import Budget, expired, spend, work_done
from engine.jit.decorators import kernel, subroutine
from engine.optimise.beamforming.linear import copy, fill
from engine.optimise.beamforming.network import Network
from engine.optimise.methods.fronthaul import overloads
from engine.optimise.methods.optimal.open_nodes import OpenNodes, pop, push
from engine.optimise.methods.optimal.relaxation import (
    BOUND_W,
    NODES,
    STATIC_W,
    TERMS_BOUND_W,
    UNSETTLED_W,
    Node,
    bound_node,
    cutoff_w,
    is_closed,
    least_links_power_w,
    least_term,
    links_power_w,
    solve_chosen_links,
)
from engine.optimise.methods.optimal.rules import apply_rules, least_static_w
from engine.optimise.methods.optimal.sets import FORBIDDEN, FREE, REQUIRED, choose_links

EXHAUSTED, PAUSED, OUT_OF_ROOM = range(3)
NONE = -1


@kernel
def explore(
    network: Network,
    node: Node,
    open_nodes: OpenNodes,
    links_are_free: bool,
    dive_above: int,
    until: float,
    budget: Budget,
) -> int:
    """Expand nodes until none is open, the work done reaches `until`, or time or room runs out.

    With more than `dive_above` nodes open, the newest go first, which keeps their number down.
    """
    most_children = len(node.floor) * node.sets.members.shape[1] + len(node.rrh_score) + 2
    if node.totals[NODES] == 0 and open_nodes.size[0] == 0:
        push(open_nodes, node.family, node.uplink, 0.0, 0.0)
    while open_nodes.size[0] > 0:
        if work_done(budget) >= until or expired(budget):
            return PAUSED
        if open_nodes.size[0] + most_children > len(open_nodes.order):
            return OUT_OF_ROOM
        node.totals[BOUND_W] = pop(open_nodes, node.family, node.uplink)
        spend(budget, 20.0 * node.terms.size)
        if is_closed(node) or not apply_rules(network, node):
            continue
        node.totals[NODES] += 1
        if links_are_free and _most_needed(node) != NONE:
            _bound_with_every_link(network, node, budget)
        else:
            if links_are_free:
                copy(node.family.most, node.family.fewest)
            bound_node(network, node, budget)
        dive = open_nodes.size[0] > dive_above
        if is_closed(node) or _branch_on_rrhs(network, node, open_nodes, dive):
            continue
        if not _branch_on_counts(node, open_nodes, dive, budget):
            _branch_on_link(network, node, open_nodes, dive, budget)
    return EXHAUSTED


@subroutine
def _open(node: Node, open_nodes: OpenNodes, bound_w: float, dive: bool) -> None:
    """Add the node's present family to the open nodes, unless its bound rules it out."""
    bound_w = max(bound_w, node.totals[BOUND_W])
    if bound_w < cutoff_w(node):
        push(
            open_nodes, node.family, node.uplink, bound_w, -node.totals[NODES] if dive else bound_w
        )


@subroutine
def _bound_with_every_link(network: Network, node: Node, budget: Budget) -> None:
    """Where links cost nothing and always fit, no plan of the node radiates less than this one."""
    _link_all_allowed(node)
    bound_w = least_links_power_w(network, node) + solve_chosen_links(network, node, budget)
    node.totals[TERMS_BOUND_W] = bound_w
    node.totals[BOUND_W] = max(node.totals[BOUND_W], bound_w)


@subroutine
def _link_all_allowed(node: Node) -> None:
    rules = node.family.rules
    for user in range(rules.shape[0]):
        for rrh in range(rules.shape[1]):
            node.uplink.links[user, rrh] = rules[user, rrh] != FORBIDDEN


@subroutine
def _branch_on_rrhs(network: Network, node: Node, open_nodes: OpenNodes, dive: bool) -> bool:
    """Split the node by which RRHs sleep. Returns False if every RRH is decided.

    The first child puts the most needed RRH to sleep. The second holds that one awake and puts the
    next to sleep, and so on, until the RRHs held awake cost too much. So the children with most
    left to decide are those most likely to be infeasible.
    """
    rules = node.family.rrh_rules
    if _most_needed(node) == NONE:
        return False
    _measure_need(network, node)
    _link_all_allowed(node)
    # The node's own bound may be inherited, and then says nothing of its parts.
    other_w = node.totals[TERMS_BOUND_W] - node.totals[STATIC_W]
    while _most_needed(node) != NONE:
        rrh = _most_needed(node)
        rules[rrh] = FORBIDDEN
        _open(node, open_nodes, other_w + least_static_w(network, node), dive)
        rules[rrh] = REQUIRED
    _open(node, open_nodes, other_w + least_static_w(network, node), dive)
    return True


@subroutine
def _most_needed(node: Node) -> int:
    chosen = NONE
    for rrh in range(len(node.rrh_score)):
        if node.family.rrh_rules[rrh] == FREE and (
            chosen == NONE or node.rrh_score[rrh] > node.rrh_score[chosen]
        ):
            chosen = rrh
    return chosen


@subroutine
def _measure_need(network: Network, node: Node) -> None:
    """Score each RRH by Σ_k π_k λ_k s_kn / (1 − s_kn), with s_kn its share of user k's signal."""
    uplink = node.uplink
    fill(node.rrh_score, 0.0)
    for user in range(len(uplink.dual)):
        for rrh in range(len(node.rrh_score)):
            if not uplink.links[user, rrh]:
                continue
            signal = 0.0
            for antenna in range(rrh * network.antennas, (rrh + 1) * network.antennas):
                weight = uplink.filters[user, antenna]
                signal += network.real[antenna, user] * weight.real
                signal += network.imag[antenna, user] * weight.imag
            share = min(abs(signal) / math.sqrt(network.target[user]), 0.999)
            node.rrh_score[rrh] += uplink.downlink[user] * uplink.dual[user] * share / (1.0 - share)


@subroutine
def _branch_on_counts(node: Node, open_nodes: OpenNodes, dive: bool, budget: Budget) -> bool:
    """Split the node by link counts. Returns False if no user's range could be split.

    One child holds a user to the fewest links of its range, and the remainder has one more. The
    user is the one whose λ would rise most with so few. The remainder's bound rises by a link's
    cost at the same λ, so it is split again from the same table, until its bound closes it.
    """
    family, terms, uplink, table = node.family, node.terms, node.uplink, node.sets.table
    users, depth = len(terms), node.sets.members.shape[1]
    most, dual = node.spare_counts, node.scratch.by_user[0]
    copy(family.most, most)
    copy(uplink.dual, dual)
    bound_w, split = node.totals[TERMS_BOUND_W], False
    while bound_w < cutoff_w(node):
        chosen, worst = -1, -math.inf
        for user in range(users):
            fewest = family.fewest[user]
            if fewest < most[user] and fewest <= depth:
                influence = math.sqrt(uplink.downlink[user] * dual[user])
                harm = influence * (1.0 - dual[user] / table[user, fewest])
                if chosen < 0 or harm > worst:
                    chosen, worst = user, harm
        if chosen < 0:
            if split:
                _open_narrowed(node, open_nodes, bound_w, dive)
            return split
        spend(budget, 30.0 * terms.size)
        others_w = bound_w - least_term(terms, family, chosen)
        family.most[chosen] = family.fewest[chosen]
        _open_narrowed(node, open_nodes, others_w + terms[chosen, family.fewest[chosen]], dive)
        copy(most, family.most)
        copy(dual, uplink.dual)
        family.fewest[chosen] += 1
        bound_w, split = others_w + least_term(terms, family, chosen), True
    return True


@subroutine
def _open_narrowed(node: Node, open_nodes: OpenNodes, bound_w: float, dive: bool) -> None:
    """Open the present family, without the link counts that cannot beat the best plan.

    The child's solve will start from each user's best set of its largest count, and that set's λ.
    """
    family, uplink = node.family, node.uplink
    if not bound_w < cutoff_w(node):
        return
    for user in range(len(node.terms)):
        limit_w = least_term(node.terms, family, user) + cutoff_w(node) - bound_w
        while (
            family.most[user] > family.fewest[user]
            and node.terms[user, family.most[user]] >= limit_w
        ):
            family.most[user] -= 1
        uplink.dual[user] = max(node.sets.table[user, family.most[user]], node.floor[user])
    choose_links(node.sets, family, uplink.links)
    _open(node, open_nodes, bound_w, dive)


@subroutine
def _branch_on_link(
    network: Network, node: Node, open_nodes: OpenNodes, dive: bool, budget: Budget
) -> None:
    """Split into a child that requires one link of the relaxation's plan, and one that forbids it.

    If no such link is left, that plan is the node's only one, and solving it closes the node.
    """
    family, uplink = node.family, node.uplink
    users, rrhs = family.rules.shape
    copy(uplink.cap_price, node.earlier_cap_price)
    links_bound_w = solve_chosen_links(network, node, budget)
    links_bound_w += links_power_w(network, uplink.links)
    for rrh in range(rrhs):
        # The bound does not see an overload, so links that cause one are decided first.
        overloaded = overloads(network, uplink.links, rrh)
        node.rrh_score[rrh] = (uplink.cap_price[rrh] + 1e-3) * (1e12 if overloaded else 1.0)
    chosen_user = chosen_rrh = -1
    highest = -1.0
    for user in range(users):
        allowed = 0
        for rrh in range(rrhs):
            allowed += family.rules[user, rrh] != FORBIDDEN
        if allowed == family.fewest[user]:
            continue
        # A user whose sets are too large to list is the loosest part of the bound.
        weight = 1e6 if family.most[user] > node.sets.members.shape[1] else 1.0
        for rrh in range(rrhs):
            if uplink.links[user, rrh] and family.rules[user, rrh] == FREE:
                power_w = uplink.downlink[user] * uplink.filter_power[user, rrh]
                score = weight * power_w * node.rrh_score[rrh]
                if chosen_user < 0 or score > highest:
                    chosen_user, chosen_rrh, highest = user, rrh, score
    if chosen_user < 0:
        if links_bound_w < cutoff_w(node):
            unsettled_w = max(links_bound_w, node.totals[BOUND_W])
            node.totals[UNSETTLED_W] = min(node.totals[UNSETTLED_W], unsettled_w)
        return
    copy(node.earlier_cap_price, uplink.cap_price)
    family.rules[chosen_user, chosen_rrh] = REQUIRED
    _open(node, open_nodes, 0.0, dive)
    family.rules[chosen_user, chosen_rrh] = FORBIDDEN
    for rrh in range(rrhs):
        uplink.links[chosen_user, rrh] = family.rules[chosen_user, rrh] != FORBIDDEN
    _open(node, open_nodes, 0.0, dive)
