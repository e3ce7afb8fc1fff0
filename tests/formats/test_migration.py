"""The store of release 2 is migrated on either database, whatever its plans are."""

import shutil
from pathlib import Path

import pytest
import sqlalchemy as sql
from alembic import command, config

import engine
from dashboard.jobs.parts import run_study_job
from dashboard.store import database, saved_work, tables
from dashboard.store.scenarios import Summary
from dashboard.store.upgrades import changes_to_work
from engine.io.archive import pack
from tests.formats.test_format_2 import FILES, check_contents
from tests.store.test_parts import new_jobs
from tests.support.databases import save

INFEASIBLE = engine.Scenario(sinr_target_db=40)


@pytest.fixture
def unmigrated(services, tmp_path):
    """Its store has the tables and the rows of 2/cranplan.sqlite."""
    source = sql.create_engine(f"sqlite:///{shutil.copy(FILES / 'cranplan.sqlite', tmp_path)}")
    alembic, released = config.Config(), sql.MetaData()
    alembic.set_main_option("script_location", str(Path(database.__file__).with_name("migrations")))
    with source.connect() as reading, services.database.writing() as connection:
        tables.metadata.drop_all(connection)
        connection.exec_driver_sql("DROP TABLE alembic_version")
        alembic.attributes["connection"] = connection
        command.upgrade(alembic, "0002")
        released.reflect(reading, only=lambda name, _: name != "alembic_version")
        for table in released.sorted_tables:
            for row in reading.execute(table.select()):
                connection.execute(table.insert().values(row._asdict()))
    source.dispose()
    return services


def summaries(services):
    rows = saved_work.listed(services.database, tables.scenarios, "summary")
    return {row.id: Summary(**row.summary) for row in rows}


def migrate_with_plans(services, packed):
    with services.database.writing() as connection:
        connection.execute(sql.text("UPDATE results SET plan = :plan"), {"plan": packed})
    services.database.migrate()


def test_everything_is_kept_and_listed_by_its_own_plan(unmigrated):
    unmigrated.database.migrate()
    check_contents(unmigrated)
    for scenario_id, summary in summaries(unmigrated).items():
        saved = unmigrated.scenarios.load(scenario_id)
        assert summary.total_power_w
        assert summary[1:] == Summary.of(saved.problem, saved.results)[1:]


def test_an_infeasible_scenario_is_migrated_and_another_is_saved(unmigrated):
    migrate_with_plans(unmigrated, pack(engine.solve(INFEASIBLE.problem())))
    assert save(unmigrated, "Too much", INFEASIBLE) in summaries(unmigrated)
    assert {each.status for each in summaries(unmigrated).values()} == {"infeasible"}


def test_a_damaged_plan_does_not_keep_the_store_from_opening(unmigrated):
    migrate_with_plans(unmigrated, pack(engine.solve(INFEASIBLE.problem()))[:200])
    assert {each.method for each in summaries(unmigrated).values()} == {""}


def test_a_running_study_goes_on_and_an_unfinished_day_can_be_resumed(unmigrated):
    with unmigrated.database.writing() as connection:
        for statement in (
            "INSERT INTO claims SELECT study_id, trial, 'dead' FROM trials WHERE trial = 1",
            "DELETE FROM trials WHERE trial = 1",
            "UPDATE studies SET status = 'running', finished = finished - 1, counted = counted - 1",
            "UPDATE days SET schedule = 'null'",
        ):
            connection.exec_driver_sql(statement)
    unmigrated.database.migrate()
    (job,) = new_jobs(unmigrated, 2)
    list(run_study_job(unmigrated, job))
    saved = unmigrated.studies.load(job.owner)
    numbers = [trial.number for trial in unmigrated.studies.trials(saved)]
    assert (saved.progress.status, numbers) == ("done", list(range(saved.study.trials)))
    (day,) = saved_work.listed(unmigrated.database, tables.analyses, "status")
    assert (day.status, unmigrated.analyses.load(day.id).result) == ("cancelled", None)
    unmigrated.analyses.resume(day.id)
    assert [job.owner for job in new_jobs(unmigrated, 2)] == [day.id]


def test_a_days_curves_with_no_unit_become_shares_of_their_peaks():
    request = {"serve": 0.98, "cells": {"unit": "", "curves": [[20, 80], None, [0, 0]]}}
    changed = changes_to_work("analysis", {"request": request}, None)["request"]
    assert changed == request | {"cells": {"unit": "", "curves": [[0.25, 1], None, [0, 0]]}}
