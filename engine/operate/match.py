"""How well the model of today matches the counters, on days that played no part in its fits."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.common.arrays import Bools, Floats
from engine.common.errors import InputError
from engine.common.phrases import counted, listed
from engine.common.units import HOURS
from engine.common.validation import ValidatedModel
from engine.demand import hourly
from engine.demand.capacity import has_both_loads, own_hours
from engine.demand.counters import Counters, IdIndex, mean_of_known
from engine.demand.live import LiveNetwork
from engine.demand.meters import meters_of
from engine.operate.operation import ROUGH, Operation
from engine.optimise.plan import plain
from engine.reports.amounts import change
from engine.reports.wording import watts
from engine.scenario.scenario import Scenario
from engine.scenario.traffic import measured
from engine.scenario.traffic.whole import planned_live

_SAMPLED_HOURS, _LEFT_OUT_SHARE = 12, 0.25


class Agreement(ValidatedModel):
    """Of some cells' loads, or some meters' watts."""

    count: int
    modelled: float
    counted: float
    """Means over the hours: of a cell's load, or of all the meters' power."""
    wmape: float
    """Σ |error| ÷ Σ counted, over each one's hours."""
    worst: tuple[str, ...]


class Match(ValidatedModel):
    day_count: int = 0
    """The counters' last days, which were left out."""
    energy: Agreement | None = None
    load: Agreement | None = None
    """None if the block use is the model's input, since it then matches by construction."""
    measured_cells: int = 0
    """Those whose radio is from the meters."""
    has_site_meters: bool = False
    """Then those radios hold all that their site's meter feeds."""
    drop_errors_w: tuple[float, ...] = ()
    has_slept: tuple[bool, ...] = ()
    """For each planned cell: the standard error of what it saves asleep, and if that was seen."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def saving_margin_w(self, awake: Bools) -> float:
        """Half the 95 % interval from the fit. Guesses err together. awake: (H, N)."""
        if not self.drop_errors_w:
            return 0.0
        errors, seen = (1.0 - awake.mean(axis=0)) * self.drop_errors_w, np.array(self.has_slept)
        return float(ndtri(0.975) * np.hypot(np.linalg.norm(errors[seen]), errors[~seen].sum()))

    @property
    def headline(self) -> str:
        """Empty if nothing could be compared."""
        parts = [
            f"{what} to {change(it.wmape)}"
            for what, it in (("the meters", self.energy), ("the counted block use", self.load))
            if it
        ]
        days = f"On {counted(self.day_count, 'day')} left out of its fits"
        return f"{days}, the model of today matches {listed(parts)}." if parts else ""

    @property
    def sentences(self) -> list[str]:
        found = []
        if it := self.energy:
            modelled, metered = (watts(w, estimated=True) for w in (it.modelled, it.counted))
            found.append(
                f"On the days left out, {counted(it.count, 'meter')} read a mean of {metered}, and "
                f"the model gives {modelled}. It is furthest off at {listed(it.worst)}."
            )
        if it := self.load:
            found.append(
                f"On the days left out, {counted(it.count, 'cell')} counted a mean load of "
                f"{change(it.counted)}, and from their traffic the model gives "
                f"{change(it.modelled)}. It is furthest off at {listed(it.worst)}."
            )
        if self.measured_cells:
            found.append(
                f"The radios of {counted(self.measured_cells, 'cell')} are measured by the meters, "
                f"and {sum(self.has_slept):,} of those were seen asleep. What the others save "
                "asleep is a guess."
            )
        return [*found, *self.notes]


class Compared(NamedTuple):
    match: Match | None
    """None if the counters have nothing to compare."""
    columns: dict[str, list[Any]]
    """The means that were compared, for each planned cell. A meter's stand by each of its cells."""


@lru_cache(maxsize=2)
def compared(scenario: Scenario, whole: bool) -> Compared:
    counters = scenario.demand.counters
    if not (counters and (counters.energy or has_both_loads(counters))):
        return Compared(None, {})
    if not counters.load:
        warning = "The meters were not used, since no counters give their cells' loads."
        return Compared(Match(warnings=(warning,)), {})
    live, match = planned_live(scenario, whole), Match()
    if metered := measured.metered_cells(scenario):
        rows = measured.metered_rows(scenario, metered, live.network)
        match = Match(
            measured_cells=(rows >= 0).sum(),
            has_site_meters=metered.level == "site",
            drop_errors_w=(metered.drop_error_w[rows] * (rows >= 0)).tolist(),
            has_slept=(metered.has_slept[rows] & (rows >= 0)).tolist(),
        )
    days = counters.load.day_count
    if days < 2 or not counters.is_dated:
        note = "One day leaves none to test the model on."
        return Compared(match.model_copy(update={"notes": (note,)}), {})
    return _tested(scenario, counters, live, match, days - max(round(_LEFT_OUT_SHARE * days), 1))


