"""Which site to build next, and which of the present ones would be missed least."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from engine.common.arrays import Complexes, any_in_row
from engine.common.runner import run_each
from engine.network.attributes import RRH_ATTRIBUTES, TRAFFIC_ATTRIBUTES
from engine.optimise.analysis.diagnosis import admitted_links, is_feasible
from engine.optimise.plan import plain
from engine.optimise.problem import MAX_RRHS, MAX_TOTAL_ANTENNAS
from engine.scenario.draws import FIRST_CHOOSING_DRAW, draw_of
from engine.scenario.editing import add, change, merged_edits
from engine.scenario.placement import (
    SECTOR_NUMBER_STEP,
    Place,
    evenly_spread,
    place_rrhs,
    site_order,
)
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.studies.assessment.assess import affordable_draws, growing_assessment
from engine.studies.assessment.assessment import Assessment, Change, PairedDifference

if TYPE_CHECKING:
    import pandas as pd

# Each candidate costs a whole assessment, so there are few.
_MOST_LISTED, _MOST_PLACES = 6, 4
# Each design gets half the draws of an assessment. Past 20 designs, they share the draws of ten.
_ASSESSMENTS_IN_ALL, _FEWEST_SHARES, _FEWEST_DRAWS = 10, 20, 10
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


@dataclass(frozen=True)
class SiteOption:
    name: str
    position_m: complex
    scenario: Scenario
    served_user_share: Change
    power_w: Change
    """Each is the `mean` change on the same draws, with its 95 % `interval`."""

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data, less the scenario."""
        changes = {"served_user_share": self.served_user_share, "mean_power_w": self.power_w}
        return {
            "name": self.name,
            "x_m": self.position_m.real,
            "y_m": self.position_m.imag,
            **{f"{name}_change": each.mean for name, each in changes.items()},
            **{f"{name}_change_interval": plain(each.interval) for name, each in changes.items()},
        }


@dataclass(frozen=True)
class SiteRanking:
    present: Assessment
    additions: list[SiteOption]
    """Most users gained first, and then least power."""
    removals: list[SiteOption]
    """In the same order, so the first would be missed least."""
    pending: int = 0

    def to_frame(self) -> "pd.DataFrame":
        """A row for each addition and removal."""
        import pandas as pd

        options = {"add": self.additions, "remove": self.removals}
        return pd.DataFrame(
            {"change": change, **it.to_dict()} for change, each in options.items() for it in each
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "present": self.present.to_dict(),
            "additions": [option.to_dict() for option in self.additions],
            "removals": [option.to_dict() for option in self.removals],
        }


def rank_sites(scenario: Scenario, draws: int | None = None, jobs: int = 1) -> SiteRanking:
    """What adding each candidate site, or removing each RRH, changes over the same draws.

    Candidates are the RRHs that are switched off and the list's nearest sites outside the cluster,
    or, with neither, places where users go unserved. `draws` defaults to 100, or fewer if large.
    `jobs` processes share the candidates.

    >>> import engine
    >>> scenario = engine.Scenario(user_count=5, rrhs=[{"number": 2, "enabled": False}])
    >>> ranking = engine.rank_sites(scenario, draws=10)
    >>> [option.name for option in ranking.additions], len(ranking.removals)
    (['RRH 2'], 3)
    """
    return deque(growing_ranking(scenario, draws, jobs), maxlen=1)[0]


def growing_ranking(
    scenario: Scenario, draws: int | None = None, jobs: int = 1
) -> Iterator[SiteRanking]:
    """The ranking so far, after each option."""
    check_is_scenario(scenario)
    if draws is None:
        shares = max(scenario.rrh_count + _MOST_LISTED, _FEWEST_SHARES)
        draws = max(affordable_draws(scenario) * _ASSESSMENTS_IN_ALL // shares, _FEWEST_DRAWS)
    present = _assessed(draws, scenario, jobs)
    additions: list[SiteOption] = []
    removals: list[SiteOption] = []
    waiting = [(additions, each) for each in candidates(scenario)]
    waiting += [(removals, each) for each in _removals(scenario)]
    yield SiteRanking(present, [], [], len(waiting))
    designs = [candidate.scenario for _, candidate in waiting]
    with run_each(partial(_assessed, draws), designs, jobs) as assessments:
        for assessment in assessments:
            options, candidate = waiting.pop(0)
            difference = PairedDifference.of(assessment, present)
            options.append(SiteOption(*candidate, difference.served_user_share, difference.power_w))
            options.sort(key=_most_users_then_least_power)
            yield SiteRanking(present, additions[:], removals[:], len(waiting))


def _assessed(draws: int, design: Scenario, jobs: int = 1) -> Assessment:
    return deque(growing_assessment(design, draws, jobs, quick=True), maxlen=1)[0]


def _most_users_then_least_power(option: SiteOption) -> tuple[float, float]:
    return -round(option.served_user_share.mean, 9), option.power_w.mean


def candidates(scenario: Scenario) -> list[Candidate]:
    found = [
        Candidate(site.name, site.position_m, change(scenario, "rrhs", site.number, enabled=None))
        for site in scenario.layout().sites
        if not site.enabled
    ]
    # Imported levels and channels say nothing of a new site.
    if not _has_room(scenario, 1) or scenario.level_table or scenario.channel_data:
        return found
    return [*found, *_listed_nearby(scenario)] or _where_unserved(scenario)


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
    for rrhs in islice(filter(None, untaken), _MOST_LISTED):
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


def _where_unserved(scenario: Scenario) -> list[Candidate]:
    unserved = scenario.demand.unreachable_m.tolist()
    for number in range(min(affordable_draws(scenario), _DRAWS_FOR_PLACES)):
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


def _removals(scenario: Scenario) -> list[Candidate]:
    rrhs = scenario.layout().rrhs
    return [
        Candidate(rrh.name, rrh.position_m, change(scenario, "rrhs", rrh.number, enabled=False))
        for rrh in rrhs
        if len(rrhs) > 1
    ]
