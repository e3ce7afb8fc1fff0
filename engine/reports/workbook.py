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
    book: Workbook, title: str, headers: list[str], rows: Iterable[Sequence[Any]],
    formats: Sequence[str] = (),
) -> None:  # fmt: skip
    """book: write-only, to spare memory. formats: of each column's fractional numbers."""
    sheet, table = book.create_sheet(title), [headers, *rows]
    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(*table, strict=True), start=1):
        longest = max(len(value) if isinstance(value, str) else 8 for value in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + 2, _WIDEST)
    titles = [_cell(sheet, header) for header in headers]
    for cell in titles:
        cell.font = Font(bold=True)
    sheet.append(titles)
    for row in table[1:]:
        cells = [_cell(sheet, value) for value in row]
        for cell, number_format in zip(cells, formats, strict=False):
            if isinstance(cell.value, float):
                cell.number_format = number_format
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
