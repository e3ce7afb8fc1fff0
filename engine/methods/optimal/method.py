"""The `optimal` method: branch-and-bound from the plan that `search` finds."""

import math

from engine.beamforming.result import Beamforming
from engine.bounds import fewest_active_rrhs
from engine.methods.optimal.branching import EXHAUSTED, OUT_OF_ROOM, explore
from engine.methods.optimal.open_nodes import OpenNodes
from engine.methods.optimal.relaxation import BEST_COST_W, CLOSING_GAP, NODES, UNSETTLED_W, Node
from engine.methods.run import Run
from engine.methods.search.method import LocalSearch, SearchOptions
from engine.problem import Problem

# Most small problems are proved from the descent's plan in less work than annealing would take.
_WORK_BEFORE_ANNEALING = 1e8
# With RRHs to choose or fronthauls to fit, proofs and annealing both take more.
_WORK_BEFORE_LONG_ANNEALING = 3e9
_WORK_BETWEEN_TRACES = 1e7
_WORK_BEFORE_JUDGING, _WORK_PER_S, _LEAST_HORIZON_S = 1e9, 1e10, 10.0
_OPTIMISM, _WIDE_GAP = 1.5, 0.2
_MAX_OPEN_NODE_BYTES = 400 * 2**20


def branch_and_bound(problem: Problem, run: Run[SearchOptions]) -> Beamforming:
    """Find the least total power and prove it, or say how far from it the best plan may be."""
    local = LocalSearch(problem, run)
    local.descend()
    tree = Tree(problem, run, local)
    harder = run.power.rrhs_can_sleep or problem.limits_fronthaul
    first_work = _WORK_BEFORE_LONG_ANNEALING if harder else _WORK_BEFORE_ANNEALING
    limit, start = run.options.work_limit, run.budget.work
    if not tree.explore(min(first_work, 0.4 * limit)):
        local.anneal(0.4 * limit)
        tree.explore_while_hopeful(start + limit - run.budget.work)
    return local.confirmed()


class Tree:
    def __init__(self, problem: Problem, run: Run[SearchOptions], local: LocalSearch) -> None:
        self.run, self.local = run, local
        fewest_rrhs = fewest_active_rrhs(problem)
        self.node = Node.root(local.network, run.dual.scratch, run.dual.ascent, fewest_rrhs)
        self.open_nodes = OpenNodes.empty(problem.user_count, problem.rrh_count, capacity=128)

    def explore_while_hopeful(self, work: float) -> None:
        """`explore`, but under a time limit, end once the bound plainly cannot reach the plan.

        The bound rises by about as much with each doubling of the work. Work stands in for time
        here, so that the end is the same on every run.
        """
        run, start, step = self.run, self.run.budget.work, _WORK_BEFORE_JUDGING
        horizon = _WORK_PER_S * max(run.time_limit_s, _LEAST_HORIZON_S)
        while (left := start + work - run.budget.work) > 0.0:
            before_w = run.lower_bound_w
            if self.explore(min(step, left)):
                return
            done, gap_w = run.budget.work - start, self.local.best_w - run.lower_bound_w
            if horizon < math.inf and self.local.best and done < horizon:
                hope_w = _OPTIMISM * (run.lower_bound_w - before_w) * math.log2(horizon / done)
                wide_w = _WIDE_GAP * (self.local.best_w - run.power.sleep_floor_w)
                if gap_w > max(hope_w, wide_w):
                    run.gave_up = True
                    return
            step = done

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
            node.totals[BEST_COST_W] = self._best_w
            can_grow = 2 * self.open_nodes.nbytes <= _MAX_OPEN_NODE_BYTES
            dive_above = len(self.open_nodes.order) * (10 if can_grow else 9) // 10
            until = run.budget.work + max(_WORK_BETWEEN_TRACES, 0.1 * done)
            nodes_before = node.totals[NODES]
            outcome = explore(
                self.local.network,
                node,
                self.open_nodes,
                run.links_are_free,
                dive_above,
                until,
                run.budget,
            )
            run.kernel_solves += int(node.totals[NODES] - nodes_before)
            self._collect()
            if outcome == EXHAUSTED or (outcome == OUT_OF_ROOM and not can_grow):
                break
            if outcome == OUT_OF_ROOM:
                self.open_nodes = self.open_nodes.doubled()
        return True

    @property
    def _best_w(self) -> float:
        """With no plan yet, more than any plan costs. A bound that high proves infeasibility."""
        return min(self.local.best_w, 1.001 * self.run.bounds.upper_w)

    def _collect(self) -> None:
        totals = self.node.totals
        if totals[BEST_COST_W] < self._best_w:
            self.local.adopt(self.node.best_links.copy())
        closed_w = totals[BEST_COST_W] * (1.0 - CLOSING_GAP)
        totals[UNSETTLED_W] = min(totals[UNSETTLED_W], closed_w)
        self.run.raise_bound(float(min(totals[UNSETTLED_W], self.open_nodes.least_bound_w)))
        self._trace()

    def _trace(self) -> None:
        if self.local.best:
            self.run.record(self.local.best_w)
