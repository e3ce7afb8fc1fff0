"""For every user and number of links, the least I_k(λ, S) over the sets S of that size.

With the user's own term included, the covariance on a set of RRHs is the same for all users:

    q_k(S) = h_kᴴ (R_k + λ_k h_k h_kᴴ)⁻¹ h_k,        I_k(λ, S) = γ_k (1 / q_k(S) − λ_k)

Sets are listed so that each follows the set that it extends by one RRH. Its Cholesky factor, and
every user's forward substitution, then need only L more rows.

Only sets up to a certain size are listed. A larger one is bounded by the set of all the RRHs that
the user is allowed, so no network needs 2^N entries.
"""

import math
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.jit.budget import Budget, spend
from engine.jit.by_reference import by_reference
from engine.jit.decorators import subroutine
from engine.optimise.beamforming.fixed_point import MAX_MAGNIFICATION
from engine.optimise.beamforming.linear import cholesky_row, dot, fill, square
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.uplink import (
    Scratch,
    Uplink,
    fill_covariance,
    response,
    set_covariance_dual,
    update_filters,
)

FREE, REQUIRED, FORBIDDEN = range(3)
# The work of one pass over the list, up to which it takes in pairs of RRHs, and larger sets.
_WORK_FOR_PAIRS, _WORK_FOR_MORE = 2e8, 3e6


@by_reference
class Family(NamedTuple):
    """The link sets that a node allows each user."""

    fewest: Integers
    """(K,)."""
    most: Integers
    """(K,)."""
    rules: Integers
    """FREE, REQUIRED or FORBIDDEN, (K, N)."""
    rrh_rules: Integers
    """The same for being awake, (N,). A REQUIRED RRH is paid for, whether or not it is used."""


@by_reference
class Sets(NamedTuple):
    """M listed sets of at most D RRHs, and the result of the last pass over them."""

    sizes: Integers
    """(M,)."""
    members: Integers
    """(M, D)."""
    within_reach: Bools
    """(M, K): False where the set's RRHs, at their caps, could not serve even that user alone."""
    table: Floats
    """A lower bound on I_k for each number of links, (K, N + 1)."""
    choice: Integers
    """The set that attains it, by size and user, (D + 1, K)."""
    best: Floats
    """Its q, (D + 1, K)."""
    partial: Floats
    """q of each prefix of the present set, (D + 1, K)."""
    required: Integers
    """How many links each user must have, or −1 if it has no rules at all, (K,)."""
    loading: Floats
    factor: Complexes
    whitened: Floats
    """The forward substitutions, real and imaginary, (2, D·L, K)."""

    @classmethod
    def of(cls, network: Network) -> "Sets":
        users, rrhs = network.gain.shape
        depth = _listed_size(users, rrhs, network.antennas)
        sizes, members = _listing(rrhs, depth)
        by_rrh = np.sqrt(network.gain * network.cap_w).T
        amplitude = sum(by_rrh[members[:, i]] * (sizes > i)[:, None] for i in range(depth))
        rows = depth * network.antennas
        return cls(
            sizes=sizes,
            members=members,
            within_reach=amplitude**2 >= network.target * (1.0 - 1e-6),
            table=np.empty((users, rrhs + 1)),
            choice=np.zeros((depth + 1, users), np.int64),
            best=np.empty((depth + 1, users)),
            partial=np.zeros((depth + 1, users)),
            required=np.empty(users, np.int64),
            loading=np.empty(rrhs),
            factor=np.empty((rows, rows), np.complex128),
            whitened=np.empty((2, rows, users)),
        )


def _listed_size(users: int, rrhs: int, antennas: int) -> int:
    work = 0.0
    for size in range(1, rrhs + 1):
        work += math.comb(rrhs, size) * _extension_work(users, antennas, size)
        if size > 1 and work > (_WORK_FOR_PAIRS if size == 2 else _WORK_FOR_MORE):
            return size - 1
    return rrhs


def _extension_work(users: int, antennas: int, size: int) -> float:
    return 4.0 * size * antennas**2 * (users + size * antennas + 10.0)


@lru_cache(maxsize=16)
def _listing(rrhs: int, depth: int) -> tuple[Integers, Integers]:
    listed = sorted(s for size in range(depth) for s in combinations(range(rrhs), size + 1))
    members = np.zeros((len(listed), depth), np.int64)
    for index, chosen in enumerate(listed):
        members[index, : len(chosen)] = chosen
    return np.array([len(chosen) for chosen in listed], np.int64), members


