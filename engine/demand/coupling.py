"""The kernels of the load model, whose equations are in `demand.loads`."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.common.arrays import Bools, Floats, Integers
from engine.demand.survey import NEAR_RATIO
from engine.jit.decorators import kernel, subroutine

# The highest modulation and coding carry no more above this.
HIGHEST_SINR = 10.0 ** (22.0 / 10.0)


class Fixed(NamedTuple):
    """What no hour changes, of P places, their S spots and N cells."""

    first_spot: Integers
    """(P + 1,)."""
    heard: NDArray[np.int32]
    gain: Floats
    rest_w: Floats
    is_home: Bools
    neighbours_w: Floats
    is_nr: Bools
    """(N,), as are those that follow."""
    nearness: Floats
    bandwidth_mhz: Floats
    mbps_per_bps_hz: Floats
    antennas: Floats
    cap_w: Floats
    noise_w: Floats
    csi_nmse: float
    least_rate_mbps: float


class Routes(NamedTuple):
    """Where traffic goes while some cells sleep."""

    rank: NDArray[np.int32]
    """(S,): that of the spot's strongest awake cell, which serves it. −1 if it hears none."""
    share: Floats
    """(2, S): of its place's traffic that has to move, LTE's and then NR's."""
    offered_mbps: Floats
    """(S,)."""


class Air(NamedTuple):
    """What is on the air."""

    radiated_w: Floats
    rest_share: Floats
    """Both (N,). At each one's spots, this is the share of their caps that the rest radiate."""
    neighbour_share: float


class Heirs(NamedTuple):
    """What closing each cell alone would pass to up to H others, while no load changes."""

    cell: Integers
    """(N, H). An unused entry is −1."""
    load: Floats
    mbps: Floats
    lost_mbps: Floats
    """(N,): served now, and not then."""


@kernel
def route(fixed: Fixed, awake: Bools, traffic_mbps: Floats, routes: Routes) -> None:
    for place in range(len(fixed.first_spot) - 1):
        first, end = fixed.first_spot[place], fixed.first_spot[place + 1]
        lte_mbps = nr_mbps = 0.0
        lte_moves = nr_moves = False
        for spot in range(first, end):
            routes.rank[spot] = _first_awake(fixed, awake, spot, 0)
            if routes.rank[spot] == 0:
                routes.offered_mbps[spot] = traffic_mbps[spot]
            elif fixed.is_home[spot] and fixed.is_nr[fixed.heard[spot, 0]]:
                nr_moves, nr_mbps = True, nr_mbps + traffic_mbps[spot]
            elif fixed.is_home[spot]:
                lte_moves, lte_mbps = True, lte_mbps + traffic_mbps[spot]
        for is_nr, moves, moved_mbps in ((0, lte_moves, lte_mbps), (1, nr_moves, nr_mbps)):
            if moves:
                _share(fixed, routes.rank, first, end, is_nr, routes.share[is_nr])
                for spot in range(first, end):
                    routes.offered_mbps[spot] += moved_mbps * routes.share[is_nr, spot]


@kernel
def sweep(fixed: Fixed, air: Air, spots: Integers, ranks: NDArray[np.int32], sinr: Floats) -> None:
    """The SINR of each of these spots, served by the cell of its rank."""
    for index in range(len(spots)):
        sinr[index] = _sinr(fixed, air, spots[index], ranks[index], 0.0)


@kernel
def experience(
    fixed: Fixed, routes: Routes, traffic_mbps: Floats, rate_mbps: Floats, load: Floats,
    users: Floats, served_mbps: Floats,
) -> None:  # fmt: skip
    """By home cell, (N,): Σ x / max(R (1 − ρ), Y), and the traffic that gets at least Y."""
    least_mbps = fixed.least_rate_mbps
    for place in range(len(fixed.first_spot) - 1):
        first, end = fixed.first_spot[place], fixed.first_spot[place + 1]
        for spot in range(first, end):
            if traffic_mbps[spot] == 0.0:
                continue
            home, left_mbps = fixed.heard[spot, 0], traffic_mbps[spot]
            stays = routes.rank[spot] == 0
            for target in range(spot if stays else first, spot + 1 if stays else end):
                share = 1.0 if stays else routes.share[int(fixed.is_nr[home]), target]
                if share > 0.0:
                    cell, mbps = (
                        fixed.heard[target, routes.rank[target]],
                        share * traffic_mbps[spot],
                    )
                    free_mbps = rate_mbps[target] * (1.0 - load[cell])
                    if free_mbps >= least_mbps:
                        users[home] += mbps / free_mbps
                        served_mbps[home] += mbps
                        left_mbps -= mbps
            users[home] += left_mbps / least_mbps


