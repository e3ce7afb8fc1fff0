"""How many RRHs of a plan sleep, and what that saves."""

from dataclasses import replace
from typing import NamedTuple

from engine.plan import Plan
from engine.power import PowerModel
from engine.problem import Problem
from engine.solve import solve

# Enough to prove most small problems, and too little to keep a page waiting.
_WORK = 3e7


class Sleep(NamedTuple):
    asleep: int
    """How many RRHs."""
    saving_w: float
    """Against the best plan found with every RRH awake, which may use other links."""
    floor_w: float
    """What the RRHs would draw if all of them slept."""


def sleep_of(problem: Problem, plan: Plan) -> Sleep | None:
    """None if there is no plan, or no static power."""
    if plan.links is None or plan.total_power_w is None or not problem.has_static_power:
        return None
    power = PowerModel.of(problem)
    asleep = ~plan.links.any(axis=0) & (power.wake_cost_w > 0.0)
    saving_w = float(power.wake_cost_w @ asleep)
    if asleep.any():
        # Sleep costs links and amplifier power, so keeping these links would overstate its worth.
        awake = replace(problem, sleep_power_w=problem.active_power_w)
        if awake_w := solve(awake, options={"most_work": _WORK}).total_power_w:
            saving_w = min(saving_w, awake_w - plan.total_power_w)
    return Sleep(int(asleep.sum()), saving_w, power.sleep_floor_w)
