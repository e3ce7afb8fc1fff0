"""Timing, memory and tables."""

import dataclasses
import itertools
import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import engine
from tests.support.problems import CASES, load_case


def known_cases(pattern: str) -> Iterator[tuple[str, engine.Problem, dict[str, Any]]]:
    for path in sorted(CASES.glob(f"{pattern}.npz")):
        yield path.stem, *load_case(path)


def feasible_draws(users: int, rrhs: int, antennas: int, count: int) -> list[engine.Problem]:
    """The first feasible seeds from 0, with all else at its default."""
    problems: list[engine.Problem] = []
    scenario = engine.Scenario(user_count=users, rrh_count=rrhs, antennas_per_rrh=antennas)
    while len(problems) < count:
        if engine.solve(problem := scenario.problem(), "full").links is not None:
            problems.append(problem)
        scenario = scenario.replace(seed=scenario.seed + 1)
    return problems


def uneven_draws(
    users: int, rrhs: int, antennas: int, fronthaul_w_per_bps_hz: float, count: int
) -> list[engine.Problem]:
    """The first feasible seeds, with mixed targets, caps, amplifiers and static power."""
    problems: list[engine.Problem] = []
    for seed in itertools.count():
        generator = np.random.default_rng(seed)
        scenario = engine.Scenario(
            user_count=users, rrh_count=rrhs, antennas_per_rrh=antennas, seed=seed
        )
        active_w = generator.uniform(6.0, 30.0, rrhs)
        problem = dataclasses.replace(
            scenario.problem(),
            sinr_target_db=generator.choice([0.0, 3.0, 5.0, 7.0], users),
            max_power_w=generator.choice([1.0, 5.0, 10.0], rrhs),
            fronthaul_w_per_bps_hz=fronthaul_w_per_bps_hz,
            amplifier_factor=generator.choice([2.0, 2.8, 4.0, 4.7], rrhs),
            active_power_w=active_w,
            sleep_power_w=active_w * generator.uniform(0.0, 0.7, rrhs),
        )
        if engine.solve(problem, "full").links is not None:
            problems.append(problem)
        if len(problems) == count:
            break
    return problems


def seconds(action: Callable[..., object], *arguments: Any, repeats: int = 1) -> float:
    """The median wall time of a call."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        action(*arguments)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The function's result, and the peak memory in MB of a process that did nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    return function(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(headers) + " |\n" + "|---" * len(headers) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
