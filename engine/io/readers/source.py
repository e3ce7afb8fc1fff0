"""A file to import, and one attempt at reading it."""

import io
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import IO, TYPE_CHECKING, Self, TypeAlias

from engine.common.errors import InputError
from engine.io.readers.array_files import Arrays, holds_arrays, position_grid, read_arrays
from engine.io.readers.files import read_grid
from engine.io.readers.filters import keep_rows
from engine.io.readers.grids import Grid
from engine.io.readers.hints import Hints
from engine.io.readers.sector_rows import sheet_of_sectors, with_row_per_sector
from engine.io.readers.tables import Table, as_table, has_header
from engine.io.text import read_bytes

if TYPE_CHECKING:
    import pandas as pd

TableLike: TypeAlias = "str | PathLike[str] | pd.DataFrame"


def is_frame(value: object) -> bool:
    """Without importing pandas, which is slow to load."""
    return hasattr(value, "columns") and hasattr(value, "to_csv")


class Source:
    """A file, parsed once however often it is then read under other hints."""

    path: Path | None = None
    """Where it is, unless it was uploaded."""
    frame: "pd.DataFrame | None" = None
    """If it is a table that was given in Python."""

    def __init__(
        self,
        name: str,
        content: bytes | None,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> None:
        self.name, self.sheet, self.encoding = name, sheet, encoding
        self._grids: dict[Callable[[Grid], bool], Grid] = {}
        if content is not None:
            self.content = content

    @classmethod
    def at(cls, table: TableLike, sheet: str | None = None, encoding: str | None = None) -> Self:
        if isinstance(table, str | PathLike):
            source = cls(Path(table).name, None, sheet, encoding)
            source.path = Path(table)
        else:
            source = cls("the data frame", None)
            has_labels = any(table.index.names) or table.index.dtype.kind not in "iu"
            source.frame = table.reset_index(drop=not has_labels, allow_duplicates=True)
        return source

    @cached_property
    def content(self) -> bytes:
        if self.frame is not None:
            return str(self.frame.to_csv(index=False)).encode()
        return read_bytes(str(self.path))

    @property
    def size(self) -> int:
        with self.open() as file:
            return file.seek(0, io.SEEK_END)

    def open(self) -> IO[bytes]:
        """For a reader that need not hold it all at once."""
        if self.path and self.path.is_file() and os.access(self.path, os.R_OK):
            return self.path.open("rb")
        return io.BytesIO(self.content)

    @cached_property
    def arrays(self) -> Arrays:
        return read_arrays(self.name, self.content)

    def grid(self, suits: Callable[[Grid], bool] = has_header) -> Grid:
        """Its rows. Of a workbook, the sheet that was named, or else the first that `suits`."""
        if suits not in self._grids:
            found = read_grid(self.name, self.content, suits, self.sheet, self.encoding)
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
    lacking: dict[str, InputError] | None = None
    """Set if the options may be meant for another file. It gets those that do not fit this one."""
    on_progress: Callable[[float], object] = float
    """Is told the share of a long file that has been read."""

    def open_table(self, side: str = "") -> Table:
        """The rows that the filters keep. `side` is as in `Table`."""
        self.unfiltered = self.source.table(self.hints.variable, side)
        self.table = replace(self.unfiltered, side=side)
        keep_rows(self.table, self.hints.where, self.notes)
        return self.table
