"""Lists of sites or users, from CSV files of latitude and longitude."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from engine.errors import InputError, shown
from engine.io.tables import Grid, read_delimited
from engine.io.text import read_bytes
from engine.scenario.edits import MAX_NAME_LENGTH
from engine.scenario.places import PlaceList

_HEADERS = {
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
    "name": ("name", "site name", "cell name", "cellname", "site", "site id", "user", "id"),
}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)


class ImportedPlaces(NamedTuple):
    places: PlaceList
    notes: tuple[str, ...]
    """What was read, merged, skipped and assumed."""


def load_places(path: str | Path) -> ImportedPlaces:
    return read_places(Path(path).name, read_bytes(path))


def read_places(name: str, content: bytes) -> ImportedPlaces:
    """Rows at exactly the same position are one place, in file order."""
    notes: list[str] = []
    grid = read_delimited(name, content, notes)
    header, columns = _find_header(name, grid)
    found: dict[tuple[float, float], str] = {}
    skipped = []
    rows = grid.rows[header + 1 :]
    for number, row in zip(grid.numbers[header + 1 :], rows, strict=True):
        where = f"{name}, row {number}"
        if any(row[len(grid.rows[header]) :]):
            raise InputError(f"{where} has more cells than the header. Is a separator unquoted?")
        cells = {role: row[index] if index < len(row) else "" for role, index in columns.items()}
        if not cells["latitude"] and not cells["longitude"]:
            skipped.append(number)
            continue
        position = (
            _degrees(where, "latitude", cells["latitude"], 90),
            _degrees(where, "longitude", cells["longitude"], 180),
        )
        found.setdefault(position, cells.get("name", "")[:MAX_NAME_LENGTH])
    if not found:
        raise InputError(f"{name} has a header but no row with a position.")
    notes.insert(0, f"Read {len(found):,} places from {len(rows):,} rows of {name}.")
    if merged := len(rows) - len(skipped) - len(found):
        notes.append(f"Merged {merged:,} rows into earlier ones at the same position.")
    if skipped:
        notes.append(
            f"Skipped {len(skipped):,} rows with no position, the first being row {skipped[0]}."
        )
    latitude, longitude = zip(*found, strict=True)
    names = tuple(found.values()) if "name" in columns else ()
    places = PlaceList(source=name, names=names, latitude=latitude, longitude=longitude)
    return ImportedPlaces(places, tuple(notes))


def _find_header(name: str, grid: Grid) -> tuple[int, dict[str, int]]:
    """The first row that names both coordinates, and the column of each role."""
    for index, row in enumerate(grid.rows[:30]):
        titles = [_plain(cell) for cell in row]
        columns = {}
        for role, spellings in _HEADERS.items():
            matches = [
                i for spelling in spellings for i, title in enumerate(titles) if title == spelling
            ]
            if len(matches) > 1 and role != "name":
                raise InputError(f"{name} has {len(matches)} columns that could be the {role}.")
            if matches:
                columns[role] = matches[0]
        if {"latitude", "longitude"} <= columns.keys():
            return index, columns
    raise InputError(f"{name} has no latitude and longitude in {shown(grid.rows[0], 120)}.")


def _plain(title: str) -> str:
    """A header in lower case, without its punctuation or a unit in brackets."""
    text = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKD", title).casefold())
    return " ".join(re.findall(r"[^\W_]+", text))


def _degrees(where: str, role: str, cell: str, limit: int) -> float:
    text = cell.replace("\N{MINUS SIGN}", "-").rstrip("° ")
    if _NUMBER.fullmatch(text) and abs(value := float(text.replace(",", "."))) <= limit:
        return value
    raise InputError(
        f"{where}: {role} is {shown(cell)}; allowed: -{limit} to {limit} degrees.", role
    )
