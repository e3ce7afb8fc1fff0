"""The fit of the meters, and the check of a trial. Times are CPU's.

ITU_DATA may name a folder with itu_loads.csv and itu_energy.csv, from the ITU's 5G energy
challenge. Everything else is made up.
"""

import os
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import engine
from benchmarks.common import in_new_process, print_table
from engine.demand.meters import meters_of
from engine.demand.power_fit import fit_power, wmape
from tests.support.meters import made_up

TRIALS: dict[str, dict[str, Any]] = {
    "Meters by cell": {},
    "Meters by site": {"level": "Site"},
    "One week before": {"days": 7},
    "Some sleep before": {"slept_before": True},
    "No new sleep": {"sleeps": False},
}


def itu(folder: Path) -> None:
    files = [folder / "itu_loads.csv", folder / "itu_energy.csv"]
    meters = meters_of(engine.read_counters(files, sleep_column="ESMode1"), None, slice(4))
    fit, later = fit_power(meters, slice(4)), meters.on(slice(4, None))
    modelled, is_tested = fit.energy(later.load, later.asleep), ~np.isnan(later.energy).all((1, 2))
    groups = {"Of one cell": is_tested & (np.bincount(meters.meter) == 1), "All": is_tested}
    rows = [
        [
            name,
            own.sum(),
            f"{wmape(later.energy[own], modelled[own]):.2%}",
            f"{wmape(fit.readings.energy[own], fit.held_out[own]):.2%}",
        ]
        for name, own in groups.items()
    ]
    print_table(["Week-long stations", "Count", "WMAPE after 96 hours", "Claimed"], rows)


def trials(name: str, case: dict[str, Any]) -> list[Any]:
    """Traffic moves by a fifth, 5 % of the rows are lost, and the energy is an hour early."""
    outcomes = []
    for seed in range(100):
        truth = made_up(seed, 20, growth=(0.8, 1.2)[seed % 2], gaps=0.05, offset_hours=1, **case)
        trial = engine.energy(counters=truth.files, trial_from=truth.trial_from).trial
        assert trial is not None
        low, high = trial.saving_share_interval
        error, holds = (
            abs(trial.saving_share - truth.saving_share),
            low <= truth.saving_share <= high,
        )
        outcomes.append([truth.saving_share, error, holds])
    saving, error, holds = np.transpose(outcomes)
    within = np.sum(error <= 0.1 * saving) if saving.any() else "–"
    return [name, f"{saving.mean():.1%}", f"{100 * error.max():.2f}", within, int(holds.sum())]


def timed(paths: list[Path]) -> tuple[float, float]:
    read, energy, started = engine.read_counters, engine.energy, time.process_time()
    counters, read_at = read(paths), time.process_time()
    energy(counters=counters)
    return read_at - started, time.process_time() - read_at


def run() -> None:
    if folder := os.environ.get("ITU_DATA"):
        itu(Path(folder))
    headers = [
        "Of 100 trials",
        "True saving",
        "Worst error, points",
        "Within a tenth",
        "In interval",
    ]
    print_table(headers, (trials(*each) for each in TRIALS.items()))
    with tempfile.TemporaryDirectory() as name:
        paths = [Path(name, "loads.csv"), Path(name, "energy.csv")]
        for table, path in zip(made_up(0, 250, 23).files, paths, strict=True):
            table.to_csv(path, index=False, float_format="%.4g")
        (read_s, fit_s), peak_mb = in_new_process(timed, paths)
    figures = f"{read_s:.2f}", f"{fit_s:.2f}", f"{fit_s / read_s:.2f}", f"{peak_mb:.0f}"
    print_table(["500 cells, 30 days: read, s", "Fit, s", "Ratio", "Peak MB"], [figures])
