"""Times of day as exports write them. A column keeps to one form, so it is read as a whole."""

import re
from collections.abc import Callable

import numpy as np

from engine.common.arrays import Integers

MINUTES_PER_DAY = 1440
UNREAD = -1
_DATE = re.compile(r"\d{1,4}[-/. ](?:\d{1,2}|[A-Za-z]{3})[-/. ]\d{1,4}")
_HALF_OF_DAY = re.compile(
    r"(?<![a-z])(?:(?P<morning>a\.?\s?m\b|上午|午前|오전)|p\.?\s?m\b|下午|午後|오후)", re.IGNORECASE
)
_CLOCKS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?:^|(?<=\d{4}:)|(?<![\d:+.-])|(?<=-\d\d-))(\d\d?)(?::(\d\d)|\s?h(\d\d)?\b|\s?(?:uhr|[时時点]))",
        rf"^(?:{_DATE.pattern}[\sT_,]+)(\d\d?)(?:\.(\d\d)|\s*$|\s*[ap])",
        r"^20\d\d[01]\d[0-3]\d[T_ ]?([0-2]\d)([0-5]\d)?(?:[0-5]\d)?(?:Z|\s?[+-][\d:]+)?$",
        r"^(\d\d?)(?:\s*[-–]\s*\d\d?)?\s*[ap]\.?\s?m",
    )
]
_PACKED_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_MIDNIGHT = re.compile(rf"(?:{_DATE.pattern}|{_PACKED_DATE.pattern})(?:[T ]0?0:00(?::00)?)?")
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?", re.IGNORECASE)
_EPOCH_S = re.compile(r"([12]\d{9})(?:\d{3}|\d{6}|\d{9})?(?:\.\d+)?")


def clock_minutes(cells: list[str]) -> Integers:
    """Minutes from midnight, or `UNREAD`, of cells that can only be times: 13:00, 1 PM, 13h."""
    minutes = _read(cells, _clock)
    if (minutes != UNREAD).any() and not (minutes == 0).any():
        # A spreadsheet writes midnight as a date alone. Beside a 00:00, that is a day's total.
        minutes[_read(cells, lambda cell: bool(_DATE.fullmatch(cell))) == 1] = 0
    return minutes


def number_minutes(cells: list[str]) -> Integers:
    """The same of numbers that a title calls times, in the form that reads the most of them."""
    readings = (_read(cells, form) for form in (hour_number, _dotted, _packed, _epoch, _of_days))
    return max(readings, key=lambda minutes: np.count_nonzero(minutes != UNREAD))


def is_epoch(cell: str) -> bool:
    return bool(_EPOCH_S.fullmatch(cell)) and _clock(cell) == UNREAD


def is_day(cell: str) -> bool:
    """A date with no time of day, or a weekday."""
    return bool(_MIDNIGHT.fullmatch(cell) or _WEEKDAY.fullmatch(cell))


def has_date(cell: str) -> bool:
    """Whether a time, or a day, says which day of which year it is."""
    counts_days = re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", cell)
    return bool(_DATE.search(cell) or _PACKED_DATE.match(cell) or is_epoch(cell) or counts_days)


def is_half_of_day(cell: str) -> bool:
    return bool(_HALF_OF_DAY.fullmatch(cell.rstrip(".")))


def is_morning(cell: str) -> bool:
    return bool((half := _HALF_OF_DAY.search(cell)) and half["morning"])


def hour_number(cell: str) -> int:
    """13, H13 or 13-14."""
    found = re.fullmatch(r"(?:h|hour)?\s?(\d\d?)(?:[.,]0|\s*[-–]\s*\d\d?)?", cell, re.IGNORECASE)
    return _minutes(int(found[1]), 0) if found else UNREAD


def _read(cells: list[str], form: Callable[[str], int]) -> Integers:
    known = {cell: form(cell[:60]) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], np.int64)


def _minutes(hour: int, minute: int) -> int:
    minutes = 60 * hour + minute
    return minutes if minute < 60 and minutes <= MINUTES_PER_DAY else UNREAD


def _clock(cell: str) -> int:
    """Of a range, the start."""
    if not (found := next(filter(None, (each.search(cell) for each in _CLOCKS)), None)):
        return UNREAD
    hour, minute = int(found[1]), int(next(filter(None, found.groups()[1:]), 0))
    if (half := _HALF_OF_DAY.search(cell)) and hour <= 12:
        # In "11-12 PM", the half of the day is the end's.
        before_turn = hour == 11 and bool(
            re.search(r"[-–]\s*12", cell[found.end(1) : half.start()])
        )
        hour = hour % 12 + 12 * (bool(half["morning"]) == before_turn)
    return _minutes(hour, minute)


def _dotted(cell: str) -> int:
    """13.30."""
    found = re.fullmatch(r"(\d\d?)\.(\d\d)", cell)
    return _minutes(int(found[1]), int(found[2])) if found else UNREAD


def _packed(cell: str) -> int:
    """1330, and 30 for half past midnight."""
    return _minutes(*divmod(int(cell), 100)) if re.fullmatch(r"[0-9]{1,4}", cell) else UNREAD


def _epoch(cell: str) -> int:
    """Seconds since 1970, or thousandths of them, in UTC."""
    found = _EPOCH_S.fullmatch(cell)
    return int(found[1]) // 60 % MINUTES_PER_DAY if found else UNREAD


def _of_days(cell: str) -> int:
    """A spreadsheet's count of days since 1900, or a fraction of one day."""
    found = re.fullmatch(r"(?:0|[3-6]\d{4})(?:[.,](\d+))?", cell)
    return (
        round(float(f"0.{found[1] or 0}") * MINUTES_PER_DAY) % MINUTES_PER_DAY if found else UNREAD
    )
