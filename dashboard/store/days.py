"""Saved days: a scenario, a load profile, and the schedule made for them."""

from collections.abc import Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import sqlalchemy as sql

from dashboard.store import attachments, saved_work
from dashboard.store.database import Database
from dashboard.store.tables import day_parts, days, jobs
from engine.operate.schedule.limits import check_can_schedule
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import Schedule
from engine.operate.schedule.work import CONVENTIONAL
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
        """A name that another day has gets a number."""
        check_can_schedule(scenario, request)
        values = {
            **saved_work.described(name, ""),
            "scenario": attachments.stored_form(self.database, scenario),
            "request": request.model_dump(mode="json"),
        }
        with self.database.writing() as connection:
            taken = set(connection.scalars(sql.select(days.c.name)))
            if (wanted := values["name"]) in taken:
                numbered = (f"{wanted} ({number})" for number in count(2))
                values["name"] = next(each for each in numbered if each not in taken)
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

    def early_schedule(self, day_id: str) -> Schedule | None:
        """The conventional network's, of a day whose C-RAN is unfinished."""
        query = sql.select(day_parts.c.result).filter_by(day_id=day_id, name=CONVENTIONAL)
        with self.database.reading() as connection:
            result = connection.scalar(query)
        return Schedule(**result) if result else None

    def finished_parts(self, day_id: str) -> dict[str, Any]:
        query = day_parts.select().filter_by(day_id=day_id).where(day_parts.c.result.is_not(None))
        with self.database.reading() as connection:
            return {row.name: row.result for row in connection.execute(query)}

    def claim(self, day_id: str, job_id: str, pending: Sequence[str]) -> list[str]:
        """The pending parts that no running job has. The first of them is now this job's."""
        running = sql.select(jobs.c.id).filter_by(status="running")
        mine = day_parts.c.day_id == day_id
        abandoned = day_parts.c.result.is_(None) & day_parts.c.job_id.not_in(running)
        with self.database.writing() as connection:
            if connection.scalar(sql.select(days.c.schedule).filter_by(id=day_id)):
                return []
            connection.execute(day_parts.delete().where(mine, abandoned))
            taken = set(connection.scalars(sql.select(day_parts.c.name).where(mine)))
            if free := [name for name in pending if name not in taken]:
                claimed = {"day_id": day_id, "name": free[0], "job_id": job_id}
                connection.execute(day_parts.insert().values(claimed))
        return free

    def record(self, day_id: str, name: str, result: Any) -> None:
        part = day_parts.update().filter_by(day_id=day_id, name=name)
        with self.database.writing() as connection:
            connection.execute(part.values(result=result))

    def finish(self, day_id: str, schedule: Schedule) -> None:
        unfinished = days.update().where(days.c.id == day_id, days.c.schedule.is_(None))
        with self.database.writing() as connection:
            connection.execute(unfinished.values(schedule=schedule.model_dump(mode="json")))
            connection.execute(day_parts.delete().filter_by(day_id=day_id))
