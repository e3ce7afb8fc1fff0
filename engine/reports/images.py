"""Charts as PNG, SVG and PDF files, which stay legible in grey."""

import io
import textwrap
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from engine.reports.charts import Chart, Series
from engine.reports.palette import BOUND_STYLE
from engine.reports.split_chart import SplitChart
from engine.reports.split_image import split_figure

# No dates or program names, so that the same chart gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Creator": None, "Date": None, "Format": None, "Type": None},
    "pdf": {"Creator": None, "Producer": None, "CreationDate": None},
}
# Text stays text, in the kind of font that publishers accept.
_FOR_PUBLISHING: Any = {"svg.fonttype": "none", "svg.hashsalt": "cranplan", "pdf.fonttype": 42}


def image(chart: Chart | SplitChart, kind: str = "png", caption: str = "") -> bytes:
    """caption: in place of the chart's own basis."""
    return figure_file(chart_figure(chart._replace(basis=caption or chart.basis)), kind)


def chart_figure(chart: Chart | SplitChart) -> Figure:
    if isinstance(chart, SplitChart):
        return with_plain_text(split_figure(chart))
    figure = Figure(figsize=(6.4, 4.6 if chart.share else 4.0), layout="constrained")
    if chart.share:
        axes, strip = figure.subplots(2, sharex=True, height_ratios=(5, 1))
        _line(strip, chart.share, "lines", 2)
        strip.set(ylim=(0, 112), yticks=(0, 100), ylabel="Feasible\n(%)")
    else:
        axes = strip = figure.subplots()
    if chart.style == "bars":
        _bars(axes, chart)
    else:
        _lines(axes, chart)
        strip.set_xlabel(chart.x_label)
    # Matplotlib cannot scale an axis that has no data.
    if chart.log_y and any((series.y > 0.0).any() for series in chart.series):
        axes.set_yscale("log")
    if chart.percent:
        axes.set_ylim(0, 105)
    elif not any(series.y.any() for series in chart.series):
        axes.set_ylim(0, 1)
    axes.set_ylabel(chart.y_label)
    note = textwrap.fill(chart.basis, 90)
    axes.set_title(note, fontsize=8, loc="left", color="#3C4654")
    figure.suptitle(chart.title, fontsize=11, x=0.02, ha="left")
    for each in figure.axes:
        each.spines[["top", "right"]].set_visible(False)
        each.set_axisbelow(True)
        each.grid(axis="y", color="#E4E8ED")
    return with_plain_text(figure)


def with_plain_text(figure: Figure) -> Figure:
    """Matplotlib reads what stands between dollars as mathematics, which only log axes want."""
    logs = (
        it for axes in figure.axes for it in (axes.xaxis, axes.yaxis) if it.get_scale() == "log"
    )
    powers = {label for axis in logs for label in axis.get_ticklabels(which="both")}
    for text in set(figure.findobj(Text)) - powers:
        text.set_parse_math(False)
    return figure


def figure_file(figure: Figure, kind: str) -> bytes:
    with rc_context(_FOR_PUBLISHING):
        figure.savefig(file := io.BytesIO(), format=kind, dpi=130, metadata=_METADATA[kind])
    return file.getvalue()


def zipped_images(charts: Mapping[str, Chart | SplitChart], kind: str, caption: str = "") -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for key, chart in charts.items():
            archive.writestr(f"{key}.{kind}", image(chart, kind, caption))
    return file.getvalue()


def _bars(axes: Any, chart: Chart) -> None:
    for series in chart.series:
        colour = series.style.colour
        # A bound is no plan, so its bar is hollow.
        hollow = {"color": "none", "edgecolor": colour, "linestyle": "--"}
        look = hollow if series.style == BOUND_STYLE else {"color": colour}
        bars = axes.bar(series.name, series.y, yerr=series.margin, **look)
        axes.bar_label(bars, fmt=_bar_text, fontsize=8)
    if len(chart.series) > 6:
        axes.tick_params(axis="x", labelsize=8, labelrotation=30)


def _bar_text(value: float) -> str:
    return (
        f"{value:.0f}" if value >= 1000.0 else f"{value:.4g}" if value >= 10.0 else f"{value:.3g}"
    )


def _line(axes: Any, series: Series, style: str, order: int) -> None:
    colour, marker, dashes = series.style
    line = {"color": colour, "linewidth": 1.4, "linestyle": (0, dashes or None), "zorder": order}
    if style == "steps":
        axes.step(series.x, series.y, where="post", label=series.name, **line)
        return
    mark = {"marker": marker if len(series.x) <= 40 else "", "markersize": 4.5}
    axes.plot(series.x, series.y, label=series.name, **mark, **line)
    if series.incomplete is not None:
        hollow = series.x[series.incomplete], series.y[series.incomplete]
        axes.plot(*hollow, ls="", mfc="white", mec=colour, zorder=21, **mark)
    # Filled bands would blend where they overlap.
    if series.margin is not None:
        whiskers = {"fmt": "none", "ecolor": colour, "elinewidth": 0.6, "capsize": 2.5}
        axes.errorbar(series.x, series.y, series.margin, **whiskers)


def _lines(axes: Any, chart: Chart) -> None:
    for index, series in enumerate(chart.series):
        _line(axes, series, chart.style, 20 - index)
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    elif all(np.array_equal(series.x, series.x.round()) for series in chart.series):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), handlelength=4)