@kernel
def hand_over(
    fixed: Fixed, routes: Routes, air: Air, awake: Bools, closable: Bools, rate_mbps: Floats,
    load: Floats, heirs: Heirs,
) -> None:  # fmt: skip
    """It writes over the routes' shares, and fills in the rates of idle spots."""
    least_mbps, ranks, shares = fixed.least_rate_mbps, routes.rank, routes.share[0]
    for place in range(len(fixed.first_spot) - 1):
        first, end = fixed.first_spot[place], fixed.first_spot[place + 1]
        for spot in range(first, end):
            rank, offered_mbps = ranks[spot], routes.offered_mbps[spot]
            closing = fixed.heard[spot, max(rank, 0)]
            if offered_mbps == 0.0 or not closable[closing]:
                continue
            if rate_mbps[spot] * (1.0 - load[closing]) >= least_mbps:
                heirs.lost_mbps[closing] += offered_mbps
            ranks[spot] = _first_awake(fixed, awake, spot, rank + 1)
            _share(fixed, ranks, first, end, int(fixed.is_nr[closing]), shares)
            for target in range(first, end):
                if shares[target] == 0.0:
                    continue
                heir, then_mbps = fixed.heard[target, ranks[target]], rate_mbps[target]
                if target == spot or then_mbps == 0.0:
                    silent_w = air.radiated_w[closing] * fixed.gain[spot, rank] * (target == spot)
                    sinr = min(_sinr(fixed, air, target, ranks[target], silent_w), HIGHEST_SINR)
                    then_mbps = fixed.mbps_per_bps_hz[heir] * math.log2(1.0 + sinr)
                    if target != spot:
                        rate_mbps[target] = then_mbps
                mbps = shares[target] * offered_mbps
                _pass_on(heirs, closing, heir, mbps, mbps / max(then_mbps, least_mbps))
                if then_mbps * (1.0 - load[heir]) >= least_mbps:
                    heirs.lost_mbps[closing] -= mbps
            ranks[spot] = rank


@kernel
def bequeath(fixed: Fixed, routes: Routes, weights: Floats, heirs: Heirs) -> None:
    """Put in `heirs.mbps` where the weights of each sleeping cell's spots go."""
    for place in range(len(fixed.first_spot) - 1):
        first, end = fixed.first_spot[place], fixed.first_spot[place + 1]
        for spot in range(first, end):
            if routes.rank[spot] == 0 or weights[spot] == 0.0:
                continue
            home = fixed.heard[spot, 0]
            for target in range(first, end):
                share = routes.share[int(fixed.is_nr[home]), target]
                if share > 0.0:
                    heir = fixed.heard[target, routes.rank[target]]
                    _pass_on(heirs, home, heir, share * weights[spot], 0.0)


@kernel
def price_interference(
    fixed: Fixed, routes: Routes, sinr: Floats, rate_mbps: Floats, added_w: Floats, caused_w: Floats
) -> None:
    """(N,): the watts that the other cells' loads gain for each watt that a cell radiates."""
    for spot in range(len(sinr)):
        rank, ratio = routes.rank[spot], sinr[spot]
        if rank < 0 or rate_mbps[spot] <= fixed.least_rate_mbps or ratio >= HIGHEST_SINR:
            continue
        cell = fixed.heard[spot, rank]
        signal_w = fixed.antennas[cell] * fixed.cap_w[cell] * fixed.gain[spot, rank]
        # ∂(x / R) / ∂(interference), with R = ηB log₂(1 + SINR).
        slope = routes.offered_mbps[spot] * fixed.mbps_per_bps_hz[cell] * ratio * ratio
        slope /= math.log(2.0) * rate_mbps[spot] ** 2 * (1.0 + ratio) * signal_w
        for other in range(rank + 1, fixed.heard.shape[1]):
            caused_w[fixed.heard[spot, other]] += added_w[cell] * slope * fixed.gain[spot, other]


@subroutine
def _first_awake(fixed: Fixed, awake: Bools, spot: int, start: int) -> int:
    for rank in range(start, fixed.heard.shape[1]):
        if awake[fixed.heard[spot, rank]] and fixed.gain[spot, rank] > 0.0:
            return rank
    return -1


@subroutine
def _share(
    fixed: Fixed, ranks: NDArray[np.int32], first: int, end: int, is_nr: int, shares: Floats
) -> None:
    """Share a place's moving traffic among its near cells, by their bandwidth."""
    best = whole_mhz = 0.0
    for spot in range(first, end):
        shares[spot], cell = 0.0, fixed.heard[spot, max(ranks[spot], 0)]
        if ranks[spot] >= 0 and (is_nr or not fixed.is_nr[cell]):
            shares[spot] = fixed.gain[spot, ranks[spot]] * fixed.nearness[cell]
            best = max(best, shares[spot])
    if best == 0.0:
        return
    for spot in range(first, end):
        is_near = shares[spot] >= NEAR_RATIO * best
        shares[spot] = fixed.bandwidth_mhz[fixed.heard[spot, ranks[spot]]] if is_near else 0.0
        whole_mhz += shares[spot]
    for spot in range(first, end):
        shares[spot] /= whole_mhz


@subroutine
def _sinr(fixed: Fixed, air: Air, spot: int, rank: int, silent_w: float) -> float:
    """Served by the cell of that rank, with so much less interference."""
    cell, gain, every_w = fixed.heard[spot, rank], fixed.gain[spot, rank], 0.0
    for index in range(fixed.heard.shape[1]):
        # Unsigned, so that the loop has no test for an index from the end.
        every_w += air.radiated_w[np.uint32(fixed.heard[spot, index])] * fixed.gain[spot, index]
    unwanted_w = max(every_w - air.radiated_w[cell] * gain - silent_w, 0.0)
    unwanted_w += fixed.noise_w[cell] + fixed.csi_nmse * fixed.cap_w[cell] * gain
    unwanted_w += air.neighbour_share * fixed.neighbours_w[spot]
    unwanted_w += air.rest_share[cell] * fixed.rest_w[spot]
    return fixed.antennas[cell] * fixed.cap_w[cell] * gain / unwanted_w


@subroutine
def _pass_on(heirs: Heirs, closing: int, heir: int, mbps: float, load: float) -> None:
    for column in range(heirs.cell.shape[1]):
        if heirs.cell[closing, column] < 0 or heirs.cell[closing, column] == heir:
            heirs.cell[closing, column] = heir
            heirs.mbps[closing, column] += mbps
            heirs.load[closing, column] += load
            return
