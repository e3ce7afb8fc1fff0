"""The case for centralising a town, and a city: time and memory.

BRIGHTON_SECTORS names `brighton_lte_sectors.csv`, from davwheat/nsg-cell-database on GitHub.
Without it, a made-up town of about as many cells stands in.
"""

import resource
import time

from benchmarks.common import in_new_process, print_table
from benchmarks.whole import network
from engine.operate.centralise.planning import plan_case
from engine.operate.centralise.request import case_request
from engine.warmup import prepare_models

_SITES_OF_CITY = 695


def timed(site_count: int | None, jobs: int) -> tuple[float, float, list[str]]:
    """The seconds to `today` and `pooled`, and to the whole case."""
    prepare_models()
    scenario, started = network(site_count), time.perf_counter()
    steps = plan_case(scenario, case_request(scenario), jobs)
    (early_s, _), (whole_s, case) = (
        (time.perf_counter() - started, it.outcome) for it in steps if it.outcome
    )
    assert case.cooperating and case.cooperation
    margin = case.cooperation.margin_kwh_per_day / case.cooperating.energy_kwh_per_day
    worker_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    hubs = f"{len(case.hubs)}, {case.fibre_gap:.2%}"
    return early_s, whole_s, [f"{len(case.cells)}", hubs, f"{margin:.2%}", f"{worker_mb:.0f}"]


def run() -> None:
    rows, first_s = [], None
    for site_count, jobs in (None, 1), (None, 2), (_SITES_OF_CITY, 1), (_SITES_OF_CITY, 2):
        (early_s, whole_s, row), peak_mb = in_new_process(timed, site_count, jobs)
        first_s = first_s or whole_s
        times = early_s, whole_s, whole_s / first_s
        rows.append([jobs, *(f"{each:.2f}" for each in times), *row, f"{peak_mb:.0f}"])
    headers = [
        "Workers",
        "Pooled (s)",
        "Whole (s)",
        "Of the first",
        "Cells",
        "Hubs, gap",
        "Interval",
    ]
    print_table([*headers, "A worker's MB", "Main MB"], rows)
