"""Refuse to compile, in a process that has better things to do than to wait for that."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

_refusals: list["_Refusal"] = []


class NotCompiled(RuntimeError):
    """A kernel is not in the cache."""

    def __str__(self) -> str:
        return "The solver is still compiling. Try again in a minute."


class _Refusal(event.Listener):
    def __init__(self, thread: int | None) -> None:
        self._thread = thread

    @property
    def applies(self) -> bool:
        return self._thread in (None, threading.get_ident())

    def on_start(self, event: event.Event) -> None:
        if self.applies:
            raise NotCompiled

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def cached_kernels_only(*, this_thread: bool = False) -> Iterator[None]:
    """In every thread, or just this one, a kernel loads from the cache or raises `NotCompiled`."""
    refusal = _Refusal(threading.get_ident() if this_thread else None)
    _refusals.append(refusal)
    try:
        with event.install_listener("numba:compile", refusal):
            yield
    finally:
        _refusals.remove(refusal)


def may_compile() -> bool:
    return not any(refusal.applies for refusal in _refusals)
