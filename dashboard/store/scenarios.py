"""Saved scenarios, each with its exact problem, its results and its assessments."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import sqlalchemy as sql

from dashboard.store import attachments, saved_work
from dashboard.store.database import Database
from dashboard.store.solve_settings import QUICK, SolveSettings
from dashboard.store.tables import assessments, results, scenarios
from engine.analysis.comparison import compare_plans, verified
from engine.assessment.archive import unpack_assessment
from engine.assessment.assessment import Assessment
from engine.io.archive import pack, unpack_plan, unpack_problem
from engine.plan import Plan
from engine.power import PowerModel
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

    @property
    def verified(self) -> bool:
        return all(plan.bound_verified for plan in self.plans.values())

    def compared_plans(self) -> dict[SolveSettings, Plan]:
        """Each against the best bound of them all."""
        compared = compare_plans(self.plans.values(), PowerModel.of(self.problem).sleep_floor_w)
        return dict(zip(self.plans, compared.plans, strict=True))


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
            _update_summary(connection, saved.id, saved.problem)

    def verify(self, saved: SavedScenario, fresh: Plan) -> None:
        """Give the plans that came in a bundle the bound of a `fresh` solve."""
        floor_w = PowerModel.of(saved.problem).sleep_floor_w
        with self.database.writing() as connection:
            if saved_work.find(connection, scenarios, saved.id).problem != saved.problem_digest:
                return
            for solve_settings, plan in _plans(connection, saved.id).items():
                if not plan.bound_verified:
                    key = {"scenario_id": saved.id, **solve_settings._asdict()}
                    checked = pack(verified(plan, fresh, floor_w))
                    connection.execute(results.update().filter_by(**key).values(plan=checked))
            _update_summary(connection, saved.id, saved.problem)

    def reword_old_summaries(self) -> None:
        """Those of format 1 state the gap as a share of the bound, and have no `gap`."""
        with self.database.reading() as connection:
            rows = connection.execute(sql.select(scenarios.c.id, scenarios.c.summary)).all()
        for scenario_id, shown in rows:
            if shown["status"] == "feasible" and "gap" not in shown:
                with self.database.writing() as connection:
                    digest = saved_work.find(connection, scenarios, scenario_id).problem
                    problem = unpack_problem(attachments.fetch_in(connection, digest))
                    _update_summary(connection, scenario_id, problem)


def _update_summary(connection: sql.Connection, scenario_id: str, problem: Problem) -> None:
    shown = summary(problem, _plans(connection, scenario_id))
    connection.execute(scenarios.update().filter_by(id=scenario_id).values(summary=shown))


def summary(problem: Problem, plans: Mapping[SolveSettings, Plan]) -> dict[str, Any]:
    plan = plans.get(SolveSettings()) or plans.get(QUICK)
    return {
        "shape": problem.channels.shape,
        "status": plan.status if plan else "failed",
        "verdict": verdict(plan) if plan else "Not solved",
        "total_power_w": plan.total_power_w if plan else None,
        "gap": plan.gap if plan else None,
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
