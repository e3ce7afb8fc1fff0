"""What a calibration adds to the fit for each of some RRHs: its offset and its residuals."""

from collections.abc import Sequence

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.propagation.calibration.result import Calibration
from engine.scenario.layout import Rrh
from engine.scenario.parameters import Parameters


class Corrections:
    """A new or moved RRH has none. One that is turned or tilted keeps its ground's shadows."""

    def __init__(self, scenario: Parameters, calibration: Calibration, rrhs: Sequence[Rrh]) -> None:
        self._calibration = calibration
        settings = dict(calibration.settings)
        moved = {edit.number for edit in scenario.rrhs if (edit.x_m, edit.y_m) != (None, None)}
        # A whole site has the number of its first sector, but not that sector's residuals.
        alike = scenario.has_sectors == (settings.get("antenna_pattern") != "isotropic")
        known = calibration.grid_of_number if alike else {}
        self._grid = np.array([0 if it.number in moved else known.get(it.number, 0) for it in rrhs])
        self._masts_m = np.array([rrh.position_m for rrh in rrhs])
        # Levels were measured, so a higher reference power means that the gains were lower.
        higher_db = scenario.reference_power_dbm - calibration.reference_power_dbm
        offsets_db = calibration.offsets_db - higher_db * calibration.common_reference_shares
        self._offset_db = offsets_db[self._grid]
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
