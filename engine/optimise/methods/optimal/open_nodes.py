"""The open nodes of the tree, lowest bound first."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.common.arrays import Floats, Integers
from engine.jit.by_reference import by_reference
from engine.jit.decorators import subroutine
from engine.optimise.beamforming.uplink import Uplink
from engine.optimise.methods.optimal.sets import Family

_IN_USE = 4


@by_reference
class OpenNodes(NamedTuple):
    """C slots. `order` starts with a binary heap of the open ones; the rest of it is free."""

    size: Integers
    """The number of open nodes, (1,)."""
    order: Integers
    priority: Floats
    bound_w: Floats
    counts: NDArray[np.uint16]
    """The fewest and the most links of each user, (C, 2, K)."""
    rules: NDArray[np.uint8]
    """Each link's rule, plus a flag on the links to start from, (C, K, N)."""
    rrh_rules: NDArray[np.uint8]
    """(C, N)."""
    prices: NDArray[np.float32]
    """λ and ν to start from, (C, K + N). Any prices give a valid bound, so few digits will do."""

    @classmethod
    def empty(cls, users: int, rrhs: int, capacity: int) -> "OpenNodes":
        return cls(
            size=np.zeros(1, np.int64),
            order=np.arange(capacity, dtype=np.int64),
            priority=np.empty(capacity),
            bound_w=np.empty(capacity),
            counts=np.empty((capacity, 2, users), np.uint16),
            rules=np.empty((capacity, users, rrhs), np.uint8),
            rrh_rules=np.empty((capacity, rrhs), np.uint8),
            prices=np.empty((capacity, users + rrhs), np.float32),
        )

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)

    @property
    def least_bound_w(self) -> float:
        return float(self.bound_w[self.order[: self.size[0]]].min(initial=math.inf))

    def doubled(self) -> "OpenNodes":
        capacity, users, rrhs = self.rules.shape
        larger = OpenNodes.empty(users, rrhs, 2 * capacity)
        for name in self._fields:
            old = getattr(self, name)
            getattr(larger, name)[: len(old)] = old
        return larger


def dealt(parts: list[OpenNodes]) -> list[OpenNodes]:
    """The same nodes in two new halves, dealt in turn by priority. A sorted list is a heap."""
    by_node = {
        name: np.concatenate([getattr(part, name)[part.order[: part.size[0]]] for part in parts])
        for name in OpenNodes._fields[2:]
    }
    _, users, rrhs = by_node["rules"].shape
    order, halves = np.argsort(by_node["priority"], kind="stable"), []
    for slots in (order[::2], order[1::2]):
        half = OpenNodes.empty(users, rrhs, capacity=len(slots) + 128)
        half.size[0] = len(slots)
        for name, values in by_node.items():
            getattr(half, name)[: len(slots)] = values[slots]
        halves.append(half)
    return halves


@subroutine
def push(
    open_nodes: OpenNodes, family: Family, uplink: Uplink, bound_w: float, priority: float
) -> None:
    users, rrhs = family.rules.shape
    place = open_nodes.size[0]
    slot = open_nodes.order[place]
    open_nodes.size[0] += 1
    open_nodes.bound_w[slot], open_nodes.priority[slot] = bound_w, priority
    for user in range(users):
        open_nodes.counts[slot, 0, user], open_nodes.counts[slot, 1, user] = (
            family.fewest[user],
            family.most[user],
        )
        open_nodes.prices[slot, user] = min(max(uplink.dual[user], 1e-30), 1e30)
        for rrh in range(rrhs):
            open_nodes.rules[slot, user, rrh] = (
                family.rules[user, rrh] + _IN_USE * uplink.links[user, rrh]
            )
    for rrh in range(rrhs):
        open_nodes.prices[slot, users + rrh] = min(uplink.cap_price[rrh], 1e30)
        open_nodes.rrh_rules[slot, rrh] = family.rrh_rules[rrh]
    while place > 0 and open_nodes.priority[open_nodes.order[(place - 1) // 2]] > priority:
        open_nodes.order[place] = open_nodes.order[(place - 1) // 2]
        place = (place - 1) // 2
    open_nodes.order[place] = slot


@subroutine
def pop(open_nodes: OpenNodes, family: Family, uplink: Uplink) -> float:
    """Load the first node into `family` and `uplink`, and return its bound."""
    users, rrhs = family.rules.shape
    order, priority = open_nodes.order, open_nodes.priority
    open_nodes.size[0] -= 1
    size = open_nodes.size[0]
    slot, last = order[0], order[size]
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and priority[order[child + 1]] < priority[order[child]]:
            child += 1
        if priority[order[child]] >= priority[last]:
            break
        order[place], place = order[child], child
    order[place], order[size] = last, slot
    for user in range(users):
        family.fewest[user], family.most[user] = (
            open_nodes.counts[slot, 0, user],
            open_nodes.counts[slot, 1, user],
        )
        uplink.dual[user] = open_nodes.prices[slot, user]
        for rrh in range(rrhs):
            family.rules[user, rrh] = open_nodes.rules[slot, user, rrh] % _IN_USE
            uplink.links[user, rrh] = open_nodes.rules[slot, user, rrh] >= _IN_USE
    for rrh in range(rrhs):
        uplink.cap_price[rrh] = open_nodes.prices[slot, users + rrh]
        family.rrh_rules[rrh] = open_nodes.rrh_rules[slot, rrh]
    return open_nodes.bound_w[slot]
