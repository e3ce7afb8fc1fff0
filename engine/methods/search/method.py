"""The `search` method: a sparse start, a priced descent, then annealing."""

import math

import numpy as np

from engine.arrays import Bools, Floats
from engine.beamforming.result import Beamforming
from engine.methods.link_sets import add_until_feasible, cheapest, rank_per_user, share_of_strongest
from engine.methods.run import Run
from engine.methods.search.moves import DRAWS_PER_MOVE, advance
from engine.methods.search.pricing import whiten
from engine.methods.search.walk import BEST_COST_W, COST_W, SOLVES, Walk, jump
from engine.plan import OPTIMALITY_GAP
from engine.problem import Problem
from engine.validation import ValidatedModel, parameter

# A few seconds on one core of a laptop.
_MOST_WORK = 2.2e10
_LEAST_WORK_PER_MOVE = 4000.0
_MOST_MOVES_PER_STAGE = 50_000


class SearchOptions(ValidatedModel):
    effort: float = parameter(1.0, "Effort", "Factor on the length of the annealing.", (0.0, 1e3))
    seed: int = parameter(0, "Seed", "Seed of the annealing's moves.", (0, 2**32 - 1))


def search(problem: Problem, run: Run[SearchOptions]) -> Beamforming:
    """Improve a sparse plan by the moves that its prices favour, then anneal it."""
    local = LocalSearch(problem, run)
    local.descend()
    local.anneal()
    return local.confirmed()


class LocalSearch:
    """The steps of `search`. Each starts from `best` and leaves a plan as good or better there."""

    def __init__(self, problem: Problem, run: Run[SearchOptions]) -> None:
        self.problem, self.run = problem, run
        self.network = run.dual.network
        group_size = 12 if problem.user_count <= 48 else 8
        self.walk = Walk.empty(self.network, run.dual.scratch, run.dual.ascent, group_size)
        self.best = _sparse_start(problem, run)
        run.record(self.best.total_power_w)

    @property
    def gap(self) -> float:
        return 1.0 - self.run.lower_bound_w / self.best.total_power_w

    @property
    def proved(self) -> bool:
        return self.gap <= 0.5 * OPTIMALITY_GAP

    def descend(self) -> None:
        if self._start_from_best():
            self._sweep_until_stuck()
            self._collect()

    def anneal(self) -> None:
        run, users = self.run, self.problem.user_count
        if not run.options.effort or not self._start_from_best():
            return
        stages = min(4 + 2 * users, 50)
        # A plan close to the bound has little left to gain.
        work = min(1e5 * users**4, _MOST_WORK) * min(max(5.0 * self.gap, 0.05), 1.0)
        stage_work = run.options.effort * work / stages
        moves = math.ceil(min(stage_work / _LEAST_WORK_PER_MOVE, _MOST_MOVES_PER_STAGE))
        # A large network gets few moves a user, too few to recover from much heat.
        hottest_w = 0.45 * min(1.0, (20 / users) ** 0.7) * run.power.link_cost_w.mean()
        generator = np.random.default_rng(run.options.seed)
        for share in np.geomspace(1.0, 0.2, stages):
            self._advance(share * hottest_w, generator.random((moves, DRAWS_PER_MOVE)), stage_work)
            if run.must_finish(0.02):
                break
        self._sweep_until_stuck()
        self._collect()
        self.descend()

    def adopt(self, links: Bools) -> None:
        """Make these links the best plan, if they are."""
        answer = self.run.dual.finish(links)
        if isinstance(answer, Beamforming):
            self.best = cheapest([self.best, answer])
            self.run.offer(self.best)

    def confirmed(self) -> Beamforming:
        """The best plan, with beamformers from the run's own backend if there is time."""
        if self.run.backend is self.run.dual:
            return self.best
        answer = self.run.solve(self.best.links)
        return answer if isinstance(answer, Beamforming) else self.best

    def _start_from_best(self) -> bool:
        if self.proved or self.run.must_finish(0.02):
            return False
        trial = self.walk.trial
        trial.links[:] = self.best.links
        if self.best.prices:
            trial.dual[:], trial.cap_price[:] = self.best.prices.dual, self.best.prices.cap_price
        return jump(self.network, self.walk, math.inf, self.run.budget)

    def _sweep_until_stuck(self) -> None:
        before_w = math.inf
        while self.walk.totals[COST_W] < before_w * (1.0 - 1e-7) and not self.run.must_finish(0.02):
            before_w = self.walk.totals[COST_W]
            self._advance(0.0, np.empty((0, DRAWS_PER_MOVE)), math.inf)

    def _advance(self, temperature_w: float, draws: Floats, work: float) -> None:
        budget = self.run.budget
        whiten(self.network, self.walk)
        advance(self.network, self.walk, temperature_w, draws, budget.work + work, budget)
        self.run.record(float(self.walk.totals[BEST_COST_W]))

    def _collect(self) -> None:
        self.run.kernel_solves += int(self.walk.totals[SOLVES])
        self.walk.totals[SOLVES] = 0
        if not np.array_equal(self.walk.best_links, self.best.links):
            self.adopt(self.walk.best_links.copy())


def _sparse_start(problem: Problem, run: Run[SearchOptions]) -> Beamforming:
    """The cheapest plan that gives every user its m strongest links, with idle links removed."""
    rank = rank_per_user(run.dual.network.gain)
    best = None
    count = 1
    while count < problem.rrh_count:
        links = rank < count
        if best and run.power.links_w(links) >= best.total_power_w:
            break
        answer = run.solve(links)
        if isinstance(answer, Beamforming):
            if best and answer.total_power_w >= best.total_power_w:
                break
            best = answer
        count += max(1, count // 2)
    else:
        best = cheapest(filter(None, [best, run.full_cooperation()]))
    assert best is not None
    if best.links.sum() > 4 * problem.user_count:
        # Dropping so many links one at a time would be slow.
        share = share_of_strongest(best.link_power_w)
        best = cheapest([best, add_until_feasible(run, share >= 1.0, share, best)])
    return best
