"""Any file of rows as a `Grid`. Its kind is told from its content, not from its name."""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from engine.common.errors import InputError, Remedy, question, shown
from engine.common.phrases import listed
from engine.io.readers.delimited import read_delimited
from engine.io.readers.geodata import GIS_SUFFIXES, read_features, read_layer
from engine.io.readers.grids import Grid, gunzipped, members, opened_zip, unpacked_tables
from engine.io.readers.workbooks import read_workbook
from engine.io.text import checked_encoding, decode

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_grid(
    name: str,
    content: bytes,
    suits: Callable[[Grid], bool],
    sheet: str | None = None,
    encoding: str | None = None,
) -> Grid:
    """`sheet` names a workbook's sheet or a GeoPackage's layer. Else the first that `suits`."""
    file = _File(name, len(content), suits, sheet, checked_encoding(encoding))
    grid = file.grid(gunzipped(name, content) if content.startswith(b"\x1f\x8b") else content)
    if not grid.rows:
        raise InputError(f"{name} is empty.")
    grid.notes += file.notes
    return grid


@dataclass
class _File:
    name: str
    sent_bytes: int
    suits: Callable[[Grid], bool]
    sheet: str | None
    encoding: str | None
    notes: list[str] = field(default_factory=list)

    def grid(self, content: bytes) -> Grid:
        if content.startswith(_OLD_OFFICE):
            return read_workbook(self.name, content, self.sheet, self.suits)
        if content.startswith(b"PK\x03\x04"):
            return self._of_zip(content)
        if content.startswith(b"SQLite format 3"):
            return self._layer(content, ".gpkg")
        if re.match(rb"(?i)\s*version\s+\d+\s+charset", content[:100]):
            return self._layer(content, ".mif")
        if content[:6].lower() == b"!table":
            raise InputError(
                f"{self.name} is one part of a MapInfo table. Zip it with its .dat, .map and .id, "
                "and import that."
            )
        return self._of_text(content)

    def _layer(self, content: bytes, member: str) -> Grid:
        return read_layer(self.name, content, member, self.sheet, self.encoding)

    def _of_zip(self, content: bytes) -> Grid:
        name = self.name
        with opened_zip(name, content) as archive:
            names, layers = archive.namelist(), members(archive, GIS_SUFFIXES)
            if "word/document.xml" in names:
                raise InputError(f"{name} is a document. Import its table as CSV or a workbook.")
            if layers or {"[Content_Types].xml", "content.xml"}.intersection(names):
                # A parser of its own unpacks these, so they are only counted here.
                deque(unpacked_tables(name, archive, names), maxlen=0)
                if not layers:
                    return read_workbook(name, content, self.sheet, self.suits)
                return self._layer(content, self._one_layer(layers))
            if maps := members(archive, "kml"):
                texts = list(map(self._decoded, unpacked_tables(name, archive, maps)))
                return read_features(name, "kml", texts, self.sent_bytes)
            if len(lists := members(archive, "csv|tsv|txt|json|geojson")) != 1:
                raise InputError(
                    f"{name} holds {len(lists)} lists; allowed: .xlsx, .kmz, a zipped Shapefile or "
                    "MapInfo table, or a zip of one list."
                )
            return self._of_text(next(unpacked_tables(name, archive, lists)))

    def _one_layer(self, layers: list[str]) -> str:
        stems = [layer.rpartition("/")[2].rpartition(".")[0] for layer in layers]
        if len(layers) > 1 and self.sheet not in stems:
            choices = listed([shown(stem) for stem in stems], 10)
            raise question(
                f"{self.name} holds the layers {choices}. Name one.", Remedy("sheet", "NAME")
            )
        return layers[stems.index(self.sheet) if self.sheet in stems else 0]

    def _decoded(self, content: bytes) -> str:
        return decode(self.name, content, self.notes, self.encoding)

    def _of_text(self, content: bytes) -> Grid:
        text = self._decoded(content)
        if re.match(r"\s*(\{|\[\s*[{\]])", text):
            return read_features(self.name, "json", [text], self.sent_bytes)
        if re.match(r"\s*<(\?xml|!|\w*:?kml|Document|Folder|Placemark|html)", text):
            return read_features(self.name, "kml", [text], self.sent_bytes)
        return read_delimited(self.name, text)
