"""Drives a `Walk` from Python: puts it on a plan, descends, anneals, and relieves fronthauls."""

import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.validation import ValidatedModel
from engine.optimise.methods.run import Run
from engine.optimise.methods.search.moves import DRAWS_PER_MOVE, advance
from engine.optimise.methods.search.pricing import whiten
from engine.optimise.methods.search.walk import BEST_COST_W, COST_W, PENALTY_W, Walk, jump

_NO_DRAWS = np.empty((0, DRAWS_PER_MOVE))
# From a tenth of a user's cost, the penalty grows to over a thousand times that cost.
_PENALTY_GROWTH, _PENALTY_STEPS = 4.0, 8


class Position(NamedTuple):
    """Links, (K, N), and the prices from which to start solving them."""

    links: Bools
    dual: Floats | float = 0.0
    cap_price: Floats | float = 0.0


class Walker:
    def __init__(self, run: Run[ValidatedModel]) -> None:
        self.run, self.network = run, run.dual.network
        group_size = 12 if run.problem.user_count <= 48 else 8
        self.walk = Walk.empty(self.network, run.dual.workspace, group_size)
        # No plan is kept without this, so any value above 0 will do until there is a cost.
        self.walk.totals[PENALTY_W] = float(run.problem.limits_fronthaul)

    @property
    def position(self) -> Position:
        current = self.walk.current
        return Position(current.links.copy(), current.dual.copy(), current.cap_price.copy())

    @property
    def cost_w(self) -> float:
        """The present plan's total power, with any penalty."""
        return float(self.walk.totals[COST_W]) + self.run.power.static_w(self.walk.current.links)

    @property
    def user_cost_w(self) -> float:
        """The mean fronthaul and amplifier power of a user in the present plan."""
        power, current = self.run.power, self.walk.current
        power_w = power.fronthaul_w(current.links) + power.amplifier_factor * current.dual.sum()
        return float(power_w) / len(current.dual)

    @property
    def fits(self) -> bool:
        return self.run.problem.fits_fronthaul(self.walk.current.links)

    @property
    def must_finish(self) -> bool:
        return self.run.must_finish(0.02)

    def move_to(self, position: Position, most_w: float = math.inf) -> bool:
        """Solve these links and go there, unless they fail or the walk's cost passes `most_w`."""
        trial = self.walk.trial
        trial.links[:], trial.dual[:], trial.cap_price[:] = position
        self.walk.swept_dual[:] = 0.0
        return jump(self.network, self.walk, most_w, self.run.budget)

    def descend(self, aim_w: float = math.inf) -> None:
        """Sweep the users until no move helps, or `cost_w` clearly will not get below `aim_w`."""
        totals, before_w = self.walk.totals, math.inf
        while totals[COST_W] < before_w * (1.0 - 1e-7) and not self.must_finish:
            # A sweep seldom gains as much as the one before it.
            if self.cost_w - (before_w - totals[COST_W]) > aim_w:
                break
            before_w = totals[COST_W]
            self.advance(0.0, _NO_DRAWS, math.inf)

    def relieve_fronthaul(self) -> None:
        """Descend under a penalty that grows until the links fit, or it is clear that they won't.

        A mild penalty first moves the users who lose least by moving.
        """
        penalty_w = 0.1 * self.user_cost_w
        for _ in range(_PENALTY_STEPS):
            self.set_penalty(penalty_w)
            self.descend()
            if self.fits or self.must_finish:
                return
            penalty_w *= _PENALTY_GROWTH

    def set_penalty(self, penalty_w: float) -> None:
        self.walk.totals[PENALTY_W] = penalty_w
        self.move_to(self.position)

    def advance(self, temperature_w: float, draws: Floats, work: float) -> None:
        budget = self.run.budget
        whiten(self.network, self.walk)
        advance(self.network, self.walk, temperature_w, draws, budget.work + work, budget)
        if self.walk.totals[BEST_COST_W] < math.inf:
            self.run.record(float(self.walk.totals[BEST_COST_W]))
