"""Plans and diagnoses, looked up before they are computed.

A plan is taken from the saved scenario if that has it, or else from the cache. A `known_` method
only looks; its counterpart computes what it does not find, and caches that. So a plan's run time is
that of its first solve.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from dashboard.jobs.cache import Cache
from dashboard.store.solve_settings import SolveSettings
from engine.analysis.diagnosis import Diagnosis, diagnose
from engine.errors import InputError
from engine.io.archive import pack, unpack, unpack_plan
from engine.jit.cache import engine_digest
from engine.plan import Plan
from engine.problem import Problem
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario
from engine.solve import solve

Result = TypeVar("Result")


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
        return saved or self._read(_key(resolved.problem, *solve_settings), unpack_plan)

    def plan(self, resolved: ResolvedScenario, solve_settings: SolveSettings) -> Plan:
        plan = self.known_plan(resolved, solve_settings)
        if plan is None:
            plan = solve(resolved.problem, *solve_settings)
            self._cache.put(_key(resolved.problem, *solve_settings), pack(plan))
        return plan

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
        except InputError:
            return None


def _key(problem: Problem, *solve_settings: str | float) -> str:
    """A result's cache key. It includes the engine's source, so an upgrade computes afresh."""
    parts = (part if isinstance(part, str) else f"{part:g}" for part in solve_settings)
    return ":".join((engine_digest(), problem.fingerprint, *parts))
