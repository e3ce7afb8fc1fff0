"""The area that a set of awake RRHs keeps above a level, on the cluster's own level map."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Floats
from engine.maps.coverage import map_grid
from engine.propagation.gains import Gains
from engine.propagation.measurements import LevelTable
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario


class CoveredArea:
    """Pixels that the same RRHs cover are one patch, so a set's share takes one sparse product."""

    def __init__(self, reached: Bools) -> None:
        """reached: (N, pixels), whether each RRH alone covers each pixel."""
        rrh_count, pixel_count = reached.shape
        packed = np.ascontiguousarray(np.packbits(reached, axis=0).T)
        kinds, counts = np.unique(packed.view(f"V{packed.shape[1]}"), return_counts=True)
        patches = np.unpackbits(kinds.view(np.uint8).reshape(len(kinds), -1), 1, rrh_count)
        self._covers = sparse.csr_array(patches, dtype=np.float32)
        self._pixels, self._pixel_count = counts.astype(np.float32), max(pixel_count, 1)

    def share(self, awake: Bools) -> float:
        return float(self._pixels[self._covering(awake) > 0].sum()) / self._pixel_count

    def changes(self, awake: Bools) -> Floats:
        """(N,): the share that an awake RRH covers alone, and that a sleeping one would add."""
        covering = self._covering(awake)
        alone, none = (self._pixels * (covering == count) @ self._covers for count in (1, 0))
        return np.where(awake, alone, none).astype(np.float64) / self._pixel_count

    def _covering(self, awake: Bools) -> Floats:
        return self._covers @ awake.astype(np.float32)


def covered_areas(scenario: Scenario, levels_dbm: list[float]) -> list[CoveredArea]:
    """One for each level. With measured levels, each measured place stands for a pixel."""
    layout, table = scenario.layout(), scenario.level_table
    each_dbm = _modelled(scenario, layout, min(levels_dbm))
    if table:
        each_dbm = _measured(scenario, layout, table)
    by_rrh = {rrh: [level_dbm >= least for least in levels_dbm] for rrh, level_dbm in each_dbm}
    return [
        CoveredArea(np.array([by_rrh[rrh][index] for rrh in range(len(layout.rrhs))]))
        for index in range(len(levels_dbm))
    ]


def _modelled(scenario: Scenario, layout: Layout, least_dbm: float) -> Iterator[tuple[int, Floats]]:
    """Each RRH's index and levels. They are −∞ where no pattern could bring them to the least."""
    x_m, y_m, _ = map_grid(scenario, layout, "level", None)
    places_m, gains = (x_m + 1j * y_m[:, None]).ravel(), Gains(scenario, layout.rrhs)
    for mast, members in enumerate(gains.members):
        (path_db,) = gains.mean_path_db(slice(mast, mast + 1), places_m)
        reference_dbm = gains.reference_dbm[members, None]
        near = np.flatnonzero(path_db + gains.peak_db(mast) + reference_dbm.max() >= least_dbm)
        each_dbm = np.full((len(members), len(places_m)), -np.inf)
        if near.size:
            pattern_db = gains.sector_db(members, places_m[near])
            each_dbm[:, near] = path_db[near] + pattern_db + reference_dbm
        yield from zip(members.tolist(), each_dbm, strict=True)


def _measured(
    scenario: Scenario, layout: Layout, table: LevelTable
) -> Iterator[tuple[int, Floats]]:
    heard = np.isfinite(table.strongest([rrh.number for rrh in layout.rrhs]))
    reference_dbm = scenario.reference_power_dbm if table.quantity == "gain_db" else 0.0
    for index, rrh in enumerate(layout.rrhs):
        yield index, table.strongest([rrh.number])[heard] + reference_dbm + scenario.gain_offset_db
