"""What the power caps cost.

A cap can cost power while no RRH of the plan is at it, since the plan may have bought a further
link to stay below. So the cost comes from planning again without the caps.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.optimise.plan import OPTIMALITY_GAP, Plan
from engine.optimise.power import PowerModel
from engine.optimise.problem import LARGEST, Problem
from engine.optimise.solve import solve

# Enough to prove most small problems, and too little to keep a page waiting.
_WORK = 2e8
# Beyond this many channel coefficients, even a first plan takes a good part of a second.
_MOST_COEFFICIENTS = 20_000


class CapCost(NamedTuple):
    cost_w: float
    """The plan's total, less that of the best plan found without caps. 0 if none is better."""
    needed_cap_w: float
    """The most that one RRH radiates in that plan."""


def cap_cost(problem: Problem, plan: Plan) -> CapCost | None:
    """None if there is no plan, or the network is too large to plan again at once."""
    if plan.total_power_w is None or plan.transmit_power_w is None:
        return None
    power = PowerModel.of(problem)
    # A plan that passes a cap pays for that much radiation, and for a link to each user.
    beyond_cap_w = power.amplifier_factor * (power.amplifier_weight * problem.max_power_w).min()
    if plan.total_power_w <= power.sleep_floor_w + power.link_cost_w.sum() + beyond_cap_w:
        return CapCost(0.0, float(plan.transmit_power_w.max()))
    if problem.channels.size > _MOST_COEFFICIENTS:
        return None
    # No better plan can pay to radiate more than this, so such a cap is as good as none.
    most_w = plan.total_power_w / power.amplifier_factor
    uncapped = replace(problem, max_power_w=np.full(problem.rrh_count, min(most_w, LARGEST)))
    free = solve(uncapped, options={"most_work": _WORK})
    if free.total_power_w is None or free.transmit_power_w is None:
        return None
    saving_w = plan.total_power_w - free.total_power_w
    # A better plan that keeps within the caps shows a weak search, and no cost of theirs.
    needs_more = (free.transmit_power_w > problem.max_power_w * (1.0 + OPTIMALITY_GAP)).any()
    costs = needs_more and saving_w > OPTIMALITY_GAP * plan.total_power_w
    return CapCost(saving_w if costs else 0.0, float(free.transmit_power_w.max()))
