"""A case's work, as named parts whose results are plain data. Any process may do any of them.

hubs                  the hubs for each count, and the clusters
sets:…, timetable:…   today's guarded sleep, as in a schedule
baseband:ANSWER:DAY   each site's computing in each hour under that sleep
slots:ROUND:HOUR      a sample of the hour's clusters, with joint beams
capacity:STEP         today's at step 0, and then C-RAN's from there up
"""

from collections import defaultdict
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from engine.common.arrays import Floats, Integers
from engine.common.errors import InputError
from engine.common.units import HOURS
from engine.network import baseband
from engine.network.fronthaul import fronthaul_gbps
from engine.operate.air_search import prepare_air_search
from engine.operate.centralise import capacity, clusters, cooperation
from engine.operate.centralise.case import KWH_PER_DAY_PER_W, Capacity, Case, Cooperation, Energy
from engine.operate.centralise.cooperation import JOINT, OWN_CELL, POORER, Change
from engine.operate.centralise.money import Build
from engine.operate.centralise.request import CaseRequest, Design
from engine.operate.centralise.served import Served
from engine.operate.centralise.town import Town, pooled_gops
from engine.operate.guards import Experience
from engine.operate.operation import ROUGH
from engine.operate.parts import Results
from engine.operate.schedule.limits import check_can_schedule
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.operate.schedule.wording import guesses
from engine.operate.schedule.work import TIMETABLES, DayWork
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.measured import has_site_meter
from engine.scenario.traffic.whole import planned_network

TODAY, SHUTDOWN = "today", "carrier_shutdown"
# Rounds of so many clusters are sampled until the total's interval is within this share.
_PICKS_PER_ROUND, _MOST_ROUNDS, _MOST_MARGIN = 400, 5, 0.01
_GUESSED_PLACES = "Levels give no masts, so each cell is placed where it is heard best."


def check_can_centralise(scenario: Scenario, request: CaseRequest) -> None:
    if not request.day.only:
        raise InputError("A case starts from the conventional network's sleep alone.", "only")
    check_can_schedule(scenario, request.day)
    Town(planned_network(scenario, request.day.whole), request, scenario.link.split)


def early_parts(request: CaseRequest) -> list[str]:
    """Those that `today` and `pooled` need."""
    return ["hubs", *TIMETABLES, *_days(request, TODAY), *_days(request, SHUTDOWN)]


