"""Start a process for a job.

Forking a threaded web server would copy its held locks into the child, and hang it. Jobs are
forked from a quiet, single-threaded server instead, which has the solver kernels loaded.
"""

import multiprocessing
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any

from threadpoolctl import threadpool_limits

from dashboard.settings import Settings
from engine.warmup import prepare_all

_START_METHOD = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
_context: Any = multiprocessing.get_context(_START_METHOD)
_starting = threading.Lock()
# A job imports the main script and the drivers anew, which takes longer than most jobs do.
_SLOW_IMPORTS = (
    "dashboard.cli",
    "psycopg",
    "redis",
    "sqlalchemy.dialects.postgresql",
    "sqlalchemy.dialects.sqlite",
)

kernels_ready = threading.Event()
jobs_ready = threading.Event()


def start_process(function: Callable[..., None], *arguments: Any) -> BaseProcess:
    """Run a module's function in a process that ends, at the latest, when this one exits."""
    with _starting:
        if _START_METHOD == "forkserver":
            in_use = [name for name in _SLOW_IMPORTS if name in sys.modules]
            _context.set_forkserver_preload([*in_use, "dashboard.jobs.preload"])
        process: BaseProcess = _context.Process(target=function, args=arguments, daemon=True)
        process.start()
    return process


def warm_up(settings: Settings, *, for_jobs: bool) -> None:
    """Load or compile the kernels, and start the fork server. The port need not wait for this."""
    with (settings.private_folder() / "compiling").open("w") as turn:
        # One process of a machine compiles, and the others then load its code.
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(turn, fcntl.LOCK_EX)
        prepare_all()
    threadpool_limits(1)
    kernels_ready.set()
    if for_jobs:
        start_process(prepare_all).join()
        jobs_ready.set()
