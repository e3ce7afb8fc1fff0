"""From a site list to a figure: `python sites_to_figure.py [SITES.csv] [FIGURE.pdf]`."""

import sys
from pathlib import Path

import engine

sites = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("sites.csv")
figure = sys.argv[2] if len(sys.argv) > 2 else "plan.pdf"

scenario = engine.load_scenario(sites=sites, radio="micro", fit=True, on_note=print)
plan = engine.solve(scenario.problem())
print(plan)
print(engine.assess(scenario, draws=50))
engine.plot(scenario, plan).savefig(figure)
