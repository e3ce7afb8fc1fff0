"""Saved scenarios, each with its exact problem and its results."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import sqlalchemy as sql

from dashboard.store import attachments, saved_work
from dashboard.store.database import Database
from dashboard.store.result_kinds import (
    ASSESSMENT,
    PLAN,
    SAVED_KINDS,
    Key,
    Result,
    ResultKind,
    Value,
    key_text,
)
from dashboard.store.solve_settings import QUICK, SolveSettings
from dashboard.store.tables import scenario_results, scenarios
from engine.io.archive import pack
from engine.optimise.analysis.comparison import compare_plans, verified
from engine.optimise.plan import Plan, Status, plain
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem
from engine.scenario.scenario import Scenario
from engine.studies.assessment.assessment import Assessment


class Summary(NamedTuple):
    """What the list shows of a scenario and its plan, so that it opens neither."""

    shape: tuple[int, ...]
    method: str = ""
    status: Status = "failed"
    total_power_w: float | None = None
    static_power_w: float | None = None
    lower_bound_w: float | None = None
    gap: float | None = None
    bound_verified: bool = True

    @classmethod
    def of(cls, problem: Problem, results: Iterable[Result]) -> "Summary":
        plans = _plans(results)
        plan = plans.get(SolveSettings()) or plans.get(QUICK)
        # An infeasible plan's bound is infinite, which PostgreSQL's JSON refuses.
        figures = [plain(getattr(plan, name)) for name in cls._fields[1:]] if plan else []
        return cls(problem.channels.shape, *figures)


class SavedScenario(NamedTuple):
    id: str
    name: str
    notes: str
    version: int
    deleted: bool
    scenario: Scenario
    problem: Problem
    problem_digest: str
    results: list[Result]

    def result(self, kind: ResultKind[Value], key: Key) -> Value | None:
        return next((each.value for each in self.results if each[:2] == (kind, key)), None)

    @property
    def plans(self) -> dict[SolveSettings, Plan]:
        return _plans(self.results)

    @property
    def assessments(self) -> dict[int, Assessment]:
        """By the seed of their first draw. Those under another scenario's traffic are left out."""
        own = (each for each in self.results if each.kind is ASSESSMENT and len(each.key) == 1)
        return {each.value.seed: each.value for each in own}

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
        other_results: Iterable[Result] = (),
    ) -> tuple[str, int]:
        """Save anew, or `over` the id and version that were opened. Returns the id and version."""
        results = [*(Result(PLAN, key, plan) for key, plan in plans.items()), *other_results]
        values: dict[str, Any] = {
            **saved_work.described(name, notes),
            "scenario": attachments.stored_form(self.database, scenario),
            "summary": Summary.of(problem, results)._asdict(),
        }
        packed_problem, rows = pack(problem), list(map(_as_row, results))
        with self.database.writing() as connection:
            values["problem"] = attachments.keep_in(connection, packed_problem)
            if over:
                scenario_id, version = over
                saved_work.update(connection, scenarios, scenario_id, version, **values)
                connection.execute(scenario_results.delete().filter_by(scenario_id=scenario_id))
            else:
                scenario_id, version = saved_work.insert(connection, scenarios, **values), 0
            for row in rows:
                connection.execute(scenario_results.insert().values(scenario_id=scenario_id, **row))
        return scenario_id, version + 1

    def load(self, scenario_id: Any) -> SavedScenario:
        with self.database.reading() as connection:
            row = saved_work.find(connection, scenarios, scenario_id)
            results = _results(connection, row.id)
        return SavedScenario(
            row.id,
            row.name,
            row.notes,
            row.version,
            row.deleted_at is not None,
            attachments.scenario_of(self.database, row.scenario),
            attachments.problem(self.database, row.problem),
            row.problem,
            results,
        )

    def duplicate(self, scenario_id: str) -> str:
        saved = self.load(scenario_id)
        name = saved_work.copy_name(saved.name)
        copy = self.save(name, saved.notes, saved.scenario, saved.problem, {}, None, saved.results)
        return copy[0]

    def add_result(self, saved: SavedScenario, result: Result) -> None:
        """Does nothing if the scenario has that result by now, or has been edited."""
        stored = attachments.stored_form(self.database, saved.scenario)
        with self.database.writing() as connection:
            row = saved_work.find(connection, scenarios, saved.id)
            if result.kind is PLAN:
                still_fits = row.problem == saved.problem_digest
            else:
                still_fits = row.version == saved.version or row.scenario == stored
            present = scenario_results.select().where(_is(saved.id, result.kind, result.key))
            if not still_fits or connection.execute(present).first():
                return
            if result.kind is PLAN and result.key == SolveSettings():
                connection.execute(scenario_results.delete().where(_is(saved.id, PLAN, QUICK)))
            insert_result(connection, saved.id, result)
            _update_summary(connection, saved.id, saved.problem)

    def verify(self, saved: SavedScenario, fresh: Plan) -> None:
        """Give the plans that came in a bundle the bound of a `fresh` solve."""
        floor_w = PowerModel.of(saved.problem).sleep_floor_w
        with self.database.writing() as connection:
            if saved_work.find(connection, scenarios, saved.id).problem != saved.problem_digest:
                return
            for key, plan in _plans(_results(connection, saved.id)).items():
                if not plan.bound_verified:
                    change = scenario_results.update().where(_is(saved.id, PLAN, key))
                    connection.execute(change.values(content=pack(verified(plan, fresh, floor_w))))
            _update_summary(connection, saved.id, saved.problem)


def insert_result(connection: sql.Connection, scenario_id: str, result: Result) -> None:
    connection.execute(scenario_results.insert().values(scenario_id=scenario_id, **_as_row(result)))


def _as_row(result: Result) -> dict[str, Any]:
    kind, key, value = result
    return {"kind": kind.name, "key": key_text(key), "content": kind.pack(value)}


def _is(scenario_id: str, kind: ResultKind[Any], key: Key) -> sql.ColumnElement[bool]:
    column = scenario_results.c
    return sql.and_(
        column.scenario_id == scenario_id, column.kind == kind.name, column.key == key_text(key)
    )


def _results(connection: sql.Connection, scenario_id: str) -> list[Result]:
    results = []
    for row in connection.execute(scenario_results.select().filter_by(scenario_id=scenario_id)):
        kind = SAVED_KINDS[row.kind]
        results.append(Result(kind, tuple(json.loads(row.key)), kind.unpack(row.content)))
    return results


def _plans(results: Iterable[Result]) -> dict[SolveSettings, Plan]:
    return {SolveSettings(*each.key): each.value for each in results if each.kind is PLAN}


def _update_summary(connection: sql.Connection, scenario_id: str, problem: Problem) -> None:
    summary = Summary.of(problem, _results(connection, scenario_id))._asdict()
    connection.execute(scenarios.update().filter_by(id=scenario_id).values(summary=summary))
