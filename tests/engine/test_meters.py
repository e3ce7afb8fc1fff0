"""The fit of the meters and the check of a trial, against made-up truth."""

import io
import json
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

import engine
from engine.operate.energy import wording
from engine.operate.energy.exports import ENERGY_EXPORTS
from engine.operate.schedule.answers import conclusion
from engine.reports.plan_tables import rrh_rows
from engine.scenario.starting.typical import origins_of
from tests.support.commands import cranplan
from tests.support.meters import made_up
from tests.support.traffic import small_town


def fitted(files, **options):
    return engine.energy(counters=files, **options).to_frame().set_index("id")


@pytest.mark.parametrize("offset_hours", [0, 1, -1, 8])
def test_the_fit_finds_each_meters_powers_and_offset(offset_hours):
    truth = made_up(gaps=0.1, offset_hours=offset_hours)
    result = engine.energy(counters=truth.files)
    meters = result.to_frame().set_index("id").loc[truth.cells.index]
    assert (meters.offset_hours == offset_hours).all()
    for name, tolerance in (("idle", 0.03), ("added", 0.06), ("asleep", 0.15)):
        np.testing.assert_allclose(meters[name], truth.cells[name], rtol=tolerance)
    assert meters.asleep_is_guess.tolist() == [True, False] * 8
    # The mean size of a normal error of 2 %.
    assert result.held_out_wmape == pytest.approx(0.016, abs=0.001)
    assert result.hourly_mean_wmape > 3 * result.held_out_wmape


def test_stamps_at_the_end_of_a_quarter_hour_are_found_beside_other_meters_own():
    truth = made_up(days=4, trial_days=0, sites=2)
    loads, energy = truth.files
    quarters = [pd.Timedelta(minutes=15 * step) for step in range(4)]
    late = pd.to_timedelta(15 * (energy.Cell == "S001_A"), "min")
    energy = pd.concat(energy.assign(Time=energy.Time + late + step) for step in quarters)
    assert fitted([loads, energy]).offset_hours.tolist() == [-0.25, 0, 0, 0]


@pytest.mark.parametrize("names_sites", [True, False])
def test_a_sites_meter_has_the_sum_of_its_cells(names_sites):
    truth = made_up(level="Site", noise=0.005)
    loads = truth.loads if names_sites else truth.loads.drop(columns="Site")
    meters, cells = fitted([loads, truth.energy]), truth.cells.groupby(lambda name: name[:4])
    assert meters.cell_count.tolist() == [2] * 8
    np.testing.assert_allclose(meters.idle, cells.idle.sum(), rtol=0.02)
    np.testing.assert_allclose(meters.added, cells.added.mean(), rtol=0.1)


@pytest.mark.parametrize("step", ["6h", "24h"])
def test_meters_that_are_read_seldom_show_a_trials_saving(step):
    truth = made_up(level="Site", growth=1.1)
    energy = truth.energy.groupby(["Site", truth.energy.Time.dt.floor(step)])["Energy (kWh)"].sum()
    result = engine.energy(counters=[truth.loads, energy.to_frame()], trial_from=truth.trial_from)
    assert result.trial.saving_share == pytest.approx(truth.saving_share, rel=0.15)
    assert result.held_out_wmape < 0.01


def test_a_meter_that_counts_whole_units_keeps_its_zeros():
    truth = made_up(level="Site")
    totals = truth.energy.groupby("Site")["Energy (kWh)"].cumsum().round()
    meters = fitted([truth.loads, truth.energy.assign(**{"Energy (kWh)": 900 + totals})])
    means_w = 1e3 * truth.energy.groupby("Site")["Energy (kWh)"].mean()
    np.testing.assert_allclose(meters.metered, means_w, rtol=0.01)


def test_a_meter_with_three_hours_borrows_from_its_type():
    truth = made_up()
    is_lost = (truth.energy.Cell == "S001_A") & ~truth.energy.index.isin([16, 17, 18])
    meter = fitted([truth.loads, truth.energy[~is_lost]]).loc["S001_A"]
    assert meter.hours == 3
    assert meter.idle == pytest.approx(truth.cells.idle["S001_A"], rel=0.2)


