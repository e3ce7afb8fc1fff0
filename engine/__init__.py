"""Plan a downlink Cloud RAN cluster: the links and beamformers of least total power.

>>> import engine
>>> plan = engine.solve(engine.Scenario(user_count=6, seed=3).problem())

The names listed here are the public interface. Everything below them may change.
"""

from engine.analysis.comparison import compare
from engine.analysis.diagnosis import diagnose
from engine.assessment.assess import assess
from engine.assessment.remedies import remedies
from engine.assessment.sites import rank_sites
from engine.bounds import bounds
from engine.day.planning import schedule
from engine.errors import InputError
from engine.io.loading import load_scenario
from engine.io.scenario_file import save_scenario
from engine.maps.coverage import coverage
from engine.maps.points import levels
from engine.methods import registry as _registry
from engine.model_calibration.calibrate import calibration
from engine.plan import Plan
from engine.plotting import plot
from engine.problem import Problem
from engine.scenario.scenario import Scenario
from engine.solve import solve, solve_links
from engine.study.sweep import sweep
from engine.traffic.conventional import conventional
from engine.version import __version__

METHODS = tuple(_registry.METHODS)

__all__ = [
    "METHODS",
    "InputError",
    "Plan",
    "Problem",
    "Scenario",
    "__version__",
    "assess",
    "bounds",
    "calibration",
    "compare",
    "conventional",
    "coverage",
    "diagnose",
    "levels",
    "load_scenario",
    "plot",
    "rank_sites",
    "remedies",
    "save_scenario",
    "schedule",
    "solve",
    "solve_links",
    "sweep",
]
