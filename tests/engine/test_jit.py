import json
import subprocess
import sys

import pytest

import engine
from engine.jit import cache
from engine.optimise.methods.registry import METHODS
from tests.support.servers import environment


@pytest.fixture
def digests(tmp_path, monkeypatch):
    """Writes files into a made-up engine, and gives its kernel's digest and its whole one."""
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "engine")

    def forget():
        for function in (cache.engine_digest, cache.module_digest, cache._imported_files):
            function.cache_clear()

    def after_writing(files):
        for name, text in files.items():
            (file := tmp_path / "engine" / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
        forget()
        return cache.module_digest("engine.parts.kernel"), cache.engine_digest()

    yield after_writing
    forget()


@pytest.mark.parametrize(
    "statement",
    [
        "from engine.parts.helper import value",
        "from engine.parts import helper",
        "from engine.parts import (\n    other,\n    helper as renamed,\n)",
        "import numpy, engine.parts.helper",
        "from . import helper",
        "from ..parts.helper import value",
        "from engine.parts import value",
        "def late():\n    if True:\n        from engine.parts import helper",
    ],
)
def test_a_kernel_is_stale_once_anything_that_it_imports_changes(digests, statement):
    first = digests(
        {
            "parts/__init__.py": "from engine.parts.helper import value",
            "parts/kernel.py": statement,
            "parts/helper.py": "import engine.deep, engine.parts.kernel",
            "deep.py": "",
            "unrelated.py": "",
        }
    )
    kernel, whole = digests({"unrelated.py": "changed = 1"})
    assert kernel == first[0]
    assert whole != first[1]
    assert digests({"deep.py": "changed = 1"})[0] != kernel


@pytest.mark.slow
def test_every_method_runs_without_the_compiler():
    settings = {"user_count": 3, "rrh_count": 2, "max_power_w": 0.5, "seed": 1}
    settings |= {"active_w_per_antenna": 3, "fronthaul_capacity_mbps": 70}
    command = [
        sys.executable,
        "-W",
        "error::RuntimeWarning",
        "-m",
        "dashboard",
        "compare",
        "--json",
    ]
    command += ["--time-limit=inf", *(f"--set={name}={value}" for name, value in settings.items())]
    plans = json.loads(subprocess.check_output(command, env=environment(NUMBA_DISABLE_JIT=1)))
    problem = engine.Scenario(**settings).problem()
    assert [plan["total_power_w"] for plan in plans] == pytest.approx(
        [engine.solve(problem, method).total_power_w for method in METHODS], 1e-6
    )
