"""A day that an earlier release stored still has its page and its files."""

import shutil
from pathlib import Path

import pytest

from dashboard.jobs.services import Services
from dashboard.pages.day import answers
from dashboard.settings import Settings
from dashboard.store import saved_work, tables
from engine.operate.schedule.answers import networks
from engine.operate.schedule.exports import DAY_EXPORTS


@pytest.mark.parametrize("release", ["2", "3"])
def test_a_stored_day_shows_and_exports(tmp_path, release):
    shutil.copy(Path(__file__).parent / release / "cranplan.sqlite", tmp_path)
    services = Services(Settings(tmp_path))
    services.database.migrate()
    (row,) = saved_work.listed(services.database, tables.analyses)
    saved = services.analyses.load(row.id)
    scenario, day = saved.scenario, saved.result
    assert "of the energy" in str(answers.body(scenario, day, awaits_cran=False))
    for timetable in networks(day).values():
        findings = str(answers.findings(scenario, day, timetable))
        assert f"It keeps {timetable.awake.sum()} of" in findings
        assert "23:00" in str(answers.details(scenario, day, timetable))
    files = {kind: write("Old", "", scenario, day) for kind, write in DAY_EXPORTS.items()}
    awake_count = sum(each.awake.sum() for each in networks(day).values())
    assert files["html"].count(b'class="awake"') == awake_count
