"""Which sector each reading is of, and what is said of those that fit none."""

import numpy as np
import pytest

import engine
from engine.io.kinds import KINDS
from engine.io.readers.source import Reading, Source
from engine.scenario.calibrating.calibrate import prepare
from tests.support import drive_tests as town

DRIVEN_M = town.streets_m(200.0, 50.0)


def by_id(sector):
    return {"cell_id": sector.cell_id}


@pytest.fixture
def imported(tmp_path):
    """A scenario with these rows, not yet calibrated."""

    def build(readings, cells=None, **settings):
        sites = town.write_table(tmp_path / "cells.csv", cells or town.cell_rows())
        path = town.write_table(tmp_path / "drive.csv", readings)
        settings = {"antenna_pattern": "panel", "on_note": len, **settings}
        test = KINDS["measured"].read(Reading(Source.at(path)))
        return engine.load_scenario(sites=sites, **settings).replace(drive_test=test)

    return build


def mean_levels(prepared):
    points = prepared.seen.points
    return {prepared.rrhs[n].cell: points.level[own].mean() for n, own in points.of_each_sector()}


@pytest.mark.parametrize(
    "identity",
    [
        lambda it: {"cell": f"{it.node}_0{it.index}"},
        lambda it: {"cell": f"234-15-{it.node}-{it.index}"},
        lambda it: {"eNB": it.node, "CellID": it.index},
        lambda it: {"PCI": it.pci},
        lambda it: {"PCI": it.pci, "EARFCN": 1300},
        lambda it: {"tx_x": it.mast_m.real, "tx_y": it.mast_m.imag, "azimuth": it.azimuth_deg},
        lambda it: {"CellID": f"x{it.cell_id}", "PCI": it.pci},
    ],
)
def test_a_cell_is_found_however_it_is_named(imported, identity):
    prepared = prepare(imported(town.reading_rows(DRIVEN_M, identity)))
    expected = town.levels_dbm(DRIVEN_M).mean(axis=0)
    found = mean_levels(prepared)
    assert [found[str(it.cell_id)] for it in town.SECTORS] == pytest.approx(expected, abs=0.2)
    assert "15 of 15 cells, to 15 sectors" in prepared.notes[0]


def test_names_match_in_any_case_and_wide_tables_by_their_titles(imported):
    cells = [
        {"name": f"{it.site} {it.index}"} | row
        for it, row in zip(town.SECTORS, town.cell_rows(), strict=True)
    ]
    cells = [{key: row[key] for key in row.keys() - {"site", "cell_id", "pci"}} for row in cells]
    titles = [f"RSRP {it.site.upper()}_{it.index}" for it in town.SECTORS]
    rows = [
        town.in_metres(place_m) | dict(zip(titles, levels.round(1), strict=True))
        for place_m, levels in zip(DRIVEN_M, town.levels_dbm(DRIVEN_M), strict=True)
    ]
    found = mean_levels(prepare(imported(rows, cells)))
    assert found["Harbour 2"] == pytest.approx(town.levels_dbm(DRIVEN_M)[:, 4].mean(), abs=0.2)


def test_a_repeated_pci_is_the_nearest_sectors_on_its_carrier(imported):
    first = town.SECTORS[0]
    far, near = (first._replace(node=n, mast_m=m) for n, m in ((1, 6000 + 0j), (2, 200 + 0j)))
    cells = town.cell_rows([first, far, near])
    cells[2]["earfcn"] = 6300

    def logged(sector):
        places_m = DRIVEN_M + sector.mast_m
        return town.reading_rows(places_m, lambda it: {"pci": it.pci, "earfcn": 1300}, [sector])

    foreign = [row | {"earfcn": 2850} for row in logged(first)[:7]]
    prepared = prepare(imported([*logged(first), *logged(far), *foreign], cells))
    assert mean_levels(prepared).keys() == {str(first.cell_id), str(far.cell_id)}
    assert len(set(np.bincount(prepared.seen.points.sector, prepared.seen.points.readings))) == 1
    assert "7 readings whose cells have a PCI listed on another carrier" in prepared.notes[1]


def test_neighbours_columns_are_matched_by_their_own_pci(imported):
    level_dbm, pcis = town.levels_dbm(DRIVEN_M).round(1), [it.pci for it in town.SECTORS]
    rows = []
    for place_m, levels in zip(DRIVEN_M, level_dbm, strict=True):
        best, second = np.argsort(-levels)[:2]
        serving = {"CellID": town.SECTORS[best].cell_id, "PCI": pcis[best], "RSRP": levels[best]}
        rows.append(
            town.in_metres(place_m) | serving | {"N1 PCI": pcis[second], "N1 RSRP": levels[second]}
        )
    prepared = prepare(imported(rows))
    points = prepared.seen.points
    sector = np.array([pcis.index(rrh.attributes["pci"]) for rrh in prepared.rrhs])[points.sector]
    place = np.abs(points.position_m[:, None] + prepared.test.frame.centre - DRIVEN_M).argmin(
        axis=1
    )
    assert np.median(np.abs(points.level - level_dbm[place, sector])) < 0.01
    assert points.readings.sum() == 2 * len(rows) and not prepared.warnings


