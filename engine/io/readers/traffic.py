"""Load by hour of the day, from an operator's traffic export.

Rows may come in any order, at any step, for any number of days and cells. Only the time of day
counts, so the order of day and month never matters.
"""

import re
from functools import partial

import numpy as np

from engine.arrays import Bools, Floats, Integers
from engine.errors import InputError, Remedy, question, shown
from engine.io.readers import numbers, times
from engine.io.readers.columns import fold, parse_title
from engine.io.readers.tables import Table, column_named
from engine.io.readers.traffic_layouts import SAMPLE, is_number, traffic_table
from engine.phrases import counted, listed
from engine.scenario.notes import Note, WarningNote
from engine.units import HOURS


def _word_set(words: str) -> set[str]:
    return set(fold(words).split())


_TIME_WORDS = _word_set(
    "hour hours hr h time timestamp datetime epoch ts zeit stunde uhrzeit heure hora ora saat "
    "время час 时间 開始時間 开始时间 小时"
)
_END_WORDS = _word_set("end ending endtime stop ende endzeit fin 结束时间")
_NAME_WORDS = _word_set("cell cellname site bs enodeb gnodeb enb gnb sector id ci pci eci name ne")
_CALENDAR_WORDS = _word_set("date day weekday week month year minute period granularity")
_KPI_WORDS = _word_set("kpi counter metric indicator measure measurement")
_LOAD_WORDS = _word_set(
    "load traffic volume vol data bytes bits kb mb gb tb prb usage utilisation utilization "
    "users ue ues throughput thr thrp erlang payload last auslastung verkehr trafic trafico "
    "charge carga трафик"
)
_QUALITY_WORDS = _word_set(
    "drop drops dropped availability success failure failures rate latency delay sinr cqi rsrp "
    "bler downtime"
)
_CHOOSE_LOAD, _CHOOSE_TIME = Remedy("load_column", "TITLE"), Remedy("time_column", "TITLE")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_UNITS: numbers.Units = {"": float, "%": float, "erl": float} | {
    prefix + unit: factor.__mul__
    for prefix, factor in _PREFIXES.items()
    for unit in ("b", "bit", "bit/s")
}
# What counters hold for a value that was not measured.
_MISSING = {"/0", "/", "--", "n.a.", "k.a.", *(str(2**bits - 1) for bits in (31, 32, 63, 64))}


class AmbiguousColumn(InputError):
    """Several columns could be the load, or the only one does not look like it."""

    def __init__(self, name: str, titles: list[str]) -> None:
        choices = listed([shown(title) for title in titles], 14)
        doubt = "could each be the load" if len(titles) > 1 else "does not look like a load"
        super().__init__(f"{name}: {choices} {doubt}. Which is it?", "load_column", _CHOOSE_LOAD)
        self.titles = titles


def read_traffic(
    name: str, content: bytes, load_column: str | None = None, time_column: str | None = None
) -> tuple[list[float], list[str]]:
    """The mean load in each hour, NaN for one that has none, and notes on how it was read."""
    notes: list[str] = []
    table = traffic_table(name, content, notes)
    if _keep_one_kpi(table, load_column, notes):
        load_column = None
    time = column_named(table, time_column) if time_column else _time_column(table)
    hours = _hours(table, time, notes)
    columns = _load_columns(table, time, load_column, notes)
    loads = np.array([_loads(table, column, hours >= 0, notes) for column in columns])
    known = ~np.isnan(loads)
    titles = listed([shown(table.header[column]) for column in columns], 4)
    notes.insert(0, f"Read {counted(int(known.sum()), 'load')} from {titles} in {name}.")
    if (blank := np.flatnonzero(~known.any(axis=0) & (hours >= 0))).size:
        notes.append(
            f"Left out {table.which(blank.tolist())} with no load, which is not a load of 0."
        )
    if (untimed := np.flatnonzero(hours < 0)).size:
        notes.append(f"Left out {table.which(untimed.tolist())} with no time of day.")
    part, row = np.nonzero(known)
    cells = _cells(table, columns)[row] * len(columns) + part
    return _by_hour(hours[row], loads[known], cells).tolist(), notes


