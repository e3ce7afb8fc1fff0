"""`engine.assess` at (16,8,4), against the same solves in a loop, and as the draws grow."""

import time

import engine
from benchmarks.common import in_new_process, print_table, seconds
from engine.scenario.draws import draw_of

_SCENARIO = engine.Scenario(user_count=16, rrh_count=8, antennas_per_rrh=4)


def _loop(problems: list[engine.Problem]) -> None:
    for problem in problems:
        engine.solve(problem)


def _draws(count: int) -> list[engine.Problem]:
    return [draw_of(_SCENARIO, number).problem() for number in range(count)]


def _timed(draws: int) -> float:
    engine.assess(_SCENARIO, 1)
    started = time.perf_counter()
    engine.assess(_SCENARIO, draws)
    return time.perf_counter() - started


def run() -> None:
    ours_s = seconds(engine.assess, _SCENARIO, 200, repeats=5)
    loops_s = {
        "Drawing and solving in a loop": seconds(lambda: _loop(_draws(200)), repeats=5),
        "Solving alone, with the problems at hand": seconds(_loop, _draws(200), repeats=5),
    }
    rows = [
        [label, f"{loop_s:.2f} s", f"{ours_s / loop_s:.2f}"] for label, loop_s in loops_s.items()
    ]
    print_table(["200 draws", "Time", "`assess` over that"], rows)
    rows = []
    for draws in (200, 1000, 4000):
        taken_s, peak_mb = in_new_process(_timed, draws)
        rows.append([f"{draws:,}", f"{1e3 * taken_s / draws:.1f} ms", f"{peak_mb:.0f} MB"])
    print_table(["Draws", "A draw", "Peak memory"], rows)
