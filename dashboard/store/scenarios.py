"""Saved scenarios, each with its exact problem, its results and its assessments."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import sqlalchemy as sql

from dashboard.store import attachments, saved_work
from dashboard.store.database import Database
from dashboard.store.solve_settings import QUICK, SolveSettings
from dashboard.store.tables import assessments, results, scenarios
from engine.analysis.assessment import Assessment
from engine.io.archive import pack, unpack_assessment, unpack_plan
from engine.plan import Plan
from engine.problem import Problem
from engine.reports.wording import verdict
from engine.scenario.scenario import Scenario


class SavedScenario(NamedTuple):
    id: str
    name: str
    notes: str
    version: int
    deleted: bool
    scenario: Scenario
    problem: Problem
    problem_digest: str
    plans: dict[SolveSettings, Plan]
    assessments: dict[int, Assessment]
    """By the seed of their first draw."""


class ScenarioStore:
    def __init__(self, database: Database) -> None:
        self.database = database

    def save(
        self,
        name: Any,
        notes: Any,
        scenario: Scenario,
        problem: Problem,
        plans: Mapping[SolveSettings, Plan],
        over: tuple[str, int] | None = None,
        assessed: Iterable[Assessment] = (),
    ) -> tuple[str, int]:
        """Save anew, or `over` the id and version that were opened. Returns the id and version."""
        values: dict[str, Any] = {
            **saved_work.described(name, notes),
            "scenario": attachments.stored_form(self.database, scenario),
            "summary": summary(problem, plans),
        }
        packed_problem = pack(problem)
        packed_plans = {solve_settings: pack(plan) for solve_settings, plan in plans.items()}
        with self.database.writing() as connection:
            values["problem"] = attachments.keep_in(connection, packed_problem)
            if over:
                scenario_id, version = over
                saved_work.update(connection, scenarios, scenario_id, version, **values)
                for table in (results, assessments):
                    connection.execute(table.delete().where(table.c.scenario_id == scenario_id))
            else:
                scenario_id, version = saved_work.insert(connection, scenarios, **values), 0
            for solve_settings, packed in packed_plans.items():
                _insert_result(connection, scenario_id, solve_settings, packed)
            for assessment in assessed:
                insert_assessment(connection, scenario_id, assessment)
        return scenario_id, version + 1

    def load(self, scenario_id: Any) -> SavedScenario:
        with self.database.reading() as connection:
            row = saved_work.find(connection, scenarios, scenario_id)
            plans, assessed = _plans(connection, row.id), _assessments(connection, row.id)
        return SavedScenario(
            row.id,
            row.name,
            row.notes,
            row.version,
            row.deleted_at is not None,
            attachments.from_stored_form(
                row.scenario, partial(attachments.imported, self.database)
            ),
            attachments.problem(self.database, row.problem),
            row.problem,
            plans,
            assessed,
        )

    def duplicate(self, scenario_id: str) -> str:
        saved = self.load(scenario_id)
        name = saved_work.copy_name(saved.name)
        return self.save(
            name,
            saved.notes,
            saved.scenario,
            saved.problem,
            saved.plans,
            None,
            saved.assessments.values(),
        )[0]

    def add_assessment(self, saved: SavedScenario, assessment: Assessment) -> None:
        """Does nothing if the scenario has one from that seed by now, or has been edited."""
        stored = attachments.stored_form(self.database, saved.scenario)
        with self.database.writing() as connection:
            row = saved_work.find(connection, scenarios, saved.id)
            same = row.version == saved.version or row.scenario == stored
            if same and assessment.seed not in _assessments(connection, saved.id):
                insert_assessment(connection, saved.id, assessment)

    def add_result(self, saved: SavedScenario, solve_settings: SolveSettings, plan: Plan) -> None:
        """Does nothing if the scenario has that result by now, or has become another problem."""
        mine = results.c.scenario_id == saved.id
        with self.database.writing() as connection:
            plans = _plans(connection, saved.id)
            row = saved_work.find(connection, scenarios, saved.id)
            if solve_settings in plans or row.problem != saved.problem_digest:
                return
            if solve_settings == SolveSettings():
                quick = (results.c[name] == value for name, value in QUICK._asdict().items())
                connection.execute(results.delete().where(mine, *quick))
            _insert_result(connection, saved.id, solve_settings, pack(plan))
            shown = summary(saved.problem, {**plans, solve_settings: plan})
            connection.execute(
                scenarios.update().where(scenarios.c.id == saved.id).values(summary=shown)
            )


def summary(problem: Problem, plans: Mapping[SolveSettings, Plan]) -> dict[str, Any]:
    plan = plans.get(SolveSettings()) or plans.get(QUICK)
    return {
        "shape": problem.channels.shape,
        "status": plan.status if plan else "failed",
        "verdict": verdict(plan) if plan else "Not solved",
        "total_power_w": plan.total_power_w if plan else None,
    }


def _plans(connection: sql.Connection, scenario_id: str) -> dict[SolveSettings, Plan]:
    rows = connection.execute(results.select().where(results.c.scenario_id == scenario_id))
    return {
        SolveSettings(row.method, row.backend, row.time_limit_s): unpack_plan(row.plan)
        for row in rows
    }


def _assessments(connection: sql.Connection, scenario_id: str) -> dict[int, Assessment]:
    rows = connection.execute(assessments.select().where(assessments.c.scenario_id == scenario_id))
    return {row.seed: unpack_assessment(row.assessment) for row in rows}


def insert_assessment(connection: sql.Connection, scenario_id: str, assessment: Assessment) -> None:
    values = {"scenario_id": scenario_id, "seed": assessment.seed, "assessment": pack(assessment)}
    connection.execute(assessments.insert().values(values))


def _insert_result(
    connection: sql.Connection, scenario_id: str, solve_settings: SolveSettings, plan: bytes
) -> None:
    connection.execute(
        results.insert().values(scenario_id=scenario_id, plan=plan, **solve_settings._asdict())
    )
