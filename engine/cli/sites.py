"""`cranplan sites`."""

import json
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import takes_scenario
from engine.jit.machine import core_count
from engine.scenario.scenario import Scenario
from engine.studies.assessment import site_tables
from engine.studies.assessment.sites import growing_ranking


@takes_scenario
def sites_command(
    scenario: Scenario,
    draws: Annotated[
        int | None,
        typer.Option(help="Draws for each site. The default is 100, or fewer with many sites."),
    ] = None,
    as_json: shared.AsJson = False,
    jobs: shared.Jobs = None,
) -> None:
    """Rank the sites that could be added, and those that could be removed."""
    with shared.exit_if_a_worker_dies():
        rankings = growing_ranking(scenario, draws, jobs or core_count())
        *_, ranking = shared.noting(rankings, lambda so_far: f"{so_far.pending} sites to go.")
    if as_json:
        print(json.dumps(ranking.to_dict(), allow_nan=False))
        return
    if not ranking.additions:
        say(site_tables.NO_CANDIDATE)
    for title, options in (("Add", ranking.additions), ("Remove", ranking.removals)):
        if options:
            rows = [
                [o.name, *site_tables.change_texts(o.served_user_share, o.power_w)] for o in options
            ]
            print_table([title, *site_tables.headers(ranking.present.measure)], rows, 1)
    say(site_tables.basis(ranking.present, scenario))
