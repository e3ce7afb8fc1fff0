"""What a radio must be sent under each functional split, and the ports that carry it.

Under `data`, the paper's, a radio is sent its users' data, so its rate depends on the plan. Under
the others it is sent samples, at a fixed rate.
"""

from typing import Literal

import numpy as np

from engine.common.arrays import Floats
from engine.network.network import Cells, Network

Split = Literal["data", "7.2x", "8"]

PORT_GBPS = 25.0
# Guesses, for both ends. Grey optics take about 1 W at each. A passive optical network takes 7.7 W
# at the radio, and a share of a 20 W card.
SITE_PORT_W, HUB_PORT_W = 2.0, 10.0
DELAY_US_PER_KM = 5.0

# CPRI: 15 bits for each of I and Q, a control word in 16, and the 8b/10b line code.
_CPRI_BITS_PER_SAMPLE = 30 * 16 / 15 * 10 / 8
# O-RAN: 12 subcarriers in 9-bit block floating point, and their exponent.
_BITS_PER_BLOCK, _SYMBOLS_PER_S, _MOST_STREAMS, _HEADERS = 224, 14_000, 16, 1.1


def fronthaul_gbps(cells: Cells, split: Split) -> Floats:
    """(N,), for cells of L antennas. It is 0 under `data`.

    8:     sample rate × L × 40 bits
    7.2x:  min(L, 16) × blocks × 224 bits × 14,000 × 2^µ, and 10 % for headers

    NR on TDD has µ = 1, with 273 blocks and 122.88 Msample/s in 100 MHz. Others have µ = 0, with
    100 blocks and 30.72 Msample/s in 20 MHz.
    """
    is_wide = cells.is_nr & (cells.downlink_share < 1.0)
    if split == "8":
        samples_per_s = np.where(is_wide, 1.2288e6, 1.536e6) * cells.bandwidth_mhz
        return samples_per_s * cells.antennas * _CPRI_BITS_PER_SAMPLE / 1e9
    if split == "7.2x":
        blocks_per_s = np.where(is_wide, 2 * 2.73, 5.0) * cells.bandwidth_mhz * _SYMBOLS_PER_S
        streams = np.minimum(cells.antennas, _MOST_STREAMS)
        return _HEADERS * streams * blocks_per_s * _BITS_PER_BLOCK / 1e9
    return np.zeros(len(cells))


def ports(network: Network, split: Split) -> Floats:
    """(N,): each radio's whole ports, shared evenly among its cells. They stay up as it sleeps."""
    radio = network.cells.radio
    radio_gbps = np.bincount(radio, fronthaul_gbps(network.cells, split))
    return np.ceil(radio_gbps / PORT_GBPS)[radio] / np.bincount(radio)[radio]