@subroutine
def fill_table(
    network: Network, sets: Sets, family: Family, uplink: Uplink, scratch: Scratch, budget: Budget
) -> None:
    """Set `sets.table` at the prices of `uplink`, whose links and filters are overwritten.

    Every entry allows for rounding, and is 0 where rounding may have ruined it.
    """
    users, rrhs = family.rules.shape
    depth, largest = sets.members.shape[1], 0
    for user in range(users):
        largest = max(largest, family.most[user])
        required = ruled = 0
        for rrh in range(rrhs):
            required += family.rules[user, rrh] == REQUIRED
            ruled += family.rules[user, rrh] != FREE
            uplink.links[user, rrh] = family.rules[user, rrh] != FORBIDDEN
        sets.required[user] = required if ruled else -1

    error = 1e-15 * _best_listed(
        network, sets, family, uplink, scratch, min(depth, largest), budget
    )
    for user in range(users):
        for size in range(1, min(depth, largest) + 1):
            inverse = (1.0 - min(error, 1.0)) / sets.best[size, user]
            least = max(network.target[user] * (inverse - uplink.dual[user]), 0.0)
            sets.table[user, size] = least if sets.best[size, user] > 0.0 else math.inf
    if largest > depth:
        trusted = update_filters(network, uplink, scratch, budget) < MAX_MAGNIFICATION
        for user in range(users):
            least = response(uplink, user)
            fill(sets.table[user, depth + 1 :], least if trusted and least > 0.0 else 0.0)


@subroutine
def choose_links(sets: Sets, family: Family, links: Bools) -> None:
    """Give each user the set behind the table's entry for its most links."""
    for user in range(len(links)):
        size = family.most[user]
        listed = size <= sets.members.shape[1]
        for rrh in range(links.shape[1]):
            links[user, rrh] = not listed and family.rules[user, rrh] != FORBIDDEN
        if listed:
            for place in range(size):
                links[user, sets.members[sets.choice[size, user], place]] = True


@subroutine
def _best_listed(
    network: Network,
    sets: Sets,
    family: Family,
    uplink: Uplink,
    scratch: Scratch,
    depth: int,
    budget: Budget,
) -> float:
    """Set `best` and `choice` for sizes up to `depth`. Returns the magnification of rounding."""
    users, antennas = len(uplink.dual), network.antennas
    set_covariance_dual(scratch, uplink.dual)
    for rrh in range(len(sets.loading)):
        for earlier in range(0 if depth > 1 else rrh, rrh + 1):
            if family.rrh_rules[rrh] != FORBIDDEN and family.rrh_rules[earlier] != FORBIDDEN:
                fill_covariance(network, scratch, rrh, earlier, budget)
        sets.loading[rrh] = network.power.amplifier_weight[rrh] + uplink.cap_price[rrh]
        sets.loading[rrh] += dot(network.error[rrh], uplink.dual)
    work = 0.0
    fill(sets.best, 0.0)
    worst = 1.0
    for index in range(len(sets.sizes)):
        size = sets.sizes[index]
        if size > depth or _has_sleeping_member(sets, family, index):
            continue
        worst = max(worst, _extend(network, sets, scratch.covariance, index))
        work += 4.0 * size * square(antennas) * (users + size * antennas + 10.0)
        for user in range(users):
            quality = sets.partial[size, user]
            if (
                quality > sets.best[size, user]
                and sets.within_reach[index, user]
                and (sets.required[user] < 0 or _obeys(sets, family, index, user))
            ):
                sets.best[size, user], sets.choice[size, user] = quality, index
    spend(budget, work)
    return worst * depth * antennas


@subroutine
def _extend(network: Network, sets: Sets, covariance: Complexes, index: int) -> float:
    """Add the rows of a set's last RRH to the factor, the substitutions and q."""
    users, antennas, size = len(network.target), network.antennas, sets.sizes[index]
    factor, real, imag = sets.factor, sets.whitened[0], sets.whitened[1]
    for user in range(users):
        sets.partial[size, user] = sets.partial[size - 1, user]
    worst = 1.0
    for offset in range(antennas):
        row = (size - 1) * antennas + offset
        antenna = sets.members[index, size - 1] * antennas + offset
        for place in range(size):
            for other in range(antennas if place < size - 1 else offset + 1):
                column = sets.members[index, place] * antennas + other
                factor[row, place * antennas + other] = covariance[antenna, column]
        factor[row, row] += sets.loading[sets.members[index, size - 1]]
        worst = max(worst, cholesky_row(factor, row, 1.0))
        for user in range(users):
            real[row, user], imag[row, user] = (
                network.real[antenna, user],
                network.imag[antenna, user],
            )
        for column in range(row):
            entry = factor[row, column]
            for user in range(users):
                real[row, user] -= entry.real * real[column, user] - entry.imag * imag[column, user]
                imag[row, user] -= entry.real * imag[column, user] + entry.imag * real[column, user]
        scale = factor[row, row].real
        for user in range(users):
            real[row, user] *= scale
            imag[row, user] *= scale
            sets.partial[size, user] += square(real[row, user]) + square(imag[row, user])
    return worst


@subroutine
def _has_sleeping_member(sets: Sets, family: Family, index: int) -> bool:
    for place in range(sets.sizes[index]):
        if family.rrh_rules[sets.members[index, place]] == FORBIDDEN:
            return True
    return False


@subroutine
def _obeys(sets: Sets, family: Family, index: int, user: int) -> bool:
    required = 0
    for place in range(sets.sizes[index]):
        rule = family.rules[user, sets.members[index, place]]
        if rule == FORBIDDEN:
            return False
        required += rule == REQUIRED
    return required == sets.required[user]
