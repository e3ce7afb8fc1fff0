"""An RRH's antenna gain towards a user.

Azimuth is clockwise from north, and tilt is positive downwards. With a mechanical tilt β, a user at
bearing φ from the boresight and zenith angle θ has the antenna's own angles (TR 38.901, 7.1.3)

    θ' = arccos(cos β cos θ + sin β cos φ sin θ)
    φ' = arg(cos β sin θ cos φ − sin β cos θ + j sin φ sin θ)

An electrical tilt τ shifts the vertical cut at every bearing. With A = 30 dB,

    G = G_max − min(A, min(A, 12 ((θ' − 90° − τ) / θ_3dB)²) + min(A, 12 (φ' / φ_3dB)²))
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats
from engine.phrases import counted
from engine.scenario.layout import Layout, Rrh
from engine.scenario.notes import WarningNote
from engine.scenario.parameters import Parameters
from engine.scenario.patterns import Pattern

ELEMENT_GAIN_DBI, _ELEMENT_WIDTH_DEG = 8.0, 65.0
_DEEPEST_DB = 30.0
# Past both, one antenna has likely been counted twice.
_MOST_USER_DBI, _MOST_SECTOR_DBI = 3.0, 20.0


class Antenna(NamedTuple):
    azimuth_deg: float
    mechanical_tilt_deg: float
    electrical_tilt_deg: float
    peak_dbi: float
    horizontal_width_deg: float = _ELEMENT_WIDTH_DEG
    vertical_width_deg: float = _ELEMENT_WIDTH_DEG
    pattern: Pattern | None = None

    def gain_dbi(self, offset_m: Complexes, below_m: Floats | float) -> Floats:
        """offset_m: east + i north, from the RRH. below_m: how far the user is below it."""
        forward, right = along_and_across(self.azimuth_deg, offset_m)
        tilt = math.radians(self.mechanical_tilt_deg)
        ahead = math.cos(tilt) * forward + math.sin(tilt) * below_m
        down = math.cos(tilt) * below_m - math.sin(tilt) * forward
        bearing_deg = np.degrees(np.arctan2(right, ahead))
        depression_deg = np.degrees(np.arctan2(down, np.sqrt(ahead * ahead + right * right)))
        if self.pattern:
            return self.pattern.gain_dbi - self.pattern.loss_db(bearing_deg, depression_deg)
        vertical = (depression_deg - self.electrical_tilt_deg) / self.vertical_width_deg
        horizontal = bearing_deg / self.horizontal_width_deg
        # Limiting the sum limits each cut too.
        return self.peak_dbi - np.minimum(12.0 * (vertical**2 + horizontal**2), _DEEPEST_DB)


def along_and_across(azimuth_deg: float, offset_m: Complexes) -> tuple[Floats, Floats]:
    """An offset's parts along an azimuth, and to its right."""
    sine, cosine = math.sin(math.radians(azimuth_deg)), math.cos(math.radians(azimuth_deg))
    east, north = offset_m.real, offset_m.imag
    return east * sine + north * cosine, east * cosine - north * sine


def antenna_of(scenario: Parameters, rrh: Rrh) -> Antenna | None:
    """None if it is isotropic."""
    if not scenario.has_sectors:
        return None
    own = rrh.attributes
    azimuth_deg, electrical_deg = own["azimuth_deg"] or 0.0, own["electrical_tilt_deg"] or 0.0
    whole_deg = own["downtilt_deg"] + electrical_deg * ("downtilt_deg" not in rrh.own)
    aim = azimuth_deg, whole_deg - electrical_deg + scenario.extra_tilt_deg, electrical_deg
    if scenario.antenna_pattern == "file" and (known := scenario.patterns):
        pattern = known.named(own["antenna_model"], electrical_deg) or known.patterns[0]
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
            return ["The list's azimuths are ignored: set antenna_pattern to plan its sectors."]
        return []
    antennas = list(filter(None, (antenna_of(scenario, rrh) for rrh in layout.rrhs)))
    notes: list[str] = []
    both_dbi = scenario.antenna_gain_dbi + max(each.peak_dbi for each in antennas)
    if scenario.antenna_gain_dbi > _MOST_USER_DBI and both_dbi > _MOST_SECTOR_DBI:
        notes.append(
            WarningNote(
                f"The antenna gain of {scenario.antenna_gain_dbi:g} dBi adds to the pattern's "
                f"own, for {both_dbi:.3g} dBi. If it stood for the same antenna, set it to 0."
            )
        )
    if scenario.antenna_pattern != "file" or (known := scenario.patterns) is None:
        return notes
    unmatched = sum(not known.named(name) for name in layout.of_rrhs("antenna_model"))
    if unmatched and len(known.patterns) > 1:
        notes.append(
            WarningNote(
                f"No pattern has the antenna name of {counted(unmatched, 'RRH')}, so the first "
                f"stands in: {known.patterns[0].name}."
            )
        )
    if twice := [each for each in antennas if _is_tilted_twice(each)]:
        notes.append(
            f"The tilt of {counted(len(twice), 'RRH')} counts as mechanical, and adds to the "
            "pattern's own. If it includes that already, give its electrical part."
        )
    return notes


def _is_tilted_twice(antenna: Antenna) -> bool:
    own_deg = antenna.pattern.peak_downtilt_deg if antenna.pattern else 0.0
    return own_deg >= 1.0 and antenna.mechanical_tilt_deg > 0.0 and not antenna.electrical_tilt_deg
