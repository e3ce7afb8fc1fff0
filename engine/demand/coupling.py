"""The kernels of the load model, whose equations are in `demand.loads`.

Their time goes in reading the survey, so its arrays are narrow. Indices are unsigned, which spares
each a test for counting from the end.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.common.arrays import Bools, Floats, Integers
from engine.demand.survey import NEAR_RATIO
from engine.jit.decorators import inlined, kernel

# The highest modulation and coding carry no more above this.
HIGHEST_SINR = 10.0 ** (22.0 / 10.0)


class Fixed(NamedTuple):
    """What no hour changes, of P places, their S spots and N cells."""

    first_spot: NDArray[np.uint32]
    """(P + 1,)."""
    home: NDArray[np.uint16]
    """(S,): the first column of `heard`, on its own so that it is quick to go through."""
    heard: NDArray[np.uint16]
    gain: NDArray[np.float32]
    rest_w: Floats
    is_home: Bools
    hears_any: Bools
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
    """Where traffic goes while some cells sleep, in F flows from one spot to another or itself."""

    rank: NDArray[np.int16]
    """(S,): that of the spot's strongest awake cell, which serves it. −1 if it hears none."""
    source: NDArray[np.uint32]
    target: NDArray[np.uint32]
    cell: NDArray[np.uint16]
    """The one that serves the target."""
    share: Floats
    """Of the source's traffic. One that hears no awake cell has no flow."""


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
def route(fixed: Fixed, awake: Bools, shares: Floats, routes: Routes) -> int:
    """It returns F. shares: (S,), to write over."""
    count = 0
    for place in range(len(fixed.first_spot) - 1):
        first, end = fixed.first_spot[place], fixed.first_spot[place + 1]
        for spot in range(first, end):
            is_awake = awake[fixed.home[spot]] and fixed.hears_any[spot]
            routes.rank[spot] = 0 if is_awake else _first_awake(fixed, awake, spot, 1)
        for spot in range(first, end):
            if not fixed.is_home[spot]:
                continue
            if routes.rank[spot] == 0:
                count = _flow(fixed, routes, count, spot, spot, 1.0)
                continue
            _share(fixed, routes.rank, first, end, fixed.is_nr[fixed.home[spot]], shares)
            for target in range(first, end):
                if shares[target] > 0.0:
                    count = _flow(fixed, routes, count, spot, target, shares[target])
    return count


@kernel
def offer(routes: Routes, traffic_mbps: Floats, offered_mbps: Floats) -> None:
    for flow, share in enumerate(routes.share):
        offered_mbps[routes.target[flow]] += share * traffic_mbps[routes.source[flow]]


@kernel
def sweep(
    fixed: Fixed, routes: Routes, air: Air, spots: NDArray[np.uint32], offered_mbps: Floats,
    sinr: Floats, rate_mbps: Floats, needed: Floats,
) -> None:  # fmt: skip
    """The SINR and the rate of each of these spots, and the loads, (N,), that they need."""
    for spot in spots:
        sinr[spot] = _sinr(fixed, air, spot, routes.rank[spot], 0.0)
    for spot in spots:
        cell = fixed.heard[spot, routes.rank[spot]]
        rate_mbps[spot] = _rate_mbps(fixed, cell, sinr[spot])
        needed[cell] += offered_mbps[spot] / max(rate_mbps[spot], fixed.least_rate_mbps)


@kernel
def experience(
    fixed: Fixed, routes: Routes, traffic_mbps: Floats, rate_mbps: Floats, load: Floats,
    users: Floats, served_mbps: Floats,
) -> None:  # fmt: skip
    """By home cell, (N,): the traffic x that gets at least Y, and its Σ x / (R (1 − ρ))."""
    for flow, source in enumerate(routes.source):
        free_mbps = rate_mbps[routes.target[flow]] * (1.0 - load[routes.cell[flow]])
        mbps = routes.share[flow] * traffic_mbps[source] * (free_mbps >= fixed.least_rate_mbps)
        served_mbps[fixed.home[source]] += mbps
        users[fixed.home[source]] += mbps / max(free_mbps, fixed.least_rate_mbps)


@kernel
def hand_over(
    fixed: Fixed, ranks: NDArray[np.int16], air: Air, awake: Bools, closable: Bools,
    offered: Floats, rate_mbps: Floats, load: Floats, shares: Floats, heirs: Heirs,
) -> None:  # fmt: skip
    """It writes over the ranks and the shares, (S,), and fills in the rates of idle spots."""
    least_mbps = fixed.least_rate_mbps
    for place in range(len(fixed.first_spot) - 1):
        first, end = fixed.first_spot[place], fixed.first_spot[place + 1]
        for spot in range(first, end):
            rank, offered_mbps = ranks[spot], offered[spot]
            closing = _server(fixed, spot, rank)
            if offered_mbps == 0.0 or not closable[closing]:
                continue
            if rate_mbps[spot] * (1.0 - load[closing]) >= least_mbps:
                heirs.lost_mbps[closing] += offered_mbps
            ranks[spot] = _first_awake(fixed, awake, spot, rank + 1)
            _share(fixed, ranks, first, end, fixed.is_nr[closing], shares)
            for target in range(first, end):
                if shares[target] == 0.0:
                    continue
                heir, then_mbps = _server(fixed, target, ranks[target]), rate_mbps[target]
                if target == spot or then_mbps == 0.0:
                    silent_w = air.radiated_w[closing] * fixed.gain[spot, rank] * (target == spot)
                    sinr = _sinr(fixed, air, target, ranks[target], silent_w)
                    then_mbps = _rate_mbps(fixed, heir, sinr)
                    if target != spot:
                        rate_mbps[target] = then_mbps
                mbps = shares[target] * offered_mbps
                _pass_on(heirs, closing, heir, mbps, mbps / max(then_mbps, least_mbps))
                if then_mbps * (1.0 - load[heir]) >= least_mbps:
                    heirs.lost_mbps[closing] -= mbps
            ranks[spot] = rank


