"""Refuse to compile, in a process that has better things to do than to wait for that."""

from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class NotCompiled(RuntimeError):
    """A kernel is not in the cache."""


class _Refusal(event.Listener):
    def on_start(self, event: event.Event) -> None:
        raise NotCompiled("The solver is still compiling. Try again in a minute.")

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def cached_kernels_only() -> Iterator[None]:
    """In every thread, a kernel loads from the cache or raises `NotCompiled`."""
    with event.install_listener("numba:compile", _Refusal()):
        yield
