"""What release 2 stored must open, whole, in every later one. Never change the files in 2/."""

import json
import shutil
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

import engine
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store import saved_work, tables
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from engine.propagation import tr38901
from engine.studies.sweep.statistics import Statistics
from tests.support.problems import check_plan

FILES = Path(__file__).parent / "2"


def as_release_2_drew(scenario):
    """It gave indoor users the outdoor shadowing, which was a mistake. All else is the same."""
    with patch.dict(tr38901.INDOOR_SHADOWING_DB, clear=True):
        return scenario.problem()


def contents(services):
    """Exact values, and numbers that may differ by rounding."""

    def only(table):
        (row,) = saved_work.listed(services.database, table)
        return row.id

    exact, numbers = [], []
    for saved in services.sessions.load(only(tables.sessions)).members:
        exact += [saved.name, saved.notes, saved.problem.fingerprint]
        redrawn = as_release_2_drew(saved.scenario)
        np.testing.assert_allclose(redrawn.channels, saved.problem.channels, rtol=1e-9)
        for name in ("active_power_w", "sleep_power_w", "amplifier_factor", "most_load_bps_hz"):
            assert getattr(redrawn, name) == pytest.approx(getattr(saved.problem, name))
        for _, plan in sorted(saved.plans.items(), key=lambda pair: pair[0].method):
            check_plan(saved.problem, plan)
            exact += [plan.method, plan.active_rrhs.tolist()]
            numbers += [plan.total_power_w, plan.static_power_w]
        (assessment,) = saved.assessments.values()
        exact.append(assessment.served_users.tolist())
        numbers.append(assessment.mean_power_w)
    day = services.analyses.load(only(tables.analyses))
    exact += [day.name, day.scenario.antenna_pattern, day.result.awake.sum(axis=1).tolist()]
    numbers += [day.request.serve, day.result.saving_kwh_per_day]
    study = services.studies.load(only(tables.studies))
    means = Statistics(study.study, services.studies.metrics(study)).mean("static_power_w")
    return {"exact": exact, "numbers": numbers + means.value.ravel().tolist()}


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
    plan = engine.solve(as_release_2_drew(engine.load_scenario(FILES / "scenario.toml")))
    expected = json.loads((FILES / "expected.json").read_text("utf-8"))
    assert plan.total_power_w == pytest.approx(expected["scenario_file_w"], 1e-6)
