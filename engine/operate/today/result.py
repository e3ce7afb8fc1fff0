"""The conventional network at the peak, with every RRH awake."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.common.arrays import Floats
from engine.common.phrases import counted, listed, notebook_summary
from engine.demand.hourly import check_has_cells
from engine.demand.loads import rate_of
from engine.demand.traffic import mean_day
from engine.io.loading import given_scenario, live_scenario
from engine.network.network import Network
from engine.operate.account import Account, account_of
from engine.operate.match import compared
from engine.optimise.plan import plain
from engine.reports.cell_table import cell_rows
from engine.reports.plan_tables import Row
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import planned_live, takes_whole_list

if TYPE_CHECKING:
    import pandas as pd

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
    user_rate_mbps: Floats
    """Volume over time, of its own users."""
    against_counters: dict[str, list[Any]]
    """Means on the days left out of the fits: `modelled_load` and `counted_load`, and each cell's
    `meter`, `modelled_meter_w` and `counted_meter_w`. Only those that are evidence are there."""
    place_count: int
    network: Network
    account: Account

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
        own = {
            name: plain(it)
            for name, it in vars(self).items()
            if name not in ("network", "account", "against_counters")
        }
        return own | {
            **self.against_counters,
            "full_cells": self.full_cells,
            "account": self.account.model_dump(mode="json"),
            "warnings": list(self.account.warnings),
        }

    @property
    def rows(self) -> list[Row]:
        columns = {
            "load": plain(self.load),
            "traffic_mbps": plain(self.traffic_mbps),
            "served_share": plain(self.cell_served_share),
            "power_w": plain(self.cell_power_w),
            "user_rate_mbps": plain(self.user_rate_mbps),
            **self.against_counters,
        }
        return [
            {"cell": cell["cell"], **{name: it[row] for name, it in columns.items()}, **cell}
            for row, cell in enumerate(cell_rows(self.network))
        ]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell."""
        import pandas as pd

        return pd.DataFrame(self.rows)


def conventional(
    scenario: Scenario | None = None, *, counters: Any = None, **export: Any
) -> Conventional:
    """The network as it runs now, in which one cell serves each user: its loads and its power.

    An imported list starts from the typical and fitted values, and every cell of it is taken unless
    the scenario narrows it. Any other scenario must state `traffic_mbps` or `busy_load`. An
    overloaded network is a result too. `counters` and `export` are as for `schedule`.

    >>> import engine
    >>> result = engine.conventional(engine.Scenario(busy_load=0.25).with_radio("4t"))
    >>> result.load.round(2).tolist(), round(result.power_w)
    ([0.25, 0.25, 0.25, 0.25], 829)
    """
    scenario = live_scenario(given_scenario(scenario, export), counters, **export)
    return conventional_of(scenario, whole=takes_whole_list(scenario))


def conventional_of(scenario: Scenario, *, whole: bool = False) -> Conventional:
    """Of the scenario as it is."""
    live, counters = planned_live(scenario, whole), scenario.counters
    peak, network = live.peak, live.network
    offered_mbps = peak.cell_traffic_mbps
    if whole and counters and counters.load:
        check_has_cells(counters.load, network, counters.source)
    export = mean_day(counters) if counters and counters.load else None
    return Conventional(
        cells=network.cells.id.tolist(),
        load=peak.load.copy(),
        traffic_mbps=offered_mbps.copy(),
        served_share=peak.served_share,
        power_w=float(peak.power_w.sum()),
        cell_served_share=peak.cell_served_mbps
        / np.where(offered_mbps > 0.0, offered_mbps, np.nan),
        cell_power_w=peak.power_w,
        user_rate_mbps=rate_of(offered_mbps, peak.cell_users),
        against_counters=compared(scenario, whole).columns,
        place_count=len(live.target_db),
        network=network,
        account=account_of(scenario, network, whole, export).matched(scenario, whole),
    )
