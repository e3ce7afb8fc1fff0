"""What the Plan page learns of a scenario in the background, beyond the plan for its one draw.

An "assess" job puts each part in the cache as it is ready.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dashboard.jobs.scenario_results import ScenarioResults
from dashboard.jobs.services import Services
from dashboard.store.job_records import Job, Progress
from dashboard.store.result_kinds import ASSESSMENT, ResultKind, json_kind
from dashboard.store.solve_settings import SolveSettings
from engine.common.arrays import Bools
from engine.io.archive import pack, unpack, unpack_plan
from engine.optimise.analysis.diagnosis import SCANT_HEADROOM_DB
from engine.optimise.analysis.sensitivity import Curve, power_curves
from engine.optimise.plan import Plan
from engine.scenario.draws import draw_of
from engine.studies.assessment.assess import (
    affordable_draws,
    growing_assessment,
    plan_for_admitted,
    share_with_only,
)
from engine.studies.assessment.assessment import Assessment
from engine.studies.assessment.remedies import each_remedy

_FIRST_ESTIMATE_S, _ESTIMATE_EVERY_S = 0.25, 0.8
_UNWATCHED_S = 15.0


@dataclass(frozen=True)
class _Admitted:
    admitted_users: Bools


class Remedies(NamedTuple):
    found: list[dict[str, Any]]
    """Each is `Remedy.to_dict`, with the `query` of its scenario."""
    final: bool


class KeptAsleep(NamedTuple):
    """What becomes of the other draws if the RRHs that sleep in the plan's own stay asleep."""

    rrh_count: int
    all_served_share: float


class WorstDraw(NamedTuple):
    admitted_users: Bools
    plan: Plan | None
    """For the admitted users, if there are any."""


def _pack_worst_draw(worst: WorstDraw) -> bytes:
    admitted = _Admitted(worst.admitted_users)
    return pack(admitted, worst.plan) if worst.plan else pack(admitted)


def _unpack_worst_draw(content: bytes) -> WorstDraw:
    admitted = unpack(content, _Admitted)["admitted_users"]
    return WorstDraw(admitted, unpack_plan(content) if admitted.any() else None)


CURVES = json_kind("curves", dict[str, Curve])
REMEDIES = json_kind("remedies", Remedies)
WORST_DRAW = ResultKind[WorstDraw]("worst draw", _pack_worst_draw, _unpack_worst_draw)
KEPT_ASLEEP = json_kind("kept asleep", KeptAsleep)
WATCHED_AT = json_kind("watched at", float)


def run_assess_job(services: Services, job: Job) -> Iterator[Progress]:
    """It gives up its slot once no page has asked after it for a while."""
    results, started_at = ScenarioResults(services, job.request["query"]), time.time()
    for _ in _work(results):
        if time.time() > max(results.known(WATCHED_AT) or 0.0, started_at) + _UNWATCHED_S:
            services.jobs.update(job.id, status="cancelled")
            return
        yield Progress()


def _work(results: ScenarioResults) -> Iterator[None]:
    """A first estimate, then the parts in the order in which somebody is likely to need them."""
    problem, estimates = results.services.resolve(results.query).problem, _estimates(results)
    assessment = next(estimates)
    diagnosis = results.services.results.diagnosis(problem)
    if results.known(CURVES) is None:
        results.put(CURVES, power_curves(problem, diagnosis))
    if diagnosis.sinr_headroom_db < 0.0:
        for _ in _find_remedies(results):
            assessment = next(estimates, assessment)
            yield None
    for later in estimates:
        assessment = later
        yield None
    if results.known(WORST_DRAW) is None:
        drawn = draw_of(results.scenario, assessment.worst_draw)
        results.put(WORST_DRAW, WorstDraw(*plan_for_admitted(drawn.problem())))
    if results.known(KEPT_ASLEEP) is None:
        results.put(KEPT_ASLEEP, _kept_asleep(results, assessment.draws))
    if assessment.works and diagnosis.sinr_headroom_db >= SCANT_HEADROOM_DB:
        results.put(REMEDIES, Remedies([], True))
    else:
        yield from _find_remedies(results)


def _kept_asleep(results: ScenarioResults, draws: int) -> KeptAsleep:
    resolved = results.services.resolve(results.query)
    if draws == 1 or not any(
        resolved.layout.asleep(np.zeros((1, resolved.problem.rrh_count), bool))
    ):
        return KeptAsleep(0, 1.0)
    links = results.services.results.plan(resolved, SolveSettings()).links
    if links is None or not (asleep := np.array(resolved.layout.asleep(links))).any():
        return KeptAsleep(0, 1.0)
    return KeptAsleep(int(asleep.sum()), share_with_only(results.scenario, ~asleep, draws))


def _estimates(results: ScenarioResults) -> Iterator[Assessment]:
    """Every so often, the assessment so far, which is then in the cache too."""
    if final := results.complete(ASSESSMENT):
        yield final
        return
    draws = affordable_draws(results.scenario)
    due = time.monotonic() + _FIRST_ESTIMATE_S
    for so_far in growing_assessment(results.scenario, draws):
        if time.monotonic() > due or so_far.draws == draws:
            results.put(ASSESSMENT, so_far)
            yield so_far
            due = time.monotonic() + _ESTIMATE_EVERY_S


def _find_remedies(results: ScenarioResults) -> Iterator[None]:
    if (known := results.known(REMEDIES)) and known.final:
        return
    found = []
    for remedy in each_remedy(results.scenario):
        found.append({**remedy.to_dict(), "query": results.services.query(remedy.scenario)})
        results.put(REMEDIES, Remedies(found, False))
        yield None
    results.put(REMEDIES, Remedies(found, True))
