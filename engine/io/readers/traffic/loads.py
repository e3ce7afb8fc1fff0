"""Which columns of a traffic export hold the load, and their values."""

import re
from fnmatch import fnmatchcase
from functools import partial

import numpy as np

from engine.common.arrays import Floats, Integers
from engine.common.errors import InputError, Remedy, shown
from engine.common.notes import Note, WarningNote
from engine.common.phrases import listed
from engine.common.units import HOURS
from engine.io.readers import numbers
from engine.io.readers.columns import fold, parse_title, word_set
from engine.io.readers.traffic.fields import Field, field_named, has_word, says, titles_of
from engine.io.readers.traffic.units import CELL_UNITS, written_unit

CHOOSE_LOAD = Remedy("load_column", "TITLE")
EVERY_COLUMN = "*"
_QUALITY_WORDS = word_set(
    "drop drops dropped dr success succ sr failure failures fail loss lost error errors latency "
    "delay sinr cqi rsrp rssi bler downtime 掉线 掉话 成功率"
)
_RATE_WORDS = word_set("rate ratio")
_THROUGHPUT_WORDS = word_set("throughput thr thp thrp thpt tput")
_UPLINK_WORDS = word_set("ul uplink upload 上行")
_DOWNLINK_WORDS = word_set("dl downlink download 下行")
_STATISTIC_WORDS = word_set(
    "min minimum max maximum peak mean avg average median percentile p50 p90 p95 p99 std in out "
    "forecast predicted actual"
)
_PLACE_WORDS = word_set("cell site sector bs enb gnb enodeb gnodeb node column")
_CODE = re.compile(r"\d|\b\w\w?$")
_COMPARED_ROWS = 20_000


class AmbiguousColumn(InputError):
    """Several columns could be the load, or the one that was found does not look like it."""

    def __init__(self, name: str, titles: list[str], doubt: str = "") -> None:
        choices = listed([shown(title) for title in titles], 14)
        if not doubt and len(titles) > 1:
            doubt = "could each be the load. Which is it?"
        doubt = doubt or "does not look like a load. Name it if it is one."
        super().__init__(f"{name}: {choices} {doubt}", "load_column", CHOOSE_LOAD)
        self.titles = titles
        # For a page, which lists the titles in a menu.
        self.brief = f"{listed([shown(title) for title in titles], 3)} {doubt}"


def is_quality_title(title: str) -> bool:
    """A user's throughput is one too: it falls as the load rises."""
    if has_word(title, _QUALITY_WORDS) or says("availability", title):
        return True
    if is_throughput_title(title) and has_word(title, frozenset({"user", "ue"})):
        return True
    return has_word(title, _RATE_WORDS) and not says("load", title)


def is_load_title(title: str) -> bool:
    is_in_bits = written_unit(title).measure in ("volume", "rate")
    return (says("load", title) or is_in_bits) and not is_quality_title(title)


def is_throughput_title(title: str) -> bool:
    return has_word(title, _THROUGHPUT_WORDS)


def chosen_fields(text: str, fields: list[Field], free: list[Field]) -> list[Field]:
    """By a title, by titles with + between them, or by a pattern with * among the `free` ones."""
    try:
        return list(filter(None, [field_named(fields, text)]))
    except InputError:
        if EVERY_COLUMN in text:
            pattern = fold(text.strip()).replace("[", "[[]")
            found = [it for it in free if it.is_numeric and fnmatchcase(fold(it.title), pattern)]
        else:
            parts = text.split("+") if "+" in text else []
            found = list(filter(None, (field_named(fields, part.strip()) for part in parts)))
        if not found:
            raise
        return list(dict.fromkeys(found))


def load_fields(
    fields: list[Field], hours: Integers, cells: Integers, *, has_names: bool, notes: list[str]
) -> list[Field]:
    """One of `fields`, unless each of several is a cell's. has_names: if a column names cells."""
    numeric = [field for field in fields if field.is_numeric]
    name = fields[0].table.name
    if not numeric:
        raise InputError(f"{name} has no column of loads. It has {titles_of(fields, 10)}.")
    columns = [_Candidate(field, hours, cells) for field in numeric]
    possible = [each for each in columns if not each.fault]
    # A flat or rising column may still be all that the file has. The result is checked later.
    possible = possible or [each for each in columns if each.fault in _MILD_FAULTS]
    if not possible:
        raise _not_a_load(name, columns)
    titled = [each for each in possible if is_load_title(each.field.title)]
    if not has_names and (wide := _column_for_each_cell(name, possible, titled)):
        found = [each.field for each in wide]
        text = (
            f"Took each of these {len(found)} columns as a cell. If only one is the load, name it."
        )
        notes.append(Note(text, CHOOSE_LOAD))
        return found
    if len(titled) == 1:
        # If the downlink's counter is stuck, the uplink's must not take its place unasked.
        words = titled[0].field.words
        stuck = [it for it in columns if it.fault in _MILD_FAULTS and it not in titled]
        titled += [it for it in stuck if is_load_title(" ".join(words & it.field.words))]
    likely = titled or [each for each in possible if each.has_rhythm] or possible
    if len(likely) > 1:
        titles = [each.field.title for each in sorted(likely, key=_Candidate.rank)]
        if has_names or titled:
            raise AmbiguousColumn(name, titles)
        raise _cells_or_kpis(name, likely)
    only = likely[0]
    if not titled and not only.has_rhythm and not only.fault:
        if len(columns) > 1 or np.nanmedian(only.values) < 5.0:
            doubt = "does not rise and fall through the day as a load does. Name the load."
            raise AmbiguousColumn(name, [only.field.title], doubt)
        doubt = (
            "was taken as the load, though it does not rise and fall through the day as one does"
        )
        notes.append(WarningNote(f"{shown(only.field.title)} {doubt}.", CHOOSE_LOAD))
    return [only.field]


