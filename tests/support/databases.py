"""Real PostgreSQL and Redis, from the system's packages, and a store on either database."""

import itertools
import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psycopg
import pytest

import engine
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store.solve_settings import SolveSettings
from engine.studies.sweep.metrics import METRICS
from tests.support.servers import Process, free_port, program

AWKWARD = '=Nord <b>é</b> "3 dB"'


class Postgres(Process):
    def __init__(self, folder):
        installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
        tools = Path(program("initdb", *map(str, installed))).resolve().parent
        # PostgreSQL refuses to run as root.
        options = {"cwd": folder, **({"user": "postgres"} if os.geteuid() == 0 else {})}
        if "user" in options:
            shutil.chown(folder, "postgres")
        initdb = [tools / "initdb", "-D", "data", "-U", "planner", "-A", "trust", "-E", "UTF8"]
        subprocess.run(
            [*initdb, "--no-locale", "--no-sync"], check=True, capture_output=True, **options
        )
        port = free_port()
        self.url, self._numbers = f"postgresql://planner@127.0.0.1:{port}/", itertools.count()
        command = [tools / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", ""]
        super().__init__(command, folder / "log", self._answers, **options)

    def _answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url + "postgres"):
            return True
        return False

    def stop(self):
        # On SIGTERM it would wait for its clients to leave.
        self.popen.send_signal(signal.SIGINT)
        self.popen.wait()

    def new_database(self):
        name = f"store_{next(self._numbers)}"
        with psycopg.connect(self.url + "postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url + name


class Redis(Process):
    def __init__(self, folder, *options, tls=False):
        self.port = free_port()
        self.url = f"redis{'s' * tls}://127.0.0.1:{self.port}/0"
        command = [
            program("redis-server"),
            "--bind",
            "127.0.0.1",
            *(["--port", "0", "--tls-port"] if tls else ["--port"]),
            str(self.port),
            *options,
            "--save",
            "",
        ]
        super().__init__(command, folder / "redis.log", self._answers, cwd=folder)

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@contextmanager
def running_postgres():
    # pytest's own folders are closed to the postgres user.
    with tempfile.TemporaryDirectory() as folder, Postgres(Path(folder)) as running:
        yield running


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as running:
        yield running


@pytest.fixture(params=["sqlite", "postgresql"])
def new_services(request, tmp_path):
    """Makes installations, each with an empty store of the kind under test."""
    made = []

    def make(**settings):
        url = (
            request.getfixturevalue("postgres").new_database() if request.param != "sqlite" else ""
        )
        made.append(
            Services(Settings(tmp_path / f"data-{len(made)}", database_url=url, **settings))
        )
        made[-1].database.migrate()
        return made[-1]

    yield make
    for services in made:
        services.database.engine.dispose()


@pytest.fixture
def services(new_services):
    return new_services()


def save(services, name, scenario=None, methods=("optimal",), over=None, notes=""):
    scenario = scenario or engine.Scenario()
    problem = scenario.problem()
    plans = {SolveSettings(method): engine.solve(problem, method) for method in methods}
    return services.scenarios.save(name, notes, scenario, problem, plans, over)[0]


def timeless(trials):
    """Trials as text that two runs of a study must share: all but the run times."""
    timed = METRICS.index("solve_time_s")
    return [
        (t.number, str(np.delete(t.metrics, timed, axis=-1).tolist()), t.reasons) for t in trials
    ]
