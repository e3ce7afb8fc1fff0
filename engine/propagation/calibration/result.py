"""A radio model that was fitted to a drive test, and how far off it is on held-out ground.

    gain = antenna_gain_dbi + peak gain − loss(d) − w_h H − w_v V − w_t T + offset + residual

d is the distance in space, H what the pattern loses by its horizontal cut, V the rest of what it
loses, and T the loss to terrain. The offset and the residual are a measured sector's own.
"""

from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from engine.common.arrays import Floats, Integers
from engine.common.errors import InputError
from engine.common.packed import PackedArray
from engine.common.phrases import counted
from engine.common.validation import ValidatedModel
from engine.network.attributes import MAX_TEXT_LENGTH
from engine.network.places import Name
from engine.propagation.calibration.residuals import ResidualGrids


class Fit(ValidatedModel):
    """What all sectors share, and all that a new or moved one has."""

    loss_at_1km_db: float
    loss_per_decade_db: float
    nearest_m: float = Field(gt=0)
    farthest_m: float = Field(gt=0)
    """Outside these distances, the loss goes on with the uncalibrated model's slopes."""
    near_per_decade_db: float = Field(ge=0)
    far_per_decade_db: float = Field(ge=0)
    horizontal_weight: float = Field(ge=0)
    vertical_weight: float = Field(ge=0)
    terrain_weight: float = Field(ge=0)
    shadowing_db: float = Field(ge=0)
    offset_spread_db: float = Field(ge=0)
    """The σ of the sectors' offsets."""

    def loss_db(self, distance_m: Floats) -> Floats:
        decades = np.log10(distance_m / 1000.0)
        nearest, farthest = np.log10([self.nearest_m / 1000.0, self.farthest_m / 1000.0])
        return (
            self.loss_at_1km_db
            + self.loss_per_decade_db * decades
            + (self.near_per_decade_db - self.loss_per_decade_db) * np.minimum(decades - nearest, 0)
            + (self.far_per_decade_db - self.loss_per_decade_db) * np.maximum(decades - farthest, 0)
        )

    def pattern_loss_db(self, horizontal_db: Floats, vertical_db: Floats) -> Floats:
        return self.horizontal_weight * horizontal_db + self.vertical_weight * vertical_db

    def spread_db(self, explained: Floats, grid: Integers) -> Floats:
        """The σ of a level's error. With grid 0, the sector's offset is unknown too."""
        unknown_db = np.where(grid == 0, self.offset_spread_db, 0.0)
        return np.sqrt(self.shadowing_db**2 * (1.0 - explained) + unknown_db**2)


class MeasuredSector(ValidatedModel):
    number: int
    """Of its RRH."""
    name: str = Field(max_length=MAX_TEXT_LENGTH)
    points: int
    offset_db: float
    rmse_db: float
    bias_db: float
    has_common_reference: bool
    """Whether its gains are its levels less the scenario's reference power, and not its list's."""


class HeldOutSample(ValidatedModel):
    """Points to draw, each with the prediction that was made while its block was held out."""

    east_m: PackedArray
    north_m: PackedArray
    """In the drive test's frame."""
    distance_m: PackedArray
    sector: PackedArray
    measured_tenths_dbm: PackedArray
    before_tenths_dbm: PackedArray
    after_tenths_dbm: PackedArray

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if len({array.size for _, array in self}) > 1:
            raise InputError("The calibration is damaged: its sample's columns differ in length.")
        return self


class Calibration(ValidatedModel):
    """An error is the predicted level less the measured one, at a point.

    A point is the median of one cell's readings in a 10 m square.
    """

    source: Name = ""
    points: int
    rmse_before_db: float
    bias_before_db: float
    """Of the uncalibrated model."""
    rmse_db: float
    bias_db: float
    """Of the calibrated model, on blocks that were held out."""
    block_m: float
    within_interval_share: float
    """Of the held-out points, the share inside their 90 % interval."""
    fit_rmse_db: float
    """Held out too, but without the residuals: the error far from any measurement."""
    new_site_rmse_db: float | None = None
    """With each whole site held out. None if only one was measured."""
    sites: int
    decorrelation_m: float
    fit: Fit
    sectors: tuple[MeasuredSector, ...] = Field(min_length=1)
    grids: ResidualGrids
    sample: HeldOutSample
    reference_power_dbm: float
    settings: tuple[tuple[str, str], ...]
    """The scenario's other parameters that the fit rests on, as they were, in text."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.source} ({counted(self.points, 'point')}, {self.rmse_db:.1f} dB RMSE)"

    def __repr__(self) -> str:
        return f"<Calibration: {self}, {self.rmse_before_db:.1f} dB before>"

    def __hash__(self) -> int:
        # Every draw looks its scenario up in caches, and hashing each sector would slow it.
        return hash((self.source, self.points, self.rmse_db))

    @property
    def shadowing_db(self) -> float:
        """The σ of the levels about the fit."""
        return self.fit.shadowing_db

    def summary(self) -> dict[str, Any]:
        """Everything but the arrays, as plain data."""
        plain = self.model_dump(mode="json", exclude={"grids", "sample", "settings"})
        return {**plain, "shadowing_db": self.shadowing_db}

    @cached_property
    def grid_of_number(self) -> dict[int, int]:
        return {sector.number: grid for grid, sector in enumerate(self.sectors, start=1)}

    @cached_property
    def offsets_db(self) -> Floats:
        """For each grid."""
        return np.array([0.0, *(sector.offset_db for sector in self.sectors)])

    @cached_property
    def common_reference_shares(self) -> Floats:
        """For each grid: how much of its gain was worked out from the common reference power."""
        shares = [float(sector.has_common_reference) for sector in self.sectors]
        return np.array([np.mean(shares), *shares])

    @cached_property
    def _is_whole(self) -> bool:
        sampled = self.sample.sector.values
        known = bool(sampled.size) and sampled.min() >= 0 and sampled.max() < len(self.sectors)
        return known and len(self.grids.step) == len(self.sectors) + 1

    @model_validator(mode="after")
    def _check_sectors(self) -> Self:
        if not self._is_whole:
            raise InputError("The calibration is damaged: its parts do not fit its sectors.")
        return self
