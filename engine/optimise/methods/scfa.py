"""Smooth constraint-free approximation, the method that Kadan and Yılmaz propose."""

import numpy as np

from engine.common.arrays import Floats
from engine.common.validation import ValidatedModel, parameter
from engine.jit.budget import Budget
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.link_sets import add_until_feasible, share_of_strongest
from engine.optimise.methods.run import Run
from engine.optimise.methods.scfa_descent import Smoothing, Stopping, descend
from engine.optimise.problem import Problem


class ScfaOptions(ValidatedModel):
    link_a: float = parameter(0.5, "a", "Width of the smoothed link count at first.", (1e-9, 1e3))
    xi: float = parameter(0.3, "ξ", "Factor on that width from stage to stage.", (1e-3, 1.0))
    stages: int = parameter(5, "Stages", "Descents, one for each width.", (0, 30))
    penalty_a: float = parameter(5e-4, "a'", "Width of the two penalties.", (1e-9, 1e3))
    eta_1: float | None = parameter(None, "η₁", "Cap penalty; (ε₁ + ε₂)/2 if unset.", (0, 1e9))
    eta_2: float | None = parameter(None, "η₂", "SINR penalty; (ε₁ + ε₂)/2 if unset.", (0, 1e9))
    first_step: float = parameter(1e-4, "μ⁽¹⁾", "Length of a stage's first step.", (1e-12, 1e3))
    max_iterations: int = parameter(3000, "t_max", "Most steps in a stage.", (0, 10**6))
    tolerance: float = parameter(1e-6, "Q_t", "Change in Q that ends a stage.", (0, 1e3), unit="W")
    window: int = parameter(5, "Δ", "Steps over which that change is taken.", (1, 1000))
    kappa: float = parameter(
        1.0, "κ", "A link stays if it has this share of its user's strongest's power.", (0.0, 1.0)
    )


def smooth_constraint_free_approximation(problem: Problem, run: Run[ScfaOptions]) -> Beamforming:
    """Descend a smoothed total power from full cooperation, and keep the links that survive."""
    full = run.full_cooperation()
    # A beam that a weak penalty let vanish keeps the ranking that it started with.
    start = 1e-100 * share_of_strongest(full.link_power_w)
    share = share_of_strongest(_link_power_after_descent(problem, run, full) + start)
    return add_until_feasible(run, share >= run.options.kappa, share, full)


def starting_point(
    problem: Problem, network: Network, full: Beamforming, options: ScfaOptions
) -> tuple[Smoothing, Floats]:
    """Q's constants for the first stage, and the point v⁰, (2, N·L, K)."""
    users, rrhs = full.links.shape
    norm = np.sqrt(full.link_power_w.sum(axis=1))
    amplifier_factor = float(np.mean(problem.amplifier_factor))
    published_weight = (problem.fronthaul_w_per_bps_hz + amplifier_factor) / 2.0
    smoothing = Smoothing(
        norm=norm,
        signal=np.abs((network.channels.conj() * full.beamformers).sum(axis=(1, 2))) ** 2,
        amplifier_factor=np.full(rrhs, problem.amplifier_factor),
        link_a=options.link_a,
        penalty_a=options.penalty_a,
        cap_weight=published_weight if options.eta_1 is None else options.eta_1,
        sinr_weight=published_weight if options.eta_2 is None else options.eta_2,
        heard=np.empty((2, users, users)),
        by_link=np.empty((rrhs, users)),
        by_rrh=np.empty((2, rrhs)),
    )
    relative = full.beamformers.reshape(users, -1).T / norm
    return smoothing, np.array([relative.real, relative.imag], order="C")


def _link_power_after_descent(problem: Problem, run: Run[ScfaOptions], full: Beamforming) -> Floats:
    """‖v_kn‖², (K, N)."""
    options, network = run.options, run.dual.network
    smoothing, start = starting_point(problem, network, full, options)
    stopping = Stopping(
        options.first_step, options.max_iterations, options.tolerance, options.window
    )
    points = np.zeros((4, *start.shape))
    points[0] = start
    values = np.empty(options.max_iterations + 1)
    # The descent ends early enough to leave time for the solves that follow it.
    budget = Budget.lasting(0.75 * run.budget.seconds_left)
    for stage in range(options.stages):
        smoothing = smoothing._replace(link_a=options.link_a * options.xi**stage)
        count = descend(network, smoothing, stopping, points, points.reshape(4, -1), values, budget)
        run.record(*(values[:count] + run.power.static_w(full.links)).tolist())
        if run.must_finish():
            break
    return (points[0] ** 2).reshape(2, problem.rrh_count, -1, problem.user_count).sum(axis=(0, 2)).T
