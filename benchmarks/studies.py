"""`cranplan study` at (3,3,2) with the five heuristics and `optimal`, start-up included."""

import csv
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

import engine
from benchmarks.common import print_table, seconds
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from engine.study.study import Study
from engine.study.trials import run_trial
from tests.support.servers import Server, program


def _study(folder: Path, trials: int, jobs: int) -> tuple[float, float, list[dict[str, str]]]:
    """Seconds, the main process's peak MB, and the rows less their run times."""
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
        return elapsed, peak / 2**20, [{**row, "solve_time_s": ""} for row in csv.DictReader(file)]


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
    saved = services.studies.load(services.studies.start("Large", "", study, ""))
    drawn = [run_trial(study, number) for number in range(100)]
    while numbers := services.studies.claim(saved, "", 500):
        services.studies.hand_in(saved, [drawn[n % 100]._replace(number=n) for n in numbers])
    with Server(folder) as server, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()

        def open_study() -> None:
            page.goto(f"{server.url}/studies/{saved.id}", wait_until="commit")
            page.wait_for_function("() => document.querySelector('#chart-feasible .point')")

        open_study()
        page.wait_for_timeout(5000)
        return [seconds(open_study) for _ in range(7)]


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        runs = {
            size: _study(Path(name), *size)
            for size in ((1000, 1), (1000, 2), (10_000, 1), (10_000, 2))
        }
        page_s = statistics.median(_page_seconds(Path(name)))
    print_table(
        ["Trials", "Workers", "s", "Speed-up", "MB", "Same rows as one worker"],
        (
            [
                trials,
                jobs,
                f"{elapsed:.1f}",
                f"{runs[trials, 1][0] / elapsed:.2f}",
                f"{peak_mb:.0f}",
                rows == runs[trials, 1][2],
            ]
            for (trials, jobs), (elapsed, peak_mb, rows) in runs.items()
        ),
    )
    optima = [
        float(r["total_power_w"]) for r in runs[1000, 2][2] if r["method"] == "optimal" and r["gap"]
    ]
    print(f"Mean optimum {statistics.mean(optima):.1f} W over {len(optima)} feasible draws.")
    print(f"The page of a study with 100,000 rows opens from its link in {page_s:.2f} s.")
