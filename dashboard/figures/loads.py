"""The conventional network's loads on a map."""

from typing import Any

import numpy as np

from dashboard.figures.network import LOAD_COLOURS
from dashboard.figures.theme import GREY, Figure, as_label, axis, figure
from engine.operate.today.result import Conventional
from engine.operate.today.wording import CELL_HEADERS, cell_texts
from engine.reports import geometry
from engine.scenario.layout import Layout

_MOST_LABELLED = 40


def load_map(layout: Layout, result: Conventional) -> Figure:
    """A disc for each cell, coloured by its load and, if there are few, labelled in per cent."""
    sites_m = np.array([rrh.position_m for rrh in layout.rrhs])
    span_m = max(np.ptp(sites_m.real), np.ptp(sites_m.imag), 100.0)
    labelled = len(sites_m) <= _MOST_LABELLED
    by_number = geometry.marks_m(layout, (0.065 if labelled else 0.02) * span_m, kept_apart=True)
    marks_m = np.array([by_number[rrh.number] for rrh in layout.rrhs])
    stems = np.column_stack([sites_m, marks_m])
    lines: dict[str, Any] = {
        "x": [x for ends in stems.real.tolist() for x in (*ends, None)],
        "y": [y for ends in stems.imag.tolist() for y in (*ends, None)],
        "mode": "lines",
        "line": {"width": 1, "color": GREY},
        "hoverinfo": "skip",
    }
    cells = {
        "x": marks_m.real.tolist(),
        "y": marks_m.imag.tolist(),
        "mode": "markers+text" if labelled else "markers",
        "text": [f"{100.0 * load:.0f}" for load in result.load],
        "textfont": {"size": 10, "weight": 600},
        "marker": {
            "size": 21 if labelled else 8,
            "color": result.load.tolist(),
            "colorscale": LOAD_COLOURS,
            "cmin": 0,
            "cmax": 1,
            "colorbar": {"tickformat": ".0%", "thickness": 8, "len": 0.8, "outlinewidth": 0},
        },
        "hovertext": [
            "<br>".join(
                [
                    f"<b>{as_label(rrh.name)}</b>",
                    *map(" ".join, zip(CELL_HEADERS, texts, strict=True)),
                ]
            )
            for rrh, texts in zip(layout.rrhs, cell_texts(result), strict=True)
        ],
        "hoverinfo": "text",
    }
    unit: dict[str, Any] = {
        "ticksuffix": " m",
        "nticks": 5,
        "tickfont": {"size": 10},
        "fixedrange": False,
    }
    return figure(
        [lines, cells],
        xaxis=axis(exponentformat="none", **unit),
        yaxis=axis(exponentformat="none", scaleanchor="x", **unit),
        margin={"l": 4, "r": 4, "t": 4, "b": 4},
        showlegend=False,
    )