def test_each_carriers_cell_has_an_offset_of_its_own(imported):
    sectors = town.SECTORS[:3]
    cells, rows = town.cell_rows(sectors), town.reading_rows(DRIVEN_M, by_id, sectors)
    cells += [row | {"cell_id": row["cell_id"] + 10, "earfcn": 6300} for row in cells]
    low = [row | {"cell_id": row["cell_id"] + 10, "rsrp_dbm": row["rsrp_dbm"] + 8} for row in rows]
    scenario = imported(rows + low, cells, rrh_count=3)
    scenario = scenario.replace(calibration=engine.calibration(scenario))
    assert "6 of 6 cells, to 6 sectors" in scenario.calibration.notes[0]
    for mhz, more_db in ((806, 8), (1850, 0)):
        places = np.column_stack([DRIVEN_M.real, DRIVEN_M.imag])
        level_dbm = engine.levels(scenario.replace(cluster_carrier_mhz=mhz), places).level_dbm
        error_db = np.mean(level_dbm - town.levels_dbm(DRIVEN_M, sectors))
        assert error_db == pytest.approx(more_db, abs=0.5)


@pytest.mark.parametrize("left_out", [set(), {"azimuth_deg"}])
def test_whole_sites_take_their_strongest_cell(imported, left_out):
    cells = [{key: row[key] for key in row if key not in left_out} for row in town.cell_rows()]
    rows = town.reading_rows(DRIVEN_M, by_id)
    market_dbm, *_ = mean_levels(
        prepare(imported(rows, cells, antenna_pattern="isotropic"))
    ).values()
    best_dbm = town.levels_dbm(DRIVEN_M)[:, :3].max(axis=1).mean()
    assert market_dbm == pytest.approx(best_dbm, abs=0.2)


def test_an_unlisted_id_is_not_matched_by_its_pci(imported):
    rows = town.reading_rows(DRIVEN_M, lambda it: by_id(it) | {"pci": it.pci})
    rows += [row | {"cell_id": 777_001} for row in rows[:1]]
    assert "1 reading whose cells have an id or a name that no" in prepare(imported(rows)).notes[1]


@pytest.mark.slow
def test_crossed_feeders_and_a_wrong_position_are_named(imported):
    cells = town.cell_rows()
    cells[3]["azimuth_deg"], cells[4]["azimuth_deg"] = (
        cells[4]["azimuth_deg"],
        cells[3]["azimuth_deg"],
    )
    cells[14]["x_m"] += 2500
    misplaced, turned = engine.calibration(
        imported(town.reading_rows(DRIVEN_M, by_id), cells)
    ).warnings
    assert "1 sector lie far" in misplaced and str(cells[14]["cell_id"]) in misplaced
    assert "2 sectors peak far" in turned and str(cells[3]["cell_id"]) in turned


@pytest.mark.parametrize("is_stray", [True, False])
def test_a_far_patch_is_left_out_only_if_it_is_too_strong(imported, is_stray):
    first, patch_m = town.SECTORS[0], 4000j + np.arange(0, 300, 10)
    heard = first._replace(mast_m=3800j) if is_stray else first
    rows = town.reading_rows(DRIVEN_M, by_id)
    prepared = prepare(imported(rows + town.reading_rows(patch_m, by_id, [heard])))
    assert prepared.seen.points.readings.sum() == len(rows) + (0 if is_stray else 30)
    assert any("Left out 30 readings" in each for each in prepared.warnings) == is_stray


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:30], "too few readings"),
        (lambda rows: [row | {"cell_id": "Z9"} for row in rows], "No reading of drive.csv matches"),
        (lambda rows: [row | {"x_m": row["x_m"] + 9e4} for row in rows], "89 km from the readings"),
        (
            lambda rows: town.reading_rows(DRIVEN_M[:9], by_id, position=town.in_degrees),
            "cells.csv has local metres",
        ),
        (lambda rows: [{"name": "a", "pci": 3, "rsrp": -90}], "no columns of coordinates"),
    ],
)
def test_a_drive_test_that_cannot_be_used_says_why(imported, change, message):
    with pytest.raises(engine.InputError, match=message):
        engine.calibration(imported(change(town.reading_rows(DRIVEN_M[::4], by_id))))
