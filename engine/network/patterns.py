"""Vendors' antenna patterns: a peak gain, and the loss below it in two cuts."""

import math
import re
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from engine.common.arrays import Floats
from engine.common.errors import InputError
from engine.common.imported import Imported
from engine.common.phrases import listed
from engine.common.validation import ValidatedModel
from engine.network.places import Name

DIPOLE_DBI = 2.15
MAX_PATTERNS = 200
MAX_CUT_POINTS = 3601
# Frequencies within this ratio are of one band, in which a pattern changes little.
_SAME_BAND = 1.1
# Carriers this far apart differ by 1.6 dB of path loss, and are never in one band.
FAR_CARRIER_RATIO = 1.2


def check_pattern_count(source: str, count: int, *, is_whole: bool = True) -> None:
    if count > MAX_PATTERNS:
        raise InputError(
            f"{source} has {count:,}{'' if is_whole else ' or more'} patterns; allowed: "
            f"{MAX_PATTERNS}. Keep the models, bands and tilts that the cluster uses.",
            "patterns",
        )


class Cut(ValidatedModel):
    angles_deg: tuple[Annotated[float, Field(ge=0, lt=360)], ...] = Field(
        min_length=4, max_length=MAX_CUT_POINTS
    )
    losses_db: tuple[Annotated[float, Field(ge=-10, le=300)], ...]

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if len(self.angles_deg) != len(self.losses_db) or np.diff(self.angles_deg).min() <= 0.0:
            raise InputError("A pattern's cut needs rising angles, each with a loss.")
        return self

    @cached_property
    def _wrapped(self) -> tuple[Floats, Floats]:
        angles = np.array(self.angles_deg)
        return np.concatenate([angles - 360.0, angles, angles + 360.0]), np.tile(self.losses_db, 3)

    def at(self, angle_deg: Floats | float) -> Floats:
        """For angles from −180 to 360."""
        return np.asarray(np.interp(angle_deg, *self._wrapped))

    def peak_deg(self, within_deg: float) -> float:
        """The middle of the angles of least loss, among those that near the boresight."""
        angles = (np.array(self.angles_deg) + 180.0) % 360.0 - 180.0
        losses = np.where(np.abs(angles) <= within_deg, self.losses_db, np.inf)
        least = np.sort(angles[losses == losses.min()])
        return float(least[(len(least) - 1) // 2])


class Pattern(ValidatedModel):
    name: Name
    source: Name = ""
    gain_dbi: float = Field(ge=-50, le=70)
    horizontal: Cut
    """Clockwise from the boresight."""
    vertical: Cut
    """0 is the horizon in front, 90 the ground, and 270 the sky."""
    frequency_mhz: float | None = Field(None, ge=1, le=1e5)
    is_gain_estimated: bool = False
    """Whether its file states no gain, so that this one follows from its directivity."""

    @cached_property
    def peak_azimuth_deg(self) -> float:
        return self.horizontal.peak_deg(180.0) % 360.0

    @cached_property
    def peak_downtilt_deg(self) -> float:
        return self.vertical.peak_deg(90.0)

    @property
    def heading_deg(self) -> float:
        """Where its beam points, from the boresight. An omnidirectional one has no beam."""
        losses = self.horizontal.losses_db
        return self.peak_azimuth_deg if max(losses) - min(losses) > 3.0 else 0.0

    @property
    def is_tilted(self) -> bool:
        return self.peak_downtilt_deg >= 1.0

    @property
    def directivity_dbi(self) -> float:
        """D = 4π / ∫∫ H(φ) V(θ) cos θ dθ dφ, with each cut as a share of its peak power."""
        bearings, depressions = np.arange(0.0, 360.0, 0.25), np.arange(-89.875, 90.0, 0.25)
        horizontal = 10.0 ** (-self.horizontal.at(bearings) / 10.0)
        vertical = 10.0 ** (-self.vertical.at(depressions) / 10.0)
        mean = horizontal.mean() * np.average(vertical, weights=np.cos(np.radians(depressions)))
        return float(10.0 * np.log10(horizontal.max() * vertical.max() / mean))

    def ratio_to(self, carrier_ghz: float) -> float:
        """Of the higher frequency to the lower. Infinite if it states none."""
        if self.frequency_mhz is None:
            return math.inf
        return max(self.frequency_mhz / (1e3 * carrier_ghz), 1e3 * carrier_ghz / self.frequency_mhz)

    def loss_db(self, bearing_deg: Floats, depression_deg: Floats) -> Floats:
        """The horizontal cut plus the front of the vertical one, up to the file's deepest loss.

        The back of the vertical cut would count the front-to-back loss twice. So would both cuts
        count what they lose where they cross.
        """
        horizontal, vertical = self.horizontal.at(bearing_deg), self.vertical.at(depression_deg)
        return np.minimum(horizontal + vertical - self._shared_db, self._deepest_db)

    @cached_property
    def _shared_db(self) -> float:
        at_peaks = self.horizontal.at(self.peak_azimuth_deg) + self.vertical.at(
            self.peak_downtilt_deg
        )
        return float(min(self.horizontal.at(0.0), self.vertical.at(0.0), at_peaks))

    @cached_property
    def _deepest_db(self) -> float:
        return max(*self.horizontal.losses_db, *self.vertical.losses_db)


class PatternSet(Imported):
    patterns: tuple[Pattern, ...] = Field(min_length=1, max_length=MAX_PATTERNS)

    def __str__(self) -> str:
        return listed([pattern.name for pattern in self.patterns], 3)

    def __repr__(self) -> str:
        return f"<{self}>"

    def summary(self) -> dict[str, Any]:
        names = ("name", "gain_dbi", "peak_azimuth_deg", "peak_downtilt_deg", "frequency_mhz")
        each = [{name: getattr(pattern, name) for name in names} for pattern in self.patterns]
        return {"kind": "pattern", **each[0], "patterns": each}

    def joined(self, later: "PatternSet") -> "PatternSet":
        both = (*self.patterns, *later.patterns)
        by_name = {(it.name, it.source, it.frequency_mhz, it.peak_downtilt_deg): it for it in both}
        check_pattern_count("With these, the scenario", len(by_name))
        warnings = dict.fromkeys((*self.warnings, *later.warnings))
        return PatternSet(patterns=tuple(by_name.values()), warnings=tuple(warnings))

    def named(self, model: str | None) -> list[Pattern]:
        """Those of this name or file name, or else those with a name that holds it."""
        if not (key := _plain(model or "")):
            return []
        found = [it for it, names in self._names if key in names]
        return found or [it for it, names in self._names if any(key in name for name in names)]

    def chosen(
        self, model: str | None, carrier_ghz: float, electrical_tilt_deg: float | None
    ) -> Pattern:
        """Vendors give a pattern for each frequency and tilt. The band counts first, then the tilt.

        If none has the model's name, any may stand in, and with nothing to go by it is the first.
        """
        found = self.named(model)
        if found:
            electrical_tilt_deg = electrical_tilt_deg or 0.0
        found = found or list(self.patterns)
        nearest = min(it.ratio_to(carrier_ghz) for it in found)
        in_band = [it for it in found if it.ratio_to(carrier_ghz) <= _SAME_BAND * nearest]

        def misfit(pattern: Pattern) -> tuple[float, float]:
            if electrical_tilt_deg is None:
                return 0.0, pattern.ratio_to(carrier_ghz)
            return abs(pattern.peak_downtilt_deg - electrical_tilt_deg), pattern.ratio_to(
                carrier_ghz
            )

        return min(in_band, key=misfit)

    @cached_property
    def _names(self) -> list[tuple[Pattern, tuple[str, ...]]]:
        return [(it, (_plain(it.name), _plain(it.source))) for it in self.patterns]


def _plain(name: str) -> str:
    return re.sub(r"\.(msi|pln|prn|txt|adf|ant|nsma)$|[\W_]", "", name.casefold())
