"""Majorisation-minimisation."""

import math

from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.reweighting import ReweightingOptions, reweight_and_threshold
from engine.optimise.methods.run import Run
from engine.optimise.problem import Problem


def majorisation_minimisation(problem: Problem, run: Run[ReweightingOptions]) -> Beamforming:
    """(P3): count a link as ln(1 + p/θ) / ln(1 + 1/θ), and follow that curve's tangents."""
    theta = run.options.theta
    scale = 1.0 / math.log1p(1.0 / theta)
    return reweight_and_threshold(problem, run, lambda power_w: scale / (power_w + theta))
