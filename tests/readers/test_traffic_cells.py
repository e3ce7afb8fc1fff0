"""Each cell's own series, id and unit, and the questions about what titles leave open."""

import json
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.cli.traffic_options import profile_from_flags
from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.io.kinds import KINDS
from tests.readers.test_damage import damaged, damages
from tests.support.commands import cranplan
from tests.support.files import xlsx
from tests.support.traffic import SERIES, as_csv, export, read

EXPECTED = np.array(list(SERIES.values()))
NUMBERS = {"Ash1": (70, 1), "Ash2": (70, 2), "Elm1": (81, 1)}
MBPS_PER_MB_AN_HOUR = 8 / 3600


def noise(*key):
    return random.Random(str(key))


def plain(day, hour, cell, load, title="Traffic"):
    return {"Time": f"{day} {hour:02}:00", "Cell": cell, title: load}


def kpis_that_say_cell(day, hour, cell, load):
    chance = noise(day, hour, cell)
    return {
        "Period start time": f"{day} {hour:02}:00:00",
        "LNBTS name": cell[:3],
        "LNCEL name": cell,
        "Cell Avail": chance.choice([100, 100, 100, 100, 99]),
        "Intra eNB HO Att": chance.randrange(4),
        "Cell reselections": chance.randrange(3),
        "SDU Volume, DL": load,
    }


