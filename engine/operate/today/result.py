"""The conventional network at the peak, with every RRH awake."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.common.arrays import Floats
from engine.common.phrases import counted, listed, notebook_summary
from engine.optimise.plan import plain
from engine.scenario.live import live_network
from engine.scenario.scenario import Scenario, check_is_scenario

_FULL_LOAD = 1.0 - 1e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class Conventional:
    """Each array has an entry for each of the N RRHs that are switched on."""

    cells: list[str]
    """Each one's cell id, or else its name."""
    load: Floats
    """The share of its resource blocks in use."""
    traffic_mbps: Floats
    """What it is offered."""
    served_share: float
    """Of all the traffic: that of the places which get the least rate."""
    power_w: float
    cell_served_share: Floats
    """NaN for a cell that is offered nothing."""
    cell_power_w: Floats
    place_count: int

    def __repr__(self) -> str:
        return (
            f"<Conventional network of {counted(len(self.cells), 'cell')}: {self.power_w:,.0f} W, "
            f"{self.served_share:.1%} of {self.traffic_mbps.sum():,.0f} Mbit/s served>"
        )

    def _repr_html_(self) -> str:
        rows = {
            "Traffic (Mbit/s)": f"{self.traffic_mbps.sum():,.1f}",
            "Served": f"{self.served_share:.1%}",
            "Power (W)": f"{self.power_w:,.1f}",
            "Mean load": f"{self.load.mean():.1%}",
        }
        note = f"Full: {listed(self.full_cells)}." if self.full_cells else ""
        return notebook_summary(
            f"Conventional network of {counted(len(self.cells), 'cell')}", rows, note
        )

    @property
    def full_cells(self) -> list[str]:
        """Those with no resource block to spare."""
        return [self.cells[index] for index in np.flatnonzero(self.load >= _FULL_LOAD)]

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data."""
        return {name: plain(value) for name, value in vars(self).items()} | {
            "full_cells": self.full_cells
        }


def conventional(scenario: Scenario) -> Conventional:
    """The network as it runs now, in which one cell serves each place: its loads and its power.

    The scenario must state `traffic_mbps` or `busy_load`. An overloaded network is a result too.

    >>> import engine
    >>> result = engine.conventional(engine.Scenario(busy_load=0.25).with_radio("4t"))
    >>> result.load.round(2).tolist(), round(result.power_w)
    ([0.25, 0.25, 0.25, 0.25], 829)
    """
    check_is_scenario(scenario)
    live = live_network(scenario)
    peak, offered_mbps = live.peak, live.peak.cell_traffic_mbps
    served_mbps = np.bincount(
        peak.association.server, peak.traffic_mbps * peak.served, len(offered_mbps)
    )
    return Conventional(
        cells=[rrh.cell for rrh in live.layout.rrhs],
        load=peak.load.copy(),
        traffic_mbps=offered_mbps,
        served_share=peak.served_share,
        power_w=float(peak.power_w.sum()),
        cell_served_share=served_mbps / np.where(offered_mbps > 0.0, offered_mbps, np.nan),
        cell_power_w=peak.power_w.copy(),
        place_count=len(peak.served),
    )
