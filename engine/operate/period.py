"""A day or a week, as hours from a midnight. A week starts on Monday, and both come round again."""

import re
from collections.abc import Collection, Iterable
from numbers import Integral

import numpy as np

from engine.common.arrays import Bools, Integers
from engine.common.errors import InputError, shown
from engine.common.phrases import listed
from engine.common.units import DAYS_PER_WEEK, HOURS

WEEK_HOURS = DAYS_PER_WEEK * HOURS
_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
DAYS = tuple(name[:3] for name in _DAY_NAMES)
_TO = r"\s*(?:-|–|to\b)\s*"
_SPAN = re.compile(rf"(\d{{1,2}})(?:[:.]00)?{_TO}(\d{{1,2}})(?:[:.]00)?")
_MOST_PRICE = 1e6


def hours_of(
    window: str | Iterable[int] | None, hour_count: int = HOURS, field: str = "sleep_hours"
) -> tuple[int, ...]:
    """Of a window such as "0-6", which ends at 06:00, or "Mon-Fri 23-6,13-15; Sat-Sun 0-9".

    A span that passes midnight starts on the day that is named. None is every hour.
    """
    if window is None or (isinstance(window, str) and not window.strip()):
        return tuple(range(hour_count))
    refusal = InputError(
        f"The {field.replace('_', ' ')} are {shown(window)}; allowed: whole hours from and to, "
        "such as 0-6 or 23-6,13-15, or with days, as in Mon-Fri 0-6; Sat-Sun 0-9.",
        field,
    )
    if not isinstance(window, str):
        given = list(window) if isinstance(window, Iterable) else []
        if not given or not all(isinstance(it, Integral) and 0 <= it < hour_count for it in given):
            raise refusal
        step = HOURS if max(given) < HOURS else hour_count
        return tuple(sorted({int(it) + at for it in given for at in range(0, hour_count, step)}))
    hours: set[int] = set()
    days, is_named = list(range(hour_count // HOURS)), False
    for clause in filter(str.strip, window.split(";")):
        named, days = list[int](), list(range(hour_count // HOURS))
        for text in clause.split(","):
            words, times = re.fullmatch(r"(\D*)(.*)", text.strip(), re.DOTALL).groups()  # type: ignore[union-attr]
            if words:
                named, is_named = named + _days_of(words, refusal), True
            if not times:
                continue
            days, named, span = named or days, [], _SPAN.fullmatch(times)
            start, end = map(int, span.groups()) if span else (0, 0)
            if start == end or max(start, end) > HOURS:
                raise refusal
            steps = range(start, start + ((end - start) % HOURS or HOURS))
            hours |= {(HOURS * day + step) % hour_count for day in days for step in steps}
        hours |= {HOURS * day + step for day in named for step in range(HOURS)}
    if is_named and hour_count == HOURS:
        raise InputError(
            f"The {field.replace('_', ' ')} name days, and only a week has those. Import counters "
            "for seven days or more, or give hours alone.",
            field,
        )
    if not hours:
        raise refusal
    return tuple(sorted(hours))


def _days_of(words: str, refusal: InputError) -> list[int]:
    ends = [
        next((day for day, name in enumerate(_DAY_NAMES) if name.lower().startswith(word)), None)
        for word in re.split(_TO, words.strip(" :").lower())
        if len(word) > 1
    ]
    if not 1 <= len(ends) <= 2 or ends[0] is None or ends[-1] is None:
        raise refusal
    steps = range((ends[-1] - ends[0]) % DAYS_PER_WEEK + 1)
    return [(ends[0] + step) % DAYS_PER_WEEK for step in steps]


def prices_of(tariff: str | None, usual: float, hour_count: int) -> tuple[float, ...]:
    """From a text such as "0-7=0.12; Mon-Fri 16-19=0.4". Other hours have the usual price."""
    prices = np.full(hour_count, usual)
    for clause in filter(str.strip, (tariff or "").split(";")):
        window, _, price = clause.rpartition("=")
        if not re.fullmatch(r"\s*\d+([.,]\d+)?\s*", price) or (
            (amount := float(price.replace(",", "."))) > _MOST_PRICE
        ):
            raise InputError(
                f"The tariff has {shown(clause.strip())}; allowed: hours and the price of a kWh, "
                "as in 0-7=0.12; Mon-Fri 16-19=0.4.",
                "tariff_hours",
            )
        prices[list(hours_of(window, hour_count, "tariff_hours"))] = amount
    return tuple(prices.tolist())


def switches(awake: Bools) -> Integers:
    """(days, N): how often each cell wakes or goes to sleep in each day. awake: (H, N)."""
    changes = awake != np.roll(awake, 1, axis=0)
    return changes.reshape(-1, HOURS, awake.shape[1]).sum(axis=1)


def sleep_spans(awake: Bools) -> list[tuple[int, int]]:
    """The first hour and the length of each of one cell's sleeps. awake: (H,)."""
    if not awake.any():
        return [(0, len(awake))]
    starts = np.flatnonzero(~awake & np.roll(awake, 1)).tolist()
    return [(start, int(np.roll(awake, -start).argmax())) for start in starts]


def clock(hour: int, hour_count: int = HOURS) -> str:
    time = f"{hour % HOURS:02}:00"
    return time if hour_count == HOURS else f"{DAYS[hour // HOURS % DAYS_PER_WEEK]} {time}"


def end_clock(hour: int, hour_count: int = HOURS) -> str:
    return clock(hour, hour_count) if hour % HOURS else clock(hour - 1, hour_count)[:-5] + "24:00"


def windows(hours: Collection[int], hour_count: int = HOURS) -> str:
    """Such as "22:00–05:00 and 12:00–13:00", or "Mon–Fri 00:00–06:00; Sat–Sun 00:00–09:00"."""
    by_day = np.isin(np.arange(hour_count), list(hours)).reshape(-1, HOURS)
    if by_day.all():
        return "all day" if hour_count == HOURS else "all week"
    if (by_day == by_day[0]).all():
        return ("" if hour_count == HOURS else "daily ") + _spans(by_day[0])
    # With a last hour that is never in the window, no span runs on into the next day.
    texts = [_spans(np.append(day, False)) if day.any() else "" for day in by_day]
    starts = [day for day, text in enumerate(texts) if not day or text != texts[day - 1]]
    return "; ".join(
        f"{DAYS[start]}{'' if end == start + 1 else '–' + DAYS[end - 1]} {texts[start]}"
        for start, end in zip(starts, [*starts[1:], len(texts)], strict=True)
        if texts[start]
    )


def _spans(is_in: Bools) -> str:
    spans = sleep_spans(~is_in)
    return listed([f"{clock(at)}–{end_clock(at + length)}" for at, length in spans], HOURS)


def zone_in_words(timezone: str) -> str:
    return f"Times are those of {timezone}." if timezone else "Times are the network's local time."
