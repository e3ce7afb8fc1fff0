"""An hour of the conventional network, for the search and for the schedule's figures."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.demand.loads import LoadState
from engine.operate.schedule.demand import DayDemand
from engine.operate.schedule.search import Closings, Effort

# A share from rough loads is worked out precisely if it is this near to the one asked for.
_CLOSE_CALL = 3e-4
_LOAD_STEPS = 50
# An heir takes at least this share of a closing RRH's traffic.
_SHARE_OF_HEIR = 0.15
# By the most gains, places times RRHs, that a network has.
_EFFORTS = ((300_000, Effort(6, 60, 3)), (2_000_000, Effort(4, 40, 1)), (np.inf, Effort(3, 0, 1)))


class Handover(NamedTuple):
    """What becomes of each place if its own RRH closes and no load changes. Each is (P,)."""

    server: Integers
    heir: Integers
    sinr: Floats


class TrafficHour:
    """What the conventional network and C-RAN share: an hour's traffic, and the loads under it."""

    def __init__(self, day: DayDemand, hour: int, serve: float, recent: list[LoadState]) -> None:
        """recent: the last few states. A day's hours share it, and start from each other's."""
        self.day, self.demand, self._serve, self._recent = day, day.at(hour), serve, recent
        self.rrh_count = len(self.demand.network.cap_w)

    @property
    def effort(self) -> Effort:
        return next(effort for most, effort in _EFFORTS if self.demand.network.gain.size <= most)

    @cached_property
    def all_awake(self) -> tuple[float, float]:
        """The conventional network's share served and power."""
        state = self.demand.state()
        return state.served_share, float(state.power_w.sum())

    @property
    def asked_share(self) -> float:
        return self._serve * self.all_awake[0]

    def relief(self, awake: Bools) -> Floats:
        return np.bincount(
            self.demand.network.all_awake.server, self.demand.traffic_mbps, self.rrh_count
        ).astype(np.float64)

    def state(self, awake: Bools) -> LoadState:
        for state in self._recent:
            same_hour = state.traffic_mbps is self.demand.traffic_mbps
            if same_hour and np.array_equal(state.association.awake, awake):
                return state
        near = min(self._recent, key=lambda it: (it.association.awake != awake).sum(), default=None)
        self._recent[:] = [self.demand.state(awake, near, rough=True), *self._recent[:3]]
        return self._recent[0]

    def handover(self, state: LoadState, heir: Integers, heir_gain: Floats) -> Handover:
        network, (_, server, received_w) = self.demand.network, state.association
        heir_w = heir_gain * network.cap_w[heir]
        unwanted_w = network.antennas * received_w / np.maximum(state.sinr, 1e-30)
        unwanted_w += network.csi_nmse * (heir_w - received_w) - state.load[heir] * heir_w
        sinr = network.antennas * heir_w / np.maximum(unwanted_w, network.noise_w)
        return Handover(server, heir, sinr)

    def by_pair(self, handover: Handover, weights: Floats) -> Floats:
        """(N, N): the sums over the places that would pass from one RRH to another."""
        pairs = handover.server * self.rrh_count + handover.heir
        sums = np.bincount(pairs, weights, self.rrh_count**2).astype(np.float64)
        return sums.reshape(self.rrh_count, -1)

    def estimates(
        self, handover: Handover, added_w: Floats, lost_mbps: Floats, served_share: float
    ) -> Closings:
        traffic_mbps = self.demand.traffic_mbps
        moved_mbps = self.by_pair(handover, traffic_mbps)
        heirs = moved_mbps > _SHARE_OF_HEIR * moved_mbps.sum(axis=1, keepdims=True)
        np.fill_diagonal(heirs, False)
        spare_mbps = (served_share - self.asked_share) * traffic_mbps.sum()
        return Closings(added_w, lost_mbps / max(spare_mbps, 1e-9), heirs)


