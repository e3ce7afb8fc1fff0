"""How far a problem is from the edge of feasibility, on either side.

With fronthaul to spare, every link is in use and the answers are exact. A capacity makes each test
a search for links, which can miss some; it never accepts links that fail.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.common.arrays import Bools, Floats, any_in_row
from engine.jit.budget import Budget
from engine.optimise.analysis.explanation import Explanation, check_plan_is_for, explain
from engine.optimise.beamforming.dual import DualBackend
from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.feasibility import fitting_links
from engine.optimise.methods.link_sets import rank_per_user
from engine.optimise.plan import Plan
from engine.optimise.problem import (
    LARGEST,
    SINR_TARGET_RANGE_DB,
    SMALLEST,
    Problem,
    check_is_problem,
)

# With less headroom than this, a plan stands at the edge, where power climbs steeply.
SCANT_HEADROOM_DB = 0.5

_STEPS_PER_DB = 100
_FARTHEST_SHIFT_DB = 600
_FACTOR_RESOLUTION = 1.002
# In the largest networks a test takes seconds, and far longer where many caps bind.
_STEPS_WHEN_LARGEST = 25
# Caps this many times the power that users would need alone count as no caps at all.
_UNLIMITED = 1e9
# The search for links gets as much work as `optimal` would on the problem itself, and less on each
# of the dozens of variants.
_WORK_ON_PROBLEM, _WORK_ON_VARIANT = 4e10, 2e8
_MOST_USERS_IN_FULL, _MOST_ANTENNAS_IN_FULL, _ANTENNAS_PER_USER = 500, 2048, 32


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Each number errs on the feasible side."""

    sinr_headroom_db: float
    """The most that can be added to every target, to 0.01 dB. −inf if a user has no channel."""
    power_cap_factor: float
    """The least factor on every cap that is feasible, to 0.2 %. inf if none is."""
    admitted_users: Bools
    """(K,): users that can be served together, to whom no other can be added."""
    explanation: Explanation | None = None
    """Of the plan that was passed, if it has beamformers."""
    fronthaul_factor: float = 0.0
    """The least factor on every fronthaul capacity that is feasible, to 0.2 %. inf if none is, and
    0 if no choice of links could overload a fronthaul."""
    every_link: bool = True
    """False in the largest networks, where each user is tried on its strongest few RRHs. There the
    headroom is to 0.25 dB, the cap factor is one that will do, and more users may fit."""


def diagnose(problem: Problem, plan: Plan | None = None) -> Diagnosis:
    """Say what limits `problem`, and, given one of its plans, where that plan's power goes.

    >>> import engine
    >>> problem = engine.Problem([[[1.0]]], noise_power_w=1.0, sinr_target_db=5.0, max_power_w=2.0)
    >>> engine.diagnose(problem).sinr_headroom_db
    -1.99
    """
    check_is_problem(problem)
    if plan is not None:
        check_plan_is_for(problem, plan)
    explanation = explain(problem, plan) if plan and plan.beamformers is not None else None
    probe = _Probe(problem, plan.links if plan else None)
    headroom_db, at_edge = _headroom(probe)
    admitted: Bools = np.ones(problem.user_count, np.bool_)
    if headroom_db < 0.0:
        admitted = any_in_row(_admit(probe, at_edge))
    cap_factor = _cap_factor(probe)
    factor = _fronthaul_factor(probe)
    return Diagnosis(headroom_db, cap_factor, admitted, explanation, factor, probe.in_full)


def _tries_every_link(problem: Problem) -> bool:
    users, rrhs, antennas = problem.channels.shape
    return users <= _MOST_USERS_IN_FULL and rrhs * antennas <= _MOST_ANTENNAS_IN_FULL


def is_feasible(problem: Problem, spare_db: float = 0.0) -> bool:
    """Whether a plan is found for targets that much higher."""
    return _Probe(problem).solve(spare_db) is not None


def sinr_headroom_db(problem: Problem) -> float:
    """That of `diagnose`, alone."""
    return _headroom(_Probe(problem))[0]


def admitted_links(problem: Problem) -> Bools:
    """(K, N): links on which the users that `diagnose` admits can be served. Others have none."""
    probe = _Probe(problem)
    headroom_db, at_edge = _headroom(probe, _WORK_ON_VARIANT)
    return at_edge.links if at_edge and headroom_db >= 0.0 else _admit(probe, at_edge)


