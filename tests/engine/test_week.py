"""A week of counters: its schedule, its rules and their replay."""

import io
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

import engine
from engine import InputError
from engine.demand.counters import Counters
from engine.demand.hourly import counted_period
from engine.operate.guards import Experience
from engine.operate.period import hours_of, prices_of, switches, windows
from engine.operate.schedule.answers import answers
from engine.operate.schedule.exports import DAY_EXPORTS
from engine.operate.schedule.rules import rule_of
from engine.operate.schedule.sections import sections
from engine.scenario.traffic.whole import planned_live, planned_network
from tests.support.networks import cell_list, counted_loads, imported, series_of, with_counters

TOWN = imported(cell_list(3, 1, {1617: 1, 3350: 1}, 400, 2))
CELLS = planned_network(TOWN, True).cells.id.tolist()
MBPS = 9 * counted_loads(len(CELLS), days=14, noise=0.05)


def counted(values=MBPS, **more):
    volume = series_of(CELLS, values, "mbps")
    return TOWN.replace(counters=Counters(source="week.csv", volume=volume, **more))


@pytest.fixture(scope="module")
def week():
    scenario = counted(timezone="Europe/Berlin")
    return engine.schedule(scenario, only="conventional", tariff_hours="0-7=0.1", currency="€")


@pytest.mark.slow
def test_each_hour_keeps_the_guards_in_both_weeks_and_uses_the_means_energy(week):
    live, by_week = planned_live(TOWN, True), MBPS.reshape(len(CELLS), 2, 168)

    def state(mbps, awake=None):
        return live.model.state(live.model.spread(mbps), awake, tolerance=1e-5)

    most = by_week.max(axis=1).T
    today = list(map(state, most))
    floor_mbps = np.min([Experience.of(each).rate_mbps for each in today], axis=0)
    for timetable in (week.carrier_shutdown, week.conventional):
        assert len(timetable.hours) == 168 and switches(timetable.awake).max() <= 4
        for hour in timetable.hours[::5]:
            now = state(most[hour.hour], np.array(hour.active_rrhs))
            assert (now.load <= np.maximum(0.6, today[hour.hour].load) + 1e-3).all()
            assert (Experience.of(now).rate_mbps >= 0.999 * floor_mbps).all()
            usual = state(by_week.mean(axis=1)[:, hour.hour], now.awake)
            assert hour.mean_power_w == pytest.approx(usual.power_w.sum(), rel=1e-3)
    assert set(np.flatnonzero(~week.carrier_shutdown.awake.all(axis=0))) <= set(week.capacity_cells)


@pytest.mark.slow
def test_rows_bands_and_money_add_up_to_the_headline(week):
    shutdown = week.carrier_shutdown
    saved_kwh = 7 * shutdown.saving_kwh_per_day
    assert sum(rule.saving_kwh for rule in week.rules) == pytest.approx(saved_kwh)
    assert sum(it.always_on_kwh - it.kwh for it in shutdown.bands) == pytest.approx(saved_kwh)
    cost = (
        sum((0.1 if it.hour % 24 < 7 else 0.25) * it.mean_power_w for it in shutdown.hours) / 1000
    )
    assert sum(band.cost for band in shutdown.bands) == pytest.approx(cost)
    assert 7 * shutdown.cost_per_day("mean_power_w", 0.25) == pytest.approx(cost)


@pytest.mark.slow
def test_no_rule_flaps_and_the_rules_keep_most_of_the_saving_on_a_week_left_out(week):
    assert len(week.rules) + len(week.never_asleep) == len(week.capacity_cells) == 6
    for rule in week.rules:
        together = rule.sleep_below_own_load + rule.sleep_below_cover_load
        assert 0 < together < rule.wake_above_cover_load <= 0.6
        assert list(rule.cover_shares) == sorted(rule.cover_shares, reverse=True)
        assert (
            hours_of(rule.windows.removeprefix("daily ").replace(" and", ","), 168)
            == rule.sleep_hours
        )
    replay = week.replay
    assert (replay.is_left_out, replay.first_day, replay.day_count) == (True, date(2026, 2, 9), 7)
    assert 0.8 <= replay.saving_kwh_per_day / week.carrier_shutdown.saving_kwh_per_day <= 1.1


