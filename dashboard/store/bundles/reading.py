"""Open a bundle, and check all of it before any of it is used."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import IO, Any

from pydantic import ValidationError

from dashboard.store import attachments, saved_work
from dashboard.store.analysis_kinds import ANALYSIS_KINDS
from dashboard.store.bundles.manifest import (
    FILES,
    FORMAT,
    MANIFEST,
    AnalysisItem,
    Item,
    Manifest,
    ScenarioItem,
    StudyItem,
)
from dashboard.store.bundles.study_files import unpacked_trials
from dashboard.store.result_kinds import SAVED_KINDS, Result
from dashboard.store.scenarios import Summary
from dashboard.store.sessions import check_members, checked_methods
from dashboard.store.upgrades import upgrade_manifest
from engine.common.errors import InputError, shown, unknown_name
from engine.common.validation import ValidatedModel
from engine.io.archive import ZIP_DAMAGE, unpack_problem
from engine.io.readers.grids import MAX_UNPACKED_BYTES, unpacked
from engine.scenario.scenario import Scenario
from engine.studies.sweep.study import Study
from engine.studies.sweep.trials import Trial


class Bundle:
    """Constructing one raises `InputError` unless the whole file is sound."""

    def __init__(self, file: IO[bytes], max_unpacked_bytes: float = MAX_UNPACKED_BYTES) -> None:
        try:
            self._archive = zipfile.ZipFile(file)
        except ZIP_DAMAGE:
            raise InputError(
                "The file is not a bundle, or is cut short: it is not a zip file."
            ) from None
        if (
            size := sum(member.file_size for member in self._archive.infolist())
        ) > max_unpacked_bytes:
            raise InputError(
                f"The bundle unpacks to {size >> 20:,} MiB; allowed:"
                f" {max_unpacked_bytes / 2**20:,.0f} MiB."
            )
        self._upgraded_files: dict[str, bytes] = {}
        self.manifest = self._parse(self._member(MANIFEST))
        self._imported = lru_cache(maxsize=4)(self._parse_imported)
        self.summaries: dict[str, Summary] = {}
        self.headlines: dict[str, str] = {}
        self._check()

    def file(self, digest: str) -> bytes:
        content = self._upgraded_files.get(digest) or self._member(FILES + digest)
        if attachments.digest_of(content) != digest:
            raise InputError(f"The bundle is damaged: {FILES}{digest} has been altered.")
        return content

    def _parse(self, content: bytes) -> Manifest:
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
            if version < FORMAT:
                upgrade_manifest(data, self.file, self._add)
            return Manifest.model_validate(data)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"]))
            raise InputError(f"The bundle is damaged at {shown(place)}: {fault['msg']}.") from None
        except InputError:
            raise
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
            raise InputError(
                f"The bundle is damaged: it is not whole as format {version}."
            ) from None

    def _add(self, content: bytes) -> str:
        if FILES + (digest := attachments.digest_of(content)) not in self._archive.NameToInfo:
            self._upgraded_files[digest] = content
        return digest

    def _member(self, name: str) -> bytes:
        try:
            return unpacked(self._archive, name)
        except KeyError:
            raise InputError(f"The file is not a whole bundle: it has no {name}.") from None
        except ZIP_DAMAGE as error:
            raise InputError(f"The bundle is damaged: cannot unpack {name}: {error}.") from None

    def _check(self) -> None:
        manifest = self.manifest
        ids = [item.id for item in manifest.items()]
        if len(set(ids)) < len(ids):
            raise InputError("The bundle is damaged: two of its items have the same id.")
        for digest in manifest.attachments:
            self.file(digest)
        for scenario in manifest.scenarios:
            with _checking(scenario):
                self.summaries[scenario.id] = self._checked_summary(scenario)
        kinds = dict.fromkeys(self.summaries, "scenario")
        kinds |= {each.id: each.kind for each in manifest.analyses if each.result is not None}
        for session in manifest.sessions:
            with _checking(session):
                check_members(session.members, kinds)
                session.methods = checked_methods(session.methods)
        for study in manifest.studies:
            with _checking(study):
                self.study(study)
        for analysis in manifest.analyses:
            with _checking(analysis):
                self.headlines[analysis.id] = self._checked_headline(analysis)

    def _checked_headline(self, item: AnalysisItem) -> str:
        if (kind := ANALYSIS_KINDS.get(item.kind)) is None:
            raise unknown_name("kind of analysis", item.kind, ANALYSIS_KINDS)
        kind.request(**item.request)
        scenario = self._scenario(item.scenario)
        if item.result is None:
            return ""
        kind.check_result(scenario, result := kind.result(**item.result))
        return kind.headline(result)

    def study(self, item: StudyItem) -> tuple[Study, list[Trial]]:
        study = Study(**{**item.study, "scenario": self._scenario(item.scenario)})
        # Without later fields, so that a store which has this study recognises it.
        item.study = study.model_dump(mode="json", exclude={"scenario"}, exclude_unset=True)
        return study, unpacked_trials(study, self.file(item.trials), self.file(item.reasons))

    def results(self, item: ScenarioItem) -> list[Result]:
        """Each as far as it may be trusted."""
        found = []
        for each in item.result_files:
            if (kind := SAVED_KINDS.get(each.kind)) is None:
                raise unknown_name("kind of result", each.kind, SAVED_KINDS)
            found.append(Result(kind, tuple(each.key), kind.unpack(self.file(each.file))))
        if len({each[:2] for each in found}) < len(found):
            raise InputError("It has a result twice.")
        problem = unpack_problem(self._attachment(item.problem))
        return [Result(kind, key, kind.admit(value, key, problem)) for kind, key, value in found]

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

    def _checked_summary(self, item: ScenarioItem) -> Summary:
        layout = self._scenario(item.scenario).layout()
        problem = unpack_problem(self._attachment(item.problem))
        if problem.channels.shape[:2] != (len(layout.users), len(layout.rrhs)):
            raise InputError("Its channels do not fit its network.")
        return Summary.of(problem, self.results(item))


@contextmanager
def _checking(item: Item) -> Iterator[None]:
    try:
        item.name, item.notes = saved_work.described(item.name, item.notes).values()
        yield
    except InputError as error:
        raise InputError(f"The bundle is damaged at {shown(item.name)}. {error}") from None
