"""How far a problem is from the edge of feasibility, on either side, with every link in use."""

import math
from dataclasses import dataclass

import numpy as np

from engine.analysis.explanation import Explanation, explain
from engine.arrays import Bools, Floats, Integers
from engine.beamforming.dual import DualBackend
from engine.beamforming.result import Beamforming
from engine.jit.budget import Budget
from engine.plan import Plan
from engine.problem import Problem, check_is_problem

_STEPS_PER_DB = 100
_FARTHEST_SHIFT_DB = 600
_CAP_RESOLUTION = 1.002
# Caps this many times the power that users would need alone count as no caps at all.
_UNLIMITED = 1e9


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


def diagnose(problem: Problem, plan: Plan | None = None) -> Diagnosis:
    """Say what limits `problem`, and, given one of its plans, where that plan's power goes.

    >>> import engine
    >>> problem = engine.Problem([[[1.0]]], noise_power_w=1.0, sinr_target_db=5.0, max_power_w=2.0)
    >>> engine.diagnose(problem).sinr_headroom_db
    -1.99
    """
    check_is_problem(problem)
    probe = _Probe(problem)
    headroom_db, at_edge = _headroom(probe)
    if headroom_db >= 0.0:
        admitted = np.ones(problem.user_count, np.bool_)
    elif at_edge and at_edge.prices:
        admitted = _admit(problem, np.argsort(at_edge.prices.dual * at_edge.prices.downlink))
    else:
        admitted = _admit(problem, np.argsort(probe.lone_power_w))
    explanation = explain(problem, plan) if plan and plan.beamformers is not None else None
    return Diagnosis(headroom_db, _cap_factor(probe), admitted, explanation)


class _Probe:
    """Tests full cooperation under other targets or caps."""

    def __init__(self, problem: Problem) -> None:
        self.solver = DualBackend(problem, Budget.lasting(math.inf))
        self.network = self.solver.network
        self.links = np.ones(self.network.gain.shape, np.bool_)
        with np.errstate(divide="ignore", over="ignore"):
            self.lone_power_w = self.network.target / self.network.gain.sum(axis=1)

    def solve(self, shift_db: float = 0.0, cap_w: Floats | None = None) -> Beamforming | None:
        self.solver.network = self.network._replace(
            target=self.network.target * 10.0 ** (shift_db / 10.0),
            cap_w=self.network.cap_w if cap_w is None else cap_w,
        )
        # The solver can stall only at the very edge, which then counts as infeasible.
        answer = self.solver.attempt(self.links)
        return answer if isinstance(answer, Beamforming) else None


def _headroom(probe: _Probe) -> tuple[float, Beamforming | None]:
    """The largest feasible shift, found by doubling and then halving, and the plan there."""
    at_edge = probe.solve()
    limit = _FARTHEST_SHIFT_DB * _STEPS_PER_DB
    feasible, infeasible = (0, limit) if at_edge else (-limit, 0)
    stride = 2 * _STEPS_PER_DB
    while infeasible - feasible > 1:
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
    unlimited_w = max(_UNLIMITED * probe.lone_power_w.sum(), cap_w.max())
    uncapped = unlimited_w < math.inf and probe.solve(cap_w=np.full_like(cap_w, unlimited_w))
    if not uncapped:
        return math.inf
    power_w = uncapped.link_power_w.sum(axis=0)
    too_low, enough = power_w.sum() / cap_w.sum(), (power_w / cap_w).max() * (1.0 + 1e-6)
    while enough > too_low * _CAP_RESOLUTION:
        # Trying 1 first keeps the factor on the same side of 1 as the problem itself.
        middle = 1.0 if too_low < 1.0 < enough else math.sqrt(too_low * enough)
        if probe.solve(cap_w=middle * cap_w):
            enough = middle
        else:
            too_low = middle
    return float(enough)


def _admit(problem: Problem, easiest_first: Integers) -> Bools:
    """Admit users in order, whole groups at a time, and halve any group that does not fit.

    A user who does not fit beside some of the admitted cannot fit beside all of them.
    """
    admitted = np.zeros(problem.user_count, np.bool_)
    waiting = [easiest_first]
    while waiting:
        group = waiting.pop()
        admitted[group] = True
        if not _Probe(problem.of_users(admitted)).solve():
            admitted[group] = False
            if len(group) > 1:
                waiting.extend(np.array_split(group, 2)[::-1])
    return admitted