def test_faulty_meters_come_first_and_no_fit_is_negative():
    loads, energy = made_up().files
    load, kwh = loads["PRB utilisation (%)"], energy["Energy (kWh)"]
    kwh = kwh.mask(energy.Cell == "S001_A", 0.2).mask(energy.Cell == "S002_B", 0.3 - load / 500)
    kwh = kwh.mask((energy.Cell == "S003_A") & (energy.Time.dt.day == 4), 1.5 * kwh)
    result = engine.energy(counters=[loads, energy.assign(**{"Energy (kWh)": kwh})])
    assert all(0.0 <= it.asleep <= it.idle and it.added >= 0.0 for it in result.meters)
    faults = {meter.id: meter.fault for meter in result.worst_meters[:3]}
    assert faults["S001_A"] == "Always reads the same"
    assert "S002_B" in faults
    assert faults["S003_A"].endswith("above the fit on 2026-03-04")


def test_what_sleep_already_saves():
    truth = made_up()
    slept = truth.loads.groupby("Cell")["Sleep time (s)"].mean() / 3600
    expected = (slept * (truth.cells.idle - truth.cells.asleep)).sum()
    assert fitted(truth.files).sleep_saving.sum() == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    "case",
    [
        {"growth": 1.2},
        {"growth": 0.8, "level": "Site"},
        {"growth": 1.2, "moved": 2.0},
        {"growth": 0.8, "slept_before": True},
    ],
)
def test_a_trials_saving_is_adjusted_for_traffic(case):
    truth = made_up(sites=20, gaps=0.05, offset_hours=1, **case)
    trial = engine.energy(counters=truth.files, trial_from=truth.trial_from).trial
    assert trial.saving_share == pytest.approx(truth.saving_share, rel=0.1)
    assert trial.saving_share_interval[0] < truth.saving_share < trial.saving_share_interval[1]
    assert abs(trial.before_after_share - truth.saving_share) > 0.02
    assert sum(site.saving for site in trial.sites) == pytest.approx(trial.saving)


@pytest.mark.parametrize("form", ["no counter", "only in the trial", "only asleep", "no rows"])
def test_a_trial_is_measured_however_its_sleep_is_exported(form):
    truth = made_up(sites=20, growth=1.2)
    loads, sleep = truth.loads.copy(), "Sleep time (s)"
    if form == "no counter":
        del loads[sleep]
    elif form == "no rows":
        loads = loads[
            (loads.Time < truth.trial_from)
            | (loads.Time.dt.hour >= 6)
            | (loads.Cell.str[-1] == "A")
        ]
    else:
        loads[sleep] = loads[sleep].where(
            loads[sleep] > 0 if form == "only asleep" else loads.Time >= truth.trial_from
        )
    trial = engine.energy(counters=[loads, truth.energy], trial_from=truth.trial_from).trial
    assert trial.saving_share == pytest.approx(truth.saving_share, rel=0.1)


def test_a_site_whose_cover_lost_its_meter_is_left_out_of_the_trial():
    truth = made_up()
    energy = truth.energy[(truth.energy.Cell != "S001_A") | (truth.energy.Time < truth.trial_from)]
    result = engine.energy(counters=[truth.loads, energy], trial_from=truth.trial_from)
    assert len(result.trial.sites) == 7
    assert "leaves out S001" in result.notes[0]


def test_with_no_new_sleep_it_says_that_there_is_only_noise():
    truth = made_up(growth=0.8, sleeps=False, slept_before=True)
    result = engine.energy(counters=truth.files, trial_from=truth.trial_from)
    assert result.trial.before_after_share > 0.03
    assert "cannot be told from noise" in wording.conclusion(result)


