"""The listed RRHs outside a cluster, and the users who are the cluster's own among them."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.phrases import counted
from engine.network.carriers import is_on_carrier
from engine.network.places import positions_m
from engine.propagation.gains import Gains
from engine.propagation.model import Receivers
from engine.propagation.neighbours import Neighbours, Transmitters
from engine.scenario.layout import Layout, Rrh, lay_out_rrhs, rrh_at
from engine.scenario.parameters import Parameters
from engine.scenario.parts import network_of, propagation_of
from engine.scenario.placing.geometry import geometry_of
from engine.scenario.placing.placement import (
    SECTOR_NUMBER_STEP,
    nearest_first,
    place_rrhs,
    scattered,
    site_rrhs,
)
from engine.scenario.traffic.counted import counted_network

# How many sites count one by one, besides three times the cluster's. What a group misses is a far
# site's rare luck. That matters to a plan's few users, and averages out over thousands of places.
SITES_FOR_USERS, SITES_FOR_PLACES = 2000, 300
# A group has this share of the sites that are nearer, so its distances differ by 2.5 %.
_GROUP_SHARE = 0.05
# Where neighbours are strongest nearly everywhere, the search for the cluster's own users ends.
_MOST_USERS_TRIED = 20_000


class ListedNeighbours(NamedTuple):
    signals: Neighbours = Neighbours()
    rrhs: tuple[Rrh, ...] = ()
    """Those that count one by one."""
    grouped_sites: int = 0


@lru_cache(maxsize=4)
def neighbours_of(geometry: Parameters, sites_one_by_one: int) -> ListedNeighbours:
    """geometry: from `geometry_of`."""
    found = place_rrhs(geometry)
    if (sites := geometry.listed_sites) is None or found.frame is None:
        return ListedNeighbours()
    order, points_m = nearest_first(sites, found.frame), positions_m(sites, found.frame)
    order = order[is_on_carrier(sites, geometry.cluster_carrier_mhz)[order - 1]]
    edits, left_out = {edit.number: edit for edit in geometry.rrhs}, not_neighbours(geometry)

    def rrhs_of(site: int) -> list[Rrh]:
        places = site_rrhs(geometry, sites, site, complex(points_m[site - 1]))
        return [
            rrh_at(geometry, it, edits.get(it.number)) for it in places if it.number not in left_out
        ]

    # A level table holds only the cells that are heard, and has no model of far ones.
    near = len(order)
    if not geometry.level_table:
        # Sites picked by hand need not be the nearest, so this goes by the farthest of them.
        radius_m = max(abs(place.position_m) for place in found.rrhs)
        near = sites_one_by_one + 3 * min(int((abs(points_m) <= radius_m).sum()), 600)
    rrhs = [rrh for site in order[:near].tolist() for rrh in rrhs_of(site)]
    grouped_sites, far, sizes = len(order[near:]), list[Rrh](), list[int]()
    while (group := order[near : near + round(_GROUP_SHARE * near)]).size:
        far += (middle := rrhs_of(int(group[len(group) // 2])))
        sizes += [len(group)] * len(middle)
        near += len(group)
    signals = Neighbours(
        _transmitters(geometry, rrhs) if rrhs else None,
        _transmitters(geometry, far, np.array(sizes)) if far else None,
    )
    return ListedNeighbours(signals, tuple(rrhs), grouped_sites)


def not_neighbours(scenario: Parameters) -> set[int]:
    """The numbers of the listed RRHs that are in the cluster, or removed, or switched off."""
    edited = {it.number for it in scenario.rrhs if it.added or it.removed or not it.enabled}
    numbers = edited | {place.number for place in place_rrhs(scenario).rrhs}
    return {n for n in numbers if n % SECTOR_NUMBER_STEP <= len(scenario.listed_sites or ())}


def interference_w(scenario: Parameters, receivers: Receivers) -> Floats:
    """I_k, (P,)."""
    if not (scenario.neighbour_load and scenario.listed_sites):
        return np.zeros(len(receivers.numbers))
    geometry = geometry_of(scenario)
    share = scenario.neighbour_load * scenario.max_power_w / geometry.max_power_w
    return share * neighbours_of(geometry, SITES_FOR_USERS).signals.heard(receivers).total_w


def mean_interference_w(scenario: Parameters, places_m: Complexes) -> Floats:
    """I_k for a map, (P,): outdoors, and with no shadowing."""
    if not (scenario.neighbour_load and scenario.site_list):
        return np.zeros(len(places_m))
    geometry = geometry_of(scenario)
    share = scenario.neighbour_load * scenario.max_power_w / geometry.max_power_w
    return share * neighbours_of(geometry, SITES_FOR_PLACES).signals.mean_w(places_m)


def own_user_numbers(scenario: Parameters) -> Iterator[int]:
    """Of the drawn users whose strongest cell is in the cluster, or who have been edited."""
    geometry = geometry_of(counted_network(scenario))
    found, own = place_rrhs(geometry), _cluster_signals(geometry)
    others = neighbours_of(geometry, SITES_FOR_PLACES).signals._replace(far=None)
    edited, tried = [edit.number for edit in scenario.users], 0
    while tried < _MOST_USERS_TRIED:
        numbers: Integers = tried + 1 + np.arange(max(2 * scenario.user_count, tried, 16))
        heights_m = np.full(len(numbers), scenario.user_height_m)
        places_m = scattered(scenario, found, scenario.seed, numbers)
        receivers = Receivers(places_m, heights_m, numbers, scenario.seed)
        belongs = own.heard(receivers).strongest_w >= others.heard(receivers).strongest_w
        yield from numbers[belongs | np.isin(numbers, edited)].tolist()
        tried += len(numbers)
    yield from count(tried + 1)


def with_neighbours(scenario: Parameters, layout: Layout, sites_one_by_one: int) -> Layout:
    """The layout with those that interfere, or with a note that they are ignored."""
    if (sites := scenario.listed_sites) is None:
        return layout
    noun = "cell" if scenario.level_table else "site"
    inside = {rrh.site for rrh in layout.sites} | {e.number for e in scenario.rrhs if e.removed}
    on_carrier = is_on_carrier(sites, scenario.cluster_carrier_mhz)
    outside = len(set((np.flatnonzero(on_carrier) + 1).tolist()) - inside)
    if not scenario.neighbour_load:
        note = (
            f"The neighbours, {counted(outside, f'listed {noun}')} outside the cluster, are "
            "ignored: set neighbour_load to count their interference."
        )
        return layout._replace(notes=(*layout.notes, note)) if outside else layout
    neighbours = neighbours_of(geometry_of(scenario), sites_one_by_one)
    if not neighbours.rrhs:
        return layout
    those = counted(len(neighbours.rrhs), "listed RRH")
    if neighbours.grouped_sites:
        those += f" and {counted(neighbours.grouped_sites, 'farther site')}"
    note = f"Interference comes from {those}, at {scenario.neighbour_load:g} of the cap."
    return layout._replace(notes=(*layout.notes, note), neighbours=neighbours.rrhs)


@lru_cache(maxsize=4)
def _cluster_signals(geometry: Parameters) -> Neighbours:
    return Neighbours(_transmitters(geometry, lay_out_rrhs(geometry).rrhs))


def _transmitters(
    scenario: Parameters, rrhs: Sequence[Rrh], sizes: Integers | int = 1
) -> Transmitters:
    network = network_of(scenario, rrhs)
    return Transmitters(Gains(propagation_of(scenario), network), sizes * network.cells.cap_w)
