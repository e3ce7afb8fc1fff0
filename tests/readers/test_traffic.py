import datetime
import io
import random

import numpy as np
import openpyxl
import pytest

from engine.errors import InputError
from engine.io.profiles import as_shares
from engine.io.readers.traffic import AmbiguousColumn, read_traffic

DAY = [10.5 + (hour * 7) % 24 for hour in range(24)]
HOURS = list(enumerate(DAY))


def shares(text, *columns):
    content = text if isinstance(text, bytes) else text.encode()
    return as_shares(read_traffic("traffic.csv", content, *columns)[0])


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
}


@pytest.mark.parametrize("name", FILES)
def test_every_layout_gives_the_same_day(name):
    assert shares(FILES[name]) == pytest.approx(np.array(DAY) / max(DAY), 1e-6)


def test_several_loads_get_a_question():
    text = lines("Time,PRBUsageUL,PRBUsageDL,Drops", (f"{h}:00,1,{v},0" for h, v in HOURS))
    with pytest.raises(AmbiguousColumn) as question:
        shares(text)
    assert question.value.titles == ["PRBUsageUL", "PRBUsageDL"]
    assert shares(text, "prbusagedl") == pytest.approx(np.array(DAY) / max(DAY))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([f"{h}:00,{v}" for h, v in HOURS if h != 4], "no load for 04:00"),
        ([f"{h}:00,{'NIL' if h < 2 else v}" for h, v in HOURS], "no load for 00:00 and 01:00"),
        ([f"{h}:00,{'high' if h == 5 else v}" for h, v in HOURS], "row 7: 'high' is not a number"),
        ([f"{h}:00,{v - 11}" for h, v in HOURS], "row 2: the load -0.5 is below 0"),
        ([f"2030-01-{h + 1:02},{v}" for h, v in HOURS], "no column with the time of day"),
        ([], "no rows of numbers"),
    ],
)
def test_what_is_missing_is_asked_for_and_never_taken_as_zero(rows, message):
    with pytest.raises(InputError, match=message):
        shares(lines("Time,Load", rows))
