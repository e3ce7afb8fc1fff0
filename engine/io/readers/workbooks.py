"""Rows from the sheets of an Excel workbook."""

import io
import warnings
from collections.abc import Callable
from itertools import islice
from typing import Any

from engine.errors import InputError, unknown_name
from engine.io.readers.grids import Grid

_PEEKED_ROWS = 40


def read_workbook(
    name: str, content: bytes, sheet: str | None, suits: Callable[[Grid], bool]
) -> Grid:
    """The named sheet, or else the first whose top rows `suits` accepts."""
    import openpyxl  # It is slow to import.

    try:
        with warnings.catch_warnings():
            # Styles and extensions that openpyxl does not know have no bearing on the cells.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            visible_first = sorted(book.worksheets, key=lambda each: each.sheet_state != "visible")
            sheets = {each.title: each for each in visible_first}
            if sheet and sheet not in sheets:
                raise unknown_name("sheet", sheet, sheets)
            suiting = (
                title for title, each in sheets.items() if suits(_grid(name, each, _PEEKED_ROWS))
            )
            title = sheet or next(suiting, next(iter(sheets)))
            grid = _grid(name, sheets[title], None)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(f"{name} is damaged, or is no Excel workbook: {error}.") from None
    if len(sheets) > 1:
        others = ", ".join(repr(other) for other in sheets if other != title)
        grid.notes.append(f"Read the sheet {title!r}, and not {others}.")
    return grid


def _grid(name: str, sheet: Any, most_rows: int | None) -> Grid:
    # Some programs write wrong dimensions, which would hide rows.
    sheet.reset_dimensions()
    grid = Grid()
    for number, row in enumerate(islice(sheet.iter_rows(values_only=True), most_rows), start=1):
        grid.add(name, number, ["" if cell is None else str(cell).strip() for cell in row])
    return grid
