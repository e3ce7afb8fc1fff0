"""A study's charts as PNG files."""

import io
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from engine.study.charts import Chart

_MARKERS = "osD^vPX<>h"


def png(chart: Chart, caption: str = "") -> bytes:
    figure = Figure(figsize=(6.4, 4.0), layout="constrained")
    axes = figure.subplots()
    (_bars if chart.style == "bars" else _lines)(axes, chart)
    # Matplotlib cannot scale an axis that has no data.
    if chart.log_y and any((series.y > 0.0).any() for series in chart.series):
        axes.set_yscale("log")
    if chart.percent:
        axes.set_ylim(0, 105)
    axes.set_ylabel(chart.y_label)
    axes.set_title(
        textwrap.fill(caption, 100), fontsize=8, loc="left", color="#5B6675", parse_math=False
    )
    figure.suptitle(chart.title, fontsize=11, x=0.02, ha="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    axes.grid(axis="y", color="#E4E8ED")
    figure.savefig(file := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
    return file.getvalue()


def _bars(axes: Any, chart: Chart) -> None:
    for series in chart.series:
        bars = axes.bar(series.name, series.y, yerr=series.margin, color=series.colour)
        axes.bar_label(bars, fmt="{:.3g}", fontsize=8)


def _lines(axes: Any, chart: Chart) -> None:
    for index, series in enumerate(chart.series):
        style = {"color": series.colour, "linewidth": 1.4, "label": series.name}
        if chart.style == "steps":
            axes.step(series.x, series.y, where="post", **style)
        elif series.dashed:
            axes.plot(series.x, series.y, "--", **style)
        else:
            mark = {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 4.5}
            axes.plot(series.x, series.y, **mark, **style, zorder=20 - index)
            if series.incomplete is not None:
                hollow = series.x[series.incomplete], series.y[series.incomplete]
                axes.plot(*hollow, ls="", mfc="white", mec=series.colour, zorder=21, **mark)
        if series.margin is not None:
            band = series.y - series.margin, series.y + series.margin
            axes.fill_between(series.x, *band, color=series.colour, alpha=0.15, linewidth=0)
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    elif all(np.array_equal(series.x, series.x.round()) for series in chart.series):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel(chart.x_label)
    axes.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1.0, 1.0))
