"""What an import does about a scenario's drive test."""

from collections.abc import Collection, Mapping
from typing import Any

from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.scenario.calibrating.accuracy import calibration_notes, changed_settings
from engine.scenario.calibrating.calibrate import calibrated, prepare
from engine.scenario.scenario import Scenario


def sectors_for_readings(
    scenario: Scenario, imports: Mapping[str, Any], fixed: Collection[str]
) -> dict[str, str]:
    """Readings are of sectors, so a drive test turns them on, unless the user has chosen."""
    is_open = not (scenario.has_sectors or "antenna_pattern" in fixed or imports.get("patterns"))
    sites = imports.get("site_list", scenario.site_list)
    has_azimuths = sites and sites.sectors and sites.sectors.gives("azimuth_deg")
    if is_open and has_azimuths and imports.get("drive_test"):
        return {"antenna_pattern": "panel"}
    return {}


def without_foreign_drive_test(
    scenario: Scenario, imports: Mapping[str, Any]
) -> tuple[Scenario, list[str]]:
    """A new list of sites keeps an earlier drive test only if that matches it."""
    if scenario.drive_test and "site_list" in imports and "drive_test" not in imports:
        try:
            prepare(scenario)
        except InputError:
            note = WarningNote("This drops the drive test, which does not match these sites.")
            return scenario.replace(drive_test=None), [note]
    return scenario, []


def with_current_calibration(scenario: Scenario) -> Scenario:
    is_current = scenario.calibration and not changed_settings(scenario)
    return scenario if is_current else calibrated(scenario)


def drive_test_notes(scenario: Scenario) -> list[str]:
    """Those of its calibration, or until it has one, those of matching its drive test."""
    if scenario.calibration or not scenario.drive_test:
        return calibration_notes(scenario)
    prepared = prepare(scenario)
    return [*prepared.notes, *map(WarningNote, prepared.warnings)]
