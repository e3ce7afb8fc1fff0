"""Rows from delimited text, whatever its separator."""

import csv
import io
import re
from collections import Counter

from engine.common.errors import InputError
from engine.io.readers.grids import Grid, check_table_size

_SEPARATORS = "\t;,|"
_SAMPLE_LINES = 60


def read_delimited(name: str, text: str) -> Grid:
    first_line = text[:200].partition("\n")[0].strip().strip('"')
    # Spreadsheets honour a first line such as "sep=;".
    declared = first_line[4:] if first_line.lower().startswith("sep=") else ""
    separator = declared if len(declared) == 1 and declared in _SEPARATORS else _separator(text)
    check_table_size(name, text.count("\n"), text.count(separator) if separator != " " else 0)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    grid, number = Grid(separator=separator), 1
    try:
        for row in reader:
            if reader.line_num > number and _swallowed_rows(row, separator):
                raise InputError(f"{name}, row {number}: a quotation mark is never closed.")
            grid.add(name, number, list(map(str.strip, row)))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number}: {error}. Is a quotation mark never closed?"
        ) from None
    return grid


def _swallowed_rows(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what look like further rows, as an open quote does."""
    number = rf"(^|{re.escape(separator)})\s*-?\d+[.,]\d{{3}}"
    return any(re.search(number, cell.partition("\n")[2], re.MULTILINE) for cell in row)


def _separator(text: str) -> str:
    """The separator that splits the most lines into the same number of cells.

    On a tie a comma loses, since it may be a decimal mark or part of an address. Spaces count only
    where nothing else splits most lines.
    """
    lines = [line.strip(" ") for line in text[:200_000].split("\n") if line.strip()][:_SAMPLE_LINES]

    def agreeing_lines(separator: str) -> int:
        try:
            rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
            widths = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    best = max(_SEPARATORS, key=agreeing_lines)
    spaced = agreeing_lines(" ") == len(lines) and not any(mark in text[:2000] for mark in '"\t;,|')
    return " " if spaced else best