class _Probe:
    """Tests whether there is a plan under other targets, caps or capacities."""

    def __init__(
        self, problem: Problem, links: Bools | None = None, in_full: bool | None = None
    ) -> None:
        # Costs do not change what is feasible. These make the search prefer few links.
        self.problem = Problem(
            problem.channels,
            problem.error_variance,
            problem.noise_power_w,
            problem.sinr_target_db,
            problem.max_power_w,
            fronthaul_w_per_bps_hz=0.5 * problem.max_power_w.mean(),
            fronthaul_capacity_bps_hz=problem.fronthaul_capacity_bps_hz,
        )
        self.solver = DualBackend(self.problem, Budget.lasting(math.inf))
        self.network = self.solver.network
        self.every_link = np.ones(self.network.gain.shape, np.bool_)
        self.in_full = _tries_every_link(problem) if in_full is None else in_full
        if not self.in_full:
            most = max(_ANTENNAS_PER_USER // problem.antennas_per_rrh, 3)
            self.every_link = rank_per_user(self.network.gain) < most
        self.found = [] if links is None else [links]
        with np.errstate(divide="ignore", over="ignore"):
            self.lone_power_w = self.network.target / self.network.gain.sum(axis=1)

    def solve(
        self,
        shift_db: float = 0.0,
        cap_w: Floats | None = None,
        capacity_factor: float = 1.0,
        work: float = _WORK_ON_VARIANT,
    ) -> Beamforming | None:
        cap_w = self.network.cap_w if cap_w is None else cap_w
        target = self.network.target * 10.0 ** (shift_db / 10.0)
        self.solver.network = self.network._replace(target=target, cap_w=cap_w)
        full = self._on_links(self.every_link)
        if not full or capacity_factor == math.inf:
            return full
        capacity = capacity_factor * self.problem.fronthaul_capacity_bps_hz
        if np.log2(1.0 + target).sum() <= capacity.min():
            return full
        variant = replace(
            self.problem,
            sinr_target_db=np.clip(self.problem.sinr_target_db + shift_db, *SINR_TARGET_RANGE_DB),
            max_power_w=np.clip(cap_w, SMALLEST, LARGEST),
            fronthaul_capacity_bps_hz=capacity,
        )
        for links in filter(variant.fits_fronthaul, reversed(self.found)):
            if plan := self._on_links(links):
                return plan
        if (new_links := fitting_links(variant, work)) is None:
            return None
        self.found.append(new_links)
        return self._on_links(new_links)

    def _on_links(self, links: Bools) -> Beamforming | None:
        # The solver can stall only at the very edge, which then counts as infeasible.
        answer = self.solver.attempt(links)
        return answer if isinstance(answer, Beamforming) else None


def _headroom(probe: _Probe, work: float = _WORK_ON_PROBLEM) -> tuple[float, Beamforming | None]:
    """The largest feasible shift, found by doubling and then halving, and the plan there."""
    at_edge = probe.solve(work=work)
    limit = _FARTHEST_SHIFT_DB * _STEPS_PER_DB
    feasible, infeasible = (0, limit) if at_edge else (-limit, 0)
    stride = 2 * _STEPS_PER_DB
    while infeasible - feasible > (1 if probe.in_full else _STEPS_WHEN_LARGEST):
        middle = (feasible + infeasible) // 2
        steps = (
            min(feasible + stride, middle) if feasible >= 0 else max(infeasible - stride, middle)
        )
        stride *= 2
        if plan := probe.solve(shift_db=steps / _STEPS_PER_DB):
            feasible, at_edge = steps, plan
        else:
            infeasible = steps
    return (feasible / _STEPS_PER_DB if at_edge else -math.inf), at_edge


def _cap_factor(probe: _Probe) -> float:
    cap_w = probe.network.cap_w
    unlimited_w = np.full_like(cap_w, max(_UNLIMITED * probe.lone_power_w.sum(), cap_w.max()))
    if unlimited_w[0] == math.inf or not (uncapped := probe.solve(cap_w=unlimited_w)):
        return math.inf
    enough = float((uncapped.link_power_w.sum(axis=0) / cap_w).max() * (1.0 + 1e-6))
    if not probe.in_full:
        return 1.0 if enough > 1.0 and probe.solve() else enough
    full = probe.solve(cap_w=unlimited_w, capacity_factor=math.inf) or uncapped
    return _least_factor(
        full.link_power_w.sum(axis=0).sum() / cap_w.sum(),
        enough,
        lambda factor: probe.solve(cap_w=factor * cap_w),
    )


def _fronthaul_factor(probe: _Probe) -> float:
    problem = probe.problem
    if not problem.limits_fronthaul:
        return 0.0
    rate, capacity = problem.rate_bps_hz, problem.fronthaul_capacity_bps_hz
    sized = capacity[(capacity > 0.0) & (capacity < math.inf)]
    # Below the first of these no limited RRH can serve anyone; at the second each serves everyone.
    too_low = rate.min() / sized.max(initial=SMALLEST) / _FACTOR_RESOLUTION
    enough = rate.sum() / sized.min(initial=LARGEST) * (1.0 + 1e-6)
    if not probe.solve(capacity_factor=enough):
        return math.inf
    if not sized.size or probe.solve(capacity_factor=too_low):
        return 0.0
    return _least_factor(too_low, enough, lambda factor: probe.solve(capacity_factor=factor))


def _least_factor(too_low: float, enough: float, works: Callable[[float], object]) -> float:
    while enough > too_low * _FACTOR_RESOLUTION:
        # Trying 1 first keeps the factor on the same side of 1 as the problem itself.
        middle = 1.0 if too_low < 1.0 < enough else math.sqrt(too_low * enough)
        if works(middle):
            enough = middle
        else:
            too_low = middle
    return float(enough)


def _admit(probe: _Probe, at_edge: Beamforming | None) -> Bools:
    """Admit users, easiest first, whole groups at a time, and halve any group that does not fit.

    Returns their links, (K, N). A user who does not fit beside some of the admitted cannot fit
    beside all of them. In the largest networks, the first user who does not fit ends the list.
    """
    problem, prices = probe.problem, at_edge and at_edge.prices
    admitted = np.zeros(problem.user_count, np.bool_)
    links = np.zeros_like(probe.every_link)
    waiting = [np.argsort(prices.dual * prices.downlink if prices else probe.lone_power_w)]
    while waiting:
        group = waiting.pop()
        admitted[group] = True
        if plan := _Probe(problem.of_users(admitted), in_full=probe.in_full).solve():
            links[admitted] = plan.links
        else:
            admitted[group] = False
            if not probe.in_full:
                waiting.clear()
            if len(group) > 1:
                waiting.extend(np.array_split(group, 2)[::-1])
    return links
