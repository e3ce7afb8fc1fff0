"""What a plan costs. Methods, bounds, tables and charts all take their terms from here.

    total = ε₁ Σ_k r_k |S_k|  +  ε₂ Σ_n P_n,        r_k = log₂(1 + γ_k)

S_k is the set of RRHs linked to user k, and P_n what RRH n radiates. `engine.audit` alone has a
copy of this formula, so that it can catch a mistake in this one.
"""

import math
from typing import NamedTuple

from engine.arrays import Bools, Floats
from engine.jit.by_reference import by_reference
from engine.jit.decorators import subroutine
from engine.problem import Problem

HOURS_PER_YEAR = 8760
POWER_MODEL_LIMITS = (
    "The model counts fronthaul and amplifier power at constant load. It leaves out the RRHs' "
    "idle power, baseband processing, cooling, power supplies and the uplink."
)
# The fields of a `Plan` that add up to its total, with their labels.
POWER_PARTS = {"fronthaul_power_w": "Fronthaul", "rrh_power_w": "RRH"}


@by_reference
class PowerModel(NamedTuple):
    """A problem's cost coefficients. Kernels use the subroutines below in place of the methods."""

    link_cost_w: Floats
    """ε₁ r_k, (K,): the fronthaul power of one link to each user."""
    amplifier_factor: float
    """ε₂."""

    @classmethod
    def of(cls, problem: Problem) -> "PowerModel":
        return cls(problem.fronthaul_w_per_bps_hz * problem.rate_bps_hz, problem.amplifier_factor)

    def links_w(self, links: Bools | Floats) -> float:
        """What `links`, (K, N), cost before anything is radiated. A link may be a fraction."""
        return float(self.link_cost_w.dot(links.sum(axis=1)))

    def least_links_w(self) -> float:
        """A lower bound on `links_w`, since every user needs a link."""
        return float(self.link_cost_w.sum())

    def total_w(self, links: Bools | Floats, transmit_power_w: Floats) -> float:
        """transmit_power_w: P_n, (N,)."""
        return self.links_w(links) + self.amplifier_factor * float(transmit_power_w.sum())


@subroutine
def link_count(links: Bools) -> int:
    count = 0
    for index in range(len(links)):
        count += links[index]
    return count


@subroutine
def links_power_w(power: PowerModel, links: Bools) -> float:
    """`PowerModel.links_w`."""
    power_w = 0.0
    for user in range(len(links)):
        power_w += power.link_cost_w[user] * link_count(links[user])
    return power_w


@subroutine
def total_power_w(power: PowerModel, links: Bools, transmit_power_w: Floats) -> float:
    """`PowerModel.total_w`."""
    radiated_w = 0.0
    for rrh in range(len(transmit_power_w)):
        radiated_w += transmit_power_w[rrh]
    return links_power_w(power, links) + power.amplifier_factor * radiated_w


def fronthaul_slope_w(problem: Problem, links: Bools) -> Floats:
    """∂(fronthaul power) / ∂ln γ_k = ε₁ |S_k| γ_k / ((1 + γ_k) ln 2), (K,)."""
    rate_slope = problem.sinr_target / ((1.0 + problem.sinr_target) * math.log(2.0))
    return problem.fronthaul_w_per_bps_hz * links.sum(axis=1) * rate_slope


def energy_kwh_per_year(power_w: float) -> float:
    return power_w * HOURS_PER_YEAR / 1000.0
