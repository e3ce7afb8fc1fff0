"""A cluster: cells on one carrier that may serve users jointly, and the `Problem` of a draw."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.errors import InputError
from engine.network.baseband import W_PER_GOPS, cell_gops, link_gops
from engine.network.fronthaul import HUB_PORT_W, fronthaul_gbps, ports
from engine.network.link import Link
from engine.network.network import Network
from engine.optimise.problem import Problem
from engine.propagation.fading import fading
from engine.propagation.gains import Gains
from engine.propagation.model import Propagation, Receivers


class Draw(NamedTuple):
    """K users, and their gains from a cluster's N cells."""

    seed: int
    places: Receivers
    numbers: Integers
    """(K,). With the seed, they address the fading."""
    amplitude: Floats
    """(K, N), before fading."""
    noise_w: Floats | float
    target_db: Floats


class Cluster(NamedTuple):
    network: Network
    propagation: Propagation
    link: Link

    @property
    def gains(self) -> Gains:
        return Gains(self.propagation, self.network)

    @property
    def antennas(self) -> int:
        """L, of each RRH."""
        return int(self.network.cells.antennas[0])

    @property
    def mbps_per_bps_hz(self) -> float:
        return float(np.median(self.network.cells.mbps_per_bps_hz))

    @property
    def noise_w(self) -> float:
        return self.link.noise_w(float(self.network.cells.bandwidth_mhz[0]))

    @property
    def port_w(self) -> Floats:
        """(N,): each RRH's fronthaul to the hub, under a split that sends samples."""
        return HUB_PORT_W * ports(self.network, self.link.split)

    @property
    def baseband_w(self) -> Floats:
        """(N,): of each cell while it is awake."""
        return W_PER_GOPS * cell_gops(self.network.cells, self.link.split)

    @property
    def unlinked_baseband_w(self) -> Floats:
        """(N,): a cell with no link still needs its baseband, unless it sleeps."""
        radios = self.network.radios
        return self.baseband_w * (radios.unlinked_w >= radios.idle_w)[self.network.cells.radio]

    @property
    def baseband_w_per_link(self) -> float:
        cells = self.network.cells
        return W_PER_GOPS * float(cells.downlink_share[0] * link_gops(cells, self.link.split)[0])

    def problem(self, draw: Draw) -> Problem:
        """ĥ_kn = amplitude_kn × fading."""
        faded = fading(self.propagation, self.network, draw.seed, draw.places, draw.numbers)
        return self.problem_on(draw.amplitude[..., None] * faded, draw.noise_w, draw.target_db)

    def problem_on(self, estimates: Complexes, noise_w: ArrayLike, target_db: ArrayLike) -> Problem:
        """σ²_kn = csi_nmse ‖ĥ_kn‖² / L, or without the division if it is read per antenna.

        On a TDD carrier, what a link adds to a radio's power is paid only in the downlink's time.
        """
        cells, radios = self.network.cells, self.network.radios
        shared_among = 1 if self.link.csi_is_per_antenna else estimates.shape[2]
        factors = radios.amplifier_factor[cells.radio] * cells.downlink_share
        uplink_w = (radios.active_w - radios.idle_w)[cells.radio] * (1.0 - cells.downlink_share)
        return Problem(
            channels=estimates,
            error_variance=self.link.csi_nmse * (np.abs(estimates) ** 2).sum(axis=2) / shared_among,
            noise_power_w=noise_w,
            sinr_target_db=target_db,
            max_power_w=cells.cap_w,
            fronthaul_w_per_bps_hz=self.link.fronthaul_w_per_bps_hz,
            amplifier_factor=factors[0] if (factors == factors[0]).all() else factors,
            active_power_w=radios.active_w[cells.radio] - uplink_w,
            sleep_power_w=radios.unlinked_w[cells.radio],
            fronthaul_capacity_bps_hz=self._capacity_bps_hz(),
            port_power_w=self.port_w,
            baseband_w_per_link=self.baseband_w_per_link,
            active_baseband_w=self.baseband_w,
            sleep_baseband_w=self.unlinked_baseband_w,
        )

    def _capacity_bps_hz(self) -> Floats | float:
        """For users' data. Samples fit a fronthaul or not, whoever is served."""
        cells, split = self.network.cells, self.link.split
        if split == "data":
            return cells.fronthaul_mbps / cells.mbps_per_bps_hz
        sent_mbps = 1e3 * fronthaul_gbps(cells, split)
        if (short := sent_mbps > cells.fronthaul_mbps).any():
            rrh = short.argmax()
            raise InputError(
                f"Split {split} sends {cells.name[rrh]} {sent_mbps[rrh]:,.0f} Mbit/s, and its "
                f"fronthaul_capacity_mbps is {cells.fronthaul_mbps[rrh]:,g}. Raise that, or set "
                "split to data.",
                "fronthaul_capacity_mbps",
            )
        return np.inf
