"""Saved days: a scenario, a load profile, and the schedule made for them."""

from functools import partial
from typing import Any, NamedTuple

from dashboard.store import attachments, saved_work
from dashboard.store.database import Database
from dashboard.store.tables import days
from engine.day.planning import DayRequest, check_can_schedule
from engine.day.schedule import Schedule
from engine.scenario.scenario import Scenario


class SavedDay(NamedTuple):
    id: str
    name: str
    notes: str
    version: int
    deleted: bool
    scenario: Scenario
    request: DayRequest
    schedule: Schedule | None


class DayStore:
    def __init__(self, database: Database) -> None:
        self.database = database

    def create(self, name: Any, scenario: Scenario, request: DayRequest) -> str:
        check_can_schedule(scenario)
        values = {
            **saved_work.described(name, ""),
            "scenario": attachments.stored_form(self.database, scenario),
            "request": request.model_dump(mode="json"),
        }
        with self.database.writing() as connection:
            return saved_work.insert(connection, days, **values)

    def load(self, day_id: Any) -> SavedDay:
        with self.database.reading() as connection:
            row = saved_work.find(connection, days, day_id)
        return SavedDay(
            row.id,
            row.name,
            row.notes,
            row.version,
            row.deleted_at is not None,
            attachments.from_stored_form(
                row.scenario, partial(attachments.imported, self.database)
            ),
            DayRequest(**row.request),
            row.schedule and Schedule(**row.schedule),
        )

    def finish(self, day_id: str, schedule: Schedule) -> None:
        unfinished = days.update().where(days.c.id == day_id, days.c.schedule.is_(None))
        with self.database.writing() as connection:
            connection.execute(unfinished.values(schedule=schedule.model_dump(mode="json")))
