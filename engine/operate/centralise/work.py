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

from engine.common.arrays import Integers
from engine.common.errors import InputError
from engine.common.units import HOURS
from engine.network import baseband
from engine.network.fronthaul import fronthaul_gbps
from engine.operate.air_search import prepare_air_search
from engine.operate.centralise import capacity, clusters, cooperation
from engine.operate.centralise.case import KWH_PER_DAY_PER_W, Case
from engine.operate.centralise.cooperation import JOINT
from engine.operate.centralise.request import CaseRequest
from engine.operate.centralise.served import Served
from engine.operate.centralise.totals import (
    MOST_ROUNDS,
    SHUTDOWN,
    TODAY,
    Totals,
    capacity_steps,
    day_parts,
    timetable_of,
)
from engine.operate.centralise.town import Town
from engine.operate.guards import Experience
from engine.operate.operation import ROUGH
from engine.operate.parts import Results
from engine.operate.schedule.limits import check_can_schedule
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.operate.schedule.work import TIMETABLES, DayWork
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.measured import has_site_meter
from engine.scenario.traffic.whole import planned_network

# Rounds of so many clusters are sampled until the total's interval is within this share.
_PICKS_PER_ROUND, _MOST_MARGIN = 400, 0.01


def check_can_centralise(scenario: Scenario, request: CaseRequest) -> None:
    if not request.day.only:
        raise InputError("A case starts from the conventional network's sleep alone.", "only")
    if scenario.propagation.measured:
        raise InputError(
            "Levels do not say which cells share a site or where it stands, and a case's baseband "
            "and fibre rest on both. Give the site list, and calibrate it on these levels."
        )
    check_can_schedule(scenario, request.day)
    Town(planned_network(scenario, request.day.whole), request, scenario.link.split)


def early_parts(request: CaseRequest) -> list[str]:
    """Those that `today` and `pooled` need."""
    return ["hubs", *TIMETABLES, *day_parts(request, TODAY), *day_parts(request, SHUTDOWN)]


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
            timetable, day = timetable_of(self._sleep(done), arguments[0]), int(arguments[1])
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
        return self._totals(done).pooled() if done.keys() >= set(self._early) else None

    def case(self, done: Results) -> Case:
        """Of work that has no part pending."""
        return self._totals(done).whole()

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
        served = self._served(timetable_of(self._sleep(done), TODAY), hour)
        floor_mbps = self.request.day.keep_rate * self._day.operation.lowest_rate_mbps
        rate_mbps = cooperation.slot_rates_mbps(served, floor_mbps)
        slotted_w = self._totals(done).hourly("slotted_w")
        seed = self.scenario.seed, number, hour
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
        steps = capacity_steps(done)
        is_short = len(steps) > 1 and steps[-1][2] < steps[0][1]
        is_idle = bool(steps) and steps[0][0] * capacity.STEP > capacity.MOST_GROWTH
        is_over = is_short or is_idle or len(steps) > capacity.MOST_STEPS
        return [] if is_over else [f"capacity:{len(steps)}"]

    def _slot_parts(self, done: Results) -> list[str]:
        totals = self._totals(done)
        hours = np.flatnonzero(totals.hourly("slotted_w"))
        for number in range(MOST_ROUNDS):
            names = [f"slots:{number}:{hour}" for hour in hours]
            if not done.keys() >= set(names):
                return names
            change, margin_w = totals.change(JOINT, number + 1)
            energy = totals.energy(TODAY, totals.hub_of_site, change)
            if KWH_PER_DAY_PER_W * margin_w <= _MOST_MARGIN * energy.energy_kwh_per_day:
                break
        return []

    def _sleep(self, done: Results) -> Schedule:
        self._schedule = self._schedule or self._day.early(done)
        assert self._schedule is not None
        return self._schedule

    def _totals(self, done: Results) -> Totals:
        sleep = self._sleep(done)
        return Totals(self.scenario, self.request, self._town, sleep, self._has_site_meter, done)

    def _served(self, timetable: Timetable, hour: int) -> Served:
        operation, awake = self._day.operation, np.array(timetable.hours[hour].active_rrhs)
        state = operation.usual.demand(hour).state(
            awake, operation.usual.all_awake(hour).load, ROUGH
        )
        return Served(operation.live, state)


def _is_of_sleep(part: str) -> bool:
    """A schedule's rules and easings are not needed."""
    return part in TIMETABLES or part.startswith(("sets:conventional:", f"sets:{SHUTDOWN}:"))


def _clusters(done: Results) -> Integers:
    return np.array(done["hubs"]["fields"]["cell_cluster"])
