"""The channel model, as far as it is the same for every cell."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.propagation import tr38901
from engine.propagation.calibration.corrections import Calibrated
from engine.propagation.ground import Ground
from engine.propagation.measurements import LevelTable

# The paper's model is a macro-cell fit, and says little about longer paths.
_PAPER_FARTHEST_M = 5000.0
_FREE_SPACE_PER_DECADE_DB = 20.0


class Receivers(NamedTuple):
    """P places, each with its own line of sight, shadowing and wall."""

    position_m: Complexes
    height_m: Floats
    numbers: Integers
    """With the seed, they address those draws. In a level table, they are its rows."""
    seed: int

    def part(self, which: slice | Bools | Integers) -> "Receivers":
        return Receivers(
            self.position_m[which], self.height_m[which], self.numbers[which], self.seed
        )


class PathLoss(NamedTuple):
    """Each broadcasts to (masts, P)."""

    clear_db: Floats
    obstructed_db: Floats
    clear_chance: Floats | float
    shadowing_db: tuple[Floats | float, float]
    """σ with and without line of sight."""
    diffraction_db: Floats | float = 0.0
    """What the terrain adds to either loss."""

    @property
    def mean_db(self) -> Floats:
        """The two losses, weighted in dB, with the diffraction."""
        excess_db = (1.0 - self.clear_chance) * (self.obstructed_db - self.clear_db)
        return self.clear_db + excess_db + self.diffraction_db


class PaperLoss(NamedTuple):
    at_1km_db: float
    per_decade_db: float
    shadowing_db: float
    least_distance_m: float


class MeasuredGains(NamedTuple):
    """A table of levels, which takes the place of the model."""

    table: LevelTable
    offset_db: float
    """A gain is the table's level plus this."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Propagation:
    name: str
    """Of its path loss: paper, or one of `tr38901.MODELS`."""
    paper: PaperLoss
    carrier_ghz: float
    line_of_sight: str
    is_rician: bool
    user_height_m: float
    mast_height_m: float
    """Of a mast that states none."""
    indoor_share: float
    building_loss: str
    antenna_gain_dbi: float
    ground: Ground | None
    calibrated: Calibrated | None
    measured: MeasuredGains | None

    def on(self, carrier_ghz: float) -> Self:
        """On another carrier. A calibration carries over with free space's 20 lg f."""
        if calibrated := self.calibrated:
            more_db = 20.0 * math.log10(carrier_ghz / self.carrier_ghz)
            calibrated = calibrated._replace(more_loss_db=calibrated.more_loss_db + more_db)
        return replace(self, carrier_ghz=carrier_ghz, calibrated=calibrated)

    @property
    def depends_on_carrier(self) -> bool:
        return self.name != "paper" or self.calibrated is not None

    @property
    def valid_range_m(self) -> tuple[float, float]:
        """A shorter path is raised to it, and a longer one extrapolated."""
        if self.name == "paper":
            return self.paper.least_distance_m, _PAPER_FARTHEST_M
        least_m, most_m = tr38901.MODELS[self.name].range_m
        clear_country = (self.name, self.line_of_sight) == ("rma", "always")
        return least_m, 2.0 * most_m if clear_country else most_m

    def statistical_loss(self, distance_m: Floats, mast_m: Floats, user_m: Floats) -> PathLoss:
        """Over level ground, and without a calibration."""
        distance_m = np.maximum(distance_m, self.valid_range_m[0])
        if self.name == "paper":
            paper = self.paper
            loss_db = paper.at_1km_db + paper.per_decade_db * np.log10(distance_m / 1000.0)
            return PathLoss(loss_db, loss_db, 1.0, (paper.shadowing_db, paper.shadowing_db))
        model = tr38901.MODELS[self.name]
        path = tr38901.Path(distance_m, self.carrier_ghz, mast_m, user_m)
        chance: Floats | float = float(self.line_of_sight == "always")
        if self.line_of_sight == "drawn":
            chance = model.probability(distance_m)
        clear_db = model.line_of_sight_db(path)
        obstructed_db = np.maximum(clear_db, model.obstructed_db(path))
        return PathLoss(clear_db, obstructed_db, chance, model.shadowing_db(path))

    def slope_db(self, near_m: float, far_m: float) -> float:
        """The statistical loss per decade between two distances, and at least free space's."""
        heights_m = np.array(self.mast_height_m), np.array(self.user_height_m)
        near_db, far_db = self.statistical_loss(np.array([near_m, far_m]), *heights_m).mean_db
        return max(float((far_db - near_db) / np.log10(far_m / near_m)), _FREE_SPACE_PER_DECADE_DB)
