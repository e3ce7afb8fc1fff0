"""A live network with typical values: the conventional network, slots, and the Plan page.

Set BRIGHTON_SECTORS to Brighton's list of LTE sectors to measure on that. Otherwise a made-up list
stands in, with as many sectors.
"""

import math
import os
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

import engine
from benchmarks.common import in_new_process, print_table, seconds
from benchmarks.tuning import edits_ms
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from engine.io.profiles import DEFAULT_PROFILE, load_profile
from engine.network.places import PlaceList
from engine.operate.today.result import conventional_of
from engine.scenario.traffic.live import live_network
from tests.support.browser import LAPTOP, chromium
from tests.support.servers import Server

_SECTORS = {"antenna_pattern": "panel", "downtilt_deg": 6, "propagation_model": "uma"}
_CARRIER_GHZ = 1.8467


def _made_up(site_count: int, rrh_count: int, **settings: float) -> engine.Scenario:
    """Sites at random, about 500 m apart."""
    x_m, y_m = np.random.default_rng(0).uniform(-250, 250, (2, site_count)) * math.sqrt(site_count)
    sites = PlaceList(x_m=x_m.tolist(), y_m=y_m.tolist())
    return engine.load_scenario(
        site_list=sites, rrh_count=rrh_count, typical=True, carrier_ghz=_CARRIER_GHZ,
        **_SECTORS, **settings,
    )  # fmt: skip


def _town(rrh_count: int) -> engine.Scenario:
    if not (path := os.environ.get("BRIGHTON_SECTORS")):
        return _made_up(68, rrh_count)
    # Loading lays a scenario out, so the cluster that is timed is chosen only afterwards.
    return engine.load_scenario(
        sites=path, where={"EARFCN": 1617}, typical=True, rrh_count=1,
        centre_latitude=50.8246126, centre_longitude=-0.14997786,
    ).replace(rrh_count=rrh_count)  # fmt: skip


def _figures() -> list[list[str]]:
    scenario = _town(19)
    live, result = live_network(scenario), conventional_of(scenario)
    hours = (
        live.model.state(share * live.peak.traffic_mbps, None, share * live.neighbour_load)
        for share in load_profile(DEFAULT_PROFILE).loads
    )
    return [
        ["Traffic of a cell, Mbit/s", f"{result.traffic_mbps.mean():.1f}"],
        ["A day with all awake, kWh", f"{sum(hour.power_w.sum() for hour in hours) / 1e3:.1f}"],
        ["Users in a slot", f"{scenario.demand.slots.mean_user_count:.1f}"],
    ]


def _new_network_s(rrh_count: int, repeats: int) -> float:
    """Each repeat has another tilt, so that no gain is known yet."""
    scenario = _made_up(400, rrh_count) if rrh_count > 203 else _town(rrh_count)
    tilted = [scenario.replace(extra_tilt_deg=0.1 * step) for step in range(repeats)]
    return statistics.median(seconds(conventional_of, each) for each in tilted)


def _draw_ms(site_count: int, **settings: float) -> float:
    scenario = _made_up(site_count, 21, **settings)
    scenario.problem()
    started = time.perf_counter()
    for seed in range(50):
        scenario.replace(seed=seed).problem()
    return 1e3 * (time.perf_counter() - started) / 50


def _page_ms() -> tuple[float, float]:
    """From a new target to the new total: the default scenario's median, and the town's."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder)) as server,
        chromium() as browser,
    ):
        query = Services(Settings(server.data_dir)).query(_town(19))
        page = browser.new_page(viewport=LAPTOP)
        # They take turns, since the machine's speed drifts and a new server is slow at first.
        default_ms, town_ms = [], []
        for first_db in (0.1, 0.3):
            steps_db = [first_db + 0.9 * step for step in range(7)]
            town = edits_ms(page, f"{server.url}/?{query}", [7.0 + db for db in steps_db])
            town_ms += town[0]
            default_ms += edits_ms(page, server.url, steps_db)[0]
    return statistics.median(default_ms), statistics.median(town_ms)


def run() -> None:
    print_table(["19 sectors at a load of 0.3", ""], _figures())
    default_ms, town_ms = _page_ms()
    times_ms = {
        "A new target to the total, 19 sectors": town_ms,
        "The conventional network, from nothing": 1e3 * _new_network_s(19, 7),
        "The same, with the gains known": 1e3
        * seconds(conventional_of, _town(19).replace(extra_tilt_deg=0.1 * 6, busy_load=0.4)),
    }
    print_table(
        ["Work", "ms", f"Over the default scenario's {default_ms:.0f} ms on the page"],
        ([name, f"{ms:.0f}", f"{ms / default_ms:.2f}"] for name, ms in times_ms.items()),
    )
    large = {count: in_new_process(_new_network_s, count, 1) for count in (203, 600)}
    print_table(
        ["The conventional network", "Time", "Peak memory"],
        ([f"{count} RRHs", f"{s:.1f} s", f"{mb:.0f} MB"] for count, (s, mb) in large.items()),
    )
    rows = []
    for name, settings in (("A time slot", {}), ("8 users", {"user_count": 8})):
        few_ms, many_ms = (_draw_ms(count, **settings) for count in (1000, 100_000))
        rows.append([name, f"{few_ms:.1f}", f"{many_ms:.1f}", f"{many_ms / few_ms:.2f}"])
    print_table(["A draw", "1,000 sites, ms", "100,000 sites, ms", "Ratio"], rows)
