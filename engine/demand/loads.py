"""The conventional network: one cell serves each user, at a fixed power density.

Loads and interference are coupled, as in Siomina and Yuan, "Analysis of Cell Load Coupling for LTE
Network Planning and Optimization", 2012. At spot j, with s its strongest awake cell,

    SINR_j = L P_s g_js / (Σ_{n ≠ s} ρ_n P_n g_jn + csi_nmse P_s g_js + I_j + σ²)
    R_j    = η B d log₂(1 + min(SINR_j, 22 dB))
    ρ_n    = min(1, Σ_{j: s = n} x_j / max(R_j, Y))

for traffic x_j, cells of L antennas, cap P_n and downlink share d, and the least rate Y. The sum is
over the spot's carrier. A user there gets R_j (1 − ρ_s), and is served if that is at least Y.

Traffic stays on its home cell while that is awake. Otherwise it moves to its place's near cells,
shared by their bandwidth, and LTE's only to LTE. That does not depend on the loads, so the
iteration rises to its least fixed point.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Self

import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Floats, Integers
from engine.demand import coupling
from engine.demand.coupling import Air, Fixed, Heirs, Routes
from engine.demand.survey import Survey
from engine.network.link import Link
from engine.network.network import Network

PRECISE, _MOST_ITERATIONS = 1e-7, 1000
# Extrapolation may circle where loads reach 1. Plain iteration, which always converges, follows it.
_MOST_EXTRAPOLATIONS = 20
_MOST_HEIRS, _ROUTES_KEPT = 48, 4
MORE_LOSS_DB = 6.0


@dataclass(frozen=True, eq=False)
class LoadModel:
    """N cells, and the S spots of their survey."""

    network: Network
    survey: Survey
    fixed: Fixed
    routes: Callable[[bytes], Routes]
    """For the bytes of `awake`. Many states share them, so the last few are kept."""

    @classmethod
    def of(cls, network: Network, survey: Survey, link: Link, nearness: Floats) -> Self:
        cells, spots = network.cells, survey.spots
        first_spot = np.searchsorted(spots.place, np.arange(len(survey.pinned) + 1))
        fixed = Fixed(
            first_spot.astype(np.uint32), spots.heard[:, 0].copy(), spots.heard, spots.gain,
            spots.rest_w, spots.is_home, spots.gain[:, 0] > 0.0, survey.neighbours_w,
            cells.is_nr, nearness, cells.bandwidth_mhz, cells.mbps_per_bps_hz,
            cells.antennas.astype(np.float64), cells.cap_w, link.noise_w(cells.bandwidth_mhz),
            float(link.csi_nmse), float(link.least_rate_mbps),
        )  # fmt: skip
        return cls(network, survey, fixed, lru_cache(_ROUTES_KEPT)(partial(_routes, fixed)))

    @cached_property
    def with_more_loss(self) -> Self:
        """More loss on every path leaves all ratios alone but those to the noise."""
        noise_w = self.fixed.noise_w * 10.0 ** (MORE_LOSS_DB / 10.0)
        return replace(self, fixed=self.fixed._replace(noise_w=noise_w))

    @cached_property
    def home(self) -> Integers:
        """(S,): each spot's own cell."""
        return self.fixed.home.astype(np.int64)

    @cached_property
    def interferers(self) -> sparse.csr_array:
        """(N, N): each cell's share of the interference at another's own spots, at the caps."""
        heard, count = self.fixed.heard, len(self.network.cells)
        own = np.flatnonzero(self.survey.spots.is_home)
        received_w = self.fixed.gain[own, 1:] * self.fixed.cap_w[heard[own, 1:]]
        shares = received_w / (received_w.sum(axis=1, keepdims=True) + 1e-300)
        shares *= self.share_of_home[own, None]
        pairs = np.repeat(self.home[own], shares.shape[1]), heard[own, 1:].ravel()
        return sparse.csr_array((shares.ravel(), pairs), (count, count))

    def by_home(self, values: Floats) -> Floats:
        """(N,): the sums of a value of each spot."""
        return np.bincount(self.home, values, len(self.network.cells)).astype(np.float64)

    def spread(self, cell_mbps: Floats) -> Floats:
        """x_j, (S,): each cell's traffic, (N,), evenly over the spots that it is home to."""
        return cell_mbps[self.home] * self.share_of_home

    def carried_mbps(self, cell_mbps: Floats, cell_load: Floats, neighbour_share: float) -> Floats:
        """(N,): `cell_mbps`, and where `cell_load` is not NaN, the traffic that gives that load."""
        by_load, cell_mbps = ~np.isnan(cell_load), np.nan_to_num(cell_mbps)
        cell_load = np.minimum(cell_load, 1.0)
        if not by_load.any():
            return cell_mbps
        # With 1 Mbit/s on each of those cells, the load that it needs is the load per Mbit/s.
        traffic_mbps = self.spread(np.where(by_load, 1.0, cell_mbps))
        state = self.state(traffic_mbps, None, neighbour_share, held=cell_load)
        needed = self.by_home(
            traffic_mbps / np.maximum(state.rate_mbps, self.fixed.least_rate_mbps)
        )
        return np.where(by_load, cell_load / needed, cell_mbps)

    def state(
        self,
        traffic_mbps: Floats,
        awake: Bools | None = None,
        neighbour_share: float = 1.0,
        start: Floats | None = None,
        tolerance: float = PRECISE,
        held: Floats | None = None,
    ) -> "LoadState":
        """The loads at which the traffic, (S,), and the interference agree.

        neighbour_share: of their caps. start: loads to iterate from, such as a similar state's. The
        fixed point is unique, so that only saves time. held: loads that are known, and else NaN.
        """
        fixed, spots = self.fixed, len(traffic_mbps)
        awake = np.ones(len(fixed.cap_w), np.bool_) if awake is None else awake.copy()
        routes, (offered_mbps, sinr, rate_mbps) = self.routes(awake.tobytes()), np.zeros((3, spots))
        coupling.offer(routes, traffic_mbps, offered_mbps)
        # A cluster's time slots need the SINR even of a place that has no traffic.
        is_used = offered_mbps > 0.0 if self.survey.gain is None else routes.rank >= 0
        used = np.flatnonzero(is_used).astype(np.uint32)
        load = np.zeros(len(awake)) if start is None else start * awake
        load = load if held is None else np.nan_to_num(held)
        previous: tuple[Floats, Floats] | None = None
        for iteration in range(_MOST_ITERATIONS):
            air, needed = self.air(load, neighbour_share), np.zeros(len(awake))
            coupling.sweep(fixed, routes, air, used, offered_mbps, sinr, rate_mbps, needed)
            needed = np.minimum(needed, 1.0)
            needed = needed if held is None else np.where(held >= 0.0, held, needed)
            step, load = needed - load, needed
            if np.abs(step).max() <= tolerance:
                break
            if previous and iteration < _MOST_EXTRAPOLATIONS:
                load = _extrapolated(needed, step, *previous)
            previous = needed, step
        return LoadState(
            self, awake, traffic_mbps, neighbour_share, routes, offered_mbps, load, sinr, rate_mbps
        )

    def air(self, load: Floats, neighbour_share: float) -> Air:
        """The cells that a spot hears only as a sum are as loaded as those that its cell hears."""
        return Air(load * self.fixed.cap_w, self.interferers @ load, float(neighbour_share))

    @cached_property
    def share_of_home(self) -> Floats:
        is_home = self.survey.spots.is_home.astype(np.float64)
        return is_home / np.maximum(self.by_home(is_home), 1.0)[self.home]


