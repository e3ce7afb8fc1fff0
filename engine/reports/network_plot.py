"""A network and its plan as a Matplotlib figure."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from engine.phrases import shortened
from engine.plan import Plan
from engine.reports.wording import verdict, watts
from engine.scenario.scenario import Scenario

_MOST_LABELS = 16


def network_figure(scenario: Scenario, plan: Plan | None) -> Figure:
    """The RRHs and users to scale, with the plan's links as wide as their beams are strong."""
    layout, figure = scenario.layout(), Figure(figsize=(6.4, 6.0), layout="constrained")
    axes = figure.subplots()
    rrhs_m = np.array([rrh.position_m for rrh in layout.rrhs])
    users_m = np.array([user.position_m for user in layout.users])
    asleep = np.zeros(len(rrhs_m), np.bool_)
    if plan is not None and plan.links is not None and plan.beamformers is not None:
        user, rrh = np.nonzero(plan.links)
        ends = np.column_stack([users_m[user], rrhs_m[rrh]])
        beam = np.linalg.norm(plan.beamformers[plan.links], axis=1)
        segments, widths = np.dstack([ends.real, ends.imag]), 0.6 + 3.0 * beam / beam.max()
        axes.add_collection(LineCollection(list(segments), linewidths=widths, alpha=0.5, zorder=1))
        asleep = np.array(layout.asleep(plan.links))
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
    if layout.has_sectors:
        azimuths = np.radians([each or 0.0 for each in layout.of_rrhs("azimuth_deg")])
        axes.quiver(
            rrhs_m.real, rrhs_m.imag, np.sin(azimuths), np.cos(azimuths), scale=16, width=0.004
        )
    names = {rrh.position_m: shortened(rrh.name, 20) for rrh in reversed(layout.rrhs)}
    for at, name in names.items() if len(names) <= _MOST_LABELS else ():
        axes.annotate(
            name,
            (at.real, at.imag),
            (0, 8),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            parse_math=False,
        )
    axes.set(xlabel="East (m)", ylabel="North (m)", aspect="equal", adjustable="datalim")
    axes.margins(0.1)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
