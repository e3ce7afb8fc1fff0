"""Rows from the sheets of a workbook: .xlsx, .xls or .ods."""

import json
from collections.abc import Callable
from functools import partial

from engine.common.errors import InputError, Remedy, unknown_name
from engine.common.notes import Note
from engine.io.readers.grids import Grid
from engine.io.readers.isolated import converted

PEEKED_ROWS = 100


def read_workbook(
    name: str, content: bytes, sheet: str | None, suits: Callable[[Grid], bool]
) -> Grid:
    """The named sheet, or else the first whose top rows `suits` accepts."""
    sheets: dict[str, list[list[str]]] = json.loads(converted("spreadsheet", name, content))
    if sheet and sheet not in sheets:
        raise unknown_name("sheet", sheet, sheets)
    if not (filled := [title for title, rows in sheets.items() if rows]):
        raise InputError(f"{name} is empty.")

    def grid_of(title: str, most_rows: int | None) -> Grid:
        grid = Grid()
        for number, cells in enumerate(sheets[title][:most_rows], start=1):
            grid.add(name, number, cells)
        if others := [repr(other) for other in filled if other != title]:
            text = f"Read the sheet {title!r}, and not {', '.join(others[:10])}."
            grid.notes.append(Note(text, Remedy("sheet", "NAME")))
        return grid

    suiting = (title for title in filled if suits(grid_of(title, PEEKED_ROWS)))
    grid = grid_of(chosen := sheet or next(suiting, filled[0]), None)
    if not sheet:
        grid.other_sheets = [partial(grid_of, title) for title in filled if title != chosen]
    return grid
