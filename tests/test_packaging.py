import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support.servers import environment

_PROBE = """
import engine.jit.cache, dashboard.app
client = dashboard.app.create_app(run_jobs=False).server.test_client()
paths = "/", "/assets/base.css", "/downloads/templates/sites.csv"
print(dashboard.app.__file__, engine.jit.cache.cache_root())
print(*(client.get(path).status_code for path in paths))
"""


@pytest.mark.slow
def test_a_wheel_runs_outside_the_checkout_with_its_folder_unwritable(tmp_path):
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        tmp_path,
    ]
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
        assert {"dashboard/templates/login.html", "engine/studies/session/report.html"} <= set(
            wheel.namelist()
        )
    # Permissions do not stop root, but a file in the folder's place does.
    (site / "engine/__pycache__").touch()
    variables = environment(
        PYTHONPATH=site,
        CRANPLAN_DATA_DIR=tmp_path / "data",
        HOME=tmp_path,
        XDG_CACHE_HOME=tmp_path / "cache",
    )
    variables.pop("NUMBA_CACHE_DIR", None)
    printed = subprocess.check_output(
        [sys.executable, "-c", _PROBE], cwd=tmp_path, env=variables, text=True
    )
    module, kernels, *statuses = printed.split()
    assert Path(module).is_relative_to(site)
    assert Path(kernels).is_relative_to(tmp_path)
    assert not Path(kernels).is_relative_to(site)
    assert statuses == ["200"] * 3
