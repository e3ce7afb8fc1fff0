"""An RRH's antenna gain towards a user.

Azimuth is clockwise from north, and tilt is positive downwards. With a mechanical tilt β, a user at
bearing φ from the boresight and zenith angle θ has the antenna's own angles (TR 38.901, 7.1.3)

    θ' = arccos(cos β cos θ + sin β cos φ sin θ)
    φ' = arg(cos β sin θ cos φ − sin β cos θ + j sin φ sin θ)

An electrical tilt τ shifts the vertical cut at every bearing. With A = 30 dB,

    G = G_max − min(A, min(A, 12 ((θ' − 90° − τ) / θ_3dB)²) + min(A, 12 (φ' / φ_3dB)²))
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.notes import WarningNote
from engine.common.phrases import counted, listed
from engine.network.patterns import FAR_CARRIER_RATIO, Pattern, PatternSet
from engine.scenario.layout import Layout, Rrh, pattern_carrier_ghz
from engine.scenario.parameters import Parameters, unused_parameters

ELEMENT_GAIN_DBI, _ELEMENT_WIDTH_DEG = 8.0, 65.0
_DEEPEST_DB = 30.0
_FAR_TILT_DEG = 2.0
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


class Antennas:
    """Several RRHs' antennas, whose gains are worked out together."""

    def __init__(self, antennas: Sequence[Antenna]) -> None:
        def column(field: str) -> Floats:
            return np.array([[getattr(each, field)] for each in antennas], np.float64)

        self.peak_dbi = column("peak_dbi")
        self._azimuth = sine_and_cosine([each.azimuth_deg for each in antennas])
        self._tilt = sine_and_cosine([each.mechanical_tilt_deg for each in antennas])
        self._electrical_tilt_deg = column("electrical_tilt_deg")
        self._horizontal_width_deg = column("horizontal_width_deg")
        self._vertical_width_deg = column("vertical_width_deg")
        # Every antenna has a pattern from a file, or none has.
        self._patterns = [each.pattern for each in antennas if each.pattern]

    def gain_dbi(self, which: Integers, offset_m: Complexes, below_m: Floats) -> Floats:
        """(n, P), of the n antennas with these indices towards P places.

        offset_m: east + i north, from each antenna. below_m: how far the place is below it.
        """
        return self._gain_dbi(which, *self._angles_deg(which, offset_m, below_m))

    def losses_db(
        self, which: Integers, offset_m: Complexes, below_m: Floats
    ) -> tuple[Floats, Floats]:
        """What `gain_dbi` is below the peak by the horizontal cut, and by the rest."""
        bearing_deg, depression_deg = self._angles_deg(which, offset_m, below_m)
        loss_db = self.peak_dbi[which] - self._gain_dbi(which, bearing_deg, depression_deg)
        if self._patterns:
            patterns = [self._patterns[index] for index in which]
            cuts = zip(patterns, bearing_deg, strict=True)
            horizontal_db = np.array([each.horizontal.at(angles) for each, angles in cuts])
        else:
            horizontal_db = 12.0 * (bearing_deg / self._horizontal_width_deg[which]) ** 2
        horizontal_db = np.minimum(np.maximum(horizontal_db, 0.0), loss_db)
        return horizontal_db, loss_db - horizontal_db

    def _angles_deg(
        self, which: Integers, offset_m: Complexes, below_m: Floats
    ) -> tuple[Floats, Floats]:
        """The antenna's own bearing and depression."""
        forward, right = along_and_across(self._azimuth[:, which], offset_m)
        sine, cosine = self._tilt[:, which]
        ahead, down = cosine * forward + sine * below_m, cosine * below_m - sine * forward
        bearing_deg = np.degrees(np.arctan2(right, ahead))
        return bearing_deg, np.degrees(np.arctan2(down, np.sqrt(ahead * ahead + right * right)))

    def _gain_dbi(self, which: Integers, bearing_deg: Floats, depression_deg: Floats) -> Floats:
        if self._patterns:
            patterns = [self._patterns[index] for index in which]
            angles = zip(patterns, bearing_deg, depression_deg, strict=True)
            return np.array([each.gain_dbi - each.loss_db(*towards) for each, *towards in angles])
        off_beam_deg = depression_deg - self._electrical_tilt_deg[which]
        vertical = off_beam_deg / self._vertical_width_deg[which]
        horizontal = bearing_deg / self._horizontal_width_deg[which]
        # Limiting the sum limits each cut too.
        return self.peak_dbi[which] - np.minimum(12.0 * (vertical**2 + horizontal**2), _DEEPEST_DB)


def sine_and_cosine(angles_deg: Sequence[float]) -> Floats:
    """(2, N, 1)."""
    radians = list(map(math.radians, angles_deg))
    return np.array([list(map(math.sin, radians)), list(map(math.cos, radians))])[..., None]


def along_and_across(azimuth: Floats, offset_m: Complexes) -> tuple[Floats, Floats]:
    """The parts of offsets, (N, P), along azimuths and to their right. See `sine_and_cosine`."""
    (sine, cosine), east, north = azimuth, offset_m.real, offset_m.imag
    return east * sine + north * cosine, east * cosine - north * sine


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
