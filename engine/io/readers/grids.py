"""Rows of text cells, and the limits on them and on the archives that they come in."""

import gzip
import io
import re
import zipfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from engine.common.errors import InputError
from engine.io.archive import ZIP_DAMAGE

MAX_ROWS = 1_000_000
MAX_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 512 * 2**20
# Real tables pack to a thirtieth at best. Past a modest size, more than this is no real table.
_MOST_PACKING, _ANY_PACKING_BYTES = 100, 32 * 2**20
ZIP, GZIP, OLD_OFFICE = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
MARKUP = re.compile(
    r"\s*(?:(?P<json>\{|\[\s*[{\]])|<(?:\?xml|!|\w*:?kml|Document|Folder|Placemark|html))"
)
# What to count in text that was unpacked, by how it starts, and the most that is allowed.
_COUNTED = {
    b"<": (
        ("placemarks", (b"<Placemark", b":Placemark "), MAX_ROWS),
        ("cells", (b"<c ", b"<c>", b"<table:table-cell"), MAX_CELLS),
    ),
    b"{": (("values", (b",", b"{", b"["), MAX_CELLS),),
    b"[": (("values", (b",", b"{", b"["), MAX_CELLS),),
}


@dataclass
class Grid:
    """The rows that hold anything, each with its number as a spreadsheet would show it."""

    rows: list[list[str]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    row_noun: str = "row"
    separator: str = ""
    """Of delimited text."""
    roles: dict[str, int] = field(default_factory=dict)
    """Columns whose role the format fixes. Their header is then the first row."""
    crs: str | None = None
    projected: bool = False
    """Whether the format's own reader converted its positions from a map projection."""
    cell_count: int = 0

    def add(self, name: str, number: int, cells: list[str]) -> None:
        self.cell_count += len(cells) or 1
        check_table_size(name, len(self.rows), self.cell_count)
        if any(cells):
            self.rows.append(cells)
            self.numbers.append(number)


def check_table_size(name: str, rows: int, cells: int) -> None:
    # A few rows more are allowed for titles and a header.
    if rows > MAX_ROWS + 100 or cells > MAX_CELLS:
        raise InputError(
            f"{name} is too large; allowed: {MAX_ROWS:,} rows and {MAX_CELLS:,} cells."
        )


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ZIP_DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short: {error}.") from None


@contextmanager
def opened_zip(name: str, content: bytes) -> Iterator[zipfile.ZipFile]:
    """Refuses an archive whose declared sizes pass the limit."""
    with refusing_damage(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        _check_unpacked(name, size, MAX_UNPACKED_BYTES)
        yield archive


def is_workbook(name: str, content: bytes) -> bool:
    if not content.startswith(ZIP):
        return content.startswith(OLD_OFFICE)
    with opened_zip(name, content) as archive:
        if "word/document.xml" in (names := archive.namelist()):
            raise InputError(f"{name} is a document. Import its table as CSV or a workbook.")
        return "[Content_Types].xml" in names or "content.xml" in names


def check_unpacking(name: str, content: bytes) -> None:
    """Of an archive that a parser of its own will unpack."""
    if content.startswith(ZIP):
        with opened_zip(name, content) as archive:
            deque(unpacked_tables(name, archive, archive.namelist()), maxlen=0)


def unpacked(archive: zipfile.ZipFile, member: str) -> bytes:
    """Asking for the declared size keeps a member from unpacking to more."""
    with archive.open(member) as file:
        return file.read(archive.getinfo(member).file_size + 1)


def unpacked_tables(name: str, archive: zipfile.ZipFile, chosen: list[str]) -> Iterator[bytes]:
    size = sum(archive.getinfo(member).file_size for member in chosen)
    _check_unpacked(name, size, _most_bytes(sum(it.compress_size for it in archive.infolist())))
    return (_counted(name, unpacked(archive, member)) for member in chosen)


def gunzipped(name: str, content: bytes) -> bytes:
    """Any other content is left as it is."""
    if not content.startswith(GZIP):
        return content
    with refusing_damage(name), gzip.open(io.BytesIO(content)) as file:
        table = file.read((most := _most_bytes(len(content))) + 1)
    _check_unpacked(name, len(table), most)
    return _counted(name, table)


def _most_bytes(packed_bytes: int) -> int:
    return min(max(_ANY_PACKING_BYTES, _MOST_PACKING * packed_bytes), MAX_UNPACKED_BYTES)


def _check_unpacked(name: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{name} unpacks to more than the {most >> 20} MiB allowed for its size.")


def _counted(name: str, content: bytes) -> bytes:
    for noun, marks, most in _COUNTED.get(content[:999].lstrip(b"\xef\xbb\xbf \t\r\n")[:1], ()):
        if sum(map(content.count, marks)) > most:
            raise InputError(f"{name} is too large; allowed: {most:,} {noun}.")
    return content


def members(archive: zipfile.ZipFile, suffixes: str) -> list[str]:
    """Those that end in one of `suffixes`, such as "kml|csv", less the litter that macOS adds."""
    return [
        member
        for member in archive.namelist()
        if re.search(rf"\.({suffixes})$", member, re.IGNORECASE) and "__MACOSX" not in member
    ]
