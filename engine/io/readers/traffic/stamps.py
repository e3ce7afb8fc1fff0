"""When each row of an export was measured, on the network's own clock."""

import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.common.arrays import Bools, Floats
from engine.common.errors import question, shown
from engine.common.phrases import listed
from engine.common.units import DAY_S, HOUR_S, HOURS
from engine.io.readers.source import Reading
from engine.io.readers.traffic import titles
from engine.io.readers.traffic.options import COLUMNS, DATE_ORDER, TIMEZONE
from engine.io.readers.units import Unit

_MONTH = r"[^\W\d_]{3,9}\.?"
DAY = re.compile(
    rf"\d{{1,4}}[-/. 年] ?(?:\d\d?|{_MONTH})(?! \d\d?:)[-/. 月] ?"
    r"\d{1,4}(?![\d:]\d\d:\d\d\b(?!:))日?|"
    rf"{_MONTH} \d\d?,? \d{{4}}|^20\d\d[01]\d[0-3]\d"
)
_CLOCK = (
    r"(?i)(?:^(?!\d+[-/.]\d+\.? \d\d?:)[\W_T]*(?:hour|h)?\s?|(?<![\d:+-])(?=\d\d?:\d\d))"
    r"(?P<hour>\d\d?)(?:\s?[:.h时時]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d))?)?(?![\d/])"
)
_CLOCK_FIRST = r"(\d\d?:\d\d[\d:.]*(?: [AP]M)?),? (.*\b20\d\d)$"
_HALF = r"(?i)(?<![a-z])(?:(?P<am>a\.?\s?m\b|上午|午前|오전)|(?P<pm>p\.?\s?m\b|下午|午後|오후))"
# After 13:00, a minus sign starts the end of a range, unless the stamp is in ISO's form.
_ZONE = (
    r"(?:(?P<utc>\dZ|UTC|GMT)|(?P<sign>\+|(?<=:\d\d:\d\d)-|(?<=T\d\d:\d\d)-|(?<=\.\d{3})-|"
    r"(?<=UTC)-|(?<=GMT)-|(?<=\d )-(?=\d{4}))(?P<hours>\d\d?):?(?P<minutes>\d\d)?)\)?$"
)
_SURELY_A_TIME = rf"(?i)\d:\d|\d ?(?:h\b|h\d|uhr|[时時点]|[ap]\.?m)|{DAY.pattern}"
_ORDERS = {
    "year": ("%Y-%m-%d", "%Y%m%d", "%Y-%b-%d"),
    "day": ("%d-%m-%Y", "%d-%m-%y", "%d-%b-%Y", "%d-%b-%y", "%d-%B-%Y"),
    "month": ("%m-%d-%Y", "%m-%d-%y", "%b-%d-%Y", "%B-%d-%Y"),
    "short year": ("%y-%m-%d",),
}


class Stamps(NamedTuple):
    seconds: Floats
    """Of each row, from the start of 1970 on the local clock. NaN if it has no time."""
    period_s: Floats
    """Of each row, or NaN if it does not say."""
    are_ends: bool
    is_dated: bool
    columns: list[int]
    """Those that were read, the time's first."""

    def of_rows(self, kept: Bools) -> "Stamps":
        return self._replace(seconds=self.seconds[kept], period_s=self.period_s[kept])


def parse(texts: pd.Index) -> pd.DataFrame:
    """For each text: its `day` as written, `clock_s`, the `offset_s` of its zone, and `on_clock`.

    That is whether it can only be a time, as 13:00 can, and 13 cannot.
    """
    written = pd.Series(texts, dtype=object).str[:80]
    # The date comes first, and in parts: not as in "13:00 14/03/2030", nor as 14MAR2030.
    stamps = _from_numbers(written).str.replace(_CLOCK_FIRST, r"\2 \1", regex=True)
    stamps = stamps.str.replace(r"^(\d\d)([A-Za-z]{3})(\d{4})", r"\1-\2-\3 ", regex=True)
    day = stamps.str.extract(f"({DAY.pattern})", expand=False)
    rest = stamps.str.replace(DAY, "", n=1, regex=True)
    clock = rest.str.extract(_CLOCK).astype(float)
    half, zone = rest.str.extract(_HALF).notna(), rest.str.extract(_ZONE)
    # In "11-12 PM", the half of the day is the end's.
    is_pm = half["pm"] ^ rest.str.contains(r"\b11\S* ?[-–] ?12")
    has_half = half.any(axis=1) & (clock["hour"] <= 12)
    hour = clock["hour"].mask(has_half, clock["hour"] % 12 + 12 * is_pm)
    clock_s = HOUR_S * hour + 60 * clock["minute"].fillna(0) + clock["second"].fillna(0)
    clock_s = clock_s.mask((clock_s > DAY_S) | (clock["minute"] >= 60))
    if clock_s.notna().any() and not (clock_s == 0).any():
        # A spreadsheet writes midnight as a date alone. Beside a 00:00, that is a day's total.
        clock_s = clock_s.mask(day.notna() & (rest == ""), 0.0)
    offset_s = HOUR_S * zone["hours"].astype(float) + 60 * zone["minutes"].astype(float).fillna(0)
    offset_s = offset_s.mask(zone["sign"] == "-", -offset_s).mask(zone["utc"].notna(), 0.0)
    is_sure = written.str.contains(_SURELY_A_TIME)
    columns = {"day": day, "clock_s": clock_s, "offset_s": offset_s}
    return pd.DataFrame(columns | {"on_clock": is_sure & clock_s.notna()})