def split_by_country(day, hour, cell, load):
    """Visitors come only by day."""
    row = {"square_id": 40 + list(SERIES).index(cell), "when": f"{day} {hour}:00"}
    visitors = [33, 44, 49][: (hour - 6) // 4] if hour > 6 else []
    parts = {39: load - 20 * len(visitors), **dict.fromkeys(visitors, 20)}
    return [{**row, "country_code": code, "internet_traffic": part} for code, part in parts.items()]


def wide(titles):
    return [
        {"Time": f"{hour:02}:00", **dict(zip(titles, EXPECTED[:, hour], strict=True))}
        for hour in range(24)
    ]


FORMS = {
    "plain": export(plain),
    "KPIs that say cell": export(kpis_that_say_cell),
    "the same without dates": [
        {**row, "Period start time": row["Period start time"][11:]}
        for row in export(kpis_that_say_cell)
    ],
    "the hour as an id": export(
        lambda day, hour, cell, load: {"DATE_ID": day, "HOUR_ID": hour, "MO": cell, "DL_VOL": load}
    ),
    "a row's number": [{"id": number, **row} for number, row in enumerate(export(plain))],
    "no known title": export(
        lambda day, hour, cell, load: {"Päivä": day, "Tunti": hour, "Solu": cell, "Data": load}
    ),
    "a site and a sector": export(
        lambda day, hour, cell, load: {
            "Time": f"{day} {hour}:00", "Site": cell[:3], "Sector": cell[3], "Traffic": load
        }
    ),
    "parts of a sum": [row for rows in export(split_by_country) for row in rows],
    "a column for each code": wide(["LBR0412A", "LBR0412B", "KX7_1"]),
    "a column for each number": wide(["1001", "1002", "2001"]),
    "a column for each cell's traffic": wide([f"{cell} traffic" for cell in SERIES]),
    "a row for each KPI": [
        {"Time": row["Time"], "Cell": row["Cell"], "Name": name, "Value": value}
        for row in export(plain)
        for name, value in (("Availability", 100), ("DL volume", row["Traffic"]))
    ],
    "rows that came twice": export(plain) + export(plain)[:40],
}  # fmt: skip
OTHERS = {
    "a column for each place": wide(["Site North", "Site South", "Site Harbour"]),
    "a column for each place's traffic": wide(["North load", "South load", "Harbour load"]),
    "columns and their total": [
        {**row, "Total traffic": EXPECTED[:, hour].sum()} for hour, row in enumerate(wide(SERIES))
    ],
    "a column for each hour": [
        {"Cell": cell, **{f"{hour}:00": load for hour, load in enumerate(series)}, "Sum": 1}
        for cell, series in {**SERIES, "Total": EXPECTED.sum(axis=0)}.items()
    ],
    "a cell named AM": [
        {**row, "Cell": row["Cell"].replace("Ash1", "AM")} for row in export(plain)
    ],
    "cells named as dates": [
        {**row, "Cell": "2915-{}-{}".format(*NUMBERS[row["Cell"]])} for row in export(plain)
    ],
}


def assert_series(traffic, expected=EXPECTED):
    by_size = np.argsort(traffic.series.sum(axis=1))
    assert traffic.series[by_size] == pytest.approx(expected[np.argsort(expected.sum(axis=1))])


@pytest.mark.parametrize("name", FORMS | OTHERS)
def test_each_cell_keeps_its_own_series(name):
    traffic, notes = read(as_csv((FORMS | OTHERS)[name]))
    assert_series(traffic)
    assert len(traffic.cells) == 3
    assert not [note for note in notes if isinstance(note, WarningNote)]


UNRELATED = {
    "row": lambda chance, row: row + 1,
    "Record id": lambda chance, row: f"{chance.getrandbits(40):x}",
    "Cell temperature": lambda chance, row: round(chance.uniform(20, 30), 1),
    "eNB resets": lambda chance, row: chance.randrange(3),
    "Remark": lambda chance, row: chance.choice(["checked", "suspect", ""]),
    "Region": lambda chance, row: "West",
    "Band": lambda chance, row: 3,
    "Call drop rate (%)": lambda chance, row: round(chance.expovariate(3), 2),
    "Setup time": lambda chance, row: chance.randrange(20, 900),
    "Noise (dBm)": lambda chance, row: round(chance.gauss(-110, 3), 1),
}


@pytest.mark.slow
@given(st.sampled_from(list(FORMS)), st.sets(st.sampled_from(list(UNRELATED))), st.integers(0, 999))
def test_unrelated_columns_and_the_order_of_columns_and_rows_change_no_reading(name, added, seed):
    chance = random.Random(seed)
    rows = [
        row | {title: UNRELATED[title](chance, number) for title in sorted(added)}
        for number, row in enumerate(FORMS[name])
    ]
    order = chance.sample(list(rows[0]), len(rows[0]))
    chance.shuffle(rows)
    traffic, notes = read(as_csv([{title: row[title] for title in order} for row in rows]))
    assert_series(traffic)
    assert sorted(traffic.cells) == sorted(read(as_csv(FORMS[name]))[0].cells)
    unused = next((note for note in notes if note.startswith("Did not use")), "")
    assert all(repr(title) in unused for title in added)


def test_parts_add_up_in_a_file_with_no_header():
    text = as_csv(FORMS["parts of a sum"])
    answers = {"load_column": "4", "cell_column": "1", "repeats": "add"}
    assert_series(read(text.partition("\n")[2], **answers)[0])


def off_at_night(shown_by):
    def make_row(day, hour, cell, load):
        is_off = cell != "Ash1" and hour < 6
        if is_off and shown_by == "no row":
            return None
        state = {shown_by: 100 * (not is_off)} if shown_by != "no row" and shown_by else {}
        return plain(day, hour, cell, "" if is_off else load) | state

    return make_row


@pytest.mark.parametrize("days", [[3], [3, 4]])
@pytest.mark.parametrize("shown_by", ["Availability", "Saatavuus", "", "no row"])
def test_a_cell_that_is_off_at_night_has_no_load_then(shown_by, days):
    traffic, notes = read(as_csv(export(off_at_night(shown_by), days)))
    expected = EXPECTED.copy()
    expected[1:, :6] = 0
    assert_series(traffic, expected)
    is_guess = any(isinstance(note, WarningNote) and "switched off" in note for note in notes)
    assert is_guess == (shown_by != "Availability")


def test_a_lost_report_is_filled_in_from_the_cells_size():
    rows = [
        plain("2031-03-03", hour, cell, "" if (cell, hour) == ("B", 3) else size * load)
        | {"Availability": 100}
        for hour, load in enumerate(SERIES["Ash1"])
        for cell, size in (("A", 1), ("B", 4))
    ]
    assert read(as_csv(rows))[0].series[1] == pytest.approx(4 * SERIES["Ash1"])


def test_a_mistyped_name_does_not_count_its_cell_twice():
    rows = export(plain)
    rows[0]["Cell"] = "Ahs1"
    traffic, _ = read(as_csv(rows))
    assert_series(traffic)
    assert "'Ahs1'" in traffic.left_out[0]


def test_an_export_that_starts_at_breakfast_has_no_cell_off():
    assert_series(read(as_csv(export(plain)[3 * 7 :]))[0])


def test_a_cell_is_found_by_any_of_its_ids():
    def make_row(day, hour, cell, load):
        node, local = NUMBERS[cell]
        ids = {"eNodeB ID": node, "Cell ID": local, "Cell Name": cell}
        return {"Time": f"{day} {hour}:00", **ids, "Traffic": load}

    traffic, _ = read(as_csv(export(make_row)))
    assert traffic.cells == list(SERIES)
    for ids in (["ASH2"], ["70_02"], [str(70 * 256 + 2)], [None, "Oak", "ash-2"]):
        assert traffic.row_of(ids) == 1
    # A local id is not a cell's own.
    assert traffic.row_of(["1", "2", "70"]) is None


@pytest.mark.parametrize(
    ("title", "scale", "chosen", "unit", "factor"),
    [
        ("DL Volume (MB)", 1, None, "Mbit/s", MBPS_PER_MB_AN_HOUR),
        ("dlVolumeGB", 1, None, "Mbit/s", 1000 * MBPS_PER_MB_AN_HOUR),
        ("下行流量(GiB)", 1, None, "Mbit/s", 2**30 / 1e6 * MBPS_PER_MB_AN_HOUR),
        ("L.Thrp.bits.DL(bit)", 1, None, "Mbit/s", 1e-6 / 3600),
        ("Traffic (kbps)", 1, None, "Mbit/s", 1e-3),
        ("Traffic MB/s", 1, None, "Mbit/s", 8),
        ("DL PRB usage", 0.1, None, "share", 0.01),
        ("PRB utilization", 0.001, None, "share", 1),
        ("Volume (Gb)", 1, None, "", 1),
        ("Users", 1, None, "", 1),
        ("Volume", 1, "kB", "Mbit/s", MBPS_PER_MB_AN_HOUR / 1000),
        ("Volume (MB)", 1, "none", "", 1),
    ],
)
def test_units(title, scale, chosen, unit, factor):
    rows = export(lambda day, hour, cell, load: plain(day, hour, cell, scale * load, title))
    traffic, _ = read(as_csv(rows), load_unit=chosen)
    assert traffic.unit == unit
    assert_series(traffic, EXPECTED * scale * factor)


def test_a_volume_is_of_its_own_period():
    rows = [
        {"Day": "2031-03-03", "Hour": hour, "Min": minute, "Volume": f"{load / 4} GB"}
        for hour, load in enumerate(SERIES["Ash1"])
        for minute in (0, 15, 30, 45)
    ]
    assert read(as_csv(rows))[0].whole == pytest.approx(SERIES["Ash1"] * 8000 / 3600)


def test_columns_are_added_up_on_request_and_rows_are_filtered():
    rows = export(lambda *row: plain(*row[:3], 0.75 * row[3], "DL") | {"UL": 0.25 * row[3]})
    assert_series(read(as_csv(rows), load_column="DL + UL")[0])
    assert read(as_csv(rows), load_column="DL", where={"Cell": "Elm1"})[0].cells == ["Elm1"]
    assert_series(read(as_csv(wide(["a b", "a c", "a d"])), load_column="a *")[0])


def one_column(title, value):
    return [{"Time": f"{hour}:00", title: value(noise(hour))} for hour in range(24)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (one_column("Load", lambda chance: 5), "exactly flat"),
        (one_column("DCR", lambda chance: chance.random()), "not known as a load"),
        (one_column("Data drop rate", lambda chance: chance.random()), "not known as a load"),
        (one_column("UE setup", lambda chance: 99 + chance.random()), "not known as a load"),
        (one_column("Load", lambda chance: chance.gauss(-110, 2)), "below 0"),
        ([{"Node": "N1", **row} for row in wide(["M80C1", "M80C2", "M80C3"])], "could each be"),
        (wide(["Load p50", "Load p95", "Load p99"]), "could each be the load"),
        (wide(["Cell A", "Cell B", "Data Centre"]), "each be a cell's"),
        (
            [{**row, "Cell": f"{row['Cell']} {row['Time']}"} for row in export(plain)],
            "share a cell and a time.*cell_column='Cell'",
        ),
    ],
)
def test_a_reading_that_is_in_doubt_stops_and_asks(rows, message):
    with pytest.raises(InputError, match=message) as question:
        read(as_csv(rows))
    assert question.value.remedies


