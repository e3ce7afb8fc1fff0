"""A scenario's cluster under its traffic."""

from collections.abc import Sequence
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from engine.common.arrays import Floats
from engine.common.errors import InputError
from engine.demand.hourly import counted_peak
from engine.demand.live import LiveNetwork
from engine.demand.loads import LoadModel
from engine.demand.survey import Survey
from engine.network.attributes import TRAFFIC_ATTRIBUTES
from engine.network.network import Network
from engine.scenario.layout import Rrh, check_own_power, lay_out_rrhs, own_target_db
from engine.scenario.parameters import Parameters
from engine.scenario.parts import link_of, network_of, propagation_of
from engine.scenario.placing.geometry import geometry_of
from engine.scenario.traffic.counted import counted_network
from engine.scenario.traffic.measured import with_measured_capacity
from engine.scenario.traffic.survey import survey

# A sweep returns to each of its points in every trial. This holds a hundred of a town's cluster,
# or one of the largest.
_MOST_BYTES_KEPT, _BYTES_PER_PLACE = 220 * 2**20, 200


def live_network(scenario: Parameters) -> LiveNetwork:
    """Kept, since every time slot of a scenario starts from it."""
    check_states_traffic(scenario)
    seeds = {"seed": 0, "site_seed": geometry_of(scenario).site_seed}
    return _live_network(scenario.model_copy(update=seeds))


def check_states_traffic(scenario: Parameters, field: str = "busy_load") -> None:
    if not scenario.states_traffic:
        raise InputError(
            "The scenario has no traffic: it has a count of users. Set traffic_mbps or busy_load, "
            "take typical values, or import a site list.",
            field,
        )


def stated_traffic(scenario: Parameters, network: Network, rrhs: Sequence[Rrh]) -> Floats:
    """(2, N): each cell's Mbit/s or its load at the peak. Counters yield only to an edit."""
    stated = np.array([[it.attributes[name] for it in rrhs] for name in TRAFFIC_ATTRIBUTES], float)
    if scenario.counters and (peak := counted_peak(scenario.counters, network)) is not None:
        edited = [edit.number for edit in scenario.rrhs if edit.states_traffic]
        is_counted = ~np.isnan(peak).all(axis=0) & ~np.isin(network.cells.number, edited)
        stated[:, is_counted] = peak[:, is_counted]
    return stated


def _bytes_held(live: LiveNetwork) -> int:
    found = live.model.survey
    arrays = (found.gain, found.spots.gain, found.spots.heard)
    return sum(it.nbytes for it in arrays if it is not None) + _BYTES_PER_PLACE * len(found.pinned)


@cached(LRUCache(_MOST_BYTES_KEPT, _bytes_held), lock=Lock())
def _live_network(scenario: Parameters) -> LiveNetwork:
    basis = counted_network(scenario)
    layout = lay_out_rrhs(scenario)
    check_own_power(layout.sites)
    rrhs, geometry = layout.rrhs, geometry_of(basis)
    network = network_of(scenario, rrhs, layout.frame)
    model = counted = _model(scenario, network, survey(geometry_of(scenario), geometry))
    if basis != scenario:
        rrhs = lay_out_rrhs(basis).rrhs
        counted = _model(basis, network_of(basis, rrhs), survey(geometry, geometry))
    stated_mbps, stated_load = stated_traffic(basis, counted.network, rrhs)
    live = LiveNetwork(
        model=model,
        counted=counted,
        stated_mbps=stated_mbps,
        stated_load=stated_load,
        neighbour_load=scenario.neighbour_load,
        propagation=propagation_of(scenario),
        link=link_of(scenario),
        target_db=_targets_db(scenario, model.survey),
    )
    return with_measured_capacity(scenario, live)


def _model(scenario: Parameters, network: Network, found: Survey) -> LoadModel:
    cap_ratio = scenario.max_power_w / geometry_of(scenario).max_power_w
    found = found._replace(neighbours_w=cap_ratio * found.neighbours_w)
    return LoadModel.of(network, found, link_of(scenario), np.ones(len(network.cells)))


def _targets_db(scenario: Parameters, found: Survey) -> Floats:
    """(P,): each place's own SINR target from its list, or else the common one."""
    users, numbers = scenario.user_list, found.places.numbers.tolist()
    if users and (users.column("sinr_target_db") or users.column("rate_mbps")):
        return np.array([own_target_db(scenario, n, users.attributes(n)) for n in numbers])
    return np.full(len(numbers), scenario.sinr_target_db)