@pytest.mark.slow
def test_the_workbook_gives_each_rule_in_per_cent_and_in_utc(week):
    book = openpyxl.load_workbook(io.BytesIO(DAY_EXPORTS["xlsx"]("Week", "", counted(), week)))
    titles, first, *others = book["Rules"].values
    row, rule = dict(zip(titles, first, strict=True)), week.rules[0]
    assert (len(others) + 1, row["cell"], row["earfcn"]) == (len(week.rules), rule.cell, 3350)
    assert row["candidate cells, whose loads it watches"].split("; ") == list(rule.watches)
    waking = row["intraRatEsDeactivationCandidateCellsLoadParameters (%)"]
    assert waking == round(100 * rule.wake_above_cover_load)
    closed = next(text for title, text in row.items() if title.startswith("esNotAllowed"))
    closed = hours_of(closed.removeprefix("daily ").replace(" and", ","), 168)
    assert {(hour + 1) % 168 for hour in closed} == set(range(168)) - set(rule.sleep_hours)


@pytest.mark.slow
def test_a_surge_that_the_rules_never_saw_is_reported_and_wakes_the_cell():
    values = MBPS.copy()
    values[:, 168 + 26 : 168 + 29] *= 9
    replay = engine.schedule(counted(values), only="conventional", sleep_hours="0-6").replay
    assert {each.time for each in replay.overloads} == {"2026-02-10 02:00"}


@pytest.mark.slow
def test_a_rule_watches_a_nearly_full_cell_that_takes_little_of_its_traffic():
    town = imported(cell_list(5, 0, {6300: 0.6, 1617: 1, 3350: 1}, 600), busy_load=0.4)
    day = engine.schedule(with_counters(town, 2), only="conventional")
    assert day.replay.overload_count == 0
    for rule in day.rules:
        shares = dict(zip(rule.covered_by, rule.cover_shares, strict=True))
        assert {cell for cell in shares if shares[cell] > 0.1} <= set(rule.watches)
        assert rule.watches == tuple(day.cells[row] for row in rule.cover_rows)


@pytest.mark.slow
def test_rounding_a_wide_carriers_threshold_leaves_the_room_to_its_cover(week):
    network = planned_network(imported(cell_list(1, 0, {6300: 1, 640000: 1}, sectors=1)), True)
    narrow, wide = np.argsort(network.cells.bandwidth_mhz).tolist()
    planned = {"always_on_most_load": 0.02, "always_on_cover_most_load": 0.1}
    sleeper = week.carrier_shutdown.sleepers[0].model_copy(
        update={"row": wide, "cover_rows": (narrow,), **planned}
    )
    rule = rule_of(sleeper, network, np.arange(24) > 5, 0.6)
    # 4 % of 100 MHz is 40 % of 10 MHz, which with a gap of 3 leaves the cover 12 of the 55.
    thresholds = rule.sleep_below_own_load, rule.sleep_below_cover_load, rule.wake_above_cover_load
    assert thresholds == (0.04, 0.12, 0.55)


def test_a_cell_whose_threshold_would_be_zero_has_a_reason_in_place_of_a_rule():
    day = engine.schedule(TOWN, profile=[0.001] * 6 + [1] * 18, only="conventional", most_load=0.05)
    assert day.carrier_shutdown.sleepers and not day.rules
    assert all("soon wake" in day.never_asleep[it.cell] for it in day.carrier_shutdown.sleepers)


def test_sleep_that_the_counters_show_is_not_saved_twice():
    is_capacity, is_night = np.char.find(CELLS, "3350") > 0, np.arange(48) % 24 < 6
    asleep = 1.0 * np.outer(is_capacity, is_night)
    values, options = (
        0.3 * MBPS[:, :48] * (1 - asleep),
        {"only": "conventional", "sleep_hours": "0-6"},
    )
    unknown, known = (
        engine.schedule(counted(values, **more), **options).carrier_shutdown
        for more in ({}, {"asleep": series_of(CELLS, asleep, "share")})
    )
    assert unknown.saving_kwh_per_day == pytest.approx(6 * 6 * (132 - 72) / 1000, rel=0.01)
    assert known.saving_kwh_per_day == pytest.approx(0, abs=0.01)
    assert known.energy_kwh_per_day == pytest.approx(unknown.energy_kwh_per_day, rel=1e-3)


