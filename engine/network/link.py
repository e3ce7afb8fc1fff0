"""What every link from a cell to a user has in common."""

import math
from typing import NamedTuple, TypeVar

from engine.common.arrays import Floats
from engine.network.fronthaul import Split

Number = TypeVar("Number", float, Floats)

# One resource element is a subcarrier, of which a block has 12.
_SUBCARRIERS_PER_BLOCK = 12
_BLOCKS_PER_MHZ, _BLOCKS_PER_MHZ_OF_NR_TDD = 5.0, 2.73
# That of 40 W at 20 MHz.
MACRO_REFERENCE_DBM = 15.2


class Link(NamedTuple):
    noise_w_per_hz: float
    """Thermal noise, with the receiver's own."""
    noise_rise: float
    """The factor by which cells that no list has raise the noise."""
    csi_nmse: float
    csi_is_per_antenna: bool
    least_rate_mbps: float
    fronthaul_w_per_bps_hz: float
    """0 under a split that sends samples."""
    split: Split

    def error_share(self, antennas: int) -> float:
        """σ²_kn over ‖ĥ_kn‖²."""
        return self.csi_nmse / (1 if self.csi_is_per_antenna else antennas)

    def thermal_w(self, bandwidth_mhz: Number) -> Number:
        return self.noise_w_per_hz * bandwidth_mhz * 1e6

    def noise_w(self, bandwidth_mhz: Number) -> Number:
        return self.thermal_w(bandwidth_mhz) * self.noise_rise


def reference_power_dbm(cap_w: float, bandwidth_mhz: float, *, is_nr_tdd: bool = False) -> float:
    """The cap, shared among the subcarriers, to a tenth of a dB as equipment states it."""
    blocks = bandwidth_mhz * (_BLOCKS_PER_MHZ_OF_NR_TDD if is_nr_tdd else _BLOCKS_PER_MHZ)
    return round(10.0 * math.log10(1000.0 * cap_w / (_SUBCARRIERS_PER_BLOCK * blocks)), 1)
