"""`cranplan schedule`."""

from pathlib import Path
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli import traffic_options as export
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import parse_where, takes_scenario
from engine.day import tables as day_tables
from engine.day.exports import DAY_EXPORTS, as_json
from engine.day.planning import DEFAULT_SERVE, DayRequest, plan_day
from engine.io.profiles import DEFAULT_PROFILE, PROFILES
from engine.reports.exports import writer_for
from engine.scenario.radios import RADIOS
from engine.scenario.scenario import Scenario


@takes_scenario
def schedule_command(
    scenario: Scenario,
    context: typer.Context,
    profile: Annotated[
        str, typer.Option(metavar="NAME|FILE", help=f"{', '.join(PROFILES)}, or a traffic export.")
    ] = DEFAULT_PROFILE,
    serve: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of users that each hour must serve.")
    ] = DEFAULT_SERVE,
    load_column: export.LoadColumn = None,
    time_column: export.TimeColumn = None,
    cell_column: export.CellColumn = None,
    load_unit: export.LoadUnit = None,
    profile_sheet: export.ProfileSheet = None,
    profile_where: export.ProfileWhere = None,
    json_wanted: shared.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help=f"Also write it to a file: {', '.join(DAY_EXPORTS)}.")
    ] = None,
) -> None:
    """Choose the RRHs that sleep in each hour of a day. The scenario's users are the peak's."""
    writer = writer_for(out or "json", DAY_EXPORTS)
    load = export.profile_from_flags(
        profile, context.params,
        load_column=load_column, time_column=time_column, cell_column=cell_column,
        load_unit=load_unit, sheet=profile_sheet, where=parse_where(profile_where),
    )  # fmt: skip
    request = DayRequest(loads=load.loads, serve=serve, profile=load.name)
    shared.note(*load.notes)
    for progress in shared.noting(
        plan_day(scenario, request), lambda it: f"Step {it.done} of {it.steps}."
    ):
        day = progress.schedule
    assert day is not None
    shared.note(*day_tables.cautions(scenario, day))
    if not day_tables.can_sleep(scenario):
        shared.note(f"--radio takes: {', '.join(list(RADIOS)[1:])}.")
    if json_wanted:
        print(as_json("", "", scenario, day).decode())
    else:
        print_table(day_tables.HOUR_HEADERS, day_tables.hour_texts(day), 1)
        sites = [[row["RRH"], row["Asleep"]] for row in day_tables.site_rows(scenario, day)]
        print_table(["RRH", "Asleep"], sites, 2)
        say(*(f"{label}: {text}." for label, text in day_tables.savings(scenario, day)))
        say(*day_tables.findings(scenario, day))
    if out:
        shared.write_file(out, writer("Sleep schedule", "", scenario, day))
