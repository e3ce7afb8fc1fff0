"""`cranplan schedule`."""

from pathlib import Path
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli import traffic_options as export
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import takes_live_scenario
from engine.cli.shared import declared, option
from engine.common.errors import InputError
from engine.io.profiles import PROFILES
from engine.jit.machine import core_count
from engine.operate.guards import Guards
from engine.operate.schedule import tables, wording
from engine.operate.schedule.answers import answers, conclusion, networks, period_of, title_of
from engine.operate.schedule.exports import DAY_EXPORTS, as_json
from engine.operate.schedule.limits import check_names_carrier
from engine.operate.schedule.planning import plan_day
from engine.operate.schedule.request import day_request
from engine.operate.schedule.schedule import Schedule
from engine.operate.schedule.sections import Section, sections
from engine.reports.exports import writer_for
from engine.scenario.scenario import Scenario
from engine.scenario.starting.radios import RADIOS
from engine.scenario.traffic.whole import planned_network

_GUARDS = Guards.parameters()
_MOST_ROWS_PRINTED, _MOST_CELLS_PRINTED = 24, 10


@takes_live_scenario
def schedule_command(
    scenario: Scenario,
    context: typer.Context,
    profile: Annotated[
        str | None,
        option(
            "NAME|FILE", f"{', '.join(PROFILES)}, or an export. By default, the counters or earth."
        ),
    ] = None,
    serve: Annotated[
        float | None,
        option(
            "SHARE",
            "Of today's service and coverage, the share to keep: 0.995. Of a count of users: 0.98.",
        ),
    ] = None,
    most_load: Annotated[float | None, declared(_GUARDS, "most_load")] = None,
    keep_rate: Annotated[float | None, declared(_GUARDS, "keep_rate")] = None,
    sleep_hours: Annotated[
        str | None, option("WINDOW", 'Sleep only then: 0-6, or "Mon-Fri 0-6; Sat-Sun 0-9".')
    ] = None,
    only: Annotated[
        str | None, option("conventional", "Leave C-RAN out, and take every cell of a list.")
    ] = None,
    coverage_layer: Annotated[
        list[str] | None,
        option("CARRIER", "An EARFCN or MHz that carrier shutdown keeps awake. Repeatable."),
    ] = None,
    keep_awake: Annotated[
        list[str] | None, option("ID", "A cell or a site that never sleeps. Repeatable.")
    ] = None,
    tariff_hours: Annotated[
        str | None, option("WINDOW=PRICE", 'Hours with another price: "0-7=0.12; 16-19=0.4".')
    ] = None,
    currency: Annotated[str, option("SYMBOL", "The tariff's currency, such as € or CHF.")] = "",
    profile_sheet: export.ProfileSheet = None,
    profile_where: export.ProfileWhere = None,
    json_wanted: shared.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help=f"Also write it to a file: {', '.join(DAY_EXPORTS)}.")
    ] = None,
    jobs: shared.Jobs = None,
) -> None:
    """Choose the cells that sleep in each hour of a day, or with counters of a week."""
    writer = writer_for(out or "json", DAY_EXPORTS)
    if profile is None and (profile_where or profile_sheet):
        raise InputError(
            "--profile-where and --profile-sheet are for --profile, and there is none."
        )
    load = (
        export.profile_from_flags(profile, context.params, profile_sheet, profile_where)
        if profile
        else None
    )
    shared.note(*(load.notes if load else ()))
    request = day_request(
        scenario, load, serve=serve, most_load=most_load, keep_rate=keep_rate,
        sleep_hours=sleep_hours, only=only, coverage_layer=coverage_layer, keep_awake=keep_awake,
        tariff_hours=tariff_hours, currency=currency.strip(), timezone=context.params["timezone"],
    )  # fmt: skip
    check_names_carrier(scenario, request)
    steps = plan_day(scenario, request, jobs or core_count())
    with shared.exit_if_a_worker_dies():
        for progress in shared.noting(steps, lambda it: f"Step {it.done} of {it.steps}."):
            if (day := progress.outcome) and not (day.hours or request.only):
                shared.note(conclusion(scenario, day), "C-RAN's schedule follows.")
    assert day is not None
    if not wording.can_sleep(scenario):
        shared.note(wording.NOTHING_TO_SAVE, f"--radio takes: {', '.join(list(RADIOS)[1:])}.")
    if json_wanted:
        print(as_json("", "", scenario, day).decode())
    else:
        _print_day(scenario, day)
    if out:
        shared.write_file(out, writer("Sleep schedule", "", scenario, day))


def _print_day(scenario: Scenario, day: Schedule) -> None:
    """The answers come last, where a terminal leaves them in view."""
    network, first = planned_network(scenario, day.whole), day.foremost
    say(wording.subject(scenario, day), "")
    for name, timetable in networks(day).items():
        say(title_of(name).upper(), *wording.findings(scenario, day, timetable), "")
        told = list(sections(scenario, network, day, timetable, _MOST_CELLS_PRINTED))
        if not day.whole:
            cells = tables.cell_texts(network, timetable)
            told.append(Section("When each RRH is awake", (), cells, len(cells[0])))
        for each in told if timetable is first or not day.whole else ():
            if len(each.rows) <= _MOST_ROWS_PRINTED:
                _print_section(each)
    say(*wording.basis(scenario, day), *wording.stress_sentences(day))
    say("--out schedule.xlsx has every hour, cell and rule, and --out schedule.html is a report.")
    rows = [
        [it.title, ". ".join(it.details), it.energy, it.saving] for it in answers(scenario, day)
    ]
    print_table(["Network", "", f"A {period_of(day)[0]}", "Saving"], rows, 2)
    say(conclusion(scenario, day), *wording.cautions(scenario, day))


def _print_section(section: Section) -> None:
    say(" ".join([f"{section.title}.", *section.sentences]))
    if rows := section.rows:
        headers = [key for key in rows[0] if key != section.long_column]
        text_columns = section.text_columns - bool(section.long_column)
        print_table(headers, [[row[key] for key in headers] for row in rows], text_columns)
