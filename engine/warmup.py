"""Load or compile a method's kernels ahead of its first run, so that no run time includes that."""

import gc
import importlib
import math
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache

import numpy as np

from engine.beamforming.dual import DualBackend
from engine.jit.budget import Budget
from engine.jit.cache import cache_root
from engine.jit.refusal import NotCompiled, cached_kernels_only
from engine.methods.registry import METHODS
from engine.methods.run import NoPlan, Run
from engine.problem import Problem


@cache
def prepare(method: str, backend: str = "dual") -> None:
    """Run `method` once on a tiny problem that takes it through all its kernels."""
    if backend != "dual":
        importlib.import_module("cvxpy")
    # Two users who hear the same RRH best interfere, so no bound ends a method early.
    channels = np.array([[[2.0], [1.0]], [[2.0], [-1.0]]])
    problem = Problem(channels, noise_power_w=1.0, active_power_w=1.0)
    budget = Budget.lasting(math.inf)
    chosen = METHODS[method]
    run = Run(problem, DualBackend(problem, budget), budget, chosen.options())
    # The compiler makes millions of objects, and collecting them as often as usual is slow.
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        with suppress(NoPlan):
            chosen.function(problem, run)
    finally:
        gc.set_threshold(*thresholds)


def prepare_all() -> None:
    for method in METHODS:
        prepare(method)


def load_if_compiled() -> bool:
    with suppress(NotCompiled), cached_kernels_only():
        prepare_all()
        return True
    return False


def compile_apart() -> None:
    """Fill the cache from other processes, since the compiler never gives its memory back."""
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    variables["NUMBA_CACHE_DIR"] = str(cache_root().parent)
    for methods in (["full", "search"], list(METHODS)):
        script = f"from engine.warmup import prepare; [*map(prepare, {methods})]"
        subprocess.run([sys.executable, "-c", script], env=variables, check=False)
