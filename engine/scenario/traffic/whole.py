"""Every cell of a scenario's list, on every carrier, and that network under its traffic."""

from collections import Counter
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from engine.common import draws
from engine.common.errors import InputError, choose_column, question
from engine.demand.live import LiveNetwork
from engine.demand.loads import LoadModel
from engine.demand.survey import disc_radii_m, nearness, survey_network
from engine.network import bands
from engine.network.carriers import (
    carrier_mhz,
    carriers_of,
    nearest_carrier_mhz,
    stated_bandwidths_mhz,
)
from engine.network.layers import shared_radios
from engine.network.network import MAX_CELLS, Network
from engine.network.places import PlaceList, positions_m
from engine.propagation.model import Propagation, Receivers
from engine.scenario.layout import Rrh, check_own_power, edited_rrh, lay_out_rrhs
from engine.scenario.parameters import CENTRE_FIELDS, Parameters
from engine.scenario.parts import link_of, network_of, network_of_each, propagation_of
from engine.scenario.placing.listed_signal import planned_ghz
from engine.scenario.placing.placement import Place, cluster_frame, site_rrhs
from engine.scenario.starting.radios import RADIOS, measured_radio_settings, radio_of
from engine.scenario.traffic.live import check_states_traffic, live_network, stated_traffic
from engine.scenario.traffic.measured import with_measured_capacity, with_measured_radios

# The places of a network with so many cells.
_CELL_COUNTS, _PLACE_COUNTS = (50, 200, 400, 20_000), (3000, 12_000, 12_000, 600_000)
# Up to this many like cells on one carrier are planned as a cluster, which keeps every gain.
_MOST_CELLS_AS_CLUSTER = 100


class Whole(NamedTuple):
    network: Network
    rrhs: list[Rrh]
    guessed_bandwidths_mhz: dict[float, float]
    """By carrier."""


def takes_whole_list(scenario: Parameters) -> bool:
    return bool(scenario.listed_sites) and not is_narrowed(scenario)


def is_narrowed(scenario: Parameters) -> bool:
    """Whether the user has chosen a cluster of the list, or changed its design."""
    chosen = ("rrh_count", "cluster_carrier_mhz", *CENTRE_FIELDS)
    is_redesigned = any(it.added or it.removed or not it.enabled for it in scenario.rrhs)
    is_picked = bool(scenario.site_numbers or scenario.traffic_basis)
    return is_picked or is_redesigned or any(map(scenario.states, chosen))


def planned_network(scenario: Parameters, whole: bool) -> Network:
    """The cells of the whole list, or else of the cluster."""
    if whole and (cluster := _as_cluster(scenario)) is None:
        return whole_of(scenario).network
    scenario = cluster if whole and cluster else scenario
    layout = lay_out_rrhs(scenario)
    return network_of(scenario, layout.rrhs, layout.frame)


def planned_live(scenario: Parameters, whole: bool) -> LiveNetwork:
    cluster = _as_cluster(scenario) if whole else scenario
    return live_network(cluster) if cluster else _whole_live(scenario)


def guessed_bandwidths_mhz(scenario: Parameters) -> dict[float, float]:
    """Of the whole network, by carrier. A cluster's one bandwidth is a parameter."""
    return {} if _as_cluster(scenario) else whole_of(scenario).guessed_bandwidths_mhz


def unplanned_cells(
    scenario: Parameters, sites: PlaceList, planned: int, whole: bool
) -> dict[str, int]:
    """How many, by reason. Where a list gives no sectors, it counts those that are made up."""
    cells, carriers = sites.sectors, carriers_of(sites)
    are_sectors = bool(cells and cells.gives("azimuth_deg"))
    each = scenario.sectors_per_site if scenario.has_sectors and not are_sectors else 1
    count, others = len(cells.place) if cells else len(sites), 0
    if not whole and (mhz := nearest_carrier_mhz(sites, scenario.cluster_carrier_mhz)):
        others = sum(carrier.cell_count for carrier in carriers if carrier.mhz != mhz)
    unnamed = count - sum(it.cell_count for it in carriers) if whole and len(carriers) > 1 else 0
    removed = sum(edit.removed or not edit.enabled for edit in scenario.rrhs)
    is_merged = are_sectors and not (scenario.has_sectors or scenario.level_table)
    rest = "outside the cluster" + (", or planned as part of a site" if is_merged else "")
    left_out = {
        "on other carriers": each * others,
        "with no carrier": each * unnamed,
        rest: each * (count - others - unnamed) - planned - removed,
        "that you removed or switched off": removed,
    }
    return {reason: number for reason, number in left_out.items() if number > 0}


