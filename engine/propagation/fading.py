"""Fast fading, which is drawn anew for each user, cell and antenna."""

import numpy as np

from engine.common import draws
from engine.common.arrays import Complexes, Floats, Integers
from engine.common.draws import Purpose
from engine.network.antennas import along_and_across, sine_and_cosine
from engine.network.network import Cells, Network
from engine.propagation import tr38901
from engine.propagation.gains import Gains
from engine.propagation.model import Propagation, Receivers


def fading(
    propagation: Propagation, network: Network, seed: int, places: Receivers, users: Integers
) -> Complexes:
    """Of unit mean power, (K, N, L). A Rician path is √(κ/(1+κ)) a + √(1/(1+κ)) Rayleigh.

    a is the direct ray, on a horizontal row of antennas at half a wavelength, facing the azimuth.
    users: their numbers, (K,).
    """
    cells, users = network.cells, users[:, None]
    antennas = np.arange(cells.antennas[0])
    scattered = draws.complex_normal(
        seed, Purpose.FADING, users[..., None], cells.number[:, None], antennas
    )
    if not propagation.is_rician:
        return scattered
    mean_db, spread_db = tr38901.RICIAN_FACTOR_DB[propagation.name]
    luck = draws.normal(seed, Purpose.DIRECT_RAY, users, network.sites.number[cells.site])
    direct = Gains(propagation, network).has_direct_ray(places)
    factor = np.where(direct, 10.0 ** ((mean_db + spread_db * luck) / 10.0), 0.0)[..., None]
    turns = draws.uniform(seed, Purpose.DIRECT_RAY, users, cells.number, 1)[..., None]
    sines = _sines_off_boresight(propagation, cells, places)
    ray = np.exp(2j * np.pi * (turns + 0.5 * sines[..., None] * antennas))
    return (np.sqrt(factor) * ray + scattered) / np.sqrt(1.0 + factor)


def _sines_off_boresight(propagation: Propagation, cells: Cells, places: Receivers) -> Floats:
    """(K, N): each user's offset along the row of antennas, over its distance in space."""
    azimuths_deg = [antenna.azimuth_deg if antenna else 0.0 for antenna in cells.antenna]
    offsets_m = places.position_m - cells.position_m[:, None]
    _, across_m = along_and_across(sine_and_cosine(azimuths_deg), offsets_m)
    ground_m = np.maximum(np.abs(offsets_m), propagation.valid_range_m[0])
    path = tr38901.Path(ground_m, propagation.carrier_ghz, cells.height_m[:, None], places.height_m)
    return np.ascontiguousarray((across_m / path.d).T)
