"""A cluster and its plan as the layers of a map."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from engine.common.arrays import Bools
from engine.common.phrases import counted, shortened
from engine.optimise.plan import Plan
from engine.reports import geometry
from engine.reports.mapping.layers import MOST_LABELS, Feature, Layer, Map, Scale, Window
from engine.reports.palette import ACCENT, DANGER, GREY
from engine.reports.plan_tables import Row, placed
from engine.reports.wording import watts
from engine.scenario.layout import Layout

LOAD_SCALE = Scale(("#7DB4D1", "#E69F00", "#B2361B"), 0.0, 100.0, "Load (%)")
NO_PLAN = Plan(method="", status="failed", reason="")
_UNLOADED, _OUTLINE = LOAD_SCALE.colours[0], "#4A5666"
# Neighbours are drawn up to this many widths of the cluster from its middle.
_NEIGHBOURS_REACH = 2.0
_LEAST_SPAN_M = 20.0
_HALF_WEDGE_DEG = 32.5


def network_map(
    layout: Layout,
    plan: Plan,
    rrhs: list[Row],
    users: list[Row],
    admitted: Bools | None = None,
    *,
    labels: bool = True,
) -> Map:
    """Link width shows beam power, and RRH colour load. Users outside `admitted` are marked."""
    low, high = window = window_of([complex(row["x_m"], row["y_m"]) for row in (*rrhs, *users)])
    width_m = max((high - low).real, (high - low).imag)
    radius_m = (0.06 if len(rrhs) <= 24 else 0.04) * width_m
    marks_m = geometry.marks_m(layout, 0.66 * radius_m)
    layers = [
        _neighbours(layout, (low + high) / 2.0, _NEIGHBOURS_REACH * width_m),
        *_wedges(layout, rrhs, radius_m),
        _links(geometry.drawn_links(layout, plan), marks_m),
        *([_site_names(layout, radius_m)] if layout.has_sectors and labels else ()),
        # A time slot's users are only numbered places, whose names would say nothing.
        *_users(users, admitted, labels and not layout.is_slot),
        *_rrhs(rrhs, marks_m, labels, layout.has_sectors),
    ]
    return Map(layers, window, layout.frame)


def site_map(
    layout: Layout, under: Sequence[Layer] = (), asleep: Sequence[bool] = (), *, labels: bool = True
) -> Map:
    """The RRHs with no users. asleep: (N,)."""
    sleeping = {rrh.number for rrh in compress(layout.rrhs, asleep)}
    rows = [
        {
            **site.attributes,
            **placed(site),
            "state": "asleep" if site.number in sleeping else "awake",
        }
        for site in layout.sites
    ]
    sites = fitted(network_map(layout, NO_PLAN, rows, [], labels=labels))
    return sites._replace(layers=[*under, *sites.layers])


def fitted(network: Map) -> Map:
    """One that shows all that is drawn on it, and so no neighbours."""
    layers = [layer for layer in network.layers if layer.role != "neighbours"]
    return network._replace(layers=layers, window=None)


def cell_marks(layout: Layout) -> list[Feature]:
    """For wedges: each RRH that is on, (N,)."""
    return [
        Feature([rrh.position_m], heading_deg=rrh.heading_deg if layout.has_sectors else math.nan)
        for rrh in layout.rrhs
    ]


def window_of(places_m: Sequence[complex]) -> Window:
    """With room for wedges, and in round steps so that a small move does not shift the map."""
    points = np.array(places_m, complex).view(float).reshape(-1, 2)
    span_m = max(np.ptp(points, axis=0).max(), _LEAST_SPAN_M)
    step_m = 2.0 ** math.floor(math.log2(span_m / 20.0))
    low = step_m * np.floor((points.min(axis=0) - 0.07 * span_m) / step_m)
    high = step_m * np.ceil((points.max(axis=0) + 0.07 * span_m) / step_m)
    return complex(*low), complex(*high)


def _neighbours(layout: Layout, middle_m: complex, reach_m: float) -> Layer:
    near = (it for it in layout.neighbours if abs(it.position_m - middle_m) < reach_m)
    marks = [
        Feature([at], "", rrhs[0].name, [f"{counted(len(rrhs), 'RRH')} outside the cluster"])
        for at, rrhs in geometry.by_position(near).items()
    ]
    return Layer("Neighbour", marks, "triangle", GREY, 9, opacity=0.35, role="neighbours")


def _wedges(layout: Layout, rows: list[Row], radius_m: float) -> list[Layer]:
    """Hollow for the sectors that are off, asleep or idle."""
    arc_m = radius_m * np.exp(1j * np.radians(np.linspace(-_HALF_WEDGE_DEG, _HALF_WEDGE_DEG, 7)))
    headings = geometry.headings(layout)
    working: list[Feature] = []
    resting: list[Feature] = []
    for row in rows if headings else ():
        outline_m = complex(row["x_m"], row["y_m"]) + np.r_[0, headings[row["number"]] * arc_m, 0]
        works = row["enabled"] and row.get("state") not in ("asleep", "idle")
        (working if works else resting).append(Feature(outline_m.tolist()))
    return [
        Layer("", working, "area", _UNLOADED, 1, _OUTLINE, opacity=0.6),
        Layer("", resting, "area", "", 1, GREY, opacity=0.6),
    ]


def _site_names(layout: Layout, radius_m: float) -> Layer:
    """`map_labels.js` finds the site from the key, and may put its name on another side of it."""
    names = [
        Feature([at + 1j * radius_m], shortened(geometry.site_label(rrhs), 20), key=radius_m)
        for at, rrhs in geometry.by_position(layout.sites).items()
    ]
    return Layer("", names, "label", bold=True, role="sites")


def _links(links: list[geometry.DrawnLink], marks_m: dict[int, complex]) -> Layer:
    most_w = max((link.beam_w for link in links), default=0.0) or 1.0
    lines = [
        Feature(
            [user.position_m, marks_m[rrh.number]],
            name=f"{rrh.name} → {user.name}",
            details=[f"Beam {watts(beam_w)}, over {abs(user.position_m - rrh.position_m):,.0f} m"],
            value=math.sqrt(beam_w / most_w),
            key=[user.number, rrh.number],
        )
        for user, rrh, beam_w in links
    ]
    widening_px = 4.8 if len(lines) < 60 else 2.7
    return Layer("", lines, "line", "#288CCD", 1, "", 0.55, widening_px, role="links")


def _mark(row: Row, place_m: complex, details: list[str], labelled: bool) -> Feature:
    label, load = shortened(row["name"], 20) if labelled else "", 100.0 * row.get("load", 0.0)
    return Feature([place_m], label, row["name"], details, load, key=row["number"])


def _users(rows: list[Row], admitted: Bools | None, labels: bool) -> list[Layer]:
    marks: dict[bool, list[Feature]] = {True: [], False: []}
    fitting = [True] * len(rows) if admitted is None else admitted.tolist()
    for row, fits in zip(rows, fitting, strict=True):
        details = [f"Target {row['sinr_target_db']:.1f} dB, {row['rate_mbps']:.1f} Mbit/s"]
        if "served_by" in row:
            details.append(f"Served by {row['served_by']}")
        if not fits:
            details.append("Cannot be served with the others")
        labelled = labels and len(rows) <= MOST_LABELS // 2
        marks[fits].append(_mark(row, complex(row["x_m"], row["y_m"]), details, labelled))
    size_px = 10 if len(rows) <= 40 else 7 if len(rows) <= 300 else 5
    served = Layer(
        "User", marks[True], "dot", ACCENT, size_px, "#FFFFFF", labels="below", role="users"
    )
    unserved = served._replace(name="Unserved", features=marks[False], shape="cross")
    return [served, unserved._replace(colour=DANGER, bold=True)]


def _rrhs(
    rows: list[Row], marks_m: dict[int, complex], labels: bool, as_sectors: bool
) -> list[Layer]:
    marks: dict[str, list[Feature]] = {state: [] for state in ("awake", "idle", "off", "asleep")}
    labelled = labels and not as_sectors and len(rows) <= MOST_LABELS
    for row in rows:
        state = row.get("state", "awake") if row["enabled"] else "off"
        details = _rrh_details(row, state)
        if as_sectors:
            details.append(
                f"Azimuth {row['azimuth_deg'] or 0:g}°, downtilt {row['downtilt_deg']:g}°"
            )
        marks[state].append(_mark(row, marks_m[row["number"]], details, labelled))
    size_px = 20 if len(rows) <= 24 and labels else 14 if len(rows) <= 100 else 9
    size_px = min(size_px, 10) if as_sectors else size_px
    colour = LOAD_SCALE if any("load" in row for row in rows) else _UNLOADED
    awake = Layer("RRH", marks["awake"], "triangle", colour, size_px, _OUTLINE, role="rrhs")
    resting = awake._replace(colour="#C8CDD4", outline=GREY)
    zeds = [Feature(each.points_m, "z") for each in marks["asleep"]]
    return [
        awake._replace(bold=True),
        awake._replace(name="Idle", features=marks["idle"], colour=_UNLOADED, opacity=0.45),
        resting._replace(name="Off", features=marks["off"], colour=""),
        resting._replace(name="Asleep", features=marks["asleep"], opacity=0.6),
        Layer("", zeds, "label", size_px=1.3 * size_px, labels="inside", bold=True),
    ]


def _rrh_details(row: Row, state: str) -> list[str]:
    resting = {"off": "Switched off", "asleep": "Asleep", "idle": "Idle: awake, with no link"}
    if state in resting:
        return [resting[state]]
    if "transmit_power_w" not in row:
        return [f"Cap {watts(row['max_power_w'])}"]
    filled = f" ({row['fronthaul_load']:.0%} of its capacity)" if "fronthaul_load" in row else ""
    gbps = row.get("fronthaul_gbps")
    sent = f"{gbps:.2f} Gbit/s" if gbps else f"{row['fronthaul_mbps']:,.0f} Mbit/s"
    return [
        f"{watts(row['transmit_power_w'])} of {watts(row['max_power_w'])} ({row['load']:.0%})",
        f"{counted(row['users_served'], 'user')}, {sent} of fronthaul{filled}",
    ]
