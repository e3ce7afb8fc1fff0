"""Proofs and search with sleeping RRHs and fronthaul capacity, and Shi's method beside them."""

import statistics

import numpy as np

import engine
from benchmarks.common import known_cases, print_table, uneven_draws


def _proofs(label: str, problems: list[engine.Problem]) -> list[object]:
    plans = [engine.solve(problem) for problem in problems]
    proved = sum(plan.status in ("optimal", "infeasible") for plan in plans)
    times = [plan.solve_time_s for plan in plans]
    return [
        label,
        f"{proved} of {len(plans)}",
        f"{statistics.median(times):.3f} s",
        f"{max(times):.3f} s",
    ]


def _above_floor_w(problem: engine.Problem, method: str) -> float:
    return engine.solve(problem, method).total_power_w - problem.sleep_power_w.sum()


def run() -> None:
    rows = [
        _proofs(f"`{kind}` cases", [problem for _, problem, _ in known_cases(f"{kind}/*")])
        for kind in ("sleep", "capacity")
    ]
    rows.append(_proofs("(30,20,2), free links", uneven_draws(30, 20, 2, 0.0, 8)))
    print_table(["`optimal` with 10 s", "Proved", "Median", "Slowest"], rows)

    rows, ratios = [], []
    for name, problem, known in known_cases("sleep_large/*"):
        plan, floor_w = engine.solve(problem, "search"), problem.sleep_power_w.sum()
        ratios.append(
            (plan.total_power_w - floor_w) / (known["best_known_total_power_w"] - floor_w)
        )
        rows.append([name, f"{ratios[-1]:.3f}", f"{plan.solve_time_s:.1f} s"])
    print_table(["`search`", "Above the floor, over the known plan's", "Time"], rows)
    print(f"Mean {np.mean(ratios):.3f}, worst {max(ratios):.3f}.\n")

    rows = []
    for link_cost in (0.0, 5.0):
        problems = uneven_draws(15, 10, 2, link_cost, 10)
        means_w = [
            np.mean([_above_floor_w(p, method) for p in problems]) for method in ("optimal", "shi")
        ]
        rows.append([link_cost, *(f"{mean_w:.1f} W" for mean_w in means_w)])
    print_table(["ε₁ at (15,10,2)", "`optimal`, above the floor", "`shi`"], rows)
