"""The `optimal` method: branch-and-bound from the plan that `search` finds."""

import math

from engine.common.validation import parameter
from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.optimal.tree import Tree, has_room_for_tree, is_within_gap
from engine.optimise.methods.run import Run
from engine.optimise.methods.search.method import LocalSearch, SearchOptions
from engine.optimise.problem import Problem

# Most small problems are proved from the descent's plan in less work than annealing would take.
_WORK_BEFORE_ANNEALING = 1e8
# With RRHs to choose or fronthauls to fit, proofs and annealing both take more.
_WORK_BEFORE_LONG_ANNEALING = 3e9
# A proof is given up if, at a little over its pace so far, the gap would still be wide at the end.
_WORK_BEFORE_JUDGING, _WORK_PER_S, _LEAST_HORIZON_S = 1e9, 1e10, 10.0
_OPTIMISM, _WIDE_GAP = 1.5, 0.2


class OptimalOptions(SearchOptions):
    gap: float = parameter(
        0.0, "Gap", "Stop once no plan can save this share of the power above the sleep floor.",
        (0.0, 1.0),
    )  # fmt: skip


def branch_and_bound(problem: Problem, run: Run[OptimalOptions]) -> Beamforming:
    """Find the least total power and prove it, or say how far from it the best plan may be."""
    local = LocalSearch(problem, run)
    local.descend()
    limit, start = run.options.work_limit, run.budget.work
    if local.best and not has_room_for_tree(problem):
        if not is_within_gap(run, local, run.options.gap):
            local.anneal(limit)
        return local.confirmed()
    tree = Tree(problem, run, local, run.options.gap)
    harder = run.power.rrhs_can_sleep or problem.limits_fronthaul
    first_work = _WORK_BEFORE_LONG_ANNEALING if harder else _WORK_BEFORE_ANNEALING
    if not tree.explore(min(first_work, 0.4 * limit)):
        local.anneal(0.4 * limit)
        _explore_while_hopeful(tree, start + limit - run.budget.work)
    return local.confirmed()


def _explore_while_hopeful(tree: Tree, work: float) -> None:
    """`Tree.explore`, but under a time limit, end once the bound plainly cannot near the plan.

    The bound rises by about as much with each doubling of the work. Work stands in for time
    here, so that the end is the same on every run.
    """
    run, local = tree.run, tree.local
    start, step = run.budget.work, _WORK_BEFORE_JUDGING
    horizon = _WORK_PER_S * max(run.time_limit_s, _LEAST_HORIZON_S)
    while (left := start + work - run.budget.work) > 0.0:
        before_w = run.lower_bound_w
        if tree.explore(min(step, left)):
            return
        done, gap_w = run.budget.work - start, local.best_w - run.lower_bound_w
        if horizon < math.inf and local.best and done < horizon:
            hope_w = _OPTIMISM * (run.lower_bound_w - before_w) * math.log2(horizon / done)
            if gap_w > hope_w + _WIDE_GAP * (local.best_w - run.power.sleep_floor_w):
                run.gave_up = True
                return
        step = done
