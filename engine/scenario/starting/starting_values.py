"""Choose starting values that suit imported data, so that its first plan is a useful one."""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.common.phrases import counted, listed
from engine.demand.survey import nearest
from engine.network.antennas import ELEMENT_GAIN_DBI
from engine.network.carriers import is_on_carrier
from engine.network.places import PlaceList, central_place, positions_m
from engine.optimise.analysis.diagnosis import is_feasible
from engine.optimise.problem import MAX_USERS
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.parameters import CENTRE_FIELDS, MAX_SEED, centre_fields
from engine.scenario.placing.antennas import has_tilted_patterns
from engine.scenario.placing.listed_signal import cluster_signal
from engine.scenario.placing.placement import rrhs_of_sites
from engine.scenario.scenario import Scenario
from engine.scenario.starting.reachable_users import Selection, served_together, without_unreachable


class _Deployment(NamedTuple):
    most_spacing_m: float
    propagation_model: str
    carrier_ghz: float
    antenna_gain_dbi: float
    min_distance_m: float


# Those of the wider spacings have the low bands and the tall, narrow antennas that reach as far.
_DEPLOYMENTS = (
    _Deployment(50.0, "inh", 3.5, 3.0, 1.0),
    _Deployment(250.0, "umi", 3.5, 8.0, 10.0),
    _Deployment(600.0, "uma", 3.5, 15.0, 35.0),
    _Deployment(1500.0, "uma", 1.8, 17.0, 35.0),
    _Deployment(math.inf, "rma", 0.8, 17.0, 35.0),
)
# Entries closer together than this are seldom a cluster, and mostly one roof or one address.
_LEAST_RADIUS_M = 100.0
# The users chosen have a plan with this much to spare, and in most other draws without it.
_SPARE_DB, _DRAWS, _MOST_FAILURES = 3.0, 20, 2
_SEEDS_TRIED = 30
_SITES_AROUND_CENTRE, _SITES_SAMPLED = 4, 2000
# With a drive test, the centre is a site that has many of its points this near.
_DRIVEN_M = 500.0
# A plan for fewer users than this shows nothing of how RRHs share them.
_FEWEST_USEFUL = 3


def fit(
    scenario: Scenario,
    fixed: Collection[str],
    calibrate: Callable[[Scenario], Scenario] | None = None,
) -> tuple[Scenario, list[str]]:
    """The scenario with starting values, and notes on them. Those in `fixed` are left alone.

    `calibrate` is applied once the antennas are settled, so that the users suit its gains.
    """
    if not (scenario.listed_sites or scenario.channel_data):
        return scenario, ["There is no imported network to fit starting values to."]
    fitting = _Fit(scenario, set(fixed))
    fitted = fitting.run(calibrate)
    changes = [
        f"{name} = {value if isinstance(value, str) else format(value, '.9g')}"
        for name in scenario.parameters()
        if (value := getattr(fitted, name)) != getattr(scenario, name)
    ]
    notes = [
        f"Chose from the data: {listed(changes, 12)}." if changes else "Nothing needed fitting.",
        *fitting.notes,
    ]
    if not fitted.states_traffic and not is_feasible(fitted.problem()):
        notes.append(
            WarningNote("With the parameters that are already set, no starting values give a plan.")
        )
    return fitted, notes


