"""Who serves each place in one hour of today's network, and its clusters as C-RAN sees them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.demand.cluster import Cluster, Draw
from engine.demand.coupling import Air
from engine.demand.live import LiveNetwork
from engine.demand.loads import LoadState
from engine.network import baseband
from engine.optimise.problem import Problem


class Served:
    """Of the J spots that are offered traffic and hear an awake cell. Each array is (J,)."""

    def __init__(self, live: LiveNetwork, state: LoadState) -> None:
        self.live, self.state, self.split = live, state, live.link.split
        rank, offered_mbps = state.routes.rank, state.offered_mbps
        self._spots, self.spot = live.model.survey.spots, np.flatnonzero(offered_mbps)
        self.cell: Integers = self._spots.heard[self.spot, rank[self.spot]].astype(np.int64)
        self.offered_mbps, self.rate_mbps = offered_mbps[self.spot], state.rate_mbps[self.spot]
        self.mbps_per_bps_hz = live.network.cells.mbps_per_bps_hz[self.cell]
        self.is_reached = self.rate_mbps >= live.link.least_rate_mbps
        needed = self.offered_mbps / np.maximum(self.rate_mbps, live.link.least_rate_mbps)
        self.carried_share = 1.0 / np.maximum(self.by_cell(needed), 1.0)[self.cell]
        """A full cell still carries its capacity."""
        self.load = needed * self.carried_share
        self.bps_per_hz = self.rate_mbps / self.mbps_per_bps_hz

    def by_cell(self, values: Floats) -> Floats:
        return np.bincount(self.cell, values, len(self.state.load)).astype(np.float64)

    @cached_property
    def slotted_w(self) -> Floats:
        """What the traffic that time slots can carry adds to today's radios."""
        return self.is_reached * self.load * self.live.network.added_w[self.cell]

    def gops(self, cell: Integers, bps_per_hz: Floats, link_count: Integers | int = 1) -> Floats:
        """Of users of these cells, while they are being sent data."""
        cells = self.live.network.cells
        gops = baseband.user_gops(bps_per_hz, cells.bandwidth_mhz[cell], self.split)
        gops += link_count * baseband.link_gops(cells, self.split)[cell]
        return cells.downlink_share[cell] * gops

    def batch(
        self, members: Integers, users: Integers, target: Floats, generator: np.random.Generator
    ) -> tuple[Problem, Bools]:
        """Users at these of the J spots, (K,), with fading of their own, and each one's own cell.

        Cells outside the cluster interfere as they do today. A member that is not among those which
        the spot hears best is of no help, and interferes as today too.
        """
        live, spots, spot = self.live, self._spots, self.spot[users]
        network, heard, gain = live.network.select(members), spots.heard[spot], spots.gain[spot]
        cells = replace(network.cells, fronthaul_mbps=np.full(len(members), np.inf))
        network, radios = replace(network, cells=cells), network.radios
        is_member = heard[..., None] == members
        outside_w = (gain * self._air.radiated_w[heard] * ~is_member.any(axis=2)).sum(axis=1)
        outside_w += self._air.rest_share[members].mean() * spots.rest_w[spot]
        outside_w += self.state.neighbour_share * live.model.survey.neighbours_w[spot]
        cluster = Cluster(network, live.propagation.on(cells.carrier_ghz[0]), live.link)
        draw = Draw(
            int(generator.integers(2**32)),
            live.model.survey.places.part(spots.place[spot]),
            1 + np.arange(len(users)),
            np.sqrt((gain[..., None] * is_member).sum(axis=1, dtype=np.float64)),
            cluster.noise_w + outside_w,
            10.0 * np.log10(np.maximum(target, 1e-5)),
        )
        airtime_w = cells.downlink_share * (radios.active_w - radios.idle_w)[cells.radio]
        problem = cluster.problem(draw).with_airtime(airtime_w)
        return problem, self.cell[users, None] == members

    @cached_property
    def _air(self) -> Air:
        return self.state.model.air(self.state.load, self.state.neighbour_share)


def spread_picks(weights: Floats, count: int, generator: np.random.Generator) -> Integers:
    """Indices with chances in proportion to the weights, evenly through them."""
    totals = np.cumsum(weights)
    return np.searchsorted(totals, totals[-1] * (np.arange(count) + generator.random()) / count)
