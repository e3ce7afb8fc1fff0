"""What a method works with: the link solver, the deadline, its options and its trace."""

import math
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.validation import ValidatedModel
from engine.jit.budget import Budget
from engine.optimise.beamforming.dual import DualBackend
from engine.optimise.beamforming.result import Answer, Backend, Beamforming
from engine.optimise.bounds import bounds, least_static_w
from engine.optimise.plan import OPTIMALITY_GAP
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem

Options = TypeVar("Options", bound=ValidatedModel, covariant=True)


class NoOptions(ValidatedModel):
    pass


class OutOfTime(Exception):
    """Ends a method at its deadline. The cheapest plan that it has seen stands."""


class NoPlan(Exception):
    """Ends a method that cannot give a plan. The message is a sentence for the user."""


class Infeasible(Exception):
    """Ends a method on a proof that the problem has no plan."""


class Run(Generic[Options]):
    """One method's work on one problem."""

    def __init__(
        self, problem: Problem, backend: Backend, budget: Budget, options: Options
    ) -> None:
        self.problem = problem
        self.power = PowerModel.of(problem)
        self.backend = backend
        self.budget = budget
        self.options = options
        self.time_limit_s = budget.seconds_left
        self.timed_out = False
        self.gave_up = False
        """Whether a proof was abandoned with time to spare."""
        self.best: Beamforming | None = None
        self.bounds = bounds(problem)
        self.lower_bound_w = self.bounds.lower_w
        self.trace: list[float] = []
        self.bound_trace: list[float] = []
        self.kernel_solves = 0
        """Sub-problems that a compiled search solved without going through the backend."""

    @cached_property
    def dual(self) -> DualBackend:
        """The duality solver, on whose prices `search` and `optimal` steer with any backend."""
        if isinstance(self.backend, DualBackend):
            return self.backend
        return DualBackend(self.problem, self.budget)

    @cached_property
    def links_are_free(self) -> bool:
        """Whether only the active RRHs are to be chosen, since each may as well serve everyone."""
        costly = self.power.link_cost_w.any() or self.problem.limits_fronthaul
        return self.power.rrhs_can_sleep and not costly

    def solve(
        self, links: Bools, weights: Floats | None = None, near: Beamforming | None = None
    ) -> Answer:
        """`Backend.solve`, within the deadline. The first solve always starts."""
        if self.backend.solves:
            self.check_time()
        answer = self.backend.solve(links, weights, near)
        if isinstance(answer, Beamforming):
            self.offer(answer)
        elif answer.verdict == "undecided":
            self.check_time()
        return answer

    def full_cooperation(self) -> Beamforming:
        """The beamformers on every link, whatever the fronthaul can carry.

        If there are none, the problem is infeasible. If there are, it may still be.
        """
        answer = self.solve(np.ones(self.problem.channels.shape[:2], np.bool_))
        if isinstance(answer, Beamforming):
            # No link set radiates less, and every user needs a link.
            amplifiers_w = answer.bound_w - self.power.links_w(answer.links)
            links_w = float(self.power.link_cost_w.sum()) + least_static_w(self.problem)
            self.raise_bound(links_w + amplifiers_w)
            return answer
        if answer.verdict == "infeasible":
            raise Infeasible
        raise NoPlan(f"No plan was found, because {answer.detail}.")

    def offer(self, plan: Beamforming) -> None:
        """Keep the plan as `best` if it is the cheapest yet that fits the fronthaul."""
        cheaper = self.best is None or plan.total_power_w < self.best.total_power_w
        if cheaper and self.problem.fits_fronthaul(plan.links):
            self.best = plan

    def best_plan(self) -> Beamforming:
        """`best`, or else the end of the method, with a proof if its bound gives one."""
        if self.best is not None:
            return self.best
        if self.proved_infeasible:
            raise Infeasible
        if self.timed_out:
            raise OutOfTime
        raise NoPlan("This method found no plan that meets the targets and fits the fronthaul.")

    @property
    def proved_infeasible(self) -> bool:
        return self.lower_bound_w > self.bounds.upper_w * (1.0 + OPTIMALITY_GAP)

    def record(self, *objectives_w: float) -> None:
        """Add iterations to the trace, each with the bound now at hand."""
        self.trace.extend(objectives_w)
        self.bound_trace.extend([self.lower_bound_w] * len(objectives_w))

    def raise_bound(self, bound_w: float) -> None:
        self.lower_bound_w = max(self.lower_bound_w, bound_w)

    def check_time(self) -> None:
        if self.budget.seconds_left <= 0.0:
            raise OutOfTime

    def must_finish(self, reserve: float = 0.25) -> bool:
        """Whether an iteration should end now, leaving that share of the time to make a plan."""
        if self.time_limit_s < math.inf and self.budget.seconds_left <= reserve * self.time_limit_s:
            self.timed_out = True
            return True
        return False
