"""Load by hour of the day, from an operator's traffic export.

Rows may come in any order, at any step, for any number of days and cells. Only the time of day
counts, so the order of day and month never matters.
"""

import re
from functools import lru_cache, partial

import numpy as np

from engine.analysis.day import HOURS
from engine.arrays import Floats, Integers
from engine.errors import InputError, shown
from engine.io.readers import numbers
from engine.io.readers.columns import parse_title
from engine.io.readers.files import read_grid
from engine.io.readers.grids import Grid
from engine.io.readers.tables import Table, check_row_widths, column_named
from engine.phrases import counted, listed

_CLOCK = re.compile(
    r"(?:^|[\sT_'])(\d{1,2})(?::\d\d(?::\d\d(?:[.,]\d+)?)?|h\d{0,2}|(?=\s*[ap]\.?m))"
    r"\s*([ap](?=\.?m))?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
_HOUR_WORDS, _NAME_WORDS, _CALENDAR_WORDS, _LOAD_WORDS = (
    set(words.split())
    for words in (
        "hour hours hr h time stunde uhrzeit heure hora ora saat",
        "cell cellname site bs enodeb gnodeb enb gnb sector id ci pci eci name ne",
        "date day weekday week month year minute period granularity",
        "load traffic volume prb usage utilisation utilization users ue ues throughput thr erlang "
        "payload last auslastung verkehr trafic trafico charge carga",
    )
)
_SAMPLE = 300


class AmbiguousColumn(InputError):
    """Several columns could be the load."""

    def __init__(self, name: str, titles: list[str]) -> None:
        choices = listed([shown(title) for title in titles], 14)
        super().__init__(
            f"{name}: {choices} could each be the load. Which is it? (--load-column)", "load_column"
        )
        self.titles = titles


def read_traffic(
    name: str, content: bytes, load_column: str | None = None, time_column: str | None = None
) -> tuple[list[float], list[str]]:
    """The mean load in each hour, NaN for one that has none, and notes on how it was read."""
    grid = read_grid(name, content, lambda sheet: len(sheet.rows) > 1)
    notes = list(grid.notes)
    table = _as_table(name, _by_row(grid))
    check_row_widths(table)
    time = column_named(table, time_column) if time_column else _time_column(table)
    hours = _hours(table, time, notes)
    table.roles["load"] = load = _load_column(table, time, load_column)
    loads = _loads(table, load, hours >= 0)
    known = ~np.isnan(loads)
    notes.insert(
        0, f"Read {counted(int(known.sum()), 'load')} from {shown(table.header[load])} in {name}."
    )
    if (blank := np.flatnonzero(~known & (hours >= 0))).size:
        notes.append(
            f"Left out {table.which(blank.tolist())} with no load, which is not a load of 0."
        )
    if (untimed := np.flatnonzero(hours < 0)).size:
        notes.append(f"Left out {table.which(untimed.tolist())} with no time of day.")
    return _by_hour(hours[known], loads[known], _cells(table, load)[known]).tolist(), notes


@lru_cache(maxsize=4096)
def _clock_hour(cell: str) -> int:
    """−1 if the cell has no time of day."""
    if not (found := _CLOCK.search(cell[:60])) or int(found[1]) > HOURS:
        return -1
    hour = int(found[1])
    return hour % 12 + 12 * (found[2].lower() == "p") if found[2] else hour % HOURS


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,'’\s]*\d[.,]?(e[-+]?\d+)?\s*%?", cell[:40], re.IGNORECASE))


def _by_row(grid: Grid) -> Grid:
    """A sheet with a column for each hour, turned into one with a row for each."""
    for index, header in enumerate(grid.rows[:40]):
        plain = [str(hour) for hour in range(HOURS)] == [
            cell.lstrip("0") or "0" for cell in header[-HOURS:]
        ]
        timed = [column for column, cell in enumerate(header) if _clock_hour(cell) >= 0]
        if plain or len(timed) >= HOURS:
            columns = range(len(header) - HOURS, len(header)) if plain else timed
            rows, row_numbers = [["Time", "Cell", "Load"]], [grid.numbers[index]]
            for row, number in zip(grid.rows[index + 1 :], grid.numbers[index + 1 :], strict=True):
                cells = [
                    [header[c] + ":00" * plain, str(number), row[c]]
                    for c in columns
                    if c < len(row)
                ]
                rows += cells
                row_numbers += [number] * len(cells)
            return Grid(rows, row_numbers)
    if len(grid.rows) == 1:
        return Grid([[cell] for cell in grid.rows[0]], grid.numbers * len(grid.rows[0]))
    return grid


def _as_table(name: str, grid: Grid) -> Table:
    """The header is the row above the first that has a load, past any title lines."""
    width = int(np.median([len(row) for row in grid.rows[:_SAMPLE]]))
    usual = np.median([sum(map(bool, row)) for row in grid.rows[:_SAMPLE]])

    def is_data(row: list[str]) -> bool:
        # A time with a missing load is data too, but "Created: 12:00" is a title.
        timed = len(row) >= width > 1 and row[0][:1].isdigit() and _clock_hour(row[0]) >= 0
        return timed or (sum(map(bool, row)) >= usual - (usual > 3) and any(map(_is_number, row)))

    first = next((index for index, row in enumerate(grid.rows) if is_data(row)), None)
    if first is None:
        raise InputError(f"{name} has no rows of numbers. A traffic export has a time and a load.")
    above = grid.rows[first - 1] if first else []
    written = above if sum(map(bool, above)) >= usual - 1 else []
    titles = written + [""] * (width - len(written))
    header = [title or f"Column {number}" for number, title in enumerate(titles, start=1)]
    kept = [index for index in range(first, len(grid.rows)) if grid.rows[index] != written]
    return Table(name, header, [grid.rows[i] for i in kept], [grid.numbers[i] for i in kept], grid)


def _words(table: Table, column: int) -> set[str]:
    title = re.sub(r"(?<=[A-Z])(?=[A-Z][a-z])", " ", table.header[column])
    return set(parse_title(title).words)


def _time_column(table: Table) -> int | None:
    """Of a start and an end, the start."""
    columns = range(len(table.header))
    for column in sorted(columns, key=lambda column: "end" in _words(table, column)):
        sample = table.text(column)[:_SAMPLE]
        if 2 * sum(_clock_hour(cell) >= 0 for cell in sample) > len(sample):
            return column
    for column in columns:
        counts_hours = column == 0 and len(table.rows) == HOURS and len(columns) > 1
        sample = table.values(column)[:_SAMPLE]
        whole = sum(bool(re.fullmatch(r"([01]?\d|2[0-4])(\.0)?", cell)) for cell in sample)
        if (_words(table, column) & _HOUR_WORDS or counts_hours) and whole >= 0.9 * len(sample):
            return column
    return None


def _hours(table: Table, column: int | None, notes: list[str]) -> Integers:
    """Each row's hour, or −1."""
    if column is None:
        if len(table.rows) != HOURS or any(map(_DATE.search, table.rows[0])):
            raise InputError(
                f"{table.name} has no column with the time of day, such as 13:00. It has "
                f"{shown(table.header, 200)}. Which is it? (--time-column)",
                "time_column",
            )
        notes.append("With no times given, took the 24 rows as the hours from midnight.")
        return np.arange(HOURS)
    cells = table.values(column)
    hours = np.array([_clock_hour(cell) for cell in cells])
    if (hours >= 0).any():
        # A spreadsheet writes midnight as a date alone.
        return np.where([bool(_DATE.fullmatch(cell)) for cell in cells], 0, hours)
    hours = np.array([int(float(c)) if re.fullmatch(r"\d\d?(\.0)?", c) else -1 for c in cells])
    if hours.max() == HOURS and not (hours == 0).any():
        notes.append("Its hours run from 1 to 24, so took hour 1 as that from midnight to 01:00.")
        return np.where(hours > 0, hours - 1, -1)
    return np.where((hours >= 0) & (hours <= HOURS), hours % HOURS, -1)


def _load_column(table: Table, time: int | None, chosen: str | None) -> int:
    if chosen and (column := column_named(table, chosen)) is not None:
        return column
    numeric = []
    for column in range(len(table.header)):
        words, filled = _words(table, column), list(filter(None, table.values(column)[:_SAMPLE]))
        other_role = words & (_NAME_WORDS | _CALENDAR_WORDS) and not words & _LOAD_WORDS
        mostly_numbers = 2 * sum(map(_is_number, filled)) > len(filled)
        if column != time and mostly_numbers and not other_role and not _DATE.fullmatch(filled[0]):
            numeric.append(column)
    likely = [column for column in numeric if _words(table, column) & _LOAD_WORDS]
    if not numeric:
        raise InputError(f"{table.name} has no column of loads. It has {shown(table.header, 200)}.")
    if len(likely or numeric) > 1:
        raise AmbiguousColumn(table.name, [table.header[column] for column in likely or numeric])
    return (likely or numeric)[0]


def _loads(table: Table, column: int, wanted: np.ndarray) -> Floats:
    cells = [
        cell if keep and cell not in ("/0", "--") else ""
        for cell, keep in zip(table.values(column), wanted, strict=True)
    ]
    # Loads count only against each other, so a mark that could be either changes nothing.
    mark = numbers.decimal_mark(cells) or "."
    parse = partial(numbers.quantity, mark=mark, units={"": float, "%": float}, default_unit="")
    loads = numbers.column_of(cells, parse, table.where, plain=mark == ".")
    if (negative := np.flatnonzero(loads < 0.0)).size:
        raise InputError(f"{table.where(negative[0])}: the load {cells[negative[0]]} is below 0.")
    return loads


def _cells(table: Table, load: int) -> Integers:
    """Each row's cell, as a number, from the columns that name it."""
    named = [
        c
        for c in range(len(table.header))
        if c != load and _words(table, c) & _NAME_WORDS and not _words(table, c) & _LOAD_WORDS
    ]
    names = [
        "\n".join(parts)
        for parts in zip([""] * len(table.rows), *map(table.text, named), strict=True)
    ]
    return np.unique(names, return_inverse=True)[1]


def _by_hour(hours: Integers, loads: Floats, cells: Integers) -> Floats:
    """(24,). A cell that lacks an hour counts in it at its own size, not as an empty one."""
    shape = (cells.max(initial=0) + 1, HOURS)
    sums, counts = np.zeros(shape), np.zeros(shape)
    np.add.at(sums, (cells, hours), loads)
    np.add.at(counts, (cells, hours), 1.0)
    means, present = sums / np.maximum(counts, 1.0), counts > 0
    # Fit load ≈ size of the cell × shape of the day, to the entries that are present.
    day = np.ones(HOURS)
    for _ in range(1 if present.all() else 20):
        size = means.sum(axis=1) / np.maximum(present @ day, 1e-300)
        day = means.sum(axis=0) / np.maximum(size @ present, 1e-300)
    return np.where(present.any(axis=0), day, np.nan)
