"""Time, memory and time limits up to the largest networks, spread over a radius of 500 √(N/8) m."""

import time

import engine
from benchmarks.common import in_new_process, print_table
from engine.optimise.warmup import prepare

# The size, the radio, the method and its time limit.
RUNS = (
    ((100, 40, 8), "paper", "search", None),
    ((500, 200, 8), "paper", "search", None),
    ((1000, 400, 8), "paper", "search", None),
    ((1000, 512, 8), "paper", "optimal", 10.0),
    ((1000, 600, 6), "paper", "search", 10.0),
    ((1000, 512, 8), "micro", "search", 10.0),
    ((500, 200, 8), "paper", "optimal", 3.0),
    ((500, 200, 8), "paper", "scfa", 3.0),
    ((200, 100, 4), "paper", "optimal", 1.0),
    ((100, 50, 4), "paper", "optimal", 10.0),
)


def measure(
    size: tuple[int, int, int], radio: str, method: str, limit_s: float | None
) -> tuple[float, float | None, int]:
    """The whole call's time, the gap, and the RRHs in use."""
    users, rrhs, antennas = size
    counts = {"user_count": users, "rrh_count": rrhs, "antennas_per_rrh": antennas}
    scenario = engine.Scenario(**counts, radius_m=500 * (rrhs / 8) ** 0.5)
    problem = scenario.with_radio(radio).problem()
    prepare(method)
    started = time.perf_counter()
    plan = engine.solve(problem, method, time_limit_s=limit_s)
    used = 0 if plan.active_rrhs is None else int(plan.active_rrhs.sum())
    return time.perf_counter() - started, plan.gap, used


def run() -> None:
    rows, times_s = [], []
    for size, radio, method, limit_s in RUNS:
        (seconds, gap, used), peak_mb = in_new_process(measure, size, radio, method, limit_s)
        times_s.append(seconds)
        texts = f"{seconds:.2f}", "No plan" if gap is None else f"{gap:.1%}", used, f"{peak_mb:.0f}"
        rows.append([size, radio, method, limit_s or "", *texts])
    print_table(["Size", "Radio", "Method", "Limit", "s", "Gap", "RRHs in use", "MB"], rows)
    print(f"From (100,40,8) to (1000,400,8): {times_s[2] / times_s[0]:.0f} times the time.")
