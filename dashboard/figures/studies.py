"""A study's charts."""

from typing import Any

import numpy as np

from dashboard.figures.theme import Figure, axis, figure
from engine.optimise.plan import plain
from engine.reports.charts import Chart, Series

_SYMBOLS = {
    "o": "circle", "s": "square", "D": "diamond", "P": "cross", "X": "x", "h": "hexagon",
    "^": "triangle-up", "v": "triangle-down", "<": "triangle-left", ">": "triangle-right",
    "*": "star", "p": "pentagon", "": "circle",
}  # fmt: skip


def study_figure(chart: Chart) -> Figure:
    y_axis = _logarithmic(chart) if chart.log_y else axis(chart.y_label)
    if chart.percent:
        y_axis["range"] = [0, 105]
    corner = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "yanchor": "bottom"}
    basis = [{"text": chart.basis, "showarrow": False, "xanchor": "left", **corner}]
    if chart.style == "bars":
        bars = list(map(_bar, chart.series))
        return figure(bars, showlegend=False, xaxis=axis(), yaxis=y_axis, annotations=basis)
    # The first series is drawn last, so that it stays in sight where curves coincide.
    lines = [_line(series, chart.style == "steps") for series in reversed(chart.series)]
    x_axis = axis(chart.x_label, type="log", dtick=1) if chart.log_x else axis(chart.x_label)
    strip = {}
    if chart.share:
        lines.append({**_line(chart.share, False), "yaxis": "y2", "showlegend": False})
        share_axis = axis("Feasible", domain=[0, 0.17], range=[0, 115], dtick=100, ticksuffix=" %")
        strip, y_axis["domain"], x_axis["anchor"] = {"yaxis2": share_axis}, [0.25, 1], "y2"
    return figure(
        lines,
        xaxis=x_axis,
        yaxis=y_axis,
        **strip,
        annotations=basis,
        showlegend=len(chart.series) > 1,
        legend={"traceorder": "reversed", "font": {"size": 11}, "itemwidth": 40},
        hovermode="closest" if chart.style == "steps" else "x",
        uirevision=chart.x_label,
    )


def _logarithmic(chart: Chart) -> dict[str, Any]:
    """Over less than two decades, the powers of ten alone would give too few numbers to read."""
    values = [value for series in chart.series for value in series.y if value and value > 0.0]
    if values and max(values) < 100.0 * min(values):
        ticks = [lead * 10.0**power for power in range(-4, 7) for lead in (1, 2, 5)]
        return axis(chart.y_label, type="log", tickvals=ticks, tickformat="~g")
    return axis(chart.y_label, type="log", dtick=1)


def _bar(series: Series) -> dict[str, Any]:
    return {
        "type": "bar",
        "x": [series.name],
        "y": plain(series.y),
        "error_y": {
            "array": plain(series.margin),
            "visible": series.margin is not None,
            "thickness": 1,
        },
        "marker": {"color": series.style.colour},
        "hovertemplate": "%{x}: %{y:.4~g}<extra></extra>",
    }


def _line(series: Series, steps: bool) -> dict[str, Any]:
    hollow = np.zeros(len(series.x), np.bool_) if series.incomplete is None else series.incomplete
    reading = "%{x:.1f} W, %{y:.0f} %" if steps else "%{y:.4~g}"
    (colour, marker, dashes), symbol = series.style, _SYMBOLS[series.style.marker]
    margin = {"array": plain(series.margin), "thickness": 0.8, "width": 3, "color": colour}
    return {
        "x": plain(series.x),
        "y": plain(series.y),
        "name": series.name,
        "error_y": {**margin, "visible": series.margin is not None},
        "mode": "lines" if steps or not marker else "lines+markers",
        "line": {
            "color": colour,
            "width": 1.8,
            "dash": ",".join(f"{1.8 * length:g}px" for length in dashes) or "solid",
            "shape": "hv" if steps else "linear",
        },
        "marker": {"size": 7, "symbol": np.where(hollow, f"{symbol}-open", symbol).tolist()},
        "hovertemplate": f"{series.name}: {reading}<extra></extra>",
    }
