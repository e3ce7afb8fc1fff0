"""Run a study's trials. Each is a draw, solved at every point by every method."""

import csv
import io
import math
import time
from collections.abc import Generator, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from engine.common.arrays import Floats
from engine.common.errors import InputError
from engine.common.runner import run_each
from engine.optimise.bounds import bounds
from engine.optimise.plan import Plan
from engine.optimise.solve import solve
from engine.optimise.warmup import prepare
from engine.studies.sweep.metrics import PLAN_METRICS, STATUSES, column, measure
from engine.studies.sweep.study import Study


class Trial(NamedTuple):
    number: int
    metrics: Floats
    """(points, methods, METRICS). See `engine.studies.sweep.metrics`."""
    reasons: list[str]
    """One for each point and method."""
    seconds: float

    def counts(self, study: Study) -> bool:
        """Whether it is one of the `study.trials` that were asked for."""
        return study.count == "draws" or bool(column(self.metrics, "feasible").all())


def run_trials(study: Study, jobs: int = 1, drawn: int = 0, counted: int = 0) -> Generator[Trial]:
    """The study's remaining trials, by `jobs` processes. Closing the generator ends them at once.

    To resume a study, pass how many trials it has finished as `drawn`, and how many of those count
    towards `study.trials` as `counted`.
    """
    for method in study.methods:
        prepare(method, study.backend)
    work, numbers = partial(run_trial, study), range(drawn, study.most_draws)
    with run_each(work, numbers, jobs, still_wanted=lambda: study.trials - counted) as trials:
        for trial in trials:
            counted += trial.counts(study)
            yield trial


def run_trial(study: Study, number: int) -> Trial:
    started = time.perf_counter()
    metrics, reasons = [], []
    for point in range(len(study.values)):
        plans, bound_w, feasible = _run_point(study, point, number)
        metrics.append([measure(plan, theorem_3_w=bound_w, feasible=feasible) for plan in plans])
        reasons += [plan.reason for plan in plans]
    return Trial(number, np.array(metrics, np.float64), reasons, time.perf_counter() - started)


def _run_point(study: Study, point: int, number: int) -> tuple[list[Plan], float, bool]:
    try:
        problem = study.drawn(point, number).problem()
    except InputError as error:
        failed = [Plan(method=name, status="failed", reason=str(error)) for name in study.methods]
        return failed, math.nan, False
    plans = [solve(problem, name, study.backend, study.time_limit_s) for name in study.methods]
    # Whether the draw is feasible must not depend on which methods were asked for.
    decider = "optimal" if problem.limits_fronthaul else "full"
    decided = [plan for plan in plans if plan.status != "failed"]
    if not decided and decider not in study.methods:
        decided = [solve(problem, decider)]
    return plans, bounds(problem).lower_w, any(plan.links is not None for plan in decided)


def csv_chunks(study: Study, trials: Iterable[Trial]) -> Iterator[str]:
    """The header, then each trial's rows: one for each point and method."""
    yield _lines([[study.varied, "trial", "method", *PLAN_METRICS, "reason"]])
    for trial in trials:
        rows = trial_rows(study, trial)
        yield _lines([f"{value:.12g}", *rest] for value, *rest in map(dict.values, rows))


def trial_rows(study: Study, trial: Trial) -> Iterator[dict[str, Any]]:
    reasons = iter(trial.reasons)
    for value, rows in zip(study.values, trial.metrics.tolist(), strict=True):
        for method, row in zip(study.methods, rows, strict=True):
            cells = {name: _cell(name, row[place]) for place, name in enumerate(PLAN_METRICS)}
            cells["reason"] = next(reasons)
            yield {study.varied: value, "trial": trial.number, "method": method, **cells}


def _cell(field: str, value: float) -> Any:
    if not math.isfinite(value):
        return None
    if field == "status":
        return STATUSES[int(value)]
    if field == "timed_out":
        return bool(value)
    return int(value) if field.endswith("_solves") else value


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()