def _as_cluster(scenario: Parameters) -> Parameters | None:
    """With all of a small list on one carrier, or of a table of levels, in its cluster."""
    if (sites := scenario.listed_sites) is None:
        return scenario
    if len(carriers_of(sites)) > 1 and not scenario.level_table:
        return None
    cells = whole_of(scenario).network.cells
    is_alike = (cells.bandwidth_mhz == scenario.bandwidth_mhz) & (
        cells.radio == np.arange(len(cells))
    )
    is_alike &= cells.antennas == scenario.antennas_per_rrh
    count = len(cells)
    if not (scenario.level_table or (count <= _MOST_CELLS_AS_CLUSTER and is_alike.all())):
        return None
    count += sum(not edit.enabled and not edit.removed for edit in scenario.rrhs)
    return scenario.model_copy(update={"rrh_count": count, "cluster_carrier_mhz": None})


@lru_cache(maxsize=2)
def whole_of(scenario: Parameters) -> Whole:
    sites = scenario.listed_sites
    assert sites is not None
    _check_size(len(sites.sectors.place) if sites.sectors else len(sites), sites)
    frame, edits = cluster_frame(scenario, sites), {edit.number: edit for edit in scenario.rrhs}
    places = [
        place
        for number, position_m in enumerate(positions_m(sites, frame).tolist(), start=1)
        for place in site_rrhs(scenario, sites, number, position_m, every_carrier=True)
    ]
    if len(carriers_of(sites)) > 1:
        # On another's carrier, a cell would interfere with its own sector.
        places = [place for place in places if carrier_mhz(place.listed)]
    places += [Place(edit.number, 0j) for edit in scenario.rrhs if edit.added]
    _check_size(len(places), sites)
    _check_carriers(places, sites)
    # A cell with no bandwidth of its own has that of most others on its carrier.
    widths = Counter((carrier_mhz(it.listed), it.listed.get("bandwidth_mhz")) for it in places)
    usual_mhz = {mhz: width for (mhz, width), _ in reversed(widths.most_common()) if width}
    stated_mhz, guessed_mhz = stated_bandwidths_mhz(sites, scenario.carrier_bandwidths), {}

    @cache
    def variant(**changes: Any) -> Parameters:
        return scenario.model_copy(update=changes)

    pairs = []
    for place in places:
        if (edit := edits.get(place.number)) and (edit.removed or not edit.enabled):
            continue
        own, changes = place.listed, dict[str, Any]()
        if mhz := carrier_mhz(own):
            band = own.get("band") or bands.band_of_frequency(mhz, own.get("technology"))
            bandwidth_mhz = own.get("bandwidth_mhz") or stated_mhz.get(mhz) or usual_mhz.get(mhz)
            if not bandwidth_mhz and band and not scenario.states("bandwidth_mhz"):
                bandwidth_mhz = bands.typical_bandwidth_mhz(band, own.get("technology"))
                guessed_mhz[mhz] = bandwidth_mhz
            tdd_share = scenario.states("downlink_share") and scenario.downlink_share
            share = (tdd_share or bands.TDD_DOWNLINK_SHARE) if bands.is_tdd(band) else 1.0
            changes = {"carrier_ghz": planned_ghz(mhz / 1e3), "downlink_share": share}
            changes["bandwidth_mhz"] = bandwidth_mhz or scenario.bandwidth_mhz
        changes |= {name: own[name] for name in ("bandwidth_mhz", "downlink_share") if name in own}
        changes |= radio_for(scenario, own["antennas"]) if "antennas" in own else {}
        pairs.append((cell := variant(**changes), edited_rrh(cell, place, edit)))
    rrhs = [rrh for _, rrh in pairs]
    check_own_power(rrhs)
    network = network_of_each(pairs, frame)
    radio = shared_radios(network, [rrh.attributes["radio_id"] for rrh in rrhs])
    network = replace(network, cells=replace(network.cells, radio=radio))
    return Whole(with_measured_radios(scenario, network), rrhs, guessed_mhz)


