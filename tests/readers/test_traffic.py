import datetime
import io
import random

import numpy as np
import openpyxl
import pytest

from engine.common.errors import InputError
from engine.io.profiles import as_shares, load_profile
from tests.support.files import xlsx
from tests.support.traffic import read

DAY = [10.5 + (hour * 7) % 24 for hour in range(24)]
HOURS = list(enumerate(DAY))


def shares(text, load_column=None, timezone=None):
    return as_shares(read(text, load_column=load_column, timezone=timezone)[0].loads.tolist())


def lines(header, rows):
    return "\n".join([header, *rows]).strip() + "\n"


def quarter_hours():
    rows = [
        f"2030-01-0{day}T{hour:02}:{minute:02}:00Z,{cell},{size * load}"
        for day in (1, 2)
        for hour, load in HOURS
        for minute in (0, 15, 30, 45)
        for cell, size in (("A", 1), ("B", 30))
    ]
    random.Random(0).shuffle(rows)
    return lines("Start time,Cell,PRB usage (%)", rows)


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Hour", "Traffic (GB)"])
    for hour, load in HOURS:
        book.active.append([datetime.datetime(2030, 1, 1, hour), load])
    book.save(file := io.BytesIO())
    return file.getvalue()


FILES = {
    "month first": lines("DateTime,Traffic", (f"10/16/2018 {h}:00,{v}" for h, v in HOURS)),
    "hour numbers": lines("hour,load", (f"{h},{v}" for h, v in HOURS)),
    "hours from 1": lines("Hour,Users", (f"{h + 1},{v}" for h, v in HOURS)),
    "no header": lines("", (f"{h},{v}" for h, v in HOURS)),
    "loads alone": lines("load", map(str, DAY)),
    "one line": ",".join(map(str, DAY)),
    "twelve hours": lines(
        "Time,Load", (f"{h % 12 or 12}:30 {'AM' if h < 12 else 'PM'},{v}%" for h, v in HOURS)
    ),
    "start and end": lines(
        "End time,Start time,Site ID,Volume", (f"{h + 1}:00,{h}:00,77,{v}" for h, v in HOURS)
    ),
    "decimal commas": lines(
        "Datum;Uhrzeit;Auslastung",
        (f"01.02.2030;{h:02}:00;{v}".replace(".5", ",5") for h, v in HOURS),
    ),
    "titles, gaps and a total": lines(
        "Traffic report\nCreated: 2030-01-03 12:00\nRows,48\n\nTime,Cell,Band,Load",
        [f"{h}:00,A,L8,{'NIL' if h == 0 else v}" for h, v in HOURS]
        + [f"{h}:00,B,L8,{'/0' if h == 9 else 50 * v}" for h, v in HOURS]
        + ["Total,,,12345"],
    ),
    "a column an hour": lines(
        "Cell," + ",".join(f"{h:02}:00" for h in range(24)), ["A," + ",".join(map(str, DAY))]
    ),
    "quarter hours": quarter_hours(),
    "UTF-16": lines("Time\tLoad", (f"{h}:00\t{v}" for h, v in HOURS)).encode("utf-16"),
    "workbook": workbook(),
    "a cover sheet": xlsx(Cover=[["Report", "LTE"], ["Cells", 3]], Data=[["Hour", "GB"], *HOURS]),
    "seconds since 1970": lines(
        "timestamp,load", (f"{1_900_000_800 + 3600 * h},{DAY[(h + 18) % 24]}" for h in range(24))
    ),
    "a spreadsheet's days": lines("Time,Load", (f"{47000 + h / 24:.6f},{v}" for h, v in HOURS)),
    "ends of periods": lines("End time,Load", (f"{(h + 1) % 24}:00,{v}" for h, v in HOURS)),
    "a step and a date that look like times": lines(
        "Granularity,Date,Hour,Load", (f"01:00:00,2030-01-01 00:00,{h},{v}" for h, v in HOURS)
    ),
    "PM apart": lines(
        "Time,AM/PM,Load", (f"{h % 12 or 12}:00,{'AP'[h // 12]}M,{v}" for h, v in HOURS)
    ),
    "a day's total": lines(
        "Time,Load", [*(f"2030-01-01 {h}:00,{v}" for h, v in HOURS), "2030-01-01,999"]
    ),
    "points between thousands": lines(
        "Zeit;Verkehr", (f"{h}:00;{v * 42:,.0f}".replace(",", ".") for h, v in HOURS)
    ),
    "units in cells": lines(
        "Time,Load", (f"{h}:00,{f'{v} GB' if h % 2 else f'{v * 1000} MB'}" for h, v in HOURS)
    ),
    "a counter's placeholder": lines(
        "Time,Load", [*(f"{h}:00,{v}" for h, v in HOURS), "3:00,4294967295"]
    ),
    "a row a KPI": lines(
        "Time,KPI,Value", (f"{h}:00,PRB usage,{v}\n{h}:00,Availability,100" for h, v in HOURS)
    ),
    "a user's throughput": lines(
        "Time,DL data (GB),User throughput", (f"{h}:00,{v},{50 - v}" for h, v in HOURS)
    ),
    "a column a cell": lines("Time,Cell A,Cell B", (f"{h}:00,{v},{3 * v}" for h, v in HOURS)),
    "hours from 1 across, and a total": lines(
        f"Cell,{','.join(map(str, range(1, 25)))},Total", [f"A,{','.join(map(str, DAY))},999"]
    ),
}
FILES |= {
    form: lines(
        "Time,Load",
        (f"{datetime.datetime(2030, 3, 4, h, 30):{form}},{v}" for h, v in HOURS[9:] + HOURS[:9]),
    )
    for form in (
        *("%Y%m%d%H%M", "%Y%m%dT%H%M%S", "%H%M", "%H.%M", "%d.%m.%Y %H.%M", "%Y-%m-%d %H"),
        "%d-%m %H:%M",
        *("%d-%b-%y %I.%M.%S %p", "%d/%b/%Y:%H:%M:%S", "%Y-%m-%dT%H:%M:%S+01:00", "%Hh%M"),
    )
}


