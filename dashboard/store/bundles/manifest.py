"""The layout of a bundle, format 4.

    manifest.json     everything below
    files/<digest>    imported data as JSON; all else as NumPy archives

A file is named by the digest of its content, so any damage to it shows.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field

from engine.common.phrases import counted, listed

FORMAT = 4
MANIFEST = "manifest.json"
FILES = "files/"

Id = Annotated[str, Field(pattern="^[0-9a-f]{24}$")]
Digest = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]
Moment = Annotated[float, Field(ge=0, le=1e11)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Item(_Part):
    noun: ClassVar[str]

    id: Id
    name: str
    notes: str
    version: int = Field(ge=1, le=2**30)
    created_at: Moment
    updated_at: Moment
    deleted_at: Moment | None


class ResultFile(_Part):
    kind: str
    key: list[str | float]
    file: Digest


class ScenarioItem(Item):
    noun = "scenario"

    scenario: dict[str, Any]
    problem: Digest
    result_files: list[ResultFile] = []


class SessionItem(Item):
    noun = "session"

    members: list[Id]
    methods: list[str]


class StudyItem(Item):
    noun = "study"

    scenario: dict[str, Any]
    study: dict[str, Any]
    trials: Digest
    reasons: Digest


class AnalysisItem(Item):
    noun = "analysis"

    kind: str
    scenario: dict[str, Any]
    request: dict[str, Any]
    result: dict[str, Any] | None


class Manifest(_Part):
    format: int = FORMAT
    scenarios: list[ScenarioItem] = []
    sessions: list[SessionItem] = []
    studies: list[StudyItem] = []
    analyses: list[AnalysisItem] = []
    attachments: list[Digest] = []
    """The files that the store keeps as they are: those named above, and those that links name."""

    def items(self) -> list[Item]:
        return [*self.scenarios, *self.sessions, *self.studies, *self.analyses]


def in_words(items: Sequence[Item]) -> str:
    """Deleted ones are counted apart, since no list shows them unasked."""
    counts = Counter(
        ("deleted " if item.deleted_at else "") + getattr(item, "kind", item.noun) for item in items
    )
    return listed([counted(number, noun) for noun, number in counts.items()], 20) if items else ""
