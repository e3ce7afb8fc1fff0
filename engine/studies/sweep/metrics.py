"""The numbers that a study keeps of each run of a method, and how they are stored."""

from collections.abc import Callable, Mapping
from typing import get_args

import numpy as np

from engine.common.arrays import Floats
from engine.optimise.plan import Plan, Status
from engine.optimise.power import POWER_PARTS

STATUSES: tuple[Status, ...] = get_args(Status)

_FORMAT_1 = (
    "status", "timed_out", "total_power_w", "fronthaul_power_w", "rrh_power_w", "lower_bound_w",
    "gap", "solve_time_s", "convex_solves", "fallback_solves", "theorem_3_w", "feasible",
)  # fmt: skip
# Each later metric, with its value in a run that was stored without it, from that run's others.
# Add at the end only: the number of values in a stored run says which metrics they are.
_ADDED: dict[str, Callable[[Mapping[str, Floats]], Floats | float]] = {
    "amplifier_power_w": lambda run: run["rrh_power_w"],
}
# Then the later parts of the power. To add any other metric, list these above, and it after them.
for _part in POWER_PARTS:
    if _part not in _FORMAT_1:
        _ADDED.setdefault(_part, lambda run: 0.0 * run["total_power_w"])

METRICS = (*_FORMAT_1, *_ADDED)
# Those that are fields of a `Plan`. The others describe the draw.
PLAN_METRICS = tuple(name for name in METRICS if name in Plan.__dataclass_fields__)
# A study's CSV. Later columns follow the reason, so that no column ever moves.
CSV_COLUMNS = (
    *(name for name in PLAN_METRICS if name in _FORMAT_1),
    "reason",
    *(name for name in PLAN_METRICS if name in _ADDED),
)


def measure(plan: Plan, **of_draw: float) -> list[float | None]:
    """One run's `METRICS`. A status is its place in `STATUSES`, and None becomes NaN."""
    values = {name: getattr(plan, name) for name in PLAN_METRICS}
    values.update(of_draw, status=STATUSES.index(plan.status))
    return [values[name] for name in METRICS]


def column(metrics: Floats, name: str) -> Floats:
    return metrics[..., METRICS.index(name)]


def from_stored(stored: Floats) -> Floats:
    """(…, METRICS), from runs that this release or an earlier one stored, (…, their metrics)."""
    count = stored.shape[-1]
    if count == len(METRICS):
        return stored
    if not len(_FORMAT_1) <= count < len(METRICS):
        raise ValueError(f"a run has {count} metrics")
    by_name = dict(zip(METRICS, np.moveaxis(stored, -1, 0), strict=False))
    for name in METRICS[count:]:
        by_name[name] = np.broadcast_to(_ADDED[name](by_name), stored.shape[:-1])
    return np.stack(list(by_name.values()), axis=-1)
