"""The main job, through the installed command. `make pythons` runs it on each Python."""

import json
import subprocess
import sys

import pytest

import engine
from dashboard.resources import EXAMPLES
from engine.reports.wording import watts
from tests.support.client import Client
from tests.support.servers import Server, environment

pytestmark = pytest.mark.server


def test_the_command_plans_on_imported_sites_and_terrain(tmp_path):
    files = {"sites": EXAMPLES / "sites.csv", "terrain": EXAMPLES / "terrain.asc"}
    command = [sys.executable, "-m", "dashboard", "solve", "--json", "--set", "user_count=3"]
    command += [f"--{name}={path}" for name, path in files.items()]
    plan = json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment()))
    expected = engine.solve(engine.load_scenario(**files, user_count=3).problem())
    assert (plan["status"], plan["total_power_w"]) == (
        "optimal",
        pytest.approx(expected.total_power_w),
    )


def test_the_service_plans_and_compares_methods_in_a_job(tmp_path):
    problem = engine.Scenario().problem()
    with Server(tmp_path) as server:
        client = Client(server.url)
        assert client.headline("", final=True) == watts(engine.solve(problem).total_power_w)
        assert watts(engine.solve(problem, "mm").total_power_w) in client.compare("", ["mm"])
    assert "Traceback" not in server.log
