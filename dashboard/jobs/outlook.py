"""What the Plan page learns of a scenario in the background, beyond the plan for its one draw.

An "assess" job puts each part in the cache as it is ready, and the page polls for them.
"""

import json
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from dashboard.jobs.services import Services
from dashboard.store.job_records import Job
from engine.analysis.diagnosis import SCANT_HEADROOM_DB
from engine.analysis.sensitivity import Curve, power_curves
from engine.arrays import Bools
from engine.assessment.archive import unpack_assessment
from engine.assessment.assess import affordable_draws, growing_assessment, plan_for_admitted
from engine.assessment.assessment import RELIABLE_SHARE, Assessment
from engine.assessment.remedies import each_remedy
from engine.errors import InputError
from engine.io.archive import pack, unpack, unpack_plan
from engine.jit.cache import engine_digest
from engine.plan import Plan
from engine.study.study import draw_of

Part = TypeVar("Part")

_FIRST_ESTIMATE_S, _ESTIMATE_EVERY_S = 0.25, 0.8
_UNWATCHED_S = 15.0


@dataclass(frozen=True)
class _Admitted:
    admitted_users: Bools


class Remedies(NamedTuple):
    found: list[dict[str, Any]]
    """Each is `Remedy.to_dict`, with the `query` of its scenario."""
    final: bool


class Outlook:
    """One scenario's parts. Each is None until it is known."""

    def __init__(self, services: Services, query: str) -> None:
        self.services, self.query, self.scenario = services, query, services.scenario(query)
        self.draws = affordable_draws(self.scenario)
        self.key = services.digest(query)

    def assessment(self) -> Assessment | None:
        """Perhaps of fewer than `draws` so far."""
        saved = self.services.saved(self.query)
        if saved and saved.scenario == self.scenario and self.scenario.seed in saved.assessments:
            return saved.assessments[self.scenario.seed]
        return self._read("assessment", unpack_assessment)

    def final_assessment(self) -> Assessment | None:
        assessment = self.assessment()
        return assessment if assessment and assessment.draws >= self.draws else None

    def curves(self) -> dict[str, Curve] | None:
        found = self._read("curves", json.loads)
        return found and {name: Curve(*curve) for name, curve in found.items()}

    def remedies(self) -> Remedies | None:
        return self._read("remedies", lambda content: Remedies(*json.loads(content)))

    def worst_draw(self) -> tuple[Bools, Plan | None] | None:
        """Its admitted users, and the plan for them."""

        def parse(content: bytes) -> tuple[Bools, Plan | None]:
            admitted = unpack(content, _Admitted)["admitted_users"]
            return admitted, unpack_plan(content) if admitted.any() else None

        return self._read("worst", parse)

    def watch(self) -> None:
        self.put("watched", json.dumps(time.time()).encode())

    def watched_at(self) -> float:
        return self._read("watched", float) or 0.0

    def put(self, part: str, content: bytes) -> None:
        self.services.cache.put(f"{engine_digest()}:{self.key}:{part}", content)

    def _read(self, part: str, parse: Callable[[bytes], Part]) -> Part | None:
        content = self.services.cache.get(f"{engine_digest()}:{self.key}:{part}")
        try:
            return parse(content) if content else None
        except (InputError, KeyError, TypeError, ValueError):
            return None


def run_assess_job(services: Services, job: Job) -> Iterator[dict[str, Any]]:
    """It gives up its slot once no page has asked after it for a while."""
    outlook, started_at = Outlook(services, job.request["query"]), time.time()
    for _ in _work(outlook):
        if time.time() > max(outlook.watched_at(), started_at) + _UNWATCHED_S:
            services.jobs.update(job.id, status="cancelled")
            return
        yield {}


def _work(outlook: Outlook) -> Iterator[None]:
    """A first estimate, then the parts in the order in which somebody is likely to need them."""
    problem, estimates = outlook.services.resolve(outlook.query).problem, _estimates(outlook)
    assessment = next(estimates)
    diagnosis = outlook.services.results.diagnosis(problem)
    if outlook.curves() is None:
        outlook.put("curves", json.dumps(power_curves(problem, diagnosis)).encode())
    if diagnosis.sinr_headroom_db < 0.0:
        for _ in _find_remedies(outlook):
            assessment = next(estimates, assessment)
            yield None
    for later in estimates:
        assessment = later
        yield None
    if outlook.worst_draw() is None:
        drawn = draw_of(outlook.scenario, assessment.worst_draw)
        admitted, plan = plan_for_admitted(drawn.problem())
        outlook.put("worst", pack(_Admitted(admitted), *filter(None, [plan])))
    reliable = assessment.all_served_share >= RELIABLE_SHARE
    if reliable and diagnosis.sinr_headroom_db >= SCANT_HEADROOM_DB:
        outlook.put("remedies", json.dumps(Remedies([], True)).encode())
    else:
        yield from _find_remedies(outlook)


def _estimates(outlook: Outlook) -> Iterator[Assessment]:
    """Every so often, the assessment so far, which is then in the cache too."""
    if final := outlook.final_assessment():
        yield final
        return
    due = time.monotonic() + _FIRST_ESTIMATE_S
    for so_far in growing_assessment(outlook.scenario, outlook.draws):
        if time.monotonic() > due or so_far.draws == outlook.draws:
            outlook.put("assessment", pack(so_far))
            yield so_far
            due = time.monotonic() + _ESTIMATE_EVERY_S


def _find_remedies(outlook: Outlook) -> Iterator[None]:
    if (known := outlook.remedies()) and known.final:
        return
    found = []
    for remedy in each_remedy(outlook.scenario):
        found.append({**remedy.to_dict(), "query": outlook.services.query(remedy.scenario)})
        outlook.put("remedies", json.dumps(Remedies(found, False)).encode())
        yield None
    outlook.put("remedies", json.dumps(Remedies(found, True)).encode())
