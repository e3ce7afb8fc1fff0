"""The cores and the memory that this process may use, which in a container are not the host's."""

from contextlib import suppress
from pathlib import Path

import joblib
import psutil

# In versions 2 and 1 of Linux's control groups, as a container sees its own.
_MEMORY_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def core_count() -> int:
    return joblib.cpu_count()


def memory_mb() -> int:
    limits = [psutil.virtual_memory().total]
    for file in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):  # "max" means no limit.
            limits.append(int(Path(file).read_text()))
    return min(limits) // 2**20
