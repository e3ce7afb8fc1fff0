"""What a schedule is asked to be: its load, its guards, and which cells may sleep when."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, StringConstraints, model_validator

from engine.common.arrays import Bools
from engine.common.errors import InputError, shown
from engine.common.units import HOURS
from engine.common.validation import ValidatedModel, checked_timezone
from engine.demand import hourly
from engine.demand.counters import IdIndex
from engine.demand.hourly import Loads, Period
from engine.demand.traffic import Traffic, mean_day
from engine.io.profiles import DEFAULT_PROFILE, DayLoad, load_profile
from engine.network.carriers import named_carriers
from engine.network.layers import capacity_cells
from engine.network.network import Network
from engine.operate.account import Account, account_of
from engine.operate.guards import Guards
from engine.operate.period import hours_of, prices_of
from engine.operate.schedule.schedule import MAX_CURRENCY, MAX_PROFILE_NAME, Load, PeriodHour
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.counted import counted_network
from engine.scenario.traffic.whole import planned_network, takes_whole_list

_Amount = Annotated[float, Field(ge=0.0)]
_Names = tuple[Annotated[str, StringConstraints(max_length=200)], ...]
Curve = Annotated[tuple[_Amount, ...], Field(min_length=HOURS, max_length=HOURS)]


class CellCurves(ValidatedModel):
    """A profile's cells, matched to those on which the scenario's traffic is counted."""

    unit: str = Field(pattern="^(Mbit/s|share|)$")
    """With none, a curve is in shares of its cell's own peak."""
    curves: tuple[Curve | None, ...]
    """For each cell, from midnight. None for one that the export does not name."""

    @property
    def matched(self) -> int:
        return sum(curve is not None for curve in self.curves)


class DayRequest(Guards):
    loads: tuple[Load, ...] = Field(min_length=HOURS, max_length=HOURS)
    """Of the peak, from midnight."""
    profile: str = Field("", max_length=MAX_PROFILE_NAME)
    """Where the loads came from, in words."""
    cells: CellCurves | None = None
    from_counters: bool = False
    """Whether the scenario's counters give the traffic, in place of those."""
    hour_count: Literal[24, 168] = 24
    sleep_hours: tuple[PeriodHour, ...] = tuple(range(HOURS))
    """Those in which a cell may sleep."""
    only: Literal["conventional"] | None = None
    whole: bool = False
    """Whether it is of every listed cell, and not of the cluster."""
    coverage_layer: _Names = ()
    """Carriers, by channel or frequency. Without any, the layer is found from the list."""
    keep_awake: _Names = ()
    """Cells or sites."""
    prices_per_kwh: tuple[_Amount, ...] = ()
    """For each hour, if they differ."""
    currency: str = Field("", max_length=MAX_CURRENCY)
    timezone: str = Field("", max_length=100)
    day_share: float = Field(1.0, gt=0.0, le=1.0)
    """Of a year's days, those that the traffic stands for."""
    account: Account = Account()

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        is_fit = self.from_counters or self.hour_count == HOURS
        is_fit &= max(self.sleep_hours, default=0) < self.hour_count
        if not is_fit or len(self.prices_per_kwh) not in (0, self.hour_count):
            raise InputError("The request's hours are not all of one day or of one week.")
        if self.whole and not self.only:
            raise InputError("C-RAN is planned for a cluster, and not for a whole list.", "only")
        return self

    def with_choices(
        self,
        scenario: Scenario,
        sleep_hours: str | Iterable[int] | None = None,
        tariff_hours: str | None = None,
        timezone: str | None = None,
        **options: Any,
    ) -> Self:
        """options: any other fields. None leaves one as it is."""
        for name in options.keys() & {"coverage_layer", "keep_awake"}:
            options[name] = _names(options[name])
        prices = tariff_hours and prices_of(tariff_hours, scenario.tariff.per_kwh, self.hour_count)
        options["sleep_hours"] = hours_of(sleep_hours, self.hour_count)
        options["timezone"] = self.timezone or checked_timezone(timezone)
        options["prices_per_kwh"] = prices or ()
        given = {name: value for name, value in options.items() if value is not None}
        return type(self)(**dict(self) | given)

    def period(self, scenario: Scenario, counted: Network) -> Period:
        if self.from_counters and scenario.counters:
            return hourly.counted_period(scenario.counters, counted)
        if not (self.cells and self.cells.matched):
            return Period(Loads(np.array(self.loads)))
        values = np.array([curve or [np.nan] * HOURS for curve in self.cells.curves]).T
        return Period(Loads(np.array(self.loads), values, _UNITS[self.cells.unit]))

    def capacity_cells(self, network: Network) -> Bools:
        if not self.coverage_layer:
            return capacity_cells(network)
        carriers = network.carriers
        named = (named_carriers(carriers, name, "coverage_layer") for name in self.coverage_layer)
        return capacity_cells(network, {carriers.index(it) for found in named for it in found})

    def kept_awake(self, network: Network) -> Bools:
        cells, kept = network.cells, network.cells.always_on.copy()
        if not self.keep_awake:
            return kept
        indices = IdIndex(cells.aliases), IdIndex([name] for name in network.sites.name)
        for name in self.keep_awake:
            cell, site = (index.row_of([name]) for index in indices)
            if cell is None and site is None:
                raise InputError(
                    f"keep_awake names {shown(name)}, which is no one cell or site of those "
                    f"planned. They have ids such as {shown(cells.id[0])}.",
                    "keep_awake",
                )
            kept[cells.site == site if cell is None else cell] = True
        return kept


