"""A network: tables of sites, radios and cells. Each table is columns of one length."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.network.bands import LTE, NR
from engine.network.carriers import Carrier
from engine.network.places import Frame

# A survey numbers the cells in 16 bits.
MAX_CELLS = 50_000
# The share of its idle power that a radio draws for each awake cell after its first. It is a guess
# from nine stations of the ITU's data.
FURTHER_CELL_SHARE = 0.25

Objects = NDArray[np.object_]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sites:
    number: Integers
    """It addresses the random numbers of its shadowing, which its cells share."""
    name: Objects
    position_m: Complexes
    unplanned_mhz: Floats
    """The downlink bandwidth of its listed cells on carriers that the network leaves out."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Radios:
    """With a link, one draws `active_w`, and `amplifier_factor` for each watt that it radiates."""

    asleep_w: Floats
    idle_w: Floats
    """Awake with no link. Where none is stated, it is the active power."""
    active_w: Floats
    amplifier_factor: Floats
    unlinked_w: Floats
    """In a plan that gives it no link: idle, or asleep if it can be within a time slot."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Cells:
    number: Integers
    """It stays with the cell through any edit, and addresses its fading."""
    id: Objects
    """What an operator knows it by: its cell id, or else its name."""
    name: Objects
    aliases: Objects
    """For each, a tuple of all that an export may call it, best first."""
    site: Integers
    radio: Integers
    """Rows of those tables."""
    position_m: Complexes
    """x + iy, east and north of the frame's centre."""
    height_m: Floats
    antenna: Objects
    """An `Antenna`. In an isotropic network each is None."""
    azimuth_deg: Floats
    """NaN for one that has none."""
    antennas: Integers
    carrier_ghz: Floats
    channel: Objects
    """Its EARFCN or NR-ARFCN, or None."""
    band: Integers
    """3GPP's number, or 0 if it is unknown."""
    is_nr: Bools
    bandwidth_mhz: Floats
    downlink_share: Floats
    """Of the time. It is below 1 on a TDD carrier."""
    link_efficiency: Floats
    cap_w: Floats
    reference_dbm: Floats
    """RSRP is this plus the path's gain."""
    fronthaul_mbps: Floats
    always_on: Bools

    def __len__(self) -> int:
        return len(self.number)

    @property
    def mbps_per_bps_hz(self) -> Floats:
        """What turns log₂(1 + SINR) into Mbit/s."""
        return self.link_efficiency * self.bandwidth_mhz * self.downlink_share


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """N cells, on R radios at M sites."""

    sites: Sites
    radios: Radios
    cells: Cells
    frame: Frame | None
    """Where the centre is in an imported list's coordinates."""

    def select(self, which: Bools | Integers | list[int]) -> Self:
        """With only these cells. The other tables stay whole, so that their rows keep."""
        columns = {name: column[which] for name, column in vars(self.cells).items()}
        return replace(self, cells=Cells(**columns))

    @cached_property
    def carrier(self) -> Integers:
        """(N,): the number of each cell's carrier, from the lowest. Cells interfere only on it."""
        return np.unique(self.cells.carrier_ghz + 1j * self.cells.is_nr, return_inverse=True)[1]

    @cached_property
    def carriers(self) -> list[Carrier]:
        """By the number in `carrier`."""
        _, firsts, counts = np.unique(self.carrier, return_index=True, return_counts=True)
        cells = self.cells
        return [
            Carrier(
                round(1e3 * float(cells.carrier_ghz[first]), 2),
                cells.channel[first],
                int(cells.band[first]) or None,
                NR if cells.is_nr[first] else LTE,
                int(count),
            )
            for first, count in zip(firsts, counts, strict=True)
        ]

    @cached_property
    def added_w(self) -> Floats:
        """(N,): what a cell's full load adds to its radio's idle power."""
        radios, cells = self.radios, self.cells
        airtime_w = (radios.active_w - radios.idle_w)[cells.radio]
        amplifier_w = radios.amplifier_factor[cells.radio] * cells.cap_w
        return cells.downlink_share * (airtime_w + amplifier_w)

    def by_site(self, values: Floats | Bools) -> Floats:
        """(M,): the sums of a value of each cell."""
        return np.bincount(self.cells.site, values, len(self.sites.number)).astype(np.float64)

    def power_w(self, awake: Bools | Floats, load: Floats) -> Floats:
        """(N,): what the radios draw, shared evenly among their cells but for the loads' part.

        awake: each cell's share a of the time. A radio sleeps only while all its cells do, so with
        b = max a it draws

            asleep (1 − b) + idle (b + 0.25 (Σ a − b)) + Σ ρ added
        """
        radios, radio = self.radios, self.cells.radio
        on_air = np.zeros(len(radios.idle_w))
        np.maximum.at(on_air, radio, awake.astype(np.float64))
        further = np.bincount(radio, awake, len(on_air)) - on_air
        static_w = radios.asleep_w * (1.0 - on_air)
        static_w += radios.idle_w * (on_air + FURTHER_CELL_SHARE * further)
        return static_w[radio] / np.bincount(radio)[radio] + load * self.added_w

    def sleep_saving_w(self, awake: Bools) -> Floats:
        """(N,): what each awake cell would save by sleeping, if it carried nothing."""
        radio = self.cells.radio
        is_last = np.bincount(radio, awake)[radio] <= 1
        idle_w, asleep_w = self.radios.idle_w[radio], self.radios.asleep_w[radio]
        saving_w = np.where(is_last, idle_w - asleep_w, FURTHER_CELL_SHARE * idle_w)
        return np.where(self.cells.always_on, 0.0, saving_w)
