"""Plans and diagnoses, computed once. A cached plan keeps the run time of its first solve."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from dashboard.jobs.cache import Cache
from engine.beamforming.backends import backend_named
from engine.compiled import source_digest
from engine.diagnosis import Diagnosis, diagnose
from engine.errors import InputError, shown
from engine.io.archive import pack, unpack, unpack_plan
from engine.methods.registry import DEFAULT_METHOD, method_named
from engine.plan import Plan
from engine.problem import Problem
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario
from engine.solve import DEFAULT_TIME_LIMIT_S, solve

Result = TypeVar("Result")

MAX_TIME_LIMIT_S = 120.0


class Recipe(NamedTuple):
    """The arguments of `engine.solve`, less the problem."""

    method: str = DEFAULT_METHOD
    backend: str = "dual"
    time_limit_s: float = DEFAULT_TIME_LIMIT_S

    @classmethod
    def checked(cls, method: Any, backend: Any, time_limit_s: Any) -> "Recipe":
        """A recipe from a browser, which may have sent anything."""
        method_named(method)
        backend_named(backend)
        try:
            seconds = float(time_limit_s)
        except (TypeError, ValueError):
            seconds = math.nan
        if not 0.0 < seconds <= MAX_TIME_LIMIT_S:
            given = "empty" if time_limit_s is None else shown(time_limit_s)
            raise InputError(
                f"The time limit is {given}; allowed: above 0, up to {MAX_TIME_LIMIT_S:g} s."
            )
        return cls(method, backend, seconds)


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
