"""Plan a downlink Cloud RAN cluster: the links and beamformers of least total power.

>>> import engine
>>> plan = engine.solve(engine.Scenario(user_count=6, seed=3).problem())

The names listed here are the public interface. Everything below them may change.
"""

from engine.analysis.coverage import coverage
from engine.analysis.diagnosis import diagnose
from engine.bounds import bounds
from engine.errors import InputError
from engine.io.loading import load_scenario
from engine.plan import Plan
from engine.problem import Problem
from engine.scenario.scenario import Scenario
from engine.solve import solve, solve_links
from engine.study.assess import assess
from engine.study.day.schedule import schedule
from engine.study.remedies import remedies
from engine.study.sites import rank_sites
from engine.version import __version__

__all__ = [
    "InputError",
    "Plan",
    "Problem",
    "Scenario",
    "__version__",
    "assess",
    "bounds",
    "coverage",
    "diagnose",
    "load_scenario",
    "rank_sites",
    "remedies",
    "schedule",
    "solve",
    "solve_links",
]
