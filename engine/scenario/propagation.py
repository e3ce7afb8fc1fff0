"""From positions, or from measurements, to channel estimates."""

import math

import numpy as np

from engine.arrays import Complexes, Floats, Integers
from engine.scenario import draws, tr38901
from engine.scenario.draws import Purpose
from engine.scenario.layout import Layout
from engine.scenario.parameters import Parameters

# The paper's model is a macro-cell fit, and says little about longer paths.
_PAPER_FARTHEST_M = 5000.0


def channels(scenario: Parameters, layout: Layout) -> Complexes:
    """ĥ_kn = 10^(gain_kn / 20) × Rayleigh fading, (K, N, L); or the imported channels."""
    users, rrhs = _numbers(layout)
    if data := scenario.channel_data:
        scale = math.sqrt(_thermal_noise_w(scenario)) if data.noise_normalized else 1.0
        chosen = data.channels[users - 1, rrhs - 1, : scenario.antennas_per_rrh]
        return scale * 10.0 ** (scenario.gain_offset_db / 20.0) * chosen
    antennas = np.arange(scenario.antennas_per_rrh)
    fading = draws.complex_normal(
        scenario.seed, Purpose.FADING, users[..., None], rrhs[:, None], antennas
    )
    return 10.0 ** (gain_db(scenario, layout) / 20.0)[..., None] * fading


def gain_db(scenario: Parameters, layout: Layout) -> Floats:
    """Antenna gain less path loss and shadowing, or the measured gain, (K, N)."""
    users, rrhs = _numbers(layout)
    if table := scenario.level_table:
        reference_dbm = scenario.reference_power_dbm if table.quantity == "rsrp_dbm" else 0.0
        return (
            table.levels(users[:, 0].tolist(), rrhs.tolist())
            - reference_dbm
            + scenario.gain_offset_db
        )
    distance_m = np.maximum(_distance_m(layout), _range_m(scenario)[0])
    if scenario.propagation_model == "paper":
        decades = np.log10(distance_m / 1000.0)
        loss_db = scenario.path_loss_at_1km_db + scenario.path_loss_per_decade_db * decades
        spread_db: Floats | float = scenario.shadowing_db
    else:
        loss_db, spread_db = _by_tr38901(scenario, layout, distance_m)
    loss_db += spread_db * draws.normal(scenario.seed, Purpose.SHADOWING, users, rrhs)
    return scenario.antenna_gain_dbi - loss_db


def _by_tr38901(scenario: Parameters, layout: Layout, distance_m: Floats) -> tuple[Floats, Floats]:
    """The mean loss and the σ of its shadowing."""
    model = tr38901.MODELS[scenario.propagation_model]
    rrh_m = [
        own or scenario.rrh_height_m or model.rrh_height_m for own in layout.of_rrhs("height_m")
    ]
    user_m = [[user.attributes["height_m"] or scenario.user_height_m] for user in layout.users]
    path = tr38901.Path(
        distance_m,
        scenario.carrier_ghz,
        np.array(rrh_m),
        np.minimum(user_m, tr38901.HIGHEST_USER_M),
    )
    chance = {"always": 1.0, "never": 0.0}.get(
        scenario.line_of_sight, model.probability(distance_m)
    )
    clear = draws.uniform(scenario.seed, Purpose.LINE_OF_SIGHT, *_numbers(layout)) < chance
    return model.loss_db(path, clear), np.where(clear, *model.shadowing_db(path))


def error_variance(scenario: Parameters, estimates: Complexes) -> Floats:
    """σ²_kn = csi_nmse ‖ĥ_kn‖² / L, or without the division if read per antenna, (K, N)."""
    shared_among = estimates.shape[2] if scenario.csi_reading == "nmse" else 1
    return scenario.csi_nmse * (np.abs(estimates) ** 2).sum(axis=2) / shared_among


def noise_power_w(scenario: Parameters) -> float:
    """Receiver noise, raised by the margin for interference from outside the cluster."""
    return _thermal_noise_w(scenario) * 10.0 ** (scenario.interference_margin_db / 10.0)


def _thermal_noise_w(scenario: Parameters) -> float:
    density_dbw = scenario.noise_density_dbm_per_hz + scenario.noise_figure_db - 30.0
    return 10.0 ** (density_dbw / 10.0) * scenario.bandwidth_mhz * 1e6


def assumptions(scenario: Parameters, layout: Layout) -> list[str]:
    """What was assumed of measurements, or done about paths outside the model's range."""
    if table := scenario.level_table:
        reference = (
            f"Gain is RSRP less a reference-signal power of {scenario.reference_power_dbm:g} dBm."
        )
        return [reference] if table.quantity == "rsrp_dbm" else []
    if scenario.channel_data:
        return []
    distance_m, (least_m, most_m), notes = _distance_m(layout), _range_m(scenario), []
    if near := int((distance_m < least_m).sum()):
        notes.append(f"{_paths(near)} shorter than {least_m:g} m, and raised to that.")
    if far := int((distance_m > most_m).sum()):
        notes.append(f"{_paths(far)} longer than {most_m:,g} m, so the model is extrapolated.")
    highest_m = max(user.attributes["height_m"] or 0.0 for user in layout.users)
    if scenario.propagation_model != "paper" and highest_m > tr38901.HIGHEST_USER_M:
        notes.append(
            f"Users above {tr38901.HIGHEST_USER_M:g} m are lowered to that, the model's limit."
        )
    return notes


def _range_m(scenario: Parameters) -> tuple[float, float]:
    if scenario.propagation_model == "paper":
        return scenario.min_distance_m, _PAPER_FARTHEST_M
    least_m, most_m = tr38901.MODELS[scenario.propagation_model].range_m
    clear_country = (scenario.propagation_model, scenario.line_of_sight) == ("rma", "always")
    return least_m, 2.0 * most_m if clear_country else most_m


def _paths(number: int) -> str:
    return "1 path is" if number == 1 else f"{number:,} paths are"


def _numbers(layout: Layout) -> tuple[Integers, Integers]:
    """Of the users, (K, 1), and the RRHs, (N,)."""
    return np.array([[user.number] for user in layout.users]), np.array(
        [rrh.number for rrh in layout.rrhs]
    )


def _distance_m(layout: Layout) -> Floats:
    users = np.array([user.position_m for user in layout.users])
    return np.abs(users[:, None] - np.array([rrh.position_m for rrh in layout.rrhs]))
