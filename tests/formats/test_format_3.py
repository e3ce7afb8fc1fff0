"""What release 3 stored must open, whole, in every later one. Never change the files in 3/."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import engine
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store import saved_work, tables
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.result_kinds import RANKING
from tests.support.problems import check_plan

FILES = Path(__file__).parent / "3"


def contents(services):
    """Exact values, and numbers that may differ by rounding."""
    (session,) = saved_work.listed(services.database, tables.sessions)
    measured, moved = services.sessions.load(session.id).members
    exact, numbers = [], []
    for saved in (measured, moved):
        scenario = saved.scenario
        exact += [saved.name, saved.problem.fingerprint, scenario.origins.model_dump_json()]
        exact += [str(scenario.terrain), str(scenario.drive_test), bool(scenario.traffic_basis)]
        numbers.append(scenario.calibration.rmse_db)
        # An edit draws the channels anew, through the stored terrain and calibration.
        np.testing.assert_allclose(scenario.problem().channels, saved.problem.channels, rtol=1e-5)
        for _, plan in sorted(saved.plans.items()):
            check_plan(saved.problem, plan)
            numbers.append(plan.total_power_w)
        for _, assessment in sorted(saved.assessments.items(), key=str):
            numbers += [assessment.mean_power_w, assessment.served_user_share]
    for site in measured.result(RANKING, ()).removals:
        exact += [site.name, len(site.option(measured.scenario).scenario.layout().rrhs)]
        numbers.append(site.power_w.mean)
    (row,) = saved_work.listed(services.database, tables.analyses)
    day = services.analyses.load(row.id)
    exact += [day.request.model_dump(mode="json", exclude_unset=True), day.result.awake.tolist()]
    printed = day.result.to_dict()
    numbers += [printed["energy_kwh_per_day"], printed["conventional"]["energy_kwh_per_day"]]
    numbers += [hour["covered_share"] for hour in printed["hours"]]
    return {"exact": exact, "numbers": numbers}


def check_contents(services):
    found, expected = contents(services), json.loads((FILES / "expected.json").read_text("utf-8"))
    assert found["exact"] == expected["exact"]
    assert found["numbers"] == pytest.approx(expected["numbers"], 1e-9)


def test_the_store(tmp_path):
    shutil.copy(FILES / "cranplan.sqlite", tmp_path)
    services = Services(Settings(tmp_path))
    services.database.migrate()
    check_contents(services)


def test_the_bundle(services):
    with (FILES / "bundle.zip").open("rb") as file:
        merge(services.database, Bundle(file))
    check_contents(services)


def test_the_scenario_file():
    plan = engine.solve(engine.load_scenario(FILES / "scenario.toml").problem())
    expected = json.loads((FILES / "expected.json").read_text("utf-8"))
    assert plan.total_power_w == pytest.approx(expected["scenario_file_w"], 1e-5)
