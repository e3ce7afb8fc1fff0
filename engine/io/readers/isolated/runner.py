"""`runner.py PARSER LIMITS [ARGUMENT …]`: converts standard input to standard output."""

import gc
import importlib
import json
import sys
import types
from pathlib import Path


def main(parser: str, limits: dict[str, int], arguments: list[str]) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (limits["seconds"], limits["seconds"] + 1))
        if sys.platform == "linux":
            resource.setrlimit(resource.RLIMIT_DATA, (limits["memory_mib"] << 20,) * 2)
    # Nothing outlives this process, and collecting would take a third of the time.
    gc.disable()
    # The parsers may import each other, from a package that stands in for this folder's own.
    sys.modules["parsers"] = package = types.ModuleType("parsers")
    package.__path__ = [str(Path(__file__).parent)]
    convert = importlib.import_module(f"parsers.{parser}").convert
    try:
        sys.stdout.buffer.write(convert(sys.stdin.buffer.read(), limits, *arguments))
        return
    except MemoryError:
        cause = "memory"
    except Exception as error:
        cause = f"it is damaged or too large ({' '.join(str(error).split())})"
    sys.exit(cause)


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]), sys.argv[3:])
