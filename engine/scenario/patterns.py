"""Vendors' antenna patterns: a peak gain, and the loss below it in two cuts."""

import re
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from engine.arrays import Floats
from engine.errors import InputError
from engine.phrases import listed
from engine.scenario.places import Name
from engine.validation import ValidatedModel

DIPOLE_DBI = 2.15
MAX_PATTERNS = 200
MAX_CUT_POINTS = 3601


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

    @cached_property
    def peak_azimuth_deg(self) -> float:
        return self.horizontal.peak_deg(180.0) % 360.0

    @cached_property
    def peak_downtilt_deg(self) -> float:
        return self.vertical.peak_deg(90.0)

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


class PatternSet(ValidatedModel):
    patterns: tuple[Pattern, ...] = Field(min_length=1, max_length=MAX_PATTERNS)

    def __str__(self) -> str:
        return listed([pattern.name for pattern in self.patterns], 3)

    def __repr__(self) -> str:
        return f"<{self}>"

    def summary(self) -> dict[str, Any]:
        names = ("name", "gain_dbi", "peak_azimuth_deg", "peak_downtilt_deg")
        each = [{name: getattr(pattern, name) for name in names} for pattern in self.patterns]
        return {"kind": "pattern", **each[0], "patterns": each}

    def joined(self, later: "PatternSet") -> "PatternSet":
        by_name = {(it.name, it.source): it for it in (*self.patterns, *later.patterns)}
        return PatternSet(patterns=tuple(by_name.values()))

    def named(self, model: str | None, electrical_tilt_deg: float | None = None) -> Pattern | None:
        """By its own name or its file's, or else by a name that holds `model`.

        Vendors give a file for each electrical tilt, of which this takes the nearest.
        """
        if not (key := _plain(model or "")):
            return None
        found = [it for it, names in self._names if key in names]
        found = found or [it for it, names in self._names if any(key in name for name in names)]
        tilt_deg = electrical_tilt_deg or 0.0
        return min(found, key=lambda it: abs(it.peak_downtilt_deg - tilt_deg), default=None)

    @cached_property
    def _names(self) -> list[tuple[Pattern, tuple[str, ...]]]:
        return [(it, (_plain(it.name), _plain(it.source))) for it in self.patterns]


def _plain(name: str) -> str:
    return re.sub(r"\.(msi|pln|prn|txt)$|[\W_]", "", name.casefold())
