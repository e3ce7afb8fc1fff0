"""Calibration on a simulated drive test, whose true levels and parameters are known."""

import json

import numpy as np
import pytest

import engine
from engine.io.applying import set_up, with_imports
from engine.propagation.calibration.covariance import Covariance
from engine.propagation.calibration.kriging import krige
from engine.propagation.calibration.residuals import ResidualGrids
from engine.propagation.model import Receivers
from engine.propagation.terrain import Terrain
from engine.reports.exports import PLAN_EXPORTS
from engine.scenario.calibrating.accuracy import calibration_notes, model_error, new_site_sentence
from engine.scenario.calibrating.calibrate import as_measured
from engine.scenario.changing import editing
from engine.scenario.parts import gains_of
from engine.scenario.placing.neighbours import interference_w
from tests.store.test_bundles import bundled, import_into
from tests.support import drive_tests as town
from tests.support.commands import cranplan
from tests.support.databases import save

DRIVEN_M = town.streets_m(step_m=25.0)
FAR_M = np.array([3000 + 500j, -2500j, -4000 + 4000j])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    rows = town.reading_rows(DRIVEN_M, lambda it: {"cell_id": it.cell_id}, within_m=600)
    return {
        "sites": town.write_table(folder / "cells.csv", town.cell_rows()),
        "measured": town.write_table(folder / "drive.csv", rows),
    }


@pytest.fixture(scope="module")
def scenario(files):
    return engine.load_scenario(**files, rrh_count=15, propagation_model="uma", carrier_ghz=1.8)


def levels_at(scenario, places_m):
    """The levels and spreads, each (P, N), in the order of the town's sectors and then the rest."""
    found = engine.levels(scenario, np.column_stack([places_m.real, places_m.imag]))
    known = [str(sector.cell_id) for sector in town.SECTORS]
    order = np.argsort([known.index(cell) if cell in known else len(known) for cell in found.cells])
    return found.level_dbm[:, order], found.spread_db[:, order]


def number_of(scenario, sector):
    return next(rrh.number for rrh in scenario.layout().rrhs if rrh.cell == str(sector.cell_id))


def test_the_fit_recovers_the_true_parameters(scenario):
    result = engine.calibration(scenario)
    assert result.fit.loss_at_1km_db == pytest.approx(town.LOSS_AT_1KM_DB, abs=1.5)
    assert result.fit.loss_per_decade_db == pytest.approx(town.LOSS_PER_DECADE_DB, abs=3)
    assert result.fit.horizontal_weight == pytest.approx(town.HORIZONTAL_WEIGHT, abs=0.05)
    assert result.fit.vertical_weight == pytest.approx(town.VERTICAL_WEIGHT, abs=0.1)
    assert result.shadowing_db == pytest.approx(np.hypot(town.SHADOWING_DB, town.NOISE_DB), abs=0.5)
    assert result.decorrelation_m == pytest.approx(town.DECORRELATION_M, rel=0.3)
    assert result.warnings == ()


def test_the_reported_error_and_interval_hold_on_fresh_ground(scenario):
    places_m = np.random.default_rng(1).uniform(-700, 700, (1500, 2)).view(complex)[:, 0]
    near = np.abs(places_m[:, None] - [sector.mast_m for sector in town.SECTORS]) < 600
    level_dbm, spread_db = levels_at(scenario, places_m)
    error_db = (level_dbm - town.levels_dbm(places_m, seed=5))[near]
    result = engine.calibration(scenario)
    assert 0.87 < np.mean(np.abs(error_db) < 1.645 * spread_db[near]) < 0.93
    assert 0.87 < result.within_interval_share < 0.93
    assert abs(error_db.mean()) < 0.3 and abs(result.bias_db) < 0.3
    # These places are nearer to a driven street than the points of a held-out block are.
    assert result.rmse_db - 1.2 < np.sqrt(np.mean(error_db**2)) < result.rmse_db
    assert result.rmse_db < result.fit_rmse_db < result.rmse_before_db
    assert result.new_site_rmse_db == pytest.approx(7.3, abs=0.5)


def test_the_error_before_is_the_uncalibrated_models(scenario):
    near = np.abs(DRIVEN_M[:, None] - [sector.mast_m for sector in town.SECTORS]) <= 600
    level_dbm = levels_at(scenario.replace(calibration=None), DRIVEN_M)[0]
    error_db = (level_dbm - town.levels_dbm(DRIVEN_M))[near]
    result = engine.calibration(scenario)
    assert result.bias_before_db == pytest.approx(error_db.mean(), abs=0.1)
    assert result.rmse_before_db == pytest.approx(np.sqrt(np.mean(error_db**2)), abs=0.1)


