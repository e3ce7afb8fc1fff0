"""An hour of C-RAN under traffic, for the search and for the schedule's figures.

Planning time slots is too slow, and too noisy, to tell apart sets that differ in one RRH. So the
search takes the power above idle as the sum over places of the mean number of users there times

    c_j = min over k of  k (A − idle + ε₁ r_j) + ε₂ γ_j σ²_j / (L Σ_{k strongest n} g_jn),

which is what a user there would cost alone. Slots decide only whether a set serves.

Ports and baseband are left out of every figure, since the conventional network's has neither.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, Self

import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Floats, Integers
from engine.common.intervals import served_share_interval
from engine.demand.loads import LoadState
from engine.demand.slots import Slots
from engine.operate.guards import SITE_SHARE, Experience, Guards, Limits, uses, with_total
from engine.operate.operation import ROUGH, HourDemand, Operation
from engine.operate.period import WEEK_HOURS
from engine.operate.schedule.conventional import Recent, TrafficHour
from engine.operate.schedule.sampling import (
    SHARE_OF_ALLOWANCE,
    USERS_FOR_SERVICE,
    USERS_FOR_STRESS,
    draws_for,
    fails_at_most,
    margin,
)
from engine.operate.schedule.search import Closings, Effort, main_heirs
from engine.operate.schedule.slot_draws import DrawnSlot, drawn_slots
from engine.operate.schedule.slot_plans import good_plan
from engine.optimise.analysis.airtime import extra_at_ends_w
from engine.optimise.power import POWER_PARTS

_RRHS_FOR_ONE_USER = 4
_DRAWS_FOR_SERVICE = (30, 2400)
_USERS_TO_REPORT = 1600
_USERS_FOR_POWER, _DRAWS_FOR_POWER, _MOST_ROUNDS = 120, (8, 30), 4
# Streams of slots. Each hour's figures have their own, so that the hours' errors average out.
_CHOOSING_STREAM = WEEK_HOURS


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
    """It keeps the conventional network's guards but for the load, or its own with all awake."""

    def __init__(
        self, operation: Operation, hour: int, guards: Guards, recent: Recent, seed: int
    ) -> None:
        super().__init__(operation, hour, guards, recent)
        self._seed = seed
        self._live, radios, cells = operation.live, self.network.radios, self.network.cells
        self._power_w: dict[bytes, float] = {}
        self._serves: dict[bytes, bool] = {}
        self._factor = radios.amplifier_factor * cells.downlink_share
        self._airtime_w = (radios.active_w - radios.idle_w) * cells.downlink_share

    @property
    def effort(self) -> Effort:
        return Effort(2, super().effort.exchanges // 3, 1)

    @cached_property
    def limits(self) -> Limits:
        own = self._experience(self._slots(np.ones(len(self._factor), np.bool_)))
        _, least_served_mbps, most_users = self.operation.limits(self.hour, self.guards)
        least_served_mbps[:-1] = np.minimum(least_served_mbps[:-1], SITE_SHARE * own.served_mbps)
        no_ceiling = np.full(len(self._factor), np.inf)
        return Limits(no_ceiling, least_served_mbps, np.maximum(most_users, own.users * 1.001))

    def serves(self, awake: Bools) -> bool:
        if (key := awake.tobytes()) not in self._serves:
            allowed = 1.0 if awake.all() else SHARE_OF_ALLOWANCE
            self._serves[key] = self.may_serve(awake) and _serves(
                self._slots(awake), self._seed, self.asked_share, USERS_FOR_SERVICE, allowed
            )
        return self._serves[key]

    def may_serve(self, awake: Bools) -> bool:
        return not self._excess(self._slots(awake)).any()

    def blamed(self, awake: Bools, suspects: Bools, least: int) -> list[int]:
        slots = self._slots(awake)
        lost_mbps = slots.state.model.by_home(slots.state.traffic_mbps * ~slots.reachable)
        return self.culprits(slots.state, self._excess(slots), lost_mbps, suspects, least)

    def added_w(self, awake: Bools, other: Bools, threshold_w: float = 0.0) -> float:
        return self._modelled_w(other) - self._modelled_w(awake)

    def closings(self, awake: Bools, closable: Bools) -> Closings:
        now, count = self._slots(awake), len(awake)
        state, (rrhs, gains) = now.state, self._strongest(awake, _RRHS_FOR_ONE_USER + 1)
        fixed, (server, heir) = state.model.fixed, rrhs[:2]
        own_w, heir_w = gains[:2] * fixed.cap_w[rrhs[:2]]
        # Each place's SINR if its own RRH closed, and no load changed.
        unwanted_w = fixed.antennas[0] * own_w / np.maximum(state.sinr, 1e-30)
        unwanted_w += fixed.csi_nmse * (heir_w - own_w) - state.load[heir] * heir_w
        sinr = fixed.antennas[0] * heir_w / np.maximum(unwanted_w, fixed.noise_w[0])
        then = Slots(self._live, replace(state, sinr=sinr))
        change_w = then.mean_users * self._lone_cost_w(then, rrhs[1:], gains[1:])
        change_w -= now.mean_users * self._lone_cost_w(now, rrhs[:-1], gains[:-1])
        added_w = np.bincount(server, change_w, count) - self.network.sleep_saving_w(awake)
        experience, limits, site = self._experience(now), self.limits, self.network.cells.site
        home, lost_mbps = (
            site[state.model.home],
            state.traffic_mbps * (now.reachable & ~then.reachable),
        )
        own_and_whole = np.stack([home, np.full(len(home), len(experience.users))])
        spare_mbps = with_total(experience.served_mbps) - limits.least_served_mbps
        more_users = self._users(then) - self._users(now)
        by_guard = [
            uses(server, own_and_whole, lost_mbps, spare_mbps, count),
            uses(server, home, more_users, limits.most_users - experience.users, count),
        ]
        heirs = main_heirs(server, heir, state.traffic_mbps, count)
        return Closings(added_w, sparse.hstack(by_guard, "csr"), heirs)

    def figures(self, awake: Bools) -> dict[str, Any]:
        """The fields of an `Hour`, from slots that the search has not seen."""
        usual = self.operation.usual.demand(self.hour)
        slots, all_awake = (Slots(self._live, usual.state(each)) for each in (awake, None))
        users, planned = slots.mean_user_count, 0
        fresh, same = (drawn_slots(each, (self._seed, self.hour)) for each in (slots, all_awake))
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
            "traffic_mbps": usual.traffic_mbps.sum(),
            "mean_rate_mbps": self._experience(slots).mean_rate_mbps,
            "always_on_mean_rate_mbps": self._experience(all_awake).mean_rate_mbps,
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
        asked_share = self.guards.serve * demand.state(None, self.today.load, ROUGH).served_share
        slots = Slots(self._live, demand.state(usual.awake, usual.load, ROUGH))
        return _serves(slots, self._seed, asked_share, USERS_FOR_STRESS, 1.0)

    def _powers_w(self, slots: Slots, planned: _Planned) -> Floats:
        """A row for each slot: its `POWER_PARTS`, and its total at α = 0 and at α = 1.

        Each row is scaled to an average slot, by what its users would cost alone. The mean of that
        is known exactly, so it is a control variate, which takes out over half of the variance.
        """
        awake = slots.state.awake
        floor_w = np.zeros(len(POWER_PARTS) + 2)
        floor_w[[list(POWER_PARTS).index("static_power_w"), -2, -1]] = self._floor_w(awake)
        above_w = np.array(planned.above_idle_w)
        lone_w = self._lone_cost_w(slots, *self._strongest(awake, _RRHS_FOR_ONE_USER))
        control_w = np.array([lone_w[places].sum() for places in planned.places])
        per_control = above_w.sum(axis=0) / (control_w.sum() or 1.0)
        return floor_w + above_w + np.outer(slots.mean_users @ lone_w - control_w, per_control)

    def _slots(self, awake: Bools) -> Slots:
        return Slots(self._live, self.state(awake))

    def _users(self, slots: Slots) -> Floats:
        """(P,). Users share no time, so each has the rate of its slot."""
        least_mbps = self._live.link.least_rate_mbps
        return slots.state.traffic_mbps / np.maximum(slots.rate_mbps, least_mbps)

    def _experience(self, slots: Slots) -> Experience:
        traffic_mbps, by_home = slots.state.traffic_mbps, slots.state.model.by_home
        by_place = traffic_mbps, traffic_mbps * slots.reachable, self._users(slots)
        return Experience._make(self.network.by_site(by_home(each)) for each in by_place)

    def _excess(self, slots: Slots) -> Floats:
        return self.excess(slots.state.load, self._experience(slots))

    def _strongest(self, awake: Bools, count: int) -> tuple[Integers, Floats]:
        """Each place's strongest awake RRHs and their gains, (count, P). Past the survey's, 0."""
        fixed = self._live.model.fixed
        left, places = awake[fixed.heard], np.arange(len(fixed.heard))
        rrhs, gains = np.empty((count, len(places)), np.int64), np.empty((count, len(places)))
        for rank in range(count):
            column = left.argmax(axis=1)
            rrhs[rank] = fixed.heard[places, column]
            gains[rank] = fixed.gain[places, column] * left[places, column]
            left[places, column] = False
        return rrhs, gains

    def _floor_w(self, awake: Bools) -> float:
        return float(self.network.power_w(awake, np.zeros(len(awake))).sum())

    def _modelled_w(self, awake: Bools) -> float:
        if (key := awake.tobytes()) not in self._power_w:
            slots = self._slots(awake)
            lone_w = self._lone_cost_w(slots, *self._strongest(awake, _RRHS_FOR_ONE_USER))
            self._power_w[key] = self._floor_w(awake) + float(slots.mean_users @ lone_w)
        return self._power_w[key]

    def _lone_cost_w(self, slots: Slots, rrhs: Integers, gains: Floats) -> Floats:
        """c_j, (P,), from each place's strongest RRHs and their gains, both (k, P)."""
        cluster = self._live.cluster
        link_w = cluster.link.fronthaul_w_per_bps_hz * slots.rate_mbps / cluster.mbps_per_bps_hz
        wanted_w = 10.0 ** (slots.target_db / 10.0) * slots.noise_w
        radiated_w = wanted_w / np.maximum(cluster.antennas * gains.cumsum(axis=0), 1e-300)
        # Where the ranking knows no awake RRH, the place still needs no more than a cap.
        radiated_w = np.minimum(radiated_w, self.network.cells.cap_w[rrhs].cumsum(axis=0))
        on_air_w = (self._airtime_w[rrhs] + link_w).cumsum(axis=0)
        return (on_air_w + self._factor[rrhs[0]] * radiated_w).min(axis=0)


def _serves(
    slots: Slots, seed: int, asked_share: float, users: int, share_of_allowance: float
) -> bool:
    if not slots.fits or slots.reachable_share < asked_share:
        return False
    if not (slots.mean_user_count and slots.reachable_share):
        return True
    count = draws_for(users, slots.mean_user_count, *_DRAWS_FOR_SERVICE)
    may_fail = share_of_allowance * (1.0 - asked_share / slots.reachable_share)
    failures = _failures(slots, drawn_slots(slots, (seed, _CHOOSING_STREAM)))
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
    parts_w["baseband_power_w"] = 0.0
    total_w = sum(parts_w.values())
    return [*parts_w.values(), *(total_w + extra_w for extra_w in extra_at_ends_w(problem, plan))]
