"""What release 1 stored must open, whole, in every later one. Never change the files in 1/."""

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
from engine.optimise.power import POWER_PARTS
from engine.studies.sweep.metrics import column
from engine.studies.sweep.statistics import Statistics
from tests.support.problems import check_plan

FILES = Path(__file__).parent / "1"
EXPECTED = json.loads((FILES / "expected.json").read_text("utf-8"))


def check_contents(services):
    for scenario_id, expected in EXPECTED["scenarios"].items():
        saved = services.scenarios.load(scenario_id)
        assert [saved.name, saved.notes, saved.deleted] == expected["described"]
        assert saved.problem.fingerprint == expected["fingerprint"]
        assert {
            solve_settings.method: plan.total_power_w
            for solve_settings, plan in saved.plans.items()
        } == expected["totals_w"]
        for plan in saved.plans.values():
            check_plan(saved.problem, plan)
        # An edit draws the channels anew, and must start from the same ones.
        redrawn = saved.scenario.problem()
        np.testing.assert_allclose(redrawn.channels, saved.problem.channels, rtol=1e-9)
        assert redrawn.sinr_target_db == pytest.approx(saved.problem.sinr_target_db)
        assert redrawn.max_power_w == pytest.approx(saved.problem.max_power_w)
    (session,) = saved_work.listed(services.database, tables.sessions)
    assert [saved.id for saved in services.sessions.load(session.id).members] == EXPECTED["members"]
    study = services.studies.load(saved_work.listed(services.database, tables.studies)[0].id)
    means = Statistics(study.study, services.studies.metrics(study)).mean("total_power_w").value
    assert means == pytest.approx(np.array(EXPECTED["study_means_w"]))
    metrics = services.studies.metrics(study)
    parts_w = sum(column(metrics, part) for part in POWER_PARTS)
    np.testing.assert_allclose(parts_w, column(metrics, "total_power_w"))
    assert services.scenario(EXPECTED["link"]).site_list.names[0] == "Market Hall"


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
    assert plan.total_power_w == pytest.approx(EXPECTED["scenario_file_w"], 1e-6)
