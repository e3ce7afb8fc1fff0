"""20 clients tune and compare different scenarios for two minutes, on loopback.

Each speaks the page's own protocol: an edit and its new plan, its map, limits and automatic
comparison, and a pause of 1 to 3 s. After every fifth edit it asks for a comparison of six methods.
Every total is checked against the engine afterwards.
"""

import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import engine
from benchmarks.common import print_table
from engine.optimise.methods.registry import METHODS
from engine.reports.wording import verdict, watts
from engine.studies.sweep.study import DEFAULT_METHODS
from tests.support.client import Client
from tests.support.databases import Redis, running_postgres
from tests.support.team import PASSWORD, web, worker

CLIENTS, SECONDS = 20, 120

Event = tuple[str, float, engine.Scenario, str]


def _person(url: str, seed: int) -> list[Event]:
    client, chance, events = Client(url, PASSWORD), random.Random(seed), []
    query, deadline = f"seed={seed}", time.monotonic() + SECONDS
    while time.monotonic() < deadline:
        time.sleep(chance.uniform(1, 3))
        scenario = engine.Scenario(seed=seed, sinr_target_db=round(chance.uniform(0, 7), 2))
        typed = {"do": "type", "name": "sinr_target_db", "text": str(scenario.sinr_target_db)}
        actions = [{**typed, "serial": 1, "gesture": 1}]
        started = time.perf_counter()
        edited = client.call(
            "plan-state.data",
            {"plan-actions.data": actions, "plan-state.data": {"query": query, "done": 0}},
        )
        query = edited["response"]["plan-state"]["data"]["query"]
        total = client.headline(query)
        seconds = time.perf_counter() - started
        # A first plan that the quarter second cut short is checked once it is final.
        total = client.headline(query, final=True) if client.improving else total
        events.append(("Tuning", seconds, scenario, total))
        shown = {"plan-shown.data": client.plan}
        client.call("plan-drawing.data", shown)
        client.call("limits.children", shown)
        client.after_edit(query, list(METHODS)).finish()
        if len(events) % 6 == 5:
            started = time.perf_counter()
            view = client.compare(query, list(DEFAULT_METHODS))
            events.append(("Comparing", time.perf_counter() - started, scenario, view))
    return events


def _is_right(kind: str, scenario: engine.Scenario, shown: str) -> bool:
    plan = engine.solve(scenario.problem(), "optimal" if kind == "Tuning" else "gsb")
    return (verdict(plan) if plan.links is None else watts(plan.total_power_w)) in shown


def _rows(name: str, with_services: bool) -> list[list[object]]:
    with ExitStack() as stack:
        folder, variables = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        if with_services:
            variables["DATABASE_URL"] = stack.enter_context(running_postgres()).new_database()
            variables["REDIS_URL"] = stack.enter_context(Redis(folder)).url
        processes = [stack.enter_context(web(folder, **variables))]
        if with_services:
            processes.append(stack.enter_context(worker(folder, "worker", **variables)))
        time.sleep(10)
        with ThreadPoolExecutor(CLIENTS) as pool:
            people = list(pool.map(_person, [processes[0].url] * CLIENTS, range(CLIENTS)))
        orphans = sum(len(process.stop()) for process in processes)
        errors = sum(process.log.count("Traceback") for process in processes)
    rows = []
    for kind in ("Tuning", "Comparing"):
        events = [event for events in people for event in events if event[0] == kind]
        median, high = np.percentile([seconds for _, seconds, _, _ in events], [50, 95])
        wrong = sum(not _is_right(kind, scenario, shown) for _, _, scenario, shown in events)
        rows.append(
            [name, kind, len(events), f"{median:.2f}", f"{high:.2f}", wrong, errors, orphans]
        )
    return rows


def run() -> None:
    print_table(
        ["Service", "Action", "Count", "Median s", "95th, s", "Wrong", "Errors", "Orphans"],
        _rows("SQLite, local jobs", False) + _rows("PostgreSQL, Redis, one worker", True),
    )
