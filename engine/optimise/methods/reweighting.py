"""The loop that MM and SCA share: reweight the links, solve, and threshold the result."""

from collections.abc import Callable

import numpy as np

from engine.common.arrays import Floats
from engine.common.validation import ValidatedModel, parameter
from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.link_sets import add_until_feasible
from engine.optimise.methods.run import Run
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem


class ReweightingOptions(ValidatedModel):
    theta: float = parameter(1e-5, "θ", "Smoothing of the link count.", (1e-12, 1.0), unit="W")
    max_iterations: int = parameter(1000, "t_max", "Most reweighted solves.", (0, 10**6))
    tolerance: float = parameter(1e-5, "Δ", "Relative change that ends them.", (0.0, 1.0))
    kappa: float = parameter(1e-3, "κ", "A link stays if ‖w_kn‖ ≥ κ P_t.", (0.0, 1e6))


def reweight_and_threshold(
    problem: Problem, run: Run[ReweightingOptions], link_slope: Callable[[Floats], Floats]
) -> Beamforming:
    """Solve with weights c_kn = ε₂ + ε₁ r_k link_slope(p_kn) until the smoothed power settles.

    p_kn = ‖w_kn‖², (K, N), is that of the previous solve.
    """
    options = run.options
    full = current = run.full_cooperation()
    # The published objective has no static power, so that is added only to the trace.
    static_w = run.power.static_w(full.links)
    smoothed_w = _smoothed_power_w(run.power, current.link_power_w, options.theta)
    run.record(smoothed_w + static_w)
    for _ in range(options.max_iterations):
        if run.must_finish():
            break
        slope = run.power.link_cost_w[:, None] * link_slope(current.link_power_w)
        answer = run.solve(full.links, problem.amplifier_factor + slope, near=current)
        if not isinstance(answer, Beamforming):
            break
        current = answer
        previous_w = smoothed_w
        smoothed_w = _smoothed_power_w(run.power, current.link_power_w, options.theta)
        run.record(smoothed_w + static_w)
        if abs(smoothed_w - previous_w) < options.tolerance * smoothed_w:
            break
    # As published, this compares an amplitude in √W with a power in W.
    kept = np.sqrt(current.link_power_w) >= options.kappa * problem.max_power_w
    return add_until_feasible(run, kept, current.link_power_w, full)


def _smoothed_power_w(power: PowerModel, link_power_w: Floats, theta: float) -> float:
    """ε₁ Σ r_k p_kn / (p_kn + θ) + ε₂ Σ p_kn."""
    fronthaul_w = power.fronthaul_w(link_power_w / (link_power_w + theta))
    return fronthaul_w + power.amplifiers_w(link_power_w.sum(axis=0))
