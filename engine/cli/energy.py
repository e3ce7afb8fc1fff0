"""`cranplan energy`."""

from pathlib import Path
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import takes_live_scenario
from engine.operate.energy import wording
from engine.operate.energy.check import EnergyRequest, energy_of, energy_request
from engine.operate.energy.exports import ENERGY_EXPORTS
from engine.reports.exports import writer_for
from engine.scenario.scenario import Scenario

_MOST_ROWS_PRINTED = 25


@takes_live_scenario
def energy_command(
    scenario: Scenario,
    trial_from: Annotated[
        str | None, typer.Option(metavar="DATE", help="A trial's first day, such as 2026-03-09.")
    ] = None,
    most_load: Annotated[
        float | None, shared.declared(EnergyRequest.parameters(), "most_load")
    ] = None,
    as_json: shared.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help=f"Also write it to a file: {', '.join(ENERGY_EXPORTS)}.")
    ] = None,
) -> None:
    """Fit each energy meter to its cells' counters, and measure what a trial saved."""
    writer = writer_for(out or "json", ENERGY_EXPORTS)
    result = energy_of(scenario, energy_request(trial_from, most_load))
    if as_json:
        print(ENERGY_EXPORTS["json"]("", "", result).decode())
    else:
        for title, _, rows, text_columns in wording.tables(result):
            say(title + f", the first {_MOST_ROWS_PRINTED}" * (len(rows) > _MOST_ROWS_PRINTED))
            texts = [list(row.values()) for row in rows[:_MOST_ROWS_PRINTED]]
            print_table(list(rows[0]), texts, text_columns)
        say(*wording.findings(result), "--out energy.xlsx writes every meter and site.", "")
        say(*(f"{it[0]}: {it[1]}. {'. '.join(it[3])}." for it in wording.answers(result)), "")
        say(wording.conclusion(result), *wording.cautions(result))
    if out:
        shared.write_file(out, writer("Energy", "", result))
