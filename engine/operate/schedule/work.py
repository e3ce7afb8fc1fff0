"""A schedule's work, as named parts whose results are plain data.

Any process may do any part that is pending, and gets the same result. So the parts can be spread
over cores or machines, and work that was interrupted goes on from those that are done.

    sets:ANSWER:DAY      the awake cells in each hour of one day
    timetable:ANSWER     those days joined, checked and summed up, for the conventional network
    rules, easings       what follows from the foremost timetable
    hour:H:RRHS          the figures of C-RAN in hour H with those RRHs, from fresh draws

The answer `earlier` is carrier shutdown without the counters' last week, on which it is replayed.
"""

from collections.abc import Mapping
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from engine.common.arrays import Bools
from engine.common.units import DAYS_PER_WEEK, HOURS
from engine.demand.hourly import counted_period, counted_steps
from engine.operate.air_search import prepare_air_search
from engine.operate.operation import ROUGH, Operation
from engine.operate.parts import Results
from engine.operate.schedule import rules
from engine.operate.schedule.conventional import Recent
from engine.operate.schedule.planner import CONVENTIONAL, CRAN, SHUTDOWN, UsersPlanner
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.operate.schedule.search import with_few_switches
from engine.operate.schedule.traffic_planner import TrafficPlanner
from engine.optimise.warmup import prepare
from engine.scenario.scenario import Scenario

TIMETABLES = (f"timetable:{SHUTDOWN}", f"timetable:{CONVENTIONAL}")
_EARLIER = "earlier"
# An hour whose fresh draws pass its allowance of failures by this share gets more RRHs.
_MOST_SHORTFALL = 0.35


