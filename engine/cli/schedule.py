"""`cranplan schedule`."""

from pathlib import Path
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli import traffic_options as export
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import takes_scenario
from engine.io.profiles import DEFAULT_PROFILE, PROFILES
from engine.jit.machine import core_count
from engine.operate.schedule import tables, wording
from engine.operate.schedule.exports import DAY_EXPORTS, as_json, hours_csv
from engine.operate.schedule.planning import day_request, plan_day
from engine.operate.schedule.request import DEFAULT_SERVE
from engine.operate.schedule.schedule import Schedule, Timetable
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
        float,
        typer.Option(
            metavar="SHARE",
            help="The share of users that each hour must serve. With traffic, it is a share of "
            "what the conventional network serves with all awake. It also applies to the "
            "covered area, if keep_level_dbm is set.",
        ),
    ] = DEFAULT_SERVE,
    profile_sheet: export.ProfileSheet = None,
    profile_where: export.ProfileWhere = None,
    json_wanted: shared.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help=f"Also write it to a file: {', '.join(DAY_EXPORTS)}.")
    ] = None,
    sleep_hours: Annotated[
        str | None, typer.Option(metavar="FROM-TO", help="Sleep only in this window, such as 0-6.")
    ] = None,
    only: Annotated[
        str | None,
        typer.Option(metavar="conventional", help="Leave C-RAN out, as for a whole town's list."),
    ] = None,
    currency: Annotated[
        str, typer.Option(metavar="SYMBOL", help="The tariff's currency, such as € or CHF.")
    ] = "",
    jobs: shared.Jobs = None,
) -> None:
    """Choose the RRHs that sleep in each hour of a day. The scenario's load is the peak's."""
    exports = DAY_EXPORTS if scenario.has_traffic else {**DAY_EXPORTS, "csv": hours_csv}
    writer = writer_for(out or "json", exports)
    load = export.profile_from_flags(profile, context.params, profile_sheet, profile_where)
    request = day_request(scenario, load, serve, sleep_hours, only, currency)
    shared.note(*load.notes)
    if request.cells:
        shared.note(wording.matching(request.cells.matched, len(request.cells.curves)))
    steps = plan_day(scenario, request, jobs or core_count())
    with shared.exit_if_a_worker_dies():
        for progress in shared.noting(steps, lambda it: f"Step {it.done} of {it.steps}."):
            if (day := progress.schedule) and progress.done < progress.steps:
                shared.note(wording.conclusion(scenario, day), "C-RAN's schedule follows.")
    assert day is not None
    shared.note(*wording.cautions(scenario, day))
    if not wording.can_sleep(scenario):
        shared.note(f"--radio takes: {', '.join(list(RADIOS)[1:])}.")
    if json_wanted:
        print(as_json("", "", scenario, day).decode())
    else:
        _print_day(scenario, day)
    if out:
        shared.write_file(out, writer("Sleep schedule", "", scenario, day))


def _print_day(scenario: Scenario, day: Schedule) -> None:
    """The answers come last, where a terminal leaves them in view."""
    for name, timetable in wording.networks(day).items():
        say(f"{name}, with sleep")
        _print_timetable(scenario, timetable)
        say(*wording.findings(scenario, day, timetable), "")
    say(*wording.basis(scenario, day), *wording.stress_sentences(day))
    rows = [
        [each.title, ". ".join(each.details), each.energy, each.saving]
        for each in wording.answers(scenario, day)
    ]
    print_table(["Network", "", "A day", "Saving"], rows, 2)
    say(wording.conclusion(scenario, day))


def _print_timetable(scenario: Scenario, timetable: Timetable) -> None:
    hours, cells = tables.hour_texts(timetable), tables.cell_texts(scenario, timetable)
    print_table(list(hours[0]), [list(row.values()) for row in hours], 1)
    print_table(list(cells[0]), [list(row.values()) for row in cells], len(cells[0]))
