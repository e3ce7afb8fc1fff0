"""Against release 1, commit 485b265, unpacked beside this one. Each figure has its own process."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.common import print_table
from benchmarks.readers import site_lists
from benchmarks.tuning import DISTRICT, edits_ms
from tests.support.problems import CASES
from tests.support.servers import Server, program

ROOT, RELEASE = Path(__file__).parents[1], "485b265"

_COMPILE = "import engine.warmup; engine.warmup.prepare_all(); print(0)"
_SEARCH = f"""
import json, numpy as np, engine
case = np.load({str(CASES / "large/k200n100l4_0.npz")!r})
problems = [engine.Problem(**{{name: case[name] for name in case if "known" not in name}})]
for seed, radius_m in ((0, 1768), (1, 1768), (2, 1768), (0, 500)):
    size = dict(user_count=200, rrh_count=100, antennas_per_rrh=4)
    problems.append(engine.Scenario(**size, seed=seed, radius_m=radius_m).problem())
plans = [engine.solve(problem, "search", time_limit_s=None) for problem in problems]
print(json.dumps([[plan.solve_time_s, plan.total_power_w] for plan in plans]))
"""
_LINKS = """
import json, timeit, numpy as np, engine
first, second = (engine.Scenario(antennas_per_rrh=8, seed=seed).problem() for seed in (0, 1))
links = np.ones((8, 4), bool)
pairs = (first, first), (first, second)
calls = [lambda pair=pair: [engine.solve_links(each, links) for each in pair] for pair in pairs]
print(json.dumps([min(timeit.repeat(call, number=100, repeat=20)) / 200 for call in calls]))
"""
_READ = """
import timeit, engine
read = lambda: engine.load_scenario(sites={path!r})
print(min(timeit.repeat(read, "gc.enable()", number=1, repeat=5, globals=dict(gc=timeit.gc))))
"""
_NAMES = ["`large` case", *(f"Seed {seed}" for seed in range(3)), "Crowded into 500 m"]


def _printed(source: Path, cache: Path, script: str) -> tuple[Any, float]:
    variables = {**os.environ, "PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(cache)}
    started = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=source, env=variables, stderr=subprocess.DEVNULL
    )
    return json.loads(printed), time.perf_counter() - started


def _edits_s(source: Path, cache: Path, path: str, first_db: float) -> list[float]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), PYTHONPATH=source, NUMBA_CACHE_DIR=cache) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        targets_db = [first_db + 0.5 * step for step in range(8)]
        return [each / 1000 for each in edits_ms(page, server.url + path, targets_db)[0]]


def _edit_rows(both: tuple[tuple[Path, Path], ...]) -> Iterator[list[str]]:
    """The two take turns, since the machine's speed drifts."""
    for name, path in (("default", "/"), ("district", DISTRICT)):
        turns = [[_edits_s(*each, path, first_db) for each in both] for first_db in (0.1, 0.2, 0.3)]
        yield _row(f"An edit to the total: {name}", *np.median(turns, axis=(0, 2)))


def _row(name: str, then_s: float, now_s: float, power: str = "") -> list[str]:
    return [name, f"{then_s:.3g}", f"{now_s:.3g}", f"{then_s / now_s:.2f}", power]


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "release", filter="data")
        both = (folder / "release", folder / "then"), (ROOT, folder / "now")
        rows = [_row("Compiling", *(_printed(*each, _COMPILE)[1] for each in both))]
        then, now = (_printed(*each, _LINKS)[0] for each in both)
        rows.append(_row("`solve_links`, one problem", then[0], now[0]))
        rows.append(_row("`solve_links`, a new problem", then[1], now[1]))
        rows += _edit_rows(both)
        for form, content in site_lists(100_000).items():
            (folder / "sites").write_bytes(content)
            script = _READ.format(path=str(folder / "sites"))
            rows.append(_row(f"100,000 sites: {form}", *(_printed(*e, script)[0] for e in both)))
        then, now = (_printed(*each, _SEARCH)[0] for each in both)
    for name, (then_s, then_w), (now_s, now_w) in zip(_NAMES, then, now, strict=True):
        rows.append(_row(f"`search`: {name}", then_s, now_s, f"{now_w / then_w - 1:+.2%}"))
    print_table(["Work", "Release 1, s", "Now, s", "Times faster", "Power"], rows)
    ratios = [a[0] / b[0] for a, b in zip(then, now, strict=True)]
    print(f"`search` at (200,100,4): median {statistics.median(ratios):.1f} times faster.")
