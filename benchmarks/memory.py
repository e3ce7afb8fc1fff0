"""The Procfile's web process and its children, as the sum of their PSS."""

import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.common import print_table
from engine.study.study import DEFAULT_METHODS
from tests.support.client import Client
from tests.support.servers import Process, wait_until
from tests.support.team import PASSWORD, web


def _pss_mb(service: Process) -> float:
    total = 0
    for process in service.family():
        with suppress(psutil.Error):
            total += process.memory_full_info().pss
    return total / 2**20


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
            client.headline("seed=2", final=True)
            client.compare("seed=2", list(DEFAULT_METHODS))
            time.sleep(1)
            done.set()
            sizes_mb = idle_mb, _pss_mb(service), max(samples)
    return [name, "Cold" if cold else "Compiled", *map(round, sizes_mb), f"{ready_s:.0f}"]


def run() -> None:
    hosts = {"This machine": {}, "512 MB": {"CRANPLAN_MEMORY_MB": 512}}
    print_table(
        ["Sized for", "Start", "Idle MB", "After use", "Peak", "Ready, s"],
        (_row(name, cold, **each) for cold in (False, True) for name, each in hosts.items()),
    )
