import pytest
from hypothesis import HealthCheck, settings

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
