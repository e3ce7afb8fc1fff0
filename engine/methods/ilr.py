"""Iterative link removal."""

from engine.beamforming.result import Beamforming
from engine.methods.link_sets import cheapest, remove_until_infeasible
from engine.methods.run import NoOptions, Run
from engine.problem import Problem


def iterative_link_removal(problem: Problem, run: Run[NoOptions]) -> Beamforming:
    """Drop links from full cooperation, weakest beam first, and keep the cheapest plan seen."""
    full = run.full_cooperation()
    return cheapest(remove_until_infeasible(run, full, priority=full.link_power_w))
