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

from engine.jit.budget import Budget
from engine.jit.cache import cache_root
from engine.jit.compilers import announce
from engine.jit.machine import core_count, memory_mb
from engine.jit.refusal import NotCompiled, cached_kernels_only, may_compile
from engine.optimise.beamforming.dual import DualBackend
from engine.optimise.methods.optimal.tree import prepare_tree
from engine.optimise.methods.registry import METHODS
from engine.optimise.methods.run import NoPlan, Run
from engine.optimise.problem import Problem

# Two shares of about equal work. "tree" is the part of `optimal` that `search` lacks.
_SHARES = (["full", "search"], ["tree", "scfa"])
_MB_FOR_TWO_COMPILERS = 1000


def prepare(method: str, backend: str = "dual") -> None:
    """Run `method` once on a tiny problem that takes it through all its kernels."""
    if backend != "dual":
        importlib.import_module("cvxpy")
    _prepare_kernels(method)


@cache
def _prepare_kernels(method: str) -> None:
    if method == "optimal" and may_compile():
        with suppress(NotCompiled), cached_kernels_only(this_thread=True):
            return run_once(method)
        if _two_compilers_fit(memory_mb()):
            compile_apart(memory_mb())
    return run_once(method)


def compile_apart(megabytes: int, more: str = "") -> None:
    """Fill the cache from other processes, since the compiler never gives its memory back.

    They run side by side where the cores and that much memory allow. The last begins with the
    statement `more`.
    """
    announce()
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    variables["NUMBA_CACHE_DIR"] = str(cache_root().parent)
    compilers = []
    # Whatever fails there is compiled here afterwards, and then shows its error.
    with suppress(OSError):
        for names, first in zip(_SHARES, ("pass", more or "pass"), strict=True):
            script = f"{first}; from {__name__} import run_once; [*map(run_once, {names})]"
            command = [sys.executable, "-P", "-c", script]
            compilers.append(subprocess.Popen(command, env=variables, stderr=subprocess.DEVNULL))
            if not _two_compilers_fit(megabytes):
                compilers[-1].wait()
    for compiler in compilers:
        compiler.wait()


def run_once(name: str) -> None:
    # Two users who hear the same RRH best interfere, so no bound ends a method early.
    channels = np.array([[[2.0], [1.0]], [[2.0], [-1.0]]])
    problem = Problem(channels, noise_power_w=1.0, active_power_w=1.0)
    budget = Budget.lasting(math.inf)
    backend = DualBackend(problem, budget)
    # The compiler makes millions of objects, and collecting them as often as usual is slow.
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        if name == "tree":
            prepare_tree(backend)
        else:
            with suppress(NoPlan):
                chosen = METHODS[name]
                chosen.function(problem, Run(problem, backend, budget, chosen.options()))
    finally:
        gc.set_threshold(*thresholds)


def _two_compilers_fit(megabytes: int) -> bool:
    return core_count() > 1 and megabytes >= _MB_FOR_TWO_COMPILERS
