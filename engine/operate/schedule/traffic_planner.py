"""A schedule under traffic, and what follows from the conventional network's awake cells."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.operate.guards import Experience, Guards
from engine.operate.operation import FINE, Operation
from engine.operate.schedule import rules, timetable
from engine.operate.schedule.conventional import ConventionalHour, Recent
from engine.operate.schedule.cran import CranHour
from engine.operate.schedule.planner import CONVENTIONAL, CRAN, SHUTDOWN, Planner
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import Easing, Rule, Timetable
from engine.operate.schedule.search import HourModel
from engine.optimise.warmup import prepare
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import planned_live

# Each step lets this share of the way to a full cell, and to no floor on the rates.
_EASING_STEPS = (0.25, 0.5, 0.75)
_SAMPLED_HOURS = 8
_WOULD_FLAP = "Under this ceiling, any rule that let it sleep would soon wake it again."


class TrafficPlanner(Planner):
    def __init__(self, scenario: Scenario, request: DayRequest) -> None:
        super().__init__(scenario, request)
        self.capacity, self._keeps_area = request.capacity_cells(self.network), True

    def under(self, operation: Operation) -> Self:
        """The same network, under other traffic."""
        _ = self.areas
        other = copy(self)
        other.operation = operation
        return other

    @cached_property
    def operation(self) -> Operation:
        live = planned_live(self._scenario, self._request.whole)
        return Operation(live, self._request.period(self._scenario, live.counted.network))

    @property
    def loads(self) -> Floats:
        return self.operation.traffic_mbps

    @property
    def shape(self) -> Floats:
        return self.operation.period.usual.shape

    @property
    def cells_differ(self) -> bool:
        return self.operation.cells_differ

    def cran_hour(self, hour: int, recent: Recent) -> CranHour:
        prepare("search")
        return CranHour(self.operation, hour, self._request, recent, self._scenario.seed)

    def model(self, answer: str, hour: int, recent: Recent) -> HourModel:
        if answer == CRAN:
            return self.cran_hour(hour, recent)
        return ConventionalHour(self.operation, hour, self._request, recent)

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

    def rules(self, shutdown: Timetable) -> list[Rule]:
        awake, most_load = shutdown.awake, self._request.most_load
        found = (
            rules.rule_of(it, self.network, awake[:, it.row], most_load) for it in shutdown.sleepers
        )
        return rules.watchful(list(filter(None, found)), self.operation, most_load)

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
            it.row: _WOULD_FLAP if it.cover_rows else "No cell would take its traffic."
            for it in shutdown.sleepers
            if it.row in reasons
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
