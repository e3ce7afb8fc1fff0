"""Time and memory of `search` from 20 to 200 users, with N = K/2 and L = 4. Draws the chart."""

from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import engine
from benchmarks.common import IMAGES, feasible_draws, in_new_process, print_table

USERS = (20, 40, 60, 100, 140, 200)


def measure(problem: engine.Problem) -> list[engine.Plan]:
    with threadpool_limits(1):
        return [engine.solve(problem, "search", options={"effort": effort}) for effort in (0, 1)]


def run() -> None:
    results = [
        in_new_process(measure, feasible_draws(users, users // 2, 4, 1)[0]) for users in USERS
    ]
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    time_axes, memory_axes = figure.subplots(1, 2)
    for index, label in enumerate(("Descent alone", "With annealing")):
        time_axes.semilogy(
            USERS, [plans[index].solve_time_s for plans, _ in results], "o-", label=label
        )
    time_axes.set(xlabel="Users", ylabel="Run time (s), limit 10")
    time_axes.legend(frameon=False)
    memory_axes.plot(USERS, [peak_mb for _, peak_mb in results], "o-")
    memory_axes.set(xlabel="Users", ylabel="Peak memory of the process (MB)", ylim=(0, 300))
    figure.savefig(IMAGES / "scaling.png", dpi=110)
    print_table(
        ["Users", "Descent W", "s", "Annealed W", "s", "Gap", "MB"],
        (
            [
                users,
                *(
                    f"{value:.2f}"
                    for plan in plans
                    for value in (plan.total_power_w, plan.solve_time_s)
                ),
                f"{plans[1].gap:.0%}",
                f"{peak_mb:.0f}",
            ]
            for users, (plans, peak_mb) in zip(USERS, results, strict=True)
        ),
    )
