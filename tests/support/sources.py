"""A copy of the source, changed as a later release might change it."""

import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.servers import environment

ROOT = Path(__file__).parents[2]


class ChangedSource:
    def __init__(self, folder):
        self.folder = folder
        for part in ("engine", "dashboard", "tests/support", "tests/formats"):
            shutil.copytree(
                ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__")
            )

    def replace(self, file, old, new):
        text = (self.folder / file).read_text("utf-8")
        assert old in text
        (self.folder / file).write_text(text.replace(old, new, 1), "utf-8")

    def run(self, script, **variables):
        """What the script prints. Kernels run as plain Python, which spares compiling them."""
        variables = environment(**{"PYTHONPATH": self.folder, "NUMBA_DISABLE_JIT": 1, **variables})
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=self.folder, env=variables, text=True).strip()
