"""Any file of rows, as text cells: its kind is told from its content, not from its name."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from engine.errors import InputError
from engine.io.archive import ZIP_DAMAGE

MAX_ROWS = 1_000_000
MAX_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 512 * 2**20


@dataclass
class Grid:
    """The rows that hold anything, each with its number as a spreadsheet would show it."""

    rows: list[list[str]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    row_noun: str = "row"
    roles: dict[str, int] = field(default_factory=dict)
    """Columns whose role the format fixes. Their header is then the first row."""
    crs: str | None = None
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
def opened_zip(name: str, content: bytes) -> Iterator[zipfile.ZipFile]:
    """Refuses an archive whose declared sizes pass the limit."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_unpacked(name, sum(member.file_size for member in archive.infolist()))
            yield archive
    except InputError:
        raise
    except ZIP_DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short: {error}.") from None


def unpacked(archive: zipfile.ZipFile, member: str) -> bytes:
    """Asking for the declared size keeps a member from unpacking to more."""
    with archive.open(member) as file:
        return file.read(archive.getinfo(member).file_size + 1)


def gunzipped(name: str, content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            plain = file.read(MAX_UNPACKED_BYTES + 1)
    except ZIP_DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short: {error}.") from None
    _check_unpacked(name, len(plain))
    return plain


def _check_unpacked(name: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to more than the {MAX_UNPACKED_BYTES >> 20} MiB allowed.")


def members(archive: zipfile.ZipFile, suffixes: str) -> list[str]:
    """Those that end in one of `suffixes`, such as "kml|csv", less the litter that macOS adds."""
    return [
        member
        for member in archive.namelist()
        if re.search(rf"\.({suffixes})$", member, re.IGNORECASE) and "__MACOSX" not in member
    ]
