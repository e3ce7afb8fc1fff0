"""The map of RRHs, users and links, to scale."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from dashboard.figures import sectors
from dashboard.figures.theme import ACCENT, DANGER, GREY, Figure, as_label, axis, figure
from engine.common.arrays import Bools
from engine.common.phrases import counted, shortened
from engine.optimise.plan import Plan
from engine.reports import geometry
from engine.reports.plan_tables import Row, placed
from engine.reports.wording import watts
from engine.scenario.layout import Layout

# A trace has one line width, so links are drawn in this many classes of beam power.
_WIDTH_CLASSES = 7
LOAD_COLOURS = [[0.0, "#7DB4D1"], [0.5, "#E69F00"], [1.0, "#B2361B"]]
# The page moves each label to a free place beside its mark, and hides one that has none.
_MOST_LABELS = 40
# Neighbours are drawn up to this many widths of the cluster from its middle.
_NEIGHBOURS_REACH = 2.0
_LEAST_SPAN_M = 20.0
NO_PLAN = Plan(method="", status="failed", reason="")


def network_map(
    layout: Layout,
    plan: Plan,
    rrhs: list[Row],
    users: list[Row],
    admitted: Bools | None = None,
    *,
    labels: bool = True,
) -> Figure:
    """Link width shows beam power, and RRH colour load. Users outside `admitted` are marked."""
    points = np.array([complex(row["x_m"], row["y_m"]) for row in (*rrhs, *users)])
    unit: dict[str, Any] = {
        "ticksuffix": " m",
        "fixedrange": False,
        "tickfont": {"size": 10},
        "nticks": 7,
        # Numbers inside the frame leave the whole panel to the map.
        "ticklabelposition": "inside",
        "automargin": False,
        "exponentformat": "none",
    }
    most_labels = _MOST_LABELS if labels else 0
    span_m = max(float(np.ptp(points.real)), float(np.ptp(points.imag)), _LEAST_SPAN_M)
    east, north = _extent(points.real, span_m), _extent(points.imag, span_m)
    radius_m = (0.06 if len(rrhs) <= 24 else 0.04) * max(np.ptp(east), np.ptp(north))
    marks_m, wedges, site_names = geometry.marks_m(layout, 0.66 * radius_m), [], []
    if layout.has_sectors:
        wedges = sectors.wedges(rrhs, geometry.headings(layout), radius_m)
        site_names = [_site_names(layout, most_labels, radius_m)]
        rrhs = [
            {**row, "x_m": marks_m[row["number"]].real, "y_m": marks_m[row["number"]].imag}
            for row in rrhs
        ]
    return figure(
        [
            *_neighbours(layout, east, north),
            *wedges,
            *_links(geometry.drawn_links(layout, plan), marks_m),
            *site_names,
            # A time slot's users are only numbered places, whose names would say nothing.
            _users(users, admitted, 0 if layout.is_slot else most_labels),
            *_rrhs(rrhs, 0 if wedges else most_labels, layout.has_sectors),
        ],
        xaxis=axis(range=east, **unit),
        yaxis=axis(range=north, scaleanchor="x", **unit),
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
        showlegend=False,
        dragmode="pan",
        uirevision=str((east, north)),
    )


def site_map(
    layout: Layout,
    marks: Sequence[dict[str, Any]] = (),
    asleep: Sequence[bool] = (),
    *,
    labels: bool = True,
) -> Figure:
    """The RRHs with no users, under any `marks`. asleep: (N,)."""
    sleeping = {rrh.number for rrh in compress(layout.rrhs, asleep)}
    rows = [
        {
            **site.attributes,
            **placed(site),
            "state": "asleep" if site.number in sleeping else "awake",
        }
        for site in layout.sites
    ]
    sites = network_map(layout, NO_PLAN, rows, [], labels=labels)
    return fitted({**sites, "data": [*marks, *sites["data"]]})


def fitted(network: Figure) -> Figure:
    """A map that is only looked at, and holds all that is drawn on it but the neighbours."""
    network["data"] = [trace for trace in network["data"] if trace.get("uid") != "neighbours"]
    for name in ("xaxis", "yaxis"):
        del network["layout"][name]["range"]
        network["layout"][name].update(fixedrange=True, nticks=5)
    return network


def _neighbours(layout: Layout, east: list[float], north: list[float]) -> list[dict[str, Any]]:
    """A faint mark on each site that interferes, as far out as a wide map shows."""
    middle = complex(np.mean(east), np.mean(north))
    reach_m = _NEIGHBOURS_REACH * max(np.ptp(east), np.ptp(north))
    sites = geometry.by_position(
        it for it in layout.neighbours if abs(it.position_m - middle) < reach_m
    )
    marks = {
        "x": [round(at.real) for at in sites],
        "y": [round(at.imag) for at in sites],
        "uid": "neighbours",
        "mode": "markers",
        "marker": {"symbol": "triangle-up", "size": 9, "color": GREY, "opacity": 0.35},
        "hovertext": [
            f"{as_label(rrhs[0].name)}<br>{counted(len(rrhs), 'RRH')} outside the cluster"
            for rrhs in sites.values()
        ],
        "hoverinfo": "text",
    }
    return [marks] if sites else []


def _extent(values: np.ndarray, span_m: float) -> list[float]:
    """A range with room for wedges, in round steps so that a small move does not shift the map."""
    step = 2.0 ** math.floor(math.log2(span_m / 20.0))
    least, most = values.min() - 0.07 * span_m, values.max() + 0.07 * span_m
    return [step * math.floor(least / step), step * math.ceil(most / step)]


def _site_names(layout: Layout, most_labels: int, radius_m: float) -> dict[str, Any]:
    """One label above each site: the start that its sectors' names share."""
    sites = geometry.by_position(layout.sites)
    shown = sites if len(sites) <= most_labels else {}
    shared = (geometry.site_label(rrhs) for rrhs in shown.values())
    east_m = [point.real for point in shown]
    return {
        "x": east_m,
        "y": [point.imag + radius_m for point in shown],
        "uid": "sites",
        # `map_labels.js` finds the site from this, and may put the label on another side of it.
        "customdata": [radius_m] * len(shown),
        "mode": "text",
        "text": [as_label(shortened(name, 20)) for name in shared],
        "textposition": _inwards(east_m),
        "textfont": {"size": 11, "weight": 600},
        "hoverinfo": "skip",
    }


