"""Notes on what the channel model assumed of a scenario."""

import numpy as np

from engine.common.notes import WarningNote
from engine.propagation import tr38901
from engine.scenario.layout import Layout
from engine.scenario.parameters import IMPORTED, Parameters
from engine.scenario.parts import propagation_of
from engine.scenario.placing.antennas import antenna_notes
from engine.scenario.placing.listed_signal import carrier_notes
from engine.scenario.wording.links_over_terrain import terrain_notes
from engine.scenario.wording.model_error import model_error_line


def import_warnings(scenario: Parameters) -> list[str]:
    """Those that the readers left with the scenario's data."""
    return [
        WarningNote(text).about(getattr(data, "source", str(data)))
        for data in (getattr(scenario, field) for field in IMPORTED)
        for text in getattr(data, "warnings", ())
    ]


def assumptions(scenario: Parameters, layout: Layout) -> list[str]:
    """What was assumed of measurements, or done about paths outside the model's range."""
    if table := scenario.level_table:
        reference = (
            "The path gain is RSRP minus a reference-signal power of "
            f"{scenario.common_reference_dbm:g} dBm."
        )
        return [reference] if table.quantity == "rsrp_dbm" else []
    if scenario.channel_data:
        return []
    users_m = np.array([user.position_m for user in layout.users])
    distance_m = np.abs(users_m - np.array([[rrh.position_m] for rrh in layout.rrhs]))
    least_m, most_m = propagation_of(scenario).valid_range_m
    notes = [*antenna_notes(scenario, layout), *terrain_notes(scenario, layout)]
    notes += carrier_notes(scenario, layout.rrhs)
    if line := model_error_line(scenario):
        notes.append(line)
    if near := int((distance_m < least_m).sum()):
        notes.append(f"{_paths(near)} shorter than {least_m:g} m, and raised to that.")
    if far := int((distance_m > most_m).sum()):
        notes.append(f"{_paths(far)} longer than {most_m:,g} m, so the model is extrapolated.")
    if scenario.indoor_share and (scenario.propagation_model, scenario.building_loss) == (
        "rma",
        "high",
    ):
        notes.append(
            WarningNote(
                "TR 38.901 has no high-loss building for the rural model, so the urban one is used."
            )
        )
    highest_m = max((user.attributes["height_m"] or 0.0 for user in layout.users), default=0.0)
    if scenario.propagation_model != "paper" and highest_m > tr38901.HIGHEST_USER_M:
        notes.append(
            f"Users above {tr38901.HIGHEST_USER_M:g} m are lowered to that, the model's limit."
        )
    return notes


def _paths(number: int) -> str:
    return "1 path is" if number == 1 else f"{number:,} paths are"
