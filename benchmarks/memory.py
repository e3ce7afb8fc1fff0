"""The Procfile's web process and its children, as the sum of their PSS."""

import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.common import print_table
from dashboard.jobs.calibration import measured_query, with_known_calibration
from dashboard.jobs.services import Services
from dashboard.resources import EXAMPLES
from dashboard.settings import Settings
from dashboard.store.analysis_kinds import SCHEDULE
from engine.operate.schedule.request import DayRequest
from engine.studies.sweep.study import DEFAULT_METHODS
from tests.support.client import Client
from tests.support.servers import Process, wait_until
from tests.support.team import PASSWORD, web


def _pss_mb(service: Process) -> float:
    total = 0
    for process in service.family():
        with suppress(psutil.Error):
            total += process.memory_full_info().pss
    return total / 2**20


def _imported(client: Client, query: str, field: str, name: str) -> str:
    """The query after an example file has gone through the import dialog."""
    upload = client.http.post(f"{client.url}/uploads", (EXAMPLES / name).read_bytes()).json()
    values = {
        "import-apply.n_clicks": 1,
        "import-file.data": {**upload, "name": name, "field": field},
        "plan-state.data": {"query": query},
        **{f"import-{choice}.value": True for choice in ("typical", "fit", "sectors")},
    }
    return client.call("import-action.data", values)["response"]["import-action"]["data"]["query"]


def _use(client: Client, services: Services) -> None:
    """Compare the methods. Then import, calibrate, map and schedule a live network."""
    client.compare("seed=2", list(DEFAULT_METHODS))
    query = ""
    files = {"site_list": "sites.csv", "terrain": "terrain.asc", "drive_test": "drive.csv"}
    for field, name in files.items():
        query = _imported(client, query, field, name)
    due = measured_query(services, services.scenario(query))
    client.follow("calibration", {"calibration-due.data": due}).finish()
    scenario = with_known_calibration(services, services.scenario(query))
    client.headline(services.query(scenario), final=True)
    for layer in ("level", "rate", "uncertainty"):
        client.call("plan-drawing.data", {"plan-shown.data": client.plan, "coverage.value": layer})
    day_id = services.analyses.start(
        SCHEDULE, "Day", scenario, DayRequest(loads=[0.3] * 8 + [1.0] * 16)
    )
    client.follow("day", {"day-order.data": {}, "day-shown.data": {"id": day_id}}).finish()
    client.get(f"/downloads/day/{day_id}.html")


def _row(name: str, cold: bool, **variables: object) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        if cold:
            variables["NUMBA_CACHE_DIR"] = folder
        samples, done, started = [], threading.Event(), time.monotonic()
        with web(Path(folder), **variables) as service:

            def sample() -> None:
                while not done.wait(0.25):
                    samples.append(_pss_mb(service))

            threading.Thread(target=sample).start()
            client = Client(service.url, PASSWORD)
            wait_until(lambda: client.get("/healthz").json()["solver"] == "ready")
            ready_s = time.monotonic() - started
            time.sleep(5)
            idle_mb = _pss_mb(service)
            start_mb = max(samples)
            _use(client, Services(Settings(service.data_dir)))
            time.sleep(2)
            done.set()
            sizes_mb = start_mb, idle_mb, _pss_mb(service), max(samples)
    return [name, "Cold" if cold else "Compiled", *map(round, sizes_mb), f"{ready_s:.0f}"]


def run() -> None:
    hosts = {"This machine": {}, "512 MB": {"CRANPLAN_MEMORY_MB": 512}}
    print_table(
        ["Sized for", "Start", "Peak at start, MB", "Idle", "After use", "Peak", "Ready, s"],
        (_row(name, cold, **each) for cold in (False, True) for name, each in hosts.items()),
    )