def _tested(
    scenario: Scenario, counters: Counters, live: LiveNetwork, match: Match, first: int
) -> Compared:
    """The fits are made again from the days before `first`, and tried on hours of the others."""
    series, model, warnings = counters.load, live.counted, list[str]()
    assert series is not None
    model = replace(model, network=measured.with_measured_radios(scenario, model.network, first))
    live = replace(live, model=model, counted=model)
    live, network = measured.with_measured_capacity(scenario, live, first), model.network
    loads, order = series.hourly(), np.arange(_SAMPLED_HOURS)
    at = first + order % (series.day_count - first), order * HOURS // _SAMPLED_HOURS
    rows = hourly.rows_of(series.index, network)
    usual = mean_of_known(loads, axis=1)
    given = hourly.as_loads(loads[:, *at], usual, series, network)
    asleep = None
    if counters.asleep:
        asleep = np.nan_to_num(own_hours(counters.asleep, network, series)[:, *at].T)
    operation = Operation(live, hourly.Period(given, None, asleep), ROUGH)
    is_given = (rows >= 0)[:, None] & ~np.isnan(loads[:, *at][rows])
    load, energy, columns = None, None, dict[str, list[Any]]()
    if counters.block_use and has_both_loads(counters) and series is counters.volume:
        modelled = np.where(
            is_given,
            np.transpose([operation.usual.all_awake(it).load for it in order.tolist()]),
            np.nan,
        )
        blocks = own_hours(counters.block_use, network, series)[:, *at]
        load = _agreement(network.cells.id.tolist(), modelled, blocks, adds=False)
        means = map(plain, _means(modelled, blocks))
        columns |= zip(("modelled_load", "counted_load"), means, strict=True)
    if counters.energy and counters.energy.unit:
        power_w = np.where(
            is_given, np.transpose(list(map(operation.today_w, order.tolist()))), np.nan
        )
        try:
            meters = meters_of(counters, scenario.listed_sites, slice(first))
            index = IdIndex(network.cells.aliases)
            if meters.reading_hours > 1:
                warnings.append("The meters are not read hourly, so today is not tested on them.")
                power_w *= np.nan
            own = [index.row_of(cell.ids) for cell in meters.cells]
            by_cell = np.array([np.nan * order if it is None else power_w[it] for it in own])
            day, count = at[0] + (series.first_day - meters.first_day).days, meters.energy.shape[1]
            read = np.where(
                (day >= 0) & (day < count), meters.energy[:, day % count, at[1]], np.nan
            )
            energy = _agreement(meters.ids, modelled := meters.by_meter(by_cell), read, adds=True)
            meter_of = dict(zip(own, meters.meter, strict=True))
            names = "meter", "modelled_meter_w", "counted_meter_w"
            of_meters = meters.ids, *map(plain, _means(modelled, read))
            for name, values in zip(names, of_meters, strict=True):
                columns[name] = [
                    values[meter_of[row]] if row in meter_of else None for row in range(len(rows))
                ]
        except InputError as error:
            warnings.append(f"The meters were not used. {error.text}")
    elif counters.energy:
        warnings.append("The meters were not used, since their energy has no unit. Say what it is.")
    found = {"day_count": series.day_count - first, "energy": energy, "load": load}
    return Compared(match.model_copy(update=found | {"warnings": tuple(warnings)}), columns)


def _means(modelled: Floats, read: Floats) -> list[Floats]:
    """Of each row of both, over the hours that both have."""
    return [mean_of_known(it + 0.0 * (modelled - read), axis=1) for it in (modelled, read)]


def _agreement(ids: list[str], modelled: Floats, read: Floats, *, adds: bool) -> Agreement | None:
    """Both are (ids, hours), with NaN where they cannot be compared."""
    error = modelled - read
    if not np.nansum(read + 0.0 * error) > 0.0:
        return None
    used = np.flatnonzero(~np.isnan(error).all(axis=1))
    means = _means(modelled[used], read[used])
    worst = used[np.argsort(-np.abs(means[0] - means[1]))[:3]]
    return Agreement(
        count=len(used),
        modelled=means[0].sum() / (1 if adds else len(used)),
        counted=means[1].sum() / (1 if adds else len(used)),
        wmape=np.nansum(np.abs(error)) / np.nansum(read + 0.0 * error),
        worst=[ids[row] for row in worst],
    )
