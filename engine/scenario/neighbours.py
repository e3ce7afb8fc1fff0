"""The listed RRHs outside the cluster, and what they add to a user's noise.

    I_k = neighbour_load × Σ_m P_m g_km

P_m is the cap of neighbour m, and g_km its gain, with no fading. The nearest sites count one by
one. Farther ones are grouped by distance, and each group counts as its middle site's expected gain
times its size, so that a national list costs no more than a town's.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.phrases import counted
from engine.network.places import positions_m
from engine.propagation.gains import Gains, Receivers
from engine.scenario.counted import counted_network
from engine.scenario.geometry import PAIRS_AT_ONCE, geometry_of
from engine.scenario.layout import Layout, Rrh, lay_out_rrhs, rrh_at
from engine.scenario.parameters import Parameters
from engine.scenario.placement import (
    SECTOR_NUMBER_STEP,
    nearest_first,
    place_rrhs,
    scattered,
    site_rrhs,
)

# How many sites count one by one, besides three times the cluster's. What a group misses is a far
# site's rare luck. That matters to a plan's few users, and averages out over thousands of places.
SITES_FOR_USERS, SITES_FOR_PLACES = 2000, 300
# A group has this share of the sites that are nearer, so its distances differ by 2.5 %.
_GROUP_SHARE = 0.05
# Where neighbours are strongest nearly everywhere, the search for the cluster's own users ends.
_MOST_USERS_TRIED = 20_000


class Heard(NamedTuple):
    """From the neighbours at their caps, each (P,)."""

    total_w: Floats
    strongest_w: Floats


class Neighbours:
    def __init__(self, scenario: Parameters, sites_one_by_one: int) -> None:
        self.rrhs: tuple[Rrh, ...] = ()
        """Those that count one by one."""
        self.grouped_sites = 0
        self._scenario = scenario
        self._far: list[Rrh] = []
        self._far_w: list[float] = []
        self._find(sites_one_by_one)
        self._caps_w = _caps_w(self.rrhs)
        self._near_gains = Gains(scenario, self.rrhs) if self.rrhs else None
        self._far_gains = Gains(scenario, self._far) if self._far else None

    def heard(self, receivers: Receivers, *, with_far: bool = True) -> Heard:
        """The far groups add to the total alone."""
        total_w, strongest_w = np.zeros((2, len(receivers.numbers)))
        if self._near_gains is None:
            return Heard(total_w, strongest_w)
        for part in parts(len(total_w), len(self.rrhs)):
            some = receivers.part(part)
            each_w = as_ratio(self._near_gains.drawn_db(some)) * self._caps_w
            total_w[part], strongest_w[part] = each_w.sum(axis=1), each_w.max(axis=1)
            if with_far and self._far_gains:
                total_w[part] += as_ratio(self._far_gains.expected_db(some)) @ self._far_w
        return Heard(total_w, strongest_w)

    def mean_w(self, places_m: Complexes) -> Floats:
        """(P,): from all of them at their caps, outdoors and with no shadowing."""
        total_w = np.zeros(len(places_m))
        for gains, caps_w in ((self._near_gains, self._caps_w), (self._far_gains, self._far_w)):
            if gains is None:
                continue
            for part in parts(len(places_m), len(caps_w)):
                total_w[part] += as_ratio(gains.mean_db(places_m[part])) @ caps_w
        return total_w

    def _find(self, sites_one_by_one: int) -> None:
        scenario, found = self._scenario, place_rrhs(self._scenario)
        if (sites := scenario.listed_sites) is None or found.frame is None:
            return
        order, points_m = nearest_first(sites, found.frame), positions_m(sites, found.frame)
        edits = {edit.number: edit for edit in scenario.rrhs}
        left_out = not_neighbours(scenario)

        def rrhs_of(site: int) -> list[Rrh]:
            places = site_rrhs(scenario, sites, site, complex(points_m[site - 1]))
            return [
                rrh_at(scenario, place, edits.get(place.number))
                for place in places
                if place.number not in left_out
            ]

        # A level table holds only the cells that are heard, and has no model of far ones.
        near = len(order)
        if not scenario.level_table:
            # Sites picked by hand need not be the nearest, so this goes by the farthest of them.
            radius_m = max(abs(place.position_m) for place in found.rrhs)
            near = sites_one_by_one + 3 * min(int((abs(points_m) <= radius_m).sum()), 600)
        self.rrhs = tuple(rrh for site in order[:near].tolist() for rrh in rrhs_of(site))
        self.grouped_sites = len(order[near:])
        while (group := order[near : near + round(_GROUP_SHARE * near)]).size:
            middle = rrhs_of(int(group[len(group) // 2]))
            self._far += middle
            self._far_w += (len(group) * _caps_w(middle)).tolist()
            near += len(group)


def not_neighbours(scenario: Parameters) -> set[int]:
    """The numbers of the listed RRHs that are in the cluster, or removed, or switched off."""
    edited = {it.number for it in scenario.rrhs if it.added or it.removed or not it.enabled}
    numbers = edited | {place.number for place in place_rrhs(scenario).rrhs}
    return {n for n in numbers if n % SECTOR_NUMBER_STEP <= len(scenario.listed_sites or ())}


@lru_cache(maxsize=4)
def neighbours_of(geometry: Parameters, sites_one_by_one: int) -> Neighbours:
    """geometry: from `geometry_of`."""
    return Neighbours(geometry, sites_one_by_one)


def interference_w(scenario: Parameters, receivers: Receivers) -> Floats:
    """I_k, (P,)."""
    if not (scenario.neighbour_load and scenario.listed_sites):
        return np.zeros(len(receivers.numbers))
    geometry = geometry_of(scenario)
    share = scenario.neighbour_load * scenario.max_power_w / geometry.max_power_w
    return share * neighbours_of(geometry, SITES_FOR_USERS).heard(receivers).total_w


def mean_interference_w(scenario: Parameters, places_m: Complexes) -> Floats:
    """I_k for a map, (P,): outdoors, and with no shadowing."""
    if not (scenario.neighbour_load and scenario.site_list):
        return np.zeros(len(places_m))
    geometry = geometry_of(scenario)
    share = scenario.neighbour_load * scenario.max_power_w / geometry.max_power_w
    return share * neighbours_of(geometry, SITES_FOR_PLACES).mean_w(places_m)


def own_user_numbers(scenario: Parameters) -> Iterator[int]:
    """Of the drawn users whose strongest cell is in the cluster, or who have been edited."""
    geometry = geometry_of(counted_network(scenario))
    found, (gains, caps_w) = place_rrhs(geometry), _cluster_gains(geometry)
    edited, tried = [edit.number for edit in scenario.users], 0
    while tried < _MOST_USERS_TRIED:
        numbers: Integers = tried + 1 + np.arange(max(2 * scenario.user_count, tried, 16))
        heights_m = np.full(len(numbers), scenario.user_height_m)
        places_m = scattered(scenario, found, scenario.seed, numbers)
        receivers = Receivers(places_m, heights_m, numbers, scenario.seed)
        own_w = (as_ratio(gains.drawn_db(receivers)) * caps_w).max(axis=1)
        heard = neighbours_of(geometry, SITES_FOR_PLACES).heard(receivers, with_far=False)
        belongs = own_w >= heard.strongest_w
        yield from numbers[belongs | np.isin(numbers, edited)].tolist()
        tried += len(numbers)
    yield from count(tried + 1)


def with_neighbours(scenario: Parameters, layout: Layout) -> Layout:
    """The layout with those that interfere, or with a note that they are ignored."""
    if (sites := scenario.listed_sites) is None:
        return layout
    noun = "cell" if scenario.level_table else "site"
    inside = {rrh.site for rrh in layout.sites} | {e.number for e in scenario.rrhs if e.removed}
    outside = len(sites) - sum(number <= len(sites) for number in inside)
    if not scenario.neighbour_load:
        note = (
            f"The neighbours, {counted(outside, f'listed {noun}')} outside the cluster, are "
            "ignored: set neighbour_load to count their interference."
        )
        return layout._replace(notes=(*layout.notes, note)) if outside else layout
    near = SITES_FOR_PLACES if scenario.has_traffic else SITES_FOR_USERS
    neighbours = neighbours_of(geometry_of(scenario), near)
    if not neighbours.rrhs:
        return layout
    those = counted(len(neighbours.rrhs), "listed RRH")
    if neighbours.grouped_sites:
        those += f" and {counted(neighbours.grouped_sites, 'farther site')}"
    note = f"Interference comes from {those}, at {scenario.neighbour_load:g} of the cap."
    return layout._replace(notes=(*layout.notes, note), neighbours=neighbours.rrhs)


def as_ratio(gain_db: Floats) -> Floats:
    return np.exp(gain_db * (np.log(10.0) / 10.0))


def parts(place_count: int, rrh_count: int) -> Iterator[slice]:
    """Slices of the places, each with few enough paths to work out at once."""
    step = max(PAIRS_AT_ONCE // rrh_count, 16)
    return (slice(start, start + step) for start in range(0, place_count, step))


@lru_cache(maxsize=4)
def _cluster_gains(geometry: Parameters) -> tuple[Gains, Floats]:
    rrhs = lay_out_rrhs(geometry).rrhs
    return Gains(geometry, rrhs), _caps_w(rrhs)


def _caps_w(rrhs: Sequence[Rrh]) -> Floats:
    return np.array([rrh.attributes["max_power_w"] for rrh in rrhs])
