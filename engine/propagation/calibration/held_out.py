"""Predictions of points by a model that has not seen them, nor the ground about them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.propagation.calibration.covariance import estimate_covariance
from engine.propagation.calibration.fitting import Observations, fit_shared
from engine.propagation.calibration.kriging import krige
from engine.propagation.calibration.residuals import ResidualGrids
from engine.propagation.model import Propagation

BLOCK_M = 100.0
FOLDS = 5
_MOST_SITE_FOLDS = 20


class HeldOut(NamedTuple):
    """For each point. An error is the prediction less the measurement."""

    error_db: Floats
    spread_db: Floats
    fit_error_db: Floats
    """Without the kriged residual."""


def blocks_of(position_m: Complexes) -> Integers:
    """The number of each point's square block, from 0."""
    corners = np.floor(position_m.real / BLOCK_M) + 1j * np.floor(position_m.imag / BLOCK_M)
    return np.unique(corners, return_inverse=True)[1]


def hold_out_blocks(
    model: Propagation, seen: Observations, cell_count: int
) -> Iterator[tuple[Bools, HeldOut]]:
    """Each fold's points, and their errors. Everything is fitted afresh without them."""
    block = blocks_of(seen.points.position_m)
    fold = np.random.default_rng(0).permutation(block.max() + 1)[block] % FOLDS
    for held in (fold == number for number in range(FOLDS)):
        yield held, _predict(model, seen.where(~held), seen.where(held), cell_count)


def hold_out_sites(
    model: Propagation, seen: Observations, cell_count: int, site: Integers
) -> Floats:
    """Each point's error when its whole site is unknown. Two or more are numbered from 0."""
    fold, error_db = site % _MOST_SITE_FOLDS, np.empty(len(site))
    for number in np.unique(fold):
        held = fold == number
        fitted = fit_shared(model, seen.where(~held), cell_count)
        error_db[held] = -fitted.residual_db(seen.where(held))
    return error_db


def _predict(
    model: Propagation, known: Observations, held: Observations, cell_count: int
) -> HeldOut:
    fitted = fit_shared(model, known, cell_count)
    residual_db, points = fitted.residual_db(known), known.points
    covariance = estimate_covariance(points.sector, known.offset_m, points.readings, residual_db)
    measured, grids = dict(points.of_each_sector()), []
    grid = np.zeros(len(held.gain_db), np.int64)
    for sector, wanted in held.points.of_each_sector():
        if own := measured.get(sector):
            near = known.offset_m[own], points.readings[own], residual_db[own]
            grids.append(krige(covariance, *near, only_at_m=held.offset_m[wanted]))
            grid[wanted] = len(grids)
    mean_db, explained = ResidualGrids.of(grids).mean_and_explained(grid, held.offset_m)
    fit_error_db = -fitted.residual_db(held)
    return HeldOut(fit_error_db + mean_db, fitted.fit.spread_db(explained, grid), fit_error_db)
