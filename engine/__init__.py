"""Plan a downlink Cloud RAN cluster: the links and beamformers of least total power.

>>> import engine
>>> plan = engine.solve(engine.Scenario(user_count=6, seed=3).problem())

The names listed here are the public interface. Everything below them may change.
"""

# ruff: noqa: F401

import importlib
from typing import TYPE_CHECKING, Any

from engine.version import __version__

if TYPE_CHECKING:
    from engine.common.errors import InputError
    from engine.io.loading import load_scenario, read_counters
    from engine.io.scenario_file import save_scenario
    from engine.maps.coverage import coverage
    from engine.maps.points import levels
    from engine.operate.centralise.planning import centralise
    from engine.operate.energy.check import energy
    from engine.operate.schedule.planning import schedule
    from engine.operate.today.result import conventional
    from engine.optimise.analysis.comparison import compare
    from engine.optimise.analysis.diagnosis import diagnose
    from engine.optimise.bounds import bounds
    from engine.optimise.plan import Plan
    from engine.optimise.problem import Problem
    from engine.optimise.solve import solve, solve_links
    from engine.plotting import plot
    from engine.scenario.calibrating.calibrate import calibration
    from engine.scenario.scenario import Scenario
    from engine.studies.assessment.assess import assess
    from engine.studies.assessment.remedies import remedies
    from engine.studies.assessment.sites import rank_sites
    from engine.studies.sweep.sweep import sweep

    METHODS: tuple[str, ...]

# Each name is imported at its first use, since the whole engine takes over a second to load.
_HOMES = {
    "METHODS": "engine.optimise.methods.registry",
    "InputError": "engine.common.errors",
    "Plan": "engine.optimise.plan",
    "Problem": "engine.optimise.problem",
    "Scenario": "engine.scenario.scenario",
    "assess": "engine.studies.assessment.assess",
    "bounds": "engine.optimise.bounds",
    "calibration": "engine.scenario.calibrating.calibrate",
    "centralise": "engine.operate.centralise.planning",
    "compare": "engine.optimise.analysis.comparison",
    "conventional": "engine.operate.today.result",
    "coverage": "engine.maps.coverage",
    "diagnose": "engine.optimise.analysis.diagnosis",
    "energy": "engine.operate.energy.check",
    "levels": "engine.maps.points",
    "load_scenario": "engine.io.loading",
    "plot": "engine.plotting",
    "rank_sites": "engine.studies.assessment.sites",
    "read_counters": "engine.io.loading",
    "remedies": "engine.studies.assessment.remedies",
    "save_scenario": "engine.io.scenario_file",
    "schedule": "engine.operate.schedule.planning",
    "solve": "engine.optimise.solve",
    "solve_links": "engine.optimise.solve",
    "sweep": "engine.studies.sweep.sweep",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    value = getattr(importlib.import_module(_HOMES[name]), name)
    return globals().setdefault(name, tuple(value) if name == "METHODS" else value)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
