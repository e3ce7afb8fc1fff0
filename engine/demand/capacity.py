"""Each cell's link efficiency, fitted so that its counted traffic gives its counted block use."""

from dataclasses import replace

import numpy as np

from engine.common.arrays import Floats
from engine.common.units import HOURS
from engine.demand.counters import Counters, Series, mean_of_known
from engine.demand.hourly import rows_of
from engine.demand.loads import LoadModel
from engine.network.network import Network

_SAMPLED_HOURS, _LEAST_LOAD = 6, 0.01
# A cell with this many hours lies halfway between its own efficiency and its carrier's.
_HOURS_OF_CARRIER = 4.0
_RANGE = 0.02, 5.0


def has_both_loads(counters: Counters | None) -> bool:
    volume, blocks = (counters.volume, counters.block_use) if counters else (None, None)
    return bool(volume and blocks and volume.unit and blocks.unit)


def own_hours(series: Series, network: Network, axis: Series) -> Floats:
    """(N, D, 24), on the days of `axis`. NaN for a cell that has no row to itself."""
    rows = rows_of(series.index, network)
    is_own = (rows >= 0) & (np.bincount(rows + 1)[rows + 1] == 1)
    return np.where(is_own[:, None, None], series.hourly_on(axis)[rows], np.nan)


def fitted_efficiency(
    model: LoadModel, counters: Counters, neighbour_load: float, days: slice = slice(None)
) -> Floats:
    """η, (N,), or NaN on a carrier of which no cell has both counters.

    With the loads held as counted, the interference is known, and a cell carries x̂ ∝ η. So over
    some hours of the mean day, η ← η Σ x ÷ Σ x̂, which busy hours decide.
    """
    network, axis = model.network, counters.volume
    assert axis and counters.block_use
    volume, load = (own_hours(it, network, axis)[:, days] for it in (axis, counters.block_use))
    is_known = (volume > 0.0) & (load > 0.0)
    counts = (is_known & (load > _LEAST_LOAD)).sum(axis=(1, 2))
    volume, load = (mean_of_known(np.where(is_known, it, np.nan), 1) for it in (volume, load))
    shape = np.nan_to_num(mean_of_known(load, axis=0))
    hours = (shape.argmax() + np.arange(0, HOURS, HOURS // _SAMPLED_HOURS)) % HOURS
    found = np.full(len(counts), np.nan)
    # The second round allows for the places that get only the least rate, whatever η is.
    for _ in range(2 if counts.any() else 0):
        carried = np.zeros(len(counts))
        for hour in hours:
            held = np.where(np.isnan(load[:, hour]), shape[hour], load[:, hour])
            share = neighbour_load * shape[hour] / shape.max()
            carried += model.carried_mbps(0.0 * held, held, share) * ~np.isnan(load[:, hour])
        is_fitted = (counts > 0) & (carried > 0.0) & np.isfinite(carried)
        ratio = np.nansum(volume[:, hours], axis=1) / np.where(is_fitted, carried, np.nan)
        own = np.log(model.network.cells.link_efficiency * ratio)
        weight = is_fitted * counts / (counts + _HOURS_OF_CARRIER)
        for carrier in np.unique(network.carrier[is_fitted]):
            on = network.carrier == carrier
            common = np.nanmedian(own[on])
            found[on] = np.exp(common + weight[on] * np.nan_to_num(own[on] - common)).clip(*_RANGE)
        model = with_efficiency(model, found)
    return found


def with_efficiency(model: LoadModel, efficiency: Floats) -> LoadModel:
    """A cell whose entry is NaN keeps its own."""
    cells = model.network.cells
    own = np.where(np.isnan(efficiency), cells.link_efficiency, efficiency)
    network = replace(model.network, cells=replace(cells, link_efficiency=own))
    fixed = model.fixed._replace(mbps_per_bps_hz=network.cells.mbps_per_bps_hz)
    return replace(model, network=network, fixed=fixed)
