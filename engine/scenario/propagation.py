"""From positions, or from measurements, to channel estimates."""

import math

import numpy as np

from engine.common import draws
from engine.common.arrays import Complexes, Floats, Integers
from engine.common.draws import Purpose
from engine.common.notes import WarningNote
from engine.network.antennas import along_and_across, antenna_notes, sine_and_cosine
from engine.propagation import tr38901
from engine.propagation.gains import Gains, Receivers, rrh_height_m, valid_range_m
from engine.scenario.layout import Layout
from engine.scenario.links_over_terrain import terrain_notes
from engine.scenario.listed_signal import carrier_notes
from engine.scenario.model_error import model_error_line
from engine.scenario.parameters import Parameters, unused_parameters


def channels(scenario: Parameters, layout: Layout) -> Complexes:
    """ĥ_kn = 10^(gain_kn / 20) × fading, (K, N, L); or the imported channels."""
    receivers = Receivers.of(scenario, layout.users)
    users, rrhs = receivers.numbers, np.array([rrh.number for rrh in layout.rrhs])
    if data := scenario.channel_data:
        scale = math.sqrt(_thermal_noise_w(scenario)) if data.noise_normalized else 1.0
        chosen = data.channels[users[:, None] - 1, rrhs - 1, : scenario.antennas_per_rrh]
        chosen = scale * 10.0 ** (scenario.gain_offset_db / 20.0) * chosen
        return chosen * fading(scenario, layout, receivers, users) if data.large_scale else chosen
    amplitudes = 10.0 ** (gain_db(scenario, layout) / 20.0)
    return amplitudes[..., None] * fading(scenario, layout, receivers, users)


def gain_db(scenario: Parameters, layout: Layout) -> Floats:
    """(K, N), before fading, of users that do not come from traffic."""
    return Gains(scenario, layout.rrhs).drawn_db(Receivers.of(scenario, layout.users))


def fading(
    scenario: Parameters, layout: Layout, receivers: Receivers, user_numbers: Integers
) -> Complexes:
    """Of unit mean power, (K, N, L). A Rician path is √(κ/(1+κ)) a + √(1/(1+κ)) Rayleigh.

    a is the direct ray, on a horizontal row of antennas at half a wavelength, facing the azimuth.
    """
    users, rrhs = user_numbers[:, None], np.array([rrh.number for rrh in layout.rrhs])
    antennas = np.arange(scenario.antennas_per_rrh)
    scattered = draws.complex_normal(
        scenario.seed, Purpose.FADING, users[..., None], rrhs[:, None], antennas
    )
    if scenario.fading == "rayleigh" or "fading" in unused_parameters(scenario):
        return scattered
    sites = [rrh.site for rrh in layout.rrhs]
    mean_db, spread_db = tr38901.RICIAN_FACTOR_DB[scenario.propagation_model]
    factor_db = mean_db + spread_db * draws.normal(scenario.seed, Purpose.DIRECT_RAY, users, sites)
    direct = Gains(scenario, layout.rrhs).has_direct_ray(receivers)
    factor = np.where(direct, 10.0 ** (factor_db / 10.0), 0.0)[..., None]
    turns = draws.uniform(scenario.seed, Purpose.DIRECT_RAY, users, rrhs, 1)[..., None]
    sines = _sines_off_boresight(scenario, layout, receivers)
    ray = np.exp(2j * np.pi * (turns + 0.5 * sines[..., None] * antennas))
    return (np.sqrt(factor) * ray + scattered) / np.sqrt(1.0 + factor)


def _sines_off_boresight(scenario: Parameters, layout: Layout, receivers: Receivers) -> Floats:
    """(K, N): each user's offset along the row of antennas, over its distance in space."""
    azimuths_deg = [
        own if scenario.has_sectors and own else 0.0 for own in layout.of_rrhs("azimuth_deg")
    ]
    offsets_m = _offsets_m(layout, receivers.position_m)
    _, across_m = along_and_across(sine_and_cosine(azimuths_deg), offsets_m)
    heights_m = np.array([[rrh_height_m(scenario, rrh)] for rrh in layout.rrhs])
    ground_m = np.maximum(np.abs(offsets_m), valid_range_m(scenario)[0])
    path = tr38901.Path(ground_m, scenario.carrier_ghz, heights_m, receivers.height_m)
    return np.ascontiguousarray((across_m / path.d).T)


def error_variance(scenario: Parameters, estimates: Complexes) -> Floats:
    """σ²_kn = csi_nmse ‖ĥ_kn‖² / L, or without the division if read per antenna, (K, N)."""
    shared_among = estimates.shape[2] if scenario.csi_reading == "nmse" else 1
    return scenario.csi_nmse * (np.abs(estimates) ** 2).sum(axis=2) / shared_among


def noise_power_w(scenario: Parameters) -> float:
    """Receiver noise, raised by the margin for interference from cells that are not listed."""
    return _thermal_noise_w(scenario) * 10.0 ** (scenario.interference_margin_db / 10.0)


def _thermal_noise_w(scenario: Parameters) -> float:
    density_dbw = scenario.noise_density_dbm_per_hz + scenario.noise_figure_db - 30.0
    return 10.0 ** (density_dbw / 10.0) * scenario.bandwidth_mhz * 1e6


def assumptions(scenario: Parameters, layout: Layout) -> list[str]:
    """What was assumed of measurements, or done about paths outside the model's range."""
    if table := scenario.level_table:
        reference = (
            "The path gain is RSRP minus a reference-signal power of "
            f"{scenario.reference_power_dbm:g} dBm."
        )
        return [reference] if table.quantity == "rsrp_dbm" else []
    if scenario.channel_data:
        return []
    distance_m = np.abs(_offsets_m(layout, np.array([user.position_m for user in layout.users])))
    least_m, most_m = valid_range_m(scenario)
    notes = [*antenna_notes(scenario, layout), *terrain_notes(scenario, layout)]
    notes += carrier_notes(scenario, layout.rrhs)
    if line := model_error_line(scenario):
        notes.append(line)
    if near := int((distance_m < least_m).sum()):
        notes.append(f"{_paths(near)} shorter than {least_m:g} m, and raised to that.")
    if far := int((distance_m > most_m).sum()):
        notes.append(f"{_paths(far)} longer than {most_m:,g} m, so the model is extrapolated.")
    if scenario.indoor_share and (scenario.propagation_model, scenario.building_loss) == (
        "rma",
        "high",
    ):
        notes.append(
            WarningNote(
                "TR 38.901 has no high-loss building for the rural model, so the urban one is used."
            )
        )
    highest_m = max((user.attributes["height_m"] or 0.0 for user in layout.users), default=0.0)
    if scenario.propagation_model != "paper" and highest_m > tr38901.HIGHEST_USER_M:
        notes.append(
            f"Users above {tr38901.HIGHEST_USER_M:g} m are lowered to that, the model's limit."
        )
    return notes


def _paths(number: int) -> str:
    return "1 path is" if number == 1 else f"{number:,} paths are"


def _offsets_m(layout: Layout, users_m: Complexes) -> Complexes:
    """Of each user from each RRH, (N, K)."""
    return users_m - np.array([[rrh.position_m] for rrh in layout.rrhs])
