"""Counters as dated series: units, periods, totals, zones, several files, and where they travel."""

import gzip
import json
import subprocess
import sys
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

import engine
from dashboard.resources import EXAMPLES
from engine import InputError
from engine.demand.traffic import mean_day
from engine.io.readers.traffic import text_files
from engine.io.readers.units import unit_in_title
from tests.support.commands import cranplan

CELLS = ["Ash1", "Ash2", "Elm1"]
# (cells, hours) of two days.
MBPS = np.random.default_rng(0).uniform(5.0, 40.0, (3, 48)).round(2)
MB_AN_HOUR = 3600 / 8
VOLUME = "DL volume (MB)"


def table(columns=None, start="2030-03-14", step="h"):
    """columns: by title, (cells, steps)."""
    columns = columns or {VOLUME: MB_AN_HOUR * MBPS}
    times = pd.date_range(start, periods=next(iter(columns.values())).shape[1], freq=step)
    index = pd.MultiIndex.from_product([CELLS, times], names=["Cell", "Time"])
    return pd.DataFrame(
        {title: each.ravel() for title, each in columns.items()}, index
    ).reset_index()


@pytest.fixture
def saved(tmp_path):
    def save(frame, name="export.csv", **options):
        frame.to_csv(tmp_path / name, index=False, **options)
        return tmp_path / name

    return save


def assert_hours(series, expected=MBPS):
    rows = [series.index.row_of([cell]) for cell in CELLS]
    found = series.hourly()[rows].reshape(3, -1)[:, : expected.shape[1]]
    assert found == pytest.approx(expected, rel=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    ("unit", "of_one_mbps"),
    [
        ("(kb)", 900e3), ("(Mbit per second)", 1), ("(MB/min)", 7.5), ("(GB/h)", 0.45),
        ("MBps", 0.125), ("(1000 bits)", 900e3), ("[KiB]", 112.5e6 / 1024), ("kbit/s", 1e3),
    ],
)  # fmt: skip
def test_a_unit_is_read_whole(saved, unit, of_one_mbps):
    rows = table({f"DL traffic {unit}": MBPS.repeat(4, axis=1) * of_one_mbps}, step="15min")
    volume = engine.read_counters(saved(rows)).volume
    assert (volume.unit, volume.step_s, volume.first_day) == ("mbps", 900, date(2030, 3, 14))
    assert_hours(volume)


@pytest.mark.parametrize(
    "unit", ["(MB per user)", "(MB/km2)", "(Gb)", "(kbit) x 8", "(MB) per 5 min"]
)
def test_what_is_left_of_a_unit_is_a_question(unit):
    assert not (unit_in_title(f"Volume {unit}") or [""])[0]
    with pytest.raises(InputError) as question:
        engine.read_counters(rows := table({f"Volume {unit}": MBPS * MB_AN_HOUR}))
    answer = question.value.answers["MB"]
    assert_hours(engine.read_counters(rows, **{answer.option: answer.value}).volume)


def test_all_four_quantities_with_blocks_that_are_counted():
    asleep = np.where(MBPS < 10, 1.0, 0.0)
    columns = {
        "DL data (Mbit)": 3600 * MBPS, "UL data (Mbit)": MBPS,
        "L.ChMeas.PRB.DL.Used.Avg": MBPS, "L.ChMeas.PRB.DL.Avail": np.full(MBPS.shape, 50),
        "Sleep duration": 3600 * asleep, "PEE.Energy": 0.1 + MBPS / 100,
    }  # fmt: skip
    counters = engine.read_counters(table(columns))
    assert_hours(counters.volume)
    assert_hours(counters.block_use, MBPS / 50)
    assert_hours(counters.asleep, asleep)
    assert_hours(counters.energy, 100 + 10 * MBPS)
    frame = counters.to_frame()
    assert list(frame) == ["id", "time", "volume_mbps", "block_use", "asleep", "energy_w"]
    assert_hours(engine.read_counters(frame).energy, 100 + 10 * MBPS)