def test_a_cell_is_rolled_back_if_its_cover_passed_the_ceiling():
    truth = made_up()
    loads = truth.loads.copy()
    asleep = loads[(loads.Cell == "S004_B") & (loads["Sleep time (s)"] > 0)].Time.iloc[3]
    loads.loc[(loads.Cell == "S004_A") & (loads.Time == asleep), "PRB utilisation (%)"] = 85.0
    trial = engine.energy(counters=[loads, truth.energy], trial_from=truth.trial_from).trial
    assert [(it.cell, it.cover, it.hours) for it in trial.roll_back] == [("S004_B", "S004_A", 1)]


def test_what_cannot_be_checked_is_refused_with_its_cause():
    truth = made_up(sites=1)
    strangers = truth.energy.assign(Cell="X" + truth.energy.Cell)
    for files, day, cause in [
        ([truth.loads], None, "has no energy"),
        ([truth.energy], None, "has no load"),
        ([truth.loads, strangers], None, "can be matched to a cell"),
        (truth.files, "09/03/2026", "such as 2026-03-09"),
        (truth.files, "2026-02-24", "3 or more before it"),
        (truth.files, "2027-01-01", "run from 2026-02-23 to 2026-03-15"),
    ]:
        with pytest.raises(engine.InputError, match=cause):
            engine.energy(counters=files, trial_from=day)


def test_the_command_and_its_files_keep_names_as_text(tmp_path, capsys):
    truth, flags = made_up(sites=2), []
    for name, table in zip(("loads", "energy"), truth.files, strict=True):
        table.replace("S001_A", "=<b>1").to_csv(path := tmp_path / f"{name}.csv", index=False)
        flags += ["--counters", str(path)]
    out = tmp_path / "energy.html"
    more = "--trial-from", truth.trial_from, "--json", "--out", out
    data = json.loads(cranplan(capsys, "energy", *flags, *more).out)
    assert data["trial"]["saving_share"] == pytest.approx(truth.saving_share, rel=0.2)
    assert "=&lt;b&gt;1" in out.read_text()
    book = ENERGY_EXPORTS["xlsx"]("Energy", "", engine.energy(counters=flags[1::2]))
    cell = openpyxl.load_workbook(io.BytesIO(book))["Meters"]["A2"]
    assert (cell.value, cell.data_type) == ("=<b>1", "s")


TOWN = {
    "sites": "examples/town_cells.csv",
    "where": {"Site": ["Market Square", "Canal Wharf", "College"]},
}
LOADS, METERS, TRIAL = (f"examples/town_{name}.csv.gz" for name in ("counters", "meters", "trial"))


@pytest.fixture(scope="module")
def town():
    return engine.load_scenario(counters=[LOADS, METERS], live=True, **TOWN)


def test_a_scenario_takes_its_radios_and_capacities_from_the_counters(town):
    today = engine.conventional(town)
    network, match, meters = (
        today.network,
        today.account.match,
        fitted([LOADS, METERS]).loc[today.cells],
    )
    np.testing.assert_allclose(network.radios.idle_w[network.cells.radio], meters.idle, rtol=0.01)
    np.testing.assert_allclose(network.added_w, meters.added, rtol=0.02)
    assert origins_of(town, town.layout())["idle_w_per_antenna"] == "measured"
    # The town's block use scatters by 5 % about its traffic, and its meters by 1.5 %.
    assert 0.03 < match.load.wmape < 0.08
    assert 0.01 < match.energy.wmape < 0.03
    assert "left out of its fits" in today.account.evidence


def test_a_plans_table_has_the_measured_watts_of_its_total(town):
    cluster = town.replace(rrh_count=3)
    plan = engine.solve(problem := cluster.problem(), "search")
    rows = rrh_rows(cluster, cluster.layout(), plan, engine.diagnose(problem, plan).explanation)
    assert sum(row["static_power_w"] for row in rows) == pytest.approx(plan.static_power_w)


def test_what_the_user_states_is_kept_and_tested(town):
    today = engine.conventional(town.with_radio("rrh").replace(link_efficiency=0.2))
    assert (today.network.cells.link_efficiency == 0.2).all()
    assert today.account.match.measured_cells == 0
    assert today.account.match.load.wmape > 0.3
    assert any("far from the counters" in text for text in today.account.warnings)


