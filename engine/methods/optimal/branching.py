"""The branch-and-bound loop: take the open node of least bound, bound it, and split it.

A node stands for a `Family` of plans. It gives each user a range for its number of links, and may
require or forbid single links. A split narrows one user's range if it can, since that raises the
bound most. Only when every range is a single number does it require or forbid a link.
"""

import math

from engine.beamforming.linear import copy
from engine.beamforming.network import Network
from engine.jit.budget import Budget, expired, spend, work_done
from engine.jit.decorators import kernel, subroutine
from engine.methods.optimal.open_nodes import OpenNodes, pop, push
from engine.methods.optimal.relaxation import (
    BOUND_W,
    NODES,
    TERMS_BOUND_W,
    UNSETTLED_W,
    Node,
    bound_node,
    cutoff_w,
    is_closed,
    least_term,
    solve_chosen_links,
)
from engine.methods.optimal.sets import FORBIDDEN, FREE, REQUIRED, choose_links

EXHAUSTED, PAUSED, OUT_OF_ROOM = range(3)


@kernel
def explore(
    network: Network,
    node: Node,
    open_nodes: OpenNodes,
    dive_above: int,
    until: float,
    budget: Budget,
) -> int:
    """Expand nodes until none is open, the work done reaches `until`, or time or room runs out.

    With more than `dive_above` nodes open, the newest go first, which keeps their number down.
    """
    most_children = len(node.floor) * node.sets.members.shape[1] + 2
    if node.totals[NODES] == 0 and open_nodes.size[0] == 0:
        push(open_nodes, node.family, node.uplink, 0.0, 0.0)
    while open_nodes.size[0] > 0:
        if work_done(budget) >= until or expired(budget):
            return PAUSED
        if open_nodes.size[0] + most_children > len(open_nodes.order):
            return OUT_OF_ROOM
        node.totals[BOUND_W] = pop(open_nodes, node.family, node.uplink)
        spend(budget, 20.0 * node.terms.size)
        if is_closed(node) or not _apply_rules(node):
            continue
        node.totals[NODES] += 1
        bound_node(network, node, budget)
        if is_closed(node):
            continue
        dive = open_nodes.size[0] > dive_above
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
def _apply_rules(node: Node) -> bool:
    """Fit each user's range to its required and forbidden links. False if one is then empty."""
    family = node.family
    users, rrhs = family.rules.shape
    for user in range(users):
        required = allowed = 0
        for rrh in range(rrhs):
            required += family.rules[user, rrh] == REQUIRED
            allowed += family.rules[user, rrh] != FORBIDDEN
        family.fewest[user] = max(family.fewest[user], required)
        family.most[user] = min(family.most[user], allowed)
        if family.fewest[user] > family.most[user]:
            return False
    return True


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
                score = weight * power_w * (uplink.cap_price[rrh] + 1e-3)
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