def test_a_unit_that_is_given_is_for_the_load_that_it_fits():
    rows = table({"DL volume": MB_AN_HOUR * MBPS, "DL PRB usage (‰)": 10 * MBPS})
    counters = engine.read_counters(rows, load_unit="MB")
    assert_hours(counters.volume)
    assert_hours(counters.block_use, MBPS / 100)


def test_energy_is_never_the_load(saved):
    path = saved(table({"Energy": MBPS}))
    assert engine.read_counters(path).load is None
    with pytest.raises(InputError, match="has no load"):
        engine.schedule(engine.Scenario(), path)


@pytest.mark.parametrize("is_stated", [True, False])
def test_each_row_has_its_own_period(is_stated):
    hourly = table({VOLUME: MB_AN_HOUR * MBPS[:, :24]})
    finer = table({VOLUME: MB_AN_HOUR / 4 * MBPS[:, 24:].repeat(4, axis=1)}, "2030-03-15", "15min")
    if is_stated:
        hourly["Period (min)"], finer["Period (min)"] = 60, 15
    assert_hours(engine.read_counters(pd.concat([hourly, finer])).volume)


@pytest.mark.parametrize(("step_s", "stagger_s"), [(30, 0), (900, 240), (3600, 420)])
def test_short_steps_and_staggered_polls(step_s, stagger_s):
    rows = table({VOLUME: step_s / 8 * MBPS.repeat(3600 // step_s, axis=1)}, step=f"{step_s}s")
    rows["Time"] += pd.to_timedelta(rows["Cell"].map(CELLS.index) * stagger_s, "s")
    assert_hours(engine.read_counters(rows).volume)


def test_sessions_at_uneven_times_add_up_by_the_hour():
    seconds = np.random.default_rng(1).integers(0, 1200, (3, 144))
    parts = [
        table({VOLUME: MB_AN_HOUR * MBPS / 3}).assign(
            Time=lambda rows, n=n: rows["Time"] + pd.to_timedelta(seconds[n] + 1200 * n, "s")
        )
        for n in range(3)
    ]
    assert_hours(engine.read_counters(pd.concat(parts)).volume)


@pytest.mark.parametrize("total", ["Total", "All", ""])
def test_volumes_add_up_without_their_total_and_shares_do_not(total):
    parts = [
        table({VOLUME: MB_AN_HOUR * MBPS * share}).assign(QCI=name)
        for name, share in (("8", 0.3), ("9", 0.7), (total, 1.0))
    ]
    counters = engine.read_counters(pd.concat(parts))
    assert_hours(counters.volume)
    assert "144 rows" in counters.left_out[0]
    layers = [table({"PRB usage (%)": MBPS * size}).assign(Layer=size) for size in (0.5, 1.5)]
    assert_hours(engine.read_counters(pd.concat(layers)).block_use, MBPS / 100)


@pytest.mark.parametrize("start", [5e6, 2**32 - 2e5])
def test_a_running_total_gives_its_rises_even_where_it_wraps(start):
    totals = np.cumsum(np.c_[np.full(3, start), MB_AN_HOUR * MBPS], axis=1) % 2**32
    assert_hours(engine.read_counters(table({VOLUME: totals})).volume)


def test_a_total_that_starts_again_each_day():
    totals = np.cumsum((MB_AN_HOUR * MBPS).reshape(3, 2, 24), axis=2).reshape(3, 48)
    assert_hours(engine.read_counters(table({VOLUME: totals})).volume)


def test_an_even_rise_is_a_question():
    rows = table({VOLUME: (ramp := np.tile(np.arange(1.0, 49.0), (3, 1))) * MB_AN_HOUR})
    with pytest.raises(InputError, match="running total"):
        engine.read_counters(rows)
    assert_hours(engine.read_counters(rows, running_totals="no").volume, ramp)


@pytest.mark.parametrize("bad", [-5, 1.8e19, "oops"])
def test_one_bad_value_is_left_out_and_its_row_named(saved, bad):
    rows, expected = table().astype({VOLUME: object}), MBPS.copy()
    rows.loc[5, VOLUME], expected[0, 5] = bad, np.nan
    counters = engine.read_counters(saved(rows))
    assert_hours(counters.volume, expected)
    assert "1 row (7)" in mean_day(counters).left_out[0]


def test_stamps_with_a_zone_are_converted_across_a_change_of_clock(saved):
    rows = table(start="2030-03-30")
    path = saved(rows.assign(Time=rows["Time"].dt.strftime("%Y-%m-%dT%H:%M:%SZ")))
    with pytest.raises(InputError, match="is in UTC") as question:
        engine.read_counters(path)
    assert question.value.field == "timezone"
    counters = engine.read_counters(path, timezone="europe/london")
    # At 01:00 UTC on 31 March, London goes from 01:00 to 02:00.
    assert_hours(counters.volume, np.insert(MBPS, 25, np.nan, axis=1))
    assert mean_day(counters).timezone == "Europe/London"
    assert_hours(engine.read_counters(rows, timezone="Asia/Tokyo").volume)
    with pytest.raises(InputError, match="Did you mean 'Europe/London'"):
        engine.read_counters(path, timezone="London")


def test_dates_take_the_order_that_is_continuous_or_else_ask():
    rows = table(start="2030-01-02")
    rows["Time"] = rows["Time"].dt.strftime("%m/%d/%Y %H:%M")
    assert engine.read_counters(rows).volume.first_day == date(2030, 1, 2)
    one_day = rows[rows["Time"].str.startswith("01/02")]
    with pytest.raises(InputError, match="its day or its month"):
        engine.read_counters(one_day)
    assert engine.read_counters(one_day, date_order="day").volume.first_day == date(2030, 2, 1)


def test_a_filter_on_days_gives_their_share_of_the_week():
    rows = table({VOLUME: np.tile(MBPS[:, :24], 7)})
    rows["Day type"] = np.where(rows["Time"].dt.day_of_week < 5, "Weekday", "Weekend")
    assert mean_day(engine.read_counters(rows, where={"Day type": "weekend"})).day_share == 2 / 7


def test_files_join_and_an_option_is_for_the_file_that_has_its_column(saved, capsys, tmp_path):
    rows = table({VOLUME: MB_AN_HOUR * MBPS, "ESMode1": MBPS / 50, "ESMode2": MBPS / 99})
    rows["Site"] = rows["Cell"].str[:3]
    energy = rows.groupby(["Site", "Time"])[VOLUME].sum().rename("Meter (Wh)").reset_index()
    first = rows["Time"].dt.day == 14
    files = [saved(rows[first], "a.csv"), saved(rows[~first], "b.csv"), saved(energy, "c.csv")]
    with pytest.raises(InputError, match="could each be the time asleep"):
        engine.read_counters(files)
    with pytest.raises(InputError, match="Unknown column 'ESMode9'"):
        engine.read_counters(files, sleep_column="ESMode9")
    scenario = engine.load_scenario(
        sites=EXAMPLES / "sites.csv", where={"cap (W)": 10}, counters=files, sleep_column="ESMode1"
    )
    counters = scenario.counters
    assert_hours(counters.volume)
    assert_hours(counters.asleep, MBPS / 50)
    assert [cell.site for cell in counters.volume.objects] == ["Ash", "Ash", "Elm"]
    assert counters.energy.level == "site"
    assert counters.energy.values[0] == pytest.approx(MB_AN_HOUR * MBPS[:2].sum(axis=0))
    engine.save_scenario(scenario, tmp_path / "kept.toml")
    assert engine.load_scenario(tmp_path / "kept.toml").counters == counters
    flags = [flag for file in files for flag in ("--counters", file)]
    assert cranplan(capsys, "solve", *flags, "--sleep-column", "ESMode1").code == 0
    report = json.loads(cranplan(capsys, "inspect", files[2], "--json").out)
    assert report["quantities"]["energy"]["ids"] == ["Ash", "Elm"]


def test_a_sites_energy_in_each_cells_row_counts_once():
    rows = table({VOLUME: MBPS, "Energy (Wh)": 100 + MBPS[[0, 0, 2]]})
    energy = engine.read_counters(rows.assign(Site=rows["Cell"].str[:3])).energy
    assert (energy.level, energy.values) == ("site", pytest.approx(100 + MBPS[[0, 2]]))


def meas_collec(hour):
    end = (pd.Timestamp("2030-03-14") + pd.Timedelta(hours=hour + 1)).isoformat()
    cells = "".join(
        f'<measValue measObjLdn="ENodeBFunction=1,EUtranCellFDD={cell}">'
        f'<r p="1">{3.6e6 * load}</r></measValue>'
        for cell, load in zip(CELLS, MBPS[:, hour], strict=True)
    )
    period = f'<granPeriod duration="PT3600S" endTime="{end}+01:00"/>'
    return (
        '<measCollecFile xmlns="http://www.3gpp.org/ftp/specs/archive/32_series/32.435#measCollec">'
        f'<measData><managedElement userLabel="Town"/><measInfo>{period}'
        f'<measType p="1">pmPdcpVolDlDrb</measType>{cells}</measInfo>'
        f"<measInfo>{period}<measTypes>PEE.AvgPower</measTypes>"
        '<measValue measObjLdn="Equipment=1,FieldReplaceableUnit=RRU-1">'
        "<measResults>250</measResults></measValue></measInfo></measData></measCollecFile>"
    )


def test_the_standards_xml_with_cells_and_radios(tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        for hour in range(48):
            archive.writestr(f"A{hour}.xml.gz", gzip.compress(meas_collec(hour).encode()))
    counters = engine.read_counters(tmp_path / "day.zip")
    assert_hours(counters.volume)
    assert (counters.energy.level, counters.energy.values.tolist()) == ("radio", [[250.0] * 48])
    for hour in (0, 1):
        (tmp_path / f"A{hour}.xml").write_text(meas_collec(hour))
    two = engine.read_counters(sorted(tmp_path.glob("*.xml")))
    assert_hours(two.volume, MBPS[:, :2])
    (tmp_path / "cut.xml").write_text(meas_collec(0)[:400])
    with pytest.raises(InputError, match="damaged or cut short"):
        engine.read_counters(tmp_path / "cut.xml")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.csv", {}),
        ("a.csv", {"sep": ";", "decimal": ",", "encoding": "utf-8-sig", "lineterminator": "\r\n"}),
        ("a.txt", {"sep": "\t", "encoding": "utf-16"}),
        ("a.csv.gz", {}),
        ("a.csv.zip", {}),
    ],
)
def test_a_long_file_is_streamed_to_the_same_result(saved, monkeypatch, name, options):
    rows = table().assign(Région="Côte").astype({VOLUME: object})
    rows.loc[100, VOLUME] = "oops"
    path = saved(rows, name, **options)
    whole = engine.read_counters(path)
    monkeypatch.setattr(text_files, "_TOP_BYTES", 2000)
    monkeypatch.setattr(text_files, "_CHUNK_ROWS", 50)
    monkeypatch.setattr("engine.io.readers.source.Source.grid", None)
    assert engine.read_counters(path) == whole
    assert "1 row (102)" in whole.left_out[0]


def test_a_file_past_the_limit_is_refused_with_its_size_and_a_remedy(saved):
    with (path := saved(table())).open("ab") as file:
        file.truncate(text_files.MAX_BYTES + 2**20)
    with pytest.raises(InputError, match=r"1,025 MiB; allowed: up to 1,024 MiB .* Export fewer"):
        engine.read_counters(path)


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz"])
def test_too_many_rows_are_refused_before_they_are_read(saved, monkeypatch, name):
    monkeypatch.setattr(text_files, "MAX_ROWS", 100)
    monkeypatch.setattr(text_files, "_TOP_BYTES", 2000)
    monkeypatch.setattr(text_files.TextFile, "chunks", None)
    with pytest.raises(InputError, match="and 100 rows"):
        engine.read_counters(saved(table(), name))


@pytest.mark.slow
def test_a_data_frame_stands_for_any_table():
    path = EXAMPLES / "sites.csv"
    listed = engine.load_scenario(sites=pd.read_csv(path, index_col="name")).site_list
    assert (
        listed.model_copy(update={"source": "sites.csv"})
        == engine.load_scenario(sites=path).site_list
    )
    day = engine.schedule(engine.Scenario(user_count=1, rrh_count=1), table().set_index("Time"))
    whole = MBPS.reshape(6, 24).sum(axis=0)
    assert [hour.load for hour in day.hours] == pytest.approx(whole / whole.max())


@pytest.mark.slow
def test_pandas_is_loaded_only_when_counters_are_read():
    code = "import sys, engine; engine.load_scenario(); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_tabular_results_offer_a_data_frame():
    scenario = engine.Scenario(user_count=2, rrh_count=2)
    levels = engine.levels(scenario, [[0, 0], [100, 50]])
    assert list(levels.to_frame()[levels.cells[1]]) == list(levels.level_dbm[:, 1])
    sweep = engine.sweep(scenario, "user_count", [1, 2], trials=2, methods=["scfa"])
    assert sweep.to_frame().shape == (4, len(sweep.rows[0]))
    ranking = engine.rank_sites(scenario, draws=2)
    removed = ranking.to_frame().query("change == 'remove'")["name"]
    assert list(removed) == [option.name for option in ranking.removals]


def test_titles_as_programs_write_them_and_names_as_people_paste_them():
    rows = table({"sleep_minutes": MBPS, "power_w": 10 * MBPS})
    rows.loc[3, "Cell"] = "Ash1\N{NO-BREAK SPACE}"
    counters = engine.read_counters(rows.rename(columns={"Time": "period_start"}))
    assert_hours(counters.asleep, MBPS / 60)
    assert_hours(counters.energy, 10 * MBPS)


def test_a_list_with_a_date_and_watts_is_still_a_list(capsys, tmp_path):
    (path := tmp_path / "sites.csv").write_text("lat,lon,Date,Power (W)\n50.1,8.2,2030-01-01,20\n")
    assert len(json.loads(cranplan(capsys, "inspect", path, "--json").out)["points"]) == 1


def test_a_quiet_network_in_a_standard_counter_is_still_in_per_cent():
    assert_hours(engine.read_counters(table({"RRU.PrbTotDl": MBPS / 50})).block_use, MBPS / 5000)


@pytest.mark.parametrize("named", [None, VOLUME])
def test_per_cent_that_stays_within_1_is_a_question(named):
    rows = table({VOLUME: MB_AN_HOUR * MBPS, "DL PRB usage (%)": MBPS / 50})
    with pytest.raises(InputError, match="stays within 1") as question:
        engine.read_counters(rows, load_column=named)
    for unit, expected in (("%", MBPS / 5000), ("share", MBPS / 50)):
        answer = question.value.answers[unit].value
        counters = engine.read_counters(rows, load_column=named, load_unit=answer)
        assert_hours(counters.block_use, expected)
        assert_hours(counters.volume)


@pytest.mark.parametrize(
    "title", ["DL user throughput", "DRB.IPThpDl", "IP Throughput DL", "Throughput per user"]
)
def test_a_users_throughput_is_not_taken_as_traffic(title):
    with pytest.raises(InputError, match="measured only while a cell sends"):
        engine.read_counters(table({f"{title} (Mbit/s)": MBPS}))


@pytest.mark.parametrize("title", ["Total DL throughput", "DL traffic throughput"])
def test_a_throughput_that_is_plainly_traffic_needs_no_warning(title):
    counters = engine.read_counters(table({f"{title} (Mbit/s)": MBPS}))
    assert_hours(counters.volume)
    assert not counters.warnings


@pytest.mark.slow
def test_a_column_option_may_fit_only_the_profile(saved, capsys):
    day = saved(table({"A": MBPS, "B": MBPS[:, ::-1]}), "day.csv")
    files = ["--counters", saved(table()), "--profile", day]
    command = ["schedule", "--set", "user_count=1", "--set", "rrh_count=1", "--json", *files]
    hours = json.loads(cranplan(capsys, *command, "--load-column", "A").out)["hours"]
    whole = MBPS.reshape(6, 24).sum(axis=0)
    assert [hour["load"] for hour in hours] == pytest.approx(whole / whole.max())
    assert "Unknown column 'C'" in cranplan(capsys, *command, "--load-column", "C").err


def test_too_many_columns_of_cells_are_refused_before_they_are_read(saved, monkeypatch):
    wide = table().pivot(index="Time", columns="Cell", values=VOLUME).reset_index()
    monkeypatch.setattr("engine.demand.counters.MAX_VALUES", 100)
    monkeypatch.setattr(text_files.TextFile, "chunks", lambda *_: pytest.fail("It was read."))
    with pytest.raises(InputError, match="allowed: 100 values"):
        engine.read_counters(saved(wide), load_column="*")


def test_rows_that_an_unknown_column_tells_apart_are_not_added_unasked():
    rows = pd.concat(table().assign(Source=name) for name in ("Measured", "Forecast"))
    rows[VOLUME] *= np.where(rows["Source"] == "Forecast", 1.2, 1.0)
    with pytest.raises(InputError, match="share a cell and a time"):
        engine.read_counters(rows)
    assert_hours(engine.read_counters(rows, where={"Source": "Measured"}).volume)


@pytest.mark.parametrize(
    "title",
    [
        "Cell off time (min)",
        "Abschaltzeit [min]",
        "Standby (min)",
        "Downtime, energy saving (min)",
        "off_minutes",
    ],
)
def test_time_asleep_is_known_by_its_other_names(title):
    counters = engine.read_counters(table({VOLUME: MBPS, title: np.full_like(MBPS, 15.0)}))
    assert counters.to_frame().asleep.tolist() == pytest.approx([0.25] * MBPS.size)


def test_a_column_for_each_meter_is_named_without_its_unit():
    wide = table().pivot(index="Time", columns="Cell", values=VOLUME).add_suffix(" energy (kWh)")
    counters = engine.read_counters([table(), wide.reset_index()])
    assert [it.ids[0] for it in counters.energy.objects] == CELLS


@pytest.mark.parametrize(("zone", "hour"), [("UTC", 9), ("+01:00", 8), ("Asia/Tokyo", 0)])
def test_a_column_may_give_the_zone_of_the_stamps(zone, hour):
    notes, frame = [], table().assign(**{"Time zone": zone, "Remark": "none"})
    counters = engine.read_counters(frame, timezone="Asia/Tokyo", on_note=notes.append)
    assert counters.to_frame().time.min().hour == hour
    assert sum("Did not use" in note for note in notes) == 1


@pytest.mark.parametrize(
    ("title", "of_one_mbps"),
    [
        ("DL volume K Bytes", 112.5e3), ("DL volume (mega bytes)", 112.5),
        ("dl_traffic_gb_h", 0.45), ("DL Verkehr MB pro Stunde", 450), ("Трафик DL (Мбит/с)", 1),
        ("dl_traffic_mb_per_min", 7.5), ("DL volume (0,1 MB)", 1125), ("下行流量(兆字节)", 112.5),
    ],
)  # fmt: skip
def test_a_unit_is_read_however_it_is_spelt(title, of_one_mbps):
    rows = table({title: MBPS.repeat(4, axis=1) * of_one_mbps}, step="15min")
    assert_hours(engine.read_counters(rows).volume)


@pytest.mark.parametrize("title", ["Energy (kWh)", "Energy kW h", "能耗(千瓦时)"])
@pytest.mark.parametrize("other", ["Rated power (W)", "Avg DL power (W)", "Energy cost (EUR)"])
def test_energy_is_told_from_other_powers(title, other):
    kwh = MBPS.repeat(4, axis=1) / 4e3
    assert_hours(engine.read_counters(table({other: 1 / kwh, title: kwh}, step="15min")).energy)


@pytest.mark.parametrize("name", ["Итого", "Overall", "QCI_ALL", "0", "255", ""])
def test_a_total_among_services_is_left_out_whatever_it_is_called(name):
    parts = {"8": 0.3, "9": 0.7, name: 1.0}
    rows = (table({VOLUME: it * MB_AN_HOUR * MBPS}).assign(QCI=key) for key, it in parts.items())
    assert_hours(engine.read_counters(pd.concat(rows)).volume)


@pytest.mark.parametrize("name", ["Network", "Cluster", "TOTAL_LTE", "Ash Total"])
def test_a_total_among_cells_is_no_cell(name):
    whole = table().groupby("Time", as_index=False)[VOLUME].sum().assign(Cell=name)
    volume = engine.read_counters(pd.concat([table(), whole])).volume
    assert [each.ids[0] for each in volume.objects] == CELLS


def test_a_total_among_columns_of_cells_is_no_cell():
    wide = table().pivot(index="Time", columns="Cell", values=VOLUME).rename_axis(None)
    volume = engine.read_counters(wide.assign(Total=wide.sum(axis=1)), load_unit="MB").volume
    assert len(volume.objects) == 3
    assert_hours(volume)


def test_the_uplink_is_never_added_to_the_downlink():
    def read(down, up):
        rows = pd.concat([table().assign(Direction=down), table().assign(Direction=up)])
        return engine.read_counters(rows.rename(columns={VOLUME: "Volume (MB)"})).volume

    assert_hours(read("DL", "UL"))
    assert_hours(read("下行", "上行"))
    with pytest.raises(InputError, match="Keep only the downlink"):
        read("TX", "RX")


def test_block_use_by_service_is_asked_about():
    parts = (table({"DL PRB usage (%)": it * MBPS}).assign(QCI=it) for it in (0.5, 1.5))
    with pytest.raises(InputError, match="block use by 'QCI'"):
        engine.read_counters(rows := pd.concat(parts))
    assert_hours(engine.read_counters(rows, repeats="add").block_use, MBPS / 50)


def test_what_each_services_row_repeats_counts_once():
    columns = {VOLUME: MBPS, "Power (W)": MBPS, "PRB usage (%)": MBPS}
    counters = engine.read_counters(pd.concat(table(columns).assign(QCI=it) for it in (8, 9)))
    assert_hours(counters.energy)
    assert_hours(counters.block_use, MBPS / 100)


def test_a_days_total_among_its_hours_is_left_out():
    days = table({VOLUME: 1e5 + MBPS[:, :2]}, step="24h").assign(**{"Period (min)": 1440})
    rows = pd.concat([table().assign(**{"Period (min)": 60}), days])
    assert_hours(engine.read_counters(rows).volume)


def test_a_days_half_hours_may_be_numbered():
    rows = table({"Energy (Wh)": MBPS.repeat(2, axis=1) / 2}, step="30min")
    times = rows.pop("Time").dt
    rows = rows.assign(Date=times.date, Period=2 * times.hour + times.minute // 30 + 1)
    assert_hours(engine.read_counters(rows).energy)


def test_a_last_column_that_no_row_reaches_does_no_harm(saved):
    path = saved(table())
    path.write_text(path.read_text().replace("\n", ",Note\n", 1))
    assert_hours(engine.read_counters(path).volume)


def test_blocks_are_no_percentages():
    def read(title):
        return engine.read_counters(table({title: MBPS, "Total DL PRBs": 0 * MBPS + 50})).block_use

    assert_hours(read("DL PRB usage (#)"), MBPS / 50)
    assert read("DL PRB usage").unit == ""


@pytest.mark.parametrize(
    "form", ["%H:%M %d/%m/%Y", "%d%b%Y:%H:%M:%S", "%a %b %d %H:%M:%S %Y", "%y-%m-%d %H:%M"]
)
def test_a_date_is_found_wherever_it_stands(form):
    rows = table()
    volume = engine.read_counters(rows.assign(Time=rows["Time"].dt.strftime(form))).volume
    assert volume.first_day == date(2030, 3, 14)
    assert_hours(volume)


def test_a_title_may_state_an_offset_from_utc():
    rows = table().rename(columns={"Time": "Time (GMT+08:00)"})
    assert_hours(engine.read_counters(rows, timezone="Asia/Shanghai").volume)


@pytest.mark.parametrize("period", [{"Duration": 900}, {"duration_min": 15}, {"Dauer (min)": 15}])
def test_a_quarter_of_each_hour_is_not_spread_over_it(period):
    rows = table({VOLUME: MB_AN_HOUR / 4 * MBPS}).assign(**period)
    assert_hours(engine.read_counters(rows).volume)


def test_several_wrapped_values_are_left_out():
    is_wrapped = np.arange(MBPS.size).reshape(MBPS.shape) % 40 == 7
    rows = table({VOLUME: np.where(is_wrapped, 2**32 - 77, MB_AN_HOUR * MBPS)})
    assert_hours(engine.read_counters(rows).volume, np.where(is_wrapped, np.nan, MBPS))


def test_a_total_that_wraps_every_few_rows_is_asked_about():
    totals = (3e9 + 3e7 * (MBPS.cumsum(axis=1) - MBPS)) % 2**32
    with pytest.raises(InputError, match="running total"):
        engine.read_counters(table({"DL volume (bytes)": totals}))


def test_a_failed_poll_of_a_register_loses_only_its_two_periods():
    totals, expected = 1e6 + MBPS.cumsum(axis=1) - MBPS, MBPS[:, :-1].copy()
    totals[0, 9], expected[0, 8:10] = 0.0, np.nan
    assert_hours(engine.read_counters(table({"Energy (Wh)": totals})).energy, expected)


def test_time_asleep_may_be_a_duration_or_a_flag():
    asleep = np.round(MBPS / 20) / 2
    rows = table({"Sleep time": asleep, VOLUME: MBPS})
    spans, flags = pd.to_timedelta(rows["Sleep time"], "h"), rows["Sleep time"] > 0.7
    assert_hours(engine.read_counters(rows.assign(**{"Sleep time": spans})).asleep, asleep)
    assert_hours(engine.read_counters(rows.assign(**{"Sleep time": flags})).asleep, asleep // 1)


def test_a_frame_of_counters_reads_as_the_same_counters():
    titles = VOLUME, "DL PRB usage (%)", "Sleep (s)", "Energy (Wh)"
    frame = engine.read_counters(table(dict.fromkeys(titles, MBPS))).to_frame()
    pd.testing.assert_frame_equal(engine.read_counters(frame).to_frame(), frame)


def test_cells_with_the_same_readings_share_a_meter():
    rows = table({VOLUME: MBPS, "RRU power (W)": 100 + MBPS[[0, 0, 2]]})
    energy = engine.read_counters(rows).energy
    assert [each.ids for each in energy.objects] == [("Ash1", "Ash2"), ("Elm1",)]


def test_a_point_in_every_volume_between_semicolons_is_asked_about(saved):
    megabytes = (MB_AN_HOUR * MBPS).round()
    path = saved(table({VOLUME: megabytes / 1000}), sep=";", float_format="%.3f")
    with pytest.raises(InputError, match=r"thousands point.*1000 MB"):
        engine.read_counters(path)
    volume = engine.read_counters(path, load_unit="1000 MB").volume
    assert_hours(volume, megabytes / MB_AN_HOUR)
