"""When each row of a traffic export was measured."""

import re
from dataclasses import dataclass

import numpy as np

from engine.common.arrays import Integers
from engine.common.errors import InputError, Remedy, question, shown
from engine.common.notes import WarningNote
from engine.common.phrases import listed
from engine.common.units import HOURS
from engine.io.readers import times
from engine.io.readers.columns import word_set
from engine.io.readers.tables import Table
from engine.io.readers.traffic.fields import Field, has_word, numbered, paired

_CHOOSE_TIME = Remedy("time_column", "TITLE")
_END_WORDS = word_set("end ending endtime stop ende endzeit fin 结束")
_MINUTE_WORDS = word_set("min minute minutes minuto")


@dataclass
class Moments:
    minutes: Integers
    """Of each row, from midnight to a moment within its period, or `UNREAD`."""
    codes: Integers
    """Of each row: the same number for the same time and day."""
    is_dated: bool
    """Without dates, rows with one time may be of several days."""
    fields: list[Field]
    """Those that give the time and the day, the time's first."""

    @property
    def hours(self) -> Integers:
        return self.minutes // 60

    @property
    def period_minutes(self) -> int | None:
        """The step between rows, if they keep to one."""
        steps = np.diff(np.unique(self.minutes))
        return int(steps.min()) if len(steps) and np.mean(steps == steps.min()) > 0.9 else None


def time_field(fields: list[Field]) -> Field | None:
    """The one with the most hours, since a date or a step can look like a time."""
    found = {field: _minutes(field) for field in fields if _may_hold_times(field)}

    def merit(field: Field) -> tuple[object, ...]:
        minutes = np.unique(found[field][found[field] >= 0])
        hours = len(np.unique(minutes // 60 % HOURS))
        follows = any(_is_later(found[field], other) for other in found.values())
        return (
            _is_on_clock(field) and hours > HOURS // 2,
            hours,
            _is_on_clock(field),
            not has_word(field.title, _END_WORDS),
            not field.words & {"utc", "gmt"},
            not follows,
            field.says("time"),
            -len(minutes),
            field.title,
        )

    return max(found, key=merit, default=None)


def read_moments(time: Field | None, fields: list[Field], notes: list[str]) -> Moments:
    if time is None:
        return _hours_in_order(fields, notes)
    others = [field for field in fields if field is not time]
    minutes, used = _minutes(time), [time]
    first = next(iter(time.sample), "")
    if len(np.unique(minutes[minutes >= 0])) < 2:
        raise question(
            f"{time.table.name}: {shown(time.title)} does not give the times of a day, as 13:00 or "
            f"2030-01-31 13:00 would. It starts with {shown(first)}. Name another.",
            _CHOOSE_TIME,
        )
    timed = minutes >= 0
    if half := next((field for field in others if _holds_halves(field, minutes)), None):
        afternoon = np.array([not times.is_morning(cell) for cell in half.values])
        minutes = minutes % (12 * 60) + 12 * 60 * afternoon
        used.append(half)
    if past := next((field for field in others if _holds_minutes(field, minutes[timed])), None):
        minutes = minutes + np.array([_minutes_past(cell) or 0 for cell in past.values], np.int64)
        used.append(past)
    notes.append(f"The times are {listed([shown(field.title) for field in used])}.")
    if times.is_epoch(first):
        notes.append(WarningNote("Times that count from 1970 are in UTC, and so are these hours."))
    ends_at_24 = minutes[timed].max() >= times.MINUTES_PER_DAY and minutes[timed].min() > 0
    is_end = bool(ends_at_24) or has_word(time.title, _END_WORDS)
    if is_end:
        notes.append("Each is the end of its period, so 01:00 counts in the hour from midnight.")
    shift = 60 if is_end and past else int(is_end)
    minutes = np.where(timed, (minutes - shift) % times.MINUTES_PER_DAY, times.UNREAD)
    days = [field for field in others if field not in used and _holds_days(field)]
    days = [] if times.has_date(first) else days
    codes = paired(time.codes, minutes + 1)
    for field in days:
        codes = paired(codes, field.codes)
    # A weekday is no date, since it comes round again.
    is_dated = any(times.has_date(field.sample[0]) for field in (time, *days))
    return Moments(minutes, codes, is_dated, [*used, *days])


def _hours_in_order(fields: list[Field], notes: list[str]) -> Moments:
    table = fields[0].table
    dated = any(field.holds_dates or field.says("time") for field in fields)
    if len(table.rows) != HOURS or (dated and len(fields) > 1):
        raise _no_times(table)
    notes.append("With no times given, took the 24 rows as the hours from midnight.")
    return Moments(60 * np.arange(HOURS), np.arange(HOURS), False, [])


def _no_times(table: Table) -> InputError:
    return question(
        f"{table.name} has no column with the time of day, such as 13:00. It has "
        f"{listed(list(map(shown, table.header)), 10)}, above "
        f"{listed(list(map(shown, table.rows[0])), 10)}. Name one.",
        _CHOOSE_TIME,
    )


def _is_on_clock(field: Field) -> bool:
    return _is_mostly_read(times.clock_minutes(field.sample))


def _is_mostly_read(minutes: Integers) -> bool:
    return bool(2 * np.count_nonzero(minutes >= 0) > len(minutes))


def _minutes(field: Field) -> Integers:
    read = times.clock_minutes if _is_on_clock(field) else times.number_minutes
    return read(field.values)


def _may_hold_times(field: Field) -> bool:
    """Bare numbers need a title that says so, or else values that can be little else."""
    if _is_on_clock(field):
        return True
    if field.says("load") or not _is_mostly_read(times.number_minutes(field.sample)):
        return False
    if field.says("time") or "date" in field.words:
        return True
    if all(times.is_epoch(cell) and cell[9] == "0" for cell in field.sample):
        return True
    if len(field.table.header) == 1 or field.says("cell") or not field.is_label:
        return False
    # Every hour's number, each about as often as the others.
    hours = {times.hour_number(cell) for cell in field.sample}
    if len(hours) != HOURS or times.UNREAD in hours:
        return False
    counts = np.sort(np.bincount(numbered(field.values)))[-HOURS:]
    return bool(counts[-1] <= 2 * counts[0])


def _is_later(minutes: Integers, other: Integers) -> bool:
    """Whether one column gives the ends of the periods that the other starts."""
    return bool(0 < np.median((minutes - other) % times.MINUTES_PER_DAY) <= 60)


def _holds_halves(field: Field, minutes: Integers) -> bool:
    """AM and PM beside a 12-hour clock. Beside any other, they are names."""
    halves = set(field.sample)
    return bool(halves) and all(map(times.is_half_of_day, halves)) and minutes.max() < 13 * 60


def _holds_minutes(field: Field, minutes: Integers) -> bool:
    """The minutes past an hour that is in a column of its own."""
    if not field.words & _MINUTE_WORDS or field.says("load") or (minutes % 60).any():
        return False
    past = set(map(_minutes_past, field.sample))
    return len(past) > 1 and 0 in past and past <= set(range(0, 60, 5))


def _minutes_past(cell: str) -> int | None:
    return int(cell) if re.fullmatch("[0-5]?[0-9]", cell) else None


def _holds_days(field: Field) -> bool:
    if field.holds_dates:
        # A cell's id may be written as 2915-1-3.
        return "cell" not in field.title.casefold()
    return field.says("date") and field.is_label and not field.says("load")