def test_a_match_is_neither_by_construction_nor_of_the_fitted_days(town):
    energy = pd.read_csv(METERS)
    energy["Energy (Wh)"] *= np.where(energy["Start time"] >= "2026-02-12", 1.25, 1.0)
    blocks = pd.read_csv(LOADS).drop(columns="DL volume (GB)")
    today = engine.conventional(town, counters=[blocks, energy])
    match, cells = today.account.match, today.to_frame()
    assert match.load is None and "modelled_load" not in cells
    assert match.energy.wmape == pytest.approx(0.2, abs=0.015)
    np.testing.assert_allclose(cells.counted_meter_w / cells.modelled_meter_w, 1.25, atol=0.04)


def test_each_cell_stands_against_its_counters_in_every_file(tmp_path, capsys):
    cells = small_town().head(8)
    times = pd.date_range("2030-03-04", periods=96, freq="h")
    loads = pd.merge(pd.DataFrame({"Cell": cells["Cell id"]}), times.to_frame(name="Time"), "cross")
    own = np.repeat(np.linspace(0.1, 0.3, 8), 96)
    loads["PRB use (%)"], loads["DL volume (GB)"] = 100.0 * own, 10.0 * own
    loads["Energy (Wh)"] = 150.0 + 200.0 * own
    cells.to_csv(tmp_path / "cells.csv", index=False)
    loads.to_csv(tmp_path / "loads.csv", index=False)
    files = "--sites", tmp_path / "cells.csv", "--counters", tmp_path / "loads.csv"
    for kind, read in (
        ("csv", pd.read_csv),
        ("xlsx", partial(pd.read_excel, sheet_name="Cells", engine="openpyxl")),
    ):
        out = cranplan(capsys, "conventional", *files, "--out", tmp_path / f"out.{kind}").out
        found = read(tmp_path / f"out.{kind}").set_index("cell").loc[cells["Cell id"]]
        np.testing.assert_allclose(found.counted_load, own[::96], rtol=1e-3)
        np.testing.assert_allclose(found.counted_meter_w, 150.0 + 200.0 * own[::96], rtol=1e-3)
        np.testing.assert_allclose(found.modelled_load, found.counted_load, rtol=0.1)
        assert "Counted load" in out
    out = cranplan(capsys, "conventional", *files, "--json", "--out", tmp_path / "out.json").out
    data = json.loads(out)
    assert data == json.loads((tmp_path / "out.json").read_text())
    assert data["meter"] == data["cells"] and len(data["modelled_meter_w"]) == 8


def test_meters_that_match_no_cell_are_a_warning(town):
    energy = pd.read_csv(METERS)
    energy.isetitem(1, "X" + energy.iloc[:, 1])
    today = engine.conventional(town, counters=[LOADS, energy])
    assert any("The meters were not used" in text for text in today.account.warnings)


@pytest.mark.slow
def test_a_schedule_says_how_today_matches_and_how_sure_its_saving_is(town):
    day = engine.schedule(town, only="conventional")
    assert "matches the meters to" in conclusion(town, day)
    saved = day.to_dict()["carrier_shutdown"]
    # No cell was seen asleep, so what sleep saves is a guess.
    assert saved["saving_margin_kwh_per_day"] > 0.4 * saved["saving_kwh_per_day"] > 0.0


@pytest.mark.slow
def test_the_steps_lead_from_the_forecast_to_the_measured_saving():
    trial = engine.energy(counters=[LOADS, METERS, TRIAL], trial_from="2026-02-16", **TOWN).trial
    *parts, _ = dict(trial.steps).values()
    assert sum(parts) == pytest.approx(trial.saving)
    # The town's radios save less asleep than the typical one does.
    assert trial.steps.forecast > 0.0 > trial.steps.watts_not_as_modelled
    assert {site.site: site.is_noise for site in trial.sites}["College"]
    assert {each.cell[:3] for each in trial.roll_back} >= {"T08"}
    assert all(each.cover[3] == "L" for each in trial.roll_back)
