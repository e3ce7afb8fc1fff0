"""A calibration's error, time and memory, and what it costs a draw and a map.

DRIVE_TESTS may name a folder of real ones, each as NAME_cells.csv and NAME_levels.csv.gz. Without
it, this takes the tests' made-up town, and copies of that up to the limit on rows.
"""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import engine
from benchmarks.common import in_new_process, print_table
from engine.common.packed import PackedArray
from engine.io.kinds import KINDS
from engine.io.readers.grids import MAX_ROWS
from engine.io.readers.hints import Hints
from engine.io.readers.source import Reading, Source
from engine.propagation.calibration.drive_test import DriveTest
from engine.scenario.calibrating.calibrate import calibrated
from tests.support import drive_tests as town

_ARRAYS = ("cell", "east_dm", "north_dm", "level_hundredths_db", "readings")
_SCORED_WITHIN_M = 1000.0


def _read(path: Path) -> DriveTest:
    return KINDS["measured"].read(Reading(Source.at(path), Hints(crs="local")))


def _cpu_seconds(action: Callable[[engine.Scenario], object], scenario: engine.Scenario) -> float:
    started = time.process_time()
    action(scenario)
    return time.process_time() - started


def _every_sector(cells: Path) -> engine.Scenario:
    settings = {"antenna_pattern": "panel", "propagation_model": "uma", "on_note": len}
    scenario = engine.load_scenario(sites=cells, crs="local", **settings)
    sectors = scenario.site_list.sectors
    carrier_ghz = float(np.median(sectors.carrier_ghz))
    every_carrier = {"rrh_count": len(sectors.place), "cluster_carrier_mhz": None}
    return scenario.replace(**every_carrier, carrier_ghz=carrier_ghz, downtilt_deg=6)


