"""Compiled parsers can crash on a damaged file, or take all memory, so they run apart.

Each module here has `convert(content, most_bytes)`, and imports nothing of the engine, which keeps
its process quick to start.
"""

import os
import subprocess
import sys
from pathlib import Path

from engine.errors import InputError
from engine.io.readers.grids import MAX_UNPACKED_BYTES

_MOST_SECONDS = 60


def converted(parser: str, name: str, content: bytes) -> bytes:
    command = [
        sys.executable,
        str(Path(__file__).with_name("runner.py")),
        parser,
        str(MAX_UNPACKED_BYTES),
    ]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore"}
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=_MOST_SECONDS, env=environment
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"Cannot read {name}: it took over {_MOST_SECONDS} s.") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        cause = (
            said[-1][:200] if said and said[-1].startswith("it ") else "it is damaged or too large"
        )
        raise InputError(f"Cannot read {name}: {cause}.")
    return done.stdout