def _inwards(east_m: list[float]) -> list[str]:
    """Where each long label goes, so that the outer ones stay on the map."""
    west, east = np.quantile([min(east_m, default=0), max(east_m, default=0)], [0.15, 0.85])
    return [f"top {'right' if x < west else 'left' if x > east else 'center'}" for x in east_m]


def _links(links: list[geometry.DrawnLink], marks_m: dict[int, complex]) -> list[dict[str, Any]]:
    if not links:
        return []
    pairs = [(link.user.position_m, marks_m[link.rrh.number]) for link in links]
    power_w = np.array([link.beam_w for link in links])
    classes = np.rint(np.sqrt(power_w / power_w.max()) * (_WIDTH_CLASSES - 1)).astype(int)
    step_px = 0.8 if len(pairs) < 60 else 0.45
    traces: list[dict[str, Any]] = []
    for width in np.unique(classes).tolist():
        ends = [pair for pair, own in zip(pairs, classes, strict=True) if own == width]
        traces.append(
            {
                "x": [x for a, b in ends for x in (a.real, b.real, None)],
                "y": [y for a, b in ends for y in (a.imag, b.imag, None)],
                "uid": f"links{width}",
                "mode": "lines",
                "line": {"width": 1.0 + step_px * width, "color": "rgba(40, 140, 205, 0.55)"},
                "hoverinfo": "skip",
            }
        )
    middles = [(user_m + rrh_m) / 2.0 for user_m, rrh_m in pairs]
    hover = [
        f"{as_label(rrh.name)} → {as_label(user.name)}<br>Beam {watts(beam_w)}, "
        f"over {abs(user.position_m - rrh.position_m):,.0f} m"
        for user, rrh, beam_w in links
    ]
    handles = {
        "x": [point.real for point in middles],
        "y": [point.imag for point in middles],
        "mode": "markers",
        "uid": "ends",
        "customdata": [[user.number, rrh.number] for user, rrh, _ in links],
        "marker": {"size": 10, "opacity": 0},
        "hovertext": hover,
        "hoverinfo": "text",
    }
    return [*traces, handles]


