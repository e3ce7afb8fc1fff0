"""`cranplan assess`."""

import json
from collections import deque
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import takes_scenario
from engine.common.phrases import counted
from engine.jit.machine import core_count
from engine.operate.today.result import conventional_of
from engine.reports.wording import decibels, percent, watts
from engine.scenario.calibrating.accuracy import calibration_warnings
from engine.scenario.draws import draw_of
from engine.scenario.scenario import Scenario
from engine.scenario.wording.assumptions import origins_in_words
from engine.studies.assessment import wording as words
from engine.studies.assessment.assess import DEFAULT_DRAWS, growing_assessment
from engine.studies.assessment.assessment import Assessment
from engine.studies.assessment.remedies import Remedy, remedies


@takes_scenario
def assess_command(
    scenario: Scenario,
    draws: Annotated[int, typer.Option(help="How many random draws.")] = DEFAULT_DRAWS,
    with_remedies: Annotated[
        bool,
        typer.Option("--remedies", help="Also find changes that would make it work in most draws."),
    ] = False,
    jobs: shared.Jobs = None,
    as_json: shared.AsJson = False,
) -> None:
    """Say how often a design serves its users, and for how much power, over many draws."""
    jobs = jobs or core_count()
    with shared.exit_if_a_worker_dies():
        assessment = assessed(scenario, draws, jobs)
        found = remedies(scenario, jobs) if with_remedies else None
    if as_json:
        warnings = scenario.layout().warnings + calibration_warnings(scenario)
        summary = assessment.to_dict() | {"warnings": warnings}
        if found is not None:
            summary["remedies"] = [remedy.to_dict() for remedy in found]
        print(json.dumps(summary, allow_nan=False))
        return
    say(f"{words.headline(assessment)}.")
    print_table(["", "", "95 % interval"], words.summary_rows(assessment), 1)
    if scenario.demand.live:
        say(words.against_conventional(assessment, conventional_of(scenario).power_w))
    say(words.basis(assessment), *origins_in_words(scenario))
    if not assessment.single_draw:
        worst = assessment.worst_draw
        say(
            f"The worst draw is number {worst}: {assessment.served_users[worst]} users served, for "
            f"{watts(assessment.power_w[worst])}. To see it: {_settings_of_draw(scenario, worst)}"
        )
    if found is not None:
        _print_remedies(found, assessment.measure.served_label)
    elif not assessment.works:
        say("Add --remedies for changes that would make it work more often.")


def _settings_of_draw(scenario: Scenario, number: int) -> str:
    drawn = draw_of(scenario, number)
    return f"--set seed={drawn.seed} --set site_seed={drawn.site_seed}"


def assessed(scenario: Scenario, draws: int, jobs: int) -> Assessment:
    def describe(so_far: Assessment) -> str:
        return f"{so_far.draws:,} of {draws:,}: {words.headline(so_far).lower()}."

    return deque(shared.noting(growing_assessment(scenario, draws, jobs), describe), 1)[0]


def _print_remedies(found: list[Remedy], served_label: str) -> None:
    if not found:
        say("No single change is called for, or none would serve most draws.")
        return
    rows = [
        [
            remedy.action,
            watts(remedy.total_power_w) if remedy.total_power_w else "No plan",
            decibels(remedy.sinr_headroom_db),
            percent(remedy.all_served_share),
            percent(remedy.served_user_share, 1),
        ]
        for remedy in found
    ]
    print_table(["Remedy", "Total", "Headroom", "Everyone served", served_label], rows, 1)
    say(
        f"Total and headroom are of this draw, and the shares of {counted(found[0].draws, 'draw')}."
    )
