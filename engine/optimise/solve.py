"""Run a method, audit its answer, and make the `Plan`."""

import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from engine.common.errors import InputError, shown
from engine.jit.budget import Budget
from engine.optimise.audit import audit
from engine.optimise.beamforming.backends import backend_named
from engine.optimise.beamforming.dual import DualBackend
from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.registry import DEFAULT_METHOD, method_named
from engine.optimise.methods.run import Infeasible, NoPlan, OutOfTime, Run
from engine.optimise.plan import GAVE_UP, Plan, standing
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem, check_is_problem
from engine.optimise.warmup import prepare

DEFAULT_TIME_LIMIT_S = 10.0

# Callers try many link sets or draws, and setting a small one up takes as long as solving it.
_spare_solvers: deque[DualBackend] = deque(maxlen=1)
_MOST_SIZE_TO_KEEP = 10_000

_INFEASIBLE = "No plan exists: the targets cannot be met within the caps, even with every link."
_INFEASIBLE_WITH_FRONTHAUL = (
    "No plan exists: no links that fit the fronthaul meet the targets within the caps."
)


def solve(
    problem: Problem,
    method: str = DEFAULT_METHOD,
    backend: str = "dual",
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    options: Mapping[str, Any] | None = None,
) -> Plan:
    """Choose links and beamformers by `method`. `time_limit_s=None` sets no limit.

    Bad input raises `InputError`. Everything else, infeasibility included, is a `Plan`.

    >>> import engine
    >>> engine.solve(engine.Scenario().problem())
    <Plan by optimal: optimal, 127.041 W>
    """
    check_is_problem(problem)
    chosen, make_backend = method_named(method), backend_named(backend)
    seconds = checked_time_limit(time_limit_s)
    if not isinstance(options, Mapping | None):
        raise InputError(f"options is {shown(options)}; allowed: a dict of names.", "options")
    settings = chosen.options(**{str(name): value for name, value in (options or {}).items()})
    prepare(method, backend)

    started = time.perf_counter()
    budget = Budget.lasting(seconds)
    run = Run(problem, make_backend(problem, budget), budget, settings)
    answer, reason = None, "The time limit passed before any plan was found."
    try:
        if run.proved_infeasible:
            raise Infeasible
        found = chosen.function(problem, run)
        # The published methods know nothing of capacity. They get the best fit that they passed.
        answer = found if problem.fits_fronthaul(found.links) else run.best_plan()
    except OutOfTime:
        answer, run.timed_out = run.best, True
    except Infeasible:
        run.lower_bound_w = math.inf
        reason = _INFEASIBLE_WITH_FRONTHAUL if problem.limits_fronthaul else _INFEASIBLE
    except NoPlan as refusal:
        reason = str(refusal)
    if answer and run.trace[-1:] != [answer.total_power_w]:
        run.record(answer.total_power_w)
    plan = _plan(
        problem,
        answer or reason,
        run.lower_bound_w,
        started,
        method=method,
        problem_fingerprint=problem.fingerprint,
        timed_out=run.timed_out,
        convex_solves=run.backend.solves + run.kernel_solves,
        fallback_solves=run.backend.fallbacks,
        trace=tuple(run.trace),
        bound_trace=tuple(run.bound_trace),
    )
    if run.gave_up and plan.status == "feasible":
        return replace(plan, reason=f"{plan.reason} {GAVE_UP}")
    return plan


def solve_links(problem: Problem, links: ArrayLike, backend: str = "dual") -> Plan:
    """The best beamformers on `links`, (K, N). Status and bound speak of those links alone.

    >>> import engine
    >>> problem = engine.Problem([[[1.0], [2.0]]], noise_power_w=1.0, sinr_target_db=0.0)
    >>> engine.solve_links(problem, [[False, True]]).transmit_power_w.round(3).tolist()
    [0.0, 0.25]
    """
    check_is_problem(problem)
    make_backend, chosen = backend_named(backend), problem.checked_links(links)
    prepare("full", backend)

    started = time.perf_counter()
    if not problem.fits_fronthaul(chosen):
        overload = "No plan exists on these links: they overload a fronthaul."
        return _plan(problem, overload, math.inf, started, method="links")
    solver = _spare_solver(problem) if make_backend is DualBackend else None
    solver = solver or make_backend(problem, Budget.lasting(math.inf))
    answer, fallbacks = solver.solve(chosen), solver.fallbacks
    result: Beamforming | str
    if isinstance(answer, Beamforming):
        result = answer
        small = problem.channels.size <= _MOST_SIZE_TO_KEEP
        if small and isinstance(solver, DualBackend) and not fallbacks:
            _spare_solvers.append(solver)
    elif answer.bound_w == math.inf:
        result = "No plan exists on these links: they cannot meet the targets within the caps."
    else:
        result = f"No plan was found, because {answer.detail}."
    return _plan(
        problem,
        result,
        answer.bound_w,
        started,
        method="links",
        convex_solves=1,
        fallback_solves=fallbacks,
    )


def _spare_solver(problem: Problem) -> Any:
    """The last call's solver, or a new one in its memory. No other thread can then have either."""
    try:
        solver = _spare_solvers.pop()
    except IndexError:
        return None
    if solver.problem is problem:
        return solver
    fits = solver.problem.channels.shape == problem.channels.shape
    return DualBackend(problem, solver.budget, solver.workspace) if fits else None


def checked_time_limit(time_limit_s: float | None) -> float:
    if time_limit_s is None:
        return math.inf
    if isinstance(time_limit_s, bool) or not isinstance(time_limit_s, Real) or not time_limit_s > 0:
        raise InputError(
            f"time_limit_s is {shown(time_limit_s)}; allowed: a number of seconds above 0.",
            "time_limit_s",
        )
    return float(time_limit_s)


def _plan(
    problem: Problem, result: Beamforming | str, bound_w: float, started: float, **record: Any
) -> Plan:
    """A plan whose numbers are the audit's own, or the reason, given as text, for having none."""
    if not isinstance(result, str):
        checked = audit(problem, result.links, result.beamformers)
        fault = checked.fault
        if not fault and not math.isclose(
            result.total_power_w, checked.total_power_w, rel_tol=1e-6
        ):
            fault = f"it claims {result.total_power_w:g} W, and costs {checked.total_power_w:g} W"
        if fault:
            result, bound_w = f"The solver's answer was refused: {fault}.", 0.0
    if isinstance(result, str):
        return Plan(
            status="infeasible" if bound_w == math.inf else "failed",
            reason=result,
            lower_bound_w=bound_w,
            solve_time_s=time.perf_counter() - started,
            **record,
        )
    floor_w = PowerModel.of(problem).sleep_floor_w if problem.has_static_power else 0.0
    return Plan(
        **standing(checked.total_power_w, bound_w, floor_w, record.get("timed_out", False)),
        links=result.links,
        beamformers=result.beamformers,
        **checked.plan_fields(),
        solve_time_s=time.perf_counter() - started,
        **record,
    )
