"""Find a table's header from its values alone, where no title is known."""

import re
from collections import Counter

from engine.io.readers.missing import is_missing
from engine.io.readers.title_words import parse_title
from engine.io.readers.units import parse_unit

HEADER_WITHIN = 40
_BODY_ROWS = 200
# A number with or without a unit, an angle, a date or a time.
_VALUE = re.compile(r"[-−+(\['=\"]*(?:[NSEW]\s?(?=\d+[.,°\s]))?[.,]?\d")


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units below the header."""
    return parse_title(cell).whole in ("", "n", "e", "unit") or bool(parse_unit(cell.strip("()[]")))


def header_above_values(rows: list[list[str]]) -> int | None:
    """The row with the most text above columns of numbers and times.

    It is −1 if the values have no header, and None if no column holds values.
    """
    top = rows[: HEADER_WITHIN + _BODY_ROWS]
    body = top[min(HEADER_WITHIN, len(top) // 2) :]
    filled, valued = Counter[int](), Counter[int]()
    for row in body:
        filled.update(column for column, cell in enumerate(row) if not is_missing(cell))
        valued.update(column for column, cell in enumerate(row) if _VALUE.match(cell))
    if not (numeric := [column for column in valued if 2 * valued[column] > filled[column]]):
        return None
    best, most_titles = -1, 0
    for index, row in enumerate(top[:HEADER_WITHIN]):
        cells = [row[column] for column in numeric if column < len(row)]
        titles = sum(not (is_missing(cell) or _VALUE.match(cell)) for cell in cells)
        # A line such as "Created, 12:00" is narrower than the table.
        if 2 * sum(map(bool, row)) <= len(filled) or all(map(is_unit, row)):
            continue
        if titles and titles >= most_titles:
            best, most_titles = index, titles
        is_whole = len(row) >= len(filled) and 2 * sum(map(bool, cells)) > len(numeric)
        below = top[index + 1 : index + 4]
        if is_whole and not titles and (best >= 0 or _are_values(below, numeric)):
            break
    return best


def _are_values(rows: list[list[str]], numeric: list[int]) -> bool:
    """If the rows below a row of values are not, then that was a line of the report's title."""
    cells = [row[column] for row in rows for column in numeric if column < len(row)]
    return all(_VALUE.match(cell) for cell in cells if cell)
