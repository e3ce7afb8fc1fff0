"""`cranplan calibrate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from engine.cli import shared
from engine.cli.printing import print_table, say
from engine.cli.scenario_options import takes_scenario
from engine.io.scenario_file import scenario_to_toml
from engine.scenario.calibrating import wording
from engine.scenario.calibrating.accuracy import calibration_warnings, changed_settings
from engine.scenario.calibrating.calibrate import calibrated, calibration
from engine.scenario.scenario import Scenario

_SHOWN_SECTORS = 10


@takes_scenario
def calibrate_command(
    scenario: Scenario,
    as_json: shared.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(metavar="SCENARIO.toml", help="Save the calibrated scenario.")
    ] = None,
) -> None:
    """Fit the radio model to a drive test, and say how far off it is on held-out ground."""
    if changed_settings(scenario):
        scenario = calibrated(scenario)
        shared.note("Calibrated again, under the settings that have changed.")
    result = calibration(scenario)
    if as_json:
        warnings = calibration_warnings(scenario)
        print(json.dumps({**result.summary(), "warnings": warnings}, allow_nan=False))
    else:
        say(wording.headline(result))
        print_table(wording.SCORE_COLUMNS, wording.score_rows(result), 1)
        say(wording.method(result), wording.fit_description(scenario, result))
        print_table(wording.SECTOR_COLUMNS, wording.sector_rows(result)[:_SHOWN_SECTORS], 1)
        if (more := len(result.sectors) - _SHOWN_SECTORS) > 0:
            say(f"And {more:,} more with less error: --json prints them all.")
    if out:
        shared.write_file(out, scenario_to_toml(scenario).encode())