def test_a_flat_day_that_was_asked_for_is_a_warning():
    traffic, _ = read(as_csv(one_column("Load", lambda chance: 5)), load_column="Load")
    assert "is flat" in traffic.warnings[0]


def test_inspect_previews_an_export_without_being_told_its_kind(capsys, tmp_path):
    rows = export(lambda *row: plain(*row, "트래픽 (MB)"))
    (path := tmp_path / "export.csv").write_bytes(as_csv(rows).encode("cp949"))
    options = [path, "--encoding", "cp949", "--load-column", "트래픽 (MB)"]
    whole = EXPECTED.sum(axis=0)
    report = json.loads(cranplan(capsys, "inspect", *options, "--as", "traffic", "--json").out)
    assert report["loads"] == pytest.approx(whole / whole.max())
    assert (report["peak_hour"], report["trough_hour"]) == (whole.argmax(), whole.argmin())
    assert (report["cells"], report["unit"]) == (list(SERIES), "Mbit/s")
    assert f"3 cells peaks at {whole.argmax()}:00" in cranplan(capsys, "inspect", *options).out


@pytest.mark.slow
def test_a_schedule_reads_the_sheet_that_is_named(capsys, tmp_path):
    days = {cell: [["Hour", "Load"], *enumerate(series)] for cell, series in SERIES.items()}
    sites = [["Name", "Latitude", "Longitude"], *([f"S{n}", 50 + n / 900, 8.5] for n in range(30))]
    (book := tmp_path / "traffic.xlsx").write_bytes(xlsx(List=sites, **days))
    (listing := tmp_path / "sites.xlsx").write_bytes(xlsx(Sites=sites))
    command = ["schedule", "--set", "user_count=1", "--set", "rrh_count=1", "--json"]
    flags = ["--sites", listing, "--sheet", "Sites", "--profile-sheet", "Elm1"]
    hours = json.loads(cranplan(capsys, *command, "--profile", book, *flags).out)["hours"]
    assert [hour["load"] for hour in hours] == pytest.approx(SERIES["Elm1"] / SERIES["Elm1"].max())
    no_flags = dict.fromkeys([*KINDS, "encoding"])
    for cell, flags in [
        ("Ash2", {"sheet": "Ash2"}),
        ("Ash1", {"sheet": "Sites", "sites": listing}),
    ]:
        loads = profile_from_flags(str(book), no_flags | flags).loads
        assert loads == pytest.approx(SERIES[cell] / SERIES[cell].max())
    assert "Unknown sheet" in cranplan(capsys, *command, "--profile", book, "--sheet", "Oak").err


@pytest.mark.slow
@given(st.sampled_from(list(map(as_csv, (FORMS | OTHERS).values()))), damages)
def test_a_damaged_export_is_refused_or_gives_a_day(content, changes):
    try:
        traffic, _ = read(damaged(content, changes))
    except InputError:
        return
    assert np.nanmax(traffic.loads) == 1
    json.dumps(traffic.summary(), allow_nan=False)
