"""From positions, or from measurements, to channel estimates."""

import math

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Integers
from engine.scenario import draws, tr38901
from engine.scenario.antennas import along_and_across, antenna_notes, antenna_of
from engine.scenario.draws import Purpose
from engine.scenario.layout import Layout, Rrh
from engine.scenario.parameters import Parameters, unused_parameters

# The paper's model is a macro-cell fit, and says little about longer paths.
_PAPER_FARTHEST_M = 5000.0


def channels(scenario: Parameters, layout: Layout) -> Complexes:
    """ĥ_kn = 10^(gain_kn / 20) × fading, (K, N, L); or the imported channels."""
    users, rrhs = _numbers(layout)
    if data := scenario.channel_data:
        scale = math.sqrt(_thermal_noise_w(scenario)) if data.noise_normalized else 1.0
        chosen = data.channels[users - 1, rrhs - 1, : scenario.antennas_per_rrh]
        chosen = scale * 10.0 ** (scenario.gain_offset_db / 20.0) * chosen
        return chosen * _fading(scenario, layout) if data.large_scale else chosen
    return 10.0 ** (gain_db(scenario, layout) / 20.0)[..., None] * _fading(scenario, layout)


def _fading(scenario: Parameters, layout: Layout) -> Complexes:
    """Of unit mean power, (K, N, L). A Rician path is √(κ/(1+κ)) a + √(1/(1+κ)) Rayleigh.

    a is the direct ray, on a horizontal row of antennas at half a wavelength, facing the azimuth.
    """
    (users, rrhs), antennas = _numbers(layout), np.arange(scenario.antennas_per_rrh)
    scattered = draws.complex_normal(
        scenario.seed, Purpose.FADING, users[..., None], rrhs[:, None], antennas
    )
    if scenario.fading == "rayleigh" or "fading" in unused_parameters(scenario):
        return scattered
    model, path = _tr38901_path(scenario, layout)
    mean_db, spread_db = tr38901.RICIAN_FACTOR_DB[scenario.propagation_model]
    factor_db = mean_db + spread_db * draws.normal(
        scenario.seed, Purpose.DIRECT_RAY, users, _sites(layout)
    )
    # An outer wall leaves no direct ray.
    direct = _line_of_sight(scenario, layout, model, path) & ~_indoors(scenario, users)
    factor = np.where(direct, 10.0 ** (factor_db / 10.0), 0.0)[..., None]
    azimuths_deg = [
        own if scenario.has_sectors and own else 0.0 for own in layout.of_rrhs("azimuth_deg")
    ]
    across_m = np.array(
        [
            along_and_across(*each)[1]
            for each in zip(azimuths_deg, _offsets_m(layout).T, strict=True)
        ]
    ).T
    turns = draws.uniform(scenario.seed, Purpose.DIRECT_RAY, users, rrhs, 1)[..., None]
    ray = np.exp(2j * np.pi * (turns + 0.5 * (across_m / path.d)[..., None] * antennas))
    return (np.sqrt(factor) * ray + scattered) / np.sqrt(1.0 + factor)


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
    if scenario.propagation_model == "paper":
        loss_db = _paper_loss_db(scenario, _distance_m(layout))
        spread_db: Floats | float = scenario.shadowing_db
    else:
        model, path = _tr38901_path(scenario, layout)
        clear = _line_of_sight(scenario, layout, model, path)
        loss_db, spread_db = model.loss_db(path, clear), np.where(clear, *model.shadowing_db(path))
    loss_db += spread_db * draws.normal(scenario.seed, Purpose.SHADOWING, users, _sites(layout))
    if scenario.indoor_share:
        loss_db += _indoors(scenario, users) * _building_loss_db(scenario, users)
    if scenario.has_sectors:
        offsets_m, user_m = _offsets_m(layout), _user_heights_m(scenario, layout)[:, 0]
        for index, rrh in enumerate(layout.rrhs):
            if antenna := antenna_of(scenario, rrh):
                below_m = rrh_height_m(scenario, rrh) - user_m
                loss_db[:, index] -= antenna.gain_dbi(offsets_m[:, index], below_m)
    return scenario.antenna_gain_dbi - loss_db