def test_a_change_of_clock_leaves_each_hour_at_its_local_time():
    stamps = pd.date_range("2026-03-25", periods=10 * 24, freq="h", tz="UTC")
    local = stamps.tz_convert("Europe/London")
    frame = pd.DataFrame(
        {
            "time": stamps.astype(str),
            "cell": CELLS[0],
            "DL traffic (Mbit/s)": 1.0 + local.hour + 100 * local.day_of_week,
        }
    )
    counters = engine.read_counters(frame, timezone="Europe/London")
    values = counted_period(counters, planned_network(TOWN, True)).usual.values[:, 0]
    expected = 1 + np.arange(168) % 24 + 100 * (np.arange(168) // 24)
    skipped = 6 * 24 + 1
    assert np.delete(values, skipped) == pytest.approx(np.delete(expected, skipped))


def test_an_hour_without_traffic_keeps_the_workbooks_columns_in_line():
    day = engine.schedule(TOWN, profile=[0] + [1] * 22 + [0], only="conventional")
    book = openpyxl.load_workbook(io.BytesIO(DAY_EXPORTS["xlsx"]("Day", "", TOWN, day)))
    titles, *rows = book["Hours"].values
    for row, hour in zip(rows, day.foremost.hours, strict=True):
        row = dict(zip(titles, row, strict=True))
        assert row["mean_rate_mbps"] == (hour.mean_rate_mbps and round(hour.mean_rate_mbps, 4))
        assert row["fullest_cell"] == hour.fullest.cell


def test_a_day_of_only_some_days_is_not_a_whole_year():
    day = engine.schedule(
        counted(MBPS[:, :24], day_share=2 / 7), only="conventional", sleep_hours="2-4"
    )
    yearly = answers(TOWN, day)[0].details[1]
    assert "104 such days" in yearly
    kwh = float(yearly.split()[1].replace(",", ""))
    assert kwh == pytest.approx(365 * 2 / 7 * day.conventional.always_on_kwh_per_day, rel=0.005)


def test_counters_of_other_cells_are_refused():
    volume = series_of(["X1", "X2"], MBPS[:2], "mbps")
    with pytest.raises(InputError, match="is among those planned"):
        engine.schedule(
            TOWN, counters=Counters(source="other.csv", volume=volume), only="conventional"
        )


def test_windows_and_tariffs_take_days():
    hours = hours_of("Mon-Fri 0-6; Sat-Sun 0-9", 168)
    assert len(hours) == 5 * 6 + 2 * 9 and 5 * 24 + 8 in hours and 8 not in hours
    assert windows(hours, 168) == "Mon–Fri 00:00–06:00; Sat–Sun 00:00–09:00"
    assert hours_of("sunday 23-2", 168) == (0, 1, 167)
    assert hours_of("Sat, Sun", 168) == tuple(range(120, 168))
    assert hours_of("Mon, Wed 1-2, 4-5", 168) == (1, 4, 49, 52)
    assert prices_of("0-7=0,1; Sat=0.05", 0.3, 168)[118:122] == (0.3, 0.3, 0.05, 0.05)
    for window, count, cause in (("Mon 0-6", 24, "only a week"), ("Mop 0-6", 168, "allowed")):
        with pytest.raises(InputError, match=cause):
            hours_of(window, count)


@pytest.mark.slow
def test_the_report_adds_up_as_shown_and_tells_only_of_the_whole_network(week):
    network, (today, shutdown, _) = planned_network(TOWN, True), answers(counted(), week)
    told = {it.title: it for it in sections(counted(), network, week, week.foremost, 2)}
    bands = told["Energy, money and CO₂ saved, by band"].rows
    for column, answer in (("Today", today), ("With sleep", shutdown)):
        shown = [float(text.split()[0]) for text in (answer.energy, *(it[column] for it in bands))]
        assert sum(shown[1:]) == pytest.approx(shown[0])
    assert (
        len(told["The rules"].rows) == 2 and "Here are 2 of the" in told["The rules"].sentences[-1]
    )
    page = DAY_EXPORTS["html"]("Week", "", counted(), week).decode()
    assert "Europe/Berlin" in page and "€0.25/kWh" in page and "SINR target" not in page
