"""The `search` method: a sparse start, a priced descent, then annealing."""

import math

import numpy as np

from engine.common.arrays import Bools
from engine.common.validation import ValidatedModel, parameter
from engine.optimise.beamforming.result import Beamforming, Prices
from engine.optimise.methods.link_sets import cheapest
from engine.optimise.methods.run import Run
from engine.optimise.methods.search.moves import DRAWS_PER_MOVE
from engine.optimise.methods.search.sleeping import SleepSearch
from engine.optimise.methods.search.start import sparse_start
from engine.optimise.methods.search.walk import BEST_COST_W, MOST_USERS_IN_FULL, PENALTY_W, SOLVES
from engine.optimise.methods.search.walker import Position, Walker
from engine.optimise.plan import OPTIMALITY_GAP
from engine.optimise.problem import Problem

# A few seconds on one core of a laptop.
_MOST_WORK = 2.2e10
# Where RRHs can sleep, most of the work goes to choosing them: this much for (K N)², up to a limit.
_RRH_WORK_PER_PAIR_SQUARED, _MOST_RRH_WORK = 5e4, 3e10
# In a large network all of that gains under half a per cent, so `search` takes only this much.
# Past two links a user it gains several per cent again, and the work grows by this power of them.
_BRIEF_WORK, _GROWTH_WITH_LINKS = 3e9, 5
_LINK_WORK_SHARE_WITH_SLEEP = 0.4
_LEAST_WORK_PER_MOVE = 4000.0
_MOST_MOVES_PER_STAGE = 50_000
_HOTTEST_SHARE = 0.45
# For each channel coefficient: enough annealing to be worth the whitening that starts a stage.
_WORK_TO_WHITEN = 4000.0


class SearchOptions(ValidatedModel):
    effort: float = parameter(1.0, "Effort", "Factor on the length of the annealing.", (0.0, 1e3))
    seed: int = parameter(0, "Seed", "Seed of the annealing's moves.", (0, 2**32 - 1))
    most_work: float | None = parameter(
        None, "Most work",
        "After the first descent, in multiply-adds. Unlike a time limit, it is repeatable.",
        (0.0, 1e18),
    )  # fmt: skip

    @property
    def work_limit(self) -> float:
        return math.inf if self.most_work is None else self.most_work


def search(problem: Problem, run: Run[SearchOptions]) -> Beamforming:
    """Improve a sparse plan by the moves that its prices favour, then anneal it."""
    local = LocalSearch(problem, run)
    local.descend()
    local.anneal(run.options.work_limit, briefly=problem.user_count > MOST_USERS_IN_FULL)
    return local.confirmed()


