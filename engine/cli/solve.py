"""`cranplan solve`."""

from pathlib import Path
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli.printing import print_plan
from engine.cli.scenario_options import takes_scenario
from engine.optimise.methods.registry import DEFAULT_METHOD, METHODS
from engine.optimise.solve import DEFAULT_TIME_LIMIT_S, solve
from engine.reports.exports import PLAN_EXPORTS, writer_for
from engine.scenario.scenario import Scenario


@takes_scenario
def solve_command(
    scenario: Scenario,
    method: Annotated[
        str, typer.Option(help=f"The method: {', '.join(METHODS)}.")
    ] = DEFAULT_METHOD,
    backend: shared.BackendName = "dual",
    time_limit_s: shared.TimeLimit = DEFAULT_TIME_LIMIT_S,
    as_json: shared.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help=f"Also write the plan to a file: {', '.join(PLAN_EXPORTS)}.")
    ] = None,
) -> None:
    """Find the plan of least total power, and explain it."""
    write = writer_for(out or "json", PLAN_EXPORTS)
    problem = scenario.problem()
    plan = solve(problem, method.lower(), backend, time_limit_s)
    if as_json:
        print(PLAN_EXPORTS["json"](scenario, problem, plan).decode())
    else:
        print_plan(scenario, problem, plan)
    imported = scenario.listed_sites or scenario.channel_data
    if plan.status == "infeasible" and imported and scenario.demand.users_are_editable:
        shared.note("--fit chooses starting values that suit imported data.")
    if out and plan.links is not None:
        shared.write_file(out, write(scenario, problem, plan))
    raise shared.exit_for([plan])
