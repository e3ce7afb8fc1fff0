"""A live network over a day or a week: each hour's traffic, and how it runs today."""

from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.demand.hourly import Loads, Period
from engine.demand.live import LiveNetwork
from engine.demand.loads import LoadModel, LoadState
from engine.operate.guards import Experience, Guards, Limits

Stress = Literal["traffic", "loss", "neighbours"]
MORE_TRAFFIC, MORE_NEIGHBOURS = 1.25, 2.0
STRESSES: dict[Stress, str] = {
    "traffic": "25 % more traffic",
    "loss": "6 dB more loss",
    "neighbours": "neighbours twice as busy",
}
# Rough loads take half the iterations. They guide a search, and fine ones have the last word.
ROUGH, FINE = 3e-4, 1e-5


class HourDemand(NamedTuple):
    model: LoadModel
    traffic_mbps: Floats
    """x_j, (S,)."""
    neighbour_share: float

    def state(
        self, awake: Bools | None = None, start: Floats | None = None, tolerance: float = FINE
    ) -> LoadState:
        return self.model.state(self.traffic_mbps, awake, self.neighbour_share, start, tolerance)

    def stressed(self) -> dict[Stress, "HourDemand"]:
        cases: dict[Stress, HourDemand] = {
            "traffic": self._replace(traffic_mbps=MORE_TRAFFIC * self.traffic_mbps),
            "loss": self._replace(model=self.model.with_more_loss),
        }
        if self.neighbour_share and self.model.fixed.neighbours_w.any():
            busier = min(MORE_NEIGHBOURS * self.neighbour_share, 1.0)
            cases["neighbours"] = self._replace(neighbour_share=busier)
        return cases


class AllAwake(NamedTuple):
    """What is kept of an hour with every cell awake."""

    cell_mbps: Floats
    """Of the counted cells."""
    load: Floats
    experience: Experience


class Hours:
    """A network under one series of loads."""

    def __init__(self, live: LiveNetwork, loads: Loads, tolerance: float) -> None:
        self._live, self._loads, self._tolerance = live, loads, tolerance
        self._known: dict[int, AllAwake] = {}
        # A large network's hours would not all fit in memory.
        self.demand = lru_cache(maxsize=4)(self._demand)

    def all_awake(self, hour: int) -> AllAwake:
        if hour not in self._known:
            live, loads = self._live, self._loads
            cell_mbps = loads.cell_mbps(live, hour)
            traffic_mbps, share = live.counted.spread(cell_mbps), loads.neighbour_share(live, hour)
            state = live.model.state(traffic_mbps, None, share, self._start(hour), self._tolerance)
            self._known[hour] = AllAwake(cell_mbps, state.load, Experience.of(state))
        return self._known[hour]

    def _start(self, hour: int) -> Floats:
        """From the hour's own figures alone, so that no result depends on the order of work."""
        values, peak = self._loads.values, self._live.peak
        if values is not None and self._loads.unit == "share" and values.shape[1] == len(peak.load):
            return np.nan_to_num(values[hour]).clip(max=1.0).astype(np.float64)
        return np.minimum(self._loads.shape[hour] * peak.load, 1.0)

    def _demand(self, hour: int) -> HourDemand:
        live, cell_mbps = self._live, self.all_awake(hour).cell_mbps
        share = self._loads.neighbour_share(live, hour)
        return HourDemand(live.model, live.counted.spread(cell_mbps), share)


class Operation:
    """Guards are kept under the busiest traffic of each hour, and energy is that of the usual."""

    def __init__(self, live: LiveNetwork, period: Period, tolerance: float = FINE) -> None:
        self.live, self.network, self.period = live, live.network, period
        self.hour_count = len(period.usual.shape)
        self.usual = self.busiest = Hours(live, period.usual, tolerance)
        if period.busiest is not None:
            self.busiest = Hours(live, period.busiest, tolerance)

    @property
    def cells_differ(self) -> bool:
        """Whether some cells may be busy in hours when others are quiet."""
        return self.period.usual.values is not None

    @cached_property
    def traffic_mbps(self) -> Floats:
        """(H,), of the busiest."""
        return np.array([each.cell_mbps.sum() for each in self._all_awake()])

    @cached_property
    def lowest_rate_mbps(self) -> Floats:
        """(M,): each site's, over the hours in which it carries anything."""
        return np.fmin.reduce([each.experience.rate_mbps for each in self._all_awake()])

    def limits(self, hour: int, guards: Guards) -> Limits:
        _, load, experience = self.busiest.all_awake(hour)
        return Limits.of(guards, load, experience, self.lowest_rate_mbps)

    def today_w(self, hour: int) -> Floats:
        """(N,), with the sleep that the counters show."""
        return self.power_w(hour, np.ones(len(self.network.cells), np.bool_), None)

    def power_w(self, hour: int, awake: Bools, load: Floats | None) -> Floats:
        """(N,). An awake cell still sleeps as it does today, unless it takes on others' traffic."""
        own_load, share = self.usual.all_awake(hour).load, awake.astype(np.float64)
        load = own_load if load is None else load
        if (asleep := self.period.asleep) is not None:
            share *= 1.0 - asleep[hour] * (load <= 1.1 * own_load + 0.005)
        return self.network.power_w(share, load)

    def _all_awake(self) -> list[AllAwake]:
        return list(map(self.busiest.all_awake, range(self.hour_count)))
