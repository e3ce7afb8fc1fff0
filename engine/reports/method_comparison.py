"""Several methods on one problem, as rows and charts."""

import math
from collections.abc import Callable, Collection
from functools import partial

from engine.optimise.analysis.comparison import MethodComparison
from engine.optimise.methods.registry import METHODS
from engine.optimise.plan import Plan
from engine.optimise.power import POWER_PARTS
from engine.reports import wording
from engine.reports.exports import to_csv
from engine.reports.palette import method_label
from engine.reports.plan_tables import Row
from engine.reports.split_chart import SplitChart, SplitRow

_FIELDS = (
    "method", "status", "total_power_w", *POWER_PARTS, "lower_bound_w", "gap", "bound_verified",
    "solve_time_s", "convex_solves", "timed_out", "reason",
)  # fmt: skip


def rows(result: MethodComparison) -> list[Row]:
    return [
        {name: getattr(plan, name) for name in _FIELDS}
        | {"links": None if plan.links is None else int(plan.links.sum())}
        | dict(zip(("excess_w", "excess"), result.excess(plan) or (None, None), strict=True))
        for plan in result.plans
    ]


def by_total(result: MethodComparison) -> list[Plan]:
    """The least total first, and those with none last. Ties keep their order."""
    return sorted(result.plans, key=lambda plan: float(f"{plan.total_power_w or math.inf:.6g}"))


def split_chart(
    result: MethodComparison, floor_w: float, cached: Collection[str] = ()
) -> SplitChart:
    """cached: the methods whose plans were not solved just now."""
    chart_rows = [
        SplitRow(
            method_label(plan.method),
            METHODS[plan.method].help if plan.method in METHODS else "",
            plan,
            _remark(result, plan),
            plan.method in cached,
        )
        for plan in by_total(result)
    ]
    basis = "There is no plan." if result.best_w is None else wording.reference(result, floor_w)
    return SplitChart(chart_rows, "Excess", f"This is one draw. {basis}")


def _remark(result: MethodComparison, plan: Plan) -> str:
    if (excess := result.excess(plan)) is not None:
        # Its excess would tell of the time limit, and not of the method.
        if plan.timed_out:
            return "timed out"
        return f"+{wording.excess_percent(excess[1])}" if excess[1] else "–"
    if plan.status == "infeasible":
        return "No plan exists"
    if plan.timed_out:
        return "No plan within the time limit"
    return "Not run: too many sets of links to try" if plan.method == "es" else "No plan found"


def _table(result: MethodComparison, floor_w: float) -> bytes:
    return to_csv(rows(result))


def _chart(kind: str, result: MethodComparison, floor_w: float) -> bytes:
    from engine.reports.images import image  # Matplotlib is slow to import.

    return image(split_chart(result, floor_w), kind)


COMPARISON_EXPORTS: dict[str, Callable[[MethodComparison, float], bytes]] = {
    "csv": _table,
    **{kind: partial(_chart, kind) for kind in ("png", "svg", "pdf")},
}
