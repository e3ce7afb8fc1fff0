"""From positions to channel estimates."""

import numpy as np

from engine.arrays import Complexes, Floats
from engine.scenario import draws
from engine.scenario.draws import Purpose
from engine.scenario.layout import Layout
from engine.scenario.parameters import Parameters

# The paper's model is a macro-cell fit, and says little about longer paths.
_FARTHEST_M = 5000.0


def channels(scenario: Parameters, layout: Layout) -> Complexes:
    """ĥ_kn = 10^((G − loss(d_kn) − shadowing_kn) / 20) × Rayleigh fading, (K, N, L)."""
    users = np.array([user.number for user in layout.users])[:, None]
    rrhs = np.array([rrh.number for rrh in layout.rrhs])
    distance_km = np.maximum(_distance_m(layout), scenario.min_distance_m) / 1000.0
    loss_db = scenario.path_loss_at_1km_db + scenario.path_loss_per_decade_db * np.log10(
        distance_km
    )
    loss_db += scenario.shadowing_db * draws.normal(scenario.seed, Purpose.SHADOWING, users, rrhs)
    antennas = np.arange(scenario.antennas_per_rrh)
    fading = draws.complex_normal(
        scenario.seed, Purpose.FADING, users[..., None], rrhs[:, None], antennas
    )
    return 10.0 ** ((scenario.antenna_gain_dbi - loss_db) / 20.0)[..., None] * fading


def error_variance(scenario: Parameters, estimates: Complexes) -> Floats:
    """σ²_kn = csi_nmse ‖ĥ_kn‖² / L, or without the division if read per antenna, (K, N)."""
    shared_among = estimates.shape[2] if scenario.csi_reading == "nmse" else 1
    return scenario.csi_nmse * (np.abs(estimates) ** 2).sum(axis=2) / shared_among


def noise_power_w(scenario: Parameters) -> float:
    density_dbw = scenario.noise_density_dbm_per_hz + scenario.noise_figure_db - 30.0
    return 10.0 ** (density_dbw / 10.0) * scenario.bandwidth_mhz * 1e6


def range_notes(scenario: Parameters, layout: Layout) -> list[str]:
    """What was done about distances outside the model's range."""
    distance_m = _distance_m(layout)
    notes = []
    if near := int((distance_m < scenario.min_distance_m).sum()):
        notes.append(
            f"{_paths(near)} shorter than {scenario.min_distance_m:g} m, and raised to that."
        )
    if far := int((distance_m > _FARTHEST_M).sum()):
        notes.append(f"{_paths(far)} longer than {_FARTHEST_M:,g} m, so the model is extrapolated.")
    return notes


def _paths(number: int) -> str:
    return "1 path is" if number == 1 else f"{number:,} paths are"


def _distance_m(layout: Layout) -> Floats:
    users = np.array([user.position_m for user in layout.users])
    return np.abs(users[:, None] - np.array([rrh.position_m for rrh in layout.rrhs]))
