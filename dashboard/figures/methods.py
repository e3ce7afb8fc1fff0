"""Charts that set methods against each other."""

import math

import numpy as np

from dashboard.figures.theme import EMPTY, GREY, Figure, axis, figure
from engine.analysis.comparison import MethodComparison
from engine.plan import Plan
from engine.power import POWER_PARTS
from engine.reports.palette import BOUND_COLOUR, method_colour, method_label
from engine.reports.wording import duration, watts

_MOST_TRACE_POINTS = 400


def power_by_method(result: MethodComparison) -> Figure:
    """Fronthaul and RRH power, stacked, against the best lower bound."""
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
    totals = {
        "x": labels,
        "y": [plan.total_power_w for plan in plans],
        "text": [f"{plan.total_power_w:.1f}" for plan in plans],
        "mode": "text",
        "textposition": "top center",
        "textfont": {"size": 11},
        "cliponaxis": False,
        "hoverinfo": "skip",
        "showlegend": False,
    }
    bound = {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": result.lower_bound_w,
        "y1": result.lower_bound_w,
        "line": {"color": BOUND_COLOUR, "dash": "dash", "width": 1.5},
        "name": f"Bound {watts(result.lower_bound_w)}",
        "showlegend": True,
    }
    return figure(
        [*bars, totals, *stack_legend()],
        barmode="stack",
        shapes=[bound],
        xaxis=axis(showgrid=False),
        yaxis=axis("Total power (W)", rangemode="tozero"),
    )


STACK = list(zip(POWER_PARTS.values(), POWER_PARTS, (1.0, 0.4), strict=True))


def stack_legend() -> list[dict[str, object]]:
    """Grey keys for the two parts of a bar, whose colour is its method's."""
    return [
        {
            "x": [None],
            "y": [None],
            "name": name,
            "mode": "markers",
            "marker": {"color": GREY, "opacity": opacity, "symbol": "square", "size": 11},
        }
        for name, _, opacity in STACK
    ]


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
