"""The registry of backends."""

from collections.abc import Iterator

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.errors import unknown_name
from engine.jit.budget import Budget
from engine.optimise.beamforming.dual import DualBackend
from engine.optimise.beamforming.result import Answer, Beamforming
from engine.optimise.problem import Problem


class ConeBackend:
    """A `Backend` on CVXPY and Clarabel.

    A conic solver's optimal value is a bound only up to its tolerance, so `bound_w` comes from
    the duality solver's certificate. The beamformers and the verdict owe nothing to it.
    """

    fallbacks = 0
    nominal_solves_per_s = 50

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.budget = budget
        self.certifier = DualBackend(problem, budget)
        self.network = self.certifier.network
        self.solves = 0

    def solve(
        self, links: Bools, weights: Floats | None = None, near: Beamforming | None = None
    ) -> Answer:
        self.solves += 1
        answer = self._solve_form(links, weights)
        if weights is not None:
            return answer
        return answer._replace(bound_w=max(answer.bound_w, self.certifier.attempt(links).bound_w))

    def group_sparse_iterates(self, weights: Floats, full: Beamforming) -> Iterator[Beamforming]:
        from engine.optimise.beamforming.cone import solve_cone

        self.solves += 1
        by_link = np.broadcast_to(weights[:, None], full.links.shape)
        answer = solve_cone(self.network, full.links, by_link, self.budget, squared=False)
        if isinstance(answer, Beamforming):
            yield answer

    def _solve_form(self, links: Bools, weights: Floats | None) -> Answer:
        from engine.optimise.beamforming.cone import solve_cone  # CVXPY takes a second to import.

        return solve_cone(self.network, links, weights, self.budget)


class SemidefiniteBackend(ConeBackend):
    """The paper's way: an SDP for (P2), (P3) and (P5), and the cone form for (P4)."""

    def _solve_form(self, links: Bools, weights: Floats | None) -> Answer:
        from engine.optimise.beamforming.semidefinite import solve_semidefinite

        return solve_semidefinite(self.network, links, weights, self.budget)


BACKENDS: dict[str, type[DualBackend | ConeBackend]] = {
    "dual": DualBackend,
    "socp": ConeBackend,
    "sdp": SemidefiniteBackend,
}


def backend_named(name: str) -> type[DualBackend | ConeBackend]:
    if not isinstance(name, str) or name not in BACKENDS:
        raise unknown_name("backend", name, BACKENDS)
    return BACKENDS[name]
