"""From the flat parameters to the parts that the rest of the engine takes."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.common.arrays import Floats
from engine.demand.cluster import Cluster
from engine.network.azimuths import OMNI_WIDTH_DEG
from engine.network.bands import NR
from engine.network.carriers import carrier_mhz, unplanned_mhz
from engine.network.link import Link
from engine.network.network import Cells, Network, Objects, Radios, Sites
from engine.network.places import Frame
from engine.propagation import tr38901
from engine.propagation.calibration.corrections import Calibrated
from engine.propagation.gains import Gains
from engine.propagation.ground import Ground
from engine.propagation.model import MeasuredGains, PaperLoss, Propagation, Receivers
from engine.scenario.layout import Layout, Rrh, User
from engine.scenario.parameters import Parameters
from engine.scenario.placing.antennas import antenna_of
from engine.scenario.placing.placement import cluster_frame
from engine.scenario.traffic.measured import with_measured_radios


def cluster_of(scenario: Parameters, layout: Layout) -> Cluster:
    network = network_of(scenario, layout.rrhs, layout.frame)
    return Cluster(network, propagation_of(scenario), link_of(scenario))


def network_of(scenario: Parameters, rrhs: Sequence[Rrh], frame: Frame | None = None) -> Network:
    """These RRHs on the scenario's carrier, each with a radio of its own or as metered."""
    return with_measured_radios(scenario, network_of_each([(scenario, it) for it in rrhs], frame))


def network_of_each(pairs: Sequence[tuple[Parameters, Rrh]], frame: Frame | None) -> Network:
    """Each RRH takes its carrier, its bandwidth and its antennas from a scenario of its own."""
    rrhs, scenarios = [rrh for _, rrh in pairs], {id(it): it for it, _ in pairs}

    def own(name: str) -> Floats:
        return np.array([rrh.attributes[name] for rrh in rrhs], np.float64)

    def common(name: str) -> NDArray[Any]:
        values = {key: getattr(scenario, name) for key, scenario in scenarios.items()}
        return np.array([values[id(scenario)] for scenario, _ in pairs])

    places_m = np.array([rrh.position_m for rrh in rrhs], np.complex128)
    site_rows: dict[int, int] = {}
    site = np.array([site_rows.setdefault(rrh.site, len(site_rows)) for rrh in rrhs])
    sites_m = np.empty(len(site_rows), np.complex128)
    sites_m[site] = places_m
    antennas = common("antennas_per_rrh")

    def whole_w(rrh: Rrh, state: str, count: int) -> float:
        """A list's watts are for each of the antennas that it gives the cell."""
        own, name = rrh.attributes, f"{state}_w_per_antenna"
        return own[name] * ((name in rrh.own and own["antennas"]) or count)

    def radios_w(states: Iterable[str]) -> Floats:
        return np.array(list(map(whole_w, rrhs, states, antennas.tolist())))

    radios = Radios(
        asleep_w=radios_w(repeat("sleep")),
        idle_w=radios_w("idle" if rrh.unlinked_state == "idle" else "active" for rrh in rrhs),
        active_w=radios_w(repeat("active")),
        amplifier_factor=own("amplifier_factor"),
        unlinked_w=radios_w(rrh.unlinked_state for rrh in rrhs),
    )
    cells = Cells(
        number=np.array([rrh.number for rrh in rrhs]),
        id=_objects([rrh.cell for rrh in rrhs]),
        name=_objects([rrh.name for rrh in rrhs]),
        aliases=_objects([rrh.aliases for rrh in rrhs]),
        site=site,
        radio=np.arange(len(rrhs)),
        position_m=places_m,
        height_m=np.array([rrh_height_m(*pair) for pair in pairs]),
        antenna=_objects([antenna_of(*pair) if pair[0].has_sectors else None for pair in pairs]),
        azimuth_deg=np.where(
            common("has_sectors") & (own("horizontal_beamwidth_deg") < OMNI_WIDTH_DEG),
            own("azimuth_deg"),
            np.nan,
        ),
        antennas=antennas,
        carrier_ghz=common("carrier_ghz"),
        channel=_objects([rrh.attributes["channel"] for rrh in rrhs]),
        band=np.nan_to_num(own("band")).astype(np.int64),
        is_nr=np.array([rrh.attributes["technology"] == NR for rrh in rrhs]),
        bandwidth_mhz=common("bandwidth_mhz"),
        downlink_share=common("planned_downlink_share"),
        link_efficiency=common("link_efficiency"),
        cap_w=own("max_power_w"),
        reference_dbm=own("reference_power_dbm"),
        fronthaul_mbps=np.fmin(own("fronthaul_capacity_mbps"), math.inf),
        always_on=own("always_on") > 0.0,
    )
    listed = pairs[0][0].listed_sites
    names = [
        (listed and number <= len(listed) and listed.entry("names", number)) or f"Site {number}"
        for number in site_rows
    ]
    planned = {carrier_mhz(rrh.attributes) for rrh in rrhs}
    sites = Sites(
        number=np.array(list(site_rows)),
        name=_objects(names),
        position_m=sites_m,
        unplanned_mhz=unplanned_mhz(listed, list(site_rows), planned),
    )
    return Network(sites=sites, radios=radios, cells=cells, frame=frame)


