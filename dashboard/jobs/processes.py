"""Start a process for a job.

Forking a threaded web server would copy its held locks into the child, and hang it. Jobs are
forked from a job server instead. Where that is itself forked before any thread starts, the two
share their libraries and kernels in memory.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import reduction
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, Protocol

from threadpoolctl import threadpool_limits

from dashboard.jobs import job_server
from dashboard.settings import Settings
from engine.jit.refusal import cached_kernels_only
from engine.warmup import compile_apart, load_if_compiled, prepare_all

_SERVE = "from dashboard.jobs import execution, job_server; job_server.serve({})"
_starting = threading.Lock()
_server: list[Connection] = []

kernels_ready = threading.Event()
jobs_ready = threading.Event()


class JobProcess(Protocol):
    def join(self) -> None: ...

    def kill(self) -> None: ...


class _Forked(NamedTuple):
    pid: int
    lifeline: Connection

    def join(self) -> None:
        with self.lifeline:
            self.lifeline.poll(None)

    def kill(self) -> None:
        if not self.lifeline.closed:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)


def fork_job_server() -> None:
    """Call this while the process has one thread and no connections."""
    # macOS's own libraries do not survive a fork once they have been used.
    if sys.platform != "linux":
        return
    ours, theirs = multiprocessing.Pipe()
    if os.fork() == 0:
        job_server.serve(theirs.fileno())
    theirs.close()
    _server[:] = [ours]


def _start_job_server() -> None:
    ours, theirs = multiprocessing.Pipe()
    with theirs:
        command = [sys.executable, "-c", _SERVE.format(theirs.fileno())]
        variables = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        server = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=variables)
    threading.Thread(target=server.wait, daemon=True).start()
    _server[:] = [ours]


def start_process(function: Callable[..., None], *arguments: Any) -> JobProcess:
    """Run a module's function in a process of its own. Raises `OSError` if that cannot start."""
    if sys.platform == "win32":
        process = multiprocessing.Process(target=function, args=arguments, daemon=True)
        process.start()
        return process
    with _starting:
        # The server sends nothing, so there is something to read only once it has ended.
        if not _server or _server[0].poll():
            _start_job_server()
        ours, theirs = multiprocessing.Pipe()
        with theirs:
            _server[0].send((function, arguments))
            reduction.send_handle(_server[0], theirs.fileno(), 0)
    try:
        return _Forked(ours.recv(), ours)
    except EOFError:
        raise OSError("the job server ended") from None


def warm_up(settings: Settings, *, for_jobs: bool) -> None:
    """Load or compile the kernels, and ready the job server. The port need not wait for this."""
    with cached_kernels_only(), (settings.private_folder() / "compiling").open("w") as turn:
        # One process of a machine has them compiled, and the others then load that code.
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(turn, fcntl.LOCK_EX)
        if not load_if_compiled():
            compile_apart(settings.memory_mb)
    prepare_all()
    threadpool_limits(1)
    kernels_ready.set()
    if for_jobs:
        with suppress(OSError):
            start_process(prepare_all).join()
        jobs_ready.set()
