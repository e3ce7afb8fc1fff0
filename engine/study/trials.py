"""Run one trial: a draw, solved at every point by every method."""

import csv
import io
import math
import time
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, get_args

import numpy as np

from engine.arrays import Floats
from engine.bounds import bounds
from engine.errors import InputError
from engine.plan import Plan, Status
from engine.solve import solve
from engine.study.study import Study

# Stored studies depend on this order: add to its end, but change nothing.
FIELDS = (
    "status", "timed_out", "total_power_w", "fronthaul_power_w", "rrh_power_w", "lower_bound_w",
    "gap", "solve_time_s", "convex_solves", "fallback_solves", "theorem_3_w", "feasible",
)  # fmt: skip
STATUSES: tuple[Status, ...] = get_args(Status)
_PLAN_FIELDS = FIELDS[:-2]


class Trial(NamedTuple):
    number: int
    figures: Floats
    """(points, methods, FIELDS). A status is its place in `STATUSES`, and None is NaN."""
    reasons: list[str]
    """One for each point and method."""
    seconds: float

    def counts(self, study: Study) -> bool:
        """Whether it is one of the `study.trials` that were asked for."""
        return study.count == "draws" or bool(column(self.figures, "feasible").all())


def column(figures: Floats, field: str) -> Floats:
    return figures[..., FIELDS.index(field)]


def run_trial(study: Study, number: int) -> Trial:
    started = time.perf_counter()
    figures, reasons = [], []
    for point in range(len(study.values)):
        plans, bound_w, feasible = _run_point(study, point, number)
        figures.append([[*_numbers(plan), bound_w, feasible] for plan in plans])
        reasons += [plan.reason for plan in plans]
    return Trial(number, np.array(figures, np.float64), reasons, time.perf_counter() - started)


def _run_point(study: Study, point: int, number: int) -> tuple[list[Plan], float, bool]:
    try:
        problem = study.drawn(point, number).problem()
    except InputError as error:
        failed = [Plan(method=name, status="failed", reason=str(error)) for name in study.methods]
        return failed, math.nan, False
    plans = [solve(problem, name, study.backend, study.time_limit_s) for name in study.methods]
    # Whether the draw is feasible must not depend on which methods were asked for.
    decided = [plan for plan in plans if plan.status != "failed"] or [solve(problem, "full")]
    return plans, bounds(problem).lower_w, any(plan.links is not None for plan in decided)


def _numbers(plan: Plan) -> list[float | None]:
    return [STATUSES.index(plan.status), *(getattr(plan, name) for name in _PLAN_FIELDS[1:])]


def csv_chunks(study: Study, trials: Iterable[Trial]) -> Iterator[str]:
    """The header, then each trial's rows: one for each point and method."""
    yield _lines([[study.varied, "trial", "method", *_PLAN_FIELDS, "reason"]])
    for trial in trials:
        reasons = iter(trial.reasons)
        yield _lines(
            [f"{value:.12g}", trial.number, method, *map(_cell, _PLAN_FIELDS, row), next(reasons)]
            for value, rows in zip(study.values, trial.figures.tolist(), strict=True)
            for method, row in zip(study.methods, rows, strict=True)
        )


def _cell(field: str, value: float) -> Any:
    if not math.isfinite(value):
        return ""
    if field == "status":
        return STATUSES[int(value)]
    if field == "timed_out":
        return bool(value)
    return int(value) if field.endswith("_solves") else value


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()