def doubts_about(field: Field, hours: Integers, cells: Integers) -> list[str]:
    """A warning, if a column that the user chose does not look like a load."""
    fault = _Candidate(field, hours, cells).fault
    if not fault or fault in _MILD_FAULTS:
        return []
    return [WarningNote(f"{shown(field.title)} does not look like a load: {fault}.")]


def read_loads(field: Field, notes: list[str]) -> Floats:
    """NaN where one is missing."""
    cells, where = field.values, field.table.where
    mark = numbers.decimal_mark(cells) or _mark_by_size(cells, notes)
    parse = partial(numbers.quantity, mark=mark, units=CELL_UNITS, default_unit="")
    loads = numbers.column_of(cells, parse, where, plain=mark == ".")
    if (wrong := np.flatnonzero((loads < 0.0) | (loads > 1e30))).size:
        fault = "is below 0" if loads[wrong[0]] < 0.0 else "is too large"
        raise InputError(f"{where(wrong[0])}: the load {cells[wrong[0]]} {fault}.")
    return loads


def lenient_numbers(cells: list[str]) -> Floats:
    """NaN for whatever is no number, for a column that is only being judged."""
    mark = numbers.decimal_mark(cells) or "."

    def parse(cell: str) -> float:
        try:
            return numbers.quantity(cell, mark, CELL_UNITS, "")
        except ValueError:
            return np.nan

    values = numbers.column_of(cells, parse, str, plain=mark == ".")
    return np.where(np.abs(values) < 1e30, values, np.nan)


_NEVER_CHANGES, _COUNTS_ROWS = _MILD_FAULTS = ("it never changes", "it counts the rows")


