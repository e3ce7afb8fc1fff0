"""The hosted service, started by the Procfile's own commands."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.support.servers import Process, Server, environment, free_port, program, status_of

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


@contextmanager
def nginx(folder, upstream, prefix="", directives=""):
    """Gives the address at which it serves `upstream`."""
    port, kinds = free_port(), ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid {folder}/nginx.pid; events {{}}
        http {{ access_log off; {folders} server {{
            listen 127.0.0.1:{port};
            location {prefix}/ {{ proxy_pass {upstream}/; {directives} }}
        }} }}""")
    url = f"http://127.0.0.1:{port}{prefix}"
    command = [program("nginx", "/usr/sbin/nginx"), "-e", "stderr", "-c", folder / "nginx.conf"]
    with Process(command, folder / "nginx.log", lambda: status_of(f"{url}/healthz") == 200):
        yield url
