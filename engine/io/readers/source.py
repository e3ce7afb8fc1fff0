"""A file to import, and one attempt at reading it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from engine.io.readers.array_files import Arrays, holds_arrays, position_grid, read_arrays
from engine.io.readers.files import read_grid
from engine.io.readers.filters import keep_rows
from engine.io.readers.grids import Grid
from engine.io.readers.hints import Hints
from engine.io.readers.sector_rows import sheet_of_sectors, with_row_per_sector
from engine.io.readers.tables import Table, as_table, has_header
from engine.io.text import read_bytes


class Source:
    """A file, parsed once however often it is then read under other hints."""

    path: Path | None = None
    """Where it is, unless it was uploaded."""

    def __init__(
        self, name: str, content: bytes, sheet: str | None = None, encoding: str | None = None
    ) -> None:
        self.name, self.content, self._sheet, self.encoding = name, content, sheet, encoding
        self._grids: dict[Callable[[Grid], bool], Grid] = {}

    @classmethod
    def at(
        cls, path: str | Path, sheet: str | None = None, encoding: str | None = None
    ) -> "Source":
        source = cls(Path(path).name, read_bytes(path), sheet, encoding)
        source.path = Path(path)
        return source

    @cached_property
    def arrays(self) -> Arrays:
        return read_arrays(self.name, self.content)

    def grid(self, suits: Callable[[Grid], bool] = has_header) -> Grid:
        """Its rows. Of a workbook, the sheet that was named, or else the first that `suits`."""
        if suits not in self._grids:
            found = read_grid(self.name, self.content, suits, self._sheet, self.encoding)
            self._grids[suits] = found
        return self._grids[suits]

    def table(self, variable: str | None = None, side: str = "") -> Table:
        """variable: of a file of arrays, the one that holds positions. side: as in `Table`."""
        if holds_arrays(self.content):
            return as_table(self.name, position_grid(self.name, self.arrays, variable))
        grid = self.grid() if side == "receiver" else sheet_of_sectors(self.name, self.grid())
        return with_row_per_sector(as_table(self.name, grid))


@dataclass
class Reading:
    """One reading of a source. What it found stays here, for a preview, even if it fails."""

    source: Source
    hints: Hints = field(default_factory=Hints)
    notes: list[str] = field(default_factory=list)
    """What was read, merged, skipped and assumed."""
    table: Table | None = None
    unfiltered: Table | None = None

    def open_table(self, side: str = "") -> Table:
        """The rows that the filters keep. `side` is as in `Table`."""
        self.unfiltered = self.source.table(self.hints.variable, side)
        self.table = replace(self.unfiltered, side=side)
        keep_rows(self.table, self.hints.where, self.notes)
        return self.table