def _check_carriers(places: list[Place], sites: PlaceList) -> None:
    """Cells that point the same way from one site are on carriers of their own."""
    cells = (it for it in places if it.listed.keys() >= {"cell_id", "azimuth_deg"})
    aims = Counter((it.site, it.listed["azimuth_deg"]) for it in cells)
    stacked = sum(count for count in aims.values() if count > 1)
    if stacked > len(places) / 2 and not carriers_of(sites):
        raise question(
            f"In {sites.source}, {stacked:,} cells share their site and azimuth with another, and "
            "no column was read as their carrier. Name or add one, or import one carrier's rows.",
            choose_column("carrier_ghz"),
        )


def _check_size(count: int, sites: PlaceList) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"{sites.source} has {count:,} cells; allowed in one network: {MAX_CELLS:,}. Import a "
            "region of it, or set rrh_count to plan a cluster.",
            "rrh_count",
        )


def radio_for(scenario: Parameters, antennas: int) -> dict[str, Any]:
    """Figures that the user gave are scaled. Otherwise it is the measured radio of that size."""
    name = radio_of(scenario)
    is_measured = RADIOS[name].antennas if name else not scenario.states("active_w_per_antenna")
    if antennas == scenario.antennas_per_rrh or not is_measured:
        return {"antennas_per_rrh": antennas}
    return measured_radio_settings(antennas)


@lru_cache(maxsize=1)
def _whole_live(scenario: Parameters) -> LiveNetwork:
    check_states_traffic(scenario)
    (network, rrhs, _), propagation = whole_of(scenario), propagation_of(scenario)
    found = survey_network(network, propagation, _places(scenario, network, propagation))
    model = LoadModel.of(network, found, link_of(scenario), nearness(network, propagation))
    stated_mbps, stated_load = stated_traffic(scenario, network, rrhs)
    live = LiveNetwork(
        model=model,
        counted=model,
        stated_mbps=stated_mbps,
        stated_load=stated_load,
        neighbour_load=0.0,
        propagation=propagation,
        link=link_of(scenario),
        target_db=np.full(len(found.pinned), scenario.sinr_target_db),
    )
    return with_measured_capacity(scenario, live)


def _places(scenario: Parameters, network: Network, propagation: Propagation) -> Receivers:
    """The listed users, or else as many in each cell's disc, and none too near its mast."""
    cells = network.cells
    if scenario.user_list and network.frame:
        places_m = positions_m(scenario.user_list, network.frame)
        numbers = 1 + np.arange(0, len(places_m), 1 + len(places_m) // _PLACE_COUNTS[-1])
        places_m = places_m[numbers - 1]
    else:
        radii_m, least_m = np.empty(len(cells)), scenario.min_distance_m
        for carrier in range(len(network.carriers)):
            own = np.flatnonzero(network.carrier == carrier)
            model = propagation.on(cells.carrier_ghz[own[0]])
            radii_m[own] = disc_radii_m(network.select(own), model, network.sites.position_m)
        numbers = 1 + np.arange(int(np.interp(len(cells), _CELL_COUNTS, _PLACE_COUNTS)))
        cell = numbers % len(cells)
        unit = draws.in_disc(1.0, 0, draws.Purpose.USER_POSITION, numbers)
        outer_m = np.maximum(radii_m[cell], 4.0 * least_m)
        distance_m = np.sqrt(least_m**2 + np.abs(unit) ** 2 * (outer_m**2 - least_m**2))
        places_m = cells.position_m[cell] + distance_m * np.exp(1j * np.angle(unit))
    return Receivers(places_m, np.full(len(numbers), scenario.user_height_m), numbers, 0)
