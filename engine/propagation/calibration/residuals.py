"""What a drive test adds to the fit near its measurements, kept as a grid about each sector.

Kriging at each use would take longer than a plan does, so it is done once, at the nodes of these
grids. An offset z from the mast is at z / √(1 + |z| / 250 m) in its grid. So the nodes are close
together near the mast, where levels change fastest, and a far reading adds few of them.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.errors import InputError
from engine.common.packed import PackedArray
from engine.common.validation import ValidatedModel

_EVEN_WITHIN_M = 250.0
_STEP_DB, _WHOLE_SHARE = 0.5, 100.0


def to_grid_plane(offset_m: Complexes) -> Complexes:
    return offset_m * (1.0 / np.sqrt(1.0 + np.abs(offset_m) / _EVEN_WITHIN_M))


def from_grid_plane(place: Complexes) -> Complexes:
    half = np.abs(place) / (2.0 * _EVEN_WITHIN_M)
    return place * (half + np.sqrt(1.0 + half * half))


class Grid(NamedTuple):
    """Rows run from the south, and columns from the west. Both arrays are 0 along the border."""

    corner: complex
    step: float
    mean_db: Floats
    explained: Floats
    """The share of the shadowing's variance that the measurements remove."""


class ResidualGrids(ValidatedModel):
    """Several grids, end to end. The first is empty, and serves every sector without its own."""

    west: tuple[float, ...]
    south: tuple[float, ...]
    step: tuple[float, ...]
    rows: tuple[int, ...]
    columns: tuple[int, ...] = Field(min_length=1)
    mean_half_db: PackedArray
    explained_percent: PackedArray

    @classmethod
    def of(cls, grids: Sequence[Grid]) -> Self:
        grids = [Grid(0j, 1.0, np.zeros((2, 2)), np.zeros((2, 2))), *grids]
        mean_db = np.concatenate([grid.mean_db.ravel() for grid in grids])
        explained = np.concatenate([grid.explained.ravel() for grid in grids])
        return cls(
            west=[grid.corner.real for grid in grids],
            south=[grid.corner.imag for grid in grids],
            step=[grid.step for grid in grids],
            rows=[grid.mean_db.shape[0] for grid in grids],
            columns=[grid.mean_db.shape[1] for grid in grids],
            mean_half_db=PackedArray.of(mean_db / _STEP_DB, "int8"),
            explained_percent=PackedArray.of(explained * _WHOLE_SHARE, "uint8"),
        )

    def mean_db(self, grid: Integers, offset_m: Complexes) -> Floats:
        """At offsets from the masts of these grids. The two arguments broadcast."""
        return _STEP_DB * _interpolated(self.mean_half_db, *self._locate(grid, offset_m))

    def mean_and_explained(self, grid: Integers, offset_m: Complexes) -> tuple[Floats, Floats]:
        located = self._locate(grid, offset_m)
        return (
            _STEP_DB * _interpolated(self.mean_half_db, *located),
            np.minimum(_interpolated(self.explained_percent, *located) / _WHOLE_SHARE, 1.0),
        )

    @cached_property
    def highest_db(self) -> Floats:
        """Of each grid's mean."""
        return _STEP_DB * np.maximum.reduceat(self.mean_half_db.values, self._shapes[0])

    def _locate(
        self, grid: Integers, offset_m: Complexes
    ) -> tuple[Integers, Integers, Floats, Floats]:
        """The nodes south-west and north-west of each place, and how far east and north it is."""
        (start, rows, columns), (west, south, step) = self._shapes[:, grid], self._frames[:, grid]
        place = to_grid_plane(offset_m)
        # A place outside takes the border's 0. The margin keeps a node beyond it in the grid.
        east = np.minimum(np.maximum((place.real - west) / step, 0.0), columns - 1.000001)
        north = np.minimum(np.maximum((place.imag - south) / step, 0.0), rows - 1.000001)
        column, row = east.astype(np.int64), north.astype(np.int64)
        node = start + row * columns + column
        return node, node + columns, east - column, north - row

    @cached_property
    def _shapes(self) -> Integers:
        sizes = np.multiply(self.rows, self.columns)
        return np.array([np.cumsum(sizes) - sizes, self.rows, self.columns])

    @cached_property
    def _frames(self) -> Floats:
        return np.array([self.west, self.south, self.step])

    @cached_property
    def _is_whole(self) -> bool:
        if len({len(it) for it in (self.west, self.south, self.step, self.rows, self.columns)}) > 1:
            return False
        nodes = sum(rows * columns for rows, columns in zip(self.rows, self.columns, strict=True))
        sized = nodes == self.mean_half_db.size == self.explained_percent.size
        return sized and min(*self.rows, *self.columns) >= 2 and min(self.step) > 0.0

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        if not self._is_whole:
            raise InputError("The calibration is damaged: its grids do not fit their shapes.")
        return self


def _interpolated(
    array: PackedArray, lower: Integers, upper: Integers, east: Floats, north: Floats
) -> Floats:
    values, next_east, west = array.values, array.values[1:], 1.0 - east
    below = west * values.take(lower) + east * next_east.take(lower)
    above = west * values.take(upper) + east * next_east.take(upper)
    return below + north * (above - below)