@kernel
def price_interference(
    fixed: Fixed, routes: Routes, offered_mbps: Floats, sinr: Floats, rate_mbps: Floats,
    added_w: Floats, caused_w: Floats,
) -> None:  # fmt: skip
    """(N,): the watts that the other cells' loads gain for each watt that a cell radiates."""
    for spot in range(len(sinr)):
        rank, ratio = routes.rank[spot], sinr[spot]
        if rank < 0 or rate_mbps[spot] <= fixed.least_rate_mbps or ratio >= HIGHEST_SINR:
            continue
        cell = fixed.heard[spot, rank]
        signal_w = fixed.antennas[cell] * fixed.cap_w[cell] * fixed.gain[spot, rank]
        # ∂(x / R) / ∂(interference), with R = ηB log₂(1 + SINR).
        slope = offered_mbps[spot] * fixed.mbps_per_bps_hz[cell] * ratio * ratio
        slope /= math.log(2.0) * rate_mbps[spot] ** 2 * (1.0 + ratio) * signal_w
        for other in range(rank + 1, fixed.heard.shape[1]):
            caused_w[fixed.heard[spot, other]] += added_w[cell] * slope * fixed.gain[spot, other]


@inlined
def _server(fixed: Fixed, spot: int, rank: int) -> int:
    """The spot's own cell, if it hears none that is awake."""
    return fixed.heard[spot, rank] if rank > 0 else fixed.home[spot]


@inlined
def _flow(fixed: Fixed, routes: Routes, flow: int, source: int, target: int, share: float) -> int:
    routes.source[flow], routes.target[flow], routes.share[flow] = source, target, share
    routes.cell[flow] = _server(fixed, target, routes.rank[target])
    return flow + 1


@inlined
def _rate_mbps(fixed: Fixed, cell: int, sinr: float) -> float:
    return fixed.mbps_per_bps_hz[cell] * math.log2(1.0 + min(sinr, HIGHEST_SINR))


@inlined
def _first_awake(fixed: Fixed, awake: Bools, spot: int, start: int) -> int:
    for rank in range(start, fixed.heard.shape[1]):
        if awake[fixed.heard[spot, rank]] and fixed.gain[spot, rank] > 0.0:
            return rank
    return -1


@inlined
def _share(
    fixed: Fixed, ranks: NDArray[np.int16], first: int, end: int, is_nr: bool, shares: Floats
) -> None:
    """Share a place's moving traffic among its near cells, by their bandwidth."""
    best = whole_mhz = 0.0
    for spot in range(first, end):
        shares[spot], cell = 0.0, _server(fixed, spot, ranks[spot])
        if ranks[spot] >= 0 and (is_nr or not fixed.is_nr[cell]):
            shares[spot] = fixed.gain[spot, ranks[spot]] * fixed.nearness[cell]
            best = max(best, shares[spot])
    if best == 0.0:
        return
    for spot in range(first, end):
        is_near = shares[spot] >= NEAR_RATIO * best
        shares[spot] = is_near * fixed.bandwidth_mhz[_server(fixed, spot, ranks[spot])]
        whole_mhz += shares[spot]
    for spot in range(first, end):
        shares[spot] /= whole_mhz


@inlined
def _sinr(fixed: Fixed, air: Air, spot: int, rank: int, silent_w: float) -> float:
    """Served by the cell of that rank, with so much less interference."""
    cell, gain, every_w = fixed.heard[spot, rank], fixed.gain[spot, rank], 0.0
    for index in range(fixed.heard.shape[1]):
        every_w += air.radiated_w[fixed.heard[spot, index]] * fixed.gain[spot, index]
    unwanted_w = max(every_w - air.radiated_w[cell] * gain - silent_w, 0.0)
    unwanted_w += fixed.noise_w[cell] + fixed.csi_nmse * fixed.cap_w[cell] * gain
    unwanted_w += air.neighbour_share * fixed.neighbours_w[spot]
    unwanted_w += air.rest_share[cell] * fixed.rest_w[spot]
    return fixed.antennas[cell] * fixed.cap_w[cell] * gain / unwanted_w


@inlined
def _pass_on(heirs: Heirs, closing: int, heir: int, mbps: float, load: float) -> None:
    for column in range(heirs.cell.shape[1]):
        if heirs.cell[closing, column] < 0 or heirs.cell[closing, column] == heir:
            heirs.cell[closing, column] = heir
            heirs.mbps[closing, column] += mbps
            heirs.load[closing, column] += load
            return
