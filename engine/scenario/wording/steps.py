"""Short lines on where a network stands: as a whole, and at each step of setting it up."""

from engine.common.phrases import counted, shortened
from engine.scenario.layout import Layout
from engine.scenario.parameters import unused_parameters
from engine.scenario.scenario import Scenario
from engine.scenario.starting.radios import DataSheet, radio_of


def network_size(scenario: Scenario) -> str:
    return (
        f"{scenario.demand}, {counted(scenario.rrh_count, 'RRH')} of "
        f"{counted(scenario.antennas_per_rrh, 'antenna')}"
    )


def rrh_draw(scenario: Scenario) -> str:
    """What one RRH with the scenario's common figures draws."""
    antennas, amplifier_w = (
        scenario.antennas_per_rrh,
        scenario.amplifier_factor * scenario.max_power_w,
    )
    active_w = antennas * scenario.active_w_per_antenna
    if (idle_w := scenario.idle_w_per_antenna) is not None:
        return (
            f"One RRH of {counted(antennas, 'antenna')} draws {antennas * idle_w:,.5g} W idle, "
            f"and {active_w:,.5g} W with a link, rising to {active_w + amplifier_w:,.5g} W at "
            "its cap. A schedule can put it to sleep, where it draws "
            f"{antennas * scenario.sleep_w_per_antenna:,.5g} W."
        )
    return (
        f"One RRH of {counted(antennas, 'antenna')} draws {active_w:,.5g} W awake, rising to "
        f"{active_w + amplifier_w:,.5g} W at its cap, and "
        f"{antennas * scenario.sleep_w_per_antenna:,.5g} W asleep."
    )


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
    demand = scenario.demand
    if counters := demand.counters:
        return f"Counters from {shortened(counters.source, 40)}"
    if demand.users_are_editable:
        return f"None: {demand} at once"
    text = f"{demand} at the peak"
    return f"{text[0].upper()}{text[1:]}, with no counters"


def drive_test(scenario: Scenario, layout: Layout) -> str:
    if scenario.calibration:
        return "The radio model is calibrated"
    return "Not calibrated yet" if scenario.drive_test else "Optional: calibrates the radio model"


def terrain(scenario: Scenario, layout: Layout) -> str:
    return (
        f"From {scenario.terrain.source}" if scenario.terrain else "Optional: the ground is level"
    )
