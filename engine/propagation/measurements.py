"""Imported levels and channels, which take the place of a propagation model."""

import base64
import math
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.errors import InputError
from engine.common.imported import Imported
from engine.network.places import Name, PlaceList
from engine.optimise.problem import LARGEST, check_size

Index = Annotated[int, Field(ge=0)]


class LevelTable(Imported):
    """The level of each cell at each position that hears it: one entry a pair."""

    source: Name = ""
    quantity: Literal["rsrp_dbm", "gain_db"]
    cells: PlaceList
    """Placed where they are heard best, since such tables seldom say where cells stand."""
    positions: PlaceList
    cell: tuple[Index, ...]
    position: tuple[Index, ...]
    level: tuple[Annotated[float, Field(ge=-300, le=0)], ...]

    def __hash__(self) -> int:
        """Of a few entries, as a `PlaceList`'s is."""
        return hash((self.source, len(self.level), self.level[:8]))

    def __str__(self) -> str:
        return f"{self.source} ({len(self.cells):,} cells, {len(self.positions):,} positions)"

    def __repr__(self) -> str:
        return f"<{self}>"

    def summary(self) -> dict[str, Any]:
        counts = {"position_count": len(self.positions), "pair_count": len(self.level)}
        mean = "mean_level_dbm" if self.quantity == "rsrp_dbm" else "mean_gain_db"
        return {"kind": "levels", "cells": self.cells.names, **counts, mean: np.mean(self.level)}

    @cached_property
    def _entries(self) -> tuple[Integers, Integers, Floats]:
        return np.array(self.position), np.array(self.cell), np.array(self.level)

    def strongest(self, cells: list[int] | None = None) -> Floats:
        """Each position's best level from the cells with these numbers, or all. −inf if none."""
        position, cell, level = self._entries
        heard = np.isin(cell + 1, cells) if cells else np.ones(len(cell), np.bool_)
        best = np.full(len(self.positions), -np.inf)
        np.maximum.at(best, position[heard], level[heard])
        return best

    def levels(self, positions: list[int], cells: list[int]) -> Floats:
        """By their numbers, (positions, cells). −inf for a pair that was not heard."""
        position, cell, level = self._entries
        (rows, row_of), (columns, column_of) = (
            np.unique(np.array(numbers) - 1, return_inverse=True) for numbers in (positions, cells)
        )
        wanted = np.isin(position, rows) & np.isin(cell, columns)
        heard = np.full((len(rows), len(columns)), -np.inf)
        at = np.searchsorted(rows, position[wanted]), np.searchsorted(columns, cell[wanted])
        heard[at] = level[wanted]
        return heard[np.ix_(row_of, column_of)]

    @model_validator(mode="after")
    def _check_entries(self) -> Self:
        whole = len(self.cell) == len(self.position) == len(self.level) > 0
        if (
            not whole
            or max(self.cell) >= len(self.cells)
            or max(self.position) >= len(self.positions)
        ):
            raise InputError("The level table's entries do not fit its cells and positions.")
        if self.cells.on_earth != self.positions.on_earth:
            raise InputError("The level table mixes degrees and metres.")
        return self


class ChannelData(Imported):
    source: Name = ""
    shape: tuple[int, int, int]
    values: str = Field(repr=False)
    """ĥ, with y = ĥᴴw, as little-endian complex doubles in base64: exact, and fit for TOML."""
    noise_normalized: bool = False
    """Whether they are already divided by the noise amplitude."""
    large_scale: bool = False
    """Whether they are amplitudes with no fading, (K, N, 1), so that fading is drawn."""

    @classmethod
    def of(
        cls, source: str, channels: Complexes, noise_normalized: bool, *, large_scale: bool = False
    ) -> Self:
        values = base64.b64encode(channels.astype("<c16").tobytes()).decode()
        return cls(
            source=source,
            shape=channels.shape,
            values=values,
            noise_normalized=noise_normalized,
            large_scale=large_scale,
        )

    def __str__(self) -> str:
        return f"{self.source} ({' × '.join(map(str, self.shape))})"

    def summary(self) -> dict[str, Any]:
        return {"kind": "channels", "shape": self.shape}

    @cached_property
    def channels(self) -> Complexes:
        return np.frombuffer(base64.b64decode(self.values), "<c16").reshape(self.shape)

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        check_size(*self.shape)
        try:
            sound = np.abs(self.channels).max() <= math.sqrt(LARGEST)
        except ValueError:
            sound = False
        if not sound:
            raise InputError("The channels do not fit their shape, or are not all finite.")
        return self
