"""A file to import, and one attempt at reading it."""

import io
import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import IO, TYPE_CHECKING, Self, TypeAlias

from engine.common.errors import InputError, Remedy, question, shown, unknown_name
from engine.common.notes import Note
from engine.common.phrases import listed
from engine.io.readers import grids
from engine.io.readers.array_files import Arrays, holds_arrays, read_arrays
from engine.io.readers.delimited import read_delimited
from engine.io.readers.filters import keep_rows
from engine.io.readers.geodata import GIS_SUFFIXES, read_features
from engine.io.readers.grids import Grid
from engine.io.readers.hints import Hints
from engine.io.readers.isolated import converted
from engine.io.readers.sector_rows import with_row_per_sector
from engine.io.readers.tables import Table, as_table, has_azimuths, has_header
from engine.io.text import checked_encoding, decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

TableLike: TypeAlias = "str | PathLike[str] | pd.DataFrame"


def is_frame(value: object) -> bool:
    """Without importing pandas, which is slow to load."""
    return hasattr(value, "columns") and hasattr(value, "to_csv")


class Source:
    """A file, parsed once however often it is read. Its content tells its format, not its name."""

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
            if table.index.dtype.kind == "M" and not table.index.name:
                table = table.rename_axis("Time")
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
        first, *others = self._sheets
        return next(filter(suits, self._sheets), first) if others else first

    def table(self, side: str = "") -> Table:
        """side: as in `Table`."""
        if holds_arrays(self.content):
            raise InputError(f"{self.name} holds arrays, and no table. Import it as channels.")
        grid = self.grid()
        if side != "receiver":
            # A workbook may list its sites first, and then their sectors, which say more.
            longer = (sheet for sheet in self._sheets if len(sheet.rows) >= len(grid.rows))
            grid = next(filter(has_azimuths, longer), grid)
        return with_row_per_sector(as_table(self.name, grid))

    @cached_property
    def _sheets(self) -> list[Grid]:
        name, content = self.name, grids.gunzipped(self.name, self.content)
        if grids.is_workbook(name, content):
            sheets = self._of_workbook(content)
        elif content.startswith(grids.ZIP):
            sheets = [self._of_zip(content)]
        elif content.startswith(b"SQLite format 3"):
            sheets = [self._layer(content, ".gpkg")]
        elif re.match(rb"(?i)\s*version\s+\d+\s+charset", content[:100]):
            sheets = [self._layer(content, ".mif")]
        else:
            sheets = [self._of_text([content])]
        if not (filled := [sheet for sheet in sheets if sheet.rows]):
            raise InputError(f"{name} is empty.")
        return filled

    def _of_workbook(self, content: bytes) -> list[Grid]:
        grids.check_unpacking(self.name, content)
        book = json.loads(converted("spreadsheet", self.name, content))
        if self.sheet and self.sheet not in book:
            raise unknown_name("sheet", self.sheet, book)
        sheets = []
        for title in [self.sheet] if self.sheet else book:
            sheets.append(grid := Grid())
            for number, cells in enumerate(book[title], start=1):
                grid.add(self.name, number, cells)
            if others := [repr(other) for other in book if other != title and book[other]]:
                text = f"Read the sheet {title!r}, and not {', '.join(others[:10])}."
                grid.notes.append(Note(text, Remedy("sheet", "NAME")))
        return sheets

    def _of_zip(self, content: bytes) -> Grid:
        with grids.opened_zip(self.name, content) as archive:
            if layers := grids.members(archive, GIS_SUFFIXES):
                grids.check_unpacking(self.name, content)
                return self._layer(content, self._one_layer(layers))
            lists = grids.members(archive, "csv|tsv|txt|json|geojson")
            if not (maps := grids.members(archive, "kml")) and len(lists) != 1:
                raise InputError(
                    f"{self.name} holds {len(lists)} lists; allowed: .xlsx, .kmz, a zipped "
                    "Shapefile or MapInfo table, or a zip of one list."
                )
            return self._of_text(list(grids.unpacked_tables(self.name, archive, maps or lists)))

    def _one_layer(self, layers: list[str]) -> str:
        stems = [layer.rpartition("/")[2].rpartition(".")[0] for layer in layers]
        if len(layers) > 1 and self.sheet not in stems:
            text = f"{self.name} holds the layers {listed(list(map(shown, stems)), 10)}. Name one."
            raise question(text, Remedy("sheet", "NAME"))
        return layers[stems.index(self.sheet) if self.sheet in stems else 0]

    def _layer(self, content: bytes, member: str) -> Grid:
        how = member, self.sheet, checked_encoding(self.encoding)
        return read_features(self.name, content, "gis", *how)

    def _of_text(self, contents: list[bytes]) -> Grid:
        """Only KML comes as several documents."""
        notes: list[str] = []
        texts = [decode(self.name, each, notes, self.encoding) for each in contents]
        if markup := grids.MARKUP.match(texts[0]):
            content, kind = "\0".join(texts).encode(errors="replace"), markup.lastgroup or "kml"
            grid = read_features(self.name, content, kind, sent_bytes=self.size)
        else:
            grid = read_delimited(self.name, texts[0])
        grid.notes += notes
        return grid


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
        self.unfiltered = self.source.table(side)
        self.table = replace(self.unfiltered, side=side)
        keep_rows(self.table, self.hints.where, self.notes)
        return self.table
