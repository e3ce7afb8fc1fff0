"""Fit a scenario's meters, and check a trial against them."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from engine.common.arrays import Floats
from engine.common.errors import InputError, shown
from engine.common.phrases import listed
from engine.common.validation import ValidatedModel, parameter
from engine.demand.counters import Counters, mean_of_known
from engine.demand.meters import metered_series, meters_of
from engine.demand.power_fit import PowerFit, fit_power, wmape
from engine.io.applying import as_live
from engine.io.loading import live_scenario, load_scenario
from engine.operate.energy.result import Energy, Meter, Trial
from engine.operate.energy.trial import LEAST_DAYS_BEFORE, Comparison
from engine.operate.guards import Guards
from engine.reports.amounts import change
from engine.scenario.scenario import Scenario

# A sleep that saves under this share of the idle power has not reached the radio.
_LEAST_DROP = 0.03


class EnergyRequest(ValidatedModel):
    trial_from: date | None = None
    most_load: float = parameter(
        Guards().most_load, "Most load", "The ceiling of a covering cell's load.", (0.05, 1.0)
    )


class EnergyWork(NamedTuple):
    """As work in parts, of which it has one."""

    scenario: Scenario
    request: EnergyRequest

    def pending(self, done: Mapping[str, Any]) -> list[str]:
        return [] if done else ["energy"]

    def steps(self, done: Mapping[str, Any]) -> int:
        return 1

    def run(self, name: str, done: Mapping[str, Any]) -> Any:
        return energy_of(as_live(self.scenario), self.request).model_dump(mode="json")

    def energy(self, done: Mapping[str, Any]) -> Energy:
        return Energy(**done["energy"])


def energy(
    scenario: Scenario | None = None,
    *,
    counters: Any = None,
    trial_from: date | str | None = None,
    most_load: float | None = None,
    **options: Any,
) -> Energy:
    """Fit each meter's asleep, idle and added power, and measure what a trial saved.

    Args:
        counters: Files or data frames with energy and load, in place of the scenario's.
        trial_from: The first day of a trial, such as "2026-03-09". It runs to the counters' end.
        most_load: The load past which a covering cell is too full: 0.6.
        **options: How to read the counters, such as `sleep_column`. With no scenario, any keyword
            of `load_scenario`, such as `sites`.

    >>> import engine
    >>> files = ["examples/town_counters.csv.gz", "examples/town_meters.csv.gz"]
    >>> result = engine.energy(counters=files)
    >>> len(result.meters), result.held_out_wmape < 0.03
    (126, True)
    """
    request = energy_request(trial_from, most_load)
    if scenario is None and isinstance(counters, Counters):
        scenario = load_scenario(live=True, **options)
    elif scenario is None:
        scenario, counters = load_scenario(counters=counters, live=True, **options), None
    return energy_of(live_scenario(scenario, counters, **options), request)


def energy_request(trial_from: object, most_load: float | None) -> EnergyRequest:
    text = "" if trial_from is None else str(trial_from).strip()
    try:
        day = date.fromisoformat(re.sub(r"[ T]00:00(:00)?$", "", text)) if text else None
    except ValueError:
        raise InputError(
            f"trial_from is {shown(text)}; allowed: a day, such as 2026-03-09.", "trial_from"
        ) from None
    return EnergyRequest(trial_from=day, **({} if most_load is None else {"most_load": most_load}))


def check_request(scenario: Scenario, request: EnergyRequest) -> None:
    if scenario.counters is None:
        raise InputError(
            "There are no counters. Import some that have energy and load.", "counters"
        )
    loads = metered_series(scenario.counters)[1]
    first = loads.first_day
    if (
        request.trial_from
        and not LEAST_DAYS_BEFORE <= (request.trial_from - first).days < loads.day_count
    ):
        raise InputError(
            f"trial_from is {request.trial_from}; allowed: a day of the counters, which run from "
            f"{first} to {first + timedelta(loads.day_count - 1)}, with {LEAST_DAYS_BEFORE} or "
            "more before it.",
            "trial_from",
        )


def energy_of(scenario: Scenario, request: EnergyRequest) -> Energy:
    check_request(scenario, request)
    counters, start = scenario.counters, request.trial_from
    assert counters is not None
    days = slice((start - metered_series(counters)[1].first_day).days if start else None)
    meters = meters_of(counters, scenario.listed_sites, days)
    fit = fit_power(meters, days)
    metered, modelled, trial = fit.readings.energy, fit.held_out, None
    notes = [f"Left out {listed(meters.left_out)}."] if meters.left_out else []
    warnings = list(counters.warnings)
    if np.isnan(metered).all():
        raise InputError(f"In {counters.source}, no hour has both energy and load.", "counters")
    if np.isnan(modelled).all():
        modelled = fit.energy(*fit.readings[1:])
    if request.trial_from:
        comparison = Comparison(fit, counters.asleep is not None)
        trial, notes = _trial(scenario, request, comparison, warnings), notes + comparison.notes
        metered = np.hstack([metered, comparison.during.energy])
        modelled = np.hstack([modelled, comparison.modelled])
        # The trial shows what sleep saves, but only a counter of it can tell the fit so.
        fit = fit_power(meters) if counters.asleep else fit
    energy = fit.readings.energy
    counts, own = (~np.isnan(energy)).sum(axis=1, keepdims=True), np.nansum(energy, 1)[:, None]
    by_hour = (own - energy) / np.where(counts > 1, counts - 1, np.nan)
    return Energy(
        source=counters.source,
        unit=meters.unit,
        level=meters.level,
        has_block_use=bool(counters.block_use and counters.block_use.unit),
        has_sleep=counters.asleep is not None,
        timezone=counters.timezone,
        first_day=meters.first_day,
        held_out_wmape=wmape(energy, fit.held_out),
        hourly_mean_wmape=wmape(energy, by_hour),
        meters=_meters(fit),
        metered=_totals(metered, modelled, metered),
        modelled=_totals(modelled, modelled, metered),
        trial=trial,
        notes=[*notes, *counters.left_out],
        warnings=warnings,
    )


def _trial(
    scenario: Scenario, request: EnergyRequest, comparison: Comparison, warnings: list[str]
) -> Trial:
    site, forecast = comparison.site[comparison.meters.meter], None
    of_site = np.split(np.argsort(site, kind="stable"), np.cumsum(np.bincount(site)))
    covers = [of_site[it][of_site[it] != row] for row, it in enumerate(site)]
    if scenario.listed_sites:
        from engine.operate.energy.forecast import Forecast  # It brings all the solvers.

        try:
            forecast = Forecast(scenario, comparison, request.most_load)
            covers = forecast.covers(covers)
        except InputError as error:
            warnings.append(f"There is no forecast to compare with. {error.text}")
    blocks = scenario.counters and scenario.counters.block_use
    trial = comparison.trial(covers if blocks and blocks.unit else None, request.most_load)
    steps = forecast.steps() if forecast and comparison.meters.unit else None
    return trial.model_copy(update={"steps": steps})


def _totals(values: Floats, modelled: Floats, metered: Floats) -> list[float | None]:
    """By hour. The meters that an hour has stand for all, if they are half of the energy."""
    is_known = ~np.isnan(metered - modelled).reshape(len(values), -1)
    size = np.nan_to_num(
        mean_of_known(np.where(is_known, metered.reshape(is_known.shape), np.nan), 1)
    )
    share = size @ is_known / (size.sum() or 1.0)
    total = np.where(is_known, values.reshape(is_known.shape), 0.0).sum(axis=0)
    return [it / part if part > 0.5 else None for it, part in zip(total, share, strict=True)]


def _meters(fit: PowerFit) -> list[Meter]:
    meters, (energy, load, asleep), found = fit.meters, fit.readings, []
    is_known = ~np.isnan(energy)
    hours, drop = is_known.sum(axis=(1, 2)), meters.by_meter(fit.drop[:, 0])
    saved = (meters.by_meter(fit.drop[:, :1, None] * asleep) * is_known).sum(axis=(1, 2))
    weight = load.mean(axis=(1, 2)) + 1e-9
    added = meters.by_meter(weight * fit.added[:, 0]) / meters.by_meter(weight)
    counts, seen = np.bincount(meters.meter), meters.by_meter(fit.has_slept)
    misses = energy - fit.held_out
    by_day = np.nansum(misses, axis=2) / np.maximum(np.nansum(fit.held_out, axis=2), 1e-12)
    for row in np.flatnonzero(hours).tolist():
        day, own = int(np.abs(np.nansum(misses[row], 1)).argmax()), energy[row][is_known[row]]
        error, idle = wmape(energy[row], fit.held_out[row]), fit.asleep[row, 0] + drop[row]
        side = "above" if by_day[row, day] > 0.0 else "below"
        fault = (
            f"{change(abs(by_day[row, day]))} {side} the fit on {meters.first_day + timedelta(day)}"
        )
        if len(own) > 1 and not np.ptp(own):
            fault = "Always reads the same"
        elif seen[row] and drop[row] < _LEAST_DROP * idle:
            fault = "Draws as much asleep as awake"
        elif error is None:
            fault = ""
        found.append(
            Meter(
                id=meters.ids[row],
                cell_count=counts[row],
                asleep=fit.asleep[row, 0],
                idle=idle,
                added=added[row],
                asleep_is_guess=seen[row] < counts[row],
                offset_hours=meters.offset_hours[row],
                hours=hours[row],
                metered=own.mean(),
                sleep_saving=saved[row] / hours[row],
                held_out_wmape=error,
                fault=fault,
            )
        )
    return found
