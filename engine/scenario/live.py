"""A scenario with traffic: its places, what each is offered, and the networks that carry that."""

from dataclasses import dataclass
from functools import cached_property
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from engine.common.arrays import Floats, Integers
from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.common.phrases import counted, listed
from engine.demand.loads import ConventionalNetwork, LoadState
from engine.demand.survey import Survey, survey
from engine.network.attributes import TRAFFIC_ATTRIBUTES
from engine.propagation.gains import Receivers
from engine.scenario.counted import counted_network
from engine.scenario.geometry import geometry_of
from engine.scenario.layout import Layout, Rrh, check_own_power, lay_out_rrhs, own_target_db
from engine.scenario.parameters import Parameters
from engine.scenario.propagation import noise_power_w

# A sweep returns to each of its points in every trial. This holds a hundred of a town's cluster,
# or one of the largest.
_MOST_BYTES_KEPT, _BYTES_PER_PLACE = 180 * 2**20, 200


@dataclass(frozen=True, eq=False)
class Demand:
    """The traffic of P places, as it was counted on M RRHs. See `engine.scenario.counted`."""

    rrhs: tuple[Rrh, ...]
    network: ConventionalNetwork
    """Its `spread` gives the places' traffic for any other counts, such as one hour's."""

    @property
    def home(self) -> Integers:
        """(P,): each place's strongest RRH, as an index into `rrhs`."""
        return self.network.all_awake.server

    @cached_property
    def traffic_mbps(self) -> Floats:
        """x_j at the peak, (P,)."""
        cell_mbps, cell_load = (
            np.array([rrh.attributes[name] for rrh in self.rrhs], np.float64)
            for name in TRAFFIC_ATTRIBUTES
        )
        return self.network.spread(cell_mbps, cell_load)


@dataclass(frozen=True, eq=False)
class LiveNetwork:
    scenario: Parameters
    """Its seed is of no account here."""
    layout: Layout
    """With no users."""
    places: Receivers
    demand: Demand
    conventional: ConventionalNetwork
    """Of `layout.rrhs`."""

    @cached_property
    def peak(self) -> LoadState:
        """With all RRHs awake."""
        return self.conventional.state(self.demand.traffic_mbps)

    @cached_property
    def target_db(self) -> Floats:
        """(P,): each place's own SINR target from its list, or else the common one."""
        scenario, users = self.scenario, self.scenario.user_list
        if users and (users.column("sinr_target_db") or users.column("rate_mbps")):
            numbers = self.places.numbers.tolist()
            return np.array([own_target_db(scenario, n, users.attributes(n)) for n in numbers])
        return np.full(len(self.places.numbers), scenario.sinr_target_db)

    @cached_property
    def notes(self) -> list[str]:
        """Where the traffic is, and what was left out of it."""
        scenario, demand = self.scenario, self.demand
        kind = "listed" if scenario.user_list or scenario.level_table else "drawn"
        notes: list[str] = [
            f"Spread {demand.traffic_mbps.sum():,.0f} Mbit/s over "
            f"{counted(len(demand.home), f'{kind} place')}, with each RRH's traffic where that "
            "RRH is strongest."
        ]
        stated = [[rrh.attributes[name] for name in TRAFFIC_ATTRIBUTES] for rrh in demand.rrhs]
        places = np.bincount(demand.home, minlength=len(stated))
        each = list(zip(demand.rrhs, stated, places, strict=True))
        if silent := [rrh.name for rrh, values, _ in each if values == [None, None]]:
            notes.append(f"No traffic is given for {listed(silent)}, so it is taken as zero.")
        if placeless := [rrh.name for rrh, values, count in each if any(values) and not count]:
            notes.append(
                WarningNote(
                    f"The traffic of {listed(placeless)} is left out, since other RRHs are "
                    "stronger at every place."
                )
            )
        if basis := scenario.traffic_basis:
            values = [f"{name} = {value}" for name, value in basis.settings]
            before = f"with {listed(values)}" if values else "before the RRHs were changed"
            notes.append(f"The traffic is as it was counted {before}.")
        if scenario.users:
            notes.append("Users come from the traffic, so the edits to single users are ignored.")
        return notes


def live_network(scenario: Parameters) -> LiveNetwork:
    """Kept, since every time slot of a scenario starts from it."""
    if not scenario.has_traffic:
        raise InputError(
            "The scenario has no traffic. Set traffic_mbps or busy_load, or take typical values.",
            "busy_load",
        )
    seeds = {"seed": 0, "site_seed": geometry_of(scenario).site_seed}
    return _live_network(scenario.model_copy(update=seeds))


def _bytes_held(live: LiveNetwork) -> int:
    return live.conventional.gain.nbytes + _BYTES_PER_PLACE * len(live.places.numbers)


@cached(LRUCache(_MOST_BYTES_KEPT, _bytes_held), lock=Lock())
def _live_network(scenario: Parameters) -> LiveNetwork:
    basis = counted_network(scenario)
    layout, counted_geometry = lay_out_rrhs(scenario), geometry_of(basis)
    check_own_power(layout)
    surveyed = survey(geometry_of(scenario), counted_geometry)
    network = _conventional(scenario, layout, surveyed)
    demand = Demand(layout.rrhs, network)
    if basis != scenario:
        as_counted = lay_out_rrhs(basis)
        known = survey(counted_geometry, counted_geometry)
        demand = Demand(as_counted.rrhs, _conventional(basis, as_counted, known))
    return LiveNetwork(scenario, layout, surveyed.receivers, demand, network)


def _conventional(scenario: Parameters, layout: Layout, surveyed: Survey) -> ConventionalNetwork:
    def each(attribute: str) -> Floats:
        return np.array(layout.of_rrhs(attribute), np.float64)

    active_w, idle_w, sleep_w = (
        scenario.antennas_per_rrh * each(f"{state}_w_per_antenna")
        for state in ("active", "idle", "sleep")
    )
    cap_ratio = scenario.max_power_w / geometry_of(scenario).max_power_w
    return ConventionalNetwork(
        gain=surveyed.gain,
        neighbours_w=scenario.neighbour_load * cap_ratio * surveyed.neighbours_w,
        noise_w=noise_power_w(scenario),
        antennas=scenario.antennas_per_rrh,
        csi_nmse=scenario.csi_nmse,
        mbps_per_bps_hz=scenario.mbps_per_bps_hz,
        least_rate_mbps=scenario.least_rate_mbps,
        cap_w=each("max_power_w"),
        sleep_w=sleep_w,
        idle_w=np.where(np.isnan(idle_w), active_w, idle_w),
        full_load_w=active_w + each("amplifier_factor") * each("max_power_w"),
    )