def propagation_of(scenario: Parameters) -> Propagation:
    measured, is_modelled = None, not (scenario.level_table or scenario.channel_data)
    if table := scenario.level_table:
        reference_dbm = scenario.common_reference_dbm if table.quantity == "rsrp_dbm" else 0.0
        measured = MeasuredGains(table, scenario.gain_offset_db - reference_dbm)
    return Propagation(
        name=scenario.propagation_model,
        paper=PaperLoss(
            scenario.path_loss_at_1km_db,
            scenario.path_loss_per_decade_db,
            scenario.shadowing_db,
            scenario.min_distance_m,
        ),
        carrier_ghz=scenario.carrier_ghz,
        line_of_sight=scenario.line_of_sight,
        is_rician=is_modelled
        and scenario.fading == "rician"
        and scenario.propagation_model != "paper",
        user_height_m=scenario.user_height_m,
        mast_height_m=scenario.rrh_height_m or tr38901.MODELS["uma"].rrh_height_m,
        indoor_share=scenario.indoor_share,
        building_loss=scenario.building_loss,
        antenna_gain_dbi=scenario.antenna_gain_dbi,
        ground=ground_of(scenario),
        calibrated=_calibrated(scenario),
        measured=measured,
    )


def link_of(scenario: Parameters) -> Link:
    density_dbw = scenario.noise_density_dbm_per_hz + scenario.noise_figure_db - 30.0
    return Link(
        noise_w_per_hz=10.0 ** (density_dbw / 10.0),
        noise_rise=10.0 ** (scenario.interference_margin_db / 10.0),
        csi_nmse=scenario.csi_nmse,
        csi_is_per_antenna=scenario.csi_reading == "per_antenna",
        least_rate_mbps=scenario.least_rate_mbps,
        fronthaul_w_per_bps_hz=scenario.fronthaul_w_per_bps_hz if scenario.split == "data" else 0.0,
        split=scenario.split,
    )


def gains_of(scenario: Parameters, rrhs: Sequence[Rrh]) -> Gains:
    return Gains(propagation_of(scenario), network_of(scenario, rrhs))


def receivers_of(scenario: Parameters, users: Sequence[User]) -> Receivers:
    heights_m = [user.attributes["height_m"] or scenario.user_height_m for user in users]
    return Receivers(
        np.array([user.position_m for user in users]),
        np.minimum(heights_m, tr38901.HIGHEST_USER_M),
        np.array([user.number for user in users]),
        scenario.seed,
    )


def rrh_height_m(scenario: Parameters, rrh: Rrh) -> float:
    """The paper's model is of macro cells, and uses a height only to aim an antenna."""
    model = tr38901.MODELS.get(scenario.propagation_model, tr38901.MODELS["uma"])
    return rrh.attributes["height_m"] or scenario.rrh_height_m or model.rrh_height_m


def ground_of(scenario: Parameters) -> Ground | None:
    """None without terrain, or if only one of the terrain and the sites has a place on Earth."""
    terrain, sites = scenario.terrain, scenario.site_list
    if terrain is None or sites is None or terrain.on_earth != sites.on_earth:
        return None
    return _kept_ground(terrain, cluster_frame(scenario, sites))


# Every draw of a scenario needs the same.
_kept_ground = lru_cache(maxsize=4)(Ground)


def _calibrated(scenario: Parameters) -> Calibrated | None:
    if (calibration := scenario.calibration) is None:
        return None
    moved = {edit.number for edit in scenario.rrhs if (edit.x_m, edit.y_m) != (None, None)}
    # A whole site has the number of its first sector, but not that sector's residuals.
    had_sectors = dict(calibration.settings).get("antenna_pattern") != "isotropic"
    known = calibration.grid_of_number if scenario.has_sectors == had_sectors else {}
    in_place = {number: grid for number, grid in known.items() if number not in moved}
    higher_db = scenario.common_reference_dbm - calibration.reference_power_dbm
    return Calibrated(calibration, in_place, higher_db)


def _objects(values: list[Any]) -> Objects:
    return np.fromiter(values, object, len(values))
