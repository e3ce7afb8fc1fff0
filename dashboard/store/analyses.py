"""Saved analyses of every kind: a scenario, a request, and the result once jobs have made it."""

import time
from dataclasses import dataclass
from typing import Any, Generic

import sqlalchemy as sql

from dashboard.store import attachments, saved_work
from dashboard.store.analysis_kinds import ANALYSIS_KINDS, AnalysisKind, Outcome, Request
from dashboard.store.parts import WorkInParts
from dashboard.store.tables import analyses
from engine.scenario.scenario import Scenario


@dataclass(frozen=True)
class SavedAnalysis(Generic[Request, Outcome]):
    id: str
    name: str
    notes: str
    deleted: bool
    kind: AnalysisKind[Request, Outcome]
    scenario: Scenario
    request: Request
    result: Outcome | None


class AnalysisStore(WorkInParts):
    table = analyses

    def start(
        self, kind: AnalysisKind[Request, Any], name: Any, scenario: Scenario, request: Request
    ) -> str:
        kind.check_request(scenario, request)
        asked = {
            "kind": kind.name,
            "scenario": attachments.stored_form(self.database, scenario),
            "request": request.model_dump(mode="json"),
        }
        return self._start(name, "", asked, headline="")

    def load(
        self, analysis_id: Any, kind: AnalysisKind[Request, Outcome] | None = None
    ) -> SavedAnalysis[Request, Outcome]:
        """With a kind, one of another kind counts as missing."""
        row = saved_work.row_of(self.database, analyses, analysis_id)
        if kind and row.kind != kind.name:
            raise saved_work.Missing(f"The link names no {kind.name}.", "saved")
        kind = ANALYSIS_KINDS[row.kind]
        return SavedAnalysis(
            row.id,
            row.name,
            row.notes,
            row.deleted_at is not None,
            kind,
            attachments.scenario_of(self.database, row.scenario),
            kind.request(**row.request),
            None if row.result is None else kind.result(**row.result),
        )

    def stamp(self, analysis_id: str) -> str:
        """It changes with each amendment, and once more when the result has that too."""
        query = sql.select(*analyses.c["updated_at", "headline"]).filter_by(id=analysis_id)
        with self.database.reading() as connection:
            return str(connection.execute(query).first())

    def amend(self, saved: SavedAnalysis[Request, Any], request: Request) -> None:
        """For what no part depends on, such as a price. Running work is assembled with it."""
        if saved.deleted:
            raise saved_work.Conflict(f"“{saved.name}” is deleted. Restore it in Saved work.")
        with self.database.writing() as connection:
            values = request.model_dump(mode="json")
            self._set(connection, saved.id, request=values, updated_at=time.time())

    def finish(self, saved: SavedAnalysis[Any, Outcome], result: Outcome) -> None:
        headline = saved.kind.headline(result)
        self._finish(saved.id, result=result.model_dump(mode="json"), headline=headline)