def mean_loss_db(scenario: Parameters, distance_m: Floats, height_m: float) -> Floats:
    """Outdoors, with no shadowing. The losses with and without line of sight are weighted in dB."""
    if scenario.propagation_model == "paper":
        return _paper_loss_db(scenario, distance_m)
    model, heights_m = (
        tr38901.MODELS[scenario.propagation_model],
        (height_m, scenario.user_height_m),
    )
    distance_m = np.maximum(distance_m, _range_m(scenario)[0])
    path = tr38901.Path(distance_m, scenario.carrier_ghz, *map(np.array, heights_m))
    clear_db = model.line_of_sight_db(path)
    excess_db = np.maximum(model.obstructed_db(path) - clear_db, 0.0)
    return clear_db + (1.0 - _clear_chance(scenario, model, path)) * excess_db


def rrh_height_m(scenario: Parameters, rrh: Rrh) -> float:
    """The paper's model is of macro cells, and uses a height only to aim an antenna."""
    model = tr38901.MODELS.get(scenario.propagation_model, tr38901.MODELS["uma"])
    return rrh.attributes["height_m"] or scenario.rrh_height_m or model.rrh_height_m


def _paper_loss_db(scenario: Parameters, distance_m: Floats) -> Floats:
    decades = np.log10(np.maximum(distance_m, scenario.min_distance_m) / 1000.0)
    return scenario.path_loss_at_1km_db + scenario.path_loss_per_decade_db * decades


def _user_heights_m(scenario: Parameters, layout: Layout) -> Floats:
    """(K, 1)."""
    own = [[user.attributes["height_m"] or scenario.user_height_m] for user in layout.users]
    return np.minimum(own, tr38901.HIGHEST_USER_M)


def _tr38901_path(scenario: Parameters, layout: Layout) -> tuple[tr38901.Model, tr38901.Path]:
    return tr38901.MODELS[scenario.propagation_model], tr38901.Path(
        np.maximum(_distance_m(layout), _range_m(scenario)[0]),
        scenario.carrier_ghz,
        np.array([rrh_height_m(scenario, rrh) for rrh in layout.rrhs]),
        _user_heights_m(scenario, layout),
    )


def _clear_chance(scenario: Parameters, model: tr38901.Model, path: tr38901.Path) -> Floats | float:
    if scenario.line_of_sight == "drawn":
        return model.probability(path.r)
    return float(scenario.line_of_sight == "always")


def _line_of_sight(
    scenario: Parameters, layout: Layout, model: tr38901.Model, path: tr38901.Path
) -> Bools:
    luck = draws.uniform(scenario.seed, Purpose.LINE_OF_SIGHT, _numbers(layout)[0], _sites(layout))
    return luck < _clear_chance(scenario, model, path)


def _indoors(scenario: Parameters, users: Integers) -> Bools:
    """The indoor model has no outer wall to cross."""
    share = 0.0 if scenario.propagation_model == "inh" else scenario.indoor_share
    return draws.uniform(scenario.seed, Purpose.INDOORS, users) < share


def _building_loss_db(scenario: Parameters, users: Integers) -> Floats:
    """The wall's, and 0.5 dB a metre over the smaller of two depths drawn inside it."""
    wall_db, spread_db = tr38901.wall_loss_db(scenario.carrier_ghz, scenario.building_loss)
    deepest_m = 10.0 if scenario.propagation_model == "rma" else 25.0
    first, second = (draws.uniform(scenario.seed, Purpose.INDOORS, users, part) for part in (1, 2))
    luck_db = spread_db * draws.normal(scenario.seed, Purpose.WALL, users)
    return wall_db + luck_db + 0.5 * deepest_m * np.minimum(first, second)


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
    distance_m, (least_m, most_m) = _distance_m(layout), _range_m(scenario)
    notes = antenna_notes(scenario, layout)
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


def _sites(layout: Layout) -> Integers:
    return np.array([rrh.site for rrh in layout.rrhs])


def _offsets_m(layout: Layout) -> Complexes:
    """Of each user from each RRH, (K, N)."""
    users = np.array([user.position_m for user in layout.users])
    return users[:, None] - np.array([rrh.position_m for rrh in layout.rrhs])


def _distance_m(layout: Layout) -> Floats:
    return np.abs(_offsets_m(layout))
