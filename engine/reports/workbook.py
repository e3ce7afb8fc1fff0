"""Rows as a spreadsheet in which no text can become a formula."""

import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from engine.reports.plan_tables import Row

_WIDEST, _WRAPPED = 80, Alignment(wrap_text=True, vertical="top")


def workbook_of(summary: Iterable[tuple[str, str]], sheets: Mapping[str, list[Row]]) -> bytes:
    """A sheet of headings and sentences, and one for each list that has rows."""
    book = Workbook(write_only=True)
    add_sheet(book, "Summary", ["On", "Notes"], summary)
    for title, rows in sheets.items():
        if keys := list(dict.fromkeys(key for row in rows for key in row)):
            add_sheet(book, title, keys, (list(map(row.get, keys)) for row in rows))
    return saved(book)


def saved(book: Workbook) -> bytes:
    book.save(file := io.BytesIO())
    return file.getvalue()


def add_sheet(
    book: Workbook, title: str, headers: list[str], rows: Iterable[Sequence[Any]]
) -> None:
    """book: write-only, since a week's hours of a town would otherwise take 100 MB."""
    sheet, table = book.create_sheet(title), [headers, *rows]
    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(*table, strict=True), start=1):
        longest = max(len(value) if isinstance(value, str) else 8 for value in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + 2, _WIDEST)
    for row in table:
        cells = [_cell(sheet, value) for value in row]
        for cell, header in zip(cells, headers, strict=True):
            if row is headers:
                cell.font = Font(bold=True)
            elif isinstance(cell.value, float) and title == "Results":
                cell.number_format = "0.000" if "(s)" in header else "0.0"
        sheet.append(cells)


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return WriteOnlyCell(sheet, value)
    cell = WriteOnlyCell(sheet, text := ILLEGAL_CHARACTERS_RE.sub("", value))
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    if len(text) > _WIDEST:
        cell.alignment = _WRAPPED
    return cell
