"""A good plan for one time slot, in a small part of the time that `search` takes.

Under real traffic, links are cheap and being on the air is dear. So the RRHs are chosen first, as
if links were free, and the weak links are dropped afterwards. With the symbols of
`beamforming.uplink`, and p_kn the power of a link, taking RRH n off the air adds about

    ε₂ Σ_k d_n p_kn / (1 − s_kn),      d_n = c_n + ν_n + Σ_l λ_l e_ln,
                                       s_kn = d_n p_kn / Σ_m d_m p_km

to the amplifiers' power. That is exact for a user who is alone and within the caps.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.jit.budget import Budget
from engine.optimise.beamforming.fixed_point import SOLVED
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.result import Prices
from engine.optimise.beamforming.workspace import Workspace
from engine.optimise.plan import Plan
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem
from engine.optimise.solve import solve, solve_links

# Links are cheap if one to every user costs less than this share of putting an RRH on the air.
_CHEAP_SHARE = 0.5
# RRHs leave the air together only while every user keeps this share of its signal.
_SHARE_KEPT = 0.7
_FAILED_TRIES = 2
# A descent comes within a few per cent of the best links, for a fraction of a proof's work.
_DESCENT = {"effort": 0.0}


def good_plan(problem: Problem, working_links: Bools) -> Plan:
    """An audited plan for a problem that `working_links`, (K, N), are known to solve."""
    if has_cheap_links(problem):
        plan = solve_links(problem, _AirSearch(problem).links())
    else:
        plan = solve(problem, "search", time_limit_s=None, options=_DESCENT)
    return plan if plan.links is not None else solve_links(problem, working_links)


def has_cheap_links(problem: Problem) -> bool:
    power = PowerModel.of(problem)
    cheap = power.link_cost_w.sum() < _CHEAP_SHARE * power.wake_cost_w.mean()
    return bool(cheap) and not problem.limits_fronthaul


class _Solved(NamedTuple):
    links: Bools
    total_w: float
    worth_w: Floats
    """ε₂ d_n p_kn, (K, N)."""
    prices: Prices

    @property
    def share(self) -> Floats:
        return self.worth_w / self.worth_w.sum(axis=1, keepdims=True)

    @property
    def loss_w(self) -> Floats:
        """(K, N): from dropping each link."""
        return self.worth_w / np.maximum(1.0 - self.share, 1e-9)


class _AirSearch:
    def __init__(self, problem: Problem) -> None:
        self._network = Network.of(problem)
        self._workspace, self._budget = Workspace(self._network), Budget.lasting(math.inf)

    def links(self) -> Bools:
        every_link = np.ones(self._network.gain.shape, np.bool_)
        if (best := self._solved(every_link, None)) is None:
            return every_link
        needed = np.zeros(len(self._network.cap_w), np.bool_)
        most, failures = len(needed), 0
        while failures < _FAILED_TRIES and (leaving := self._leaving(best, needed)[:most]):
            links = best.links.copy()
            links[:, leaving] = False
            if (found := self._solved(links, best)) and found.total_w < best.total_w:
                best = found
            elif len(leaving) > 1:
                most = len(leaving) // 2
            else:
                needed[leaving], failures = True, failures + 1
        worthwhile = best.loss_w > self._network.power.link_cost_w[:, None]
        if (worthwhile != best.links).any() and worthwhile.any(axis=1).all():
            found = self._solved(worthwhile, best)
            if found and found.total_w < best.total_w:
                return found.links
        return best.links

    def _leaving(self, now: _Solved, needed: Bools) -> list[int]:
        """RRHs that seem to cost more than they are worth, and can leave together. Best first."""
        power, share = self._network.power, now.share
        gain_w = power.wake_cost_w + power.link_cost_w.sum() - now.loss_w.sum(axis=0)
        candidates = np.flatnonzero(now.links[0] & ~needed & (gain_w > 0.0))
        candidates = candidates[np.argsort(-gain_w[candidates], kind="stable")]
        kept = 1.0 - share[:, candidates].cumsum(axis=1).max(axis=0, initial=0.0)
        return candidates[: max(int((kept >= _SHARE_KEPT).sum()), 1)].tolist()

    def _solved(self, links: Bools, near: _Solved | None) -> _Solved | None:
        network, uplink, power = self._network, self._workspace.uplink, self._network.power
        start = near.prices if near else None
        outcome, _ = self._workspace.solve(network, links, self._budget, None, start)
        if outcome != SOLVED:
            return None
        loading = power.amplifier_weight + uplink.cap_price + network.error @ uplink.dual
        link_power_w = uplink.filter_power * uplink.downlink[:, None]
        return _Solved(
            links,
            power.total_w(links, uplink.power_w),
            power.amplifier_factor * loading * link_power_w,
            Prices(uplink.dual.copy(), uplink.cap_price.copy(), uplink.downlink.copy()),
        )
