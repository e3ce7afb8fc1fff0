"""Fronthaul loads, for the kernels."""

import math

from engine.common.arrays import Bools
from engine.jit.decorators import subroutine
from engine.optimise.beamforming.network import Network


@subroutine
def load_bps_hz(network: Network, links: Bools, rrh: int) -> float:
    """Σ r_k over the users that the RRH serves."""
    load = 0.0
    for user in range(len(links)):
        load += network.rate_bps_hz[user] * links[user, rrh]
    return load


@subroutine
def overloads(network: Network, links: Bools, rrh: int) -> bool:
    most = network.most_load_bps_hz[rrh]
    return most < math.inf and load_bps_hz(network, links, rrh) > most


@subroutine
def fits_fronthaul(network: Network, links: Bools) -> bool:
    """`Problem.fits_fronthaul`."""
    for rrh in range(links.shape[1]):
        if overloads(network, links, rrh):
            return False
    return True
