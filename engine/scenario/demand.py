"""Who is in a draw of a scenario: a count of users, as in the paper, or a time slot of traffic."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from engine.common.arrays import Complexes, Floats
from engine.common.notes import WarningNote
from engine.common.phrases import counted, listed
from engine.demand.cluster import Draw
from engine.demand.counters import Counters
from engine.demand.live import LiveNetwork
from engine.demand.service import OF_TRAFFIC, OF_USERS, Asked, Measure
from engine.demand.slots import Slot, Slots
from engine.network.attributes import USER_ATTRIBUTES
from engine.network.places import MAX_PLACES
from engine.optimise.problem import Problem
from engine.propagation.fading import fading
from engine.scenario.layout import Layout, User, lay_out, lay_out_rrhs, rate_mbps
from engine.scenario.parameters import Parameters
from engine.scenario.parts import cluster_of, receivers_of
from engine.scenario.placing import neighbours
from engine.scenario.traffic.live import check_states_traffic, live_network


class Demand(Protocol):
    measure: Measure
    networks: tuple[str, ...]
    """Those that can serve it: "conventional" and "cran"."""
    usual_guards: Mapping[str, float]
    """Those of a schedule that differ from their defaults."""
    target_db: float
    """Of a user who has none of their own."""
    users_are_editable: bool

    def __str__(self) -> str:
        """Such as "8 users" or "a busy load of 0.3"."""

    def layout(self) -> Layout:
        """With the users of `problem`."""

    def problem(self) -> Problem:
        """Of the scenario's own draw, which always has a user."""

    def drawn_problem(self) -> Problem | None:
        """As chance has it: None if nobody is in the draw."""

    def asked(self, layout: Layout) -> Asked: ...

    def gives_least_rate(self, target_db: float) -> bool:
        """Whether a user who gets this SINR counts as served."""

    def check_conventional(self, field: str = "busy_load") -> None:
        """Refuses a demand that the conventional network has no model for."""

    @property
    def live(self) -> LiveNetwork | None:
        """The cluster as the conventional network, under this demand."""

    @property
    def slots(self) -> Slots | None: ...

    @property
    def counters(self) -> Counters | None:
        """Those that say how it changes with time."""

    def weights(self, problem: Problem) -> Floats:
        """(K,): how much each user counts in a share that is served."""

    @property
    def usual_user_count(self) -> int: ...

    @property
    def mbps_per_bps_hz(self) -> float:
        """With any capacity that was fitted to counters."""

    @property
    def reachable_share(self) -> float:
        """Of the demand, the part that is ever in a draw."""

    @property
    def unreachable_m(self) -> Complexes:
        """Where the rest is."""


class Users:
    measure, users_are_editable = OF_USERS, True
    networks: tuple[str, ...] = ("cran",)
    # They are drawn at random, so a few of them cannot be served by any set of RRHs.
    usual_guards: Mapping[str, float] = {"serve": 0.98}
    live = slots = counters = None
    reachable_share, unreachable_m = 1.0, np.zeros(0, np.complex128)

    def __init__(self, scenario: Parameters) -> None:
        self._scenario, self.usual_user_count = scenario, scenario.user_count
        self.mbps_per_bps_hz = scenario.mbps_per_bps_hz
        self.target_db = scenario.sinr_target_db

    def __str__(self) -> str:
        return counted(self.usual_user_count, "user")

    def layout(self) -> Layout:
        scenario = self._scenario
        return neighbours.with_neighbours(scenario, self._placed(), neighbours.SITES_FOR_USERS)

    def _placed(self) -> Layout:
        scenario = self._scenario
        among_neighbours = scenario.neighbour_load and scenario.site_list
        return lay_out(
            scenario, neighbours.own_user_numbers(scenario) if among_neighbours else None
        )

    def problem(self) -> Problem:
        scenario, layout = self._scenario, self._placed()
        cluster, places = cluster_of(scenario, layout), receivers_of(scenario, layout.users)
        noise_w: Floats | float = cluster.noise_w
        if scenario.neighbour_load:
            noise_w = noise_w + neighbours.interference_w(scenario, places)
        target_db = np.array([user.sinr_target_db for user in layout.users])
        if (data := scenario.channel_data) is None:
            amplitude = 10.0 ** (cluster.gains.drawn_db(places) / 20.0)
            draw = Draw(scenario.seed, places, places.numbers, amplitude, noise_w, target_db)
            return cluster.problem(draw)
        thermal_w = cluster.link.thermal_w(scenario.bandwidth_mhz)
        scale = math.sqrt(thermal_w) if data.noise_normalized else 1.0
        rows, columns = places.numbers[:, None] - 1, cluster.network.cells.number - 1
        chosen = data.channels[rows, columns, : cluster.antennas]
        chosen = scale * 10.0 ** (scenario.gain_offset_db / 20.0) * chosen
        if data.large_scale:
            model, network = cluster.propagation, cluster.network
            chosen = chosen * fading(model, network, scenario.seed, places, places.numbers)
        return cluster.problem_on(chosen, noise_w, target_db)

    drawn_problem = problem

    def asked(self, layout: Layout) -> Asked:
        rates = (
            rate_mbps(it.sinr_target_db, self._scenario.mbps_per_bps_hz) for it in layout.users
        )
        return Asked(tuple(sorted(rates, reverse=True)), layout.radius_m)

    def gives_least_rate(self, target_db: float) -> bool:
        return True

    def check_conventional(self, field: str = "busy_load") -> None:
        check_states_traffic(self._scenario, field)

    def weights(self, problem: Problem) -> Floats:
        return np.ones(problem.user_count)


