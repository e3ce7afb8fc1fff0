"""The look that all figures share.

Figures are plain dicts, since building Plotly's checked objects costs more than a solve. Their
lines are translucent greys and the style sheet colours their text, so one figure suits both themes.
"""

import html
from typing import Any

from engine.reports.palette import ACCENT, GREY

Figure = dict[str, Any]

GRID = "rgba(122, 132, 145, 0.18)"


def as_label(text: str) -> str:
    """Text that Plotly will not read as markup."""
    return html.escape(text, quote=False)


def axis(title: str = "", **settings: Any) -> dict[str, Any]:
    plain = {"gridcolor": GRID, "zeroline": False, "automargin": True, "fixedrange": True}
    return {**plain, "title": {"text": title, "standoff": 8}, **settings}


def figure(traces: list[dict[str, Any]], **layout: Any) -> Figure:
    common = {
        "font": {"family": "Inter, system-ui, sans-serif", "size": 12, "color": "#3C4654"},
        "paper_bgcolor": "rgba(0, 0, 0, 0)",
        "plot_bgcolor": "rgba(0, 0, 0, 0)",
        "margin": {"l": 8, "r": 12, "t": 28, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "#1C2430", "bordercolor": "#1C2430", "font": {"color": "#FFF"}},
        "modebar": {"bgcolor": "rgba(0, 0, 0, 0)", "color": GREY, "activecolor": ACCENT},
    }
    return {"data": traces, "layout": {**common, **layout}}


def graph_config(file_name: str, **settings: Any) -> dict[str, Any]:
    return {
        "displaylogo": False,
        "showSendToCloud": False,
        "modeBarButtons": [["toImage"]],
        "toImageButtonOptions": {"filename": file_name, "scale": 2},
        **settings,
    }


EMPTY = figure([], xaxis={"visible": False}, yaxis={"visible": False})
