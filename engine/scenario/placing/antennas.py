"""Each RRH's antenna, from the parameters and its own attributes, and notes on those."""

from collections.abc import Sequence

from engine.common.notes import WarningNote
from engine.common.phrases import counted, listed
from engine.network.antennas import ELEMENT_GAIN_DBI, Antenna
from engine.network.patterns import FAR_CARRIER_RATIO, Pattern, PatternSet
from engine.scenario.layout import Layout, Rrh, pattern_carrier_ghz
from engine.scenario.parameters import Parameters, unused_parameters

_FAR_TILT_DEG = 2.0
# Past both, one antenna has likely been counted twice.
_MOST_USER_DBI, _MOST_SECTOR_DBI = 3.0, 20.0


def antenna_of(scenario: Parameters, rrh: Rrh) -> Antenna:
    """For a scenario that has sectors."""
    own = rrh.attributes
    azimuth_deg, electrical_deg = own["azimuth_deg"] or 0.0, own["electrical_tilt_deg"] or 0.0
    whole_deg = own["downtilt_deg"]
    if "downtilt_deg" not in rrh.own:
        # The common tilt is mechanical alone.
        whole_deg += electrical_deg
    aim = azimuth_deg, whole_deg - electrical_deg + scenario.extra_tilt_deg, electrical_deg
    if pattern := rrh.pattern:
        # A pattern holds its own electrical tilt, and may rise a little above its stated gain.
        least_db = min(pattern.horizontal.losses_db) + min(pattern.vertical.losses_db)
        return Antenna(*aim, pattern.gain_dbi - min(least_db, 0.0), pattern=pattern)
    if scenario.antenna_pattern == "panel":
        widths_deg = own["horizontal_beamwidth_deg"], own["vertical_beamwidth_deg"]
        return Antenna(*aim, own["panel_gain_dbi"], *widths_deg)
    return Antenna(*aim, ELEMENT_GAIN_DBI)


def antenna_notes(scenario: Parameters, layout: Layout) -> list[str]:
    sectors = scenario.site_list.sectors if scenario.site_list else None
    if not scenario.has_sectors:
        if sectors and sectors.gives("azimuth_deg"):
            return [
                "The list's azimuths are ignored, because the antennas are isotropic. Set "
                "antenna_pattern to plan each sector."
            ]
        return []
    antennas = [antenna_of(scenario, rrh) for rrh in layout.rrhs]
    notes: list[str] = []
    both_dbi = scenario.antenna_gain_dbi + max(each.peak_dbi for each in antennas)
    if scenario.antenna_gain_dbi > _MOST_USER_DBI and both_dbi > _MOST_SECTOR_DBI:
        notes.append(
            WarningNote(
                f"The antenna gain of {scenario.antenna_gain_dbi:g} dBi adds to the pattern's "
                f"own, for {both_dbi:.3g} dBi. If it stood for the same antenna, set it to 0."
            )
        )
    if scenario.antenna_pattern != "file" or scenario.patterns is None:
        return notes
    notes += _choice_notes(scenario, scenario.patterns, layout.rrhs)
    if twice := [each for each in antennas if _is_tilted_twice(each)]:
        notes.append(
            f"The tilt of {counted(len(twice), 'RRH')} counts as mechanical, and adds to the "
            "pattern's own. If it includes that already, give its electrical part."
        )
    return notes


def has_tilted_patterns(rrhs: Sequence[Rrh]) -> bool:
    """If so, a guessed tilt would come on top of theirs, and aim the beams at the ground."""
    return any(rrh.pattern and rrh.pattern.is_tilted for rrh in rrhs)


def _choice_notes(scenario: Parameters, known: PatternSet, rrhs: Sequence[Rrh]) -> list[str]:
    """Where a pattern is not that of its RRH's model, band or electrical tilt."""
    notes: list[str] = []
    pairs = [(rrh.attributes, rrh.pattern) for rrh in rrhs if rrh.pattern]
    unmatched = [pattern for own, pattern in pairs if not known.named(own["antenna_model"])]
    if unmatched and len(known.patterns) > 1:
        notes.append(
            WarningNote(
                f"No pattern has the antenna name of {counted(len(unmatched), 'RRH')}, so the "
                f"nearest in frequency and tilt stands in: {_names(unmatched)}."
            )
        )
    # Under the paper's model, a carrier that nobody has set means nothing.
    default_ghz = Parameters.parameters()["carrier_ghz"].default
    unset_ghz = default_ghz if "carrier_ghz" in unused_parameters(scenario) else None
    far = [
        (carrier_ghz, pattern)
        for own, pattern in pairs
        if pattern.frequency_mhz
        and (carrier_ghz := pattern_carrier_ghz(scenario, own)) != unset_ghz
        if pattern.ratio_to(carrier_ghz) > FAR_CARRIER_RATIO
    ]
    if far:
        carrier_ghz, pattern = far[0]
        notes.append(
            WarningNote(
                f"The carrier is {carrier_ghz:.3g} GHz, but the pattern of "
                f"{counted(len(far), 'RRH')} is for another band: {pattern.name} is for "
                f"{pattern.frequency_mhz:g} MHz. Import this band's, or set carrier_ghz."
            )
        )
    mistilted = [
        pattern
        for own, pattern in pairs
        if own["electrical_tilt_deg"] is not None
        and abs(own["electrical_tilt_deg"] - pattern.peak_downtilt_deg) >= _FAR_TILT_DEG
    ]
    if mistilted:
        notes.append(
            f"No pattern is within {_FAR_TILT_DEG:g}° of the electrical tilt of "
            f"{counted(len(mistilted), 'RRH')}, so the nearest one's own tilt is used."
        )
    if estimated := [pattern for _, pattern in pairs if pattern.is_gain_estimated]:
        notes.append(f"The gain of {_names(estimated)} is an estimate from its cuts.")
    return notes


def _names(patterns: Sequence[Pattern]) -> str:
    return listed(list(dict.fromkeys(pattern.name for pattern in patterns)), 3)


def _is_tilted_twice(antenna: Antenna) -> bool:
    is_tilted = antenna.pattern is not None and antenna.pattern.is_tilted
    return is_tilted and antenna.mechanical_tilt_deg > 0.0 and not antenna.electrical_tilt_deg
