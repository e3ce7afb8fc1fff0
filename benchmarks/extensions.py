"""What the two extensions of numba in `engine/jit` buy, on copies of the source without them."""

import json
import tempfile
from pathlib import Path

from tests.support.sources import ChangedSource

from benchmarks.common import print_table

_MEASURE = """
import json, time
import numpy as np
import engine
from engine.optimise.warmup import prepare

def best_s(action, repeats):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return min(times)

compile_s = best_s(lambda: prepare("optimal"), 1)
small = engine.Scenario(antennas_per_rrh=8).problem()
loaded = engine.Scenario(user_count=10, rrh_count=5).problem()
links_s = best_s(lambda: engine.solve_links(small, np.ones((8, 4), bool)), 2000)
print(json.dumps([compile_s, links_s, best_s(lambda: engine.solve(loaded, time_limit_s=None), 5)]))
"""
_BY_VALUE = (
    "engine/jit/by_reference.py",
    "    typeof_impl.register(record)(",
    "    return record\n    typeof_impl.register(record)(",
)
_OWN_SETTINGS = ("engine/jit/compilers.py", "self.state.library = library", "pass")


def _measure(*changes: tuple[str, str, str]) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        source = ChangedSource(Path(folder))
        for change in changes:
            source.replace(*change)
        return json.loads(source.run(_MEASURE, NUMBA_DISABLE_JIT=0))


def run() -> None:
    both = _measure()
    rows = [["With both", f"{both[0]:.0f} s", f"{1e3 * both[1]:.3f} ms", f"{both[2]:.3f} s"]]
    for name, change in (("by_reference.py", _BY_VALUE), ("compilers.py", _OWN_SETTINGS)):
        ratios = (f"{a / b:.1f} ×" for a, b in zip(_measure(change), both, strict=True))
        rows.append([f"Without `{name}`", *ratios])
    print_table(["", "Compiling", "`solve_links` at (8,4,8)", "A proof at (10,5,2)"], rows)
