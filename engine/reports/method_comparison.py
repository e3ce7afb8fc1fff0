"""Several methods on one problem, as rows and charts for a file."""

import numpy as np

from engine.analysis.comparison import MethodComparison
from engine.power import POWER_PARTS
from engine.reports import wording
from engine.reports.charts import Chart, Series
from engine.reports.exports import to_csv
from engine.reports.palette import BOUND_STYLE, method_label, method_style
from engine.reports.plan_tables import Row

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


def charts(result: MethodComparison, floor_w: float) -> dict[str, Chart]:
    plans = [plan for plan in result.plans if plan.links is not None]
    basis = "One draw." if plans else "One draw. There is no plan."

    def bars(title: str, y_label: str, field: str, scale: float = 1.0) -> Chart:
        series = [
            Series(
                method_label(each.method),
                method_style(each.method),
                np.zeros(1),
                np.array([scale * getattr(each, field)]),
            )
            for each in plans
        ]
        return Chart(title, "", y_label, series, "bars", basis=basis)

    power = bars("Total power by method", "Total power (W)", "total_power_w")
    if plans:
        optimum = wording.reference(result, floor_w, with_excess=False)
        power = power._replace(basis=f"{basis} {optimum}")
        power.series.append(
            Series("Lower bound", BOUND_STYLE, np.zeros(1), np.array([result.lower_bound_w]))
        )
    traces = [
        Series(
            method_label(each.method),
            method_style(each.method),
            np.arange(len(each.trace), dtype=np.float64) + 1,
            np.array(each.trace),
        )
        for each in plans
    ]
    return {
        "power": power,
        **{
            field.removesuffix("_power_w"): bars(f"{title} by method", "Power (W)", field)
            for field, title in POWER_PARTS.items()
        },
        "time": bars("Run time by method", "Run time (ms)", "solve_time_s", 1e3)._replace(
            log_y=True
        ),
        "convergence": Chart(
            "Convergence", "Iteration", "Objective (W)", traces, log_x=bool(plans), log_y=True
        ),
    }


def comparison_file(kind: str, result: MethodComparison, floor_w: float) -> bytes:
    """kind: csv for the table, or an image type for the chart of total power."""
    if kind == "csv":
        return to_csv(rows(result))
    from engine.reports.images import image  # Matplotlib is slow to import.

    return image(charts(result, floor_w)["power"], kind)