def _words(title: str) -> set[str]:
    return set(parse_title(re.sub(r"(?<=[A-Z])(?=[A-Z][a-z])", " ", title)).words)


def _titled(table: Table, words: set[str]) -> list[int]:
    return [column for column, title in enumerate(table.header) if _words(title) & words]


def _keep_one_kpi(table: Table, chosen: str | None, notes: list[str]) -> bool:
    """Of a table with a row for each time and KPI, keep the load's. True if `chosen` named it."""
    for column in _titled(table, _KPI_WORDS):
        cells = table.text(column)
        kpis = list(filter(None, dict.fromkeys(cells)))
        if len(kpis) > 1 and not any(cell[:1].isdigit() for cell in kpis):
            named = [kpi for kpi in kpis if chosen and fold(kpi) == fold(chosen.strip())]
            kpi = named[0] if named else kpis[_likely_load(table.name, kpis, notes)]
            table.keep([row for row, cell in enumerate(cells) if cell == kpi])
            notes.append(f"Kept the rows of {shown(kpi)}.")
            return bool(named)
    return False


def _minutes(cells: list[str], *, are_times: bool) -> Integers:
    """A number counts only in a column that is known to hold times."""
    minutes = times.clock_minutes(cells)
    return times.number_minutes(cells) if are_times and (minutes < 0).all() else minutes


