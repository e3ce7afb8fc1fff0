"""A `SplitChart` as a Matplotlib figure."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from engine.optimise.power import POWER_PARTS
from engine.reports.palette import BOUND_COLOUR, part_colour
from engine.reports.split_chart import SplitChart

_INK = "#3C4654"


def split_figure(chart: SplitChart) -> Figure:
    count = len(chart.rows)
    figure = Figure(figsize=(8.0, 1.7 + 0.28 * count), layout="constrained")
    power, numbers, time = figure.subplots(1, 3, sharey=True, width_ratios=(3.0, 2.7, 1.7))
    _draw_power(power, chart)
    _draw_numbers(numbers, chart)
    _draw_times(time, chart)
    power.set_yticks(range(count), [row.label for row in chart.rows])
    power.set_ylim(count - 0.5, -0.5)
    for axes in (power, time):
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.tick_params(left=False, labelsize=8)
    figure.suptitle("Power and run time by method", fontsize=11, x=0.02, ha="left")
    note = textwrap.fill(chart.basis, 135)
    figure.supxlabel(note, fontsize=8, x=0.02, ha="left", color=_INK)
    return figure


def _draw_power(axes: Any, chart: SplitChart) -> None:
    places, starts_w = np.arange(len(chart.rows)), np.zeros(len(chart.rows))
    for field in chart.parts():
        parts_w = np.array([row.part_w(field) for row in chart.rows])
        axes.barh(
            places, parts_w, 0.65, starts_w, color=part_colour(field), label=POWER_PARTS[field]
        )
        starts_w = starts_w + parts_w
    for place, row in enumerate(chart.rows):
        if row.total_w is None:
            axes.text(0.0, place, row.remark, va="center", fontsize=8, color=_INK)
        elif chart.is_cut_off(row):
            axes.text(chart.reach_w, place, "»", va="center", color=_INK)
    axes.set_xlim(0.0, chart.reach_w)
    axes.set_xlabel("Power (W)", fontsize=9)
    if chart.parts():
        axes.legend(frameon=False, fontsize=8, ncols=4, loc=(0.0, 1.0), columnspacing=1.0)


def _draw_numbers(axes: Any, chart: SplitChart) -> None:
    columns = chart.columns()
    for right, (title, texts) in enumerate(columns.items(), start=1):
        heading = title if title == chart.remark_title else f"{title}\n(W)"
        axes.text(right, -0.6, heading, ha="right", va="bottom", fontsize=8, color=_INK)
        for place, text in enumerate(texts):
            axes.text(right, place, text, ha="right", va="center", fontsize=8)
    axes.set_xlim(0, len(columns))
    axes.set_axis_off()


def _draw_times(axes: Any, chart: SplitChart) -> None:
    least, most = chart.time_decades()
    for place, (row, text) in enumerate(zip(chart.rows, chart.time_texts(), strict=True)):
        if row.seconds:
            axes.plot(row.seconds, place, "o", color=BOUND_COLOUR, markersize=5)
            beside = {"textcoords": "offset points", "va": "center", "fontsize": 8}
            axes.annotate(text, (row.seconds, place), (6, 0), **beside)
    axes.set(xscale="log", xlim=(10.0 ** (least - 0.2), 10.0 ** (most + 1)))
    axes.set_xlabel("Run time (s)", fontsize=9)
