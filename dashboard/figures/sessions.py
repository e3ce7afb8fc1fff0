"""Charts that set scenarios against each other, method by method."""

from typing import Any

from dashboard.figures.methods import STACK, power_parts, stack_legend, time_axis
from dashboard.figures.theme import EMPTY, Figure, as_label, axis, figure
from engine.phrases import shortened
from engine.reports.palette import method_colour, method_label
from engine.reports.plan_tables import Row
from engine.reports.wording import duration, watts
from engine.session.comparison import ScenarioComparison


def _scenario_axis(comparison: ScenarioComparison) -> dict[str, Any]:
    room = 90 // len(comparison.entries) - 2
    names = [
        entry.name if len(entry.name) <= room else entry.name[: room - 1] + "…"
        for entry in comparison.entries
    ]
    return axis(
        tickvals=list(range(len(names))),
        ticktext=[
            f"<b>{letter}</b><br>{as_label(name)}" if room > 8 else f"<b>{letter}</b>"
            for (letter, _), name in zip(comparison.lettered, names, strict=True)
        ],
        tickangle=0,
        range=[-0.5, len(names) - 0.5],
        showgrid=False,
    )


def _series(comparison: ScenarioComparison) -> list[tuple[str, list[float], list[Row]]]:
    """Each method, with its place beside each scenario's tick and its row there."""
    count = len(comparison.methods)
    return [
        (
            method,
            [tick + 0.8 * ((index + 0.5) / count - 0.5) for tick in range(len(comparison.entries))],
            comparison.rows([method]),
        )
        for index, method in enumerate(comparison.methods)
    ]


def power_by_scenario(comparison: ScenarioComparison) -> Figure:
    traces, absent = [], []
    for method, places, rows in _series(comparison):
        traces += [
            {
                "type": "bar",
                "x": places,
                "y": [row[field] for row in rows],
                "width": 0.75 / len(comparison.methods),
                "name": method_label(method),
                "legendgroup": method,
                "showlegend": opacity == 1.0 and len(comparison.methods) > 1,
                "marker": {"color": method_colour(method), "opacity": opacity},
                "hovertext": [
                    f"{as_label(row['scenario'])}<br>{row['method']}: {part} {watts(row[field])}"
                    for row in rows
                ],
                "hoverinfo": "text",
            }
            for part, field, opacity in STACK
        ]
        absent += [
            {"x": place, "y": 0, "text": row["verdict"], "textangle": -90, "yanchor": "bottom"}
            for place, row in zip(places, rows, strict=True)
            if row["total_power_w"] is None
        ]
    return figure(
        [*traces, *stack_legend()],
        barmode="stack",
        annotations=[{**note, "showarrow": False, "font": {"size": 10}} for note in absent],
        xaxis=_scenario_axis(comparison),
        yaxis=axis("Total power (W)", rangemode="tozero"),
    )


def parts_by_scenario(comparison: ScenarioComparison) -> Figure:
    """Of each scenario's best plan."""
    rows = comparison.rows(comparison.methods[:1])
    labels = [f"<b>{row['letter']}</b> {as_label(shortened(row['scenario'], 24))}" for row in rows]
    return power_parts(labels, [method_colour(comparison.methods[0])] * len(rows), [*rows])


def time_by_scenario(comparison: ScenarioComparison) -> Figure:
    seconds = [row["solve_time_s"] for row in comparison.rows() if row["solve_time_s"]]
    if not seconds:
        return EMPTY
    traces = [
        {
            "x": places,
            "y": [row["solve_time_s"] for row in rows],
            "name": method_label(method),
            "mode": "markers",
            "marker": {"color": method_colour(method), "size": 10},
            "hovertext": [
                f"{row['method']}: {duration(row['solve_time_s'] or 0.0)}" for row in rows
            ],
            "hoverinfo": "text",
        }
        for method, places, rows in _series(comparison)
    ]
    return figure(traces, xaxis=_scenario_axis(comparison), yaxis=time_axis(seconds))
