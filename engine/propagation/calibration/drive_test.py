"""A drive test, reduced to points: the median of each logged cell in each 10 m square."""

from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.errors import InputError
from engine.common.imported import Imported
from engine.common.packed import PackedArray
from engine.common.phrases import counted
from engine.common.validation import ValidatedModel
from engine.network.places import Frame, Name, PlaceList

SQUARE_M = 10.0


class LoggedCell(ValidatedModel):
    """What a log says of a cell: a name or an id, a PCI, or both."""

    name: Name = ""
    pci: int | None = None
    carrier_ghz: float | None = Field(None, gt=0)
    mast_m: tuple[float, float] | None = None
    """East and north in the drive test's frame, if the log knows the cell only by where it is."""
    azimuth_deg: float | None = None

    def __str__(self) -> str:
        return self.name or f"PCI {self.pci}"


class DriveTest(Imported):
    """Each array has an entry for each point."""

    source: Name = ""
    quantity: Literal["rsrp_dbm", "gain_db"]
    origin: PlaceList
    """One place, from which the positions are measured."""
    cells: tuple[LoggedCell, ...]
    several_cells_share: float = Field(ge=0, le=1)
    """Of the positions logged, the share at which more than one cell was."""
    cell: PackedArray
    east_dm: PackedArray
    north_dm: PackedArray
    level_hundredths_db: PackedArray
    readings: PackedArray

    def __str__(self) -> str:
        readings = counted(int(self.readings.values.sum()), "reading")
        return f"{self.source} ({readings}, {counted(len(self.cells), 'cell')})"

    def __repr__(self) -> str:
        return f"<{self}>"

    def __hash__(self) -> int:
        # Every draw looks its scenario up in caches, and hashing each cell would slow it.
        return hash((self.source, self.level_hundredths_db.data))

    def summary(self) -> dict[str, Any]:
        return {
            "kind": "measured",
            "cells": len(self.cells),
            "readings": int(self.readings.values.sum()),
            "medians": self.cell.size,
            "quantity": self.quantity,
            "mean_level_dbm" if self.quantity == "rsrp_dbm" else "mean_gain_db": self.levels.mean(),
        }

    @property
    def frame(self) -> Frame:
        return Frame(complex(self.origin.coordinates[0]), self.origin.on_earth)

    @property
    def positions_m(self) -> Complexes:
        """In its own `frame`."""
        return (self.east_dm.values + 1j * self.north_dm.values) / 10.0

    @property
    def levels(self) -> Floats:
        return self.level_hundredths_db.values / 100.0

    @cached_property
    def _is_whole(self) -> bool:
        arrays = (self.east_dm, self.north_dm, self.level_hundredths_db, self.readings)
        if not self.cell.size or any(array.size != self.cell.size for array in arrays):
            return False
        cell = self.cell.values
        return cell.min() >= 0 and cell.max() < len(self.cells) and self.readings.values.min() > 0

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if not self._is_whole:
            raise InputError("The drive test is damaged: its points do not fit its cells.")
        return self


def sort_into_squares(
    group: Integers, positions_m: Complexes, values: Floats
) -> tuple[Integers, Integers]:
    """An order by group, square and value, and the index in it at which each square starts."""
    east, north = np.floor(positions_m.real / SQUARE_M), np.floor(positions_m.imag / SQUARE_M)
    order = np.lexsort((values, north, east, group))
    changes = (np.diff(key[order], prepend=np.nan) != 0 for key in (group, east, north))
    return order, np.flatnonzero(np.logical_or.reduce(list(changes)))
