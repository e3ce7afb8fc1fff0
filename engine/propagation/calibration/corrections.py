"""What a calibration adds to the fit for each of some RRHs: its offset and its residuals."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.network.network import Cells
from engine.propagation.calibration.result import Calibration


class Calibrated(NamedTuple):
    """A calibration, as it applies to one design."""

    calibration: Calibration
    grid_of_number: Mapping[int, int]
    """Of the cells that are where they were measured. One that is turned keeps its shadows."""
    higher_reference_db: float
    """Levels were measured, so a higher reference power means that the gains were lower."""
    more_loss_db: float = 0.0


class Corrections:
    def __init__(self, calibrated: Calibrated, cells: Cells) -> None:
        self._calibration = calibration = calibrated.calibration
        self._grid = np.array([calibrated.grid_of_number.get(it, 0) for it in cells.number])
        self._masts_m = cells.position_m
        lower_db = calibrated.higher_reference_db * calibration.common_reference_shares
        self._offset_db = (calibration.offsets_db - lower_db)[self._grid]
        # A measured cell's own offset holds the effect of its carrier already.
        self._offset_db -= calibrated.more_loss_db * (self._grid == 0)
        self.highest_db = self._offset_db + calibration.grids.highest_db[self._grid]
        """(N,): no place gets more."""

    def mean_db(self, rrhs: Integers, places_m: Complexes) -> Floats:
        """(n, P), of the n RRHs with these indices."""
        offset_m = places_m - self._masts_m[rrhs, None]
        residual_db = self._calibration.grids.mean_db(self._grid[rrhs, None], offset_m)
        return self._offset_db[rrhs, None] + residual_db

    def mean_and_spread_db(self, places_m: Complexes) -> tuple[Floats, Floats]:
        """Each (N, P). Far from the measurements, the σ is the fitted shadowing."""
        grid, offset_m = self._grid[:, None], places_m - self._masts_m[:, None]
        residual_db, explained = self._calibration.grids.mean_and_explained(grid, offset_m)
        spread_db = self._calibration.fit.spread_db(explained, grid)
        return self._offset_db[:, None] + residual_db, spread_db