def _from_numbers(texts: pd.Series) -> pd.Series:
    """Stamps in place of counts of seconds or days, and clock times in place of other numbers."""
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").astype(float)
    numbers = numbers.where(numbers.between(0, 1e19))
    if 2 * numbers.count() <= len(texts) or texts.str.match(r"20\d\d[01]\d[0-3]\d").mean() > 0.9:
        return texts
    typical, zone = numbers.median(), ""
    if typical > 1e9:
        seconds, zone = numbers / 1000.0 ** (np.log10(typical) // 3 - 3), "Z"
    elif 20_000 < typical < 80_000:
        seconds = (numbers - 25_569) * DAY_S  # A spreadsheet counts days from 1900.
    elif len(texts) in (48, 96) and set(numbers) == set(range(1, len(texts) + 1)):
        return _from_numbers(((numbers - 1) / len(texts)).astype(str))  # The day's periods.
    elif typical > HOURS:
        return texts.str.zfill(4)
    elif numbers.max() <= 1.0 or not texts.str.fullmatch(r"\d+(?:\.[0-5]\d)?|\D*").all():
        minutes = (numbers * (1440 if numbers.max() <= 1.0 else 60)).round().dropna()
        return (
            minutes.map(lambda it: f"{it // 60:.0f}:{it % 60:02.0f}").reindex_like(texts).fillna("")
        )
    else:
        return texts
    moments = pd.to_datetime(seconds.where(seconds < 5e9).round(), unit="s")
    return moments.dt.strftime(f"%Y-%m-%d %H:%M:%S{zone}").fillna("").astype(object)


def counts_hours(texts: Iterable[str]) -> bool:
    """Whether they are the numbers of a day's hours, from 0 or from 1."""
    return set(texts) in ({str(first + hour) for hour in range(HOURS)} for first in (0, 1))


def timed_columns(header: list[str]) -> list[int]:
    """Those whose titles are times, or count the hours from 0 or 1. Empty for less than a day."""
    if len(header) < HOURS:
        return []
    front = header[: 4 * HOURS]
    has_clocks = sum(bool(re.search(_SURELY_A_TIME, title[:80])) for title in front) >= HOURS
    if has_clocks and len(timed := np.flatnonzero(parse(pd.Index(header)).on_clock)) >= HOURS:
        return timed.tolist()
    hours = [re.sub(r"(?i)^(?:hour|h)?\s?0?(\d+)(?:\s*[-–]\s*\d+)?$", r"\1", it) for it in front]
    for first in (0, 1):
        day = [str(first + hour) for hour in range(HOURS)]
        start = hours.index(day[0]) if day[0] in hours else 0
        # A column for each of 30 cells may be numbered from 1 too.
        if hours[start : start + HOURS] == day and str(HOURS + 1) not in hours:
            return list(range(start, start + HOURS))
    return []


def read_stamps(
    reading: Reading, rows: pd.DataFrame, labels: list[int], chosen: int | None,
    *, by_hour: bool, by_day: bool,
) -> Stamps:  # fmt: skip
    """by_hour: whether only the time of day is wanted. by_day: whether a date alone will do."""
    assert reading.table is not None
    header, no_period = reading.table.header, np.full(len(rows), np.nan)
    roles = {column: titles.role_of(header[column]) for column in labels}
    hours = [it for it in labels if not roles[it] and counts_hours(rows[it].cat.categories)]
    roles |= dict.fromkeys(hours if "time" not in roles.values() else (), "time")
    parsed = {
        column: parse(rows[column].cat.categories)
        for column in labels
        if column == chosen
        or roles[column] == "time"
        or _could_be_times(rows[column], roles[column])
    }

    def of_rows(column: int, name: str) -> Floats:
        return _by_row(rows[column], parsed[column][name])

    def merit(column: int) -> tuple[object, ...]:
        """A date or a period can look like a time, so the one with the most hours is taken."""
        hour_count = (parsed[column]["clock_s"] // HOUR_S % HOURS).nunique()
        is_clear = parsed[column]["on_clock"].mean() >= 0.5
        is_time = is_clear or roles[column] in ("time", "date", "period") or column == chosen
        is_local_start = not titles.says(header[column], "end", "utc")
        first_s = -np.nan_to_num(of_rows(column, "clock_s")[0])
        # Some tools write a file for each period.
        is_one_period = is_clear and not by_hour and parsed[column]["day"].nunique() == 1
        will_do = is_time and (hour_count > 1 or is_one_period)
        return will_do, min(hour_count, 13), is_clear, is_local_start, first_s

    time = chosen if chosen is not None else max(parsed, key=merit, default=None)
    if time is not None and by_day and not merit(time)[0] and parsed[time]["day"].nunique() > 1:
        parsed[time]["clock_s"] = 0.0
    elif time is None or not merit(time)[0]:
        if len(rows) == HOURS and not parsed:
            reading.notes.append(
                "With no times given, took the 24 rows as the hours from midnight."
            )
            return Stamps(HOUR_S * np.arange(HOURS, dtype=float), no_period, False, False, [])
        raise COLUMNS["time"].ask(
            f"{reading.table.name} has no column with the time of day, such as 13:00. It has "
            f"{reading.table.described()}. Choose one.",
            *[title for column, title in enumerate(header) if column != chosen][:6],
        )
    clock_s, used = of_rows(time, "clock_s"), [time]
    for column in set(labels) - {time}:
        texts = rows[column].cat.categories
        if roles[column] == "minute" and not np.nanmax(clock_s % HOUR_S):
            clock_s += 60 * _by_row(rows[column], pd.to_numeric(texts, errors="coerce"))
            used.append(column)
        elif texts.str.fullmatch(_HALF).all() and np.nanmax(clock_s) < 13 * HOUR_S:
            afternoon = _by_row(rows[column], texts.str.match("(?i)p|下午|午後|오후"))
            clock_s = clock_s % (DAY_S / 2) + DAY_S / 2 * afternoon
            used.append(column)
    dated = [it for it in (time, *parsed) if parsed[it]["day"].notna().mean() >= 0.5][:1]
    days = dated or [column for column in labels if roles[column] == "date" and column != time]
    day_numbers, is_dated = _day_numbers(reading, rows, days, parsed, by_hour=by_hour)
    used += [column for column in days if column != time]
    reading.notes.append(f"The times are {listed([shown(header[column]) for column in used])}.")
    ends_at_24 = np.nanmax(clock_s) >= DAY_S and np.nanmin(clock_s) > 0
    if are_ends := bool(ends_at_24) or titles.says(header[time], "end"):
        reading.notes.append("Each ends its period, so 01:00 counts in the hour from midnight.")
    offset_s = of_rows(time, "offset_s")
    if titles.says(header[time], "utc"):
        of_title_s = parse(pd.Index([f"00:00 {header[time].rstrip(']')}"]))["offset_s"].fillna(0.0)
        offset_s = np.nan_to_num(offset_s, nan=of_title_s[0])
    for column in (it for it in labels if roles[it] == "zone"):
        stated_s = parse("00:00:00" + rows[column].cat.categories)["offset_s"]
        offset_s = np.where(np.isnan(offset_s), _by_row(rows[column], stated_s), offset_s)
        used += [column] if stated_s.notna().any() else []
    seconds = _local(reading, DAY_S * day_numbers + clock_s, offset_s, header[time])
    period_s = no_period
    for column in set(labels) - set(used):
        if roles[column] == "period" and len(texts := rows[column].cat.categories) <= 12:
            period_s = _by_row(rows[column], _lengths_s(texts, header[column]))
            used.append(column)
        elif column in parsed and titles.says(header[column], "end") and not are_ends:
            span_s = (of_rows(column, "clock_s") - clock_s) % DAY_S
            period_s = np.where(np.isnan(period_s), span_s + (span_s % 10 == 9), period_s)
            used.append(column)
    if (period_s < DAY_S).any():
        seconds[period_s >= DAY_S] = np.nan  # A day's total, among its hours.
    period_s = np.where((period_s > 0) & (period_s < DAY_S / 2), period_s, np.nan)
    return Stamps(seconds, period_s, are_ends, is_dated, used)


def _could_be_times(column: pd.Series, role: str) -> bool:
    # A cell's id may be written as 2915-1-3.
    if role not in ("", "date", "period"):
        return False
    first = parse(column.cat.categories[:50])
    return role != "" or bool((first["on_clock"] | first["day"].notna()).mean() >= 0.5)


def _by_row(column: pd.Series, of_categories: object) -> Floats:
    return np.asarray(of_categories, float)[column.cat.codes]


def _lengths_s(texts: pd.Index, title: str) -> Floats:
    """Such as PT900S, "1 hour" or 00:15:00. With no unit, only the usual periods are known."""
    unit = titles.stated_unit(re.sub(r"(?i)[ _](min\w*|s|sec\w*)$", r"(\1)", title)) or Unit()
    bare = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    usual_s = np.where(bare == 15, 900, bare * np.isin(bare, (300, 900, 1800, 3600)))
    bare_s = bare * unit.size if unit.measure == "s" else usual_s
    spelt = pd.to_timedelta(texts.str.lower().str.replace("^pt", "", regex=True), errors="coerce")
    return np.where(np.isnan(bare), spelt.total_seconds(), bare_s)


def _day_numbers(
    reading: Reading,
    rows: pd.DataFrame,
    columns: list[int],
    parsed: dict[int, pd.DataFrame],
    *,
    by_hour: bool,
) -> tuple[Floats, bool]:
    """Each row's day from 1970, and whether those are its true dates."""
    assert reading.table is not None
    # Without dates, the days are numbered from today, whose clocks are the likeliest.
    today = float((date.today() - date(1970, 1, 1)).days)
    if not columns:
        return np.full(len(rows), today), False
    parts = {titles.words(reading.table.header[column]): column for column in columns}
    if parts.keys() >= {"year", "month", "day"}:
        year, month, day = (rows[parts[name]].astype(str) for name in ("year", "month", "day"))
        codes, days = pd.factorize(year + "-" + month + "-" + day)
    else:
        texts = parsed[columns[0]]["day"] if columns[0] in parsed else pd.Series([], dtype=object)
        if 2 * texts.count() < max(len(texts), 1):
            return today + rows.groupby(columns, observed=True).ngroup().to_numpy() % 400, False
        of_text, days = pd.factorize(texts.fillna(""))
        codes = of_text[rows[columns[0]].cat.codes]
    plain = days.str.replace(r"[\W年月日]+", "-", regex=True).str.strip("-")
    found = {
        order: max(
            (pd.to_datetime(plain, format=form, errors="coerce") for form in forms),
            key=lambda dates: dates.notna().sum(),
        )
        for order, forms in _ORDERS.items()
        if order == "year" or reading.hints.date_order in (None, order)
    }
    # The order that reads the most dates, and then makes the series continuous.
    merits = {
        order: (dates.notna().sum(), dates.min() - dates.max())
        for order, dates in found.items()
        if dates.notna().any()
    }
    if not merits:
        return today + codes % 400, False
    best = max(merits, key=lambda order: merits[order])
    is_open = best == "day" and merits.get("month") == merits[best] and "." not in days[-1]
    if is_open and not by_hour and not found["day"].equals(found["month"]):
        text = f"{reading.table.name}: {shown(days[-1])} may start with its day or its month."
        raise DATE_ORDER.ask(f"{text} Say which.")
    numbers = (found[best] - pd.Timestamp("1970")).days.to_numpy(float)
    # One mistyped year must not stretch the series over decades.
    numbers = numbers[codes]
    return np.where(np.abs(numbers - pd.Series(numbers).median()) < 800, numbers, np.nan), True


def _local(reading: Reading, seconds: Floats, offset_s: Floats, title: str) -> Floats:
    """Stamps with no zone are local. So are those with an offset, unless a zone is given."""
    zoned = ~np.isnan(offset_s) & ~np.isnan(seconds)
    if not zoned.any():
        return seconds
    if not (zone := reading.hints.timezone):
        if offset_s[zoned].any():
            return seconds
        raise question(
            f"{reading.source.name}: {shown(title)} is in UTC, and the network's day follows its "
            "own clock. Give its time zone, which may be UTC.",
            TIMEZONE.remedy(TIMEZONE.example),
        )
    codes, distinct = pd.factorize((seconds - offset_s)[zoned])
    moments = pd.to_datetime(distinct, unit="s", utc=True).tz_convert(zone).tz_localize(None)
    seconds[zoned] = (moments - pd.Timestamp("1970")).total_seconds().to_numpy()[codes]
    reading.notes.append(f"Converted the times to those of {zone}.")
    return seconds
