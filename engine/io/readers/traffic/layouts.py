"""A traffic export as a table with a row for each time, however it was laid out."""

import numpy as np

from engine.common.errors import InputError, shown
from engine.common.units import HOURS
from engine.io.readers import times
from engine.io.readers.columns import fold
from engine.io.readers.grids import Grid
from engine.io.readers.headers import HEADER_WITHIN
from engine.io.readers.source import Source
from engine.io.readers.tables import Table, as_table, check_row_widths
from engine.io.readers.traffic.fields import fields_of, is_number, says
from engine.io.readers.traffic.loads import AmbiguousColumn, is_load_title, is_quality_title


def traffic_table(source: Source) -> Table:
    grid = _by_row(source.grid(_could_hold_a_day))
    if not any(is_number(cell) for row in grid.rows for cell in row):
        raise InputError(
            f"{source.name} has no rows of numbers. A traffic export has a time and a load."
        )
    table = as_table(source.name, grid)
    check_row_widths(table)
    return table


def keep_one_kpi(table: Table, chosen: str | None, notes: list[str]) -> str | None:
    """Of a table with a row for each time and KPI, keep the load's rows, and return its name."""
    for field in fields_of(table):
        names = set(field.sample)
        if field.is_numeric or len(names) < 2 or any(name[:1].isdigit() for name in names):
            continue
        known = sum(is_load_title(name) or is_quality_title(name) for name in names)
        if not (field.says("kpi") or (2 * known > len(names) and any(map(is_load_title, names)))):
            continue
        cells = table.text(field.index)
        kpis = list(filter(None, dict.fromkeys(cells)))
        possible = [kpi for kpi in kpis if not is_quality_title(kpi)]
        named = [kpi for kpi in kpis if chosen and fold(kpi) == fold(chosen.strip())]
        likely = named or list(filter(is_load_title, possible)) or possible
        if len(likely) != 1:
            raise AmbiguousColumn(table.name, likely or kpis)
        table.keep([row for row, cell in enumerate(cells) if cell == likely[0]])
        table.roles["kpi"] = field.index
        notes.append(f"Kept the rows of {shown(likely[0])}, one of {len(kpis)} KPIs.")
        return likely[0]
    return None


def _could_hold_a_day(sheet: Grid) -> bool:
    """A sheet of sites has as many numbers, but no times."""
    cells = [cell for row in sheet.rows for cell in row]
    number_count = sum(map(is_number, cells))
    titles = (cell for row in sheet.rows[:HEADER_WITHIN] for cell in row)
    return number_count >= HOURS and (
        number_count <= 2 * HOURS
        or int(np.count_nonzero(times.clock_minutes(cells) != times.UNREAD)) >= HOURS
        or any(says("time", title) for title in titles)
        or any(map(_timed_columns, sheet.rows[:HEADER_WITHIN]))
    )


def _by_row(grid: Grid) -> Grid:
    """A sheet with a column for each hour, turned into one with a row for each."""
    for index, header in enumerate(grid.rows[:HEADER_WITHIN]):
        if not (timed := _timed_columns(header)) or index + 1 == len(grid.rows):
            continue
        labels = sorted(set(range(len(header))) - set(timed))
        rows = [["Time", "Load", *(header[column] for column in labels)]]
        row_numbers = [grid.numbers[index]]
        for row, number in zip(grid.rows[index + 1 :], grid.numbers[index + 1 :], strict=True):
            padded = row + [""] * (len(header) - len(row))
            own = [padded[column] for column in labels]
            rows += ([header[column], padded[column], *own] for column in timed)
            row_numbers += [number] * len(timed)
        return Grid(rows, row_numbers, grid.notes, roles={"time": 0, "load": 1})
    if len(grid.rows) == 1:
        return Grid([[cell] for cell in grid.rows[0]], grid.numbers * len(grid.rows[0]), grid.notes)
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
            # A column for each of 30 cells may be numbered from 1 too, beside a column of times.
            goes_on = header[start + HOURS : start + HOURS + 1] == [str(HOURS + 1)]
            return [] if goes_on else list(range(start, start + HOURS))
    return []
