"""Majorisation-minimisation."""

import math

from engine.beamforming.result import Beamforming
from engine.methods.reweighting import ReweightingOptions, reweight_and_threshold
from engine.methods.run import Run
from engine.problem import Problem


def majorisation_minimisation(problem: Problem, run: Run[ReweightingOptions]) -> Beamforming:
    """(P3): count a link as ln(1 + p/θ) / ln(1 + 1/θ), and follow that curve's tangents."""
    theta = run.options.theta
    scale = 1.0 / math.log1p(1.0 / theta)
    return reweight_and_threshold(problem, run, lambda power_w: scale / (power_w + theta))
