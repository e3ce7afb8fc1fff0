"""A good plan for one time slot, in a small part of the time that `search` takes."""

import numpy as np

from engine.common.arrays import Bools
from engine.operate.air_search import AirSearch
from engine.optimise.audit import audit
from engine.optimise.beamforming.network import Network
from engine.optimise.plan import Plan
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem
from engine.optimise.solve import solve, solve_links

# Links are cheap if one to every user costs less than this share of putting an RRH on the air.
_CHEAP_SHARE = 0.5
# A descent comes within a few per cent of the best links, for a fraction of a proof's work.
_DESCENT = {"effort": 0.0}


def good_plan(problem: Problem, working_links: Bools) -> Plan:
    """An audited plan for a problem that `working_links`, (K, N), are known to solve."""
    if has_cheap_links(problem):
        network = Network.of(problem)
        if best := AirSearch(network).run(network, np.ones_like(working_links)):
            beams = np.where(best.links[..., None], best.beams.reshape(problem.channels.shape), 0.0)
            if not (checked := audit(problem, best.links, beams)).fault:
                found = {"links": best.links, "beamformers": beams, **checked.plan_fields()}
                return Plan(method="links", status="feasible", reason="", **found)
    elif (plan := solve(problem, "search", time_limit_s=None, options=_DESCENT)).links is not None:
        return plan
    return solve_links(problem, working_links)


def has_cheap_links(problem: Problem) -> bool:
    power = PowerModel.of(problem)
    cheap = power.link_cost_w.sum() < _CHEAP_SHARE * power.wake_cost_w.mean()
    return bool(cheap) and not problem.limits_fronthaul
