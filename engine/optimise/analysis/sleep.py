"""How many RRHs of a plan sleep, and what that saves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.optimise.plan import Plan
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem
from engine.optimise.solve import solve

# Enough to prove most small problems, and too little to keep a page waiting.
_WORK = 3e7


class Sleep(NamedTuple):
    asleep: int
    """How many RRHs."""
    saving_w: float
    """Against the best plan found with every RRH awake, which may use other links."""
    floor_w: float
    """What the cluster would draw if all its RRHs slept, or idled if that is what they do."""
    idle: int = 0
    """How many RRHs have no link and stay awake. They save nothing by sleep."""


def sleep_of(problem: Problem, plan: Plan, idles: Sequence[bool] = ()) -> Sleep | None:
    """None if there is no plan, or no static power. idles: `Layout.idles`."""
    if plan.links is None or plan.total_power_w is None or not problem.active_power_w.any():
        return None
    power = PowerModel.of(problem)
    idling = np.array(idles or [False] * problem.rrh_count)
    unlinked = ~plan.links.any(axis=0)
    asleep = unlinked & ~idling & (power.wake_cost_w > 0.0)
    saving_w = float(power.wake_cost_w @ asleep)
    if asleep.any():
        # Sleep costs links and amplifier power, so keeping these links would overstate its worth.
        awake = replace(
            problem,
            sleep_power_w=np.where(idling, problem.sleep_power_w, problem.active_power_w),
            sleep_baseband_w=problem.active_baseband_w,
        )
        if awake_w := solve(awake, options={"most_work": _WORK}).total_power_w:
            saving_w = min(saving_w, awake_w - plan.total_power_w)
    return Sleep(int(asleep.sum()), saving_w, power.sleep_floor_w, int((unlinked & idling).sum()))
