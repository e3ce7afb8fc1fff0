"""The quiet, single-threaded process from which jobs are forked, with the kernels loaded.

A job holds one end of a socket, and the process that asked for it the other. So each sees at once
when the other ends.
"""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable
from multiprocessing import parent_process, reduction
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from threadpoolctl import threadpool_limits

from engine.jit.cache import engine_digest
from engine.warmup import prepare_all

_lifeline: list[Connection] = []


def serve(descriptor: int) -> NoReturn:
    """Fork for each function that arrives on this socket, until the socket closes."""
    # Among those inherited is the web server's port.
    os.closerange(3, descriptor)
    os.closerange(descriptor + 1, 1024)
    for number in (signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
    # Ctrl-C reaches the whole process group, and the web process ends the jobs itself.
    for number in (signal.SIGINT, signal.SIGCHLD):
        signal.signal(number, signal.SIG_IGN)
    requests, loaded = Connection(descriptor), False
    while True:
        try:
            function, arguments = requests.recv()
            lifeline = Connection(reduction.recv_handle(requests))
        except (EOFError, OSError):
            os._exit(0)
        if not loaded:
            _load_what_jobs_share()
            loaded = True
        if os.fork() == 0:
            requests.close()
            _run(lifeline, function, arguments)
        lifeline.close()


def _load_what_jobs_share() -> None:
    """Each job would otherwise spend a tenth of a second on these."""
    prepare_all()
    engine_digest()
    threadpool_limits(1)
    # Otherwise each job's garbage collector would touch, and so copy, all this memory.
    gc.freeze()


def _run(lifeline: Connection, function: Callable[..., None], arguments: Any) -> NoReturn:
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        _lifeline.append(lifeline)
        lifeline.send(os.getpid())
        function(*arguments)
    except Exception:
        traceback.print_exc()
    finally:
        sys.stderr.flush()
        os._exit(0)


def is_orphan() -> bool:
    """In a job: whether the process that asked for it has ended."""
    if _lifeline:
        return _lifeline[0].poll()
    parent = parent_process()
    return parent is not None and not parent.is_alive()
