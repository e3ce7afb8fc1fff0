"""Comparison sessions: a named set of scenarios, schedules or cases, one of them the baseline."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sql

from dashboard.store import saved_work
from dashboard.store.analyses import AnalysisStore, SavedAnalysis
from dashboard.store.analysis_kinds import ANALYSIS_KINDS
from dashboard.store.database import Database
from dashboard.store.result_kinds import ASSESSMENT, Key
from dashboard.store.scenarios import SavedScenario, ScenarioStore
from dashboard.store.solve_settings import SolveSettings
from dashboard.store.tables import analyses, scenarios, sessions
from engine.common.errors import InputError
from engine.optimise.methods.registry import DEFAULT_METHOD, METHODS, method_named
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.counted import under_traffic_of
from engine.studies.assessment.assessment import Assessment
from engine.studies.session.comparison import ComparedScenario, ScenarioComparison
from engine.studies.session.standings import Standings

FEWEST_MEMBERS, MOST_MEMBERS = 2, 12


class Session(NamedTuple):
    id: str
    name: str
    notes: str
    version: int
    deleted: bool
    methods: list[str]
    members: list[SavedScenario]
    """The baseline first."""

    def missing(self) -> list[tuple[SavedScenario, SolveSettings]]:
        wanted = list(map(SolveSettings, self.methods))
        return [(saved, one) for one in wanted for saved in self.members if one not in saved.plans]

    @property
    def seed(self) -> int:
        """Every member is assessed on the draws that start from this one."""
        return self.members[0].scenario.seed

    def unassessed(self) -> list[SavedScenario]:
        return [saved for saved in self.members if self.assessment(saved) is None]

    def design(self, saved: SavedScenario) -> Scenario:
        """The member as it is assessed: under the baseline's traffic, if both have traffic."""
        return under_traffic_of(self.members[0].scenario, saved.scenario)

    def assessment_key(self, saved: SavedScenario) -> Key:
        if (design := self.design(saved)) == saved.scenario:
            return (self.seed,)
        basis = design.model_dump_json(include={"traffic_basis"}, exclude_defaults=True)
        return (self.seed, hashlib.sha256(basis.encode()).hexdigest()[:16])

    def assessment(self, saved: SavedScenario) -> Assessment | None:
        return saved.result(ASSESSMENT, self.assessment_key(saved))

    def unverified(self) -> list[SavedScenario]:
        return [saved for saved in self.members if not saved.verified]

    def comparison(self) -> ScenarioComparison:
        entries = [
            ComparedScenario(
                saved.name,
                saved.notes,
                saved.scenario,
                saved.scenario.layout(),
                {
                    solve_settings.method: plan
                    for solve_settings, plan in saved.compared_plans().items()
                    if solve_settings in map(SolveSettings, self.methods)
                },
                self.assessment(saved),
            )
            for saved in self.members
        ]
        return ScenarioComparison(self.name, self.notes, self.methods, entries)


class ResultSession(NamedTuple):
    """Of schedules or of cases, which have all that it shows."""

    id: str
    name: str
    notes: str
    version: int
    deleted: bool
    methods: list[str]
    members: list[SavedAnalysis[Any, Any]]

    def comparison(self) -> Standings:
        standings = [
            (it.name, standing(it.scenario, it.request, it.result))
            for it in self.members
            if (standing := it.kind.standing)
        ]
        return Standings(self.name, self.notes, standings)


def check_members(members: Sequence[str], kinds: Mapping[str, str]) -> None:
    """kinds: by id, that of each scenario and finished analysis that there is."""
    if not FEWEST_MEMBERS <= (count := len(set(members))) <= MOST_MEMBERS:
        raise InputError(
            f"A comparison takes {FEWEST_MEMBERS} to {MOST_MEMBERS} members, not {count}.",
            "members",
        )
    allowed = "scenario", *(name for name, kind in ANALYSIS_KINDS.items() if kind.standing)
    kind, *others = {kinds.get(member) for member in members}
    if others or kind not in allowed:
        raise InputError(
            "A session compares scenarios, or finished schedules, or finished cases. "
            "Some of these are missing, unfinished or of another kind.",
            "members",
        )


def _kinds(connection: sql.Connection) -> dict[str, str]:
    finished = sql.select(analyses.c.id, analyses.c.kind).filter_by(status="done")
    kinds = dict.fromkeys(connection.scalars(sql.select(scenarios.c.id)), "scenario")
    return kinds | {row.id: row.kind for row in connection.execute(finished)}


def checked_methods(methods: Sequence[str]) -> list[str]:
    """In the registry's order. The default is always among them: it gives the headline figures."""
    for method in methods:
        method_named(method)
    return [name for name in METHODS if name in methods or name == DEFAULT_METHOD]


class SessionStore:
    def __init__(self, database: Database, analysis_store: AnalysisStore) -> None:
        self.database, self._analyses = database, analysis_store

    def candidates(self, members: Sequence[str]) -> dict[str, str]:
        """The names of all that is listed and of these members' kind, by id, the oldest first."""
        with self.database.reading() as connection:
            check_members(members, kinds := _kinds(connection))
        rows = saved_work.listed(self.database, saved_work.table_of(self.database, members[0]))
        return {it.id: it.name for it in reversed(rows) if kinds.get(it.id) == kinds[members[0]]}

    def save(
        self,
        name: Any,
        notes: Any,
        members: Sequence[str],
        baseline: str,
        methods: Sequence[str] = (),
        over: tuple[str, int] | None = None,
    ) -> str:
        values: dict[str, Any] = {
            **saved_work.described(name, notes),
            "members": list(dict.fromkeys([baseline, *members])),
            "methods": checked_methods(methods),
        }
        with self.database.writing() as connection:
            check_members(members, _kinds(connection))
            if baseline not in members:
                raise InputError("The baseline must be one of those compared.", "baseline")
            if over is None:
                return saved_work.insert(connection, sessions, **values)
            saved_work.update(connection, sessions, *over, **values)
            return over[0]

    def names_with(self, scenario_id: str) -> list[str]:
        """Those of the sessions that have this scenario as a member."""
        rows = saved_work.listed(self.database, sessions, "members")
        return [row.name for row in rows if scenario_id in row.members]

    def stamp(self, session_id: Any) -> str:
        """It changes whenever the session or one of its members is saved, deleted or restored."""
        with self.database.reading() as connection:
            row = saved_work.find(connection, sessions, session_id)
            marks = [(row.version, row.deleted_at)]
            # A case's costs change its time and then its headline, but not its version.
            for table, more in ((scenarios, ()), (analyses, ("headline", "updated_at"))):
                query = sql.select(*table.c["version", "deleted_at", *more]).order_by(table.c.id)
                marks += map(tuple, connection.execute(query.where(table.c.id.in_(row.members))))
        return str(marks)

    def load(self, session_id: Any) -> Session | ResultSession:
        row = saved_work.row_of(self.database, sessions, session_id)
        own = row.id, row.name, row.notes, row.version, row.deleted_at is not None, row.methods
        if saved_work.table_of(self.database, row.members[0]) is analyses:
            return ResultSession(*own, list(map(self._analyses.load, row.members)))
        return Session(*own, list(map(ScenarioStore(self.database).load, row.members)))
