"""The default backend: uplink-downlink duality, in compiled kernels."""

import math
from collections.abc import Iterator

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.jit.budget import Budget
from engine.optimise.beamforming.fixed_point import EXCEEDED, EXPIRED, SOLVED
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.result import (
    INFEASIBLE,
    Answer,
    Beamforming,
    NoBeamforming,
    Prices,
)
from engine.optimise.beamforming.workspace import Workspace
from engine.optimise.problem import Problem

_GROUP_SPARSE_ROUNDS = 200
_GROUP_SPARSE_TOLERANCE = 1e-6


class DualBackend:
    """A `Backend` that owns the kernels' working memory, so one thread uses it at a time."""

    nominal_solves_per_s = 25_000

    def __init__(
        self, problem: Problem, budget: Budget, workspace: Workspace | None = None
    ) -> None:
        self.problem = problem
        self.budget = budget
        self.network = Network.of(problem)
        self.workspace = workspace or Workspace(self.network)
        self.solves = 0
        self.fallbacks = 0

    def solve(
        self, links: Bools, weights: Floats | None = None, near: Beamforming | None = None
    ) -> Answer:
        self.solves += 1
        answer = self.attempt(links, weights, near.prices if near else None)
        if _stalled(answer) and near:
            answer = self.attempt(links, weights)
        if _stalled(answer):
            from engine.optimise.beamforming.cone import (
                solve_cone,  # CVXPY takes a second to import.
            )

            self.fallbacks += 1
            rescued = solve_cone(self.network, links, weights, self.budget)
            return rescued._replace(bound_w=max(rescued.bound_w, answer.bound_w))
        return answer

    def finish(self, links: Bools, start: Prices | None = None) -> Answer:
        """Solve links that a search has already found feasible, even just past the deadline."""
        budget = Budget.lasting(max(self.budget.seconds_left, 0.0) + 1.0 + len(links) / 100.0)
        answer = self.attempt(links, None, start, budget)
        return self.attempt(links, None, None, budget) if start and _stalled(answer) else answer

    def attempt(
        self,
        links: Bools,
        weights: Floats | None = None,
        start: Prices | None = None,
        budget: Budget | None = None,
    ) -> Answer:
        """One run of the duality solver, with no fallback."""
        uplink, power = self.workspace.uplink, self.network.power
        outcome, bound = self.workspace.solve(
            self.network, links, budget or self.budget, weights, start
        )
        if outcome == EXCEEDED:
            return INFEASIBLE
        links_w = bound_w = power.links_w(links)
        if weights is None:
            bound_w += power.amplifier_factor * max(bound, 0.0)
        if outcome != SOLVED:
            return NoBeamforming(
                "undecided", bound_w, _OUT_OF_TIME if outcome == EXPIRED else _STALL
            )
        downlink = uplink.downlink[:, None]
        amplitude = links * np.sqrt(downlink)
        return Beamforming(
            links,
            uplink.filters.reshape(self.problem.channels.shape) * amplitude[:, :, None],
            uplink.filter_power * downlink,
            links_w + power.amplifiers_w(uplink.power_w),
            bound_w,
            Prices(uplink.dual.copy(), uplink.cap_price.copy(), uplink.downlink.copy()),
        )

    def group_sparse_iterates(self, weights: Floats, full: Beamforming) -> Iterator[Beamforming]:
        """Reweighted least squares: c_kn = weights_k / ‖w_kn‖ majorises the sum of norms."""
        current, previous_value = full, math.inf
        for _ in range(_GROUP_SPARSE_ROUNDS):
            norms = np.sqrt(current.link_power_w)
            value = float(weights @ norms.sum(axis=1))
            if previous_value - value <= _GROUP_SPARSE_TOLERANCE * value:
                break
            # The floor keeps the weight of a vanishing beam finite.
            norms = np.maximum(norms, 1e-7 * norms.max(axis=1, keepdims=True))
            answer = self.solve(full.links, weights[:, None] / norms, near=current)
            if not isinstance(answer, Beamforming):
                break
            current, previous_value = answer, value
            yield current


_OUT_OF_TIME = "the time limit passed"
_STALL = "the duality solver stalled"


def _stalled(answer: Answer) -> bool:
    return isinstance(answer, NoBeamforming) and answer.detail == _STALL
