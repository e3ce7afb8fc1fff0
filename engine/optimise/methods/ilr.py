"""Iterative link removal."""

from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.link_sets import cheapest, remove_until_infeasible
from engine.optimise.methods.run import NoOptions, Run
from engine.optimise.problem import Problem


def iterative_link_removal(problem: Problem, run: Run[NoOptions]) -> Beamforming:
    """Drop links from full cooperation, weakest beam first, and keep the cheapest plan seen."""
    full = run.full_cooperation()
    return cheapest(remove_until_infeasible(run, full, priority=full.link_power_w))
