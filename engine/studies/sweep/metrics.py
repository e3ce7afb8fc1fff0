"""The numbers that a study keeps of each run of a method."""

from typing import get_args

from engine.common.arrays import Floats
from engine.optimise.plan import Plan, Status
from engine.optimise.power import POWER_PARTS

STATUSES: tuple[Status, ...] = get_args(Status)

# The fields of a `Plan` that are kept.
PLAN_METRICS = (
    "status", "timed_out", "total_power_w", *POWER_PARTS, "rrh_power_w", "lower_bound_w", "gap",
    "solve_time_s", "convex_solves", "fallback_solves",
)  # fmt: skip
# Then those of the draw. Studies are stored in this order, so a change is a new format.
METRICS = (*PLAN_METRICS, "theorem_3_w", "feasible")


def measure(plan: Plan, **of_draw: float) -> list[float | None]:
    """One run's `METRICS`. A status is its place in `STATUSES`, and None becomes NaN."""
    values = {name: getattr(plan, name) for name in PLAN_METRICS}
    values.update(of_draw, status=STATUSES.index(plan.status))
    return [values[name] for name in METRICS]


def column(metrics: Floats, name: str) -> Floats:
    return metrics[..., METRICS.index(name)]
