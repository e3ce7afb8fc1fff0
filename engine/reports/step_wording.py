"""Each step of setting up a network, as one short line on where it stands."""

from engine.common.phrases import counted
from engine.reports.wording import percent
from engine.scenario.layout import Layout
from engine.scenario.parameters import unused_parameters
from engine.scenario.radios import DataSheet, radio_of
from engine.scenario.scenario import Scenario


def sites(scenario: Scenario, layout: Layout) -> str:
    rrhs = counted(len(layout.rrhs), "sector" if layout.has_sectors else "RRH")
    if scenario.listed_sites:
        return f"{rrhs}, from {counted(len(scenario.listed_sites), 'listed site')}"
    return (
        f"{rrhs}, from imported channels" if scenario.channel_data else f"{rrhs}, drawn at random"
    )


def antennas(scenario: Scenario, layout: Layout) -> str:
    parts = [f"{scenario.bandwidth_mhz:g} MHz wide", counted(scenario.antennas_per_rrh, "antenna")]
    if "carrier_ghz" not in unused_parameters(scenario):
        parts.insert(0, f"{scenario.carrier_ghz:.3g} GHz")
    return ", ".join(parts)


def radio(scenario: Scenario, layout: Layout) -> str:
    if radio_of(scenario) == "paper":
        return "No static power, as in the paper"
    sheet = DataSheet.of(scenario)
    return f"{sheet.asleep:,.0f} W asleep, {sheet.full:,.0f} W at full load"


def traffic(scenario: Scenario, layout: Layout) -> str:
    if scenario.busy_load is not None:
        return f"{percent(scenario.busy_load)} load at the peak"
    if scenario.traffic_mbps is not None:
        return f"{scenario.traffic_mbps:,g} Mbit/s for each RRH"
    if scenario.has_traffic:
        return "Each RRH has its own"
    return f"None: {counted(scenario.user_count, 'user')} at once"


def drive_test(scenario: Scenario, layout: Layout) -> str:
    if scenario.calibration:
        return "The radio model is calibrated"
    return "Not calibrated yet" if scenario.drive_test else "Optional: calibrates the radio model"


def terrain(scenario: Scenario, layout: Layout) -> str:
    return (
        f"From {scenario.terrain.source}" if scenario.terrain else "Optional: the ground is level"
    )
