"""Assess a design over many draws. A draw with no plan for everyone serves whom it can."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, any_in_row
from engine.common.runner import run_each
from engine.common.validation import ValidatedModel, parameter
from engine.optimise.analysis.airtime import extra_at_ends_w
from engine.optimise.analysis.diagnosis import admitted_links, is_feasible, sinr_headroom_db
from engine.optimise.plan import Plan
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem
from engine.optimise.solve import solve, solve_links
from engine.optimise.warmup import prepare
from engine.scenario.draws import draw_of, is_single_draw
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.parts import cluster_of
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.studies.assessment.assessment import Assessment

DEFAULT_DRAWS = 200
# This proves most draws of small networks. It is a limit on work, so that results repeat.
DRAW_OPTIONS = {"most_work": 6e8}
# A slot has few users among many idle RRHs, whose last fraction of a proof takes most of its work.
_SLOT_GAP = 0.005
_MOST_UNSERVED_PLACES = 2000


class _Request(ValidatedModel):
    draws: int = parameter(..., "Draws", "How many.", (1, 100_000))


class DrawOutcome(NamedTuple):
    served_users: int
    power_w: float
    lower_bound_w: float
    throughput_mbps: float
    unserved_m: list[complex]
    user_count: int
    asked_mbps: float
    airtime_power_w: tuple[float, float]
    """At α = 0 and 1, which means something only in a slot whose RRHs all have an idle power."""
    split_power_w: tuple[float, float]
    """The fronthaul and the baseband."""


def assess(scenario: Scenario, draws: int = DEFAULT_DRAWS, jobs: int = 1) -> Assessment:
    """How often a design serves its users, and for how much power, over `draws` random draws.

    Draw t has t added to the seed, and keeps the sites. `jobs` processes share the draws.
    With traffic, a draw is a time slot at the peak, and `served_user_share` is of the traffic.

    >>> import engine
    >>> result = engine.assess(engine.Scenario(user_count=3), draws=20)
    >>> result.all_served_share, round(result.all_served_share_interval.low, 2)
    (1.0, 0.84)
    """
    return deque(growing_assessment(scenario, draws, jobs), maxlen=1)[0]


def growing_assessment(
    scenario: Scenario, draws: int, jobs: int = 1, seed: int | None = None, *, quick: bool = False
) -> Iterator[Assessment]:
    """The assessment so far, after each draw. With `seed`, the draws start from that one.

    A `quick` one plans each draw by a descent alone, which is enough to compare similar designs.
    """
    check_is_scenario(scenario)
    draws, single_draw = _Request(draws=draws).draws, is_single_draw(scenario)
    if single_draw:
        draws = 1
    first = scenario if seed is None else draw_of(scenario, seed - scenario.seed)
    served_users, user_counts = np.zeros((2, draws), np.int64)
    power_w, lower_bound_w, throughput_mbps, asked_mbps = np.zeros((4, draws))
    airtime_power_w, split_power_w = np.zeros((2, draws, 2))
    unserved_m = np.zeros(0, np.complex128)
    options = {"most_work": 0.0} if quick else DRAW_OPTIONS
    demand = scenario.demand
    if slots := demand.slots:
        slots.check_size()
        options, unserved_m = {**options, "gap": _SLOT_GAP}, slots.unreachable_m
    prepare("optimal")
    with run_each(partial(_run_draw, first, options), range(draws), jobs) as outcomes:
        for number, outcome in enumerate(outcomes):
            served_users[number], user_counts[number] = outcome.served_users, outcome.user_count
            power_w[number], lower_bound_w[number] = outcome.power_w, outcome.lower_bound_w
            throughput_mbps[number], asked_mbps[number] = (
                outcome.throughput_mbps,
                outcome.asked_mbps,
            )
            airtime_power_w[number] = outcome.airtime_power_w
            split_power_w[number] = outcome.split_power_w
            unserved_m = np.append(unserved_m, outcome.unserved_m)[:_MOST_UNSERVED_PLACES]
            done = number + 1
            so_far = Assessment(
                seed=first.seed,
                user_count=demand.usual_user_count,
                served_users=served_users[:done],
                power_w=power_w[:done],
                lower_bound_w=lower_bound_w[:done],
                throughput_mbps=throughput_mbps[:done],
                unserved_m=unserved_m,
                single_draw=single_draw,
                split_power_w=None if scenario.link.split == "data" else split_power_w[:done],
                sinr_headroom_db=math.nan if done < draws else sinr_headroom_db(scenario.problem()),
            )
            if slots:
                all_idle = all(lay_out_rrhs(scenario).idles)
                so_far = replace(
                    so_far,
                    traffic_mbps=float(slots.state.traffic_mbps.sum()),
                    reachable_share=slots.reachable_share,
                    slot_users=user_counts[:done],
                    slot_mbps=asked_mbps[:done],
                    airtime_power_w=airtime_power_w[:done] if all_idle else None,
                )
            yield so_far


def share_with_only(scenario: Scenario, awake: Bools, draws: int) -> float:
    """The share of draws in which these RRHs alone, (N,), could serve everyone."""
    problems = (draw_of(scenario, number).demand.drawn_problem() for number in range(draws))
    return sum(each is None or is_feasible(each.of_rrhs(awake)) for each in problems) / draws


def affordable_draws(scenario: Scenario) -> int:
    """How many draws to take unasked: fewer for a large network, so that it ends in minutes."""
    if is_single_draw(scenario):
        return 1
    size = scenario.demand.usual_user_count * scenario.antenna_count
    return DEFAULT_DRAWS if size <= 5000 else 50 if size <= 20_000 else 20


def plan_for_admitted(
    problem: Problem, options: Mapping[str, float] = DRAW_OPTIONS
) -> tuple[Bools, Plan | None]:
    """The users that can be served, (K,), and the plan for them alone, if there are any."""
    plan = solve(problem, options=options)
    if plan.links is not None:
        return np.ones(problem.user_count, np.bool_), plan
    links = admitted_links(problem)
    if not (admitted := any_in_row(links)).any():
        return admitted, None
    plan = solve(part := problem.of_users(admitted), options=options)
    if plan.links is None:
        # The search missed links that admission found. Their own bound says nothing of others.
        plan = replace(solve_links(part, links[admitted]), lower_bound_w=0.0)
    return (admitted, plan) if plan.links is not None else (np.zeros_like(admitted), None)


def _run_draw(first: Scenario, options: Mapping[str, float], number: int) -> DrawOutcome:
    scenario = draw_of(first, number)
    if (problem := scenario.demand.drawn_problem()) is None:
        cluster = cluster_of(scenario, lay_out_rrhs(scenario))
        split_w = cluster.port_w.sum(), cluster.unlinked_baseband_w.sum()
        idle_w = float(cluster.network.radios.unlinked_w.sum() + sum(split_w))
        return DrawOutcome(0, idle_w, idle_w, 0.0, [], 0, 0.0, (idle_w, idle_w), split_w)
    admitted, plan = plan_for_admitted(problem, options)
    power_w = bound_w = PowerModel.of(problem).sleep_floor_w
    least_extra_w = most_extra_w = 0.0
    split_w = problem.port_power_w.sum(), problem.sleep_baseband_w.sum()
    if plan:
        split_w = plan.fronthaul_power_w or 0.0, plan.baseband_power_w or 0.0
        power_w, bound_w = plan.total_power_w or 0.0, plan.lower_bound_w or 0.0
        least_extra_w, most_extra_w = extra_at_ends_w(problem, plan)
    users = () if admitted.all() else zip(scenario.layout().users, admitted, strict=True)
    return DrawOutcome(
        served_users=int(admitted.sum()),
        power_w=power_w,
        lower_bound_w=bound_w,
        throughput_mbps=scenario.demand.mbps_per_bps_hz * float(problem.rate_bps_hz @ admitted),
        unserved_m=[user.position_m for user, served in users if not served],
        user_count=problem.user_count,
        asked_mbps=scenario.demand.mbps_per_bps_hz * float(problem.rate_bps_hz.sum()),
        airtime_power_w=(power_w + least_extra_w, power_w + most_extra_w),
        split_power_w=split_w,
    )
