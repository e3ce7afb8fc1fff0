"""Opening the list and a 12-scenario comparison in Chromium, with 1,000 scenarios stored."""

import statistics
import tempfile
from pathlib import Path

import engine
from benchmarks.common import print_table, seconds
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from tests.support.browser import LAPTOP, chromium
from tests.support.databases import save
from tests.support.servers import Server


def run() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        services = Services(Settings(Path(folder) / "data"))
        services.database.migrate()
        methods = ("optimal", "ilr")
        ids = [
            save(
                services,
                f"Scenario {n}",
                engine.Scenario(sinr_target_db=n % 12, seed=n // 12),
                methods,
            )
            for n in range(1000)
        ]
        session_id = services.sessions.save("Twelve", "", ids[:12], ids[0], methods)
        page = browser.new_page(viewport=LAPTOP)

        def drawn(selector: str) -> None:
            page.wait_for_function("(selector) => document.querySelector(selector)", arg=selector)

        def by_click(path: str, selector: str) -> None:
            page.evaluate("(path) => window.cranplan.go(path)", path)
            drawn(selector)

        def by_link(path: str, selector: str) -> None:
            page.goto(server.url + path, wait_until="commit")
            drawn(selector)

        pages = {
            "The list": ("/scenarios", ".ag-row a"),
            "The comparison's tables and maps": (f"/sessions/{session_id}", ".maps img"),
            "The same, with its charts": (f"/sessions/{session_id}", "#time-by-scenario .point"),
        }
        with Server(Path(folder)) as server:
            by_link("/", "#map .point")
            rows = []
            for name, target in pages.items():
                times: list[list[float]] = [[], []]
                for _ in range(7):
                    for way, record in zip((by_click, by_link), times, strict=True):
                        by_click("/nowhere", ".empty")
                        page.wait_for_timeout(700)
                        record.append(seconds(way, *target))
                rows.append([name, *(f"{statistics.median(record):.2f}" for record in times)])
    print_table(["Median of 7", "From another page, s", "From a link, s"], rows)
