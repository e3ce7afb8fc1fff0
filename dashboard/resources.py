"""The files that a wheel carries inside the package, and a checkout has beside it."""

from functools import cache
from pathlib import Path

from engine.io.loading import load_scenario, read_counters
from engine.scenario.scenario import Scenario

_PACKAGE = Path(__file__).parent


def _folder(name: str) -> Path:
    packaged = _PACKAGE / f"_{name}"
    return packaged if packaged.is_dir() else _PACKAGE.parent / name


ASSETS, EXAMPLES = _folder("assets"), _folder("examples")
TOWN_TRIAL_FROM = "2026-02-16"


@cache
def example_town() -> Scenario:
    """Made up: 126 cells on three carriers, and two weeks of their counters and meters."""
    return load_scenario(
        sites=EXAMPLES / "town_cells.csv",
        counters=[EXAMPLES / f"town_{name}.csv.gz" for name in ("counters", "meters")],
        timezone="Europe/London",
        live=True,
    )


def example_trial() -> Scenario:
    """The town with a third week in which its upper carriers sleep at night."""
    files = [EXAMPLES / f"town_{name}.csv.gz" for name in ("counters", "meters", "trial")]
    return example_town().replace(counters=read_counters(files, timezone="Europe/London"))