def test_levels_follow_measurements_and_fall_back_to_the_fit(scenario):
    driven_m = DRIVEN_M[np.abs(DRIVEN_M) < 500]
    level_dbm, spread_db = levels_at(scenario, driven_m)
    assert np.std((level_dbm - town.levels_dbm(DRIVEN_M)[np.abs(DRIVEN_M) < 500])[:, :3]) < 2.0
    assert spread_db[:, :3].max() < 4.5
    assert levels_at(scenario, FAR_M)[1] == pytest.approx(scenario.calibration.shadowing_db)


def test_beyond_the_distances_measured_the_slope_is_the_models(scenario):
    level_dbm = levels_at(scenario, np.array([3000j, 30_000j]))[0][:, 0]
    assert level_dbm[0] - level_dbm[1] == pytest.approx(39.08, abs=1.5)


def test_a_new_or_moved_site_has_only_the_fit(scenario):
    sector, places_m = town.SECTORS[0], DRIVEN_M[np.abs(DRIVEN_M) < 500]
    centre = scenario.layout().frame.centre
    at_m = sector.mast_m + 40 - centre
    moved = editing.move(scenario, "rrhs", number_of(scenario, sector), at_m.real, at_m.imag)
    level_dbm, spread_db = levels_at(moved, places_m)
    true_dbm = town.mean_dbm(sector._replace(mast_m=sector.mast_m + 40), places_m)
    assert np.abs(level_dbm[:, 0] - true_dbm).max() < 3.0
    assert spread_db[:, 0].min() >= scenario.calibration.shadowing_db
    assert level_dbm[:, 3:] == pytest.approx(levels_at(scenario, places_m)[0][:, 3:])
    added = editing.add(scenario, "rrhs", 50.0, 50.0)
    assert levels_at(added, places_m)[1][:, -1] == pytest.approx(spread_db[:, 0])


def test_turning_and_tilting_change_levels_without_a_new_fit(scenario):
    ahead_m, fit = np.array([224j]), scenario.calibration.fit
    before_dbm, number = levels_at(scenario, ahead_m)[0][0, 0], number_of(scenario, town.SECTORS[0])
    turned = editing.change(scenario, "rrhs", number, azimuth_deg=65)
    tilted = scenario.replace(extra_tilt_deg=7)
    for changed, weight in ((turned, fit.horizontal_weight), (tilted, fit.vertical_weight)):
        assert changed.calibration is scenario.calibration
        assert before_dbm - levels_at(changed, ahead_m)[0][0, 0] == pytest.approx(12 * weight, 0.01)


def test_a_draw_has_the_mean_and_spread_of_the_levels(scenario):
    gains, count = gains_of(scenario, scenario.layout().rrhs), 4000
    for place_m in (33j + 100, 2000j):
        places_m = np.full(count, place_m)
        drawn_db = gains.drawn_db(Receivers(places_m, np.full(count, 1.5), np.arange(count), 0))
        assert drawn_db.mean(axis=0) == pytest.approx(gains.mean_db(places_m[:1])[0], abs=0.4)
        assert drawn_db.std(axis=0) == pytest.approx(gains.spread_db(places_m[:1])[0], rel=0.05)


def test_maps_show_the_best_level_and_its_spread(scenario):
    level, spread = (engine.coverage(scenario, layer, 9) for layer in ("level", "uncertainty"))
    places_m = (level.x_m + 1j * level.y_m[:, None]).ravel() + level.frame.centre
    level_dbm, spread_db = levels_at(scenario, places_m)
    assert level.values.ravel() == pytest.approx(level_dbm.max(axis=1))
    best = np.arange(len(places_m)), level_dbm.argmax(axis=1)
    assert spread.values.ravel() == pytest.approx(spread_db[best])
    with pytest.raises(engine.InputError, match="drive test"):
        engine.coverage(scenario.replace(calibration=None), "uncertainty")


