"""C-RAN under traffic: who is in a time slot, and the `Problem` of serving them.

A place's target is the lower of its own and its conventional SINR, and its rate is
η B log₂(1 + target). Under the least rate it is not served. Otherwise it is in a slot with
probability traffic / rate, independently, so that its mean rate is its traffic. Where that would
pass 1, the place is split into several users, each with its own fading.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.common import draws
from engine.common.arrays import Complexes, Floats, Integers
from engine.common.errors import InputError
from engine.demand.cluster import Draw
from engine.demand.live import LiveNetwork
from engine.demand.loads import LoadState
from engine.network.places import MAX_PLACES
from engine.optimise.problem import MAX_USERS, Problem


class Slot(NamedTuple):
    """Its K users, of whom there may be none."""

    seed: int
    places: Integers
    """(K,): indices into the places."""
    numbers: Integers
    """(K,). A place's first user has its number, and each further one `MAX_PLACES` more."""

    @classmethod
    def empty(cls) -> "Slot":
        return cls(0, np.zeros(0, np.int64), np.zeros(0, np.int64))


class Slots:
    def __init__(self, live: LiveNetwork, state: LoadState) -> None:
        """state: the conventional network's, with the same traffic and the same RRHs awake."""
        self.live, self.state, self.places = live, state, live.model.survey.places
        with np.errstate(divide="ignore"):
            self.target_db = np.minimum(live.target_db, 10.0 * np.log10(state.sinr))
        self.rate_mbps = live.cluster.mbps_per_bps_hz * np.log2(1.0 + 10.0 ** (self.target_db / 10))
        self.reachable = self.rate_mbps >= live.link.least_rate_mbps
        self.mean_users = np.zeros(len(self.rate_mbps))
        np.divide(state.traffic_mbps, self.rate_mbps, self.mean_users, where=self.reachable)

    @property
    def reachable_share(self) -> float:
        """Of the traffic: that of the places which are ever in a slot. With none, of the places."""
        traffic_mbps = self.state.traffic_mbps
        weights = traffic_mbps if traffic_mbps.any() else None
        return min(float(np.average(self.reachable, weights=weights)), 1.0)

    @cached_property
    def noise_w(self) -> Floats:
        """(P,), with the neighbours' interference."""
        return self.state.model.fixed.noise_w[0] + self.state.interference_w

    @property
    def mean_user_count(self) -> float:
        return float(self.mean_users.sum())

    @property
    def unreachable_m(self) -> Complexes:
        """Where the places with traffic are that are in no slot."""
        return self.places.position_m[~self.reachable & (self.state.traffic_mbps > 0.0)]

    @property
    def fits(self) -> bool:
        """Whether all but one slot in a million or so has no more users than a problem may."""
        return self.mean_user_count + 5.0 * np.sqrt(self.mean_user_count) <= MAX_USERS

    def check_size(self) -> None:
        if not self.fits:
            raise InputError(
                f"This traffic puts about {self.mean_user_count:,.0f} users in a time slot, and "
                f"more in some; allowed: up to {MAX_USERS:,} in each. Lower the traffic, raise "
                "sinr_target_db, or take fewer RRHs. The conventional network has no such limit.",
                "traffic_mbps" if np.isnan(self.live.stated_load).all() else "busy_load",
            )

    def draw(self, seed: int) -> Slot:
        self.check_size()
        places, numbers, chance = self._users
        present = draws.uniform(seed, draws.Purpose.PRESENCE, 0, numbers) < chance
        return Slot(seed, places[present][:MAX_USERS], numbers[present][:MAX_USERS])

    def draw_many(self, generator: np.random.Generator, count: int) -> tuple[Integers, ...]:
        """For each user of so many slots: the index of its slot, its place and its number.

        The same generator puts mostly the same users in each slot, whichever RRHs are awake.
        """
        places, numbers, chance = self._users
        drawn = generator.random((count, len(chance)), np.float32)
        slots, users = np.divmod(np.flatnonzero(drawn < chance.astype(np.float32)), len(chance))
        return slots, places[users], numbers[users]

    def draw_with_user(self, seed: int) -> Slot:
        """A slot that would be empty gets one user, drawn by traffic if there is any."""
        if (slot := self.draw(seed)).places.size:
            return slot
        weights = next(
            w for w in (self.mean_users, self.reachable, self.rate_mbps + 1.0) if w.any()
        )
        totals = np.cumsum(weights)
        place = np.searchsorted(
            totals, draws.uniform(seed, draws.Purpose.PRESENCE, 1, 0) * totals[-1]
        )
        return Slot(seed, place, self.places.numbers[place])

    def problem(self, slot: Slot) -> Problem:
        """Of a slot that has a user, with all N RRHs, whether they are awake or not."""
        places, gain = slot.places, self.live.model.survey.gain
        assert gain is not None
        amplitude, noise_w = np.sqrt(gain[places], dtype=np.float64), self.noise_w[places]
        users = self.places.part(places), slot.numbers
        return self.live.cluster.problem(
            Draw(slot.seed, *users, amplitude, noise_w, self.targets_db(places))
        )

    def targets_db(self, places: Integers) -> Floats:
        # Only `draw_with_user` can give a place that hears nothing, whose target has no logarithm.
        return np.maximum(self.target_db[places], -50.0)

    @cached_property
    def _users(self) -> tuple[Integers, Integers, Floats]:
        """Everyone who may be in a slot: their place, their number, and their chance."""
        copies = np.ceil(self.mean_users).astype(np.int64)
        places = np.repeat(np.arange(len(copies)), copies)
        # A place that is also given to an outshone cell has several rows, with one number.
        numbers = self.places.numbers[places]
        order = np.argsort(numbers, kind="stable")
        numbers[order] += MAX_PLACES * (
            np.arange(len(order)) - np.searchsorted(numbers[order], numbers[order])
        )
        return places, numbers, self.mean_users[places] / copies[places]
