"""The schedule that the days before a trial gave, and the steps from it to what was measured."""

from typing import Any

import numpy as np

from engine.common.arrays import Floats, Integers
from engine.common.units import HOURS
from engine.demand.counters import IdIndex
from engine.demand.hourly import rows_of
from engine.network.layers import sectors_of
from engine.operate.energy.result import Steps
from engine.operate.energy.trial import Comparison
from engine.operate.schedule.limits import check_can_schedule
from engine.operate.schedule.request import day_request
from engine.operate.schedule.schedule import Timetable
from engine.operate.schedule.work import TIMETABLES, DayWork
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import planned_network

_LEAST_COVER_SHARE = 0.1


class Forecast:
    """Carrier shutdown, or where no cell only adds capacity, sleep for any cell."""

    def __init__(self, scenario: Scenario, comparison: Comparison, most_load: float) -> None:
        assert scenario.counters is not None
        scenario = scenario.replace(counters=scenario.counters.before(comparison.first_day))
        request = day_request(scenario, only="conventional", most_load=most_load)
        check_can_schedule(scenario, request)
        self._comparison, self._network = comparison, planned_network(scenario, request.whole)
        self._rows = rows_of(IdIndex(it.ids for it in comparison.meters.cells), self._network)
        wanted = TIMETABLES[not request.capacity_cells(self._network).any()]
        work, done, answer = DayWork(scenario, request), dict[str, Any](), wanted.split(":")[1]
        while wanted not in done:
            name = next(it for it in work.pending(done) if answer in it.split(":"))
            done[name] = work.run(name, done)
        self._timetable = Timetable(**done[wanted])

    def covers(self, covers: list[Integers]) -> list[Integers]:
        """Those that the schedule names, or else those of its sector, in place of the given."""
        rows, found = self._rows, dict(enumerate(covers))
        for members, alike in sectors_of(self._network):
            found |= {
                rows[cell]: rows[members[it]] for cell, it in zip(members, alike, strict=True)
            }
        row_of = dict(zip(self._network.cells.id, rows, strict=True))
        for each in self._timetable.sleepers:
            shares = zip(each.covered_by, each.cover_shares, strict=True)
            named = [row_of[cell] for cell, share in shares if share >= _LEAST_COVER_SHARE]
            found[rows[each.row]] = np.array(named, np.int64)
        return [found[row][(found[row] >= 0) & (found[row] != row)] for row in range(len(covers))]

    def steps(self) -> Steps:
        comparison, hours, rows = self._comparison, self._timetable.hours, self._rows
        count = comparison.asleep[0].size
        at = (HOURS * comparison.first_day.weekday() + np.arange(count)) % len(hours)
        usual, slept = (
            np.where(rows >= 0, 1.0 - it.reshape(len(it), -1)[rows].T, 1.0)
            for it in (comparison.asleep_before, comparison.asleep)
        )
        planned = usual * self._timetable.awake[at]

        def idle_w(awake: Floats) -> float:
            return float(np.mean([self._network.power_w(it, 0.0 * it).sum() for it in awake]))

        forecast = np.mean([hours[it].always_on_power_w - hours[it].mean_power_w for it in at])
        as_planned, as_slept = idle_w(usual) - idle_w(planned), idle_w(usual) - idle_w(slept)
        is_inside = np.isin(
            np.arange(len(comparison.moved)), comparison.meters.meter[rows[rows >= 0]]
        )
        saving, moved = comparison.saving[is_inside].sum(), comparison.moved[is_inside].sum()
        return Steps(
            forecast=forecast,
            hours_not_slept=as_slept - as_planned,
            watts_not_as_modelled=saving + moved - as_slept,
            moved_to_covers=as_planned - forecast - moved,
            outside_the_plan=comparison.saving[~is_inside].sum(),
            planned_cell_hours=HOURS * (usual - planned).mean(axis=0).sum(),
        )
