"""The duality solver's working memory, which networks of one shape can use in turn."""

import math

from engine.common.arrays import Bools, Floats
from engine.jit.budget import Budget
from engine.jit.decorators import without_type_checks
from engine.optimise.beamforming.caps import Ascent, solve_uplink
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.result import Prices
from engine.optimise.beamforming.uplink import Scratch, Uplink


class Workspace:
    """One thread uses it at a time. Allocating a small one takes as long as a solve in it."""

    def __init__(self, network: Network) -> None:
        self.uplink = Uplink.empty(network)
        self.scratch = Scratch.empty(network)
        self.ascent = Ascent.empty(network)
        self._network: Network | None = None
        self._kernel = solve_uplink

    def solve(
        self,
        network: Network,
        links: Bools,
        budget: Budget,
        weights: Floats | None = None,
        start: Prices | None = None,
    ) -> tuple[int, float]:
        """`solve_uplink` on `links`, (K, N). The solution is left in `uplink`."""
        if network is not self._network:
            self.scratch.forget_covariance()
            self._network, self._kernel = network, solve_uplink
        elif self._kernel is solve_uplink:
            self._kernel = without_type_checks(solve_uplink)
        uplink = self.uplink
        uplink.links[:] = links
        uplink.weights[:] = network.power.amplifier_weight if weights is None else weights
        uplink.dual[:] = start.dual if start else 0.0
        uplink.cap_price[:] = start.cap_price if start else 0.0
        return self._kernel(network, uplink, self.scratch, self.ascent, math.inf, budget)
