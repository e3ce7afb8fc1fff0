"""The Plan page against the last release, which is unpacked beside this one.

The two take turns, since the machine's speed drifts. Under load, each has its own clients.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.common import ROOT, last_release, print_table
from benchmarks.tuning import edits_ms
from tests.support.servers import Server, program

_LOAD = """
import json, benchmarks.load as load
load.SECONDS = 40
print(json.dumps(load._rows("", False)[0]))
"""


def _edits_ms(source: Path, part: str, first_db: float) -> list[float]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), PYTHONPATH=source) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(
            executable_path=program("chromium-headless-shell", "chromium")
        )
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        return edits_ms(page, server.url, [first_db + 0.5 * step for step in range(8)], part)[0]


def _under_load(source: Path) -> tuple[float, int]:
    """The 95th percentile of tuning, in ms, and the count of wrong totals and errors."""
    variables = {**os.environ, "PYTHONPATH": str(source)}
    printed = subprocess.check_output([sys.executable, "-c", _LOAD], cwd=source, env=variables)
    *_, high_s, wrong, errors, _orphans = json.loads(printed)
    return 1000.0 * float(high_s), wrong + errors


def run() -> None:
    with last_release() as release:
        cases = (release, "total-power"), (ROOT, "total-power"), (ROOT, "power-by-method")
        turns = [[_edits_ms(*case, first_db) for case in cases] for first_db in (0.1, 0.2)]
        then_ms, total_ms, methods_ms = np.median(turns, axis=(0, 2))
        loads = np.array([[_under_load(release), _under_load(ROOT)] for _ in range(3)])
    loaded_then_ms, loaded_ms = np.median(loads[..., 0], axis=0)
    faults = int(loads[:, 1, 1].sum())
    print(f"Each turn's 95th percentiles, the release's first: {loads[..., 0].tolist()} ms.")
    rows = [
        ("An edit to the total", then_ms, total_ms),
        ("An edit to all methods, against the release's total", then_ms, methods_ms),
        (f"20 clients, 95th percentile ({faults} faults)", loaded_then_ms, loaded_ms),
    ]
    print_table(
        ["Work", "The release, ms", "Now, ms", "Ratio"],
        ([name, f"{then:.0f}", f"{now:.0f}", f"{now / then:.2f}"] for name, then, now in rows),
    )