class ConventionalHour(TrafficHour):
    def __init__(self, day: DayDemand, hour: int, serve: float, recent: list[LoadState]) -> None:
        super().__init__(day, hour, serve, recent)
        self._known: dict[bytes, tuple[float, float]] = {}

    def serves(self, awake: Bools) -> bool:
        return self._outcome(awake)[0] >= self.asked_share

    may_serve = serves

    def added_w(self, awake: Bools, other: Bools, threshold_w: float = 0.0) -> float:
        return self._outcome(other)[1] - self._outcome(awake)[1]

    def closings(self, awake: Bools) -> Closings:
        network, state, traffic_mbps = (
            self.demand.network,
            self.state(awake),
            self.demand.traffic_mbps,
        )
        rrhs, gains = self.day.strongest(awake, 2)
        server, heir, sinr = handover = self.handover(state, rrhs[1], gains[1])
        rate_mbps, least_mbps = network.rate_mbps(sinr), network.least_rate_mbps
        taken = self.by_pair(handover, traffic_mbps / np.maximum(rate_mbps, least_mbps))
        load_w = self._load_prices_w(state)
        added_w = taken @ load_w - state.load * load_w - (network.idle_w - network.sleep_w)

        after = np.minimum(state.load + taken, 1.0)
        still_served = rate_mbps * (1.0 - after[server, heir]) >= least_mbps
        moved_loss = traffic_mbps * (state.served.astype(np.float64) - still_served)
        lost_mbps = self._crowded_out_mbps(state, after)
        lost_mbps += np.bincount(server, moved_loss, self.rrh_count)
        return self.estimates(handover, added_w, lost_mbps, state.served_share)

    def figures(self, awake: Bools) -> dict[str, Any]:
        """The fields of a `ScheduledHour`."""
        state, short = self.demand.state(awake, self.state(awake)), {}
        for stress, demand in self.demand.stressed().items():
            share = demand.state(awake, state, rough=True).served_share if not awake.all() else 1.0
            short[stress] = bool(
                share < self._serve
                and share < self._serve * demand.state(None, state, rough=True).served_share
            )
        return {
            "served_user_share": state.served_share,
            "asked_share": self.asked_share,
            "traffic_mbps": self.demand.traffic_mbps.sum(),
            "mean_power_w": self.all_awake[1] if awake.all() else state.power_w.sum(),
            "always_on_power_w": self.all_awake[1],
            "short_of_service": short,
        }

    def _outcome(self, awake: Bools) -> tuple[float, float]:
        if awake.all():
            return self.all_awake
        if (key := awake.tobytes()) not in self._known:
            state = self.state(awake)
            if abs(state.served_share - self.asked_share) < max(_CLOSE_CALL, 2 / len(state.sinr)):
                state = self.demand.state(awake, state)
            self._known[key] = state.served_share, float(state.power_w.sum())
        return self._known[key]

    def _load_prices_w(self, state: LoadState) -> Floats:
        """(N,): what a unit of each RRH's load costs, with the load that it adds to the others."""
        network, (_, server, received_w) = self.demand.network, state.association
        own_w = network.full_load_w - network.idle_w
        rate_mbps = np.maximum(state.rate_mbps, network.least_rate_mbps)
        # ∂(x / R) / ∂(interference), with R = ηB log₂(1 + SINR), where R is at neither limit.
        slope = state.traffic_mbps * network.mbps_per_bps_hz / (np.log(2.0) * rate_mbps**2)
        slope *= state.sinr**2 / ((1.0 + state.sinr) * network.antennas * (received_w + 1e-300))
        slope *= (state.rate_mbps > network.least_rate_mbps) & (rate_mbps < rate_mbps.max())
        weights = own_w[server] * slope
        caused_w = network.cap_w * (weights.astype(network.gain.dtype) @ network.gain)
        caused_w -= np.bincount(server, weights * received_w, self.rrh_count)
        return own_w + np.maximum(caused_w, 0.0)

    def _crowded_out_mbps(self, state: LoadState, after: Floats) -> Floats:
        """(N,): the heirs' own traffic that is no longer served at their loads `after`, (N, N)."""
        server, least_mbps = state.association.server, self.demand.network.least_rate_mbps
        bearable = 1.0 - least_mbps / np.maximum(state.rate_mbps, least_mbps)
        steps = server * (_LOAD_STEPS + 1) + np.rint(bearable * _LOAD_STEPS).astype(np.int64)
        size = self.rrh_count * (_LOAD_STEPS + 1)
        by_step = np.bincount(steps, state.traffic_mbps * state.served, size)
        lost_mbps, heirs = by_step.reshape(self.rrh_count, -1).cumsum(axis=1), np.arange(len(after))
        then, now = (
            lost_mbps[heirs, (load * _LOAD_STEPS).astype(np.int64)] for load in (after, state.load)
        )
        return (then - now).sum(axis=1)