def _nodes(
    kind: str, rows: list[Row], hover: list[str], labelled: bool, **marker: Any
) -> dict[str, Any]:
    """`meta` and `customdata` tell the map's editing tools which node is under the pointer."""
    return {
        "x": [row["x_m"] for row in rows],
        "y": [row["y_m"] for row in rows],
        "meta": kind,
        "customdata": [row["number"] for row in rows],
        "mode": "markers+text" if labelled else "markers",
        "text": [as_label(shortened(row["name"], 20)) for row in rows],
        "textposition": "top center" if kind == "rrhs" else "bottom center",
        "textfont": {"size": 11, "weight": 600} if kind == "rrhs" else {"size": 10},
        "marker": marker,
        "hovertext": [
            f"<b>{as_label(row['name'])}</b><br>{text}"
            for row, text in zip(rows, hover, strict=True)
        ],
        "hoverinfo": "text",
    }


def _users(rows: list[Row], admitted: Bools | None, most_labels: int) -> dict[str, Any]:
    served = [True] * len(rows) if admitted is None else admitted.tolist()
    hover = [
        f"Target {row['sinr_target_db']:.1f} dB, {row['rate_mbps']:.1f} Mbit/s"
        + (f"<br>Served by {as_label(row['served_by'])}" if "served_by" in row else "")
        + ("" if fits else "<br>Cannot be served with the others")
        for row, fits in zip(rows, served, strict=True)
    ]
    nodes = _nodes(
        "users",
        rows,
        hover,
        len(rows) <= most_labels // 2,
        size=10 if len(rows) <= 40 else 7 if len(rows) <= 300 else 5,
        color=[ACCENT if fits else DANGER for fits in served],
        symbol=["circle" if fits else "x" for fits in served],
        line={"width": 1, "color": "#FFF"},
    )
    if not all(served):
        # A bold label wins where two collide.
        nodes["textfont"]["weight"] = [400 if fits else 700 for fits in served]
    return nodes


def _rrhs(rows: list[Row], most_labels: int, as_sectors: bool) -> list[dict[str, Any]]:
    off = [row for row in rows if not row["enabled"]]
    asleep = [row for row in rows if row.get("state") == "asleep"]
    on = [row for row in rows if row["enabled"] and row.get("state") != "asleep"]
    hover = [
        f"{watts(row['transmit_power_w'])} of {watts(row['max_power_w'])} ({row['load']:.0%})<br>"
        f"{counted(row['users_served'], 'user')}, {row['fronthaul_mbps']:,.0f} Mbit/s of fronthaul"
        + (f" ({row['fronthaul_load']:.0%} of its capacity)" if "fronthaul_load" in row else "")
        if "transmit_power_w" in row and row["state"] != "idle"
        else "Idle: awake, with no link"
        if "transmit_power_w" in row
        else f"Cap {watts(row['max_power_w'])}"
        for row in on
    ]
    size = 20 if len(rows) <= 24 and most_labels else 14 if len(rows) <= 100 else 9
    if as_sectors:
        size = min(size, 10)
        hover = [
            f"{text}<br>Azimuth {row['azimuth_deg'] or 0:g}°, downtilt {row['downtilt_deg']:g}°"
            for row, text in zip(on, hover, strict=True)
        ]
    return [
        _nodes(
            "rrhs",
            on,
            hover,
            len(on) <= most_labels,
            size=size,
            symbol="triangle-up",
            color=[row.get("load", 0.0) for row in on],
            opacity=[0.45 if row.get("state") == "idle" else 1.0 for row in on],
            colorscale=LOAD_COLOURS,
            cmin=0,
            cmax=1,
            line={"width": 1.2, "color": "#4A5666"},
        ),
        _nodes(
            "rrhs",
            off,
            ["Switched off"] * len(off),
            len(off) <= most_labels,
            size=size,
            symbol="triangle-up-open",
            color=GREY,
        ),
        _nodes(
            "rrhs",
            asleep,
            ["Asleep"] * len(asleep),
            len(rows) <= most_labels,
            size=size,
            symbol="triangle-up",
            color="rgba(200, 205, 212, 0.6)",
            line={"width": 0.6, "color": GREY},
        )
        | {"textfont": {"size": 10}},
        _sleep_marks(asleep, size),
    ]


def _sleep_marks(rows: list[Row], size: int) -> dict[str, Any]:
    return {
        "x": [row["x_m"] for row in rows],
        "y": [row["y_m"] for row in rows],
        "mode": "text",
        "text": "z",
        "textfont": {"size": 0.65 * size, "weight": 700, "style": "italic"},
        "hoverinfo": "skip",
    }
