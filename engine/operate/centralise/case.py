"""The case for centralising a town: its hubs and clusters, three answers, and the money."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, field_validator, model_validator

from engine.common.errors import InputError
from engine.common.phrases import counted
from engine.common.units import HOURS
from engine.common.validation import ValidatedModel
from engine.network.fronthaul import Split
from engine.operate.account import Account
from engine.operate.centralise.money import Appraisal, Build, Costs, appraise, break_even
from engine.operate.centralise.request import Design, checked_costs

if TYPE_CHECKING:
    import pandas as pd

KWH_PER_DAY_PER_W = HOURS / 1000.0
PARTS = {
    "radio_kwh_per_day": "Radio",
    "fronthaul_kwh_per_day": "Fronthaul",
    "baseband_kwh_per_day": "Baseband",
}


class Energy(ValidatedModel):
    energy_kwh_per_day: float
    radio_kwh_per_day: float
    fronthaul_kwh_per_day: float
    baseband_kwh_per_day: float

    @classmethod
    def of(cls, *parts_w: float) -> Self:
        """From the mean power of each of `PARTS`."""
        parts = [KWH_PER_DAY_PER_W * each for each in parts_w]
        return cls(energy_kwh_per_day=sum(parts), **dict(zip(PARTS, parts, strict=True)))


class Hub(ValidatedModel):
    name: str
    x_m: float
    y_m: float
    sites: tuple[str, ...]
    peak_gops: float
    baseband_kwh_per_day: float
    """Pooled."""


class Site(ValidatedModel):
    name: str
    hub: int = Field(ge=0)
    """Its row in `hubs`."""
    route_km: float
    has_fibre: bool
    trench_km: float
    trench_end_m: tuple[float, float]
    baseband_kwh_per_day: float
    """Today."""


class Cooperation(ValidatedModel):
    """Each energy is the whole network's, to set beside `cooperating`."""

    margin_kwh_per_day: float
    """Half the width of its 95 % interval."""
    own_cell_kwh_per_day: float
    """With optimal beams and power, but each user linked to its own cell alone."""
    over_alpha_kwh_per_day: tuple[float, float]
    poorer_csi_nmse: float
    poorer_csi_kwh_per_day: float
    turned_away_share: float
    """Of the traffic, by its airtime today. It is served and priced as today."""
    slots: int
    mean_rate_mbps: float | None
    today_mean_rate_mbps: float | None


class Capacity(ValidatedModel):
    """In multiples of the busy hour's traffic. Pooling alone changes nothing."""

    today: float
    cooperating: float
    carried_shares: tuple[tuple[float, float, float], ...]
    """At each multiple that was tried: it, and what today's network and C-RAN carry."""
    asked_share: float


class Case(ValidatedModel):
    split: Split
    design: Design
    whole: bool
    cells: tuple[str, ...] = Field(min_length=1)
    fronthaul_gbps: tuple[float, ...]
    """Of each cell, as are the next three. Under the split `data`, it is its peak traffic."""
    cell_cluster: tuple[int, ...]
    cell_radio_kwh_per_day: tuple[float, ...]
    cell_hours_asleep: tuple[float, ...]
    hubs: tuple[Hub, ...]
    sites: tuple[Site, ...]
    least_hub_count: int
    """No fewer will do."""
    fibre_gap: float
    """The most by which as many hubs could shorten the new routes, as a share."""
    kept_share: float
    cluster_kept_shares: tuple[float, ...]
    """Of the interference, weighted by traffic: that which comes from inside the cluster."""
    carrier_shutdown: Energy | None
    today: Energy
    pooled: Energy
    cooperating: Energy | None = None
    """It and the next two come last, and are None in a case that is shown early."""
    cooperation: Cooperation | None = None
    capacity: Capacity | None = None
    builds: tuple[Build, ...] = Field(min_length=1)
    """The first is of these hubs, and the others are of other counts."""
    stated_costs: dict[str, float]
    tariff_per_kwh: float = Field(ge=0.0, le=1e6)
    currency: str
    profile: str
    guesses: tuple[str, ...]
    """Those that move the energy most, in words."""
    account: Account

    @field_validator("stated_costs", mode="before")
    @classmethod
    def _check_costs(cls, costs: Any) -> Any:
        return checked_costs(costs) if isinstance(costs, Mapping) else costs

    @model_validator(mode="after")
    def _check_rows(self) -> Self:
        columns = self.fronthaul_gbps, self.cell_cluster, self.cell_radio_kwh_per_day
        fits = {len(each) for each in (*columns, self.cell_hours_asleep)} == {len(self.cells)}
        fits &= set(self.cell_cluster) == set(range(len(self.cluster_kept_shares)))
        if not fits or {site.hub for site in self.sites} != set(range(len(self.hubs))):
            raise InputError("The case's cells, clusters, sites and hubs do not fit each other.")
        return self

    def __repr__(self) -> str:
        return (
            f"<Case of {counted(len(self.cells), 'cell')} in {counted(len(self.hubs), 'hub')}: "
            f"net present value {self.net_present_value:,.0f}>"
        )

    @cached_property
    def cluster_rows(self) -> list[list[int]]:
        rows: list[list[int]] = [[] for _ in self.cluster_kept_shares]
        for row, cluster in enumerate(self.cell_cluster):
            rows[cluster].append(row)
        return rows

    @property
    def clusters(self) -> list[list[str]]:
        return [[self.cells[row] for row in rows] for rows in self.cluster_rows]

    @property
    def costs(self) -> Costs:
        return Costs(**{"energy_per_kwh": self.tariff_per_kwh, **self.stated_costs})

    def with_costs(self, **costs: float) -> Self:
        """The same case at other prices, with no new solve."""
        return self.model_copy(update={"stated_costs": checked_costs(self.stated_costs | costs)})

    @property
    def cooperation_kwh_per_day(self) -> float:
        """What the money counts beyond pooling. Nobody would cooperate at a loss."""
        last = self.cooperating or self.pooled
        return max(self.pooled.energy_kwh_per_day - last.energy_kwh_per_day, 0.0)

    @property
    def cooperating_builds(self) -> list[Build]:
        """Cooperation is taken to save as much with any number of hubs."""
        more_kwh = self.cooperation_kwh_per_day
        return [
            each.model_copy(update={"saving_kwh_per_day": each.saving_kwh_per_day + more_kwh})
            for each in self.builds
        ]

    @property
    def money(self) -> Appraisal:
        return appraise(self.cooperating_builds[0], self.costs)

    @property
    def net_present_value(self) -> float:
        return self.money.net_present_value

    @property
    def payback_years(self) -> float | None:
        return self.money.payback_years

    def break_even(self, cost: str = "trench_per_m") -> float | None:
        return break_even(self.cooperating_builds[0], self.costs, cost)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data."""
        return self.model_dump(mode="json") | {
            "clusters": self.clusters,
            "costs": self.costs.model_dump(),
            "capex": self.money.capex,
            "yearly_saving": self.money.yearly_saving,
            "net_present_value": self.net_present_value,
            "payback_years": self.payback_years,
            "break_even_trench_per_m": self.break_even(),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell, as it is today. Clusters count from 1, as in the workbook."""
        import pandas as pd

        return pd.DataFrame(
            {
                "cell": self.cells,
                "cluster": [cluster + 1 for cluster in self.cell_cluster],
                "fronthaul_gbps": self.fronthaul_gbps,
                "hours_asleep_per_day": self.cell_hours_asleep,
                "radio_kwh_per_day": self.cell_radio_kwh_per_day,
            }
        )
