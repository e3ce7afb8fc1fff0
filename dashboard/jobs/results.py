"""Plans and diagnoses, looked up before they are computed.

A plan is taken from the saved scenario if that has it, or else from the cache. A `known_` method
only looks; its counterpart computes what it does not find, and caches that. So a plan's run time is
that of its first solve.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple, TypeVar

from dashboard.jobs.cache import Cache
from dashboard.store.solve_settings import SolveSettings
from engine.analysis.comparison import MethodComparison, compare_plans, verified_bound_w
from engine.analysis.diagnosis import Diagnosis, diagnose
from engine.io.archive import pack, unpack, unpack_plan
from engine.jit.cache import engine_digest
from engine.plan import Plan
from engine.power import PowerModel
from engine.problem import Problem
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario
from engine.solve import solve

Result = TypeVar("Result")

# A page that polls reads one plan again and again, and a large one is slow to unpack.
_unpack_last_plan = lru_cache(maxsize=1)(unpack_plan)


class ResolvedScenario(NamedTuple):
    """A scenario with its layout and problem, and any plans that were saved for that problem."""

    scenario: Scenario
    layout: Layout
    problem: Problem
    saved_plans: Mapping[SolveSettings, Plan]


class Results:
    def __init__(self, cache: Cache) -> None:
        self._cache = cache

    def known_plan(self, resolved: ResolvedScenario, solve_settings: SolveSettings) -> Plan | None:
        saved = resolved.saved_plans.get(solve_settings)
        return saved or self._read(_key(resolved.problem, *solve_settings), _unpack_last_plan)

    def plan(self, resolved: ResolvedScenario, solve_settings: SolveSettings) -> Plan:
        plan = self.known_plan(resolved, solve_settings)
        if plan is None:
            plan = solve(resolved.problem, *solve_settings)
            self._cache.put(_key(resolved.problem, *solve_settings), pack(plan))
            if (bound_w := verified_bound_w(plan)) > self._best_bound_w(resolved.problem):
                self._cache.put(_key(resolved.problem, "bound"), repr(float(bound_w)).encode())
        return plan

    def compared(self, resolved: ResolvedScenario, plans: Iterable[Plan]) -> MethodComparison:
        """The plans against the best bound that any solve of their problem has found."""
        saved_w = map(verified_bound_w, resolved.saved_plans.values())
        known_w = max([self._best_bound_w(resolved.problem), *saved_w])
        return compare_plans(plans, PowerModel.of(resolved.problem).sleep_floor_w, known_w)

    def _best_bound_w(self, problem: Problem) -> float:
        return self._read(_key(problem, "bound"), float) or 0.0

    def known_diagnosis(self, problem: Problem) -> Diagnosis | None:
        return self._read(_key(problem), lambda content: Diagnosis(**unpack(content, Diagnosis)))

    def diagnosis(self, problem: Problem) -> Diagnosis:
        diagnosis = self.known_diagnosis(problem)
        if diagnosis is None:
            diagnosis = diagnose(problem)
            self._cache.put(_key(problem), pack(diagnosis))
        return diagnosis

    def _read(self, key: str, parse: Callable[[bytes], Result]) -> Result | None:
        content = self._cache.get(key)
        try:
            return parse(content) if content else None
        except ValueError:
            return None


def _key(problem: Problem, *solve_settings: str | float) -> str:
    """A result's cache key. It includes the engine's source, so an upgrade computes afresh."""
    parts = (part if isinstance(part, str) else f"{part:g}" for part in solve_settings)
    return ":".join((engine_digest(), problem.fingerprint, *parts))
