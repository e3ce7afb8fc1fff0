"""Drives the branch-and-bound kernel from Python, on one thread and then on two.

Each thread has its own open nodes and does a fixed amount of work between meetings. So the plan and
the bound are the same on every run, and on any number of cores.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from engine.jit.budget import Budget
from engine.optimise.beamforming.dual import DualBackend
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.workspace import Workspace
from engine.optimise.bounds import fewest_active_rrhs
from engine.optimise.methods.optimal.branching import OUT_OF_ROOM, explore
from engine.optimise.methods.optimal.open_nodes import OpenNodes, dealt
from engine.optimise.methods.optimal.relaxation import (
    BEST_COST_W,
    CLOSING_GAP,
    NODES,
    UNSETTLED_W,
    Node,
)
from engine.optimise.methods.run import Run
from engine.optimise.methods.search.method import LocalSearch, SearchOptions
from engine.optimise.problem import Problem

_WORK_BETWEEN_TRACES = 1e7
# A shorter proof is one of many, as in a study, where the other core has work of its own.
_WORK_ON_ONE_THREAD, _FEWEST_NODES_TO_SHARE = 1e9, 16
# A proof that takes a few milliseconds is worth having, whatever gap would do.
_WORK_BEFORE_SETTLING = 5e7
_MAX_OPEN_NODE_BYTES = 400 * 2**20


def has_room_for_tree(problem: Problem) -> bool:
    """Whether the root's children fit in memory. If not, its bound alone would take minutes."""
    users, rrhs = problem.user_count, problem.rrh_count
    return 2 * (users + rrhs) * OpenNodes.empty(users, rrhs, 1).nbytes <= _MAX_OPEN_NODE_BYTES


def is_within_gap(run: Run[SearchOptions], local: LocalSearch, gap: float) -> bool:
    """Whether no plan can save more than this share of the best one's power above the floor."""
    above_floor_w = local.best_w - run.power.sleep_floor_w
    return bool(gap and local.best and local.best_w - run.lower_bound_w <= gap * above_floor_w)


def prepare_tree(dual: DualBackend) -> None:
    """Load or compile the tree's kernel, without those of the search that comes before it."""
    node = Node.root(dual.network, dual.workspace, 1)
    open_nodes = OpenNodes.empty(dual.problem.user_count, dual.problem.rrh_count, capacity=1)
    explore(dual.network, node, open_nodes, False, 0, 0.0, dual.budget)


@dataclass
class _Part:
    """One thread's share of the tree."""

    node: Node
    open_nodes: OpenNodes
    budget: Budget

    def explore(self, network: Network, links_are_free: bool, work: float, most_bytes: int) -> bool:
        """False if it has run out of memory."""
        until = self.budget.work + work
        while True:
            can_grow = 2 * self.open_nodes.nbytes <= most_bytes
            dive_above = len(self.open_nodes.order) * (10 if can_grow else 9) // 10
            outcome = explore(
                network, self.node, self.open_nodes, links_are_free, dive_above, until, self.budget
            )
            if outcome != OUT_OF_ROOM or not can_grow:
                return outcome != OUT_OF_ROOM
            self.open_nodes = self.open_nodes.doubled()


class Tree:
    def __init__(
        self, problem: Problem, run: Run[SearchOptions], local: LocalSearch, gap: float = 0.0
    ) -> None:
        self.run, self.local, self._gap = run, local, gap
        root = Node.root(local.network, run.dual.workspace, fewest_active_rrhs(problem))
        open_nodes = OpenNodes.empty(problem.user_count, problem.rrh_count, capacity=128)
        self._parts = [_Part(root, open_nodes, run.budget)]
        self._work = 0.0

    def explore(self, work: float) -> bool:
        """Expand nodes for that much work, tracing as it goes. True if there is no more to do."""
        run, start = self.run, self._work
        self._trace()
        while not self.local.proved:
            if self._work >= _WORK_BEFORE_SETTLING and is_within_gap(run, self.local, self._gap):
                break
            done = self._work - start
            if done >= work:
                return False
            if run.must_finish(0.0):
                break
            self._share_out()
            has_room = self._step(max(_WORK_BETWEEN_TRACES, 0.1 * done, 0.02 * self._work))
            self._collect()
            if not has_room or not any(part.open_nodes.size[0] for part in self._parts):
                break
        return True

    def _share_out(self) -> None:
        """Start the second part, or deal the nodes again once either has far fewer."""
        first, network = self._parts[0], self.local.network
        held = [part.open_nodes for part in self._parts]
        sizes = [int(each.size[0]) for each in held]
        if len(sizes) == 1:
            if self._work < _WORK_ON_ONE_THREAD or sizes[0] < _FEWEST_NODES_TO_SHARE:
                return
            node = Node.root(network, Workspace(network), first.node.fewest_rrhs)
            # The kernel starts from the root only in a part that has counted no node.
            node.totals[NODES] = 1
            self._parts.append(_Part(node, first.open_nodes, self.run.budget.copy()))
        elif 2 * min(sizes) + 1 >= max(sizes):
            return
        first.open_nodes, self._parts[1].open_nodes = dealt(held)

    def _step(self, work: float) -> bool:
        run, parts = self.run, self._parts
        most_bytes = _MAX_OPEN_NODE_BYTES // len(parts)
        arguments = self.local.network, run.links_are_free, work / len(parts), most_bytes
        nodes_before, work_before = sum(part.node.totals[NODES] for part in parts), run.budget.work
        for part in parts:
            part.node.totals[BEST_COST_W] = self._best_w
        if len(parts) == 1:
            has_room = parts[0].explore(*arguments)
        else:
            parts[1].budget = run.budget.copy()
            # The thread ends here, so the process may fork afterwards.
            with ThreadPoolExecutor(1) as second_thread:
                second = second_thread.submit(parts[1].explore, *arguments)
                has_room = parts[0].explore(*arguments) & second.result()
            run.budget.add_work(parts[1].budget.work - work_before)
        self._work += run.budget.work - work_before
        run.kernel_solves += int(sum(part.node.totals[NODES] for part in parts) - nodes_before)
        return has_room

    @property
    def _best_w(self) -> float:
        """With no plan yet, more than any plan costs. A bound that high proves infeasibility."""
        return min(self.local.best_w, 1.001 * self.run.bounds.upper_w)

    def _collect(self) -> None:
        bounds_w = []
        for part in self._parts:
            totals = part.node.totals
            if totals[BEST_COST_W] < self._best_w:
                self.local.adopt(part.node.best_links.copy())
            closed_w = totals[BEST_COST_W] * (1.0 - CLOSING_GAP)
            totals[UNSETTLED_W] = min(totals[UNSETTLED_W], closed_w)
            bounds_w += [float(totals[UNSETTLED_W]), part.open_nodes.least_bound_w]
        self.run.raise_bound(min(bounds_w))
        self._trace()

    def _trace(self) -> None:
        if self.local.best:
            self.run.record(self.local.best_w)
