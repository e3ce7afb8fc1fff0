"""Start sooner, by sparing the garbage collector what lives as long as the process."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """For imports and kernels. Collections would take a quarter of their time, and free little.

    No later collection touches these objects either, so a forked process does not copy them.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
