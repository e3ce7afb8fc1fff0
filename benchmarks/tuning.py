"""From an edit to the new total, in Chromium, with an empty cache and the typing pause included."""

import statistics
import tempfile
import time
from pathlib import Path
from urllib.parse import urlencode

from playwright.sync_api import Page

from benchmarks.common import print_table
from engine.scenario.starting.presets import PRESETS
from tests.support.browser import LAPTOP, chromium
from tests.support.servers import Server

DISTRICT = "/?user_count=100&rrh_count=40&antennas_per_rrh=4&seed=5"
_MEDIUM = "/?user_count=16&rrh_count=8&antennas_per_rrh=4"
_SLEEP = "/?" + urlencode(PRESETS["sleep"].scenario.model_dump(exclude_defaults=True))
# Resolves once the part has changed and been painted, with the longest stall of the page.
_WATCH = """(part) => {
    const text = () => document.getElementById(part).textContent;
    const before = text();
    window.measured = new Promise((resolve) => addEventListener("input", () => {
        const started = performance.now();
        let last = started, stall = 0;
        const look = () => {
            stall = Math.max(stall, performance.now() - last);
            last = performance.now();
            text() === before ? requestAnimationFrame(look) : resolve([last - started, stall]);
        };
        look();
    }, {once: true, capture: true}));
}"""


def edits_ms(
    page: Page, address: str, targets_db: list[float], part: str = "total-power"
) -> tuple[list[float], list[float]]:
    """For each target typed, the delay until this part shows it, and the longest stall."""
    page.goto(address)
    page.locator(f"#{part}", has_text="W").wait_for()
    latencies, stalls = [], []
    for target_db in targets_db:
        page.wait_for_timeout(1500)
        page.evaluate(_WATCH, part)
        page.get_by_label("SINR target").fill(f"{target_db:g}")
        latency_ms, stall_ms = page.evaluate("window.measured")
        latencies.append(latency_ms)
        stalls.append(stall_ms)
    return latencies, stalls


def _row(page: Page, name: str, address: str, targets_db: list[float]) -> list[str]:
    latencies, stalls = edits_ms(page, address, targets_db)
    texts = (statistics.median(latencies), max(latencies), max(stalls))
    return [name, str(len(targets_db)), *(f"{value:.0f}" for value in texts)]


def _first_estimate_s(page: Page, address: str) -> float:
    page.goto(address)
    page.wait_for_function(
        "() => document.getElementById('total-power')?.textContent.includes('W')"
    )
    started = time.perf_counter()
    page.wait_for_function("() => document.getElementById('reliability').textContent.includes('%')")
    return time.perf_counter() - started


def _largest_s(page: Page, address: str) -> list[float]:
    """From following the link to the first plan, and to the last with its limits."""
    started, times_s = time.perf_counter(), []
    page.goto(f"{address}/?user_count=1000&rrh_count=400&antennas_per_rrh=8&radius_m=3500")
    for part, text in (("#total-power", " W"), ("#activity", "Planned and checked")):
        page.locator(part, has_text=text).wait_for(timeout=300_000)
        times_s.append(time.perf_counter() - started)
    return times_s


def run() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder)) as server,
        chromium() as browser,
    ):
        page = browser.new_page(viewport=LAPTOP)
        rows = [
            _row(page, "Default", server.url, [0.1 + 0.4 * step for step in range(20)]),
            _row(page, "Sleep", server.url + _SLEEP, [0.1 + 0.4 * step for step in range(20)]),
            _row(page, "District", server.url + DISTRICT, [0.1 + 0.5 * step for step in range(10)]),
        ]
        first_s = [_first_estimate_s(page, f"{server.url}{_MEDIUM}&seed={n}") for n in range(5)]
        largest_s = _largest_s(page, server.url)
    print("At (1000,400,8): a first plan in {:.1f} s, and all in {:.1f} s.".format(*largest_s))
    print(f"From the total to a first estimate at (16,8,4): {statistics.median(first_s):.2f} s\n")
    print_table(["Scenario", "Edits", "Median ms", "Most ms", "Longest stall ms"], rows)
