"""`python -m benchmarks [NAME ...]` runs those benchmarks, or all of them."""

import importlib
import pkgutil
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from engine.warmup import prepare_all

NAMES = [
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name not in ("__main__", "common")
]

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"Unknown benchmark {', '.join(unknown)}. Allowed: {', '.join(NAMES)}.")
    prepare_all()
    threadpool_limits(1)
    for name in sys.argv[1:] or NAMES:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n## {name}\n\n{module.__doc__}\n", flush=True)
        module.run()