@pytest.mark.parametrize("name", FILES)
def test_every_layout_gives_the_same_day(name):
    timezone = "UTC" if name in ("quarter hours", "seconds since 1970") else None
    assert shares(FILES[name], None, timezone) == pytest.approx(np.array(DAY) / max(DAY), 1e-6)


def test_several_loads_get_a_question_whose_answers_are_the_downlinks():
    text = lines("Time,PRBUsageUL,PRBUsageDL,meanThr_DL", (f"{h}:00,1,{v},{h}" for h, v in HOURS))
    with pytest.raises(InputError, match="could each be the load") as question:
        shares(text)
    assert list(question.value.answers) == ["PRBUsageDL", "meanThr_DL"]
    assert shares(text, "prbusagedl") == pytest.approx(np.array(DAY) / max(DAY))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([f"{h}:00,{v}" for h, v in HOURS if h != 4], "no load for 04:00"),
        ([f"{h}:00,{'NIL' if h < 2 else v}" for h, v in HOURS], "no load for 00:00 and 01:00"),
        (
            [f"{h}:00,{'high' if h == 5 else v}" for h, v in HOURS],
            r"05:00.*row \(7\).*not a number",
        ),
        ([f"{h}:00,{v - 11}" for h, v in HOURS], r"00:00.*row \(2\).*below 0"),
        ([f"2030-01-{h + 1:02},{v}" for h, v in HOURS], "no column with the time of day"),
        ([f"slot {h},{v}" for h, v in HOURS], "no column with the time of day"),
        ([], "no rows of numbers"),
    ],
)
def test_what_is_missing_is_asked_for_and_never_taken_as_zero(rows, message, tmp_path):
    (path := tmp_path / "day.csv").write_text(lines("Time,Load", rows))
    with pytest.raises(InputError, match=message):
        load_profile(path)
