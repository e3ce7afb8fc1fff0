"""The `optimal` method: branch-and-bound from the plan that `search` finds."""

import math

from engine.beamforming.result import Beamforming
from engine.methods.optimal.branching import EXHAUSTED, POOL_FULL, explore
from engine.methods.optimal.pool import Pool
from engine.methods.optimal.relaxation import BEST_COST_W, CLOSING_GAP, NODES, UNSETTLED_W, Node
from engine.methods.run import Run
from engine.methods.search.method import LocalSearch, SearchOptions
from engine.problem import Problem

# Most small problems are proved from the descent's plan in less work than annealing would take.
_WORK_BEFORE_ANNEALING = 1e8
_WORK_BETWEEN_TRACES = 1e7
_MAX_POOL_BYTES = 400 * 2**20


def branch_and_bound(problem: Problem, run: Run[SearchOptions]) -> Beamforming:
    """Find the least total power and prove it, or say how far from it the best plan may be."""
    local = LocalSearch(problem, run)
    local.descend()
    tree = _Tree(problem, run, local)
    if not tree.explore(_WORK_BEFORE_ANNEALING):
        local.anneal()
        tree.explore(math.inf)
    return local.confirmed()


class _Tree:
    def __init__(self, problem: Problem, run: Run[SearchOptions], local: LocalSearch) -> None:
        self.run, self.local = run, local
        self.node = Node.root(local.network, run.dual.scratch, run.dual.ascent)
        self.pool = Pool.empty(problem.user_count, problem.rrh_count, capacity=128)

    def explore(self, work: float) -> bool:
        """Expand nodes for that much work, tracing as it goes. True if there is no more to do."""
        run, node = self.run, self.node
        start = run.budget.work
        self._trace()
        while not self.local.proved:
            done = run.budget.work - start
            if done >= work:
                return False
            if run.must_finish(0.0):
                break
            node.tally[BEST_COST_W] = self.local.best.total_power_w
            can_grow = 2 * self.pool.nbytes <= _MAX_POOL_BYTES
            dive_above = len(self.pool.order) * (10 if can_grow else 9) // 10
            until = run.budget.work + max(_WORK_BETWEEN_TRACES, 0.1 * done)
            nodes_before = node.tally[NODES]
            outcome = explore(self.local.network, node, self.pool, dive_above, until, run.budget)
            run.kernel_solves += int(node.tally[NODES] - nodes_before)
            self._collect()
            if outcome == EXHAUSTED or (outcome == POOL_FULL and not can_grow):
                break
            if outcome == POOL_FULL:
                self.pool = self.pool.doubled()
        return True

    def _collect(self) -> None:
        tally = self.node.tally
        if tally[BEST_COST_W] < self.local.best.total_power_w:
            self.local.adopt(self.node.best_links.copy())
        closed_w = tally[BEST_COST_W] * (1.0 - CLOSING_GAP)
        tally[UNSETTLED_W] = min(tally[UNSETTLED_W], closed_w)
        self.run.raise_bound(float(min(tally[UNSETTLED_W], self.pool.least_bound_w)))
        self._trace()

    def _trace(self) -> None:
        self.run.record(self.local.best.total_power_w)
