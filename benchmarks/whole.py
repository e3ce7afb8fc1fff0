"""A whole network's day and week: time, memory, and energy beside simpler ways to choose.

BRIGHTON_SECTORS names `brighton_lte_sectors.csv`, from davwheat/nsg-cell-database on GitHub.
Without it, a made-up town of about as many cells stands in. The counters are made up.
"""

import os
import resource
import time
from collections.abc import Iterator

import numpy as np

import engine
from benchmarks.common import in_new_process, print_table
from engine.common.arrays import Bools
from engine.operate.guards import Experience
from engine.operate.schedule.conventional import ConventionalHour, Recent
from engine.operate.schedule.planner import CONVENTIONAL, SHUTDOWN
from engine.operate.schedule.request import day_request
from engine.operate.schedule.traffic_planner import TrafficPlanner
from engine.warmup import prepare_models
from tests.support.networks import cell_list, imported, with_counters

_SITES_OF_TOWN, _SITES_OF_CITY = 59, 695


def network(site_count: int | None = None) -> engine.Scenario:
    if site_count is None and (path := os.environ.get("BRIGHTON_SECTORS")):
        return engine.load_scenario(sites=path, live=True)
    return imported(cell_list(site_count or _SITES_OF_TOWN))


def timed(site_count: int | None, days: int, steps_in_hour: int, jobs: int) -> list[str]:
    prepare_models()
    scenario = network(site_count)
    scenario = with_counters(scenario, days, steps_in_hour) if days else scenario
    started = time.perf_counter()
    day = engine.schedule(scenario, only="conventional", jobs=jobs)
    seconds, shutdown = time.perf_counter() - started, day.foremost
    savings = (
        it.saving_kwh_per_day / it.always_on_kwh_per_day for it in (shutdown, day.conventional)
    )
    rules = ""
    if replay := day.replay:
        share = replay.saving_kwh_per_day / shutdown.saving_kwh_per_day
        rules = f"{share:.0%}, {replay.overload_count} cell-steps over the ceiling"
    worker_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return [
        f"{len(day.cells)}",
        f"{seconds:.1f}",
        " / ".join(f"{it:.1%}" for it in savings),
        rules,
        f"{worker_mb:.0f}",
    ]


def each_once(planner: TrafficPlanner, models: list[ConventionalHour], may_sleep: Bools) -> Bools:
    """In each hour, the least loaded cell first. A closing stays if it saves and is safe."""
    day = np.ones((len(models), len(may_sleep)), np.bool_)
    for awake, model in zip(day, models, strict=True):
        for cell in np.argsort(model.today.load, kind="stable"):
            fewer = awake & (np.arange(len(awake)) != cell)
            if may_sleep[cell] and planner.areas[0].spare(fewer, model.guards.serve).min() >= 0.0:
                awake[cell] = not (model.serves(fewer) and model.added_w(awake, fewer) < 0.0)
    return day


def by_thresholds(
    planner: TrafficPlanner, models: list[ConventionalHour]
) -> Iterator[tuple[str, Bools]]:
    load = np.array([model.today.load for model in models])
    first = models[0].state(~planner.capacity).covers().argmax(axis=1)
    yield "Off under 4 % load", ~(planner.capacity & (load < 0.04))
    yield (
        "Off when the pair's load is under 40 %",
        ~(planner.capacity & (load + load[:, first] < 0.4)),
    )


def compared(days: int) -> Iterator[list[str]]:
    """On the profile's day, or on the Tuesday of a week of counters."""
    scenario = with_counters(network(), days) if days else network()
    request = day_request(scenario, only="conventional")
    planner, first = TrafficPlanner(scenario, request), 24 if days else 0
    hours, recent = range(first, first + 24), Recent()
    models = [ConventionalHour(planner.operation, hour, request, recent) for hour in hours]
    sets = dict(by_thresholds(planner, models))
    for answer, may_sleep in (
        (SHUTDOWN, planner.capacity),
        (CONVENTIONAL, planner.capacity | True),
    ):
        tried = each_once(planner, models, may_sleep)
        sets[f"{answer}, each cell once"] = planner.search(answer, models, hours).tidied(tried)
        sets[f"{answer}, ours"] = planner.day(answer, first // 24)[0]
    today_w = sum(planner.operation.today_w(hour).sum() for hour in hours)
    for name, day in sets.items():
        power_w = broken = 0.0
        for model, awake in zip(models, day, strict=True):
            state = model.demand.state(awake, model.today.load)
            is_past = model.excess(state.load, Experience.of(state)) > 0.01
            broken += (is_past | (planner.areas[0].spare(awake, request.serve) < 0.0)).sum()
            power_w += state.power_w.sum()
        yield [name, f"{power_w / 1000.0:,.1f}", f"{1.0 - power_w / today_w:.2%}", f"{broken:.0f}"]


def run() -> None:
    cases = {
        "A day": (None, 0, 1, 2),
        "A week, by the hour": (None, 7, 1, 2),
        "Two weeks, by 15 minutes": (None, 14, 4, 2),
        "A city's week, by the hour": (_SITES_OF_CITY, 7, 1, 2),
    }
    rows = []
    for name, arguments in cases.items():
        row, peak_mb = in_new_process(timed, *arguments)
        rows.append([name, *row, f"{peak_mb:.0f}"])
    print_table(
        [
            "On two workers",
            "Cells",
            "Seconds",
            "Saving",
            "The rules' share",
            "A worker's MB",
            "Main MB",
        ],
        rows,
    )
    for title, days in (("The profile's day", 0), ("A Tuesday", 7)):
        print_table([title, "kWh", "Saving", "Site-hours past a guard"], compared(days))