@dataclass(frozen=True, eq=False)
class LoadState:
    model: LoadModel
    awake: Bools
    """(N,)."""
    traffic_mbps: Floats
    """x_j, (S,), at its home."""
    neighbour_share: float
    routes: Routes
    offered_mbps: Floats
    """(S,), where it is served."""
    load: Floats
    """ρ_n, (N,)."""
    sinr: Floats
    """(S,), as a ratio."""
    rate_mbps: Floats
    """R_j, (S,): with all of its cell's resource blocks."""

    @property
    def power_w(self) -> Floats:
        """(N,), the sleeping cells' too."""
        return self.model.network.power_w(self.awake, self.load)

    @cached_property
    def cell_traffic_mbps(self) -> Floats:
        """(N,): each cell's own, wherever it is served."""
        return self.model.by_home(self.traffic_mbps)

    @property
    def cell_users(self) -> Floats:
        """(N,): the mean number of its own users who are being sent data, by Little's law."""
        users, served_mbps = self._experience
        return users + (self.cell_traffic_mbps - served_mbps) / self.model.fixed.least_rate_mbps

    @property
    def cell_served_mbps(self) -> Floats:
        return self._experience[1]

    @property
    def served_share(self) -> float:
        """By traffic. With none, it is 1."""
        whole_mbps = self.cell_traffic_mbps.sum()
        return min(float(self.cell_served_mbps.sum() / whole_mbps), 1.0) if whole_mbps else 1.0

    @property
    def site_rate_mbps(self) -> Floats:
        """(M,): volume over time, of each site's own users. NaN for one that has none."""
        by_site = self.model.network.by_site
        return rate_of(by_site(self.cell_traffic_mbps), by_site(self.cell_users))

    @property
    def interference_w(self) -> Floats:
        """I_j, (S,): from outside the network."""
        return self.neighbour_share * self.model.fixed.neighbours_w

    def sinr_at(self, gain: Floats, outside_w: Floats) -> Floats:
        """(Q,), at other places of a network on one carrier, which have these gains, (Q, N)."""
        fixed = self.model.fixed
        received_w = gain * (fixed.cap_w * self.awake)
        server, own_w = received_w.argmax(axis=1), received_w.max(axis=1)
        others_w = np.maximum(received_w @ self.load - self.load[server] * own_w, 0.0)
        unwanted_w = others_w + fixed.csi_nmse * own_w + outside_w + fixed.noise_w[server]
        return fixed.antennas[server] * own_w / unwanted_w

    def heirs(self, closable: Bools) -> Heirs:
        shape = len(closable), min(_MOST_HEIRS, len(closable))
        found = Heirs(np.full(shape, -1), np.zeros(shape), np.zeros(shape), np.zeros(len(closable)))
        air = self.model.air(self.load, self.neighbour_share)
        coupling.hand_over(
            self.model.fixed, self.routes.rank.copy(), air, self.awake, closable, self.offered_mbps,
            self.rate_mbps.copy(), self.load, np.empty(len(self.sinr)), found,
        )  # fmt: skip
        return found

    def load_price_w(self) -> Floats:
        """(N,): what a unit of each cell's load costs, with the load that it adds to the others."""
        fixed, added_w = self.model.fixed, self.model.network.added_w
        caused_w = np.zeros(len(added_w))
        coupling.price_interference(
            fixed, self.routes, self.offered_mbps, self.sinr, self.rate_mbps, added_w, caused_w
        )
        return added_w + fixed.cap_w * caused_w

    def covers(self) -> sparse.csr_array:
        """(N, N): the share of each sleeping cell's traffic that each other one carries."""
        moved = self._moved
        return self._passed(moved.share * self.model.share_of_home[moved.source])

    def passed_load(self) -> sparse.csr_array:
        """(N, N): the load that each sleeping cell's traffic puts on each other one."""
        moved = self._moved
        rate_mbps = np.maximum(self.rate_mbps[moved.target], self.model.fixed.least_rate_mbps)
        return self._passed(moved.share * self.traffic_mbps[moved.source] / rate_mbps)

    def _passed(self, by_flow: Floats) -> sparse.csr_array:
        pairs = self.model.fixed.home[self._moved.source], self._moved.cell
        return sparse.csr_array((by_flow, pairs), (len(self.load), len(self.load)))

    @cached_property
    def _moved(self) -> Routes:
        """Only the flows from sleeping cells."""
        routes = self.routes
        moved = np.flatnonzero(routes.rank[routes.source])
        return Routes._make([routes.rank, *(each[moved] for each in routes[1:])])

    @cached_property
    def _experience(self) -> Floats:
        found = np.zeros((2, len(self.load)))
        coupling.experience(
            self.model.fixed, self.routes, self.traffic_mbps, self.rate_mbps, self.load, *found
        )
        return found


def _routes(fixed: Fixed, awake: bytes) -> Routes:
    spots, most = len(fixed.home), int(np.square(np.diff(fixed.first_spot)).sum())
    rank, (source, target) = np.empty(spots, np.int16), np.empty((2, most), np.uint32)
    routes = Routes(rank, source, target, np.empty(most, np.uint16), np.empty(most))
    count = coupling.route(fixed, np.frombuffer(awake, np.bool_), np.empty(spots), routes)
    return Routes._make([rank, *(each[:count].copy() for each in routes[1:])])


def rate_of(traffic_mbps: Floats, users: Floats) -> Floats:
    return traffic_mbps / np.where(traffic_mbps > 0.0, users, np.nan)


def _extrapolated(load: Floats, step: Floats, earlier_load: Floats, earlier_step: Floats) -> Floats:
    """Anderson's acceleration of depth one: the mix of two iterates whose step is least."""
    change = step - earlier_step
    weight = (step @ change) / (change @ change) if change.any() else 0.0
    return np.clip(load - weight * (load - earlier_load), 0.0, 1.0)
