"""What a study will cost, from a short pilot."""

import math
import time
from typing import NamedTuple

import numpy as np

from engine.common.errors import InputError
from engine.common.phrases import counted
from engine.optimise.solve import solve
from engine.optimise.warmup import prepare
from engine.reports.wording import duration
from engine.studies.sweep.study import Study

MAX_CORE_HOURS = 48
_PILOT_S = 0.8
_PILOT_RUN_S = 0.25
_PILOT_DRAWS = 12


class Cost(NamedTuple):
    study: Study
    draws: int
    seconds_per_trial: float
    """A run that the pilot cuts short is counted at the study's whole time limit."""
    pessimistic: bool

    @property
    def core_seconds(self) -> float:
        return self.draws * self.seconds_per_trial

    def in_words(self, cores: int) -> str:
        study, cores = self.study, max(min(cores, self.draws), 1)
        return (
            f"{counted(len(study.values), 'point')} × {counted(len(study.methods), 'method')} × "
            f"{'about ' if self.draws > study.trials else ''}{counted(self.draws, 'draw')}: "
            f"{counted(self.draws * study.rows_per_trial, 'run')}, "
            f"{'at most' if self.pessimistic else 'roughly'} {_rough(self.core_seconds / cores)} "
            f"on {counted(cores, 'core')}."
        )


def checked_cost(study: Study) -> Cost:
    """Raises `InputError` for a study that would take more than `MAX_CORE_HOURS`."""
    for method in study.methods:
        prepare(method, study.backend)
    order = np.argsort(study.values).tolist()
    points = dict.fromkeys([order[-1], order[0], order[len(order) // 2]])
    started, times, feasible, cut_short = time.perf_counter(), [], [], False
    for number in range(min(study.most_draws, _PILOT_DRAWS)):
        feasible.append(True)
        for point in points:
            seconds, has_plan, timed_out = _pilot(study, point, number)
            times.append(seconds)
            feasible[-1] &= has_plan
            cut_short |= timed_out
            if time.perf_counter() - started > 3 * _PILOT_S:
                break
        if time.perf_counter() - started > _PILOT_S:
            break
    share = 1.0 if study.count == "draws" else (sum(feasible) + 1) / (len(feasible) + 1)
    draws = min(round(study.trials / share), study.most_draws)
    cost = Cost(study, draws, float(np.mean(times)) * len(study.values), cut_short)
    if cost.core_seconds > 3600 * MAX_CORE_HOURS:
        raise InputError(
            f"The study could take {cost.core_seconds / 3600:,.0f} core hours; allowed: up to "
            f"{MAX_CORE_HOURS}. Use fewer trials, points or methods, or a shorter time limit.",
            "trials",
        )
    return cost


def _pilot(study: Study, point: int, number: int) -> tuple[float, bool, bool]:
    """The seconds for one point of one trial, whether it may be feasible, and if it was cut."""
    started, spared_s = time.perf_counter(), 0.0
    try:
        problem = study.drawn(point, number).problem()
    except InputError:
        return 0.0, False, False
    limit_s = min(study.time_limit_s, _PILOT_RUN_S)
    plans = [solve(problem, method, study.backend, limit_s) for method in study.methods]
    for plan in plans:
        if plan.timed_out or plan.solve_time_s > limit_s:
            spared_s += max(study.time_limit_s - plan.solve_time_s, 0.0)
    feasible = all(plan.status != "infeasible" for plan in plans)
    return time.perf_counter() - started + spared_s, feasible, spared_s > 0.0


def _rough(seconds: float) -> str:
    return f"{math.ceil(seconds)} s" if seconds < 120.0 else duration(seconds)