def test_kriging_agrees_with_a_dense_solve():
    random = np.random.default_rng(0)
    offset_m, places_m = (random.uniform(100, 300, (n, 2)).view(complex)[:, 0] for n in (30, 50))
    residual_db = 10 * np.sin(offset_m.real / 60) + random.normal(size=30)
    covariance = Covariance(50.0, 40.0, 0.0, 10.0, 0.0, 80.0, 1.0, 1.0)
    among = 40 * np.exp(-abs(offset_m[:, None] - offset_m) / 80) + 10 * np.eye(30)
    towards = 40 * np.exp(-abs(offset_m[:, None] - places_m) / 80)
    weights = np.linalg.solve(among, towards)
    grids = ResidualGrids.of([krige(covariance, offset_m, np.ones(30), residual_db)])
    mean_db, explained = grids.mean_and_explained(np.array(1), places_m)
    # The grid rounds to half a dB, and is linear between its nodes.
    assert mean_db == pytest.approx(residual_db @ weights, abs=0.75)
    assert explained == pytest.approx((weights * towards).sum(axis=0) / 50, abs=0.06)


def test_terrain_gets_a_weight_of_its_own(tmp_path):
    sectors, places_m = town.SECTORS[:3], town.streets_m(200.0, 40.0)
    sites = town.write_table(tmp_path / "cells.csv", town.cell_rows(sectors))
    level = engine.load_scenario(sites=sites, antenna_pattern="panel", rrh_count=3)
    east, north = np.meshgrid(*[np.arange(-100, 100) * 30.0] * 2)
    heights_m = 40 * np.exp(-(((east - 300) / 60) ** 2)) + 30 * np.exp(-(((north - 350) / 60) ** 2))
    to_pixel = np.array([100 + 100j, 1 / 30, 1j / 30, 0, 0, 0])
    hilly = level.replace(terrain=Terrain.of("hills", level.layout().frame, to_pixel, heights_m))
    loss_db = gains_of(hilly, hilly.layout().rrhs).terms(places_m).terrain_db.T.ravel()
    rows = town.reading_rows(places_m, lambda it: {"cell_id": it.cell_id}, sectors)
    rows = [
        row | {"rsrp_dbm": row["rsrp_dbm"] - 0.5 * it}
        for row, it in zip(rows, loss_db, strict=True)
    ]
    engine.save_scenario(hilly, tmp_path / "hilly.toml")
    measured = town.write_table(tmp_path / "drive.csv", rows)
    result = engine.calibration(
        engine.load_scenario(tmp_path / "hilly.toml", measured=measured, on_note=len)
    )
    assert result.fit.terrain_weight == pytest.approx(0.5, abs=0.15)
    assert result.new_site_rmse_db is None


def test_a_corrected_reference_power_moves_gains_and_leaves_levels(tmp_path):
    sectors = town.SECTORS[:3]
    cells = [row | {"reference_power_dbm": ""} for row in town.cell_rows(sectors)]
    rows = town.reading_rows(DRIVEN_M[::9], lambda it: {"cell_id": it.cell_id}, sectors)
    first = engine.load_scenario(
        sites=town.write_table(tmp_path / "cells.csv", cells),
        measured=town.write_table(tmp_path / "drive.csv", rows),
        rrh_count=3,
        on_note=len,
    )
    second = first.replace(reference_power_dbm=first.common_reference_dbm + 6)
    assert levels_at(second, DRIVEN_M)[0] == pytest.approx(levels_at(first, DRIVEN_M)[0])
    assert second.problem().channels / first.problem().channels == pytest.approx(10**-0.3)
    assert "no reference power for 3 sectors" in " ".join(calibration_notes(first))


def test_a_saved_calibration_is_not_fitted_again(scenario, tmp_path, monkeypatch):
    engine.save_scenario(scenario, tmp_path / "town.toml")
    monkeypatch.setattr("engine.io.calibrating.calibrated", None)
    loaded = engine.load_scenario(tmp_path / "town.toml", max_power_w=3)
    assert loaded.calibration == scenario.calibration
    assert np.array_equal(loaded.problem().channels, scenario.problem().channels)


@pytest.mark.parametrize(
    ("written", "damaged"),
    [
        ('data = "eF', 'data = "AA'),
        ("rows = [\n    2,", "rows = [\n    3,"),
        ("size = ", "size = 1"),
    ],
)
def test_a_damaged_calibration_is_refused(scenario, tmp_path, written, damaged):
    engine.save_scenario(scenario, path := tmp_path / "town.toml")
    path.write_text(path.read_text().replace(written, damaged))
    with pytest.raises(engine.InputError, match="damaged"):
        engine.load_scenario(path)


