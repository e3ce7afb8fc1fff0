"""Who is in a draw of a scenario: a count of users, as in the paper, or a time slot of traffic."""

import math
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from engine.common.arrays import Complexes, Floats
from engine.common.notes import WarningNote
from engine.common.phrases import counted, listed
from engine.demand.cluster import Draw
from engine.demand.live import LiveNetwork
from engine.demand.slots import Slot, Slots
from engine.network.attributes import USER_ATTRIBUTES
from engine.network.places import MAX_PLACES
from engine.optimise.problem import Problem
from engine.propagation.fading import fading
from engine.scenario import neighbours
from engine.scenario.layout import Layout, User, lay_out, lay_out_rrhs
from engine.scenario.live import live_network
from engine.scenario.parameters import Parameters
from engine.scenario.parts import cluster_of, receivers_of


class Demand(Protocol):
    def layout(self) -> Layout:
        """With the users of `problem`."""

    def problem(self) -> Problem:
        """Of the scenario's own draw, which always has a user."""

    def drawn_problem(self) -> Problem | None:
        """As chance has it: None if nobody is in the draw."""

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
    reachable_share, unreachable_m = 1.0, np.zeros(0, np.complex128)

    def __init__(self, scenario: Parameters) -> None:
        self._scenario, self.usual_user_count = scenario, scenario.user_count
        self.mbps_per_bps_hz = scenario.mbps_per_bps_hz

    def layout(self) -> Layout:
        scenario = self._scenario
        among_neighbours = scenario.neighbour_load and scenario.site_list
        return lay_out(
            scenario, neighbours.own_user_numbers(scenario) if among_neighbours else None
        )

    def problem(self) -> Problem:
        scenario, layout = self._scenario, self.layout()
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

    def weights(self, problem: Problem) -> Floats:
        return np.ones(problem.user_count)


class Traffic:
    """At the peak, with all RRHs awake."""

    def __init__(self, scenario: Parameters) -> None:
        self._scenario = scenario

    @cached_property
    def slots(self) -> Slots:
        return _peak_slots(live_network(self._scenario))

    def layout(self) -> Layout:
        layout = lay_out_rrhs(self._scenario)
        notes, slot = [*layout.notes, *self._notes()], Slot.empty()
        if self.slots.fits:
            slot = self.slots.draw_with_user(self._scenario.seed)
        else:
            # The conventional network still has a result, so only `problem` refuses.
            too_many = "A time slot would hold more users than C-RAN can be planned for."
            notes.append(WarningNote(too_many))
        return layout._replace(users=self._users(slot), notes=tuple(notes), is_slot=True)

    def problem(self) -> Problem:
        return self.slots.problem(self.slots.draw_with_user(self._scenario.seed))

    def drawn_problem(self) -> Problem | None:
        slot = self.slots.draw(self._scenario.seed)
        return self.slots.problem(slot) if slot.places.size else None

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
