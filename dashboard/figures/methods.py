"""Charts that set methods against each other."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dashboard.figures.theme import EMPTY, GREY, Figure, axis, figure
from engine.analysis.comparison import MethodComparison
from engine.plan import Plan
from engine.power import POWER_PARTS
from engine.reports.palette import BOUND_COLOUR, method_colour, method_label
from engine.reports.wording import duration, watts

_MOST_TRACE_POINTS = 400
_PANEL_TITLE = {
    "xref": "paper", "yref": "paper", "y": 1, "xanchor": "left", "yanchor": "bottom",
    "showarrow": False,
}  # fmt: skip


def power_by_method(result: MethodComparison, floor_w: float) -> Figure:
    """The parts of each total, stacked, against the best lower bound and the sleep floor."""
    plans = [plan for plan in result.plans if plan.total_power_w is not None]
    if not plans:
        return EMPTY
    labels = [method_label(plan.method) for plan in plans]
    colours = [method_colour(plan.method) for plan in plans]
    bars = [
        {
            "type": "bar",
            "x": labels,
            "y": [getattr(plan, field) for plan in plans],
            "marker": {"color": colours, "opacity": opacity},
            "hovertext": [f"{name} {watts(getattr(plan, field))}" for plan in plans],
            "hoverinfo": "text",
            "showlegend": False,
        }
        for name, field, opacity in STACK
    ]
    totals_w = [plan.total_power_w or 0.0 for plan in plans]
    totals = {
        "x": labels,
        "y": totals_w,
        "text": [f"{total_w:.{int(total_w < 1000)}f}" for total_w in totals_w],
        "mode": "text",
        "textposition": "top center",
        "textfont": {"size": 11},
        "cliponaxis": False,
        "hoverinfo": "skip",
        "showlegend": False,
    }
    levels = [
        (f"Bound {watts(result.lower_bound_w)}", result.lower_bound_w, "dash"),
        ("Sleep floor", floor_w, "dot"),
    ]
    lines = [
        {
            "type": "line",
            "xref": "paper",
            "x0": 0,
            "x1": 1,
            "y0": level_w,
            "y1": level_w,
            "line": {"color": BOUND_COLOUR, "dash": dash, "width": 1.5},
            "name": name,
            "showlegend": True,
        }
        for name, level_w, dash in levels
        if level_w
    ]
    return figure(
        [*bars, totals, *stack_legend()],
        barmode="stack",
        shapes=lines,
        legend={
            "orientation": "h",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
            "traceorder": "normal",
            "font": {"size": 11},
        },
        xaxis=axis(showgrid=False),
        yaxis=axis("Total power (W)", rangemode="tozero"),
    )


# From the bottom up, so that what differs most between plans is on top.
STACK = list(zip(POWER_PARTS.values(), POWER_PARTS, (1.0, 0.55, 0.25), strict=True))[::-1]


def stack_legend() -> list[dict[str, object]]:
    """Grey keys for the parts of a bar, whose colour is its method's."""
    return [
        {
            "x": [None],
            "y": [None],
            "name": name,
            "mode": "markers",
            "marker": {"color": GREY, "opacity": opacity, "symbol": "square", "size": 11},
        }
        for name, _, opacity in reversed(STACK)
    ]


def power_parts(labels: list[str], colours: list[str], rows: list[Mapping[str, Any]]) -> Figure:
    """A panel for each of `POWER_PARTS`, on its own scale, so that a small part stays readable."""
    traces, axes, titles = [], {}, []
    for index, (field, title) in enumerate(POWER_PARTS.items()):
        suffix, start = str(index + 1) if index else "", index / len(POWER_PARTS)
        values_w = [row[field] or 0.0 for row in rows]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "xaxis": f"x{suffix}",
                "x": values_w,
                "y": labels,
                "text": [watts(row[field]) for row in rows],
                "textposition": "outside",
                "constraintext": "none",
                "marker": {"color": colours},
                "hoverinfo": "skip",
            }
        )
        axes[f"xaxis{suffix}"] = axis(
            domain=[start, start + 0.31], range=[0.0, 1.3 * max(values_w) or 1.0], visible=False
        )
        titles.append({"text": f"<b>{title}</b>", "x": start, **_PANEL_TITLE})
    return figure(
        traces,
        **axes,
        yaxis=axis(type="category", autorange="reversed", showgrid=False, ticksuffix="  "),
        annotations=titles,
        showlegend=False,
    )


def parts_height_px(row_count: int) -> int:
    return 44 + 19 * row_count


def parts_by_method(result: MethodComparison) -> Figure:
    plans = [plan for plan in result.plans if plan.total_power_w is not None]
    if not plans:
        return EMPTY
    return power_parts(
        [method_label(plan.method) for plan in plans],
        [method_colour(plan.method) for plan in plans],
        [vars(plan) for plan in plans],
    )


def time_axis(seconds: list[float]) -> dict[str, object]:
    """A logarithmic axis with a tick at each power of ten."""
    least, most = math.log10(max(min(seconds), 1e-6)), math.log10(max(*seconds, 1e-6))
    decades = [10.0**power for power in range(math.floor(least - 0.3), math.ceil(most + 0.15) + 1)]
    return axis(
        "Run time",
        type="log",
        range=[math.log10(decades[0]), math.log10(decades[-1])],
        tickvals=decades,
        ticktext=[f"{1e3 * tick:g} ms" if tick < 1.0 else f"{tick:g} s" for tick in decades],
    )


def time_by_method(result: MethodComparison) -> Figure:
    """Dots, since a bar's length means nothing on a logarithmic scale."""
    plans = [plan for plan in result.plans if plan.total_power_w is not None]
    if not plans:
        return EMPTY
    seconds = [plan.solve_time_s for plan in plans]
    dots = {
        "x": [method_label(plan.method) for plan in plans],
        "y": seconds,
        "text": list(map(duration, seconds)),
        "mode": "markers+text",
        "textposition": "top center",
        "textfont": {"size": 11},
        "cliponaxis": False,
        "marker": {"color": [method_colour(plan.method) for plan in plans], "size": 12},
        "hoverinfo": "x+text",
    }
    return figure([dots], xaxis=axis(), yaxis=time_axis(seconds))


def convergence(plan: Plan) -> Figure:
    """The method's objective and its lower bound, by iteration."""
    count = len(plan.trace)
    if not count:
        return EMPTY
    steps = np.unique(np.linspace(0, count - 1, _MOST_TRACE_POINTS).round().astype(int))
    lines = [
        {
            "x": (steps + 1).tolist(),
            "y": np.array(values)[steps].tolist(),
            "name": name,
            "mode": "lines+markers" if count < 40 else "lines",
            "line": line,
            "hovertemplate": "%{y:.1f} W",
        }
        for name, values, line in (
            (method_label(plan.method), plan.trace, {"color": method_colour(plan.method)}),
            ("Its lower bound", plan.bound_trace, {"color": BOUND_COLOUR, "dash": "dash"}),
        )
    ]
    # A penalty can send the first iterations orders of magnitude above the rest.
    wide = max(plan.trace) > 20.0 * min(plan.trace)
    return figure(
        lines,
        hovermode="x",
        xaxis=axis("Iteration", dtick=1 if count < 8 else None),
        yaxis=axis("Objective (W)", type="log" if wide else "linear"),
    )
