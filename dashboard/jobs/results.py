"""Plans and diagnoses, computed once. A cached plan keeps the run time of its first solve."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from dashboard.jobs.cache import Cache
from dashboard.store.recipes import Recipe
from engine.compiled import source_digest
from engine.diagnosis import Diagnosis, diagnose
from engine.errors import InputError
from engine.io.archive import pack, unpack, unpack_plan
from engine.plan import Plan
from engine.problem import Problem
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario
from engine.solve import solve

Result = TypeVar("Result")


class Subject(NamedTuple):
    """A scenario, with all that follows from it."""

    scenario: Scenario
    layout: Layout
    problem: Problem
    saved_plans: Mapping[Recipe, Plan]


class Results:
    def __init__(self, cache: Cache) -> None:
        self._cache = cache

    def known_plan(self, subject: Subject, recipe: Recipe) -> Plan | None:
        saved = subject.saved_plans.get(recipe)
        return saved or self._read(_key(subject.problem, *recipe), unpack_plan)

    def plan(self, subject: Subject, recipe: Recipe) -> Plan:
        plan = self.known_plan(subject, recipe)
        if plan is None:
            plan = solve(subject.problem, *recipe)
            self._cache.put(_key(subject.problem, *recipe), pack(plan))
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


def _key(problem: Problem, *recipe: str | float) -> str:
    """The digest of the engine's source is part of it, so no change to the engine goes unseen."""
    parts = (part if isinstance(part, str) else f"{part:g}" for part in recipe)
    return ":".join((source_digest("engine"), problem.fingerprint, *parts))
