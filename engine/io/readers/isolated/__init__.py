"""Parsers can crash on a damaged file, or take all memory or time, so they run apart.

Each module here has `convert(content, limits, *arguments)`, and imports nothing of the engine,
which keeps its process quick to start. It refuses a file by raising `SystemExit("it …")`.
"""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

from engine.common.errors import InputError, Remedy
from engine.io.readers.grids import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES

# A small file gets little, however far it unpacks. Each MiB that was sent earns it more.
_SECONDS, _SECONDS_PER_MIB, _MOST_SECONDS = 7.0, 1.5, 120.0
_MEMORY_MIB, _MEMORY_PER_MIB, _MOST_MEMORY_MIB = 700, 25, 3072


def converted(
    parser: str, name: str, content: bytes, *arguments: str, sent_bytes: int = 0
) -> bytes:
    """sent_bytes: the size of the archive that `content` came from, if any."""
    sent_mib = (sent_bytes or len(content)) / 2**20
    seconds = min(_SECONDS + _SECONDS_PER_MIB * sent_mib, _MOST_SECONDS)
    limits = {
        "memory_mib": int(min(_MEMORY_MIB + _MEMORY_PER_MIB * sent_mib, _MOST_MEMORY_MIB)),
        "seconds": round(seconds),
        "bytes": MAX_UNPACKED_BYTES,
        "rows": MAX_ROWS + 100,
        "cells": MAX_CELLS,
    }
    runner = str(Path(__file__).with_name("runner.py"))
    command = [sys.executable, runner, parser, json.dumps(limits), *arguments]
    quiet = {"OPENBLAS_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore", "PYTHONUTF8": "1"}
    # The limit is on processor time, so that a busy machine refuses no file that a quiet one reads.
    patience_s = seconds if sys.platform == "win32" else 10.0 * seconds
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=patience_s, env=os.environ | quiet
        )
    except subprocess.TimeoutExpired:
        done = None
    if done is None or -done.returncode == getattr(signal, "SIGXCPU", None):
        cause = f"it takes longer than the {limits['seconds']} s allowed for a file of its size"
    elif done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        last = said.rpartition("\n")[2]
        cause = last[:300] if last.startswith("it") else "it is damaged or too large"
        if last == "memory" or "memory allocation" in said:
            cause = (
                f"it needs more than the {limits['memory_mib']} MiB allowed for a file of its size"
            )
    else:
        return done.stdout
    remedies = [Remedy("encoding", "NAME")] if "code page" in cause else []
    raise InputError(f"Cannot read {name}: {cause}.", None, *remedies)
