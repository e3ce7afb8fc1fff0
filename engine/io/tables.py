"""Rows of text cells from a delimited file, whatever its separator."""

import csv
import io
from collections import Counter
from typing import NamedTuple

from engine.errors import InputError
from engine.io.text import decode

MAX_ROWS = 1_000_000
_SEPARATORS = "\t;,|"
_SAMPLE_LINES = 60


class Grid(NamedTuple):
    """The rows that hold anything, each with its number as a spreadsheet would show it."""

    rows: list[list[str]]
    numbers: list[int]


def read_delimited(name: str, content: bytes, notes: list[str]) -> Grid:
    text = decode(name, content, notes)
    if text.count("\n") > MAX_ROWS + _SAMPLE_LINES:
        raise InputError(f"{name} has {text.count(chr(10)):,} lines; allowed: up to {MAX_ROWS:,}.")
    first_line = text.partition("\n")[0].strip().strip('"')
    # Spreadsheets honour a first line such as "sep=;".
    declared = first_line[4:] if first_line.lower().startswith("sep=") else ""
    separator = declared if len(declared) == 1 else _separator(text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    grid = Grid([], [])
    number = 1
    try:
        for row in reader:
            if reader.line_num - number > _SAMPLE_LINES or _swallowed_rows(row, separator):
                raise InputError(f"{name}, row {number}: a quotation mark is never closed.")
            cells = [cell.strip() for cell in row]
            if any(cells):
                grid.rows.append(cells)
                grid.numbers.append(number)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number}: {error}. Is a quotation mark never closed?"
        ) from None
    if not grid.rows:
        raise InputError(f"{name} is empty.")
    return grid


def _swallowed_rows(row: list[str], separator: str) -> bool:
    """Whether the last cell runs on to a line end with separators in it, as an open quote does."""
    return bool(row) and row[-1].endswith("\n") and separator in row[-1]


def _separator(text: str) -> str:
    """The separator that splits the most lines into the same number of cells.

    On a tie a comma loses, since it may be a decimal mark or part of an address.
    """
    lines = [line for line in text[:200_000].split("\n") if line.strip()][:_SAMPLE_LINES]

    def agreeing_lines(separator: str) -> int:
        try:
            rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
            widths = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    return max(_SEPARATORS, key=agreeing_lines)
