"""`optimal` and `search` on the cases with a known optimum, and on fully loaded clusters."""

import statistics

import engine
from benchmarks.common import feasible_draws, known_cases, print_table


def run() -> None:
    solved = [
        (engine.solve(problem), known["expected_total_power_w"])
        for _, problem, known in known_cases("optimum/*")
    ]
    print(
        f"optimum: {sum(plan.status == 'optimal' for plan, _ in solved)} of {len(solved)} proved, "
        f"largest error {max(abs(plan.total_power_w / w - 1) for plan, w in solved):.0e}, "
        f"slowest {max(plan.solve_time_s for plan, _ in solved):.3f} s."
    )
    searched = [
        (engine.solve(problem, "search"), known["expected_total_power_w"])
        for _, problem, known in known_cases("optimum/k8n4l2*")
    ]
    print(
        f"search at (8,4,2): {statistics.mean(p.total_power_w / w - 1 for p, w in searched):.2%} "
        f"above the optimum, in {statistics.mean(p.solve_time_s for p, _ in searched):.3f} s.\n"
    )
    headers = ["10 s each", "Proved", "Median gap", "Largest gap", "Median s"]
    groups = {
        **{
            f"loaded/{size}": [problem for _, problem, _ in known_cases(f"loaded/{size}*")]
            for size in ("k10n5l2", "k12n6l2")
        },
        **{
            f"{size}, drawn": feasible_draws(*size, 10)
            for size in ((8, 4, 2), (10, 5, 2), (12, 6, 2), (16, 8, 2), (16, 8, 4), (24, 12, 4))
        },
    }
    print_table(headers, (_row(name, problems) for name, problems in groups.items()))


def _row(name: str, problems: list[engine.Problem]) -> list[str]:
    plans = list(map(engine.solve, problems))
    gaps = [plan.gap for plan in plans]
    return [
        name,
        f"{sum(plan.status == 'optimal' for plan in plans)} of {len(plans)}",
        f"{statistics.median(gaps):.1%}",
        f"{max(gaps):.1%}",
        f"{statistics.median(plan.solve_time_s for plan in plans):.2f}",
    ]
