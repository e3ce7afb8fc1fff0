"""How the numba kernels are compiled and cached.

Kernels are serial and release the GIL: a parallel kernel breaks processes forked after it. They
allocate nothing, so reference counting is off, which makes calls between them nearly free.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

from engine.pipelines import KernelCompiler, SubroutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
# Sums may be reordered for SIMD, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep the machine code on disk."""
    folder = _cache_root() / source_digest(function.__module__)
    # numba reads this setting while it decorates; other users of numba keep their own.
    config = cast(Any, numba.config)
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return _compile(function, cache=True, pipeline_class=KernelCompiler)
    finally:
        config.CACHE_DIR = previous


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. Its code is cached as part of theirs."""
    return _compile(function, no_cpython_wrapper=True, pipeline_class=SubroutineCompiler)


def _compile(function: Function, **options: Any) -> Function:
    decorate = cast(Any, numba.njit)(
        nogil=True,
        fastmath=_FAST_MATH,
        error_model="numpy",
        no_cfunc_wrapper=True,
        _nrt=False,
        **options,
    )
    return cast(Function, decorate(function))


@cache
def source_digest(module: str) -> str:
    """A digest of a module and all that it imports from the engine.

    numba itself watches only a kernel's own file, and would keep a stale copy of its callees.
    """
    path = _PACKAGE.parent.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    digest = hashlib.sha256(source)
    for imported in re.findall(rb"^from (engine\.[\w.]+) import", source, flags=re.MULTILINE):
        digest.update(source_digest(imported.decode()).encode())
    return digest.hexdigest()[:16]


@cache
def _cache_root() -> Path:
    """The first writable of: NUMBA_CACHE_DIR, the package, the user's cache, a temporary folder."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folders = [Path(chosen)] if chosen else []
    for folder in (*folders, _PACKAGE / "__pycache__", user_cache_path("cranplan")):
        try:
            (folder / "kernels").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder / "kernels").close()
        except OSError:
            continue
        return folder / "kernels"
    return Path(tempfile.mkdtemp(prefix="cranplan-kernels-"))
