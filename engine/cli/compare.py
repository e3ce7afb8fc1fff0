"""`cranplan compare`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli.printing import print_comparison, say
from engine.cli.scenario_options import takes_scenario
from engine.optimise.analysis.comparison import compare_plans
from engine.optimise.methods.registry import METHODS
from engine.optimise.power import PowerModel
from engine.optimise.solve import DEFAULT_TIME_LIMIT_S, solve
from engine.reports.exports import writer_for
from engine.reports.method_comparison import COMPARISON_EXPORTS
from engine.reports.wording import split_in_words, time_slot
from engine.scenario.scenario import Scenario


@takes_scenario
def compare_command(
    scenario: Scenario,
    methods: shared.MethodNames = None,
    backend: shared.BackendName = "dual",
    time_limit_s: shared.TimeLimit = DEFAULT_TIME_LIMIT_S,
    as_json: shared.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help="Also write the table (.csv) or chart (.svg, .pdf, .png).")
    ] = None,
) -> None:
    """Run several methods, by default all, on one scenario."""
    write = writer_for(out or "csv", COMPARISON_EXPORTS)
    names = shared.method_names(methods, METHODS)
    problem = scenario.problem()
    plans = []
    for name in names:
        plans.append(solve(problem, name, backend, time_limit_s))
        shared.note(f"{len(plans)} of {len(names)}: {name}, {plans[-1].status}")
    result = compare_plans(plans, floor_w := PowerModel.of(problem).sleep_floor_w)
    if as_json:
        print(json.dumps([plan.to_dict() for plan in result.plans], allow_nan=False))
    else:
        if (layout := scenario.layout()).is_slot:
            say(time_slot(layout))
        print_comparison(result, floor_w)
        if split := split_in_words(scenario, layout):
            say(split)
    if out:
        shared.write_file(out, write(result, floor_w))
    raise shared.exit_for(plans)
