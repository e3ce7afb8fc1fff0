"""The kinds of result, each declared once.

The cache holds any kind. One that is listed in `SAVED_KINDS` is also saved with its scenario, and
the store, bundles, backups and the purge need to know nothing more of it.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Lock
from typing import Any, Generic, NamedTuple, TypeVar

from cachetools import LRUCache, cached
from pydantic import TypeAdapter, ValidationError

from dashboard.store.rankings import Ranking
from dashboard.store.solve_settings import SolveSettings
from engine.common.errors import InputError
from engine.io.archive import check_plan, pack, unpack_plan
from engine.optimise.plan import Plan
from engine.optimise.problem import Problem
from engine.scenario.scenario import Scenario
from engine.studies.assessment.archive import unpack_assessment
from engine.studies.assessment.assess import affordable_draws
from engine.studies.assessment.assessment import Assessment

_UNPACKED_BYTES = 2**22

Value = TypeVar("Value")
Key = tuple[Any, ...]
"""Texts and numbers that tell apart one scenario's results of one kind."""


def _admit_unkeyed(value: Value, key: Key, _problem: Problem) -> Value:
    if key:
        raise InputError("One of its results has a key that its kind does not take.")
    return value


@dataclass(frozen=True)
class ResultKind(Generic[Value]):
    name: str
    pack: Callable[[Value], bytes]
    unpack: Callable[[bytes], Value]
    """Raises `InputError` if the content is damaged."""
    key_of: Callable[[Scenario], Key] = lambda _scenario: ()
    """The key of the result that a scenario's own page shows."""
    is_complete: Callable[[Value, Scenario], bool] = lambda _value, _scenario: True
    """A job puts partial results in the cache, and only a complete one is saved."""
    admit: Callable[[Value, Key, Problem], Value] = _admit_unkeyed
    """Checks a result from a bundle, and returns what may be trusted of it."""


class Result(NamedTuple):
    kind: ResultKind[Any]
    key: Key
    value: Any


def key_text(key: Key) -> str:
    """The same text for 10 and 10.0."""
    return json.dumps([part if isinstance(part, str) else float(part) for part in key])


def json_kind(name: str, shape: type[Value], **more: Any) -> ResultKind[Value]:
    """A kind whose values pydantic can write as JSON, and check as it reads them."""
    adapter = TypeAdapter(shape)

    def unpack(content: bytes) -> Value:
        try:
            return adapter.validate_json(content)
        except ValidationError:
            raise InputError(f"The stored {name} is damaged.") from None

    return ResultKind(name, adapter.dump_json, unpack, **more)


def _admit_plan(plan: Plan, key: Key, problem: Problem) -> Plan:
    """The audit vouches for its beams, but only a new solve can for its bound."""
    if len(key) != len(SolveSettings._fields):
        raise InputError("One of its plans does not say how it was solved.")
    SolveSettings.checked(*key)
    check_plan(problem, plan)
    return replace(plan, bound_verified=False)


def _admit_assessment(assessment: Assessment, key: Key, problem: Problem) -> Assessment:
    fits = len(key) == 1 and assessment.user_count == problem.user_count
    if key[:1] != (assessment.seed,) or not (
        fits or (assessment.traffic_mbps is not None and len(key) <= 2)
    ):
        raise InputError("Its assessment does not fit its network.")
    return assessment


def _room_taken(plan: Plan) -> int:
    """The largest plans are kept too, but alone."""
    return min(2**14 + getattr(plan.beamformers, "nbytes", 0), _UNPACKED_BYTES)


# Each edit's callbacks and polls read the same dozen plans again and again.
_unpack_once = cached(LRUCache(_UNPACKED_BYTES, _room_taken), lock=Lock())(unpack_plan)
PLAN = ResultKind[Plan](
    "plan", pack, _unpack_once, key_of=lambda _scenario: SolveSettings(), admit=_admit_plan
)
# A scenario has one from its own seed, and one from the baseline's in each session that differs.
# One that carries the baseline's traffic has a digest of that after the seed in its key.
ASSESSMENT = ResultKind[Assessment](
    "assessment",
    pack,
    unpack_assessment,
    key_of=lambda scenario: (scenario.seed,),
    is_complete=lambda assessment, scenario: assessment.draws >= affordable_draws(scenario),
    admit=_admit_assessment,
)
RANKING = json_kind("ranking", Ranking, is_complete=lambda ranking, _scenario: not ranking.pending)

SAVED_KINDS: dict[str, ResultKind[Any]] = {kind.name: kind for kind in (PLAN, ASSESSMENT, RANKING)}
