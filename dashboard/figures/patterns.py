"""Antenna patterns as polar plots."""

from collections.abc import Iterable
from typing import Any

from dashboard.figures.theme import GRID, Figure, as_label, figure
from engine.common.phrases import shortened
from engine.network.patterns import Pattern
from engine.reports.palette import CATEGORY_COLOURS, GREY

_PLOTTED_DB = 40.0


def pattern_cuts(patterns: Iterable[Pattern]) -> Figure:
    """In dB from the peak. The horizontal cut is seen from above, the vertical from the side."""
    traces = []
    for number, pattern in enumerate(patterns):
        for plot, cut in (("polar", pattern.horizontal), ("polar2", pattern.vertical)):
            angles_deg = [*cut.angles_deg, cut.angles_deg[0]]
            losses_db = [*cut.losses_db, cut.losses_db[0]]
            traces.append(
                {
                    "type": "scatterpolar",
                    "subplot": plot,
                    "theta": angles_deg,
                    "r": [-min(loss_db, _PLOTTED_DB) for loss_db in losses_db],
                    "mode": "lines",
                    "line": {"color": CATEGORY_COLOURS[number % len(CATEGORY_COLOURS)]},
                    "name": as_label(shortened(pattern.name, 40)),
                    "showlegend": plot == "polar",
                    "hovertemplate": "%{theta}: %{r:.1f} dB<extra></extra>",
                }
            )

    def polar(left: float, rotation_deg: float) -> dict[str, Any]:
        radial = {"range": [-_PLOTTED_DB, 1], "dtick": 10, "ticksuffix": " dB", "angle": 225}
        lines = {"gridcolor": GRID, "linecolor": GREY, "tickcolor": GREY}
        return {
            "domain": {"x": [left, left + 0.45]},
            "bgcolor": "rgba(0, 0, 0, 0)",
            "angularaxis": {"direction": "clockwise", "rotation": rotation_deg, **lines},
            "radialaxis": {**radial, "tickangle": 225, **lines, "tickfont": {"size": 9}},
        }

    titles = [
        {"text": text, "x": x, "y": 1.2, "xanchor": "center", "showarrow": False}
        | {"xref": "paper", "yref": "paper"}
        for text, x in (("Horizontal, from above", 0.225), ("Vertical, from the side", 0.775))
    ]
    return figure(
        traces,
        polar=polar(0.0, 90.0),
        polar2=polar(0.55, 0.0),
        annotations=titles,
        margin={"l": 30, "r": 30, "t": 50, "b": 30},
        legend={"orientation": "h", "y": -0.12},
        dragmode=False,
    )
