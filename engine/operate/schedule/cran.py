"""An hour of C-RAN under traffic, for the search and for the schedule's figures.

Planning time slots is too slow, and too noisy, to tell apart sets that differ in one RRH. So the
search takes the power above idle as the sum over places of the mean number of users there times

    c_j = min over k of  k (A − idle + ε₁ r_j) + ε₂ γ_j σ²_j / (L Σ_{k strongest n} g_jn),

which is what a user there would cost alone. Slots decide only whether a set serves.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Self

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.common.intervals import served_share_interval
from engine.common.units import HOURS
from engine.demand.loads import LoadState
from engine.demand.slots import Slots
from engine.operate.schedule.conventional import TrafficHour
from engine.operate.schedule.demand import DayDemand, HourDemand
from engine.operate.schedule.sampling import (
    SHARE_OF_ALLOWANCE,
    USERS_FOR_SERVICE,
    USERS_FOR_STRESS,
    draws_for,
    fails_at_most,
    margin,
)
from engine.operate.schedule.search import Closings, Effort
from engine.operate.schedule.slot_draws import DrawnSlot, drawn_slots
from engine.operate.schedule.slot_plans import good_plan
from engine.optimise.analysis.airtime import extra_at_ends_w
from engine.optimise.power import POWER_PARTS

_RRHS_FOR_ONE_USER = 4
_DRAWS_FOR_SERVICE = (30, 2400)
_USERS_TO_REPORT = 1600
_USERS_FOR_POWER, _DRAWS_FOR_POWER, _MOST_ROUNDS = 120, (8, 30), 4
# Streams of slots. Each hour's figures have their own, so that the hours' errors average out.
_CHOOSING_STREAM = HOURS


class _Planned:
    """Slots that have been planned: the places of each, and its row of `_above_idle_w`."""

    def __init__(self) -> None:
        self.places: list[Integers] = []
        self.above_idle_w: list[list[float]] = []

    def add(self, drawn: list[DrawnSlot]) -> Self:
        self.places += [each.places for each in drawn]
        self.above_idle_w += map(_above_idle_w, drawn)
        return self


class CranHour(TrafficHour):
    def __init__(self, day: DayDemand, hour: int, serve: float, recent: list[LoadState]) -> None:
        super().__init__(day, hour, serve, recent)
        self._hour = hour
        self._power_w: dict[bytes, float] = {}
        self._serves: dict[bytes, bool] = {}
        live = day.live
        self._factor = np.array(live.layout.of_rrhs("amplifier_factor"), np.float64)
        active_w = np.array(live.layout.of_rrhs("active_w_per_antenna"), np.float64)
        self._airtime_w = live.conventional.antennas * active_w - live.conventional.idle_w

    @property
    def effort(self) -> Effort:
        effort = super().effort
        return Effort(2, effort.exchanges // 3, 1)

    def serves(self, awake: Bools) -> bool:
        if (key := awake.tobytes()) not in self._serves:
            slots = self.demand.slots(self.state(awake))
            allowed = 1.0 if awake.all() else SHARE_OF_ALLOWANCE
            self._serves[key] = _serves(slots, self.asked_share, USERS_FOR_SERVICE, allowed)
        return self._serves[key]

    def may_serve(self, awake: Bools) -> bool:
        return self.demand.slots(self.state(awake)).reachable_share >= self.asked_share

    def added_w(self, awake: Bools, other: Bools, threshold_w: float = 0.0) -> float:
        return self._modelled_w(other) - self._modelled_w(awake)

    def closings(self, awake: Bools) -> Closings:
        network, state = self.demand.network, self.state(awake)
        rrhs, gains = self.day.strongest(awake, _RRHS_FOR_ONE_USER + 1)
        handover = self.handover(state, rrhs[1], gains[1])
        now, then = (self.demand.slots(it) for it in (state, state._replace(sinr=handover.sinr)))
        change_w = then.mean_users * self._lone_cost_w(then, rrhs[1:], gains[1:])
        change_w -= now.mean_users * self._lone_cost_w(now, rrhs[:-1], gains[:-1])
        added_w = np.bincount(handover.server, change_w, self.rrh_count)
        lost = state.traffic_mbps * (now.reachable & ~then.reachable)
        lost_mbps = np.bincount(handover.server, lost, self.rrh_count).astype(np.float64)
        saving_w = network.idle_w - network.sleep_w
        return self.estimates(handover, added_w - saving_w, lost_mbps, now.reachable_share)

    def figures(self, awake: Bools) -> dict[str, Any]:
        """The fields of an `Hour`, from slots that the search has not seen."""
        slots, all_awake = (self.demand.slots(self.demand.state(it)) for it in (awake, None))
        users, planned = slots.mean_user_count, 0
        fresh, same = drawn_slots(slots, self._hour), drawn_slots(all_awake, self._hour)
        with_sleep, without = _Planned(), _Planned()
        lost: list[float] = []
        at_once = draws_for(_USERS_FOR_POWER, all_awake.mean_user_count, *_DRAWS_FOR_POWER)
        # More slots are planned while they leave in doubt whether sleep saves at all.
        while planned < _MOST_ROUNDS * at_once:
            planned += at_once
            drawn = list(islice(fresh, at_once))
            lost += _failures(slots, iter(drawn))
            by_slot_w = self._powers_w(slots, with_sleep.add(drawn))
            totals_w = always_on_w = by_slot_w[:, : len(POWER_PARTS)].sum(axis=1)
            if awake.all():
                break
            all_awake_w = self._powers_w(all_awake, without.add(list(islice(same, at_once))))
            always_on_w = all_awake_w[:, : len(POWER_PARTS)].sum(axis=1)
            if (always_on_w - totals_w).mean() > 0.5 * margin(always_on_w - totals_w):
                break
        *parts_w, at_zero_w, at_one_w = np.maximum(by_slot_w.mean(axis=0), 0.0)
        draws = max(draws_for(_USERS_TO_REPORT, users, *_DRAWS_FOR_SERVICE), planned)
        lost += islice(_failures(slots, fresh), draws - planned)
        has_idle_power = bool(self._airtime_w.any())
        return {
            "user_count": round(slots.mean_user_count),
            "draws": draws,
            **_served(slots, np.array(lost)),
            "asked_share": self.asked_share,
            "traffic_mbps": self.demand.traffic_mbps.sum(),
            "power_draws": planned,
            "mean_power_w": sum(parts_w),
            **dict(zip(POWER_PARTS, parts_w, strict=True)),
            "always_on_power_w": sum(parts_w) + (always_on_w - totals_w).mean(),
            "saving_margin_w": margin(always_on_w - totals_w),
            "power_margin_w": margin(totals_w),
            "power_over_alpha_w": (at_zero_w, at_one_w) if has_idle_power else None,
            "short_of_service": {
                stress: not (awake.all() or self._serves_under(demand, slots.state))
                for stress, demand in self.demand.stressed().items()
            },
        }

    def _serves_under(self, demand: HourDemand, usual: LoadState) -> bool:
        asked_share = self._serve * demand.state(None, usual, rough=True).served_share
        slots = demand.slots(demand.state(usual.association.awake, usual, rough=True))
        return _serves(slots, asked_share, USERS_FOR_STRESS, 1.0)

    def _powers_w(self, slots: Slots, planned: _Planned) -> Floats:
        """A row for each slot: its `POWER_PARTS`, and its total at α = 0 and at α = 1.

        Each row is scaled to an average slot, by what its users would cost alone. The mean of that
        is known exactly, so it is a control variate, which takes out over half of the variance.
        """
        awake = slots.state.association.awake
        floor_w = np.zeros(len(POWER_PARTS) + 2)
        floor_w[[list(POWER_PARTS).index("static_power_w"), -2, -1]] = self._floor_w(awake)
        above_w = np.array(planned.above_idle_w)
        lone_w = self._lone_cost_w(slots, *self.day.strongest(awake, _RRHS_FOR_ONE_USER))
        control_w = np.array([lone_w[places].sum() for places in planned.places])
        per_control = above_w.sum(axis=0) / (control_w.sum() or 1.0)
        return floor_w + above_w + np.outer(slots.mean_users @ lone_w - control_w, per_control)

    def _floor_w(self, awake: Bools) -> float:
        network = self.demand.network
        return float(np.where(awake, network.idle_w, network.sleep_w).sum())

    def _modelled_w(self, awake: Bools) -> float:
        if (key := awake.tobytes()) not in self._power_w:
            slots = self.demand.slots(self.state(awake))
            lone_w = self._lone_cost_w(slots, *self.day.strongest(awake, _RRHS_FOR_ONE_USER))
            self._power_w[key] = self._floor_w(awake) + float(slots.mean_users @ lone_w)
        return self._power_w[key]

    def _lone_cost_w(self, slots: Slots, rrhs: Integers, gains: Floats) -> Floats:
        """c_j, (P,), from each place's strongest RRHs and their gains, both (k, P)."""
        scenario, network = self.day.live.scenario, self.demand.network
        link_w = scenario.fronthaul_w_per_bps_hz * slots.rate_mbps / network.mbps_per_bps_hz
        wanted_w = 10.0 ** (slots.target_db / 10.0) * (network.noise_w + slots.state.neighbours_w)
        radiated_w = wanted_w / np.maximum(network.antennas * gains.cumsum(axis=0), 1e-300)
        # Where the ranking knows no awake RRH, the place still needs no more than a cap.
        radiated_w = np.minimum(radiated_w, network.cap_w[rrhs].cumsum(axis=0))
        on_air_w = (self._airtime_w[rrhs] + link_w).cumsum(axis=0)
        return (on_air_w + self._factor[rrhs[0]] * radiated_w).min(axis=0)