class _Candidate:
    """A column of numbers, judged on the rows of as many cells as are quick to compare."""

    def __init__(self, field: Field, hours: Integers, cells: Integers) -> None:
        self.field = field
        rows = np.flatnonzero(cells % (len(cells) // _COMPARED_ROWS + 1) == 0)
        rows = rows[:: len(rows) // _COMPARED_ROWS + 1]
        self.values = lenient_numbers(field.values_at(rows))
        known = ~np.isnan(self.values)
        self._known, self._hours, self._cells = (
            self.values[known],
            hours[rows][known],
            cells[rows][known],
        )
        self.fault = self._fault()

    def rank(self) -> tuple[bool, ...]:
        """Sorts the downlink's volume first, and then its block use."""
        title = self.field.title
        return (
            has_word(title, _UPLINK_WORDS),
            not has_word(title, _DOWNLINK_WORDS),
            is_throughput_title(title) or "max" in self.field.words,
            written_unit(title).measure != "volume",
        )

    @property
    def size(self) -> float:
        return float(self._known.mean())

    @property
    def has_rhythm(self) -> bool:
        """Whether each hour's mean is like the next one's, or is more than chance would give."""
        counts = np.bincount(self._hours, minlength=HOURS)
        sums = np.bincount(self._hours, self._known - self.size, HOURS)
        day = sums / np.maximum(counts, 1)
        if day @ np.roll(day, 1) > 0.5 * (day @ day):
            return True
        between, spare = day @ sums, len(self._known) - np.count_nonzero(counts)
        within = np.sum((self._known - self.size - day[self._hours]) ** 2)
        # Fisher's F over the hours. With two rows an hour, noise passes 4 once in 1,000 files.
        return bool(spare >= HOURS and between / (HOURS - 1) > 4.0 * within / spare)

    def _fault(self) -> str:
        """Why it is no load, or nothing."""
        values = self._known
        if is_quality_title(self.field.title):
            return "its title is that of a measure of quality"
        if not len(values) or np.median(values) < 0.0:
            return "its values are below 0, as levels in dBm are"
        last_of_cell = np.zeros(self._cells.max() + 1)
        last_of_cell[self._cells] = values
        if (values == last_of_cell[self._cells]).all():
            return _NEVER_CHANGES
        is_dense = np.ptp(values) < 1.1 * len(self.field.table.grid.rows)
        is_serial = (is_dense or (np.diff(values) > 0.0).all()) and not (values % 1.0).any()
        if is_serial and len(np.unique(values)) == len(values):
            return _COUNTS_ROWS
        for full in (1.0, 100.0):
            if values.max() <= full and np.quantile(values, 0.25) >= 0.95 * full:
                return "it stays near 100 %, as a rate of success does"
        return ""


def _not_a_load(name: str, columns: list[_Candidate]) -> AmbiguousColumn:
    titles = [each.field.title for each in columns]
    if len(columns) > 1:
        return AmbiguousColumn(name, titles, "do not look like loads. Name the one that is.")
    doubt = f"does not look like a load: {columns[0].fault}. Name it if it is one."
    return AmbiguousColumn(name, titles, doubt)


def _cells_or_kpis(name: str, columns: list[_Candidate]) -> AmbiguousColumn:
    doubt = (
        f"could each be the load, or each be a cell's. Name one, or {EVERY_COLUMN} for their sum."
    )
    return AmbiguousColumn(name, [each.field.title for each in columns], doubt)


def _column_for_each_cell(
    name: str, possible: list[_Candidate], titled: list[_Candidate]
) -> list[_Candidate]:
    """The cells' columns, if the export has one for each. Their titles are codes or places."""
    if len(titled) > 1:
        # Such as "North traffic" and "South traffic", but not "DL traffic" and "UL traffic".
        shared = frozenset.intersection(*(each.field.words for each in titled))
        own = [" ".join(each.field.words - shared) for each in titled]
        if any(is_load_title(words) or _names_a_variant(words) for words in own):
            return []
        is_coded = all(
            _CODE.search(words) or has_word(each.field.title, _PLACE_WORDS)
            for each, words in zip(titled, own, strict=True)
        )
        return titled if is_coded else _alike(name, titled)
    coded = [each for each in possible if each not in titled and _is_code(each.field.title)]
    if any(each.has_rhythm for each in coded):
        # "Cell temperature" is no cell, as "Cell 7" is even if its load is erratic.
        coded = [each for each in coded if each.has_rhythm or _CODE.search(each.field.title)]
    others = [
        each for each in possible if each not in coded and (each.has_rhythm or each in titled)
    ]
    if len(coded) > 1 and (not others or (len(others) == 1 and _is_sum(others[0], coded))):
        return coded
    if titled and sum(each.has_rhythm for each in coded) > 1:
        raise _cells_or_kpis(name, [*titled, *coded])
    found = [each for each in possible if each in coded or each in others]
    return [] if titled or len(found) < 3 else _alike(name, found)


def _alike(name: str, columns: list[_Candidate]) -> list[_Candidate]:
    """Columns with plain names are cells only if there are several, of one unit and a like size."""
    sizes = [each.size for each in columns]
    units = {(parse_title(each.field.title).unit, "%" in each.field.title) for each in columns}
    if len(columns) < 3 or max(sizes) > 10.0 * min(sizes) or len(units) > 1:
        raise _cells_or_kpis(name, columns)
    return columns


def _is_sum(total: _Candidate, parts: list[_Candidate]) -> bool:
    return np.allclose(np.nansum([each.values for each in parts], axis=0), total.values, rtol=0.01)


def _is_code(title: str) -> bool:
    if _names_a_variant(title):
        return False
    return bool(re.search(r"\d", title)) or has_word(title, _PLACE_WORDS)


def _names_a_variant(title: str) -> bool:
    """Whether it tells one version of a KPI from another: a direction, or a statistic."""
    return has_word(title, _UPLINK_WORDS | _DOWNLINK_WORDS | _STATISTIC_WORDS)


def _mark_by_size(cells: list[str], notes: list[str]) -> str:
    """The decimal mark, where all that have one look like 1.659: beside 882, that is thousands."""
    marked = [
        found for cell in cells if (found := re.fullmatch(r"([0-9]{1,3})([.,])[0-9]{3}", cell))
    ]
    if not marked:
        return "."
    bare = [int(cell) for cell in cells if re.fullmatch(r"[1-9][0-9]{0,14}", cell)]
    mark = marked[0][2]
    if not bare:
        if mark == ",":
            notes.append(f"Took commas such as that in {marked[0][0]} to separate thousands.")
        return "."
    thousands = np.median(bare) > 30.0 * np.median([int(found[1]) for found in marked])
    meaning = "separate thousands" if thousands else "are decimal"
    notes.append(f"Going by the other loads, marks such as that in {marked[0][0]} {meaning}.")
    return ".,".replace(mark, "") if thousands else mark