def _time_column(table: Table) -> int | None:
    """The one with the most hours, since a date or a step can look like a time."""
    timed, dated, ends = (_titled(table, words) for words in (_TIME_WORDS, {"date"}, _END_WORDS))
    scores = {}
    for column, title in enumerate(table.header):
        sample = [cell for row in table.rows[:SAMPLE] for cell in row[column : column + 1]]
        counts_hours = column == 0 and len({*map(times.hour_number, sample)} - {-1}) == HOURS
        are_times = column in (*timed, *dated) and not _words(title) & _LOAD_WORDS
        are_times |= counts_hours and len(table.rows) == HOURS and len(table.header) > 1
        if 2 * np.count_nonzero(_minutes(sample, are_times=are_times) >= 0) > len(sample):
            minutes = _minutes(table.values(column), are_times=are_times)
            hours = len(np.unique(minutes[minutes >= 0] // 60 % HOURS))
            on_clock = (times.clock_minutes(sample) >= 0).any()
            scores[column] = hours, on_clock, column not in ends, column in timed
    return max(scores, key=scores.__getitem__, default=None)


def _hours(table: Table, column: int | None, notes: list[str]) -> Integers:
    """Each row's hour, or −1."""
    if column is None:
        dated = any(map(times.DATE.search, table.rows[0])) or _titled(table, _TIME_WORDS)
        if len(table.rows) != HOURS or (dated and len(table.header) > 1):
            raise question(
                f"{table.name} has no column with the time of day, such as 13:00. It has "
                f"{listed(list(map(shown, table.header)), 10)}, above "
                f"{listed(list(map(shown, table.rows[0])), 10)}. Name one.",
                _CHOOSE_TIME,
            )
        notes.append("With no times given, took the 24 rows as the hours from midnight.")
        return np.arange(HOURS)
    cells, title = table.values(column), shown(table.header[column])
    minutes, first = _minutes(cells, are_times=True), cells[0]
    if len(np.unique(minutes[minutes >= 0])) < 2:
        raise question(
            f"{table.name}: {title} does not give the times of a day, as 13:00 or 2030-01-31 13:00 "
            f"would. It starts with {shown(first)}. Name another.",
            _CHOOSE_TIME,
        )
    notes.append(f"The times are {title}.")
    if times.is_epoch(first):
        notes.append(WarningNote("Times that count from 1970 are in UTC, and so are these hours."))
    ends_at_24 = (minutes == times.MINUTES_PER_DAY).any() and not (minutes == 0).any()
    is_end = bool(ends_at_24) or column in _titled(table, _END_WORDS)
    if is_end:
        notes.append("Each is the end of its period, so 01:00 counts in the hour from midnight.")
    return np.where(minutes >= 0, (minutes - is_end) // 60 % HOURS, -1)


def _load_columns(
    table: Table, time: int | None, chosen: str | None, notes: list[str]
) -> list[int]:
    """One, unless each of several is a cell's."""
    if chosen and (column := column_named(table, chosen)) is not None:
        return [column]
    numeric, by_cell = [], []
    for column, title in enumerate(table.header):
        filled = list(filter(None, _present(table, column)))[:SAMPLE]
        if column == time or 2 * sum(map(is_number, filled)) <= len(filled):
            continue
        words = _words(title)
        if words & _LOAD_WORDS or not words & (_NAME_WORDS | _CALENDAR_WORDS | _TIME_WORDS):
            if not times.DATE.fullmatch(filled[0]):
                numeric.append(column)
        elif words & _NAME_WORDS and words - _NAME_WORDS:
            by_cell.append(column)
    if numeric:
        return [numeric[_likely_load(table.name, [table.header[c] for c in numeric], notes)]]
    if not by_cell:
        titles = listed(list(map(shown, table.header)), 10)
        raise InputError(f"{table.name} has no column of loads. It has {titles}.")
    return by_cell


def _likely_load(name: str, titles: list[str], notes: list[str]) -> int:
    """Its index in `titles`."""
    possible = [title for title in titles if not _is_quality(_words(title))]
    likely = [title for title in possible if _words(title) & _LOAD_WORDS] or possible
    if len(likely) != 1:
        raise AmbiguousColumn(name, likely or titles)
    if others := [shown(title) for title in titles if title != likely[0]]:
        notes.append(Note(f"Did not take as the load: {listed(others, 8)}.", _CHOOSE_LOAD))
    return titles.index(likely[0])


def _is_quality(words: set[str]) -> bool:
    """A user's throughput falls as the load rises."""
    per_user = words & {"user", "ue"} and words & {"throughput", "thr", "thrp"}
    return bool(per_user or (words & _QUALITY_WORDS and not words & _LOAD_WORDS))


def _present(table: Table, column: int) -> list[str]:
    return ["" if cell.lower() in _MISSING else cell for cell in table.values(column)]


def _loads(table: Table, column: int, wanted: Bools, notes: list[str]) -> Floats:
    cells = [
        cell if keep else ""
        for cell, keep in zip(_present(table, column), wanted.tolist(), strict=True)
    ]
    mark = numbers.decimal_mark(cells) or _mark_by_size(cells, notes)
    parse = partial(numbers.quantity, mark=mark, units=_UNITS, default_unit="")
    loads = numbers.column_of(cells, parse, table.where, plain=mark == ".")
    if (negative := np.flatnonzero(loads < 0.0)).size:
        raise InputError(f"{table.where(negative[0])}: the load {cells[negative[0]]} is below 0.")
    return loads


def _mark_by_size(cells: list[str], notes: list[str]) -> str:
    """The decimal mark, where all that have one look like 1.659: beside 882, that is thousands.

    Loads count only against each other, so it matters only if some have no mark.
    """
    bare = [int(cell) for cell in cells if re.fullmatch(r"[1-9][0-9]{0,14}", cell)]
    marked = [
        found for cell in cells if (found := re.fullmatch(r"([0-9]{1,3})([.,])[0-9]{3}", cell))
    ]
    if not (bare and marked):
        return "."
    mark = marked[0][2]
    thousands = np.median(bare) > 30.0 * np.median([int(found[1]) for found in marked])
    meaning = "separate thousands" if thousands else "are decimal"
    notes.append(f"Going by the other loads, marks such as that in {marked[0][0]} {meaning}.")
    return ".,".replace(mark, "") if thousands else mark


def _cells(table: Table, loads: list[int]) -> Integers:
    """Each row's cell, as a number, from the columns that name it."""
    others = {*loads, *_titled(table, _LOAD_WORDS)}
    named = [column for column in _titled(table, _NAME_WORDS) if column not in others]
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
