"""Rows as a spreadsheet in which no text can become a formula."""

import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font

from engine.reports.plan_tables import Row

_WIDEST, _WRAPPED = 80, Alignment(wrap_text=True, vertical="top")


def workbook_of(summary: Iterable[tuple[str, str]], sheets: Mapping[str, list[Row]]) -> bytes:
    """A sheet of headings and sentences, and one for each list that has rows."""
    book = Workbook()
    add_sheet(book, "Summary", ["On", "Notes"], summary)
    for title, rows in sheets.items():
        if keys := list(dict.fromkeys(key for row in rows for key in row)):
            add_sheet(book, title, keys, (list(map(row.get, keys)) for row in rows))
    return saved(book)


def saved(book: Workbook) -> bytes:
    del book["Sheet"]
    book.save(file := io.BytesIO())
    return file.getvalue()


def add_sheet(
    book: Workbook, title: str, headers: list[str], rows: Iterable[Sequence[Any]]
) -> None:
    sheet = book.create_sheet(title)
    for row in (headers, *rows):
        sheet.append([ILLEGAL_CHARACTERS_RE.sub("", v) if isinstance(v, str) else v for v in row])
    for column in sheet.columns:
        for cell in column:
            if isinstance(cell.value, str):
                cell.data_type, cell.quotePrefix = "s", cell.value.startswith(("=", "+", "-", "@"))
            elif isinstance(cell.value, float) and title == "Results":
                cell.number_format = "0.000" if "(s)" in column[0].value else "0.0"
        column[0].font = Font(bold=True)
        longest = max(len(cell.value) if isinstance(cell.value, str) else 8 for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(longest + 2, _WIDEST)
        for cell in column if longest > _WIDEST else ():
            cell.alignment = _WRAPPED
    sheet.freeze_panes = "A2"
