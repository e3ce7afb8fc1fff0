"""The decorators that make a function a numba kernel, or a subroutine of kernels.

Kernels are serial and release the GIL: a parallel kernel breaks processes forked after it. They
allocate nothing, so reference counting is off, which makes calls between them nearly free.

With NUMBA_DISABLE_JIT=1 they stay plain Python, which a debugger can step through.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import InTreeCacheLocator

from engine.jit.cache import cache_root, module_digest
from engine.jit.compilers import KernelCompiler, SubroutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered for SIMD, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


class _Locator(InTreeCacheLocator):
    """Names a kernel's folder by its source alone, so a build can move to where it runs."""

    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        self._cache_path = str(cache_root() / module_digest(function.__module__))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep the machine code on disk."""
    config = cast(Any, numba.config)
    if config.DISABLE_JIT:
        # Compiled code divides by zero in silence, and the kernels count on that.
        return np.errstate(all="ignore")(function)
    # numba reads this setting while it decorates; other users of numba keep their own.
    previous, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}._Locator"
    try:
        return _compile(function, cache=True, pipeline_class=KernelCompiler)
    finally:
        config.CACHE_LOCATOR_CLASSES = previous


def without_type_checks(compiled: Function) -> Function:
    """A kernel's machine code, for arguments of the very types that it has been called with.

    numba checks the type of every array in every record, which is a quarter of a small solve.
    """
    versions = list(getattr(compiled, "overloads", {}).values())
    return versions[0].entry_point if len(versions) == 1 else compiled


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. Its code is cached as part of theirs."""
    return _compile(function, no_cpython_wrapper=True, pipeline_class=SubroutineCompiler)


def inlined(function: Function) -> Function:
    """A subroutine that is copied into its callers, for one that does less work than a call."""
    options = {"no_cpython_wrapper": True, "forceinline": True}
    return _compile(function, pipeline_class=SubroutineCompiler, **options)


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
