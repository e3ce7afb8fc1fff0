"""One door to every reader: a file in, and the data of one scenario field out."""

from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.io.readers.array_files import holds_arrays, read_arrays
from engine.io.readers.channels import read_channels
from engine.io.readers.grids import Grid
from engine.io.readers.hints import Hints
from engine.io.readers.levels import holds_levels, read_levels
from engine.io.readers.places import read_places
from engine.io.readers.tables import Table, as_table, read_grid
from engine.io.text import read_bytes
from engine.scenario.measurements import ChannelData, LevelTable
from engine.scenario.places import PlaceList

TEMPLATES = {
    "site_list": "sites.csv",
    "user_list": "users.csv",
    "level_table": "levels.csv",
    "channel_data": "channels.npy",
}


class Imported(NamedTuple):
    data: PlaceList | LevelTable | ChannelData
    notes: list[str]
    """What was read, merged, skipped and assumed."""


class Source:
    """A file, parsed once however often it is then read under other hints."""

    def __init__(self, name: str, content: bytes, sheet: str | None = None) -> None:
        self.name, self._content, self._sheet = name, content, sheet

    @classmethod
    def at(cls, path: str | Path, sheet: str | None = None) -> "Source":
        return cls(Path(path).name, read_bytes(path), sheet)

    @cached_property
    def arrays(self) -> dict[str, np.ndarray]:
        return read_arrays(self.name, self._content)

    @cached_property
    def _grid(self) -> Grid:
        if holds_arrays(self._content):
            raise InputError(f"{self.name} holds arrays, not rows. Import it as channels.")
        return read_grid(self.name, self._content, self._sheet)

    def table(self) -> Table:
        return as_table(self.name, self._grid)

    def likely_field(self) -> str | None:
        """None for a list of places, which may be of sites or of users."""
        if holds_arrays(self._content):
            return "channel_data"
        return "level_table" if holds_levels(self.table()) else None

    def read(self, field: str | None, hints: Hints, table: Table | None = None) -> Imported:
        """Pass a `table` of this source to see, afterwards, which roles its columns were given."""
        notes: list[str] = []
        if field == "channel_data":
            return Imported(read_channels(self.name, self.arrays, hints, notes), notes)
        table = table or self.table()
        if field == "level_table":
            return Imported(read_levels(table, hints, notes), notes + table.grid.notes)
        return Imported(read_places(table, hints, notes, field), notes + table.grid.notes)
