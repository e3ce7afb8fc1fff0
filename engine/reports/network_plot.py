"""A network and its plan as a Matplotlib figure."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from engine.common.phrases import shortened
from engine.optimise.plan import Plan
from engine.reports import geometry
from engine.reports.relief import relief_of
from engine.reports.wording import verdict, watts
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario

_MOST_LABELS = 16


def network_figure(scenario: Scenario, plan: Plan | None) -> Figure:
    """The RRHs and users to scale, with the plan's links as wide as their beams are strong."""
    layout, figure = scenario.layout(), Figure(figsize=(6.4, 6.0), layout="constrained")
    axes = figure.subplots()
    rrhs_m = np.array([rrh.position_m for rrh in layout.rrhs])
    users_m = np.array([user.position_m for user in layout.users])
    asleep = np.isin([rrh.number for rrh in layout.rrhs], [*geometry.asleep_numbers(layout, plan)])
    if links := geometry.drawn_links(layout, plan):
        ends = np.array([(link.user.position_m, link.rrh.position_m) for link in links])
        beam = np.sqrt([link.beam_w for link in links])
        segments, widths = np.dstack([ends.real, ends.imag]), 0.6 + 3.0 * beam / beam.max()
        axes.add_collection(LineCollection(list(segments), linewidths=widths, alpha=0.5, zorder=1))
    if plan is not None:
        axes.set_title(f"{watts(plan.total_power_w)}. {verdict(plan)}".removeprefix("–. "))
    axes.scatter(users_m.real, users_m.imag, 22, color="#0072B2", label="User")
    for points, fill, label in (
        (rrhs_m[~asleep], "#E69F00", "RRH"),
        (rrhs_m[asleep], "white", "Asleep"),
    ):
        if points.size:
            axes.scatter(
                points.real, points.imag, 90, fill, marker="^", edgecolors="k", label=label
            )
    if headings := geometry.headings(layout):
        ways = np.array([headings[rrh.number] for rrh in layout.rrhs])
        axes.quiver(rrhs_m.real, rrhs_m.imag, ways.real, ways.imag, scale=16, width=0.004)
    label_sites(axes, layout, _MOST_LABELS, 8)
    axes.set(xlabel="East (m)", ylabel="North (m)", aspect="equal", adjustable="datalim")
    axes.margins(0.1)
    if relief := relief_of(scenario, layout):
        # Added as a bare image, it leaves the axes' limits to the network.
        extent = (-relief.reach_m, relief.reach_m) * 2
        image = AxesImage(axes, interpolation="bilinear", extent=extent, origin="upper", zorder=0)
        image.set_data(np.asarray(relief.picture))
        image.set_in_layout(False)
        axes.add_image(image)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def label_sites(axes: Any, layout: Layout, most: int, size_pt: int, **style: Any) -> None:
    """Write each site's name above it, unless there are more than `most` sites."""
    if len(sites := geometry.by_position(layout.rrhs)) > most:
        return
    style |= {"textcoords": "offset points", "ha": "center", "fontsize": size_pt}
    for at, rrhs in sites.items():
        name = shortened(geometry.site_label(rrhs), 20)
        axes.annotate(name, (at.real, at.imag), (0, size_pt), parse_math=False, **style)
