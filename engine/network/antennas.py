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
from engine.network.patterns import Pattern

ELEMENT_GAIN_DBI, _ELEMENT_WIDTH_DEG = 8.0, 65.0
_DEEPEST_DB = 30.0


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
