"""The points of a drive test, each matched to a listed sector."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats, Integers


class Points(NamedTuple):
    """Each has an entry for each point, in the order of the sectors."""

    sector: Integers
    cell: Integers
    """The cells of several carriers may share a sector. Its own has the lowest number."""
    position_m: Complexes
    level: Floats
    readings: Integers
    carrier_ghz: Floats
    """As listed, or else as logged, or else 0."""

    def where(self, kept: Bools | Integers) -> "Points":
        return Points._make(column[kept] for column in self)

    def planned_cell(self, own: slice) -> int:
        """Of one sector's cells, the first that has a fair share of its points."""
        cells, counts = np.unique(self.cell[own], return_counts=True)
        return int(cells[np.argmax(10 * counts >= counts.max())])

    def of_each_sector(self) -> Iterator[tuple[int, slice]]:
        sectors, starts, counts = np.unique(self.sector, return_index=True, return_counts=True)
        for sector, start, count in zip(sectors.tolist(), starts, counts, strict=True):
            yield sector, slice(int(start), int(start + count))