class _Fit:
    def __init__(self, scenario: Scenario, fixed: set[str]) -> None:
        self.scenario, self.fixed = scenario, fixed
        self.notes: list[str] = []

    def run(self, calibrate: Callable[[Scenario], Scenario] | None) -> Scenario:
        """A cluster that is too sparse for any model shrinks until it has a plan."""
        site_count, first, own_edits = self.scenario.rrh_count, None, self.scenario.users
        while True:
            self.scenario, self.notes = self.scenario.replace(users=own_edits), []
            self._shape_cluster(site_count)
            if calibrate:
                self.scenario = calibrate(self.scenario)
            if self.scenario.states_traffic:
                return self.scenario
            self._choose_users_of_data()
            first = first or self.scenario
            if is_feasible(self.scenario.problem()):
                return self.scenario
            if site_count == 1 or "rrh_count" in self.fixed or not self.scenario.site_list:
                return first
            site_count //= 2

    def _set(self, **values: Any) -> None:
        free = {name: value for name, value in values.items() if name not in self.fixed}
        self.scenario = self.scenario.replace(**free)

    def _shape_cluster(self, site_count: int) -> None:
        scenario = self.scenario
        if (sites := scenario.listed_sites) is None:
            return
        if "rrh_count" in self.fixed and scenario.has_sectors:
            site_count = math.ceil(site_count / 3)
        if not self.fixed.intersection(CENTRE_FIELDS) and not scenario.site_numbers:
            # A live cluster keeps its centre as it grows, wherever its size was set.
            around = _SITES_AROUND_CENTRE if scenario.states_traffic else site_count
            centre = sites.coordinates[_dense_site(scenario, sites, around)]
            self._set(**dict(zip(centre_fields(sites), (centre.real, centre.imag), strict=True)))
        if scenario.level_table:
            return
        self._set(rrh_count=rrhs_of_sites(self.scenario, site_count))
        _, model, carrier_ghz, gain_dbi, least_m = self._deployment()
        if scenario.has_sectors:
            # A panel or a file has the whole gain, and the element a part of it.
            is_element = scenario.antenna_pattern == "38.901"
            gain_dbi = max(gain_dbi - ELEMENT_GAIN_DBI, 0.0) if is_element else 0.0
        self._set(propagation_model=model)
        if self.scenario.propagation_model != "paper":
            self._set(carrier_ghz=carrier_ghz, min_distance_m=least_m)
        self._set(antenna_gain_dbi=gain_dbi)
        self._set(**cluster_signal(self.scenario))
        if scenario.has_sectors:
            # The carrier decides which patterns are used, so this comes after it.
            is_tilted = has_tilted_patterns(lay_out_rrhs(self.scenario).rrhs)
            self._set(downtilt_deg=0.0 if is_tilted else {"rma": 2.0, "uma": 6.0}.get(model, 8.0))

    def _deployment(self) -> _Deployment:
        """By the spacing of sites that share the cluster's disc evenly, or of a live list."""
        if (sites := self.scenario.site_list) and self.scenario.states_traffic and len(sites) > 1:
            sites_m = positions_m(sites, central_place(sites))
            some_m = sites_m[:: 1 + len(sites) // _SITES_SAMPLED]
            near = nearest(sites_m, some_m, _SITES_AROUND_CENTRE)[:, 1:]
            spacing_m = float(np.median(np.abs(sites_m[near] - some_m[:, None])))
            return next(each for each in _DEPLOYMENTS if spacing_m <= each.most_spacing_m)
        points = {rrh.position_m for rrh in lay_out_rrhs(self.scenario).sites}
        radius_m = max(map(abs, points))
        spacing_m = 2.0 * radius_m / math.sqrt(len(points)) if len(points) > 1 else 500.0
        return next(each for each in _DEPLOYMENTS if spacing_m <= each.most_spacing_m)

    def _choose_users_of_data(self) -> None:
        """Imported users may include some whom no RRH reaches, and one such leaves no plan."""
        may_leave_out = not self.scenario.users
        if self.scenario.channel_data and may_leave_out:
            found = without_unreachable(self.scenario, _SPARE_DB)
            if (
                "user_count" not in self.fixed
                or found.scenario.user_count == self.scenario.user_count
            ):
                self._adopt(found)
        self._choose_users()
        scenario = self.scenario
        if not (may_leave_out and (scenario.level_table or scenario.user_list)):
            return
        if "user_count" in self.fixed:
            if not is_feasible(scenario.problem()):
                found = served_together(scenario, scenario.user_count, _SPARE_DB)
                if found.scenario.user_count == scenario.user_count and found.scenario.users:
                    self._adopt(found)
        elif scenario.user_count < min(scenario.rrh_count, _FEWEST_USEFUL):
            found = served_together(scenario, scenario.rrh_count, _SPARE_DB)
            if found.scenario.user_count >= scenario.user_count:
                self._adopt(found)

    def _adopt(self, found: Selection) -> None:
        self.scenario, causes = found.scenario, []
        if found.unreachable:
            causes.append(f"no RRH reaches {found.unreachable} with {_SPARE_DB:g} dB to spare")
        if found.crowded:
            causes.append(f"{found.crowded} would interfere with the others too much")
        if not causes:
            return
        text = (
            f"Of {counted(found.tried, 'user')} tried, {' and '.join(causes)}. They are left out."
        )
        if not self.scenario.channel_data:
            text += (
                " Other draws have such users too, so they will often have no plan for everyone."
            )
        table = self.scenario.level_table
        if table and table.quantity == "rsrp_dbm" and found.unreachable > found.tried / 4:
            text += (
                " If phones worked at these places, the cells' reference_power_dbm is likely "
                "lower than assumed, or their target lower than sinr_target_db."
            )
        self.notes.append(WarningNote(text))

    def _choose_users(self) -> None:
        """As many as can be served. If this seed draws one whom nobody reaches, another may not."""
        start = self.scenario
        antennas = start.rrh_count * start.antennas_per_rrh
        counts = range(1, min(2 * antennas, MAX_USERS) + 1)
        if "user_count" in self.fixed:
            counts = range(start.user_count, start.user_count + 1)
        seeds = 1 if "seed" in self.fixed or start.channel_data else _SEEDS_TRIED
        for spare_db, draws in ((_SPARE_DB, _DRAWS), (_SPARE_DB, 0), (0.0, 0)):
            for seed in range(start.seed, min(start.seed + (1 if draws else seeds), MAX_SEED)):
                drawn = start.replace(seed=seed)
                if count := _most_served(drawn, counts, spare_db, draws):
                    self._set(seed=seed, user_count=count)
                    return


def _most_served(scenario: Scenario, counts: range, spare_db: float, draws: int) -> int:
    def fails(count: int) -> bool:
        try:
            tried = scenario.replace(user_count=count)
            if not is_feasible(tried.problem(), spare_db):
                return True
            seeds = ((scenario.seed + 1 + number) % MAX_SEED for number in range(draws))
            failed = (seed for seed in seeds if not is_feasible(tried.replace(seed=seed).problem()))
            return len(list(islice(failed, _MOST_FAILURES + 1))) > _MOST_FAILURES
        except InputError:
            return True

    served = bisect_left(counts, True, key=fails)
    return counts[served - 1] if served else 0


def _dense_site(scenario: Scenario, sites: PlaceList, count: int) -> int:
    """The index of the site whose `count` nearest are closest, among those with users near."""
    from scipy.spatial import KDTree  # Only a fit pays for this import.

    def as_rows(points: np.ndarray) -> np.ndarray:
        return np.column_stack([points.real, points.imag])

    frame = central_place(sites)
    points = as_rows(positions_m(sites, frame))
    on_carrier = is_on_carrier(sites, scenario.cluster_carrier_mhz)
    rank = min(max(count, 2), int(on_carrier.sum()))
    radius_m = KDTree(points[on_carrier]).query(points, [rank])[0][:, 0]
    spacious = radius_m >= min(_LEAST_RADIUS_M, float(np.median(radius_m[on_carrier])))
    peopled = np.ones(len(points), np.bool_)
    if (test := scenario.drive_test) and test.origin.on_earth == sites.on_earth:
        driven = KDTree(as_rows(test.positions_m))
        masts = as_rows(positions_m(sites, test.frame))
        near = driven.query_ball_point(masts, np.minimum(radius_m, _DRIVEN_M), return_length=True)
        peopled = near >= near.max() / 4.0
    elif users := scenario.level_table.positions if scenario.level_table else scenario.user_list:
        near = KDTree(as_rows(positions_m(users, frame))).query_ball_point(
            points, radius_m, return_length=True
        )
        peopled = near >= min(2 * count * scenario.antennas_per_rrh, near.max())
    return int(np.lexsort((radius_m, ~spacious, ~peopled, ~on_carrier))[0])
