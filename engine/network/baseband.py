"""The computing that cells need, in giga-operations a second, and what its servers draw.

From Demir, Masoudi, Björnson and Cavdar, "Cell-Free Massive MIMO in O-RAN: Energy-Aware Joint
Orchestration of Cloud, Fronthaul, and Radio Resources", 2024. The figures are for 20 MHz, and grow
with the bandwidth. The paper's split, `data`, leaves baseband out, so each is 0 under it.
"""

import numpy as np

from engine.common.arrays import Floats
from engine.network.fronthaul import Split
from engine.network.network import Cells

# A guess at what any place that holds baseband draws, whether it is a site or a hub.
PLACE_W = 120.0
_SERVER_GOPS, _SERVER_IDLE_W, _SERVER_FULL_W, _COOLING = 180.0, 20.8, 74.0, 0.9
W_PER_GOPS = _SERVER_FULL_W / _SERVER_GOPS / _COOLING

_SYMBOL_S = 71.4e-6
# Turns operations in each coherence block of 192 samples, on 1200 subcarriers, into GOPS.
_Q = 1200 / (192 * _SYMBOL_S * 1e9)
_R = 0.75


def cell_gops(cells: Cells, split: Split) -> Floats:
    """(N,): of each while it is awake. Under split 8 that takes in its filters and its FFT."""
    size = cells.antennas.astype(np.float64)
    precoding = 8 * (64 * size + 8 * size**2) + 32 * (size**2 + size) + 8 * (size**3 - size) / 3
    gops = _Q * precoding + 1.3 * size * _R**1.2 + 2.7 * np.sqrt(size) * _R**0.2
    if split == "8":
        gops += size * (40 * 30.72e6 + 8 * 2048 * 11 / _SYMBOL_S) / 1e9
    return gops * _scale(cells.bandwidth_mhz, split)


def link_gops(cells: Cells, split: Split) -> Floats:
    """(N,): for each user that a cell sends to."""
    size = cells.antennas
    return _Q * (1480 * size + 16 * size**2) * _scale(cells.bandwidth_mhz, split)


def user_gops(bps_per_hz: Floats, bandwidth_mhz: Floats | float, split: Split) -> Floats:
    """For coding and modulating each user's data, however many cells send it."""
    share = bps_per_hz / 6.0
    return (1.3 * _R**1.2 * (share**1.5 + share) + 8.0 * share) * _scale(bandwidth_mhz, split)


def servers(gops: Floats) -> Floats:
    return np.ceil(gops / _SERVER_GOPS)


def pool_w(gops: Floats, place_w: Floats | float = PLACE_W) -> Floats:
    """Of places that each hold G GOPS: 120 + (20.8 ⌈G / 180⌉ + 74 G / 180) / 0.9, with cooling."""
    return place_w + servers(gops) * _SERVER_IDLE_W / _COOLING + W_PER_GOPS * gops


def _scale(bandwidth_mhz: Floats | float, split: Split) -> Floats | float:
    return 0.0 if split == "data" else bandwidth_mhz / 20.0
