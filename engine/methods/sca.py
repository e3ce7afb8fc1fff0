"""Successive convex approximation."""

from engine.beamforming.result import Beamforming
from engine.methods.reweighting import ReweightingOptions, reweight_and_threshold
from engine.methods.run import Run
from engine.problem import Problem


def successive_convex_approximation(problem: Problem, run: Run[ReweightingOptions]) -> Beamforming:
    """(P5): count a link as p / (p + θ), and follow that curve's tangents."""
    theta = run.options.theta
    return reweight_and_threshold(problem, run, lambda power_w: theta / (power_w + theta) ** 2)
