"""Open a bundle, and check all of it before any of it is used."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import IO, Any

from pydantic import ValidationError

from dashboard.store import attachments, saved_work
from dashboard.store.bundles.manifest import (
    FILES,
    FORMAT,
    MANIFEST,
    DayItem,
    Item,
    Manifest,
    ScenarioItem,
    StudyItem,
)
from dashboard.store.bundles.study_files import unpacked_trials
from dashboard.store.scenarios import summary
from dashboard.store.sessions import check_member_count, checked_methods
from dashboard.store.solve_settings import SolveSettings
from engine.assessment.archive import unpack_assessment
from engine.assessment.assessment import Assessment
from engine.day.planning import DayRequest
from engine.day.schedule import Schedule
from engine.errors import InputError, shown
from engine.io.archive import ZIP_DAMAGE, check_plan, unpack_plan, unpack_problem
from engine.io.readers.grids import MAX_UNPACKED_BYTES, unpacked
from engine.plan import Plan
from engine.scenario.scenario import Scenario
from engine.study.study import Study
from engine.study.trials import Trial
from engine.validation import ValidatedModel


class Bundle:
    """Constructing one raises `InputError` unless the whole file is sound."""

    def __init__(self, file: IO[bytes], max_unpacked_bytes: float = MAX_UNPACKED_BYTES) -> None:
        try:
            self._archive = zipfile.ZipFile(file)
        except ZIP_DAMAGE:
            raise InputError(
                "The file is not a bundle, or is cut short: it is no zip file."
            ) from None
        if (
            size := sum(member.file_size for member in self._archive.infolist())
        ) > max_unpacked_bytes:
            raise InputError(
                f"The bundle unpacks to {size >> 20:,} MiB; allowed:"
                f" {max_unpacked_bytes / 2**20:,.0f} MiB."
            )
        self.manifest = _parse(self._member(MANIFEST))
        self._imported = lru_cache(maxsize=4)(self._parse_imported)
        self.summaries: dict[str, dict[str, Any]] = {}
        self._check()

    def file(self, digest: str) -> bytes:
        content = self._member(FILES + digest)
        if attachments.digest_of(content) != digest:
            raise InputError(f"The bundle is damaged: {FILES}{digest} has been altered.")
        return content

    def _member(self, name: str) -> bytes:
        try:
            return unpacked(self._archive, name)
        except KeyError:
            raise InputError(f"The file is not a whole bundle: it has no {name}.") from None
        except ZIP_DAMAGE as error:
            raise InputError(f"The bundle is damaged: cannot unpack {name}: {error}.") from None

    def _check(self) -> None:
        manifest = self.manifest
        items = (*manifest.scenarios, *manifest.sessions, *manifest.studies, *manifest.days)
        ids = [item.id for item in items]
        if len(set(ids)) < len(ids):
            raise InputError("The bundle is damaged: two of its items have the same id.")
        for digest in manifest.attachments:
            self.file(digest)
        for scenario in manifest.scenarios:
            with _checking(scenario):
                self.summaries[scenario.id] = self._checked_summary(scenario)
        for session in manifest.sessions:
            with _checking(session):
                check_member_count(len(session.members))
                session.methods = checked_methods(session.methods)
                if not self.summaries.keys() >= set(session.members):
                    raise InputError("Some of its scenarios are missing.")
        for study in manifest.studies:
            with _checking(study):
                self.study(study)
        for day in manifest.days:
            with _checking(day):
                self._check_day(day)

    def _check_day(self, item: DayItem) -> None:
        DayRequest(**item.request)
        rrhs = self._scenario(item.scenario).layout().rrhs
        if item.schedule is not None and Schedule(**item.schedule).awake.shape[1] != len(rrhs):
            raise InputError("Its schedule does not fit its network.")

    def study(self, item: StudyItem) -> tuple[Study, list[Trial]]:
        study = Study(**{**item.study, "scenario": self._scenario(item.scenario)})
        # Without later fields, so that a store which has this study recognises it.
        item.study = study.model_dump(mode="json", exclude={"scenario"}, exclude_unset=True)
        return study, unpacked_trials(study, self.file(item.trials), self.file(item.reasons))

    def plan(self, digest: str) -> Plan:
        """The audit vouches for its beams, but only a new solve can for its bound."""
        return replace(unpack_plan(self.file(digest)), bound_verified=False)

    def assessments(self, item: ScenarioItem) -> list[Assessment]:
        return [unpack_assessment(self.file(digest)) for digest in item.assessments]

    def _attachment(self, digest: Any) -> bytes:
        if digest not in self.manifest.attachments:
            raise InputError("Some of its data is missing.")
        return self.file(digest)

    def _parse_imported(self, field: str, digest: str) -> ValidatedModel:
        return attachments.parse_imported(field, self._attachment(digest))

    def _scenario(self, stored: dict[str, Any]) -> Scenario:
        return attachments.from_stored_form(
            stored, lambda field, name: self._imported(field, str(name))
        )

    def _checked_summary(self, item: ScenarioItem) -> dict[str, Any]:
        layout = self._scenario(item.scenario).layout()
        problem = unpack_problem(self._attachment(item.problem))
        if problem.channels.shape[:2] != (len(layout.users), len(layout.rrhs)):
            raise InputError("Its channels do not fit its network.")
        plans = {
            SolveSettings.checked(each.method, each.backend, each.time_limit_s): self.plan(
                each.plan
            )
            for each in item.results
        }
        if len(plans) < len(item.results):
            raise InputError("It has a result twice.")
        for plan in plans.values():
            check_plan(problem, plan)
        assessed = self.assessments(item)
        if len({each.seed for each in assessed}) < len(assessed):
            raise InputError("It has an assessment twice.")
        if any(each.user_count != problem.user_count for each in assessed):
            raise InputError("Its assessment does not fit its network.")
        return summary(problem, plans)


@contextmanager
def _checking(item: Item) -> Iterator[None]:
    try:
        item.name, item.notes = saved_work.described(item.name, item.notes).values()
        yield
    except InputError as error:
        raise InputError(f"The bundle is damaged at {shown(item.name)}. {error}") from None


def _parse(content: bytes) -> Manifest:
    try:
        data = json.loads(content)
        version = data["format"]
    except (KeyError, RecursionError, TypeError, ValueError):
        raise InputError(f"The bundle is damaged: {MANIFEST} is not a manifest.") from None
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"The bundle has format {shown(version)}, and this cranplan reads up to {FORMAT}. "
            "If a newer cranplan wrote it, upgrade to import it."
        )
    try:
        return Manifest.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(f"The bundle is damaged at {shown(place)}: {fault['msg']}.") from None
