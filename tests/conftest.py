import itertools
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

from dashboard.loading import loading

pytest_plugins = ["tests.support.browser", "tests.support.databases"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_real_data(monkeypatch, tmp_path):
    """No test may reach the store or the services of whoever runs it."""
    for name in ("DATABASE_URL", "REDIS_URL", "PORT", "CRANPLAN_PASSWORD", "CRANPLAN_SECRET_KEY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("CRANPLAN_DATA_DIR", str(tmp_path / "data"))


@pytest.fixture(autouse=True)
def _stopped_clock(monkeypatch):
    """No solve in this process meets its time limit, however slow the machine."""
    monkeypatch.setattr("engine.jit.budget.clock", lambda: 0.0)


@pytest.fixture
def ticking_clock(monkeypatch):
    """Each look at the clock takes 3 ms, so a limit cuts a method at one step on any machine."""
    monkeypatch.setattr("engine.jit.budget.clock", itertools.count(0.0, 0.003).__next__)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with loading():
        return (yield)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "browser":
            item.add_marker("browser")
        if item.path.parent.name == "hosting" or "postgresql" in item.name:
            item.add_marker("server")
    # Once Chromium has started, its thread makes `run_each` spawn, which is far slower than a fork.
    # Within each stage the largest files go first, so that the workers finish together.
    stages, sizes = {"hosting": 1, "browser": 2}, Counter(item.path for item in items)
    items.sort(key=lambda item: (stages.get(item.path.parent.name, 0), -sizes[item.path]))
