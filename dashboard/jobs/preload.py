"""Imported once by the server that forks jobs, so that each starts with the kernels loaded."""

import gc
import signal

from threadpoolctl import threadpool_limits

import dashboard.jobs.execution  # noqa: F401
from engine.warmup import prepare_all

# Ctrl-C reaches the whole process group, and the web process ends the jobs itself.
signal.signal(signal.SIGINT, signal.SIG_IGN)
prepare_all()
threadpool_limits(1)
# Otherwise each job's garbage collector would touch, and so copy, all of this memory.
gc.freeze()