def _outside_errors(scenario: engine.Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Errors and spreads from `engine.levels`, on blocks that the calibration was never given.

    Nothing is screened out of these but what is over 1 km from its sector.
    """
    test, rrhs = scenario.drive_test, scenario.layout().rrhs
    index = {rrh.cell: n for n, rrh in enumerate(rrhs)}
    rrh = np.array([index[str(cell)] for cell in test.cells])[test.cell.values]
    coordinates = test.frame.to_coordinates(test.positions_m)
    masts_m = np.array([each.position_m for each in rrhs])
    near = np.abs(scenario.layout().frame.to_metres(coordinates) - masts_m[rrh]) < _SCORED_WITHIN_M
    places = np.column_stack([coordinates.real, coordinates.imag])
    places = places[:, ::-1] if test.origin.on_earth else places
    # These blocks are offset from the calibration's own.
    corners = np.floor((test.positions_m + 37 + 61j).view(float).reshape(-1, 2) / 100.0)
    block = np.unique(corners, axis=0, return_inverse=True)[1]
    fold = np.random.default_rng(1).permutation(block.max() + 1)[block] % 5
    errors, spreads = [], []
    for held in (fold == number for number in range(5)):
        arrays = {name: getattr(test, name) for name in _ARRAYS}
        kept = {name: PackedArray.of(it.values[~held], it.type) for name, it in arrays.items()}
        trained = calibrated(scenario.replace(drive_test=test.model_copy(update=kept)))
        found, own = engine.levels(trained, places[held & near]), rrh[held & near]
        errors.append(found.level_dbm[np.arange(len(own)), own] - test.levels[held & near])
        spreads.append(found.spread_db[np.arange(len(own)), own])
    return np.concatenate(errors), np.concatenate(spreads)


def _error_rows(name: str, scenario: engine.Scenario) -> list[list[str]]:
    own, (error_db, spread_db) = scenario.calibration, _outside_errors(scenario)
    return [
        [
            f"{name}, as reported",
            f"{own.points:,}",
            f"{own.rmse_db:.2f}",
            f"{own.bias_db:+.2f}",
            f"{own.within_interval_share:.1%}",
            f"{own.rmse_before_db:.1f}",
            f"{own.new_site_rmse_db:.1f}",
        ],
        [
            f"{name}, from outside",
            f"{len(error_db):,}",
            f"{np.sqrt(np.mean(error_db**2)):.2f}",
            f"{error_db.mean():+.2f}",
            f"{np.mean(np.abs(error_db) <= 1.645 * spread_db):.1%}",
            "",
            "",
        ],
    ]


def _use_row(name: str, scenario: engine.Scenario) -> list[str]:
    """Each time is the least of several, taken in turn, as a share of the uncalibrated one."""
    pair = scenario, scenario.replace(calibration=None)
    uses = (
        (lambda it: it.replace(rrh_count=min(it.rrh_count, 6), user_count=8).problem(), 60),
        (lambda it: it.replace(user_count=100).problem(), 30),
        (lambda it: it.replace(rrh_count=3, user_count=20, neighbour_load=0.3).problem(), 30),
        (engine.coverage, 3),
    )
    ratios = []
    for use, repeats in uses:
        with_s, without_s = np.min(
            [[_cpu_seconds(use, it) for it in pair] for _ in range(repeats)], 0
        )
        ratios.append(f"{with_s / without_s:.2f}")
    return [name, *ratios]


def _timed(cells: Path, levels: Path) -> tuple[int, float, float]:
    threadpool_limits(1)
    scenario, started = _every_sector(cells), time.process_time()
    test, read_s = _read(levels), time.process_time() - started
    fit_s = _cpu_seconds(calibrated, scenario.replace(drive_test=test))
    return int(test.readings.values.sum()), read_s, fit_s


def _time_row(name: str, cells: Path, levels: Path) -> list[str]:
    (readings, read_s, fit_s), peak_mb = in_new_process(_timed, cells, levels)
    times = f"{read_s:.1f}", f"{fit_s:.1f}", f"{fit_s / read_s:.1f}"
    return [name, f"{readings:,}", *times, f"{peak_mb:.0f}"]


def _towns(folder: Path, rows: int) -> tuple[Path, Path]:
    """Copies of the made-up town, 3 km apart, with about so many readings in all."""
    one = town.reading_rows(
        town.streets_m(100, 7), lambda it: {"cell_id": it.cell_id}, within_m=500
    )
    copies = range(max(rows // len(one), 1))

    def copied(originals: list[dict]) -> list[dict]:
        return [
            row | {"x_m": row["x_m"] + 3000 * n, "cell_id": row["cell_id"] + 25_600 * n}
            for n in copies
            for row in originals
        ]

    return (
        town.write_table(folder / f"{rows}_cells.csv", copied(town.cell_rows())),
        town.write_table(folder / f"{rows}_levels.csv", copied(one)),
    )


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if folder := os.environ.get("DRIVE_TESTS"):
            paths = sorted(Path(folder).glob("*_cells.csv"))
            names = [path.name.removesuffix("_cells.csv") for path in paths]
            files = {
                name: (path, path.with_name(f"{name}_levels.csv.gz"))
                for name, path in zip(names, paths, strict=True)
            }
        else:
            files = {"Made up": _towns(Path(scratch), 1)}
        scenarios = {
            name: calibrated(_every_sector(cells).replace(drive_test=_read(levels)))
            for name, (cells, levels) in files.items()
        }
        print_table(
            ["Drive test", "Points", "RMSE", "Bias", "In 90 %", "RMSE before", "New site"],
            (row for each in scenarios.items() for row in _error_rows(*each)),
        )
        print_table(
            ["Drive test", "Draw, 8 users", "100 users", "20, with neighbours", "Level map"],
            (_use_row(*each) for each in scenarios.items()),
        )
        for rows in () if folder else (MAX_ROWS // 10, MAX_ROWS):
            files[f"Made up, up to {rows:,}"] = _towns(Path(scratch), rows)
        print_table(
            ["Drive test", "Readings", "Read (s)", "Calibrate (s)", "Ratio", "Peak (MB)"],
            (_time_row(name, *paths) for name, paths in files.items()),
        )
