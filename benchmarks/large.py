"""`search` with 10 s on the large cases, each in a process of its own."""

import statistics

from threadpoolctl import threadpool_limits

import engine
from benchmarks.common import in_new_process, known_cases, print_table


def search(problem: engine.Problem) -> engine.Plan:
    with threadpool_limits(1):
        return engine.solve(problem, "search")


def run() -> None:
    rows, excesses = [], []
    for name, problem, known in sorted(known_cases("large/*"), key=lambda case: case[1].user_count):
        plan, peak_mb = in_new_process(search, problem)
        excesses.append(plan.total_power_w / known["best_known_total_power_w"] - 1)
        texts = (f"{plan.total_power_w:.1f}", f"{excesses[-1]:+.2%}", f"{plan.solve_time_s:.1f}")
        rows.append([name, *texts, f"{peak_mb:.0f}"])
    print_table(["Case", "W", "Against the best known", "s", "MB"], rows)
    print(f"Mean {statistics.mean(excesses):+.2%}, worst {max(excesses):+.2%}.")
