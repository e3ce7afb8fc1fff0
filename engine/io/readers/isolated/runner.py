"""`runner.py PARSER MOST_BYTES`: converts standard input to standard output, in bounded memory."""

import runpy
import sys
from pathlib import Path


def main(parser: str, most_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (6 * most_bytes, 6 * most_bytes))
    convert = runpy.run_path(str(Path(__file__).with_name(f"{parser}.py")))["convert"]
    try:
        sys.stdout.buffer.write(convert(sys.stdin.buffer.read(), most_bytes))
    except MemoryError:
        sys.exit(f"it unpacks to more than the {most_bytes >> 20} MiB allowed")
    except Exception as error:
        sys.exit(f"it is damaged or too large ({' '.join(str(error).split())})")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
