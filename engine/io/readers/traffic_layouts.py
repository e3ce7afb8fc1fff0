"""A traffic export as a table with a row for each time, however it was laid out."""

import re

import numpy as np

from engine.errors import InputError
from engine.io.readers import times
from engine.io.readers.files import read_grid
from engine.io.readers.grids import Grid
from engine.io.readers.tables import Table, check_row_widths
from engine.units import HOURS

SAMPLE = 300
_NUMBER = re.compile(
    r"[-+]?[\d.,'’\s]*\d[.,]?(e[-+]?\d+)?\s*(%|erl|[kmgt]?b(it)?([p/]s)?)?", re.IGNORECASE
)


def traffic_table(name: str, content: bytes, notes: list[str]) -> Table:
    grid = read_grid(name, content, _could_hold_a_day)
    notes += grid.notes
    table = _as_table(name, _by_row(grid))
    check_row_widths(table)
    _join_half_of_day(table)
    return table


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell[:40]))


def _could_hold_a_day(sheet: Grid) -> bool:
    return sum(is_number(cell) for row in sheet.rows for cell in row) >= HOURS


def _join_half_of_day(table: Table) -> None:
    """An AM or PM in a column of its own belongs to the time before it."""
    for column, cell in enumerate(table.rows[0]):
        if column and times.HALF_OF_DAY.fullmatch(cell.rstrip(".")):
            for row in table.rows:
                if column < len(row):
                    row[column - 1] += f" {row[column]}"


def _by_row(grid: Grid) -> Grid:
    """A sheet with a column for each hour, turned into one with a row for each."""
    for index, header in enumerate(grid.rows[:40]):
        if not (timed := _timed_columns(header)):
            continue
        labels = range(min(timed))
        rows = [[*(header[column] for column in labels), "Time", "Cell", "Load"]]
        row_numbers = [grid.numbers[index]]
        for row, number in zip(grid.rows[index + 1 :], grid.numbers[index + 1 :], strict=True):
            cells = [
                [*row[: len(labels)], header[c], f"#{number}", row[c]]
                for c in timed
                if c < len(row)
            ]
            rows += cells
            row_numbers += [number] * len(cells)
        return Grid(rows, row_numbers)
    if len(grid.rows) == 1:
        return Grid([[cell] for cell in grid.rows[0]], grid.numbers * len(grid.rows[0]))
    return grid


def _timed_columns(header: list[str]) -> list[int]:
    """Those whose titles are times, or count the hours from 0 or 1. Empty for less than a day."""
    if len(header) < HOURS:
        return []
    if len(timed := np.flatnonzero(times.clock_minutes(header) != times.UNREAD)) >= HOURS:
        return timed.tolist()
    hours = [times.hour_number(cell[:20]) / 60 for cell in header]
    for start, first in enumerate(hours):
        if first in (0, 1) and hours[start : start + HOURS] == [first + h for h in range(HOURS)]:
            return list(range(start, start + HOURS))
    return []


def _as_table(name: str, grid: Grid) -> Table:
    """The header is the row above the first that has a load, past any title lines."""
    width = int(np.median([len(row) for row in grid.rows[:SAMPLE]]))
    usual = np.median([sum(map(bool, row)) for row in grid.rows[:SAMPLE]])

    def is_data(row: list[str]) -> bool:
        # A time with a missing load is data too, but "Created: 12:00" is a title.
        timed = row[0][:1].isdigit() and times.clock_minutes(row[:1])[0] != times.UNREAD
        filled = sum(map(bool, row)) >= usual - (usual > 3) and any(map(is_number, row))
        return filled or (timed and len(row) >= width > 1)

    first = next((index for index, row in enumerate(grid.rows) if is_data(row)), None)
    if first is None:
        raise InputError(f"{name} has no rows of numbers. A traffic export has a time and a load.")
    above = grid.rows[first - 1] if first else []
    written = above if sum(map(bool, above)) >= usual - 1 else []
    titles = written + [""] * (width - len(written))
    header = [title or f"Column {number}" for number, title in enumerate(titles, start=1)]
    kept = [index for index in range(first, len(grid.rows)) if grid.rows[index] != written]
    return Table(name, header, [grid.rows[i] for i in kept], [grid.numbers[i] for i in kept], grid)
