"""Plan a downlink Cloud RAN cluster: the links and beamformers of least total power.

>>> import engine
>>> plan = engine.solve(engine.Scenario(user_count=6, seed=3).problem())

The names listed here are the public interface. Everything below them may change.
"""

from engine.common.errors import InputError
from engine.io.loading import load_scenario
from engine.io.scenario_file import save_scenario
from engine.maps.coverage import coverage
from engine.maps.points import levels
from engine.operate.schedule.planning import schedule
from engine.operate.today.result import conventional
from engine.optimise.analysis.comparison import compare
from engine.optimise.analysis.diagnosis import diagnose
from engine.optimise.bounds import bounds
from engine.optimise.methods import registry as _registry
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