def test_a_bundle_carries_it(scenario, services, new_services):
    saved_id = save(services, "Town", scenario.replace(rrh_count=3, user_count=1))
    import_into(other := new_services(), bundled(services))
    assert other.scenarios.load(saved_id).scenario.calibration == scenario.calibration


def test_other_imports_keep_or_drop_it(scenario):
    assert with_imports(scenario, {"user_list": scenario.site_list}).calibration
    removed = with_imports(scenario, {"drive_test": None})
    assert removed.calibration is removed.drive_test is None
    elsewhere = type(scenario.site_list)(x_m=[9e5], y_m=[0])
    replaced, notes = set_up(scenario, {"site_list": elsewhere}, {})
    assert replaced.drive_test is None and "drops the drive test" in notes[0]
    corrected = set_up(scenario, {"site_list": scenario.site_list}, {}, calibrate=False)[0]
    assert corrected.drive_test and corrected.calibration is None


def test_the_models_error_is_stated_for_real_sites(scenario):
    result = scenario.calibration
    assert model_error(engine.Scenario()) is None
    assert "uncalibrated" in model_error(scenario.replace(calibration=None)).sentence
    assert model_error(scenario)[:2] == (True, result.rmse_db)
    assert f"{result.new_site_rmse_db:.1f} dB" in new_site_sentence(scenario)
    away = scenario.replace(centre_x_m=2500, centre_y_m=0, rrh_count=3)
    assert model_error(away).rmse_db >= result.fit_rmse_db
    assert "is near the measurements" in calibration_notes(away)[0]
    assert "panel gain changed" in calibration_notes(scenario.replace(panel_gain_dbi=15))[0]


def test_the_command_reports_and_saves(capsys, tmp_path):
    inputs = "--sites", "examples/sites.csv", "--measured", "examples/drive.csv"
    saved = tmp_path / "town.toml"
    printed = cranplan(capsys, "calibrate", *inputs, "--fit", "--json", "--out", saved)
    figures, scenario = json.loads(printed.out), engine.load_scenario(saved)
    assert "8 of 8 cells, to 8 sectors" in printed.err
    assert figures["rmse_db"] == scenario.calibration.rmse_db < 7.0 < figures["rmse_before_db"]
    assert scenario.user_count > 1 and engine.solve(scenario.problem(), "full").links is not None
    assert f"{figures['rmse_db']:.1f} dB, at places" in cranplan(capsys, "calibrate", saved).out
    refused = cranplan(capsys, "calibrate", *inputs[:2])
    assert refused.code and "needs a list of sites and a drive test" in refused.err


def test_neighbours_interfere_by_their_own_measured_gains(scenario):
    cluster = scenario.replace(rrh_count=3, neighbour_load=0.5)
    places_m = np.array([400 + 183j, -300 + 483j])
    receivers = Receivers(places_m, np.full(2, 1.5), np.arange(2), 0)
    inside = {rrh.number for rrh in cluster.layout().rrhs}
    others = [rrh for rrh in scenario.layout().rrhs if rrh.number not in inside]
    each_w = 0.5 * 10.0 * 10 ** (gains_of(scenario, others).drawn_db(receivers) / 10)
    assert interference_w(cluster, receivers) / each_w.sum(axis=1) == pytest.approx(1)


def test_edits_are_not_taken_for_the_network_that_was_measured(scenario):
    edited = editing.change(scenario.replace(extra_tilt_deg=4), "rrhs", 1, azimuth_deg=180)
    assert as_measured(edited) == as_measured(scenario)


@pytest.mark.parametrize("places", [[1, 2], [[1, 2, 3]], [[np.nan, 0]], "here"])
def test_places_must_be_pairs_of_numbers(places):
    with pytest.raises(engine.InputError, match="places"):
        engine.levels(engine.Scenario(), places)


def test_uncalibrated_levels_have_the_models_own_figures():
    plain = engine.Scenario(rrh_count=1)
    place_m = plain.layout().rrhs[0].position_m + 1000
    found = engine.levels(plain, [[place_m.real, place_m.imag]])
    assert (found.level_dbm.item(), found.spread_db.item()) == pytest.approx((12.2 - 128.1, 10))


def test_a_doubt_about_the_calibration_travels_with_a_plan(scenario):
    changed = scenario.replace(user_count=2, carrier_ghz=3.5)
    problem = changed.problem()
    told = json.loads(PLAN_EXPORTS["json"](changed, problem, engine.solve(problem, "search")))
    assert any("calibrat" in warning for warning in told["warnings"])
