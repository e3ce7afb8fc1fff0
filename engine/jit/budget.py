"""A work counter and a deadline that kernels can read.

Methods decide by work done, which is the same on every run. The clock only cuts them short.
"""

import ctypes
import time
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from engine.common.arrays import Floats
from engine.jit.by_reference import by_reference
from engine.jit.decorators import subroutine

_WORK, _NEXT_LOOK, _DEADLINE = range(3)
# Reading the clock takes the GIL, so it is done only every few milliseconds of work.
_WORK_BETWEEN_LOOKS = 1e7

# Tests put a clock of their own here, so that no result depends on the machine's speed.
clock = time.perf_counter
_CLOCK = ctypes.CFUNCTYPE(ctypes.c_double)(lambda: clock())
_CLOCK_ADDRESS = ctypes.cast(_CLOCK, ctypes.c_void_p).value or 0


@by_reference
class Budget(NamedTuple):
    """Work is counted in units of about one real multiply-add."""

    meter: Floats
    clock_address: int

    @classmethod
    def lasting(cls, seconds: float) -> "Budget":
        meter = np.array([0.0, _WORK_BETWEEN_LOOKS, clock() + seconds])
        return cls(meter, _CLOCK_ADDRESS)

    def copy(self) -> "Budget":
        """With the same deadline, for another thread."""
        return Budget(self.meter.copy(), self.clock_address)

    def add_work(self, work: float) -> None:
        self.meter[_WORK] += work

    def reserve(self, seconds: float) -> None:
        """Bring the deadline forward, to leave time for what must follow it."""
        self.meter[_DEADLINE] -= seconds

    @property
    def work(self) -> float:
        return float(self.meter[_WORK])

    @property
    def seconds_left(self) -> float:
        return float(self.meter[_DEADLINE]) - clock()


@intrinsic
def _call_clock(_context: Any, _address: Any) -> Any:
    """Call a C function by address. Naming it as a global would make kernels uncacheable."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer_type = ir.FunctionType(ir.DoubleType(), []).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], pointer_type), [])

    return types.float64(types.int64), generate


def _read_clock(address: int) -> float:
    """What runs under NUMBA_DISABLE_JIT=1. Compiled code gets `_call_clock` in its place."""
    return clock()


overload(_read_clock)(lambda address: lambda address: _call_clock(address))


@subroutine
def spend(budget: Budget, work: float) -> None:
    budget.meter[_WORK] += work


@subroutine
def work_done(budget: Budget) -> float:
    return budget.meter[_WORK]


@subroutine
def expired(budget: Budget) -> bool:
    """Whether the deadline has been seen to pass. Once true, it stays true."""
    meter = budget.meter
    if meter[_WORK] < meter[_NEXT_LOOK]:
        return False
    if _read_clock(budget.clock_address) >= meter[_DEADLINE]:
        return True
    meter[_NEXT_LOOK] = meter[_WORK] + _WORK_BETWEEN_LOOKS
    return False


@subroutine
def out_of_time(budget: Budget) -> bool:
    """`expired`, with a look at the clock now."""
    budget.meter[_NEXT_LOOK] = 0.0
    return expired(budget)
