"""The places where traffic is, and which cells each of them hears.

A *spot* is a place on one carrier. It keeps its strongest cells one by one, and the rest as one
sum, so that a survey grows with the cells and not with their square. A place has its own line of
sight, shadowing and wall, which are the same in every time slot.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.network.network import Network
from engine.propagation.gains import Gains, as_ratio, parts
from engine.propagation.model import Propagation, Receivers

# A carrier's strongest cell is near a place if its g f² is within 6 dB of the largest there.
NEAR_RATIO = 10.0 ** (-6.0 / 10.0)
# One that is 25 dB below it takes no traffic in any schedule that keeps the place covered.
_HEARD_RATIO = 10.0 ** (-25.0 / 10.0)
# A spot keeps at least so many cells, and all of them while the survey stays this small.
_FEWEST_KEPT, _MOST_PAIRS_KEPT = 12, 1_000_000
_PLACES_OF_OUTSHONE_CELL, _PLACES_TRIED = 20, 400
# As in a hexagonal grid.
_SITES_NEXT_TO_ONE = 6
_FAINTEST_DBM = -110.0
# On each carrier, a site's places hear so many sites one by one. Of the next, each sample stands
# for as many as it skips.
_NEAR_SITES, _FAR_SITES, _SITES_PER_SAMPLE = 40, 300, 20


class Spots(NamedTuple):
    """S spots, in the order of their places."""

    place: Integers
    heard: NDArray[np.uint16]
    """(S, K): cells, the strongest first. The first is the spot's own."""
    gain: NDArray[np.float32]
    """(S, K), as a ratio."""
    rest_w: Floats
    """From the network's other cells on the carrier, at their caps."""
    is_home: Bools
    """Whether its own cell has traffic there."""


class Survey(NamedTuple):
    """P places, and their spots."""

    places: Receivers
    pinned: Integers
    """(P,): the number of the cell that a place is given to, though others outshine it, or 0."""
    spots: Spots
    neighbours_w: Floats
    """(S,): from cells outside the network, at their caps."""
    gain: NDArray[np.floating] | None = None
    """(P, N), of a cluster, whose time slots need every gain. There a place has one spot."""


def cluster_gain(gains: Gains, places: Receivers) -> NDArray[np.floating]:
    """(P, N). Past two million they are in single precision, which halves their memory."""
    shape = len(places.numbers), len(gains.reference_dbm)
    gain = np.empty(shape, np.float64 if np.prod(shape) <= 2e6 else np.float32)
    for part in parts(*shape):
        gain[part] = as_ratio(gains.drawn_db(places.part(part)))
    return gain