class LocalSearch:
    """The steps of `search`. Each starts from `best` and leaves a plan as good or better there.

    Until some links fit the fronthaul, `best` is None, and a step starts where the last one ended.
    """

    def __init__(self, problem: Problem, run: Run[SearchOptions]) -> None:
        self.problem, self.run = problem, run
        self.network = run.dual.network
        self.walker = Walker(run)
        left_s = run.budget.seconds_left
        start = sparse_start(problem, run)
        if left_s < math.inf and run.backend is run.dual:
            # After the deadline come the last solve and the audit.
            run.budget.reserve(0.4 * (left_s - run.budget.seconds_left) / run.backend.solves)
        self.best = start if problem.fits_fronthaul(start.links) else None
        self._position = _position_of(start)
        if self.best:
            run.record(self.best.total_power_w)

    @property
    def best_w(self) -> float:
        return self.best.total_power_w if self.best else math.inf

    @property
    def proved(self) -> bool:
        gap = 1.0 - self.run.lower_bound_w / self.best_w
        return gap <= 0.5 * OPTIMALITY_GAP or self.run.proved_infeasible

    def descend(self) -> None:
        if not self._start():
            return
        self._descend_by_links()
        if self.run.power.rrhs_can_sleep and not self.walker.must_finish:
            SleepSearch(self.walker).descend()
        self._collect()

    def anneal(self, most_work: float, *, briefly: bool = False) -> None:
        run = self.run
        brief_work = math.inf
        if briefly and self.best:
            links_per_user = self.best.links.sum() / self.problem.user_count
            brief_work = _BRIEF_WORK * max(links_per_user / 2.0, 1.0) ** _GROWTH_WITH_LINKS
        too_brief = run.options.effort * brief_work < _WORK_TO_WHITEN * self.network.real.size
        if too_brief and not run.power.rrhs_can_sleep:
            return
        if not (run.options.effort and most_work) or not self._start():
            return
        generator = np.random.default_rng(run.options.seed)
        # A plan close to the bound has little left to gain.
        floor_w = run.power.sleep_floor_w
        gap = 1.0 - (run.lower_bound_w - floor_w) / (self.best_w - floor_w)
        users, share = self.problem.user_count, min(max(5.0 * gap, 0.05), 1.0)
        work = min(1e5 * users**4, _MOST_WORK, most_work) * share
        if run.power.rrhs_can_sleep:
            pairs = users * self.problem.rrh_count
            rrh_work = min(_RRH_WORK_PER_PAIR_SQUARED * pairs**2, _MOST_RRH_WORK, 0.6 * most_work)
            rrh_work *= share
            SleepSearch(self.walker).explore(run.options.effort * rrh_work, generator)
            self._collect()
            work *= _LINK_WORK_SHARE_WITH_SLEEP
            if run.links_are_free or not self._start():
                return
        self._anneal_links(run.options.effort * min(work, brief_work), generator)
        self._descend_by_links()
        self._collect()
        if not briefly or run.power.rrhs_can_sleep:
            self.descend()

    def adopt(self, links: Bools) -> None:
        """Make these links, which fit the fronthaul, the best plan if they are."""
        current, start = self.walker.walk.current, None
        if self.problem.user_count > MOST_USERS_IN_FULL:
            start = Prices(current.dual, current.cap_price, current.downlink)
        answer = self.run.dual.finish(links, start)
        if isinstance(answer, Beamforming):
            self.best = cheapest(filter(None, [self.best, answer]))
            self.run.offer(self.best)

    def confirmed(self) -> Beamforming:
        """The best plan, with beamformers from the run's own backend if there is time."""
        if self.best is None:
            return self.run.best_plan()
        if self.run.backend is self.run.dual:
            return self.best
        answer = self.run.solve(self.best.links)
        return answer if isinstance(answer, Beamforming) else self.best

    def _start(self) -> bool:
        if self.proved or self.walker.must_finish:
            return False
        position = _position_of(self.best) if self.best else self._position
        if self.best:
            self.walker.walk.allowed[:] = position.links.any(axis=0)
            self.walker.walk.allowed[self.run.power.wake_cost_w == 0.0] = True
        return self.walker.move_to(position)

    def _descend_by_links(self) -> None:
        if self.problem.limits_fronthaul:
            self.walker.relieve_fronthaul()
        elif not self.run.links_are_free:
            self.walker.descend()

    def _anneal_links(self, work: float, generator: np.random.Generator) -> None:
        walker, users = self.walker, self.problem.user_count
        stages = min(4 + 2 * users, 50)
        if users > MOST_USERS_IN_FULL:
            stages = min(stages, 2 + int(work / _WORK_TO_WHITEN / self.network.real.size))
        moves = math.ceil(min(work / stages / _LEAST_WORK_PER_MOVE, _MOST_MOVES_PER_STAGE))
        step_w = self.run.power.link_cost_w.mean()
        if self.problem.limits_fronthaul:
            # With cheap links, it takes a user's amplifier power to get between plans that fit.
            step_w = max(step_w, 0.3 * walker.user_cost_w)
            walker.set_penalty(step_w)
        # A large network gets few moves a user, too few to recover from much heat.
        hottest_w = _HOTTEST_SHARE * min(1.0, (20 / users) ** 0.7) * step_w
        for share in np.geomspace(1.0, 0.2, stages):
            draws = generator.random((moves, DRAWS_PER_MOVE))
            walker.advance(share * hottest_w, draws, work / stages)
            if walker.must_finish:
                break
            if self.problem.limits_fronthaul:
                # This keeps the walk near the edge of what fits, on either side of it.
                walker.set_penalty(walker.walk.totals[PENALTY_W] * (0.7 if walker.fits else 2.0))

    def _collect(self) -> None:
        walk = self.walker.walk
        self.run.kernel_solves += int(walk.totals[SOLVES])
        walk.totals[SOLVES] = 0
        self._position = self.walker.position
        known = self.best and np.array_equal(walk.best_links, self.best.links)
        if walk.totals[BEST_COST_W] < math.inf and not known:
            self.adopt(walk.best_links.copy())


def _position_of(plan: Beamforming) -> Position:
    if plan.prices is None:
        return Position(plan.links)
    return Position(plan.links, plan.prices.dual, plan.prices.cap_price)
