"""Charts that set plans against each other. Power and run time are two, with the same rows."""

import textwrap
from typing import Any

import numpy as np

from dashboard.figures.theme import EMPTY, GRID, Figure, as_label, axis, figure
from engine.optimise.plan import Plan
from engine.optimise.power import POWER_PARTS
from engine.reports.palette import BOUND_COLOUR, GREY, method_colour, method_label, part_colour
from engine.reports.split_chart import SplitChart, SplitRow
from engine.reports.wording import part_texts

_MOST_TRACE_POINTS = 400
_ROW_PX, _HEADING_PX, _LEGEND_PX = 31, 34, 26
# As shares of the power chart's width.
_CHARACTER_WIDTH, _COLUMN_GAP, _NAME_WIDTH = 0.0165, 0.028, 0.185
_FEWEST_CHARACTERS = 5
_CHOSEN = "rgba(40, 140, 205, 0.14)"


def split_height_px(row_count: int) -> int:
    return _HEADING_PX + _ROW_PX * row_count + _LEGEND_PX


def power_split(chart: SplitChart, name_width: float = _NAME_WIDTH) -> Figure:
    """Names, bars and figures, side by side. A click anywhere on a row reports its index."""
    places, columns = list(range(len(chart.rows))), chart.columns()
    # Headings are in smaller type, and the first may overhang the bars.
    headed = [0, *(len(title) - 1 for title in list(columns)[1:])]
    widths = [
        _CHARACTER_WIDTH * max(_FEWEST_CHARACTERS, heading, *map(len, texts)) + _COLUMN_GAP
        for heading, texts in zip(headed, columns.values(), strict=True)
    ]
    bars_end = 1.0 - sum(widths) - 0.01
    rights = (bars_end + 0.005 + np.cumsum(widths)).tolist()
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": POWER_PARTS[field],
            "x": [row.part_w(field) for row in chart.rows],
            "y": places,
            "width": 0.6,
            "marker": {"color": part_colour(field)},
            "hoverinfo": "skip",
        }
        for field in chart.parts()
    ]
    whole_rows = {
        "type": "bar",
        "orientation": "h",
        "xaxis": "x2",
        "x": [1.0] * len(places),
        "y": places,
        "width": 1.0,
        "marker": {"color": "rgba(0, 0, 0, 0)"},
        "hovertext": [_hover_text(chart, row) for row in chart.rows],
        "hoverinfo": "text",
        "showlegend": False,
    }
    texts = [
        _column(0.005, _names(chart), "right"),
        _column(name_width, ["" if row.total_w else row.remark for row in chart.rows], "right"),
        _column(bars_end, ["»" if chart.is_cut_off(row) else "" for row in chart.rows], "right"),
        *(_column(at, each, "left") for at, each in zip(rights, columns.values(), strict=True)),
    ]
    headings = [
        _heading(title if title == chart.remark_title else f"{title}<br>(W)", at, "right")
        for at, title in zip(rights, columns, strict=True)
    ]
    return figure(
        [whole_rows, _rules(chart), *texts, *bars],
        **_rows_layout(chart),
        barmode="stack",
        showlegend=True,
        legend={
            "orientation": "h",
            "x": 0,
            "y": 0,
            "yanchor": "top",
            "traceorder": "normal",
            "itemclick": False,
            "itemdoubleclick": False,
        },
        annotations=[_heading("Power by part", name_width, "left"), *headings],
        xaxis=axis(domain=[name_width, bars_end], range=[0.0, chart.reach_w], visible=False),
        xaxis2=axis(domain=[0.0, 1.0], range=[0.0, 1.0], visible=False),
    )


def run_times(chart: SplitChart) -> Figure:
    """Dots, since a bar's length means nothing on a logarithmic scale."""
    least, most = chart.time_decades()
    dots = {
        "x": [row.seconds for row in chart.rows],
        "y": list(range(len(chart.rows))),
        "mode": "markers",
        "marker": {
            "color": GREY,
            "size": 8,
            "symbol": ["circle-open" if row.cached else "circle" for row in chart.rows],
        },
        "cliponaxis": False,
        "hovertext": [
            f"{as_label(row.label)}: {text}" + ("<br>from the cache" if row.cached else "")
            for row, text in zip(chart.rows, chart.time_texts(), strict=True)
        ],
        "hoverinfo": "text",
    }
    headings = [_heading("Run time", 0.98, "right")]
    if any(row.cached and row.seconds for row in chart.rows):
        key = {"y": 0, "yanchor": "top", "yshift": -5}
        headings.append(_heading("○ from the cache", 0.98, "right") | key)
    # Styles show these on a phone, where this chart stands below the other.
    names = _column(0.005, _names(chart), "right") | {"uid": "names"}
    return figure(
        [dots, _rules(chart), names, _column(0.98, chart.time_texts(), "left")],
        **_rows_layout(chart),
        showlegend=False,
        annotations=headings,
        xaxis=axis(type="log", domain=[0.24, 0.46], range=[least, most], visible=False),
        xaxis2=axis(domain=[0.0, 1.0], range=[0.0, 1.0], visible=False),
    )


def _names(chart: SplitChart) -> list[str]:
    return [f"<b>{as_label(row.label)}</b>" for row in chart.rows]


def _rows_layout(chart: SplitChart) -> dict[str, Any]:
    """What lines the two charts up."""
    count = len(chart.rows)
    # `assets/comparison.js` moves this band to the row that is picked.
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": 0, "y1": 1, "visible": False}
    return {
        "margin": {"l": 0, "r": 0, "t": _HEADING_PX, "b": _LEGEND_PX, "autoexpand": False},
        "shapes": [{**band, "line": {"width": 0}, "fillcolor": _CHOSEN}],
        "yaxis": axis(range=[count - 0.48, -0.52], visible=False, anchor="x2"),
    }


def _rules(chart: SplitChart) -> dict[str, Any]:
    """The lines between the rows."""
    heights = [place - 0.5 for place in range(len(chart.rows) + 1)]
    return {
        "xaxis": "x2",
        "x": [0.0, 1.0, None] * len(heights),
        "y": [each for height in heights for each in (height, height, None)],
        "mode": "lines",
        "line": {"color": GRID, "width": 1},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _column(at: float, texts: list[str], side: str) -> dict[str, Any]:
    """side: of `at`, on which the texts stand."""
    return {
        "xaxis": "x2",
        "x": [at] * len(texts),
        "y": list(range(len(texts))),
        # Plotly drops an empty text for good, and would not show the one that later replaces it.
        "text": [text or "\N{NO-BREAK SPACE}" for text in texts],
        "mode": "text",
        "textposition": f"middle {side}",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _heading(text: str, at: float, anchor: str) -> dict[str, Any]:
    place = {"xref": "paper", "yref": "paper", "x": at, "y": 1, "yanchor": "bottom"}
    look = {"showarrow": False, "font": {"size": 11}, "borderpad": 0, "align": anchor}
    return {"text": text, "xanchor": anchor, **place, **look}


def _hover_text(chart: SplitChart, row: SplitRow) -> str:
    lines = [row.description]
    if row.total_w:
        texts = part_texts(vars(row.plan))
        parts = (f"{POWER_PARTS[each]} {texts[each]}" for each in chart.parts())
        lines.append(", ".join(parts))
    elif row.plan:
        lines.append(row.plan.reason)
    return "<br>".join(as_label(part) for line in lines for part in textwrap.wrap(line, 52))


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
