"""Real servers on loopback, started and ended by the tests."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def program(*names):
    """The path of the first of these programs that is installed."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=300.0):
    """Returns the condition's first true value. The limit only ends a hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return value


def status_of(url):
    try:
        with _OPENER.open(url, timeout=30) as response:
            return response.status
    except urllib.error.HTTPError as error:
        return error.code
    except OSError:
        return None


def environment(**variables):
    """This process's, less what would point a server at anyone's real data."""
    foreign = ("CRANPLAN_", "DATABASE_URL", "REDIS_URL", "PORT", "WEB_CONCURRENCY")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
    path = os.pathsep.join([str(Path(sys.executable).parent), kept["PATH"]])
    return {**kept, "PATH": path, **{name: str(value) for name, value in variables.items()}}


class Process:
    """A command that can be started, stopped and killed, with all its children."""

    def __init__(self, command, log_path, ready=lambda: True, **options):
        self.command, self.log_path, self.ready, self.options = command, log_path, ready, options
        self.popen = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return self.log_path.read_text()

    def family(self):
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(self.popen.pid)
            return [parent, *parent.children(recursive=True)]
        return []

    def start(self):
        with self.log_path.open("a") as log:
            self.popen = subprocess.Popen(self.command, stdout=log, stderr=log, **self.options)
        wait_until(lambda: self.popen.poll() is not None or self.ready())
        assert self.popen.poll() is None, self.log
        return self

    def stop(self):
        """Ask it to end, and return the processes that then had to be killed."""
        if self.popen.poll() is not None:
            return []
        family = self.family()
        self.popen.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.popen.wait(30)
        with suppress(AssertionError):
            wait_until(lambda: not any(map(is_running, family)), 10)
        survivors = list(filter(is_running, family))
        self._kill(survivors)
        return survivors

    def kill(self):
        self._kill(self.family())

    def _kill(self, processes):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.popen.wait()


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Server(Process):
    def __init__(self, folder, command=None, **variables):
        port = free_port()
        self.url, self.data_dir = f"http://127.0.0.1:{port}", folder / "data"
        super().__init__(
            command or [sys.executable, "-m", "dashboard", "serve"],
            folder / f"web-{port}.log",
            ready=lambda: status_of(f"{self.url}/healthz") == 200,
            env=environment(**{"CRANPLAN_DATA_DIR": self.data_dir, "PORT": port, **variables}),
            cwd=folder,
        )