_UNITS = {"Mbit/s": "mbps", "share": "share", "": ""}


def day_request(
    scenario: Scenario,
    load: DayLoad | None = None,
    *,
    only: str | None = None,
    whole: bool | None = None,
    **options: Any,
) -> DayRequest:
    """With no `load`, the scenario's counters give it, or else the default profile.

    whole: by default, true for the conventional network of a list that its user has not narrowed.
    options: as for `DayRequest.with_choices`.
    """
    only = only.strip().lower() if isinstance(only, str) else only
    if whole is None:
        whole = only == "conventional" and takes_whole_list(scenario)
    counters = scenario.counters if scenario.counters and scenario.counters.load else None
    demand = scenario.demand
    from_counters = load is None and counters is not None and demand.counters is not None
    if counters and load is None:
        usual = mean_day(counters)
        load = DayLoad(tuple(np.nan_to_num(usual.loads).tolist()), counters.source, (), usual)
    load = load or load_profile(DEFAULT_PROFILE)
    export, count = load.traffic, hourly.hour_count(counters) if from_counters else HOURS
    options |= {name: it for name, it in demand.usual_guards.items() if options.get(name) is None}
    network = planned_network(scenario if whole else counted_network(scenario), whole)
    if export and "conventional" not in demand.networks:
        export = replace(export, cell_ids=())
    return DayRequest(
        loads=load.loads,
        profile=load.name[-MAX_PROFILE_NAME:],
        cells=_curves(network, export, load)
        if export and export.cell_ids and not from_counters
        else None,
        from_counters=from_counters,
        hour_count=count,
        only=only,
        whole=whole,
        timezone=export.timezone if export else "",
        day_share=export.day_share if export else 1.0,
        account=account_of(scenario, planned_network(scenario, whole), whole, export),
    ).with_choices(scenario, **options)


def _names(given: str | Iterable[object] | None) -> list[str]:
    texts = [given] if isinstance(given, str | int | float) else given or ()
    return [
        name.strip() for text in texts for name in re.split("[;,\n]", str(text)) if name.strip()
    ]


def _curves(network: Network, export: Traffic, load: DayLoad) -> CellCurves:
    """Where the day's loads were edited, the cells change in proportion."""
    series, loads, read = export.series, np.array(load.loads), export.loads
    peaks = np.nanmax(series, axis=1, keepdims=True)
    values = loads * np.where(read > 0.0, series / np.where(read > 0.0, read, 1.0), peaks)
    if not export.unit:
        values /= np.where(peaks > 0.0, peaks, 1.0)
    rows = hourly.rows_of(index := IdIndex(export.cell_ids), network)
    by_cell = hourly.by_cell(values, index, _UNITS[export.unit], network).T
    curves = [None if row < 0 else own.tolist() for row, own in zip(rows, by_cell, strict=True)]
    return CellCurves(unit=export.unit, curves=curves)
