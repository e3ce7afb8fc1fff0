"""A day under traffic: its time against the last release's day, its energy and its service.

BRIGHTON_SECTORS names `brighton_lte_sectors.csv`, from davwheat/nsg-cell-database on GitHub.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from engine.operate.schedule.area import covered_areas
from engine.operate.schedule.demand import DayDemand

import engine
from benchmarks.common import in_new_process, last_release, print_table
from engine.jit.machine import core_count
from engine.operate.schedule.conventional import ConventionalHour
from engine.operate.schedule.cran import CranHour
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import Schedule
from engine.optimise.warmup import prepare
from engine.scenario.live import live_network

SIZES = ((19, None), (60, None), (203, "conventional"))
_SERVE, _CHECKED_USERS = 0.98, 3000
_RELEASED_DAY = """
import time, engine, engine.warmup, benchmarks.day
engine.optimise.warmup.prepare("search")
started = time.perf_counter()
engine.schedule(benchmarks.day.network(0))
print(time.perf_counter() - started)
"""


def brighton(rrh_count: int) -> engine.Scenario:
    return engine.load_scenario(
        sites=os.environ["BRIGHTON_SECTORS"], where={"EARFCN": 1617}, typical=True,
        rrh_count=rrh_count, centre_latitude=50.8246126, centre_longitude=-0.14997786,
    )  # fmt: skip


def released_seconds(release: Path) -> float:
    variables = {**os.environ, "PYTHONPATH": str(release)}
    command = [sys.executable, "-c", _RELEASED_DAY]
    return float(subprocess.check_output(command, cwd=release, env=variables))


def timed_day(rrh_count: int, only: str | None) -> tuple[float, dict]:
    """From reading the list to the finished day, with a process for each core."""
    prepare("search")
    started = time.perf_counter()
    day = engine.schedule(brighton(rrh_count), only=only, jobs=core_count())
    return time.perf_counter() - started, day.model_dump()


def against_one_at_a_time(scenario: engine.Scenario, day: Schedule, step: int) -> list[float]:
    """For each network: our energy over that of always closing the RRH that saves most.

    It takes every `step`th hour. C-RAN's sets are priced on the same fresh slots.
    """
    request = DayRequest(loads=[each.load for each in day.foremost.hours])
    demand, (area,) = DayDemand(live_network(scenario), request), covered_areas(scenario, [-100])
    everything, ratios = np.ones(scenario.rrh_count, bool), []
    for kind, ours in ((ConventionalHour, day.foremost), (CranHour, day)):
        ours_w = theirs_w = 0.0
        for hour in ours.hours[step // 2 :: step]:
            model, awake = kind(demand, hour.hour, _SERVE, []), everything
            while True:
                fewer = [awake & (np.arange(len(awake)) != rrh) for rrh in np.flatnonzero(awake)]
                priced = sorted(
                    (model.added_w(awake, each), index)
                    for index, each in enumerate(fewer)
                    if area.share(each) >= _SERVE * area.share(everything)
                )
                saving = (fewer[index] for added_w, index in priced if added_w < 0.0)
                if (best := next(filter(model.serves, saving), None)) is None:
                    break
                awake = best
            ours_w += hour.mean_power_w
            theirs_w += model.figures(awake)["mean_power_w"]
        ratios.append(ours_w / theirs_w if theirs_w else np.nan)
    return ratios


def worst_margin(scenario: engine.Scenario, day: Schedule, step: int) -> float:
    """C-RAN's share less the one asked for, in points, by `diagnose` on yet other slots."""
    request = DayRequest(loads=[each.load for each in day.hours])
    demand, margins = DayDemand(live_network(scenario), request), []
    for hour in day.hours[step - 2 :: step]:
        awake, at = np.array(hour.active_rrhs), demand.at(hour.hour)
        slots, offered, admitted = at.slots(at.state(awake)), 0.0, 0.0
        for slot in map(slots.draw, range(int(_CHECKED_USERS / slots.mean_user_count))):
            if slot.places.size:
                problem = slots.problem(slot).of_rrhs(awake)
                served = np.ones(problem.user_count, bool)
                if engine.solve(problem, "full").links is None:
                    served = engine.diagnose(problem).admitted_users
                offered += problem.rate_bps_hz.sum()
                admitted += problem.rate_bps_hz[served].sum()
        margins.append(100.0 * (slots.reachable_share * admitted / offered - hour.asked_share))
    return min(margins)


def run() -> None:
    if "BRIGHTON_SECTORS" not in os.environ:
        print(__doc__)
        return
    with last_release() as release:
        unit_s = released_seconds(release)
    rows = []
    for rrh_count, only in SIZES:
        (seconds, fields), peak_mb = in_new_process(timed_day, rrh_count, only)
        scenario, day, checks = brighton(rrh_count), Schedule(**fields), ["", ""]
        if not only:
            ratios = against_one_at_a_time(scenario, day, 2 if rrh_count < 30 else 8)
            checks = [" / ".join(f"{each:.3f}" for each in ratios)]
            checks.append(f"{worst_margin(scenario, day, 8):+.1f}")
        rows.append([repr(day), f"{seconds / unit_s:.2f}", f"{peak_mb:.0f}", *checks])
    print(f"The release's day takes {unit_s:.1f} s.")
    print_table(["Day", "Time", "MB", "Against one at a time", "Worst hour, points"], rows)
