"""The sites that a scenario could gain or lose."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Complexes, any_in_row
from engine.network.attributes import RRH_ATTRIBUTES, TRAFFIC_ATTRIBUTES
from engine.optimise.analysis.diagnosis import admitted_links, is_feasible
from engine.optimise.problem import MAX_RRHS, MAX_TOTAL_ANTENNAS
from engine.scenario.changing.editing import add, change, merged_edits
from engine.scenario.draws import FIRST_CHOOSING_DRAW, draw_of
from engine.scenario.placing.placement import (
    SECTOR_NUMBER_STEP,
    Place,
    evenly_spread,
    place_rrhs,
    site_order,
)
from engine.scenario.scenario import Scenario

# Each candidate costs a whole assessment, so there are few.
MOST_LISTED, _MOST_PLACES = 6, 4
# A group of unserved users reaches this share of the spread of them all. Neither number matters
# much: on four weak networks that served 75 % of users, the best new site served 93 to 95 % with a
# reach of 0.2 to 1.5, or with 10 to 200 draws.
_GROUP_REACH, _DRAWS_FOR_PLACES = 0.6, 60
# Grouping compares every pair of places, which for this many takes 64 MB.
_MOST_PLACES_GROUPED = 2000


class Candidate(NamedTuple):
    name: str
    position_m: complex
    scenario: Scenario
    """With the change made. Its users and their channels are those of the scenario without."""

    def action(self, before: Scenario) -> str:
        verb = "Add" if self.scenario.rrh_count > before.rrh_count else "Switch on"
        return f"{verb} {self.name.replace('A new site', 'a new site')}"


def candidates(scenario: Scenario, draws: int) -> list[Candidate]:
    """With none switched off or listed, up to `draws` show where users go unserved."""
    found = [
        Candidate(site.name, site.position_m, change(scenario, "rrhs", site.number, enabled=None))
        for site in scenario.layout().sites
        if not site.enabled
    ]
    # Imported levels and channels say nothing of a new site.
    if not _has_room(scenario, 1) or scenario.level_table or scenario.channel_data:
        return found
    return [*found, *_listed_nearby(scenario)] or _where_unserved(scenario, draws)


def _has_room(scenario: Scenario, more_rrhs: int) -> bool:
    count = scenario.rrh_count + more_rrhs
    return count <= MAX_RRHS and count * scenario.antennas_per_rrh <= MAX_TOTAL_ANTENNAS


def _listed_nearby(scenario: Scenario) -> list[Candidate]:
    """Each joins as an added RRH. A larger cluster would draw its users from a larger area."""
    sites, placed = scenario.site_list, place_rrhs(scenario)
    if sites is None or placed.frame is None:
        return []
    taken = {place.number for place in placed.rrhs} | {edit.number for edit in scenario.rrhs}
    untaken = (
        [rrh for rrh in rrhs if rrh.number not in taken]
        for rrhs in site_order(scenario, sites, placed.frame)
    )
    found = []
    for rrhs in islice(filter(None, untaken), MOST_LISTED):
        number = rrhs[0].site or rrhs[0].number
        name = sites.entry("names", number) or f"Site {number}"
        found += _joined(scenario, name, rrhs)
    return found


def _joined(scenario: Scenario, name: str, rrhs: list[Place]) -> list[Candidate]:
    """The candidate that adds these RRHs of one site. None if that would pass a limit."""
    count, at = scenario.rrh_count + len(rrhs), rrhs[0].position_m
    if not _has_room(scenario, len(rrhs)):
        return []
    # It brings no traffic of its own, so that every design carries the same.
    kept = RRH_ATTRIBUTES.keys() - set(TRAFFIC_ATTRIBUTES)
    edits = {
        rrh.number: {key: value for key, value in rrh.listed.items() if key in kept}
        | {"added": True, "name": rrh.name, "x_m": at.real, "y_m": at.imag}
        for rrh in rrhs
    }
    changed = scenario.replace(rrhs=merged_edits(scenario, "rrhs", edits), rrh_count=count)
    return [Candidate(name, at, changed)]


def _where_unserved(scenario: Scenario, draws: int) -> list[Candidate]:
    unserved = scenario.demand.unreachable_m.tolist()
    for number in range(min(draws, _DRAWS_FOR_PLACES)):
        drawn = draw_of(scenario, FIRST_CHOOSING_DRAW + number)
        if not is_feasible(problem := drawn.problem()):
            places = np.array([user.position_m for user in drawn.layout().users])
            unserved += places[~any_in_row(admitted_links(problem))].tolist()
    number = add(scenario, "rrhs", 0.0, 0.0).rrhs[-1].number
    aims = evenly_spread(scenario.sectors_per_site) if scenario.has_sectors else [{}]
    found = []
    for at in _densest(np.array(unserved[:_MOST_PLACES_GROUPED])):
        rrhs = [
            Place(number + index * SECTOR_NUMBER_STEP, at, None, aim)
            for index, aim in enumerate(aims)
        ]
        east = f"{abs(at.real):.0f} m {'west' if at.real <= -0.5 else 'east'}"
        north = f"{abs(at.imag):.0f} m {'south' if at.imag <= -0.5 else 'north'}"
        found += _joined(scenario, f"A new site at {east}, {north}", rrhs)
    return found


def _densest(places: Complexes) -> Iterator[complex]:
    """The centres of the largest groups among these places, to the metre."""
    if not places.size:
        return
    reach_m = _GROUP_REACH * np.std(places) + 1.0
    for _ in range(_MOST_PLACES):
        near = np.abs(places[:, None] - places) <= reach_m
        group = near[near.sum(axis=1).argmax()]
        # Adding 0 turns −0 into 0, for the name.
        yield complex(np.round(places[group].mean())) + 0.0
        if not (places := places[~group]).size:
            return


def removable(scenario: Scenario) -> list[Candidate]:
    rrhs = scenario.layout().rrhs
    return [
        Candidate(rrh.name, rrh.position_m, change(scenario, "rrhs", rrh.number, enabled=False))
        for rrh in rrhs
        if len(rrhs) > 1
    ]