class Traffic:
    """At the peak, with all RRHs awake."""

    measure, users_are_editable = OF_TRAFFIC, False
    networks: tuple[str, ...] = ("conventional", "cran")
    usual_guards: Mapping[str, float] = {}

    def __init__(self, scenario: Parameters) -> None:
        self._scenario, self.counters = scenario, scenario.counters
        self.target_db = scenario.sinr_target_db

    def __str__(self) -> str:
        if (load := self._scenario.busy_load) is not None:
            return f"a busy load of {load:g}"
        if (mbps := self._scenario.traffic_mbps) is not None:
            return f"{mbps:g} Mbit/s per RRH"
        return "each RRH's own traffic"

    @property
    def live(self) -> LiveNetwork:
        return live_network(self._scenario)

    @cached_property
    def slots(self) -> Slots:
        return _peak_slots(self.live)

    def layout(self) -> Layout:
        layout = lay_out_rrhs(self._scenario)
        notes, slot = [*layout.notes, *self._notes()], Slot.empty()
        if self.slots.fits:
            slot = self.slots.draw_with_user(self._scenario.seed)
        else:
            # The conventional network still has a result, so only `problem` refuses.
            too_many = "A time slot would hold more users than C-RAN can be planned for."
            notes.append(WarningNote(too_many))
        layout = layout._replace(users=self._users(slot), notes=tuple(notes), is_slot=True)
        return neighbours.with_neighbours(self._scenario, layout, neighbours.SITES_FOR_PLACES)

    def problem(self) -> Problem:
        return self.slots.problem(self.slots.draw_with_user(self._scenario.seed))

    def drawn_problem(self) -> Problem | None:
        slot = self.slots.draw(self._scenario.seed)
        return self.slots.problem(slot) if slot.places.size else None

    def asked(self, layout: Layout) -> Asked:
        peak_mbps = float(self.live.peak_mbps.sum())
        return Asked(traffic_mbps=peak_mbps, least_rate_mbps=self._scenario.least_rate_mbps)

    def gives_least_rate(self, target_db: float) -> bool:
        cluster = self.live.cluster
        return rate_mbps(target_db, cluster.mbps_per_bps_hz) >= cluster.link.least_rate_mbps

    def check_conventional(self, field: str = "busy_load") -> None:
        return

    def weights(self, problem: Problem) -> Floats:
        return problem.rate_bps_hz

    @property
    def usual_user_count(self) -> int:
        return max(round(self.slots.mean_user_count), 1)

    @property
    def mbps_per_bps_hz(self) -> float:
        return self.slots.live.cluster.mbps_per_bps_hz

    @property
    def reachable_share(self) -> float:
        return self.slots.reachable_share

    @property
    def unreachable_m(self) -> Complexes:
        return self.slots.unreachable_m

    def _users(self, slot: Slot) -> tuple[User, ...]:
        table, places, users = self._scenario.level_table, self.slots.places.part(slot.places), []
        named = table.positions if table else self._scenario.user_list
        for index, target_db in enumerate(self.slots.targets_db(slot.places).tolist()):
            number, place = int(slot.numbers[index]), int(places.numbers[index])
            name = (named.entry("names", place) if named else None) or f"Place {place}"
            if number != place:
                name += f" ({1 + (number - place) // MAX_PLACES})"
            attributes = dict.fromkeys(USER_ATTRIBUTES) | {"sinr_target_db": target_db}
            position_m = complex(places.position_m[index])
            users.append(User(number, name, position_m, target_db, attributes, frozenset()))
        return tuple(users)

    def _notes(self) -> list[str]:
        scenario, live = self._scenario, self.slots.live
        kind = "listed" if scenario.user_list or scenario.level_table else "drawn"
        notes = [
            f"Spread {live.peak_mbps.sum():,.0f} Mbit/s over "
            f"{counted(len(live.target_db), f'{kind} place')}, with each RRH's traffic where that "
            "RRH is strongest."
        ]
        is_silent = np.isnan(live.stated_mbps) & np.isnan(live.stated_load)
        if silent := live.counted.network.cells.name[is_silent].tolist():
            notes.append(f"No traffic is given for {listed(silent)}, so it is taken as zero.")
        if basis := scenario.traffic_basis:
            values = [f"{name} = {value}" for name, value in basis.settings]
            before = f"with {listed(values)}" if values else "before the RRHs were changed"
            notes.append(f"The traffic is as it was counted {before}.")
        if scenario.users:
            notes.append("Users come from the traffic, so the edits to single users are ignored.")
        return notes


@lru_cache(maxsize=2)
def _peak_slots(live: LiveNetwork) -> Slots:
    return Slots(live, live.peak)
