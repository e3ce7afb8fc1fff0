"""Look for any links that meet the targets and fit the fronthaul.

With a capacity that is as hard as finding the best links, so the search has a limit on its work.
"""

import math
from contextlib import suppress

from engine.common.arrays import Bools
from engine.jit.budget import Budget
from engine.optimise.beamforming.dual import DualBackend
from engine.optimise.methods.optimal.method import Tree
from engine.optimise.methods.run import Infeasible, NoPlan, Run
from engine.optimise.methods.search.method import LocalSearch, SearchOptions
from engine.optimise.problem import Problem

_WORK_BETWEEN_LOOKS = 1e7


def fitting_links(problem: Problem, work: float) -> Bools | None:
    """(K, N), or None if there are none, or if about that much work found none."""
    budget = Budget.lasting(math.inf)
    run = Run(problem, DualBackend(problem, budget), budget, SearchOptions())
    with suppress(Infeasible, NoPlan):
        local = LocalSearch(problem, run)
        if not local.best:
            local.descend()
        tree, until = Tree(problem, run, local), budget.work + 0.5 * work
        while not local.best and budget.work < until and not tree.explore(_WORK_BETWEEN_LOOKS):
            pass
        if not local.best:
            local.anneal(0.5 * work)
    return run.best.links if run.best else None
