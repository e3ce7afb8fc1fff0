"""Comparison sessions: a named set of saved scenarios, one of them the baseline."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from dashboard.store import saved_work
from dashboard.store.database import Database
from dashboard.store.result_kinds import ASSESSMENT, Key
from dashboard.store.scenarios import SavedScenario, ScenarioStore
from dashboard.store.solve_settings import SolveSettings
from dashboard.store.tables import scenarios, sessions
from engine.common.errors import InputError
from engine.optimise.methods.registry import DEFAULT_METHOD, METHODS, method_named
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.counted import under_traffic_of
from engine.studies.assessment.assessment import Assessment
from engine.studies.session.comparison import ComparedScenario, ScenarioComparison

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


def check_member_count(count: int) -> None:
    if not FEWEST_MEMBERS <= count <= MOST_MEMBERS:
        raise InputError(
            f"A comparison takes {FEWEST_MEMBERS} to {MOST_MEMBERS} scenarios, not {count}.",
            "members",
        )


def checked_methods(methods: Sequence[str]) -> list[str]:
    """In the registry's order. The default is always among them: it gives the headline figures."""
    for method in methods:
        method_named(method)
    return [name for name in METHODS if name in methods or name == DEFAULT_METHOD]


class SessionStore:
    def __init__(self, database: Database) -> None:
        self.database = database

    def save(
        self,
        name: Any,
        notes: Any,
        members: Sequence[str],
        baseline: str,
        methods: Sequence[str] = (),
        over: tuple[str, int] | None = None,
    ) -> str:
        check_member_count(len(set(members)))
        if baseline not in members:
            raise InputError("The baseline must be one of the scenarios.", "baseline")
        values: dict[str, Any] = {
            **saved_work.described(name, notes),
            "members": list(dict.fromkeys([baseline, *members])),
            "methods": checked_methods(methods),
        }
        with self.database.writing() as connection:
            for member in members:
                saved_work.find(connection, scenarios, member)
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
            rows = [row, *(saved_work.find(connection, scenarios, each) for each in row.members)]
        return str([(each.version, each.deleted_at is None) for each in rows])

    def load(self, session_id: Any) -> Session:
        row = saved_work.row_of(self.database, sessions, session_id)
        members = list(map(ScenarioStore(self.database).load, row.members))
        deleted = row.deleted_at is not None
        return Session(row.id, row.name, row.notes, row.version, deleted, row.methods, members)
