"""Results in the cache, looked up before they are computed.

A plan is taken from the saved scenario if that has it, or else from the cache. A `known` method
only looks; its counterpart computes what it does not find, and caches that. So a plan's run time is
that of its first solve.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from dashboard.jobs.cache import Cache
from dashboard.store.result_kinds import PLAN, Key, ResultKind, Value, json_kind, key_text
from dashboard.store.solve_settings import QUICK, SolveSettings
from engine.io.archive import pack, unpack
from engine.jit.cache import engine_digest
from engine.optimise.analysis.comparison import MethodComparison, compare_plans, verified_bound_w
from engine.optimise.analysis.diagnosis import Diagnosis, diagnose
from engine.optimise.plan import Plan
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem
from engine.optimise.solve import solve
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario

_BOUND_W = json_kind("bound", float)
_DIAGNOSIS = ResultKind[Diagnosis]("diagnosis", pack, lambda it: Diagnosis(**unpack(it, Diagnosis)))
# A small time slot has a good plan in this time, and its proof seldom ends within `QUICK` anyway.
_QUICK_SLOT_S, _SMALL_SLOT_COEFFICIENTS = 0.07, 1500


class ResolvedScenario(NamedTuple):
    """A scenario with its layout and problem, and any plans that were saved for that problem."""

    scenario: Scenario
    layout: Layout
    problem: Problem
    saved_plans: Mapping[SolveSettings, Plan]


class Results:
    def __init__(self, cache: Cache) -> None:
        self._cache = cache

    def prepare(self) -> None:
        """Open the cache and digest the engine, which the first requests would each wait for."""
        self._cache.get(engine_digest())

    def known(self, kind: ResultKind[Value], subject: str, key: Key = ()) -> Value | None:
        """subject: a problem's fingerprint, or a scenario's digest."""
        content = self._cache.get(_cache_key(kind, subject, key))
        try:
            return kind.unpack(content) if content else None
        except (KeyError, TypeError, ValueError):
            return None

    def put(self, kind: ResultKind[Value], subject: str, value: Value, key: Key = ()) -> None:
        self._cache.put(_cache_key(kind, subject, key), kind.pack(value))

    def known_plan(self, resolved: ResolvedScenario, solve_settings: SolveSettings) -> Plan | None:
        saved = resolved.saved_plans.get(solve_settings)
        return saved or self.known(PLAN, resolved.problem.fingerprint, solve_settings)

    def plan(self, resolved: ResolvedScenario, solve_settings: SolveSettings) -> Plan:
        plan, problem = self.known_plan(resolved, solve_settings), resolved.problem
        if plan is None:
            method, backend, limit_s = solve_settings
            if solve_settings == QUICK and _is_small_slot(resolved):
                limit_s = _QUICK_SLOT_S
            plan = solve(problem, method, backend, limit_s, solve_settings.options)
            self.put(PLAN, problem.fingerprint, plan, solve_settings)
            if (bound_w := verified_bound_w(plan)) > self._best_bound_w(problem):
                self.put(_BOUND_W, problem.fingerprint, float(bound_w))
        return plan

    def compared(self, resolved: ResolvedScenario, plans: Iterable[Plan]) -> MethodComparison:
        """The plans against the best bound that any solve of their problem has found."""
        saved_w = map(verified_bound_w, resolved.saved_plans.values())
        known_w = max([self._best_bound_w(resolved.problem), *saved_w])
        return compare_plans(plans, PowerModel.of(resolved.problem).sleep_floor_w, known_w)

    def _best_bound_w(self, problem: Problem) -> float:
        return self.known(_BOUND_W, problem.fingerprint) or 0.0

    def known_diagnosis(self, problem: Problem) -> Diagnosis | None:
        return self.known(_DIAGNOSIS, problem.fingerprint)

    def diagnosis(self, problem: Problem) -> Diagnosis:
        diagnosis = self.known_diagnosis(problem)
        if diagnosis is None:
            diagnosis = diagnose(problem)
            self.put(_DIAGNOSIS, problem.fingerprint, diagnosis)
        return diagnosis


def _is_small_slot(resolved: ResolvedScenario) -> bool:
    return resolved.layout.is_slot and resolved.problem.channels.size <= _SMALL_SLOT_COEFFICIENTS


def _cache_key(kind: ResultKind[Value], subject: str, key: Key) -> str:
    """It includes the engine's source, so an upgrade computes afresh."""
    return f"{engine_digest()}:{subject}:{kind.name}:{key_text(key)}"
