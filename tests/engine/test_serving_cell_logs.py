"""Calibration on logs of only the strongest cells, against the levels of all cells."""

import numpy as np
import pytest

import engine
from tests.support import drive_tests as town

MASTS_M = [600 * (east + north % 2 / 2) + 520j * north for east in range(4) for north in range(3)]
DRIVEN_M = town.streets_m(200, 25, 1000) + 1050 + 520j


def sectors_of(per_site):
    return [
        town.Sector(f"S{n}", 100 + n, k + 1, 3 * n + k, mast_m, (25 * n + 120 * k) % 360, 15.2)
        for n, mast_m in enumerate(MASTS_M)
        for k in range(per_site)
    ]


def true_dbm(sectors, places_m, shadowing):
    if shadowing == "each sector's, by place":
        return town.levels_dbm(places_m, sectors)
    luck = np.random.default_rng(len(places_m)).normal(size=(len(places_m), len(MASTS_M)))
    if len(sectors) == len(MASTS_M):
        distance_m = np.hypot(abs(places_m[:, None] - MASTS_M), town.HEIGHT_M - 1.5)
        return -113.0 - 36.0 * np.log10(distance_m / 1000.0) + 8.0 * luck
    return np.array([town.mean_dbm(it, places_m) for it in sectors]).T + 8.0 * luck.repeat(3, 1)


def calibrated_errors(folder, per_site, shadowing, choose):
    sectors = sectors_of(per_site)
    levels_dbm = true_dbm(sectors, DRIVEN_M, shadowing)
    rows = [
        {**town.in_metres(place_m), "cell_id": sectors[n].cell_id, "rsrp_dbm": round(row[n], 1)}
        for place_m, row in zip(DRIVEN_M, levels_dbm, strict=True)
        for n in choose(row)
    ]
    dropped = ("azimuth_deg", "electrical_tilt_deg") if per_site == 1 else ()
    cells = [{k: v for k, v in row.items() if k not in dropped} for row in town.cell_rows(sectors)]
    scenario = engine.load_scenario(
        sites=town.write_table(folder / "cells.csv", cells),
        measured=town.write_table(folder / "drive.csv", rows),
        rrh_count=len(sectors),
        propagation_model="uma",
        on_note=len,
    )
    places = np.random.default_rng(1).uniform([0, -200], [2100, 1240], (600, 2))
    places_m, found = places.view(complex)[:, 0], engine.levels(scenario, places)
    order = [found.cells.index(str(sector.cell_id)) for sector in sectors]
    error_db = found.level_dbm[:, order] - true_dbm(sectors, places_m, shadowing)
    near = abs(places_m[:, None] - [sector.mast_m for sector in sectors]) < 1000.0
    return scenario.calibration, error_db[near], found.spread_db[:, order][near]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("per_site", "shadowing", "logged"),
    [(3, "each mast's", 1), (3, "each sector's, by place", 1), (1, "each mast's", 1), (1, "", 3)],
)
def test_every_cell_within_a_kilometre_is_unbiased(tmp_path, per_site, shadowing, logged):
    result, error_db, spread_db = calibrated_errors(
        tmp_path, per_site, shadowing, lambda row: np.argsort(-row)[:logged]
    )
    assert abs(error_db.mean()) < 2.5
    assert result.rmse_db == pytest.approx(np.sqrt(np.mean(error_db**2)), abs=1.0)
    assert 0.85 < np.mean(abs(error_db) < 1.645 * spread_db) < 0.95
    assert "only the strongest" in result.notes[-1]


def test_a_log_of_any_one_cell_keeps_its_plain_fit(tmp_path):
    random = np.random.default_rng(2)
    result, error_db, _ = calibrated_errors(tmp_path, 1, "", lambda row: [random.integers(12)])
    assert abs(error_db.mean()) < 1.0
    assert "only the strongest" not in result.notes[-1]
