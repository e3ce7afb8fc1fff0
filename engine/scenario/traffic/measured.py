"""The radios and capacities that a scenario's counters show. They yield to what its user states."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.common.errors import InputError
from engine.demand.capacity import fitted_efficiency, has_both_loads, with_efficiency
from engine.demand.counters import Counters, IdIndex
from engine.demand.live import LiveNetwork
from engine.demand.meters import meters_of
from engine.demand.power_fit import fit_power
from engine.network.network import FURTHER_CELL_SHARE, Network, Radios
from engine.network.places import PlaceList
from engine.scenario.parameters import Parameters

RADIO_FIGURES = (
    "sleep_w_per_antenna", "idle_w_per_antenna", "active_w_per_antenna", "amplifier_factor"
)  # fmt: skip


class MeteredCells(NamedTuple):
    """Each array has an entry for each cell that has a meter, whose watts its cells share."""

    ids: IdIndex
    meter: Integers
    asleep_w: Floats
    drop_w: Floats
    added_w: Floats
    """NaN with no block use."""
    drop_error_w: Floats
    has_slept: Bools
    level: str


def metered_cells(scenario: Parameters, day_count: int | None = None) -> MeteredCells | None:
    """From the first so many days. None unless the radios are to be taken from the meters."""
    counters = scenario.counters
    if not (counters and counters.energy and counters.energy.unit):
        return None
    if any(map(scenario.states, RADIO_FIGURES)):
        return None
    return _metered_cells(counters, scenario.listed_sites, day_count)


@lru_cache(maxsize=4)
def _metered_cells(
    counters: Counters, sites: PlaceList | None, day_count: int | None
) -> MeteredCells | None:
    with suppress(InputError):  # The result's account says why the meters were not used.
        fit = fit_power(meters := meters_of(counters, sites, slice(day_count)), slice(day_count))
        meter, blocks = meters.meter, counters.block_use
        is_read = np.isfinite(fit.readings.energy).sum(axis=(1, 2))[meter] > 0
        return MeteredCells(
            IdIndex(it.ids * used for it, used in zip(meters.cells, is_read.tolist(), strict=True)),
            meter,
            (fit.asleep[:, 0] / np.bincount(meter))[meter],
            fit.drop[:, 0],
            fit.added[:, 0] * (1.0 if blocks and blocks.unit else np.nan),
            fit.drop_error,
            fit.has_slept,
            meters.level,
        )
    return None


def metered_rows(scenario: Parameters, metered: MeteredCells, network: Network) -> Integers:
    """(N,): each cell's entry, or −1 for none, or for a cell whose radio was edited."""
    edited = {
        it.number for it in scenario.rrhs if it.model_dump(exclude_none=True).keys() & RADIO_FIGURES
    }
    pairs = zip(network.cells.number.tolist(), network.cells.aliases, strict=True)
    rows = (None if number in edited else metered.ids.row_of(ids) for number, ids in pairs)
    return np.array([-1 if row is None else row for row in rows], np.int64)


def has_site_meter(scenario: Parameters, network: Network) -> Bools:
    """(N,): whether a cell's radio was fitted to a whole site's meter, and so holds baseband."""
    if (metered := metered_cells(scenario)) and metered.level == "site":
        return metered_rows(scenario, metered, network) >= 0
    return np.zeros(len(network.cells), np.bool_)


def with_measured_radios(
    scenario: Parameters, network: Network, day_count: int | None = None
) -> Network:
    """Cells share a radio if they share a radio's meter, or if a site's meter cannot tell."""
    if not (metered := metered_cells(scenario, day_count)):
        return network
    rows, old = metered_rows(scenario, metered, network), network.cells.radio
    is_apart = metered.has_slept[rows] | (metered.level == "cell")
    within = 0 * old if metered.level == "radio" else np.where(is_apart, -1 - rows, old)
    keys = np.where(rows >= 0, [metered.meter[rows], within], [0 * old - 1, old])
    _, firsts, group = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    radio, is_measured = firsts[group], rows >= 0
    count = np.bincount(radio)[radio]

    def total(values: Floats) -> Floats:
        return np.bincount(radio, values[rows]).astype(np.float64)[radio]

    asleep_w, before = total(metered.asleep_w), network.radios
    idle_w = (asleep_w + total(metered.drop_w)) / (1.0 + FURTHER_CELL_SHARE * (count - 1))
    asleep_w = np.minimum(asleep_w, idle_w)
    # The added power keeps its split between being on the air and the amplifier.
    scale = total(metered.added_w) / np.bincount(radio, network.added_w)[radio]
    scale = np.maximum(np.nan_to_num(scale, nan=1.0), 1e-3)
    measured = {
        "asleep_w": asleep_w,
        "idle_w": idle_w,
        "active_w": idle_w + scale * (before.active_w - before.idle_w)[old],
        "amplifier_factor": scale * before.amplifier_factor[old],
        "unlinked_w": idle_w,
    }
    columns = {
        name: np.where(is_measured, it, getattr(before, name)[old]) for name, it in measured.items()
    }
    return replace(network, radios=Radios(**columns), cells=replace(network.cells, radio=radio))


def fits_capacity(scenario: Parameters) -> bool:
    return has_both_loads(scenario.counters) and not scenario.states("link_efficiency")


def with_measured_capacity(
    scenario: Parameters, live: LiveNetwork, day_count: int | None = None
) -> LiveNetwork:
    """A cell that a design adds has the median efficiency."""
    if not (scenario.counters and fits_capacity(scenario)):
        return live
    found = fitted_efficiency(
        live.counted, scenario.counters, live.neighbour_load, slice(day_count)
    )
    if np.isnan(found).all():
        return live
    model = counted = with_efficiency(live.counted, found)
    if live.model is not live.counted:
        known, usual = (
            dict(zip(counted.network.cells.number, found, strict=True)),
            np.nanmedian(found),
        )
        own = [known.get(number, usual) for number in live.network.cells.number]
        model = with_efficiency(live.model, np.array(own))
    return replace(live, model=model, counted=counted)


def measured_parameters(scenario: Parameters, aliases: list[tuple[str, ...]]) -> set[str]:
    """Those that the counters replace for most of the cells that have these names."""

    def has_most(index: IdIndex) -> bool:
        return 2 * sum(index.row_of(ids) is not None for ids in aliases) > len(aliases)

    found, counters, metered = set[str](), scenario.counters, metered_cells(scenario)
    if metered and has_most(metered.ids):
        found |= set(RADIO_FIGURES[: 2 if np.isnan(metered.added_w).any() else None])
    if counters and counters.block_use and scenario.states_traffic and fits_capacity(scenario):
        found |= {"link_efficiency"} if has_most(counters.block_use.index) else set()
    return found
