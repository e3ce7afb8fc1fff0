"""The steps of one schedule: each day's search, and the figures of what it chose."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.units import HOURS
from engine.maps.coverage import DEFAULT_THRESHOLD_DBM, map_grid
from engine.operate.area import CoveredArea, Lattice, Reach, covered_areas
from engine.operate.guards import Experience, Guards
from engine.operate.operation import FINE, MORE_LOSS_DB, Operation
from engine.operate.schedule import rules, timetable
from engine.operate.schedule.conventional import ConventionalHour, Recent
from engine.operate.schedule.counted_users import CountedHour, DayDraws, user_count_at
from engine.operate.schedule.cran import CranHour
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import Easing, Rule, Timetable
from engine.operate.schedule.search import DaySearch, HourModel
from engine.optimise.warmup import prepare
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.parts import cluster_of, propagation_of
from engine.scenario.scenario import Scenario
from engine.scenario.whole import planned_live, planned_network

SHUTDOWN, CONVENTIONAL, CRAN = "carrier_shutdown", "conventional", "cran"
# Each step lets this share of the way to a full cell, and to no floor on the rates.
_EASING_STEPS = (0.25, 0.5, 0.75)
_SAMPLED_HOURS = 8
# A large cluster's area is judged on a coarser map.
_MOST_CELLS_ON_FINE_MAP, _COARSE_PIXELS_ACROSS = 60, 200


class Planner:
    def __init__(self, scenario: Scenario, request: DayRequest) -> None:
        self._scenario, self._request = scenario, request
        self.network = network = planned_network(scenario, request.whole)
        self._has_traffic, keep_dbm = scenario.states_traffic, scenario.keep_level_dbm
        self.capacity = request.capacity_cells(network) & self._has_traffic
        self._kept = request.kept_awake(network)
        self.level_dbm = DEFAULT_THRESHOLD_DBM if keep_dbm is None else keep_dbm
        self._keeps_area = self._has_traffic or keep_dbm is not None

    def prepare(self) -> None:
        _ = self.areas, self.loads

    def under(self, operation: Operation) -> Self:
        """The same network, under other traffic."""
        _ = self.areas
        other = copy(self)
        for name in ("loads", "alike"):
            vars(other).pop(name, None)
        other.operation = operation
        return other

    @cached_property
    def operation(self) -> Operation:
        live = planned_live(self._scenario, self._request.whole)
        return Operation(live, self._request.period(self._scenario, live.counted.network))

    @cached_property
    def loads(self) -> Floats:
        """(H,): what orders the hours from quiet to busy."""
        if self._has_traffic:
            return self.operation.traffic_mbps
        return np.array([user_count_at(self._scenario, load) for load in self._request.loads])

    @cached_property
    def alike(self) -> list[int]:
        """For each hour, the first that has the same users."""
        if self._has_traffic and self.operation.cells_differ:
            return list(range(len(self.loads)))
        loads = self.loads.tolist()
        return [loads.index(load) for load in loads]

    def day(self, answer: str, day: int) -> tuple[Bools, list[bool]]:
        """The awake cells, (24, N), and whether each hour can keep its guards at all."""
        hours, recent = range(HOURS * day, HOURS * (day + 1)), Recent()
        distinct = {at: self._model(answer, at, recent) for at in {self.alike[it] for it in hours}}
        models = [distinct[self.alike[hour]] for hour in hours]
        sets = self.search(answer, models, hours).run()
        return sets, [
            not it.all() or model.serves(it) for model, it in zip(models, sets, strict=True)
        ]

    def cran_figures(self, hour: int, awake: Bools) -> dict[str, Any]:
        return self._cran_hour(hour, Recent()).figures(awake)

    def timetable(self, answer: str, awake: Bools) -> Timetable:
        """The search went by rough loads. Fine ones now check each hour, and mend it."""
        hours, operation, recent = range(len(awake)), self.operation, Recent(FINE)
        models = [ConventionalHour(operation, hour, self._request, recent) for hour in hours]
        search, faulty = self.search(answer, models, hours), list[int]()
        known: dict[tuple[int, bytes], timetable.HourOutcome] = {}
        while True:
            awake = search.tidied(awake, faulty)
            keys = [(hour, awake[hour].tobytes()) for hour in hours]
            for hour, key in filter(lambda pair: pair[1] not in known, enumerate(keys)):
                known[key] = timetable.outcome_of(
                    models[hour], awake[hour], answer in (SHUTDOWN, CONVENTIONAL)
                )
            outcomes = [known[key] for key in keys]
            if not (faulty := [hour for hour in hours if not outcomes[hour].holds]):
                break
        return Timetable(
            hours=[self.hour_fields(hour, awake[hour]) | outcomes[hour].fields for hour in hours],
            sleepers=timetable.sleepers(operation, awake, outcomes),
            bands=timetable.band_energies(operation, outcomes, self._prices_per_kwh),
        )

    def hour_fields(self, hour: int, awake: Bools) -> dict[str, Any]:
        (area, weaker), request = self.areas, self._request
        shape = self.operation.period.usual.shape if self._has_traffic else request.loads
        return {
            "hour": hour,
            "load": shape[hour],
            "price_per_kwh": self._prices_per_kwh[hour],
            "active_rrhs": awake.tolist(),
            "covered_share": area.share(awake),
            "short_of_coverage": self._keeps_area and weaker.share(awake) < request.serve,
        }

    def rules(self, shutdown: Timetable) -> list[Rule]:
        awake, most_load = shutdown.awake, self._request.most_load
        found = (
            rules.rule_of(it, self.network, awake[:, it.row], most_load) for it in shutdown.sleepers
        )
        return list(filter(None, found))

    def never_asleep(self, shutdown: Timetable, found: list[Rule]) -> dict[str, str]:
        """Why each capacity cell has no rule, judged in the quietest hour in which it may sleep."""
        rows = sorted(set(np.flatnonzero(self.capacity).tolist()) - {rule.row for rule in found})
        hour = min(self._request.sleep_hours, key=self.loads.__getitem__)
        model, awake = (
            ConventionalHour(self.operation, hour, self._request, Recent()),
            shutdown.awake,
        )
        area_uses = self.areas[0].uses(awake[hour], self._request.serve)
        reasons = rules.reasons_to_stay_awake(model, awake[hour], area_uses, rows)
        reasons |= {
            row: "No cell would take its traffic." for row in rows if not awake[:, row].all()
        }
        reasons |= {row: "You keep it awake." for row in rows if self._kept[row]}
        return {self.network.cells.id[row]: reason for row, reason in reasons.items()}

    def easings(self, answer: str, planned: Timetable) -> list[Easing]:
        """The first is of the guards asked for. Each of the others goes on from the one before."""
        operation, request, count = self.operation, self._request, len(planned.hours)
        # A step of whole days and three hours visits each part of the day.
        hours = [step * (count // _SAMPLED_HOURS) % count for step in range(_SAMPLED_HOURS)]
        sets, found, first_w = planned.awake[hours], [], None
        today_w = sum(operation.today_w(hour).sum() for hour in hours)
        for step in (0.0, *_EASING_STEPS):
            guards = Guards(
                serve=request.serve,
                most_load=round(request.most_load + step * (1.0 - request.most_load), 2),
                keep_rate=round((1.0 - step) * request.keep_rate, 2),
            )
            power_w, slowest, experiences = 0.0, np.inf, []
            for row, hour in enumerate(hours):
                model = ConventionalHour(operation, hour, guards, Recent())
                if step and hour in request.sleep_hours:
                    sets[row] = self.search(answer, [model], [hour]).eased(0, sets[row])
                state = model.state(sets[row])
                power_w += operation.network.power_w(sets[row], state.load).sum()
                experiences.append(now := Experience.of(state))
                slowest = np.fmin.reduce(
                    now.rate_mbps / operation.lowest_rate_mbps, initial=slowest
                )
            first_w = power_w if first_w is None else first_w
            share = planned.saving_kwh_per_day / (planned.always_on_kwh_per_day or 1.0)
            rate_mbps = Experience._make(np.sum(experiences, axis=0)).mean_rate_mbps
            if rate_mbps is not None:
                found.append(
                    Easing(
                        most_load=guards.most_load,
                        keep_rate=guards.keep_rate,
                        saving_share=share + (first_w - power_w) / (today_w or 1.0),
                        mean_rate_mbps=rate_mbps,
                        slowest_share=slowest,
                    )
                )
        return found

    def _model(self, answer: str, hour: int, recent: Recent) -> HourModel:
        if answer == CRAN:
            return self._cran_hour(hour, recent)
        return ConventionalHour(self.operation, hour, self._request, recent)

    def _cran_hour(self, hour: int, recent: Recent) -> CranHour | CountedHour:
        prepare("search")
        if self._has_traffic:
            return CranHour(self.operation, hour, self._request, recent, self._scenario.seed)
        return CountedHour(self._draws, int(self.loads[hour]), self._request.serve)

    def search(self, answer: str, models: Sequence[HourModel], hours: Sequence[int]) -> DaySearch:
        may_sleep = ~self._kept & (True if answer in (CONVENTIONAL, CRAN) else self.capacity)
        saving_w = may_sleep * self.network.sleep_saving_w(np.ones_like(may_sleep))
        allowed = [row for row, hour in enumerate(hours) if hour in self._request.sleep_hours]
        return DaySearch(
            models, self.loads[list(hours)], allowed, saving_w,
            self.areas[0] if self._keeps_area else None, self._request.serve,
            cells_differ=self._has_traffic and self.operation.cells_differ,
        )  # fmt: skip

    @cached_property
    def _prices_per_kwh(self) -> Floats:
        usual = [self._scenario.tariff.per_kwh] * self._request.hour_count
        return np.array(self._request.prices_per_kwh or usual)

    @cached_property
    def _draws(self) -> DayDraws:
        return DayDraws(self._scenario, cluster_of(self._scenario, lay_out_rrhs(self._scenario)))

    @cached_property
    def areas(self) -> list[CoveredArea]:
        """As it is, and under more loss. A cluster's is on its map, or at measured places."""
        scenario, network, model = self._scenario, self.network, propagation_of(self._scenario)
        levels_dbm = [self.level_dbm, self.level_dbm + MORE_LOSS_DB]
        if measured := model.measured:
            each_dbm = (measured.table.strongest([int(number)]) for number in network.cells.number)
            offset_db = measured.offset_db + scenario.common_reference_dbm
            reaches = [
                Reach(cell, heard, level_dbm[heard] + offset_db)
                for cell, level_dbm in enumerate(each_dbm)
                for heard in [np.flatnonzero(np.isfinite(level_dbm))]
            ]
            return covered_areas(network, reaches, levels_dbm)
        if self._request.whole:
            lattice = Lattice.around(network, model, self.level_dbm)
        else:
            across = _COARSE_PIXELS_ACROSS if len(network.cells) > _MOST_CELLS_ON_FINE_MAP else None
            x_m, y_m, step_m = map_grid(scenario, scenario.layout(), "level", None, across)
            lattice = Lattice(complex(x_m[0], y_m[-1]), step_m, len(x_m), len(y_m))
        return covered_areas(network, lattice.reaches(network, model, self.level_dbm), levels_dbm)
