"""Charts of how a design fares beyond its one draw."""

from itertools import compress
from typing import Any

import numpy as np

from dashboard.figures.maps import map_figure
from dashboard.figures.theme import EMPTY, Figure, axis, figure
from engine.common.arrays import Bools
from engine.optimise.analysis.explanation import explain
from engine.optimise.analysis.sensitivity import Curve
from engine.optimise.plan import Plan
from engine.reports.mapping.layers import Feature, Layer, dots
from engine.reports.mapping.network import NO_PLAN, fitted, network_map, site_map
from engine.reports.palette import ACCENT, DANGER, GOOD
from engine.reports.plan_tables import rrh_rows, user_rows
from engine.reports.wording import watts
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario
from engine.studies.assessment.assessment import Assessment
from engine.studies.assessment.site_tables import change_texts
from engine.studies.assessment.sites import SiteOption

_BINS = 24


def power_curve(name: str, curve: Curve, value: float | None, total_w: float | None) -> Figure:
    """Total power against the parameter `name`, now at `value`. Where no plan exists is shaded.

    With no common value, the axis is a factor on every cap, or a change to every target.
    """
    if not curve.power_w:
        return EMPTY
    is_cap = name == "max_power_w"

    def place(change_db: float) -> float:
        return (value or 1.0) * 10.0 ** (change_db / 10.0) if is_cap else (value or 0.0) + change_db

    present_point = [(0.0, total_w)] if total_w else []
    points = sorted([*zip(curve.change_db, curve.power_w, strict=True), *present_point])
    least_db, most_db = min(points[0][0], 0.0) - 1.0, max(points[-1][0], 0.0) + 1.0
    unit = "dB" if not is_cap else "W" if value else "× caps"
    sign = "+" if value is None and not is_cap else ""
    line = {
        "x": [place(change_db) for change_db, _ in points],
        "y": [power_w for _, power_w in points],
        "mode": "lines",
        "line": {"color": ACCENT, "width": 1.8},
        "hovertext": [f"{place(db):{sign}.3g} {unit}: {watts(power_w)}" for db, power_w in points],
        "hoverinfo": "text",
    }
    present = {
        "x": [place(0.0)],
        "y": [total_w or max(curve.power_w)],
        "mode": "markers",
        "marker": {
            "size": 9,
            "color": ACCENT if total_w else DANGER,
            "symbol": "circle" if total_w else "x",
        },
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    shapes = []
    if curve.edge_db is not None:
        ends = place(curve.edge_db), place(least_db if is_cap else most_db)
        shapes.append(_shaded(*ends))
    span = [place(least_db), place(most_db)]
    small: dict[str, Any] = {"tickfont": {"size": 9}, "exponentformat": "none"}
    x_axis = axis(range=span, ticksuffix=" dB", tickformat=f"{sign}~g", nticks=5, **small)
    if is_cap:
        ticks = [float(f"{tick:.1g}") for tick in np.geomspace(span[0], span[1], 9)[1::3]]
        texts = [f"{tick:g} {unit}" for tick in ticks]
        x_axis = axis(
            type="log", range=np.log10(span).tolist(), tickvals=ticks, ticktext=texts, **small
        )
    return figure(
        [line, present],
        xaxis=x_axis,
        yaxis=axis(ticksuffix=" W", nticks=4, rangemode="tozero", **small),
        shapes=shapes,
        margin={"l": 0, "r": 4, "t": 6, "b": 14},
        hovermode="x",
        showlegend=False,
    )


def _shaded(start: float, end: float) -> dict[str, Any]:
    box = {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
    return {**box, "fillcolor": DANGER, "opacity": 0.18, "line": {"width": 0}, "layer": "below"}


def power_spread(assessment: Assessment) -> Figure:
    """A histogram that keeps apart the draws whose power buys less service."""
    edges = np.histogram_bin_edges(assessment.power_w, _BINS)
    everyone = assessment.all_served
    bars = [
        {
            "type": "bar",
            "x": ((edges[:-1] + edges[1:]) / 2.0).tolist(),
            "y": np.histogram(assessment.power_w[chosen], edges)[0].tolist(),
            "name": name,
            "marker": {"color": colour},
            "hovertemplate": "%{y} near %{x:.1f} W<extra></extra>",
        }
        for name, chosen, colour in (
            ("Everyone served", everyone, ACCENT),
            ("Some unserved", ~everyone, DANGER),
        )
    ]
    return figure(
        bars,
        barmode="stack",
        bargap=0.08,
        legend={
            "orientation": "h",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
            "traceorder": "normal",
            "font": {"size": 11},
        },
        xaxis=axis("Total power (W)", showgrid=False),
        yaxis=axis("Draws"),
    )


def unserved_map(layout: Layout, assessment: Assessment) -> Figure:
    places_m = assessment.unserved_m
    marks = Layer(
        "", dots(places_m), "dot", DANGER, 7, opacity=0.6 if len(places_m) < 200 else 0.35
    )
    return map_figure(site_map(layout, [marks], labels=False))


def draw_map(scenario: Scenario, admitted: Bools, plan: Plan | None) -> Figure:
    """One draw, with a plan for the admitted users alone."""
    layout = scenario.layout()
    served = layout._replace(users=tuple(compress(layout.users, admitted)))
    explanation = explain(scenario.problem().of_users(admitted), plan) if plan else None
    rrhs = rrh_rows(scenario, served, plan or NO_PLAN, explanation)
    users = user_rows(scenario, layout, NO_PLAN, None)
    network = network_map(served, plan or NO_PLAN, rrhs, users, admitted, labels=False)
    return map_figure(fitted(network))


def ranking_map(layout: Layout, additions: list[SiteOption], removals: list[SiteOption]) -> Figure:
    """Candidates and the present RRHs, each marked with its place in its table."""

    def marks(options: list[SiteOption], prefix: str) -> list[Feature]:
        # The sectors of a site share one label.
        ranks: dict[complex, list[str]] = {}
        for rank, option in enumerate(options, start=1):
            ranks.setdefault(option.position_m, []).append(f"{prefix}{rank}")
        found = []
        for option in options:
            served, _, power, _ = change_texts(option.served_user_share, option.power_w)
            label, details = (
                " ".join(ranks.pop(option.position_m, ())),
                [f"{served} points, {power}"],
            )
            found.append(Feature([option.position_m], label, option.name, details))
        return found

    layers = [
        Layer("", marks(additions, "A"), "diamond", GOOD, 11, bold=True),
        Layer("", marks(removals, "R"), "label", size_px=14, labels="below", bold=True),
    ]
    return map_figure(site_map(layout, layers, labels=False))
