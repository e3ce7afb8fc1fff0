"""The hosted service, started by the Procfile's own commands."""

import subprocess
from pathlib import Path

from tests.support.servers import Process, Server, environment

PASSWORD = "correct horse é"
_LINES = (Path(__file__).parents[2] / "Procfile").read_text().splitlines()
PROCFILE = {
    name: ["sh", "-c", f"exec {line}"] for name, line in (each.split(": ", 1) for each in _LINES)
}


def release(folder, **variables):
    variables = environment(CRANPLAN_DATA_DIR=folder / "release", **variables)
    subprocess.run(PROCFILE["release"], env=variables, cwd=folder, check=True, capture_output=True)


def web(folder, **variables):
    hosted = {"CRANPLAN_HOST": "127.0.0.1", "CRANPLAN_PASSWORD": PASSWORD, **variables}
    return Server(folder, PROCFILE["web"], **hosted)


def worker(folder, name, **variables):
    """It has a data folder of its own, as it would on another machine."""
    log = folder / f"{name}.log"
    return Process(
        PROCFILE["worker"],
        log,
        ready=lambda: "jobs of each kind" in log.read_text(),
        env=environment(CRANPLAN_DATA_DIR=folder / name, **variables),
        cwd=folder,
    )
