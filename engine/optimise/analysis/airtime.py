"""What C-RAN's power owes to α, the share of a radio's load that is paid for being on the air.

With `added` for what a full load adds to its idle power, an RRH with a link that radiates P draws

    idle + α × added + (1 − α) × added × P / cap

Nobody has measured α, so a plan that was made at one value is priced again at both ends.
"""

from engine.common.arrays import Floats
from engine.optimise.plan import Plan
from engine.optimise.problem import Problem


def extra_at_ends_w(problem: Problem, plan: Plan) -> tuple[float, float]:
    """What the plan's total rises by at α = 0 and at α = 1. The first is mostly negative.

    The problem's `sleep_power_w` is its RRHs' idle power, as in a time slot.
    """
    if plan.active_rrhs is None or plan.transmit_power_w is None:
        return 0.0, 0.0
    airtime_w: Floats = (problem.active_power_w - problem.sleep_power_w) * plan.active_rrhs
    amplifier_w = problem.amplifier_factor * problem.max_power_w * plan.active_rrhs
    radiated_share = plan.transmit_power_w / problem.max_power_w
    return -float(airtime_w @ (1.0 - radiated_share)), float(amplifier_w @ (1.0 - radiated_share))
