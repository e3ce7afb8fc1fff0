"""`cranplan study` at (3,3,2) with the five heuristics and `optimal`, start-up included."""

import csv
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

import engine
from benchmarks.common import print_table, seconds
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from engine.studies.sweep.study import Study
from engine.studies.sweep.trials import run_trial
from tests.support.browser import LAPTOP, chromium
from tests.support.servers import Server

_PAIRS_BY_TRIALS = {1000: 5, 10_000: 1}


class _Run(NamedTuple):
    elapsed_s: float
    peak_mb: float
    """Of the main process."""
    rows: list[dict[str, str]]
    """Less their run times."""


def _study(folder: Path, trials: int, jobs: int) -> _Run:
    options = "--set user_count=3 --set rrh_count=3 --vary sinr_target_db=5"
    options += f" --trials {trials} --jobs {jobs}"
    command = [
        sys.executable,
        "-m",
        "dashboard",
        "study",
        *options.split(),
        "--out",
        folder / "rows.csv",
    ]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.05)
    elapsed = time.perf_counter() - started
    with (folder / "rows.csv").open() as file:
        rows = [{**row, "solve_time_s": ""} for row in csv.DictReader(file)]
    return _Run(elapsed, peak / 2**20, rows)


def _summary(trials: int, pairs: list[tuple[_Run, _Run]]) -> list[object]:
    speed_ups = [one.elapsed_s / two.elapsed_s for one, two in pairs]
    return [
        trials,
        len(pairs),
        f"{statistics.median(one.elapsed_s for one, _ in pairs):.1f}",
        f"{statistics.median(two.elapsed_s for _, two in pairs):.1f}",
        f"{statistics.median(speed_ups):.2f}",
        f"{min(speed_ups):.2f} to {max(speed_ups):.2f}",
        f"{max(two.peak_mb for _, two in pairs):.0f}",
        all(one.rows == two.rows for one, two in pairs),
    ]


def _page_seconds(folder: Path) -> list[float]:
    """With 100,000 rows: 4,000 trials, which repeat 100 draws, of 5 points and 5 methods."""
    services = Services(Settings(folder / "data"))
    services.database.migrate()
    study = Study(
        scenario=engine.Scenario(user_count=3, rrh_count=3),
        varied="sinr_target_db",
        values=(0, 2, 4, 6, 8),
        methods=("optimal", "ilr", "mm", "gsb", "sca"),
        trials=4000,
    )
    saved = services.studies.load(services.studies.start("Large", "", study))
    drawn = [run_trial(study, number) for number in range(100)]
    while services.studies.record_trials(saved, []).status == "running":
        numbers = map(int, services.studies.claim(saved.id, "", 500))
        services.studies.record_trials(saved, [drawn[n % 100]._replace(number=n) for n in numbers])
    with Server(folder) as server, chromium() as browser:
        page = browser.new_page(viewport=LAPTOP)

        def open_study() -> None:
            page.goto(f"{server.url}/studies/{saved.id}", wait_until="commit")
            page.wait_for_function("() => document.querySelector('#chart-feasible .point')")

        open_study()
        page.wait_for_timeout(5000)
        return [seconds(open_study) for _ in range(7)]


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # The machine's speed drifts, so each ratio is of two runs made one after the other.
        pairs = {
            trials: [(_study(folder, trials, 1), _study(folder, trials, 2)) for _ in range(count)]
            for trials, count in _PAIRS_BY_TRIALS.items()
        }
        page_s = statistics.median(_page_seconds(folder))
    print_table(
        ["Trials", "Pairs", "One worker, s", "Two, s", "Speed-up", "Range", "MB", "Same rows"],
        (_summary(*size) for size in pairs.items()),
    )
    rows = pairs[1000][0][1].rows
    optima = [float(r["total_power_w"]) for r in rows if r["method"] == "optimal" and r["gap"]]
    print(f"Mean optimum {statistics.mean(optima):.1f} W over {len(optima)} feasible draws.")
    print(f"The page of a study with 100,000 rows opens from its link in {page_s:.2f} s.")
