"""`optimal` against SCIP on the mixed-integer cone form, at (4,3,4), with and without sleep."""

import statistics

import cvxpy as cp
import numpy as np

import engine
from benchmarks.common import feasible_draws, print_table, seconds, uneven_draws
from engine.optimise.beamforming.network import Network


def by_scip(problem: engine.Problem) -> tuple[float, float]:
    """The optimum, and SCIP's own solve time. A link's beam is at most √P_t times its switch."""
    network, (users, rrhs, antennas) = Network.of(problem), problem.channels.shape
    channels = network.channels.reshape(users, -1)
    real, imag = cp.Variable(channels.shape), cp.Variable(channels.shape)
    links, amplitude = cp.Variable((users, rrhs), boolean=True), cp.Variable(rrhs)
    constraints = [amplitude <= np.sqrt(problem.max_power_w), cp.sum(links, axis=1) >= 1]
    for rrh, cap_w in enumerate(problem.max_power_w):
        own = slice(rrh * antennas, (rrh + 1) * antennas)
        beams = cp.hstack([real[:, own], imag[:, own]])
        constraints.append(cp.norm(beams, "fro") <= amplitude[rrh])
        constraints.append(cp.norm(beams, axis=1) <= np.sqrt(cap_w) * links[:, rrh])
    for user, channel in enumerate(channels):
        in_phase = real @ channel.real + imag @ channel.imag
        quadrature = imag @ channel.real - real @ channel.imag
        others = np.arange(users) != user
        error = cp.multiply(np.sqrt(network.error[:, user]), amplitude)
        disturbance = cp.hstack([in_phase[others], quadrature[others], error, np.ones(1)])
        constraints.append(
            np.sqrt(problem.sinr_target[user]) * cp.norm(disturbance) <= in_phase[user]
        )
    cost = cp.sum(network.power.link_cost_w @ links)
    cost += cp.sum_squares(cp.multiply(np.sqrt(problem.amplifier_factor), amplitude))
    if problem.has_static_power:
        awake = cp.Variable(rrhs, boolean=True)
        constraints += [links[user] <= awake for user in range(users)]
        constraints.append(amplitude <= cp.multiply(np.sqrt(problem.max_power_w), awake))
        cost += network.power.wake_cost_w @ awake + network.power.sleep_floor_w
    program = cp.Problem(cp.Minimize(cost), constraints)
    program.solve(solver=cp.SCIP, scip_params={"limits/time": 120, "limits/gap": 1e-6})
    return program.value, program.solver_stats.solve_time


def run() -> None:
    _compare(feasible_draws(4, 3, 4, 10))
    _compare(uneven_draws(4, 3, 4, 2.0, 10))


def _compare(problems: list[engine.Problem]) -> None:
    rows, ratios = [], []
    for problem in problems:
        ours_w, ours_s = (
            engine.solve(problem).total_power_w,
            seconds(engine.solve, problem, repeats=30),
        )
        theirs_w, theirs_s = by_scip(problem)
        ratios.append(theirs_s / ours_s)
        rows.append(
            [
                f"{ours_w:.4f}",
                f"{theirs_w:.4f}",
                f"{1e3 * ours_s:.2f}",
                f"{theirs_s:.2f}",
                f"{ratios[-1]:,.0f}",
            ]
        )
    print_table(["Ours W", "SCIP W", "Ours ms", "SCIP s", "Ratio"], rows)
    print(f"Median ratio {statistics.median(ratios):,.0f}, least {min(ratios):,.0f}.")
