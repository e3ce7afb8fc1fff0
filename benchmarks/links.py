"""`solve_links` at (8,4,8), audit included, against Clarabel's own solve time."""

import statistics
from unittest import mock

import cvxpy as cp
import numpy as np

import engine
from benchmarks.common import feasible_draws, print_table, seconds
from engine.optimise.beamforming import cone
from engine.optimise.beamforming.network import Network


def textbook_form_s(problem: engine.Problem) -> float:
    """The cone form as it is usually written, with every beam in every user's error term."""
    network, antennas = Network.of(problem), problem.antennas_per_rrh
    channels = network.channels.reshape(problem.user_count, -1)
    beams = cp.Variable(channels.shape, complex=True)
    constraints = [
        cp.norm(beams[:, rrh * antennas : (rrh + 1) * antennas], "fro") <= np.sqrt(cap_w)
        for rrh, cap_w in enumerate(problem.max_power_w)
    ]
    for user, channel in enumerate(channels):
        heard = beams @ channel.conj()
        error = beams @ np.diag(np.sqrt(np.repeat(network.error[:, user], antennas)))
        everything = cp.hstack([heard, cp.vec(error, order="C"), np.ones(1)])
        margin = np.sqrt(1.0 + 1.0 / problem.sinr_target[user])
        constraints.append(cp.norm(everything) <= margin * cp.real(heard[user]))
    program = cp.Problem(cp.Minimize(cp.norm(beams, "fro")), constraints)
    program.solve(solver=cp.CLARABEL)
    ours_w = engine.solve(problem, "full").transmit_power_w.sum()
    assert abs(program.value**2 / ours_w - 1.0) < 1e-4
    return program.solver_stats.solve_time


def own_form_s(problem: engine.Problem) -> float:
    with mock.patch.object(cone, "run_solver", wraps=cone.run_solver) as spy:
        engine.solve(problem, "full", "socp")
    return spy.call_args.args[0].solver_stats.solve_time


def run() -> None:
    problems, links = feasible_draws(8, 4, 8, 20), np.ones((8, 4), bool)
    # The three take turns, since the machine's speed drifts.
    ours, own, textbook = np.transpose(
        [
            (
                seconds(engine.solve_links, it, links, repeats=200),
                own_form_s(it),
                textbook_form_s(it),
            )
            for it in problems
        ]
    )
    rows = [["`solve_links`", f"{1e3 * statistics.median(ours):.3f}", "1"]]
    for name, theirs in (("textbook", textbook), ("the `socp` backend's", own)):
        ratio = statistics.median(np.divide(theirs, ours))
        rows.append(
            [f"Clarabel, {name} form", f"{1e3 * statistics.median(theirs):.1f}", f"{ratio:.0f}"]
        )
    print_table(["Every link, 20 draws", "Median ms", "Median ratio"], rows)

    def compare(problem: engine.Problem) -> None:
        for method in ("scfa", "ilr", "mm", "gsb", "sca"):
            engine.solve(problem, method)

    times = [seconds(compare, problem) for problem in problems]
    print(f"The five heuristics: median {statistics.median(times):.3f} s, most {max(times):.3f} s.")
