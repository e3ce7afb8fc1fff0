"""What a plan costs. Methods, bounds, tables and charts all take their terms from here.

    fronthaul    ε₁ Σ_k r_k |S_k| + Σ_n F_n
    amplifiers   Σ_n ε₂,n P_n
    static       Σ_n (A_n if n has a link, else Z_n)
    baseband     β Σ_k |S_k| + Σ_n (B_n if n has a link, else Y_n)

S_k is the set of RRHs linked to user k, r_k = log₂(1 + γ_k), and P_n what RRH n radiates.
Solvers see only a cost for each link, which they call fronthaul, and a static one for each RRH.
`audit` alone has a copy of this formula, so that it can catch a mistake in this one.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.jit.by_reference import by_reference
from engine.jit.decorators import subroutine
from engine.optimise.problem import Problem

HOURS_PER_YEAR = 8760
POWER_MODEL_LIMITS = (
    "The model counts fronthaul, amplifier and static power, and under split 7.2x or 8 the "
    "baseband of each link and awake cell. It leaves out the rest of the central processor, the "
    "uplink, and whatever the RRHs' active and sleep power leave out."
)
# The fields of a `Plan` that add up to its total, with their labels. Hours, tables, charts, studies
# and exports follow from this. A new part goes last, and is 0 in work that was stored without it.
POWER_PARTS = {
    "fronthaul_power_w": "Fronthaul",
    "amplifier_power_w": "Amplifiers",
    "static_power_w": "Static",
    "baseband_power_w": "Baseband",
}
# Those that add up to `Plan.rrh_power_w`.
RRH_PARTS = ("amplifier_power_w", "static_power_w")


def shown_parts(have_baseband: Iterable[object]) -> dict[str, str]:
    """`POWER_PARTS` for a table of plans. The paper's split has no baseband, and so no column."""
    hidden = None if any(have_baseband) else "baseband_power_w"
    return {part: label for part, label in POWER_PARTS.items() if part != hidden}


@by_reference
class PowerModel(NamedTuple):
    """A problem's cost coefficients. Kernels use the subroutines below in place of the methods."""

    link_cost_w: Floats
    """ε₁ r_k + β, (K,): the power of one link to each user."""
    amplifier_factor: float
    """ε₂, the least of the ε₂,n."""
    amplifier_weight: Floats
    """ρ_n = ε₂,n / ε₂, (N,). The solvers minimise Σ ρ_n P_n."""
    wake_cost_w: Floats
    """A_n − Z_n + B_n − Y_n, (N,): what an RRH's first link adds."""
    sleep_floor_w: float
    """Σ (Z_n + Y_n + F_n), which no plan can avoid."""

    @classmethod
    def of(cls, problem: Problem) -> "PowerModel":
        factor, weight = problem.amplifier_factor, np.ones(problem.rrh_count)
        if not isinstance(factor, float):
            factor, weight = float(np.min(factor)), np.divide(factor, np.min(factor))
        unlinked_w = problem.sleep_power_w + problem.sleep_baseband_w
        return cls(
            link_cost_w(problem, problem.rate_bps_hz),
            factor,
            weight,
            problem.active_power_w + problem.active_baseband_w - unlinked_w,
            float((unlinked_w + problem.port_power_w).sum()),
        )

    @property
    def rrhs_can_sleep(self) -> bool:
        return bool(np.count_nonzero(self.wake_cost_w))

    def fronthaul_w(self, links: Bools | Floats) -> float:
        """links: (K, N). A link may be a fraction."""
        return float(self.link_cost_w.dot(links.sum(axis=1)))

    def amplifiers_w(self, transmit_power_w: Floats) -> float:
        """transmit_power_w: P_n, (N,)."""
        return self.amplifier_factor * float(self.amplifier_weight.dot(transmit_power_w))

    def static_w(self, links: Bools) -> float:
        if not self.rrhs_can_sleep:
            return self.sleep_floor_w
        return self.sleep_floor_w + float(self.wake_cost_w.dot(links.any(axis=0)))

    def links_w(self, links: Bools) -> float:
        """What `links`, (K, N), cost before anything is radiated."""
        return self.fronthaul_w(links) + self.static_w(links)

    def total_w(self, links: Bools, transmit_power_w: Floats) -> float:
        return self.links_w(links) + self.amplifiers_w(transmit_power_w)


@subroutine
def link_count(links: Bools) -> int:
    count = 0
    for index in range(len(links)):
        count += links[index]
    return count


@subroutine
def fronthaul_power_w(power: PowerModel, links: Bools) -> float:
    """`PowerModel.fronthaul_w`."""
    power_w = 0.0
    for user in range(len(links)):
        power_w += power.link_cost_w[user] * link_count(links[user])
    return power_w


@subroutine
def amplifier_power_w(power: PowerModel, transmit_power_w: Floats) -> float:
    """`PowerModel.amplifiers_w`."""
    weighted_w = 0.0
    for rrh in range(len(transmit_power_w)):
        weighted_w += power.amplifier_weight[rrh] * transmit_power_w[rrh]
    return power.amplifier_factor * weighted_w


@subroutine
def static_power_w(power: PowerModel, links: Bools) -> float:
    """`PowerModel.static_w`."""
    power_w = power.sleep_floor_w
    for rrh in range(links.shape[1]):
        if power.wake_cost_w[rrh] > 0.0:
            for user in range(len(links)):
                if links[user, rrh]:
                    power_w += power.wake_cost_w[rrh]
                    break
    return power_w


def link_cost_w(problem: Problem, rate_bps_hz: Floats) -> Floats:
    """ε₁ r + β: what one link costs, to a user of each of these rates."""
    return problem.fronthaul_w_per_bps_hz * rate_bps_hz + problem.baseband_w_per_link


def fronthaul_slope_w(problem: Problem, links: Bools) -> Floats:
    """∂(fronthaul power) / ∂ln γ_k = ε₁ |S_k| γ_k / ((1 + γ_k) ln 2), (K,)."""
    rate_slope = problem.sinr_target / ((1.0 + problem.sinr_target) * math.log(2.0))
    return problem.fronthaul_w_per_bps_hz * links.sum(axis=1) * rate_slope


def energy_kwh_per_year(power_w: float) -> float:
    return power_w * HOURS_PER_YEAR / 1000.0
