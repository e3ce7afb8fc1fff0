"""Set several methods' plans for one problem against each other."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

from engine.plan import OPTIMALITY_GAP, Plan


class MethodComparison(NamedTuple):
    """The plans, each with the best bound that any of them found."""

    plans: list[Plan]
    best_w: float | None
    lower_bound_w: float | None

    @property
    def proved(self) -> bool:
        """Whether `best_w` is the optimum."""
        return any(plan.status == "optimal" for plan in self.plans)

    def excess(self, plan: Plan) -> tuple[float, float] | None:
        """A plan's power over the best one's, in W and as a share."""
        if plan.total_power_w is None or self.best_w is None:
            return None
        share = plan.total_power_w / self.best_w - 1.0
        return (plan.total_power_w - self.best_w, share) if share > OPTIMALITY_GAP else (0.0, 0.0)


def compare_plans(plans: Iterable[Plan]) -> MethodComparison:
    listed = list(plans)
    totals = [plan.total_power_w for plan in listed if plan.total_power_w is not None]
    if not totals:
        return MethodComparison(listed, None, None)
    bound_w = max(plan.lower_bound_w or 0.0 for plan in listed if plan.total_power_w is not None)
    return MethodComparison([_with_bound(plan, bound_w) for plan in listed], min(totals), bound_w)


def _with_bound(plan: Plan, bound_w: float) -> Plan:
    if plan.total_power_w is None:
        return plan
    gap = max(1.0 - bound_w / plan.total_power_w, 0.0)
    status = "optimal" if gap <= OPTIMALITY_GAP else plan.status
    return dataclasses.replace(plan, lower_bound_w=bound_w, gap=gap, status=status)
