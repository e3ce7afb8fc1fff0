"""Each hour's traffic at each place, and the conventional network under it."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.common.arrays import Bools, Floats, Integers
from engine.demand.loads import ConventionalNetwork, LoadState
from engine.demand.slots import Slots
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import Stress
from engine.operate.schedule.stress import MORE_LOSS_DB, MORE_NEIGHBOURS, MORE_TRAFFIC
from engine.scenario.live import LiveNetwork
from engine.scenario.neighbours import parts

# Loads this close give the power to a few millionths, in a third of the iterations.
ROUGH_TOLERANCE = 2e-4
_RANKED_RRHS = 20


class HourDemand(NamedTuple):
    live: LiveNetwork
    network: ConventionalNetwork
    traffic_mbps: Floats
    """x_j, (P,)."""
    neighbour_share: float

    def state(
        self, awake: Bools | None = None, near: LoadState | None = None, *, rough: bool = False
    ) -> LoadState:
        """near: a similar state, which saves time."""
        network, known = self.network, near.association if near else None
        served_by = None if awake is None else network.association(awake, known)
        start = near.load if near else None
        tolerance = {"tolerance": ROUGH_TOLERANCE} if rough else {}
        return network.state(self.traffic_mbps, served_by, self.neighbour_share, start, **tolerance)

    def slots(self, state: LoadState) -> Slots:
        return Slots(self.live, state, self.network.noise_w)

    def stressed(self) -> dict[Stress, "HourDemand"]:
        # More loss on every path leaves all ratios alone but those to the noise.
        weaker = replace(self.network, noise_w=self.network.noise_w * 10.0 ** (MORE_LOSS_DB / 10.0))
        vars(weaker)["all_awake"] = self.network.all_awake
        cases: dict[Stress, HourDemand] = {
            "traffic": self._replace(traffic_mbps=MORE_TRAFFIC * self.traffic_mbps),
            "loss": self._replace(network=weaker),
        }
        if self.network.neighbours_w.any():
            busier = min(MORE_NEIGHBOURS * self.neighbour_share, self._full_neighbour_share)
            cases["neighbours"] = self._replace(neighbour_share=busier)
        return cases

    @property
    def _full_neighbour_share(self) -> float:
        return 1.0 / self.live.scenario.neighbour_load


class DayDemand:
    def __init__(self, live: LiveNetwork, request: DayRequest) -> None:
        self.live, self._loads = live, request.loads
        self._cells = request.cells if request.cells and request.cells.matched else None

    @property
    def cells_differ(self) -> bool:
        return self._cells is not None

    def at(self, hour: int) -> HourDemand:
        return HourDemand(self.live, self.live.conventional, self._traffic(hour), self._loads[hour])

    def strongest(self, awake: Bools, count: int) -> tuple[Integers, Floats]:
        """Each place's strongest few awake RRHs and their gains, both (count, P).

        Only a place's `_RANKED_RRHS` strongest are known here. Past those, the gain is 0.
        """
        rrhs, gains = self._ranked
        left, places = awake[rrhs], np.arange(len(rrhs))
        found, found_gains = np.empty((count, len(rrhs)), np.int64), np.empty((count, len(rrhs)))
        for rank in range(count):
            column = left.argmax(axis=1)
            found[rank] = rrhs[places, column]
            found_gains[rank] = gains[places, column] * left[places, column]
            left[places, column] = False
        return found, found_gains

    @cached_property
    def _ranked(self) -> tuple[Integers, NDArray[np.floating]]:
        network = self.live.conventional
        gain, ranked = network.gain, []
        kept = min(_RANKED_RRHS, gain.shape[1])
        for part in parts(*gain.shape):
            weakness = gain[part] * -network.cap_w.astype(gain.dtype)
            some = np.argpartition(weakness, kept - 1, axis=1)[:, :kept]
            order = np.argsort(np.take_along_axis(weakness, some, 1), axis=1)
            ranked.append(np.take_along_axis(some, order, 1))
        rrhs = np.concatenate(ranked)
        return rrhs, np.take_along_axis(gain, rrhs, 1)

    def _traffic(self, hour: int) -> Floats:
        demand, load = self.live.demand, self._loads[hour]
        if self._cells is None:
            return load * demand.traffic_mbps
        peak_mbps = np.bincount(demand.home, demand.traffic_mbps, len(demand.rrhs)).astype(float)
        cell_mbps, cell_load = load * peak_mbps, np.full(len(peak_mbps), np.nan)
        for rrh, curve in enumerate(self._cells.curves):
            if curve is None:
                continue
            if self._cells.unit == "share":
                cell_mbps[rrh], cell_load[rrh] = np.nan, curve[hour]
            elif self._cells.unit == "Mbit/s":
                cell_mbps[rrh] = curve[hour]
            else:
                cell_mbps[rrh] = peak_mbps[rrh] * curve[hour] / (max(curve) or 1.0)
        return demand.network.spread(cell_mbps, cell_load, load)
