"""Set several methods' plans for one problem against each other."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

from engine.common.errors import InputError
from engine.optimise.beamforming.dual import DualBackend
from engine.optimise.methods.es import link_matrix_count, refusal
from engine.optimise.methods.registry import METHODS, method_named
from engine.optimise.plan import OPTIMALITY_GAP, Plan, standing
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem
from engine.optimise.solve import DEFAULT_TIME_LIMIT_S, solve


def compare(
    problem: Problem,
    methods: Iterable[str] | None = None,
    backend: str = "dual",
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
) -> list[Plan]:
    """A plan by each method, by default all, with its gap to the best bound that any found.

    >>> import engine
    >>> plans = engine.compare(engine.Scenario().problem(), ["optimal", "scfa"])
    >>> [round(plan.gap, 3) for plan in plans]
    [0.0, 0.101]
    """
    names = method_names(METHODS if methods is None else methods)
    plans = [solve(problem, name, backend, time_limit_s) for name in names]
    return compare_plans(plans, PowerModel.of(problem).sleep_floor_w).plans


def method_names(methods: Iterable[str]) -> list[str]:
    """Checked before any runs. Text is split at its commas."""
    names = methods.replace(",", " ").split() if isinstance(methods, str) else list(methods)
    if not names:
        raise InputError(f"methods is empty; allowed: some of {', '.join(METHODS)}.", "methods")
    for name in names:
        method_named(name)
    return names


def expected_time_s(problem: Problem, methods: Iterable[str]) -> float:
    """Roughly how long these methods take together, apart from a proof by `optimal`.

    The heuristics take about 40 µs × K² N L in all, on networks from (8, 19, 4) to (50, 10, 8).
    """
    users, rrhs, antennas = problem.channels.shape
    seconds, speed = 4e-5 * users**2 * rrhs * antennas, DualBackend.nominal_solves_per_s
    if "es" in methods and not refusal(users, rrhs, speed, DEFAULT_TIME_LIMIT_S):
        seconds += link_matrix_count(users, rrhs) / speed
    return seconds


class MethodComparison(NamedTuple):
    """The plans, each with the best bound that any of them found."""

    plans: list[Plan]
    best_w: float | None
    lower_bound_w: float | None

    @property
    def proved(self) -> bool:
        """Whether `best_w` is the optimum."""
        return any(plan.status == "optimal" and plan.bound_verified for plan in self.plans)

    def excess(self, plan: Plan) -> tuple[float, float] | None:
        """A plan's power over the best one's, in W and as a share."""
        if plan.total_power_w is None or self.best_w is None:
            return None
        share = plan.total_power_w / self.best_w - 1.0
        return (plan.total_power_w - self.best_w, share) if share > OPTIMALITY_GAP else (0.0, 0.0)


def compare_plans(plans: Iterable[Plan], floor_w: float, known_w: float = 0.0) -> MethodComparison:
    """floor_w: the problem's sleep floor. known_w: a bound from elsewhere."""
    listed = list(plans)
    totals = [plan.total_power_w for plan in listed if plan.total_power_w is not None]
    if not totals:
        return MethodComparison(listed, None, None)
    bound_w = max(known_w, *map(verified_bound_w, listed))
    tightened = [with_bound(plan, bound_w, floor_w) for plan in listed]
    shown_w = max(plan.lower_bound_w or 0.0 for plan in tightened if plan.links is not None)
    return MethodComparison(tightened, min(totals), shown_w)


def verified_bound_w(plan: Plan) -> float:
    return plan.lower_bound_w or 0.0 if plan.links is not None and plan.bound_verified else 0.0


def with_bound(plan: Plan, bound_w: float, floor_w: float) -> Plan:
    """The plan against this bound, unless its own is higher."""
    own_w = plan.lower_bound_w or 0.0
    if (
        plan.total_power_w is None
        or bound_w < own_w
        or (0.0 < bound_w == own_w and plan.bound_verified)
    ):
        return plan
    fields = standing(plan.total_power_w, bound_w, floor_w, plan.timed_out)
    return dataclasses.replace(plan, **fields, bound_verified=True)


def verified(plan: Plan, fresh: Plan, floor_w: float) -> Plan:
    """A plan from elsewhere, with the bound of a `fresh` solve in place of its own."""
    if plan.links is None and plan.status == "infeasible" != fresh.status:
        reason = "It was imported as infeasible, but solving it again did not confirm that."
        plan = dataclasses.replace(plan, status="failed", reason=reason, lower_bound_w=0.0)
    elif plan.links is not None:
        unbounded = dataclasses.replace(plan, lower_bound_w=0.0)
        plan = with_bound(unbounded, verified_bound_w(fresh), floor_w)
    return dataclasses.replace(plan, bound_verified=True)
