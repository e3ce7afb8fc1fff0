"""Mean total power in W of each method, over the first feasible seeds."""

import numpy as np

import engine
from benchmarks.common import feasible_draws, print_table

RUNS = {
    **{name: {"method": name} for name in ("optimal", "search", "scfa")},
    "scfa, step 3 alone": {"method": "scfa", "options": {"stages": 0}},
    **{name: {"method": name} for name in ("gsb", "mm", "ilr", "sca", "full")},
}
SIZES = {(3, 3, 2): 300, (4, 3, 4): 200, (8, 4, 8): 100, (5, 3, 2): 300, (8, 4, 2): 200}


def row(size: tuple[int, int, int], draws: int) -> list[object]:
    problems = feasible_draws(*size, draws)
    totals = [
        [engine.solve(problem, **run).total_power_w for run in RUNS.values()]
        for problem in problems
    ]
    bound_w = np.mean([engine.bounds(problem).lower_w for problem in problems])
    return [size, draws, *(f"{mean:.1f}" for mean in (bound_w, *np.mean(totals, axis=0)))]


def run() -> None:
    print_table(["(K, N, L)", "Draws", "Theorem 3", *RUNS], (row(*size) for size in SIZES.items()))
