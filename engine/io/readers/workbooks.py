"""Rows from the sheets of a workbook: .xlsx, .xls or .ods."""

import json
from collections.abc import Callable

from engine.errors import InputError, unknown_name
from engine.io.readers.grids import Grid
from engine.io.readers.isolated import converted

_PEEKED_ROWS = 100


def read_workbook(
    name: str, content: bytes, sheet: str | None, suits: Callable[[Grid], bool]
) -> Grid:
    """The named sheet, or else the first whose top rows `suits` accepts."""
    sheets: dict[str, list[list[str]]] = json.loads(converted("spreadsheet", name, content))
    if sheet and sheet not in sheets:
        raise unknown_name("sheet", sheet, sheets)
    if not (filled := [title for title, rows in sheets.items() if rows]):
        raise InputError(f"{name} is empty.")
    suiting = (title for title in filled if suits(_grid(name, sheets[title][:_PEEKED_ROWS])))
    title = sheet or next(suiting, filled[0])
    grid = _grid(name, sheets[title])
    if others := [repr(other) for other in filled if other != title]:
        grid.notes.append(f"Read the sheet {title!r}, and not {', '.join(others[:10])}.")
    return grid


def _grid(name: str, rows: list[list[str]]) -> Grid:
    grid = Grid()
    for number, cells in enumerate(rows, start=1):
        grid.add(name, number, cells)
    return grid
