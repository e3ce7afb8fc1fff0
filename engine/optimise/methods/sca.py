"""Successive convex approximation."""

from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.reweighting import ReweightingOptions, reweight_and_threshold
from engine.optimise.methods.run import Run
from engine.optimise.problem import Problem


def successive_convex_approximation(problem: Problem, run: Run[ReweightingOptions]) -> Beamforming:
    """(P5): count a link as p / (p + θ), and follow that curve's tangents."""
    theta = run.options.theta
    return reweight_and_threshold(problem, run, lambda power_w: theta / (power_w + theta) ** 2)
