"""A study's charts."""

from typing import Any

import numpy as np

from dashboard.figures.theme import Figure, axis, figure
from engine.plan import plain
from engine.study.charts import Chart, Series


def study_figure(chart: Chart) -> Figure:
    y_axis = axis(chart.y_label, type="log", dtick=1) if chart.log_y else axis(chart.y_label)
    if chart.percent:
        y_axis["range"] = [0, 105]
    if chart.style == "bars":
        return figure(list(map(_bar, chart.series)), showlegend=False, xaxis=axis(), yaxis=y_axis)
    bands = [_band(series) for series in chart.series if series.margin is not None]
    # The first series is drawn last, so that it stays in sight where curves coincide.
    lines = [_line(series, chart.style == "steps") for series in reversed(chart.series)]
    x_axis = axis(chart.x_label, type="log", dtick=1) if chart.log_x else axis(chart.x_label)
    return figure(
        [*bands, *lines],
        xaxis=x_axis,
        yaxis=y_axis,
        showlegend=len(lines) > 1,
        legend={"traceorder": "reversed", "tracegroupgap": 0, "font": {"size": 11}},
        margin={"l": 8, "r": 8, "t": 16, "b": 8},
        hovermode="closest" if chart.style == "steps" else "x",
        uirevision=chart.x_label,
    )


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
        "marker": {"color": series.colour},
        "hovertemplate": "%{x}: %{y:.4~g}<extra></extra>",
    }


def _line(series: Series, steps: bool) -> dict[str, Any]:
    hollow = np.zeros(len(series.x), np.bool_) if series.incomplete is None else series.incomplete
    reading = "%{x:.1f} W, %{y:.0f} %" if steps else "%{y:.4~g}"
    return {
        "x": plain(series.x),
        "y": plain(series.y),
        "name": series.name,
        "legendgroup": series.name,
        "mode": "lines" if steps or series.dashed else "lines+markers",
        "line": {
            "color": series.colour,
            "width": 1.8,
            "dash": "dash" if series.dashed else "solid",
            "shape": "hv" if steps else "linear",
        },
        "marker": {"size": 7, "symbol": np.where(hollow, "circle-open", "circle").tolist()},
        "hovertemplate": f"{series.name}: {reading}<extra></extra>",
    }


def _band(series: Series) -> dict[str, Any]:
    assert series.margin is not None
    known = np.isfinite(series.margin)
    x, y, margin = series.x[known], series.y[known], series.margin[known]
    return {
        "x": np.r_[x, x[::-1]].tolist(),
        "y": np.r_[y + margin, (y - margin)[::-1]].tolist(),
        "legendgroup": series.name,
        "mode": "none",
        "fill": "toself",
        "fillcolor": series.colour,
        "opacity": 0.15,
        "hoverinfo": "skip",
        "showlegend": False,
    }