def survey_cluster(
    network: Network,
    places: Receivers,
    gain: NDArray[np.floating],
    neighbours_w: Floats,
    pinned: Integers | None = None,
) -> Survey:
    """Without `pinned`, a cell that is strongest nowhere is given its own strongest places."""
    cells = network.cells
    if pinned is None:
        own = np.concatenate([(gain[it] * cells.cap_w).argmax(axis=1) for it in parts(*gain.shape)])
        outshone = np.setdiff1d(np.arange(len(cells)), own)
        rows, pinned = _with_copies(len(gain), {cells.number[n]: gain[:, n] for n in outshone})
        if outshone.size:
            places, gain, neighbours_w = places.part(rows), gain[rows], neighbours_w[rows]
    kept = min(max(_FEWEST_KEPT, _MOST_PAIRS_KEPT // len(gain)), len(cells))
    every, weights = np.arange(len(cells)), np.ones(len(cells))
    ranked = [
        _ranked(network, every, weights, gain[part], pinned[part], kept)
        for part in parts(*gain.shape)
    ]
    columns = map(np.concatenate, zip(*ranked, strict=True))
    spots = Spots._make([np.arange(len(gain)), *columns, np.ones(len(gain), np.bool_)])
    return Survey(places, pinned, spots, neighbours_w, gain)


def survey_network(network: Network, propagation: Propagation, places: Receivers) -> Survey:
    """Of every carrier. A cell that is near nowhere is given its own strongest places."""
    cells, count, sites_m = network.cells, len(places.numbers), network.sites.position_m
    # Places that lie together are served alike, and the kernels are quicker with them in a row.
    site = nearest(sites_m, places.position_m, 1)[:, 0]
    places = places.part(np.lexsort((np.angle(places.position_m - sites_m[site]), site)))
    spots = _hear(network, propagation, places, np.zeros(count, np.int64))
    outshone = np.setdiff1d(np.arange(len(cells)), spots.heard[spots.is_home, 0])
    tried = nearest(places.position_m, cells.position_m[outshone], _PLACES_TRIED)
    rows, pinned = [np.arange(count)], [np.zeros(count, np.int64)]
    for cell, near in zip(outshone, tried, strict=True):
        gains = Gains(propagation.on(cells.carrier_ghz[cell]), network.select([cell]))
        rows.append(near[_strongest(gains.drawn_db(places.part(near))[:, 0])])
        pinned.append(np.full(len(rows[-1]), cells.number[cell]))
    places, pins = places.part(np.concatenate(rows)), np.concatenate(pinned)
    if outshone.size:
        more = _hear(network, propagation, places.part(slice(count, None)), pins[count:])
        more = more._replace(place=more.place + count)
        spots = _joined([spots, more])
    return Survey(places, pins, spots, np.zeros(len(spots.place)))


def disc_radii_m(
    network: Network, propagation: Propagation, sites_m: Complexes, alone: float = 1.0
) -> Floats:
    """(N,): how far from each cell of one carrier its places are drawn.

    A real list is dense in town and sparse outside it. One disc around it all would put most places
    in fields, and leave a town's cells with none. So each disc reaches the sites next to its own,
    but that of a site which stands alone only as far as it is heard. It does
    if those sites are `alone` times as far as that.
    """
    cells, gains = network.cells, Gains(propagation, network)
    # The nearest is the site itself.
    last = nearest(sites_m, cells.position_m, 1 + _SITES_NEXT_TO_ONE)[:, -1]
    radii_m = np.abs(sites_m[last] - cells.position_m)
    for mast, members in enumerate(gains.members):
        reach_m = gains.reach_m(mast, _FAINTEST_DBM)
        radii_m[members[radii_m[members] > alone * reach_m]] = reach_m
    return radii_m


def nearness(network: Network, propagation: Propagation) -> Floats:
    """(N,): f², which puts the gains of different carriers on one scale."""
    return network.cells.carrier_ghz ** (2.0 * propagation.depends_on_carrier)


def nearest(points_m: Complexes, targets_m: Complexes, count: int) -> Integers:
    """(targets, up to `count`): the indices of the points nearest each target, in that order."""
    from scipy.spatial import KDTree  # Only traffic on a list pays for this import.

    points, targets = (np.column_stack([it.real, it.imag]) for it in (points_m, targets_m))
    ranks = list(range(1, min(count, len(points)) + 1))
    return KDTree(points, balanced_tree=False).query(targets, ranks)[1]


def _with_copies(count: int, gains: dict[int, NDArray[np.floating]]) -> tuple[Integers, Integers]:
    """Every place, and then each of these cells' strongest again, with the cell that has it."""
    rows = [np.arange(count), *map(_strongest, gains.values())]
    return np.concatenate(rows), np.repeat([0, *gains], list(map(len, rows)))


def _strongest(gain: NDArray[np.floating]) -> Integers:
    return np.argsort(-gain, kind="stable")[:_PLACES_OF_OUTSHONE_CELL]


def _hear(network: Network, propagation: Propagation, places: Receivers, pinned: Integers) -> Spots:
    """Places are taken by their nearest site, and hear the cells about that."""
    cells, scale = network.cells, nearness(network, propagation)
    site = nearest(network.sites.position_m, places.position_m, 1)[:, 0]
    order = np.argsort(site, kind="stable")
    sites, starts = np.unique(site[order], return_index=True)
    kept = min(_FEWEST_KEPT, int(np.bincount(network.carrier).max()))
    found = []
    for rows, carriers in zip(np.split(order, starts[1:]), _about(network, sites), strict=True):
        some, ranked = places.part(rows), []
        for near, weights in carriers:
            gains = Gains(propagation.on(cells.carrier_ghz[near[0]]), network.select(near))
            ranked.append(
                _ranked(network, near, weights, cluster_gain(gains, some), pinned[rows], kept)
            )
        heard, gain, rest_w = (np.stack(column, axis=1) for column in zip(*ranked, strict=True))
        own = heard[..., 0]
        strength, is_nr = gain[..., 0] * scale[own], cells.is_nr[own]
        # LTE's traffic moves only to LTE, so its nearness is judged among LTE's cells.
        best, best_lte = (it.max(axis=1, keepdims=True) for it in (strength, strength * ~is_nr))
        share = strength / np.maximum(np.where(is_nr, best, best_lte), np.finfo(float).tiny)
        is_pinned = cells.number[own] == pinned[rows, None]
        is_home = np.where(pinned[rows, None] > 0, is_pinned, share >= NEAR_RATIO)
        keep = is_home | (share >= _HEARD_RATIO)
        place = np.broadcast_to(rows[:, None], keep.shape)
        found.append([column[keep] for column in (place, heard, gain, rest_w, is_home)])
    spots = _joined(found)
    order = np.argsort(spots.place, kind="stable")
    return Spots._make(column[order] for column in spots)


def _joined(groups: Sequence[Sequence[NDArray[Any]]]) -> Spots:
    return Spots._make(np.concatenate(column) for column in zip(*groups, strict=True))


def _about(network: Network, sites: Integers) -> Iterator[list[tuple[Integers, Floats]]]:
    """For each of these sites and each carrier: cells, and how many each stands for."""
    cells, sites_m = network.cells, network.sites.position_m
    ranks = np.append(np.arange(_NEAR_SITES), np.arange(_NEAR_SITES, _FAR_SITES, _SITES_PER_SAMPLE))
    carriers = []
    for carrier in range(network.carrier.max() + 1):
        own = np.flatnonzero(network.carrier == carrier)
        own = own[np.argsort(cells.site[own], kind="stable")]
        masts, starts = np.unique(cells.site[own], return_index=True)
        used = ranks[ranks < len(masts)]
        weights = np.diff(used, append=min(len(masts), _FAR_SITES))
        chosen = nearest(sites_m[masts], sites_m[sites], _FAR_SITES)[:, used]
        carriers.append((np.split(own, starts[1:]), chosen, weights))
    for row in range(len(sites)):
        found = []
        for members, chosen, weights in carriers:
            groups = [members[mast] for mast in chosen[row]]
            found.append((np.concatenate(groups), np.repeat(weights, list(map(len, groups)))))
        yield found


def _ranked(
    network: Network,
    cells: Integers,
    weights: Floats,
    gain: NDArray[np.floating],
    pinned: Integers,
    kept: int,
) -> tuple[NDArray[np.uint16], NDArray[np.float32], Floats]:
    """The `heard`, `gain` and `rest_w` of P spots, from their gains to n cells, (P, n)."""
    received_w = gain * network.cells.cap_w[cells]
    weakness = np.where(network.cells.number[cells] == pinned[:, None], -np.inf, -received_w)
    order = np.argsort(weakness, axis=1, kind="stable")[:, :kept]
    rest_w = received_w @ weights - np.take_along_axis(received_w, order, 1).sum(axis=1)
    padding = (0, 0), (0, kept - order.shape[1])
    heard = np.pad(cells[order].astype(np.uint16), padding, "edge")
    gains = np.pad(np.take_along_axis(gain, order, 1).astype(np.float32), padding)
    return heard, gains, np.maximum(rest_w, 0.0) * (kept < weights.sum())
