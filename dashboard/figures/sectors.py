"""Sectors as wedges, and antenna patterns as polar plots."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dashboard.figures.theme import GREY, GRID, Figure, as_label, figure
from engine.common.phrases import shortened
from engine.network.patterns import Pattern
from engine.reports.plan_tables import Row

_HALF_WEDGE_DEG = 32.5
_PLOTTED_DB = 40.0
# These show on both themes' backgrounds.
_CUT_COLOURS = ("#288CCD", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#8E7CDB")


def wedges(rows: list[Row], headings: dict[int, complex], radius_m: float) -> list[dict[str, Any]]:
    """Outlined for the sectors that are off, asleep or idle, and filled for the others."""
    arc = radius_m * np.exp(1j * np.radians(np.linspace(-_HALF_WEDGE_DEG, _HALF_WEDGE_DEG, 7)))
    traces = []
    for awake, colour in ((True, "rgba(125, 180, 209, 0.6)"), (False, "rgba(0, 0, 0, 0)")):
        x: list[float | None] = []
        y: list[float | None] = []
        for row in rows:
            if (row["enabled"] and row.get("state") not in ("asleep", "idle")) == awake:
                site_m = complex(row["x_m"], row["y_m"])
                outline = site_m + np.r_[0.0, headings[row["number"]] * arc, 0.0]
                x += [*outline.real.round(1).tolist(), None]
                y += [*outline.imag.round(1).tolist(), None]
        line = {"width": 1, "color": "#6A7584", "dash": "solid" if awake else "dot"}
        shape = {"mode": "lines", "fill": "toself", "fillcolor": colour, "line": line}
        traces.append({"x": x, "y": y, "hoverinfo": "skip", **shape})
    return traces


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
                    "line": {"color": _CUT_COLOURS[number % len(_CUT_COLOURS)]},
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