class CaseWork:
    def __init__(self, scenario: Scenario, request: CaseRequest) -> None:
        self.scenario, self.request, self._split = scenario, request, scenario.link.split
        self._day, self._network = (
            DayWork(scenario, request.day),
            planned_network(scenario, request.day.whole),
        )
        self._town = Town(self._network, request, scenario.link.split)
        has_layer = request.day.capacity_cells(self._network).any()
        self._answers = [TODAY, SHUTDOWN] if has_layer else [TODAY]
        self._has_site_meter = has_site_meter(scenario, self._network)
        self._early = early_parts(request)
        self._schedule: Schedule | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return CaseWork, (self.scenario, self.request)

    def prepare(self) -> None:
        """Make what the parts share, so that forked workers inherit it."""
        prepare_air_search()
        self._day.prepare()

    def pending(self, done: Results) -> list[str]:
        names = [name for name in self._day.pending(done) if _is_of_sleep(name)] + ["hubs"]
        if done.keys() >= set(TIMETABLES):
            names += self._early
        # Each step of the capacity waits for the last, so they start early.
        names += self._capacity_parts(done) if "hubs" in done else ["capacity:0"]
        if done.keys() >= set(self._early):
            names += self._slot_parts(done)
        return [name for name in dict.fromkeys(names) if name not in done]

    def steps(self, done: Results) -> int:
        hours = self.request.day.hour_count
        expected = len(self._early) + len(self._answers) * hours // HOURS + hours + 3
        return max(expected, len(done) + len(self.pending(done)))

    def run(self, name: str, done: Results) -> Any:
        kind, *arguments = name.split(":")
        result: Any
        if kind == "hubs":
            result = self._hubs()
        elif kind == "baseband":
            timetable, day = self._timetable(arguments[0], done), int(arguments[1])
            result = self._baseband(timetable, day) if arguments[0] in self._answers else {}
        elif kind == "slots":
            result = self._slots(int(arguments[0]), int(arguments[1]), done)
        elif kind == "capacity":
            result = self._capacity(int(arguments[0]), done)
        else:
            return self._day.run(name, done)
        return to_jsonable_python(result, fallback=lambda array: array.tolist())

    def early(self, done: Results) -> Case | None:
        """Without `cooperating`, as soon as there is one."""
        return Case(**self._fields(done)) if done.keys() >= set(self._early) else None

    def case(self, done: Results) -> Case:
        """Of work that has no part pending."""
        return Case(**self._fields(done), **self._cooperating(done), capacity=_capacity_of(done))

    def _hubs(self) -> dict[str, Any]:
        chosen, least, others = self._town.choices()
        network, cells = self._network, self._network.cells
        between, whole_mbps = clusters.interference_mbps(peak := self._day.operation.live.peak)
        gbps = fronthaul_gbps(cells, self._split)
        hub = chosen.hub_of_site[cells.site]
        alike = hub, network.carrier, cells.antennas, cells.bandwidth_mhz, cells.downlink_share
        cluster = clusters.clusters_of(between, np.column_stack(alike), self.request.cluster_cells)
        pairs = between.tocoo()
        inside_mbps = pairs.data * (cluster[pairs.row] == cluster[pairs.col])
        kept_mbps = np.bincount(cluster[pairs.row], inside_mbps, cluster.max() + 1)
        return {
            "hub_of_site": [each.hub_of_site for each in (chosen, *others)],
            "fields": {
                "fronthaul_gbps": peak.cell_traffic_mbps / 1e3 if self._split == "data" else gbps,
                "least_hub_count": least,
                "fibre_gap": chosen.gap,
                "cell_cluster": cluster,
                "kept_share": kept_mbps.sum() / (whole_mbps.sum() or 1.0),
                "cluster_kept_shares": kept_mbps / np.bincount(cluster, whole_mbps).clip(1e-30),
            },
        }

    def _baseband(self, timetable: Timetable, day: int) -> dict[str, list[Any]]:
        network, found = self._network, defaultdict[str, list[Any]](list)
        cell_gops, radio_w = (
            baseband.cell_gops(network.cells, self._split),
            np.zeros(len(network.cells)),
        )
        for hour in range(HOURS * day, HOURS * (day + 1)):
            served = self._served(timetable, hour)
            state, gops = served.state, served.load * served.gops(served.cell, served.bps_per_hz)
            found["awake_gops"].append(network.by_site(cell_gops * state.awake).round(4))
            found["traffic_gops"].append(network.by_site(served.by_cell(gops)).round(4))
            sent_bps_per_hz = served.load @ served.bps_per_hz
            found["links_w"].append(served.live.link.fronthaul_w_per_bps_hz * sent_bps_per_hz)
            found["slotted_w"].append(served.slotted_w.sum())
            radio_w += self._day.operation.power_w(hour, state.awake, state.load) / HOURS
        return {**found, "radio_w": [radio_w]}

    def _slots(self, number: int, hour: int, done: Results) -> dict[str, Any]:
        served = self._served(self._timetable(TODAY, done), hour)
        floor_mbps = self.request.day.keep_rate * self._day.operation.lowest_rate_mbps
        rate_mbps = cooperation.slot_rates_mbps(served, floor_mbps)
        slotted_w, seed = self._hourly(done, "slotted_w"), (self.scenario.seed, number, hour)
        picks = max(round(_PICKS_PER_ROUND * slotted_w[hour] / slotted_w.sum()), 1)
        experiences = Experience.of(served.state), cooperation.experience_at(served, rate_mbps)
        return {
            "samples": cooperation.sample(served, rate_mbps, _clusters(done), picks, seed),
            "experiences": np.sum(experiences, axis=2),
        }

    def _capacity(self, step: int, done: Results) -> tuple[float, ...]:
        operation = self._day.operation
        busy = operation.busiest.demand(int(operation.traffic_mbps.argmax()))
        growth = capacity.Growth(operation.live, busy)
        if not step:
            return growth.conventional(self.request.day.serve)
        multiple = done["capacity:0"][0] * capacity.STEP ** (step - 1)
        return multiple, *growth.carried_shares(multiple, _clusters(done), self.scenario.seed)

    def _capacity_parts(self, done: Results) -> list[str]:
        """The next, while C-RAN has carried enough at every step."""
        steps = _capacity_steps(done)
        is_short = len(steps) > 1 and steps[-1][2] < steps[0][1]
        is_idle = bool(steps) and steps[0][0] * capacity.STEP > capacity.MOST_GROWTH
        is_over = is_short or is_idle or len(steps) > capacity.MOST_STEPS
        return [] if is_over else [f"capacity:{len(steps)}"]

    def _slot_parts(self, done: Results) -> list[str]:
        hours = np.flatnonzero(self._hourly(done, "slotted_w"))
        for number in range(_MOST_ROUNDS):
            names = [f"slots:{number}:{hour}" for hour in hours]
            if not done.keys() >= set(names):
                return names
            change, margin_w = self._change(done, JOINT, number + 1)
            energy = self._energy(done, TODAY, _hub_of_site(done), change)
            if KWH_PER_DAY_PER_W * margin_w <= _MOST_MARGIN * energy.energy_kwh_per_day:
                break
        return []

    def _change(self, done: Results, way: str, rounds: int = _MOST_ROUNDS) -> tuple[Change, float]:
        by_hour = defaultdict[int, list[Any]](list)
        for number in range(rounds):
            for hour in range(self.request.day.hour_count):
                if part := done.get(f"slots:{number}:{hour}"):
                    by_hour[hour] += part["samples"][way]
        return cooperation.estimate(by_hour, self._hourly(done, "slotted_w"))

    def _energy(
        self, done: Results, answer: str, hub_of_site: Integers | None, change: Change | None = None
    ) -> Energy:
        """With no hubs, each site holds its own baseband."""
        radio_w = self._timetable(answer, done).energy_kwh_per_day / KWH_PER_DAY_PER_W
        links_w, gops = self._hourly(done, "links_w", answer).mean(), self._gops(done, answer)
        radio_w -= self._town.metered_w(gops, self._has_site_meter).sum()
        if change:
            traffic_gops = self._hourly(done, "traffic_gops")
            gops = gops + traffic_gops * change.gops / (traffic_gops.sum(axis=1).mean() or 1.0)
            radio_w, links_w = radio_w + change.radio_w, links_w + change.fronthaul_w
        is_remote, town = np.zeros(gops.shape[1], np.bool_), self._town
        if hub_of_site is not None:
            is_remote, gops = town.fibre(hub_of_site).is_remote, pooled_gops(gops, hub_of_site)
        fronthaul_w = links_w + town.ports_w(is_remote).sum()
        baseband_w = town.baseband_w(gops).sum() + town.staying_w(is_remote)
        return Energy.of(radio_w, fronthaul_w, baseband_w)

    def _build(self, done: Results, hub_of_site: Integers) -> Build:
        fibre, gops = self._town.fibre(hub_of_site), self._gops(done)
        own, pooled = (
            baseband.servers(each).max(axis=0).sum()
            for each in (gops, pooled_gops(gops, hub_of_site))
        )
        before, after = (self._energy(done, TODAY, hubs) for hubs in (None, hub_of_site))
        return Build(
            hub_count=len(set(hub_of_site)),
            remote_sites=fibre.is_remote.sum(),
            trench_km=fibre.trench_km.sum(),
            leased_km=fibre.route_km @ (self._town.has_fibre & fibre.is_remote),
            spared_units=len(hub_of_site) * (own - pooled) / (own or 1.0),
            saving_kwh_per_day=before.energy_kwh_per_day - after.energy_kwh_per_day,
        )

    def _fields(self, done: Results) -> dict[str, Any]:
        network, town, day = self._network, self._town, self.request.day
        hub_of_site, gops = _hub_of_site(done), self._gops(done)
        candidates, hub_row = np.unique(hub_of_site, return_inverse=True)
        fibre = town.fibre(hub_of_site)
        hubs = [
            {
                "name": town.names[candidate],
                "x_m": town.places_m[candidate].real,
                "y_m": town.places_m[candidate].imag,
                "sites": network.sites.name[hub_of_site == candidate].tolist(),
                "peak_gops": own.max(),
                "baseband_kwh_per_day": KWH_PER_DAY_PER_W * town.baseband_w(own),
            }
            for candidate, own in zip(candidates, pooled_gops(gops, hub_of_site).T, strict=True)
        ]
        sites = [
            {
                "name": name,
                "hub": hub_row[row],
                "route_km": fibre.route_km[row],
                "has_fibre": town.has_fibre[row],
                "trench_km": fibre.trench_km[row],
                "trench_end_m": (fibre.trench_end_m[row].real, fibre.trench_end_m[row].imag),
                "baseband_kwh_per_day": KWH_PER_DAY_PER_W * town.baseband_w(gops[:, row]),
            }
            for row, name in enumerate(network.sites.name)
        ]
        radio_w, asleep = self._hourly(done, "radio_w"), ~self._timetable(TODAY, done).awake
        radio_w -= town.metered_w(gops, self._has_site_meter)
        warnings = (*day.account.warnings, *getattr(self.request.candidates, "warnings", ()))
        warnings += (_GUESSED_PLACES,) if self.scenario.propagation.measured else ()
        assert self._schedule is not None
        return done["hubs"]["fields"] | {
            "split": self._split,
            "design": self.request.model_dump(include=set(Design.parameters())),
            "guesses": guesses(self.scenario, self._schedule)[0],
            "cells": network.cells.id.tolist(),
            "cell_radio_kwh_per_day": (KWH_PER_DAY_PER_W * radio_w.mean(axis=0)).tolist(),
            "cell_hours_asleep": (HOURS * asleep.mean(axis=0)).tolist(),
            "hubs": hubs,
            "sites": sites,
            SHUTDOWN: None,
            **{answer: self._energy(done, answer, None) for answer in self._answers},
            "pooled": self._energy(done, TODAY, hub_of_site),
            "builds": [self._build(done, np.array(each)) for each in done["hubs"]["hub_of_site"]],
            "stated_costs": self.request.costs,
            "tariff_per_kwh": self.scenario.tariff.per_kwh,
            "account": day.account.model_copy(update={"warnings": warnings}),
            **{name: getattr(day, name) for name in ("whole", "currency", "profile")},
        }

    def _cooperating(self, done: Results) -> dict[str, Any]:
        joint, margin_w = self._change(done, JOINT)
        energy, own_cell, poorer = (
            self._energy(done, TODAY, _hub_of_site(done), self._change(done, way)[0])
            for way in (JOINT, OWN_CELL, POORER)
        )
        parts = [done[name] for name in sorted(done) if name.startswith("slots:")]
        today, then = sum((np.array(part["experiences"]) for part in parts), np.zeros((2, 3)))
        picks = sum(len(part["samples"][JOINT]) for part in parts)
        figures = Cooperation(
            margin_kwh_per_day=KWH_PER_DAY_PER_W * margin_w,
            own_cell_kwh_per_day=own_cell.energy_kwh_per_day,
            over_alpha_kwh_per_day=[
                energy.energy_kwh_per_day + KWH_PER_DAY_PER_W * extra_w
                for extra_w in (joint.at_alpha_0_w, joint.at_alpha_1_w)
            ],
            poorer_csi_nmse=cooperation.poorer_nmse(self.scenario.link.csi_nmse),
            poorer_csi_kwh_per_day=poorer.energy_kwh_per_day,
            turned_away_share=joint.turned_away_w / (joint.today_w or 1.0),
            slots=cooperation.SLOTS_PER_PICK * picks,
            mean_rate_mbps=Experience._make(then).mean_rate_mbps,
            today_mean_rate_mbps=Experience._make(today).mean_rate_mbps,
        )
        return {"cooperating": energy, "cooperation": figures}

    def _timetable(self, answer: str, done: Results) -> Timetable:
        self._schedule = schedule = self._schedule or self._day.early(done)
        assert schedule and schedule.conventional and schedule.carrier_shutdown
        return schedule.conventional if answer == TODAY else schedule.carrier_shutdown

    def _served(self, timetable: Timetable, hour: int) -> Served:
        operation, awake = self._day.operation, np.array(timetable.hours[hour].active_rrhs)
        state = operation.usual.demand(hour).state(
            awake, operation.usual.all_awake(hour).load, ROUGH
        )
        return Served(operation.live, state)

    def _hourly(self, done: Results, figure: str, answer: str = TODAY) -> Floats:
        return np.concatenate([done[name][figure] for name in _days(self.request, answer)])

    def _gops(self, done: Results, answer: str = TODAY) -> Floats:
        """(H, M)."""
        return self._hourly(done, "awake_gops", answer) + self._hourly(done, "traffic_gops", answer)


def _days(request: CaseRequest, answer: str) -> list[str]:
    return [f"baseband:{answer}:{day}" for day in range(request.day.hour_count // HOURS)]


def _is_of_sleep(part: str) -> bool:
    """A schedule's rules and easings are not needed."""
    return part in TIMETABLES or part.startswith(("sets:conventional:", f"sets:{SHUTDOWN}:"))


def _hub_of_site(done: Results) -> Integers:
    return np.array(done["hubs"]["hub_of_site"][0])


def _clusters(done: Results) -> Integers:
    return np.array(done["hubs"]["fields"]["cell_cluster"])


def _capacity_steps(done: Results) -> list[list[float]]:
    names = (f"capacity:{step}" for step in range(capacity.MOST_STEPS + 1))
    return [done[name] for name in names if name in done]


def _capacity_of(done: Results) -> Capacity | None:
    """None for a network that is nearly idle."""
    (today, asked), *steps = _capacity_steps(done)
    if not steps:
        return None
    growths, _, shares = np.array(steps).T
    cooperating = capacity.crossing(growths, shares, asked)
    return Capacity(today=today, cooperating=cooperating, carried_shares=steps, asked_share=asked)
