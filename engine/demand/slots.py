"""C-RAN under traffic: who is in a time slot, and the `Problem` of serving them.

A place's target is the lower of its own and its conventional SINR, and its rate is
η B log₂(1 + target). Under the least rate it is not served. Otherwise it is in a slot with
probability traffic / rate, independently, so that its mean rate is its traffic. Where that would
pass 1, the place is split into several users, each with its own fading.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from engine.common import draws
from engine.common.arrays import Complexes, Floats, Integers
from engine.common.errors import InputError
from engine.demand.loads import LoadState, share_by_traffic
from engine.network.attributes import USER_ATTRIBUTES
from engine.network.places import MAX_PLACES
from engine.optimise.problem import MAX_USERS, Problem
from engine.scenario.layout import Layout, User
from engine.scenario.live import LiveNetwork, live_network
from engine.scenario.parameters import Parameters
from engine.scenario.problems import problem_of
from engine.scenario.propagation import fading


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
    def __init__(self, live: LiveNetwork, state: LoadState, noise_w: float | None = None) -> None:
        """state: the conventional network's, with the same traffic and the same RRHs awake.

        noise_w: that of the network that gave the state, if it is not `live.conventional`.
        """
        self.live, self.state = live, state
        self._noise_w = noise_w or live.conventional.noise_w
        with np.errstate(divide="ignore"):
            self.target_db = np.minimum(live.target_db, 10.0 * np.log10(state.sinr))
        self.rate_mbps = live.scenario.mbps_per_bps_hz * np.log2(
            1.0 + 10.0 ** (self.target_db / 10)
        )
        self.reachable = self.rate_mbps >= live.scenario.least_rate_mbps
        self.mean_users = np.zeros(len(self.rate_mbps))
        np.divide(state.traffic_mbps, self.rate_mbps, self.mean_users, where=self.reachable)

    @property
    def reachable_share(self) -> float:
        """Of the traffic: that of the places which are ever in a slot."""
        return share_by_traffic(self.reachable, self.state.traffic_mbps)

    @property
    def mean_user_count(self) -> float:
        return float(self.mean_users.sum())

    @property
    def unreachable_m(self) -> Complexes:
        """Where the places with traffic are that are in no slot."""
        return self.live.places.position_m[~self.reachable & (self.state.traffic_mbps > 0.0)]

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
                "busy_load" if self.live.scenario.traffic_mbps is None else "traffic_mbps",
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
        return Slot(seed, place, self.live.places.numbers[place])

    def problem(self, slot: Slot) -> Problem:
        """Of a slot that has a user, with all N RRHs, whether they are awake or not."""
        live, places = self.live, slot.places
        scenario = live.scenario.model_copy(update={"seed": slot.seed})
        amplitudes = np.sqrt(live.conventional.gain[places], dtype=np.float64)[..., None]
        faded = amplitudes * fading(scenario, live.layout, live.places.part(places), slot.numbers)
        noise_w = self._noise_w + self.state.neighbours_w[places]
        return problem_of(scenario, live.layout, faded, noise_w, self._targets_db(places))

    def layout(self, slot: Slot) -> Layout:
        live, places = self.live, self.live.places.part(slot.places)
        table = live.scenario.level_table
        listed = table.positions if table else live.scenario.user_list
        users = []
        for index, target_db in enumerate(self._targets_db(slot.places).tolist()):
            number, place = int(slot.numbers[index]), int(places.numbers[index])
            name = (listed.entry("names", place) if listed else None) or f"Place {place}"
            if number != place:
                name += f" ({1 + (number - place) // MAX_PLACES})"
            attributes = dict.fromkeys(USER_ATTRIBUTES) | {"sinr_target_db": target_db}
            position_m = complex(places.position_m[index])
            users.append(User(number, name, position_m, target_db, attributes, frozenset()))
        notes = (*live.layout.notes, *live.notes)
        return live.layout._replace(users=tuple(users), notes=notes, is_slot=True)

    def _targets_db(self, places: Integers) -> Floats:
        # Only `draw_with_user` can give a place that hears nothing, whose target has no logarithm.
        return np.maximum(self.target_db[places], -50.0)

    @cached_property
    def _users(self) -> tuple[Integers, Integers, Floats]:
        """Everyone who may be in a slot: their place, their number, and their chance."""
        copies = np.ceil(self.mean_users).astype(np.int64)
        places = np.repeat(np.arange(len(copies)), copies)
        copy = np.arange(len(places)) - np.repeat(np.cumsum(copies) - copies, copies)
        numbers = self.live.places.numbers[places] + MAX_PLACES * copy
        return places, numbers, self.mean_users[places] / copies[places]


def peak_slots(scenario: Parameters) -> Slots:
    """With all RRHs awake."""
    return _peak_slots(live_network(scenario))


def usual_user_count(scenario: Parameters) -> int:
    """How many users a problem of this scenario has, or with traffic has on average."""
    if scenario.has_traffic:
        return max(round(peak_slots(scenario).mean_user_count), 1)
    return scenario.user_count


@lru_cache(maxsize=2)
def _peak_slots(live: LiveNetwork) -> Slots:
    return Slots(live, live.peak)
