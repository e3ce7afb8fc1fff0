"""What follows from a node's rules alone, before anything is solved."""

import math

from engine.jit.decorators import subroutine
from engine.optimise.beamforming.network import Network
from engine.optimise.methods.optimal.relaxation import STATIC_W, Node
from engine.optimise.methods.optimal.sets import FORBIDDEN, FREE, REQUIRED, Family


@subroutine
def apply_rules(network: Network, node: Node) -> bool:
    """Tighten the node's family, and set its least static power. False if it has no plan."""
    family = node.family
    users, rrhs = family.rules.shape
    for rrh in range(rrhs):
        if family.rrh_rules[rrh] == FORBIDDEN:
            for user in range(users):
                family.rules[user, rrh] = FORBIDDEN
        elif network.most_load_bps_hz[rrh] < math.inf and not _fit_links(network, family, rrh):
            return False
    node.totals[STATIC_W] = least_static_w(network, node)
    return node.totals[STATIC_W] < math.inf and _fit_counts(family) and _share_out(network, family)


@subroutine
def least_static_w(network: Network, node: Node) -> float:
    """The RRHs that must be awake, and the cheapest free ones that make up the least number."""
    rules, wake_cost_w = node.family.rrh_rules, network.power.wake_cost_w
    power_w, missing = network.power.sleep_floor_w, node.fewest_rrhs
    for rrh in range(len(rules)):
        if rules[rrh] == REQUIRED:
            power_w += wake_cost_w[rrh]
            missing -= 1
    for rrh in node.cheapest_first:
        if missing > 0 and rules[rrh] == FREE:
            power_w += wake_cost_w[rrh]
            missing -= 1
    return math.inf if missing > 0 else power_w


@subroutine
def _fit_links(network: Network, family: Family, rrh: int) -> bool:
    """Forbid the links for which the RRH's required ones leave no room. False if those overload."""
    room = network.most_load_bps_hz[rrh]
    for user in range(len(family.rules)):
        room -= network.rate_bps_hz[user] * (family.rules[user, rrh] == REQUIRED)
    for user in range(len(family.rules)):
        if family.rules[user, rrh] == FREE and network.rate_bps_hz[user] > room:
            family.rules[user, rrh] = FORBIDDEN
    return room >= 0.0


@subroutine
def _fit_counts(family: Family) -> bool:
    """Fit each user's range to its required and forbidden links. False if one is then empty."""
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
def _share_out(network: Network, family: Family) -> bool:
    """Limit each user's links to what all fronthauls together have left, in rate and in number."""
    users, rrhs = family.rules.shape
    rate = network.rate_bps_hz
    spare_rate = spare_links = 0.0
    for rrh in range(rrhs):
        room, wanted, least, free = network.most_load_bps_hz[rrh], 0.0, math.inf, 0
        for user in range(users):
            if family.rules[user, rrh] == REQUIRED:
                room -= rate[user]
                spare_rate += rate[user]
                spare_links += 1.0
            elif family.rules[user, rrh] == FREE:
                wanted, least, free = wanted + rate[user], min(least, rate[user]), free + 1
        spare_rate += min(room, wanted)
        spare_links += free if wanted <= room else math.floor(room / least)
    # So much covers the rounding of these sums.
    spare_rate *= 1.0 + 1e-10
    for user in range(users):
        spare_rate -= rate[user] * family.fewest[user]
        spare_links -= family.fewest[user]
    for user in range(users):
        more = min(spare_links, spare_rate / rate[user])
        if more < 0.0:
            return False
        family.most[user] = min(family.most[user], family.fewest[user] + int(more))
    return True