def _serves(slots: Slots, asked_share: float, users: int, share_of_allowance: float) -> bool:
    if not slots.fits or slots.reachable_share < asked_share:
        return False
    if not (slots.mean_user_count and slots.reachable_share):
        return True
    count = draws_for(users, slots.mean_user_count, *_DRAWS_FOR_SERVICE)
    may_fail = share_of_allowance * (1.0 - asked_share / slots.reachable_share)
    failures = _failures(slots, drawn_slots(slots, _CHOOSING_STREAM))
    return fails_at_most(failures, count, may_fail * count * slots.mean_user_count)


def _failures(slots: Slots, drawn: Iterator[DrawnSlot]) -> Iterator[float]:
    """The rate that each slot fails to admit, in users of the mean rate."""
    mean_rate_mbps = slots.mean_users @ slots.rate_mbps / (slots.mean_user_count or 1.0)
    for each in drawn:
        if each.links is None:
            yield 0.0
        else:
            yield float(slots.rate_mbps[each.places[~each.served]].sum() / mean_rate_mbps)


def _served(slots: Slots, failures: Floats) -> dict[str, Any]:
    """The share of all traffic, which includes that of the places that are never in a slot."""
    users = max(slots.mean_user_count, 1e-9)
    admitted = 1.0 - failures / users
    share = float(np.clip(admitted.mean(), 0.0, 1.0))
    low, high = served_share_interval(admitted, max(round(users), 1))
    ends = np.clip([min(low, share), max(high, share)], 0.0, 1.0)
    return {
        "served_user_share": slots.reachable_share * share,
        "served_user_share_interval": tuple(slots.reachable_share * ends),
    }


def _above_idle_w(slot: DrawnSlot) -> list[float]:
    if (admitted := slot.admitted()) is None:
        return [0.0] * (len(POWER_PARTS) + 2)
    problem, plan = admitted[0], good_plan(*admitted)
    parts_w = {part: getattr(plan, part) or 0.0 for part in POWER_PARTS}
    parts_w["static_power_w"] = max(parts_w["static_power_w"] - problem.sleep_power_w.sum(), 0.0)
    total_w = sum(parts_w.values())
    return [*parts_w.values(), *(total_w + extra_w for extra_w in extra_at_ends_w(problem, plan))]
