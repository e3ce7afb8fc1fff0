"""A study's charts."""

import numpy as np

from engine.common.arrays import Floats
from engine.common.phrases import counted
from engine.optimise.power import POWER_PARTS
from engine.reports.charts import Chart, Series
from engine.reports.palette import BOUND_STYLE, method_label, method_style
from engine.studies.sweep.statistics import Statistics

_QUANTILES = 200
# The key of each part's chart, which is also its name in the title.
PART_CHARTS = tuple(part.removesuffix("_power_w") for part in POWER_PARTS)


def charts(statistics: Statistics, point: int = 0) -> dict[str, Chart]:
    """`point` is the one whose distribution is shown. A part that is always zero has no chart."""
    study = statistics.study
    order = np.argsort(study.values)
    x = np.array(study.values)[order]
    incomplete = (statistics.failed + statistics.timed_out > 0)[order]

    def by_method(values: Floats, margins: Floats | None = None) -> list[Series]:
        return [
            Series(
                method_label(method),
                method_style(method),
                x,
                values[order, index],
                None if margins is None else margins[order, index],
                incomplete[:, index],
            )
            for index, method in enumerate(study.methods)
        ]

    def chart(title: str, y_label: str, series: list[Series], *, log_y: bool = False) -> Chart:
        x_label = study.axis.heading
        wide = bool(x[0] > 0.0 and x[-1] >= 50.0 * x[0])
        return Chart(
            title,
            x_label,
            y_label,
            series,
            "lines" if len(x) > 1 else "bars",
            wide,
            log_y,
            basis=statistics.count_in_words(),
        )

    def of_part(key: str, name: str) -> Chart:
        means_w = statistics.mean(f"{key}_power_w").value
        return chart(f"Mean {name} power", "Power (W)", by_method(means_w))

    total, seconds = statistics.mean("total_power_w"), statistics.mean("solve_time_s").value
    bound = Series("Lower bound", BOUND_STYLE, x, statistics.mean("theorem_3_w").value[order, 0])
    feasible = Series(
        "Feasible", method_style("optimal"), x, 100.0 * statistics.feasible_share()[order]
    )
    relative = seconds / seconds.max(axis=1, keepdims=True)
    parts = {key: of_part(key, key.replace("_", " ")) for key in PART_CHARTS}
    return {
        "power": chart(
            "Mean total power, with 95 % intervals and the lower bound",
            "Total power (W)",
            [*by_method(total.value, total.margin), bound],
        )._replace(share=feasible if len(x) > 1 else None),
        "distribution": _distribution(statistics, point),
        **{key: it for key, it in parts.items() if any((line.y > 0.0).any() for line in it.series)},
        "rrh": of_part("rrh", "RRH"),
        "time": chart("Mean run time", "Run time (ms)", by_method(1e3 * seconds), log_y=True),
        "relative-time": chart(
            "Run time relative to the slowest method", "Share", by_method(relative)
        ),
        "feasible": chart("Share of feasible draws", "Feasible (%)", [feasible])._replace(
            percent=True, basis=f"Of {counted(statistics.draws, 'draw')}."
        ),
    }


def worth_showing(drawn: dict[str, Chart]) -> set[str]:
    """Leaves out feasibility if the chart of the power has a strip for it."""
    return drawn.keys() - ({"feasible"} if drawn["power"].share else set())


def _distribution(statistics: Statistics, point: int) -> Chart:
    study, series = statistics.study, []
    for method, samples in zip(
        study.methods, statistics.samples("total_power_w")[:, point].T, strict=True
    ):
        ranked = np.sort(samples[np.isfinite(samples)])
        ranks = np.unique(np.linspace(0, len(ranked) - 1, min(len(ranked), _QUANTILES)).round())
        share = 100.0 * (ranks + 1.0) / max(len(ranked), 1)
        series.append(
            Series(method_label(method), method_style(method), ranked[ranks.astype(int)], share)
        )
    where = f"{study.axis.label} = {study.values[point]:g} {study.axis.unit}".strip()
    return Chart(
        f"Distribution at {where}",
        "Total power (W)",
        "Draws at or below (%)",
        series,
        "steps",
        basis=statistics.count_in_words(),
    )
