"""A cluster's day under traffic: its time, its energy and C-RAN's service.

BRIGHTON_SECTORS names `brighton_lte_sectors.csv`, from davwheat/nsg-cell-database on GitHub.
"""

import os
import time

import numpy as np

import engine
from benchmarks.common import in_new_process, print_table
from engine.demand.slots import Slots
from engine.jit.machine import core_count
from engine.operate.schedule.schedule import Schedule
from engine.optimise.warmup import prepare
from engine.scenario.traffic.live import live_network

SIZES = ((19, None), (60, None), (203, "conventional"))
_CHECKED_USERS = 3000


def brighton(rrh_count: int) -> engine.Scenario:
    return engine.load_scenario(
        sites=os.environ["BRIGHTON_SECTORS"], where={"EARFCN": 1617}, live=True,
        rrh_count=rrh_count, centre_latitude=50.8246126, centre_longitude=-0.14997786,
    )  # fmt: skip


def timed_day(rrh_count: int, only: str | None) -> tuple[float, dict]:
    """From reading the list to the finished day, with a process for each core."""
    prepare("search")
    started = time.perf_counter()
    day = engine.schedule(brighton(rrh_count), only=only, jobs=core_count())
    return time.perf_counter() - started, day.model_dump()


def worst_margin(scenario: engine.Scenario, day: Schedule, step: int) -> float:
    """C-RAN's share less the one asked for, in points, by `diagnose` on yet other slots."""
    live, margins = live_network(scenario), []
    for hour in day.hours[step - 2 :: step]:
        awake, share = np.array(hour.active_rrhs), hour.load
        state = live.model.state(share * live.peak.traffic_mbps, awake, share * live.neighbour_load)
        slots, offered, admitted = Slots(live, state), 0.0, 0.0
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
    rows = []
    for rrh_count, only in SIZES:
        (seconds, fields), peak_mb = in_new_process(timed_day, rrh_count, only)
        day = Schedule(**fields)
        margin = "" if only else f"{worst_margin(brighton(rrh_count), day, 8):+.1f}"
        rows.append([repr(day), f"{seconds:.1f}", f"{peak_mb:.0f}", margin])
    print_table(["Day", "Seconds", "MB", "Worst hour, points"], rows)
