"""Reading counters by 15 minutes with 30 columns, beside pandas' plain read. Times are CPU's."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from benchmarks.common import in_new_process, print_table
from engine.io.readers.traffic.text_files import MAX_BYTES

COUNTERS = ["DL volume (MB)", "DL PRB usage (%)", "Time asleep (s)", "Energy (Wh)"]
TITLES = ["Start time", "Site", "Cell", *COUNTERS, *(f"Attempts {kind}" for kind in range(23))]


def write_export(path: Path, cell_count: int, day_count: int) -> None:
    generator = np.random.default_rng(0)
    names = [f"S{cell // 3:04},S{cell // 3:04}{'ABC'[cell % 3]}" for cell in range(cell_count)]
    others = [",".join(map(str, row)) for row in generator.integers(0, 1000, (cell_count, 23))]
    with path.open("w") as file:
        file.write(",".join(TITLES) + "\n")
        for start in pd.date_range("2030-03-04", periods=96 * day_count, freq="15min"):
            loads = generator.uniform(0.2, 1.0, cell_count) * (1.1 - np.cos(start.hour / 3.8)) / 2.1
            stamp = f"{start:%Y-%m-%d %H:%M}"
            file.writelines(
                f"{stamp},{name},{4000 * load:.1f},{100 * load:.2f},0,{33 + 75 * load:.1f},{rest}\n"
                for name, load, rest in zip(names, loads.tolist(), others, strict=True)
            )


def plain(path: Path) -> float:
    started = time.process_time()
    pd.read_csv(path)
    return time.process_time() - started


def read(path: Path) -> tuple[float, float]:
    """Seconds, and the MB that the counters take in a scenario. None are read if it is refused."""
    read_counters, started = engine.read_counters, time.process_time()
    try:
        counters = read_counters(path)
    except engine.InputError:
        return time.process_time() - started, 0.0
    return time.process_time() - started, len(counters.model_dump_json()) / 1e6


def run() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "counters.csv")
        for cell_count, day_count in ((500, 7), (500, 30), (5000, 7)):
            write_export(path, cell_count, day_count)
            plain_s, _ = in_new_process(plain, path)
            (read_s, stored_mb), peak_mb = in_new_process(read, path)
            assert stored_mb
            sizes = [
                cell_count,
                day_count,
                96 * cell_count * day_count,
                path.stat().st_size // 10**6,
            ]
            times = [f"{read_s:.1f}", f"{read_s / plain_s:.2f}"]
            rows.append(
                [*(f"{it:,}" for it in sizes), *times, f"{peak_mb:.0f}", f"{stored_mb:.1f}"]
            )
        with path.open("ab") as file:
            file.truncate(MAX_BYTES + 1)
        (refused_s, stored_mb), _ = in_new_process(read, path)
        assert not stored_mb
    print_table(["Cells", "Days", "Rows", "MB", "s", "Over plain", "Peak MB", "Stored MB"], rows)
    print(f"A file past the limit is refused in {refused_s:.2f} s.")
