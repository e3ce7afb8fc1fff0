"""One door to every reader: a file in, and the data of one scenario field out."""

from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from engine.io.readers.array_files import Arrays, holds_arrays, position_grid, read_arrays
from engine.io.readers.channels import read_channels
from engine.io.readers.files import read_grid
from engine.io.readers.filters import filters_text, keep_rows, mixture_notes
from engine.io.readers.grids import Grid
from engine.io.readers.hints import Hints
from engine.io.readers.levels import holds_levels, read_levels
from engine.io.readers.patterns import holds_pattern, read_patterns
from engine.io.readers.places import clean_name, read_places
from engine.io.readers.sector_rows import with_row_per_sector
from engine.io.readers.tables import Table, as_table, has_header, unused_columns_note
from engine.io.text import read_bytes
from engine.scenario.measurements import ChannelData, LevelTable
from engine.scenario.patterns import PatternSet
from engine.scenario.places import PlaceList

TEMPLATES = {
    "site_list": "sites.csv",
    "user_list": "users.csv",
    "level_table": "levels.csv",
    "channel_data": "channels.npy",
    "patterns": "pattern.msi",
}


class Imported(NamedTuple):
    data: PlaceList | LevelTable | ChannelData | PatternSet
    notes: list[str]
    """What was read, merged, skipped and assumed."""


class Source:
    """A file, parsed once however often it is then read under other hints."""

    def __init__(
        self, name: str, content: bytes, sheet: str | None = None, encoding: str | None = None
    ) -> None:
        self.name, self._content, self._sheet, self._encoding = name, content, sheet, encoding

    @classmethod
    def at(
        cls, path: str | Path, sheet: str | None = None, encoding: str | None = None
    ) -> "Source":
        return cls(Path(path).name, read_bytes(path), sheet, encoding)

    @cached_property
    def arrays(self) -> Arrays:
        return read_arrays(self.name, self._content)

    @cached_property
    def _grid(self) -> Grid:
        return read_grid(self.name, self._content, has_header, self._sheet, self._encoding)

    def table(self, variable: str | None = None) -> Table:
        """variable: of a file of arrays, the one that holds positions."""
        if holds_arrays(self._content):
            return as_table(self.name, position_grid(self.name, self.arrays, variable))
        return with_row_per_sector(as_table(self.name, self._grid))

    def likely_field(self) -> str | None:
        """None for a list of places, which may be of sites or of users."""
        if holds_arrays(self._content):
            return "channel_data"
        if holds_pattern(self._content):
            return "patterns"
        return "level_table" if holds_levels(self.table()) else None

    def read(self, field: str | None, hints: Hints, table: Table | None = None) -> Imported:
        """Pass a `table` of this source to see, afterwards, which roles its columns were given."""
        notes: list[str] = []
        if field == "channel_data":
            return Imported(read_channels(self.name, self.arrays, hints, notes), notes)
        if field == "patterns":
            return Imported(read_patterns(self.name, self._content, notes, self._encoding), notes)
        table = table or self.table(hints.variable)
        filtered: list[str] = []
        keep_rows(table, hints.where, filtered)
        table.side = {"site_list": "transmitter", None: ""}.get(field, "receiver")
        data: LevelTable | PlaceList
        if field == "level_table":
            data = read_levels(table, hints, notes)
        else:
            data = read_places(table, hints, notes, field)
        if kept := filters_text(table, hints.where):
            data = data.model_copy(update={"source": clean_name(f"{data.source}, {kept}")})
        mixed = [] if field == "user_list" else mixture_notes(table, hints.where)
        unused = unused_columns_note(table)
        return Imported(data, [*notes, *filtered, *table.grid.notes, *unused, *mixed])