class DayWork:
    def __init__(self, scenario: Scenario, request: DayRequest) -> None:
        self.scenario, self.request = scenario, request
        is_live = CONVENTIONAL in scenario.demand.networks
        self._planner = planner = (TrafficPlanner if is_live else UsersPlanner)(scenario, request)
        self._days, self._has_layer = range(request.hour_count // HOURS), planner.capacity.any()
        self._counters = counters = scenario.counters if request.from_counters else None
        self._counted_days = counters.load.day_count if counters and counters.load else 0
        self._timetables = [SHUTDOWN, CONVENTIONAL] if is_live else []
        self._leaves_week_out = len(self._days) > 1 and self._counted_days >= 2 * DAYS_PER_WEEK
        self._searches = self._timetables[not self._has_layer :]
        self._searches += [_EARLIER] if self._has_layer and self._leaves_week_out else []
        self._searches += [] if request.only else [CRAN]

    def __reduce__(self) -> tuple[Any, ...]:
        return DayWork, (self.scenario, self.request)

    @property
    def operation(self) -> Operation:
        return self._live.operation

    @property
    def _live(self) -> TrafficPlanner:
        assert isinstance(self._planner, TrafficPlanner)
        return self._planner

    def prepare(self) -> None:
        """Make what the parts share, so that forked workers inherit it."""
        if CRAN in self._searches:
            prepare("search")
            prepare_air_search()
        self._planner.prepare()

    def pending(self, done: Results) -> list[str]:
        """The parts that can be done now, the most wanted first. None is left of finished work."""
        needs = self._needs | dict.fromkeys(self._hour_parts(done)[1], ())
        ready = (name for name, earlier in needs.items() if all(it in done for it in earlier))
        return [name for name in ready if name not in done]

    def steps(self, done: Results) -> int:
        """How many parts there will be in all, as far as is known."""
        hours = self._hour_parts(done)[1]
        unknown = self.request.hour_count if CRAN in self._searches and not hours else 0
        return len({*done, *self._needs, *hours}) + unknown

    def run(self, name: str, done: Results) -> Any:
        kind, *arguments = name.split(":")
        result: Any
        if kind == "sets":
            planner = self._earlier if _EARLIER in arguments else self._planner
            awake, reachable = planner.day(arguments[0], int(arguments[1]))
            result = {"awake": list(map(_packed, awake)), "reachable": reachable}
        elif kind == "timetable":
            live = self._earlier if _EARLIER in arguments else self._live
            result = live.timetable(arguments[0], self._sets(arguments[0], done))
        elif kind == "hour":
            model = self._planner.cran_hour(int(arguments[0]), Recent())
            result = model.figures(self._unpacked(arguments[1]))
        elif kind == "easings":
            answer = SHUTDOWN if self._has_layer else CONVENTIONAL
            result = self._live.easings(answer, Timetable(**done[f"timetable:{answer}"]))
        else:
            result = self._rules(done)
        return to_jsonable_python(result, fallback=lambda number: number.item())

    def early(self, done: Results) -> Schedule | None:
        """The conventional network's schedules, as soon as there are any."""
        is_ready = all(name in done for name in TIMETABLES)
        return Schedule(**self._fields(done), hours=()) if is_ready else None

    def schedule(self, done: Results) -> Schedule:
        """Of work that has no part pending."""
        day, names = self._hour_parts(done)
        reachable = [it for name in self._set_parts(CRAN) for it in done[name]["reachable"]]
        hours = [
            {
                **self._planner.hour_fields(hour, day[hour]),
                **done[name],
                "reachable": reachable[hour],
            }
            for hour, name in enumerate(names)
        ]
        return Schedule(**self._fields(done), hours=hours)

    @cached_property
    def _needs(self) -> dict[str, Any]:
        """For each part but C-RAN's hours, those that must come before it."""
        needs: dict[str, Any] = {}
        for answer in dict.fromkeys([*self._timetables, *self._searches]):
            needs |= dict.fromkeys(self._set_parts(answer), ())
            if answer != CRAN:
                needs[f"timetable:{answer}"] = self._set_parts(answer)
        if self._has_layer:
            needs["rules"] = [
                f"timetable:{it}" for it in (SHUTDOWN, _EARLIER) if it in self._searches
            ]
        if self._timetables:
            needs["easings"] = [f"timetable:{self._searches[0]}"]
        return needs

    def _set_parts(self, answer: str) -> list[str]:
        return [f"sets:{answer}:{day}" for day in self._days if answer in self._searches]

    def _sets(self, answer: str, done: Results) -> Bools:
        """(H, N)."""
        packed = [each for name in self._set_parts(answer) for each in done[name]["awake"]]
        everything = np.ones((self.request.hour_count, len(self._planner.capacity)), np.bool_)
        return np.array(list(map(self._unpacked, packed))) if packed else everything

    def _fields(self, done: Results) -> dict[str, Any]:
        request, planner = self.request, self._planner
        shared = {"serve", "profile", "sleep_hours", "currency", "timezone", "day_share", "whole"}
        fields = {name: getattr(request, name) for name in shared} | {
            "account": request.account.matched(self.scenario, request.whole),
            "cells": planner.network.cells.id.tolist(),
            "capacity_cells": np.flatnonzero(planner.capacity).tolist(),
            "matched_cells": request.account.traffic and request.account.traffic.own_traffic_cells,
            "level_dbm": planner.level_dbm,
            "always_on_covered_share": 1.0,
        }
        if not self._timetables:
            return fields
        shutdown, any_cell = (Timetable(**done[name]) for name in TIMETABLES)
        return fields | done.get("rules", {}) | {
            "most_load": request.most_load,
            "keep_rate": request.keep_rate,
            "carrier_shutdown": shutdown,
            # Whatever carrier shutdown may do, sleep for any cell may do too.
            "conventional": min(any_cell, shutdown, key=lambda each: each.energy_kwh_per_day),
            "easings": done.get("easings", ()),
            "counted_sleep": bool(self._counters and self._counters.asleep),
        }  # fmt: skip

    def _rules(self, done: Results) -> dict[str, Any]:
        planner, counters = self._live, self._counters
        timetable = Timetable(**done[f"timetable:{SHUTDOWN}"])
        found = replayed = planner.rules(timetable)
        fields: dict[str, Any] = {
            "rules": found,
            "never_asleep": planner.never_asleep(timetable, found),
        }
        if not (self._counted_days and counters and counters.load):
            return fields
        first = self._counted_days - DAYS_PER_WEEK if self._leaves_week_out else 0
        if self._leaves_week_out:
            replayed = planner.rules(Timetable(**done[f"timetable:{_EARLIER}"]))
        live, request = planner.operation.live, self.request
        period, hours = counted_steps(counters, live.counted.network, slice(first, None))
        first_day = counters.load.first_day + timedelta(first) if counters.is_dated else None
        fields["replay"] = rules.replay(
            Operation(live, period, ROUGH), hours, request.hour_count, replayed, request.most_load,
            first_day, self._leaves_week_out,
        )  # fmt: skip
        return fields

    @cached_property
    def _earlier(self) -> TrafficPlanner:
        live, counters = self.operation.live, self._counters
        assert counters is not None
        period = counted_period(counters, live.counted.network, slice(-DAYS_PER_WEEK))
        return self._live.under(Operation(live, period, ROUGH))

    def _hour_parts(self, done: Results) -> tuple[Bools, list[str]]:
        """C-RAN's sets, (H, N), and each hour's part. There are none until the sets are known.

        Where fresh draws show that a set loses power or serves too few, that hour and all busier
        ones get the RRHs of the next larger set as well.
        """
        if self.request.only or not all(name in done for name in self._set_parts(CRAN)):
            return np.zeros((0, 0), np.bool_), []
        day, planner = with_few_switches(self._sets(CRAN, done)), self._planner
        while True:
            # Hours with traffic have draws of their own, even if their load is the same.
            hours = range(len(day)) if self._timetables else planner.alike
            names = [f"hour:{at}:{_packed(awake)}" for at, awake in zip(hours, day, strict=True)]
            if not done.keys() >= set(names):
                return day, names
            faulty = [
                at for at, name in enumerate(names) if not day[at].all() and self._fails(done[name])
            ]
            if not faulty:
                return day, names
            wider = day.copy()
            for hour in faulty:
                larger = [awake for awake in day if awake.sum() > day[hour].sum()]
                wider[planner.loads >= planner.loads[hour]] |= min(
                    larger, key=np.sum, default=np.ones_like(day[0])
                )
            day = with_few_switches(wider)

    def _fails(self, figures: Mapping[str, Any]) -> bool:
        least = figures["asked_share"] - _MOST_SHORTFALL * (1.0 - self.request.serve)
        is_short = figures["served_user_share"] < least
        return is_short or figures["mean_power_w"] > figures["always_on_power_w"]

    def _unpacked(self, text: str) -> Bools:
        bits = np.frombuffer(bytes.fromhex(text), np.uint8)
        return np.unpackbits(bits, count=len(self._planner.capacity)).astype(np.bool_)


def _packed(awake: Bools) -> str:
    return np.packbits(awake).tobytes().hex()
