"""A day's work, as named parts whose results are plain data.

Any process may do any part that is pending, and gets the same result. So the parts can be spread
over cores or machines, and a day that was interrupted goes on from those that are done.

    conventional         that network's whole schedule
    sets                 C-RAN's awake RRHs in each hour
    hour:H:RRHS          the figures of C-RAN in hour H with those RRHs, from fresh draws
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from engine.common.arrays import Bools, Floats
from engine.common.units import HOURS
from engine.demand.loads import LoadState
from engine.maps.coverage import DEFAULT_THRESHOLD_DBM
from engine.operate.schedule.area import CoveredArea, covered_areas
from engine.operate.schedule.conventional import ConventionalHour
from engine.operate.schedule.counted_users import CountedHour, DayDraws, user_count_at
from engine.operate.schedule.cran import CranHour
from engine.operate.schedule.demand import DayDemand
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.operate.schedule.search import DaySearch, HourModel, with_few_switches
from engine.operate.schedule.stress import MORE_LOSS_DB
from engine.optimise.warmup import prepare
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.live import live_network
from engine.scenario.scenario import Scenario

CONVENTIONAL, SETS = "conventional", "sets"
Results = Mapping[str, Any]
"""Of the parts that are done, by name."""

# An hour whose fresh draws serve this much less than was asked gets more RRHs.
_MOST_SHORTFALL = 0.007


class DayWork:
    def __init__(self, scenario: Scenario, request: DayRequest) -> None:
        self.scenario, self.request = scenario, request
        self._layout = lay_out_rrhs(scenario)
        self._everything = np.ones(len(self._layout.rrhs), np.bool_)
        keep_dbm = scenario.keep_level_dbm
        self._level_dbm = DEFAULT_THRESHOLD_DBM if keep_dbm is None else keep_dbm
        self._first_parts = [CONVENTIONAL] if scenario.has_traffic else []
        if request.only is None:
            self._first_parts.append(SETS)

    def __reduce__(self) -> tuple[Any, ...]:
        return DayWork, (self.scenario, self.request)

    def prepare(self) -> None:
        """Make what the parts share, so that forked workers inherit it."""
        if SETS in self._first_parts:
            prepare("search")
        _ = self._areas, self._demand if self.scenario.has_traffic else None

    def pending(self, done: Results) -> list[str]:
        """The parts that can be done now, the most wanted first. None is left of a finished day."""
        names = self._first_parts + (self._hour_parts(done)[1] if SETS in done else [])
        return [name for name in dict.fromkeys(names) if name not in done]

    def steps(self, done: Results) -> int:
        """How many parts there will be in all, as far as is known."""
        unknown = HOURS if SETS in self._first_parts and SETS not in done else 0
        return len(done) + len(self.pending(done)) + unknown

    def run(self, name: str) -> Any:
        if name == CONVENTIONAL:
            return self._conventional().model_dump(mode="json")
        prepare("search")
        if name == SETS:
            return self._sets()
        _, hour, rrhs = name.split(":")
        figures = self._cran_hour(int(hour), []).figures(self._unpacked(rrhs))
        return to_jsonable_python(figures, fallback=lambda number: number.item())

    def schedule(self, done: Results) -> Schedule:
        """Of a day that has no part pending."""
        fields = dict(done[CONVENTIONAL]) if CONVENTIONAL in done else self._common_fields()
        if SETS in done:
            day, names = self._hour_parts(done)
            fields["hours"] = [
                {**self._hour_fields(hour, day[hour]), **done[name], "reachable": reachable}
                for hour, (name, reachable) in enumerate(
                    zip(names, done[SETS]["reachable"], strict=True)
                )
            ]
        return Schedule(**fields)

    def _conventional(self) -> Schedule:
        recent: list[LoadState] = []
        serve = self.request.serve
        distinct = {at: ConventionalHour(self._demand, at, serve, recent) for at in self._alike}
        models = [distinct[hour] for hour in self._alike]
        day = self._search(models)
        by_load = np.argsort(self._loads).tolist()
        figures = {hour: models[hour].figures(day[hour]) for hour in by_load}
        hours = [self._hour_fields(hour, day[hour]) | figures[hour] for hour in range(HOURS)]
        return Schedule(**self._common_fields(), hours=(), conventional=Timetable(hours=hours))

    def _sets(self) -> dict[str, Any]:
        recent: list[LoadState] = []
        distinct = {hour: self._cran_hour(hour, recent) for hour in set(self._alike)}
        models = [distinct[hour] for hour in self._alike]
        day = self._search(models)
        return {
            "awake": list(map(_packed, day)),
            "reachable": [
                not awake.all() or model.serves(awake)
                for model, awake in zip(models, day, strict=True)
            ],
        }

    def _search(self, models: Sequence[HourModel]) -> Bools:
        area = None if self.scenario.keep_level_dbm is None else self._areas[0]
        request, (awake_w, sleep_w) = self.request, self._unused_and_sleep_w
        always_on = np.array(self._layout.of_rrhs("always_on"), np.bool_)
        saving_w = np.where(always_on, 0.0, awake_w - sleep_w)
        return DaySearch(
            models, self._loads, request.sleep_hours, saving_w, area, request.serve,
            cells_differ=self.scenario.has_traffic and self._demand.cells_differ,
        ).run()  # fmt: skip

    def _cran_hour(self, hour: int, recent: list[LoadState]) -> CranHour | CountedHour:
        if self.scenario.has_traffic:
            return CranHour(self._demand, hour, self.request.serve, recent)
        user_count = user_count_at(self.scenario, self.request.loads[hour])
        return CountedHour(self._draws, user_count, self.request.serve)

    def _hour_parts(self, done: Results) -> tuple[Bools, list[str]]:
        """C-RAN's sets, (24, N), and each hour's part.

        Where fresh draws show that a set loses power or serves too few, that hour and all busier
        ones get the RRHs of the day's next larger set as well.
        """
        day = np.array([self._unpacked(rrhs) for rrhs in done[SETS]["awake"]])
        while True:
            # Hours with traffic have draws of their own, even if their load is the same.
            hours = range(HOURS) if self.scenario.has_traffic else self._alike
            names = [f"hour:{at}:{_packed(awake)}" for at, awake in zip(hours, day, strict=True)]
            if not done.keys() >= set(names):
                return day, names
            faulty = [at for at in range(HOURS) if not day[at].all() and _fails(done[names[at]])]
            if not faulty:
                return day, names
            wider = day.copy()
            for hour in faulty:
                larger = [awake for awake in day if awake.sum() > day[hour].sum()]
                wider[self._loads >= self._loads[hour]] |= min(
                    larger, key=np.sum, default=self._everything
                )
            day = with_few_switches(wider)

    def _common_fields(self) -> dict[str, Any]:
        request = self.request
        return {
            "serve": request.serve,
            "profile": request.profile,
            "cells": [rrh.cell for rrh in self._layout.rrhs],
            "matched_cells": request.cells and request.cells.matched,
            "sleep_hours": request.sleep_hours,
            "level_dbm": self._level_dbm,
            "always_on_covered_share": self._areas[0].share(self._everything),
            "currency": request.currency,
        }

    def _hour_fields(self, hour: int, awake: Bools) -> dict[str, Any]:
        area, weaker = self._areas
        is_short = weaker.share(awake) < self.request.serve * weaker.share(self._everything)
        return {
            "hour": hour,
            "load": self.request.loads[hour],
            "active_rrhs": awake.tolist(),
            "covered_share": area.share(awake),
            "short_of_coverage": is_short and self.scenario.keep_level_dbm is not None,
        }

    def _unpacked(self, text: str) -> Bools:
        bits = np.frombuffer(bytes.fromhex(text), np.uint8)
        return np.unpackbits(bits, count=len(self._everything)).astype(np.bool_)

    @cached_property
    def _loads(self) -> Floats:
        """(24,): what orders the hours from quiet to busy."""
        if self.scenario.has_traffic:
            return np.array([self._demand.at(hour).traffic_mbps.sum() for hour in range(HOURS)])
        return np.array([user_count_at(self.scenario, load) for load in self.request.loads])

    @cached_property
    def _alike(self) -> list[int]:
        """For each hour, the first that has the same users."""
        if self.scenario.has_traffic and self._demand.cells_differ:
            return list(range(HOURS))
        loads = self._loads.tolist()
        return [loads.index(load) for load in loads]

    @cached_property
    def _unused_and_sleep_w(self) -> tuple[Floats, Floats]:
        """Each (N,): what an RRH draws if it is awake with no link, and asleep."""
        active_w, idle_w, sleep_w = (
            self.scenario.antennas_per_rrh
            * np.array(self._layout.of_rrhs(f"{state}_w_per_antenna"), np.float64)
            for state in ("active", "idle", "sleep")
        )
        return np.where(np.isnan(idle_w), active_w, idle_w), sleep_w

    @cached_property
    def _areas(self) -> list[CoveredArea]:
        """As it is, and under more loss."""
        return covered_areas(self.scenario, [self._level_dbm, self._level_dbm + MORE_LOSS_DB])

    @cached_property
    def _demand(self) -> DayDemand:
        return DayDemand(live_network(self.scenario), self.request)

    @cached_property
    def _draws(self) -> DayDraws:
        return DayDraws(self.scenario, *self._unused_and_sleep_w)


def _packed(awake: Bools) -> str:
    return np.packbits(awake).tobytes().hex()


def _fails(figures: Mapping[str, Any]) -> bool:
    is_short = figures["served_user_share"] < figures["asked_share"] - _MOST_SHORTFALL
    return is_short or figures["mean_power_w"] > figures["always_on_power_w"]
