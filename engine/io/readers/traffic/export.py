"""An export of any layout as rows of a time and a cell. Only the columns that are used are kept."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype, union_categoricals

from engine.common.errors import InputError
from engine.common.units import HOURS
from engine.io.readers import numbers
from engine.io.readers.grids import Grid
from engine.io.readers.headers import HEADER_WITHIN
from engine.io.readers.missing import OVERFLOWS, unwrapped
from engine.io.readers.source import Reading, Source
from engine.io.readers.tables import Table, as_table, check_row_widths
from engine.io.readers.traffic import stamps, titles
from engine.io.readers.traffic.meas_collec import read_meas_collec
from engine.io.readers.traffic.text_files import TextFile
from engine.io.readers.units import Unit, parse_unit

UNREADABLE = -np.inf
_TOP_ROWS = 2000
_OVERFLOWS = list(map(float, OVERFLOWS))


@dataclass
class Export:
    top: Table
    """The header, and the first rows."""
    chunks: Callable[[list[int], list[int], str], Iterable[pd.DataFrame]]
    """All rows, by their numbers, given the columns of text, of numbers, and the decimal mark."""
    row_count: int = 0
    """Roughly, of text that is yet to be read."""

    def __post_init__(self) -> None:
        self.samples = [self.top.sample(column) for column in range(len(self.top.header))]
        for column, title in enumerate(self.top.header):
            if titles.role_of(title) == "asleep":
                self.samples[column] = list(map(_as_number, self.samples[column]))

    @cached_property
    def labels(self) -> list[int]:
        """The columns of names and times."""
        return list(filter(self._is_label, range(len(self.top.header))))

    @cached_property
    def numeric(self) -> list[int]:
        """Without the total of a table that has a column for each cell."""
        header = self.top.header
        columns = [column for column in range(len(header)) if column not in self.labels]
        unknown = (it for it in columns if len(columns) > 2 and not titles.role_of(header[it]))
        return sorted({*columns} - {it for it in unknown if titles.TOTAL.fullmatch(header[it])})

    def _is_label(self, column: int) -> bool:
        title, sample = self.top.header[column], self.samples[column]
        if titles.is_label(title) or 2 * sum(map(_is_number, sample)) < len(sample):
            return True
        return not titles.role_of(title) and stamps.counts_hours(self.top.text(column))

    def unit_in_cells(self, column: int) -> Unit | None:
        found = filter(None, map(numbers.WITH_UNIT.fullmatch, self.samples[column]))
        return next((parse_unit(each[2]) for each in found if each[2]), None)

    def load(self, labels: list[int], numeric: list[int]) -> pd.DataFrame:
        """By column: categories of text, or numbers with NaN for none, or else `UNREADABLE`."""
        mark = _decimal_mark([cell for it in numeric for cell in self.samples[it]], self.top.grid)
        parts: dict[int, list[pd.Series]] = {column: [] for column in (*labels, *numeric)}
        units = {column: self.unit_in_cells(column) for column in numeric}
        for chunk in self.chunks(labels, numeric, mark):
            if numeric and chunk.columns.intersection(numeric).empty:
                continue
            chunk = chunk.reindex(columns=list(parts))
            for column, found in parts.items():
                is_text, unit = column in labels, units.get(column)
                found.append(
                    _texts(chunk[column]) if is_text else _numbers(chunk[column], mark, unit)
                )
        index = np.concatenate([each.index for each in next(iter(parts.values()))])
        columns = {
            column: union_categoricals(found) if column in labels else np.concatenate(found)
            for column, found in parts.items()
        }
        return pd.DataFrame(columns, index, copy=False)


def _is_number(cell: str) -> bool:
    found = numbers.WITH_UNIT.fullmatch(cell[:80])
    is_date = stamps.DAY.fullmatch(cell)
    return bool(found and not is_date and (found[2].lower() in ("", "erl") or parse_unit(found[2])))


def _as_number(cell: str) -> str:
    """A time asleep may be written as 00:30:00, or as true."""
    if re.fullmatch(r"(\d days )?\d\d?:\d\d:\d\d", cell):
        return f"{pd.Timedelta(cell).total_seconds()} s"
    return {"true": "1", "false": "0"}.get(cell.lower(), cell)


def _plain(cell: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(cell)).split())


def _texts(column: pd.Series) -> pd.Series:
    known = column.astype("category").cat
    codes, texts = known.codes, list(map(_plain, known.categories.tolist()))
    # The code of a missing value is −1, so it gets the last text.
    texts += [""] * column.hasnans
    merged, distinct = pd.factorize(pd.Index(texts, dtype=object))
    return pd.Series(pd.Categorical.from_codes(merged[codes], distinct), column.index)


def _numbers(column: pd.Series, mark: str, unit: Unit | None) -> pd.Series:
    """unit: that of the first cell that states one. Cells in others are converted to it."""

    def parse(cell: str) -> float:
        if not (text := unwrapped(_as_number(_plain(cell)))):
            return np.nan
        if found := numbers.WITH_UNIT.fullmatch(text[:80]):
            own = (parse_unit(found[2]) if found[2] else unit) or Unit()
            with suppress(ValueError):
                if own.measure == (unit or Unit()).measure:
                    value = numbers.quantity(found[1], mark, {"": float}, "")
                    return value * own.size / (unit or own).size
        return UNREADABLE

    if not is_numeric_dtype(column):
        plain = column.astype(str)
        plain = plain.mask(plain.str.contains(".", regex=False)) if mark == "," else plain
        values = pd.to_numeric(plain.str.replace(mark, "."), errors="coerce").astype(float)
        rest = (values.isna() & column.notna()).to_numpy()
        values[rest] = list(map(cache(parse), column[rest].astype(str)))
        column = values
    column = column.astype(float)
    return column.mask(column.isin(_OVERFLOWS)) if column.max() >= min(_OVERFLOWS) else column


def _decimal_mark(cells: list[str], grid: Grid) -> str:
    """Where all that have a mark look like 1.659, it separates thousands if others are like 882."""
    marked = list(filter(None, (re.fullmatch(r"(\d{1,3})([.,])\d{3}", cell) for cell in cells)))
    if (mark := numbers.decimal_mark(cells)) or not marked:
        return mark or "."
    if not (bare := [float(cell) for cell in cells if re.fullmatch(r"[1-9][0-9]*", cell)]):
        return marked[0][2] if grid.separator == ";" else "."
    is_grouping = np.median(bare) > 30.0 * np.median([int(found[1]) for found in marked])
    return ".,".replace(marked[0][2], "") if is_grouping else marked[0][2]


def open_export(reading: Reading) -> Export:
    source, name = reading.source, reading.source.name
    if source.frame is not None:
        return _by_kpi(_of_frame(name, source.frame.set_axis(source.frame.index + 1)))
    file = TextFile(source)
    if (frame := read_meas_collec(reading, file.start)) is not None:
        return _of_frame(name, frame)
    grid = (top := file.top()) or _whole_grid(reading)
    if not any(_is_number(cell) for row in grid.rows for cell in row):
        raise InputError(f"{name} has no rows of numbers. Counters have a time and a value.")
    if len(grid.rows) == 1:
        return _of_frame(name, pd.DataFrame({"Load": grid.rows[0]}))
    for index, header in enumerate(grid.rows[:HEADER_WITHIN][:-1]):
        if timed := stamps.timed_columns(header):
            return _by_kpi(_of_hour_columns(name, source.grid(_could_hold_a_day), index, timed))
    check_row_widths(table := as_table(name, grid))
    if top:
        return _by_kpi(Export(table, partial(file.chunks, reading, table), file.row_count))
    whole = pd.DataFrame([row[: len(table.header)] for row in table.rows], table.numbers)
    return _by_kpi(Export(table, lambda *_: [whole]))


def _whole_grid(reading: Reading) -> Grid:
    source = reading.source
    try:
        return source.grid(_could_hold_a_day)
    except InputError as error:
        if reading.lacking is None or error.field != source.sheet:
            raise
        reading.lacking["sheet"] = error
    return Source(source.name, source.content).grid(_could_hold_a_day)


def _of_frame(name: str, frame: pd.DataFrame, notes: Iterable[str] = ()) -> Export:
    header, frame = list(map(str, frame.columns)), frame.set_axis(range(frame.shape[1]), axis=1)
    top = frame.head(_TOP_ROWS)
    rows = top.astype(str).mask(top.isna(), "").to_numpy().tolist()
    if not rows:
        raise InputError(f"{name} has no rows.")
    table = Table(name, header, rows, list(top.index), Grid(notes=list(notes)))
    return Export(table, lambda *_: [frame])


def _could_hold_a_day(sheet: Grid) -> bool:
    """A sheet of sites has as many numbers, but no times."""
    cells = pd.Index([cell for row in sheet.rows[:100] for cell in row], dtype=object)
    count = sum(map(_is_number, cells))
    has_times = stamps.parse(cells).on_clock.sum() >= HOURS or any(
        stamps.timed_columns(row) or "time" in map(titles.role_of, row)
        for row in sheet.rows[:HEADER_WITHIN]
    )
    return count >= HOURS and (count <= 2 * HOURS or has_times)


def _of_hour_columns(name: str, grid: Grid, header_row: int, timed: list[int]) -> Export:
    header, below = grid.rows[header_row], slice(header_row + 1, None)
    rows = [dict(enumerate(row)) for row in grid.rows[below]]
    wide = pd.DataFrame(rows, grid.numbers[below], range(len(header)))
    kept = [it for it in wide if it not in timed and not titles.TOTAL.fullmatch(header[it])]
    long = wide.melt(kept, timed, "Time", "Load", ignore_index=False)
    long["Time"] = long["Time"].map(header.__getitem__)
    return _of_frame(name, long.rename(columns=dict(enumerate(header))), grid.notes)


def _by_kpi(export: Export) -> Export:
    """If each row names its KPI or its unit, the same export with a column for each of those."""
    top = export.top

    def names_kpis(column: int) -> bool:
        names = list(dict.fromkeys(top.text(column)))[:20]
        is_titled = titles.role_of(top.header[column]) == "kpi"
        loads = [it for it in names if titles.is_load(it) and not titles.DOWNLINK.fullmatch(it)]
        return is_titled or (len(names) > 1 and 2 * len(loads) >= len(names))

    unit = [it for it in export.labels if titles.role_of(top.header[it]) == "unit"][:1]
    kpi = [it for it in export.labels if it not in unit and names_kpis(it)][:1]
    values = [it for it in export.numeric if titles.words(top.header[it]) == "value"]
    if not (kpi or unit) or len(values := values or export.numeric) != 1:
        return export
    rows = export.load(export.labels, values).rename(columns={values[0]: -1})
    rows = rows.rename(columns={old: new for new, old in enumerate(export.labels)})
    header, width = [top.header[column] for column in export.labels], len(export.labels)
    groups = rows.groupby([export.labels.index(it) for it in (*kpi, *unit)], observed=True)
    for key, _ in groups:
        title = key[0] if kpi else top.header[values[0]]
        header.append(f"{title} ({key[-1]})" if unit and key[-1] else title)

    def chunks(*_: object) -> Iterator[pd.DataFrame]:
        for column, (_key, group) in enumerate(groups, width):
            yield group.rename(columns={-1: column})

    first = pd.concat(chunk.head(3) for chunk in chunks()).reindex(columns=range(len(header)))
    others = [top.header[column] for column in export.numeric if column not in values]
    first = first.set_axis(header, axis=1).assign(**dict.fromkeys(others))
    wide = _of_frame(top.name, first, top.grid.notes).top
    wide.also_used.update(map(export.labels.index, (*kpi, *unit)))
    return Export(wide, chunks)
