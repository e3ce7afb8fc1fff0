"""The gain from RRHs to positions: the one route for plans, maps and levels at points.

    gain = antenna_gain_dbi + pattern − path loss − diffraction − shadowing − wall

A calibration replaces the path loss, weights the pattern and the diffraction, and corrects each
sector. The sectors of a mast share all but the pattern and that correction. Inside this file,
arrays have a row for each mast or RRH and a column for each of P places.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from engine.common import draws
from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.common.draws import Purpose
from engine.network.antennas import Antennas, antenna_of
from engine.propagation import tr38901
from engine.propagation.calibration.corrections import Corrections
from engine.propagation.ground import ground_of
from engine.scenario.layout import Rrh, User
from engine.scenario.parameters import Parameters

# The paper's model is a macro-cell fit, and says little about longer paths.
_PAPER_FARTHEST_M = 5000.0
_FREE_SPACE_PER_DECADE_DB = 20.0
# Ceilings come from the loss at these distances, between which it is taken to dip by no more.
_CEILING_DISTANCES_M, _DEEPEST_DIP_DB = np.append(0.0, np.geomspace(1.0, 1e8, 1000)), 0.01


class Receivers(NamedTuple):
    """P places, each with its own line of sight, shadowing and wall."""

    position_m: Complexes
    height_m: Floats
    numbers: Integers
    """With the seed, they address those draws. In a level table, they are its rows."""
    seed: int

    @classmethod
    def of(cls, scenario: Parameters, users: Sequence[User]) -> "Receivers":
        heights_m = [user.attributes["height_m"] or scenario.user_height_m for user in users]
        return cls(
            np.array([user.position_m for user in users]),
            np.minimum(heights_m, tr38901.HIGHEST_USER_M),
            np.array([user.number for user in users]),
            scenario.seed,
        )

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


class PathTerms(NamedTuple):
    """What a calibration fits its gain to, each (N, P). The last three are losses."""

    distance_m: Floats
    peak_dbi: Floats
    horizontal_db: Floats
    vertical_db: Floats
    terrain_db: Floats


class Gains:
    def __init__(self, scenario: Parameters, rrhs: Sequence[Rrh]) -> None:
        self._scenario, self._numbers = scenario, [rrh.number for rrh in rrhs]
        masts = [
            (rrh.position_m.real, rrh.position_m.imag, rrh_height_m(scenario, rrh), rrh.site)
            for rrh in rrhs
        ]
        in_order = sorted(range(len(rrhs)), key=lambda index: masts[index][:3])
        self.members = [np.array(list(group)) for _, group in groupby(in_order, masts.__getitem__)]
        """For each mast, the indices of its RRHs."""
        east_m, north_m, self._height_m, sites = np.array([masts[n[0]] for n in self.members]).T
        self.masts_m, self._sites = east_m + 1j * north_m, sites.astype(np.int64)[:, None]
        self._every, self._mast_of = np.arange(len(rrhs)), np.empty(len(rrhs), np.int64)
        for mast, members in enumerate(self.members):
            self._mast_of[members] = mast
        self._ground = ground_of(scenario)
        if self._ground:
            self._mast_ends = self._ground.ends(self.masts_m, self._height_m)
        self._antennas = None
        if scenario.has_sectors:
            self._antennas = Antennas([antenna_of(scenario, rrh) for rrh in rrhs])
        self.reference_dbm = np.array([rrh.attributes["reference_power_dbm"] for rrh in rrhs])
        """(N,): a level is this plus the gain."""
        self._fit = self._corrections = None
        if calibration := scenario.calibration:
            self._fit, self._corrections = calibration.fit, Corrections(scenario, calibration, rrhs)

    def drawn_db(self, receivers: Receivers) -> Floats:
        """(P, N): with each receiver's own shadowing and wall, or as measured. No fading."""
        scenario, (places_m, heights_m, numbers, seed) = self._scenario, receivers
        if table := scenario.level_table:
            reference_dbm = scenario.reference_power_dbm if table.quantity == "rsrp_dbm" else 0.0
            levels = table.levels(numbers.tolist(), self._numbers)
            return levels - reference_dbm + scenario.gain_offset_db
        path = self.path_loss(slice(None), places_m, heights_m)
        clear = self._is_clear(receivers, path)
        luck = draws.normal(seed, Purpose.SHADOWING, numbers, self._sites)
        loss_db = np.where(clear, path.clear_db, path.obstructed_db) + path.diffraction_db
        spread_db, indoors = np.where(clear, *path.shadowing_db), self._is_indoors(receivers)
        if indoor_db := tr38901.INDOOR_SHADOWING_DB.get(scenario.propagation_model):
            spread_db = np.where(indoors, indoor_db, spread_db)
        if not self._corrections:
            loss_db += spread_db * luck
        if scenario.indoor_share:
            loss_db += np.where(indoors, self._wall_db(receivers), 0.0)
        loss_db = loss_db[self._mast_of] - self._pattern_db(self._every, places_m, heights_m)
        if self._corrections:
            correction_db, spread_db = self._corrections.mean_and_spread_db(places_m)
            loss_db += spread_db * luck[self._mast_of] - correction_db
        return np.ascontiguousarray(scenario.antenna_gain_dbi - loss_db.T)

    def expected_db(self, receivers: Receivers) -> Floats:
        """(P, N): behind each receiver's own wall, the mean in watts over sight and shadowing."""
        scenario, (places_m, heights_m, _, _) = self._scenario, receivers
        path = self.path_loss(slice(None), places_m, heights_m)
        indoors, gain = self._is_indoors(receivers), np.zeros(1)
        indoor_db = (
            None if self._fit else tr38901.INDOOR_SHADOWING_DB.get(scenario.propagation_model)
        )
        chances = path.clear_chance, 1.0 - path.clear_chance
        losses_db = path.clear_db, path.obstructed_db
        for chance, loss_db, outdoor_db in zip(chances, losses_db, path.shadowing_db, strict=True):
            spread_db = np.where(indoors, indoor_db or outdoor_db, outdoor_db)
            # The mean of a log-normal gain lies σ² ln 10 / 20 dB above its median.
            excess_db = spread_db**2 * np.log(10.0) / 20.0 - path.diffraction_db
            gain = gain + chance * 10.0 ** ((excess_db - loss_db) / 10.0)
        gain_db = 10.0 * np.log10(gain) - np.where(indoors, self._wall_db(receivers), 0.0)
        gain_db = gain_db[self._mast_of] + self.sector_db(self._every, places_m)
        return scenario.antenna_gain_dbi + gain_db.T

    def mean_db(self, places_m: Complexes) -> Floats:
        """(P, N): outdoors, with no shadowing."""
        paths_db = self.mean_path_db(slice(None), places_m)[self._mast_of]
        return np.ascontiguousarray((paths_db + self.sector_db(self._every, places_m)).T)

    def spread_db(self, places_m: Complexes) -> Floats:
        """(P, N): the σ of a draw about `mean_db`, outdoors."""
        if self._corrections:
            return self._corrections.mean_and_spread_db(places_m)[1].T
        path = self.path_loss(slice(None), places_m, np.array(self._scenario.user_height_m))
        chance, (clear_db, obstructed_db) = path.clear_chance, path.shadowing_db
        variance = chance * clear_db**2 + (1.0 - chance) * obstructed_db**2
        variance = variance + chance * (1.0 - chance) * (path.obstructed_db - path.clear_db) ** 2
        return np.sqrt(variance)[self._mast_of].T

    def terms(self, places_m: Complexes) -> PathTerms:
        """For a scenario without a calibration."""
        user_m, every = np.array(self._scenario.user_height_m), self._every
        offset_m = places_m - self.masts_m[self._mast_of, None]
        distance_m = _in_space_m(np.abs(offset_m), self._height_m[self._mast_of, None], user_m)
        zeros = np.zeros(distance_m.shape)
        diffraction_db = self.path_loss(slice(None), places_m, user_m).diffraction_db
        terrain_db = np.asarray(diffraction_db)[self._mast_of] if self._ground else zeros
        peak_dbi, cuts_db = zeros + self._scenario.antenna_gain_dbi, (zeros, zeros)
        if self._antennas:
            peak_dbi += self._antennas.peak_dbi
            cuts_db = self._antennas.losses_db(every, *self._towards(every, places_m, user_m))
        return PathTerms(distance_m, peak_dbi, *cuts_db, terrain_db)

    def mean_path_db(self, masts: slice, places_m: Complexes) -> Floats:
        """(masts, P): `mean_db` before `sector_db`."""
        path = self.path_loss(masts, places_m, np.array(self._scenario.user_height_m))
        return self._scenario.antenna_gain_dbi - path.mean_db

    def sector_db(self, rrhs: Integers, places_m: Complexes) -> Floats:
        """(n, P): the pattern and any correction, of the n RRHs with these indices."""
        gain_db = self._pattern_db(rrhs, places_m, np.array(self._scenario.user_height_m))
        return gain_db + self._corrections.mean_db(rrhs, places_m) if self._corrections else gain_db

    def peak_db(self, mast: int) -> float:
        """No `sector_db` on this mast is more."""
        members = self.members[mast]
        peaks_db = self._antennas.peak_dbi[members, 0] if self._antennas else np.zeros(len(members))
        if self._corrections:
            peaks_db = peaks_db + self._corrections.highest_db[members]
        return peaks_db.max()

    def path_loss(self, masts: slice, places_m: Complexes, heights_m: Floats) -> PathLoss:
        """Every path goes through here. A term that lowers the loss must raise `ceiling_db` too."""
        distance_m = np.abs(places_m - self.masts_m[masts, None])
        loss = self._level_ground_loss(distance_m, self._height_m[masts, None], heights_m)
        if (ground := self._ground) is None:
            return loss
        places = ground.ends(places_m, heights_m)
        paths = ground.paths(self._mast_ends.at(masts), places, self._scenario.carrier_ghz)
        chance = np.where(paths.blocked, 0.0, loss.clear_chance)
        weight = self._fit.terrain_weight if self._fit else 1.0
        return loss._replace(clear_chance=chance, diffraction_db=weight * paths.diffraction_db)

    def ceiling_db(self, mast: int, least_distance_m: Floats) -> Floats:
        """A mean gain that no place so far from the mast, or farther, exceeds."""
        heights_m = self._height_m[mast], np.array(self._scenario.user_height_m)
        loss_db = self._level_ground_loss(_CEILING_DISTANCES_M, *heights_m).mean_db
        least_beyond_db = np.minimum.accumulate(loss_db[::-1])[::-1] - _DEEPEST_DIP_DB
        nearer = np.searchsorted(_CEILING_DISTANCES_M, least_distance_m, side="right") - 1
        return self._scenario.antenna_gain_dbi + self.peak_db(mast) - least_beyond_db[nearer]

    def has_direct_ray(self, receivers: Receivers) -> Bools:
        """(P, N). An outer wall leaves none."""
        path = self.path_loss(slice(None), receivers.position_m, receivers.height_m)
        return (self._is_clear(receivers, path) & ~self._is_indoors(receivers))[self._mast_of].T

    def _level_ground_loss(self, distance_m: Floats, mast_m: Floats, user_m: Floats) -> PathLoss:
        if self._fit is None:
            return _statistical_loss(self._scenario, distance_m, mast_m, user_m)
        loss_db = self._fit.loss_db(_in_space_m(distance_m, mast_m, user_m))
        # The fit covers paths with and without line of sight, which now only shapes the fading.
        chance: Floats | float = 0.0
        if self._scenario.fading == "rician":
            chance = _statistical_loss(self._scenario, distance_m, mast_m, user_m).clear_chance
        return PathLoss(loss_db, loss_db, chance, (self._fit.shadowing_db, self._fit.shadowing_db))

    def _pattern_db(self, rrhs: Integers, places_m: Complexes, heights_m: Floats) -> Floats:
        if self._antennas is None:
            return np.zeros((len(rrhs), len(places_m)))
        towards = self._towards(rrhs, places_m, heights_m)
        if self._fit is None:
            return self._antennas.gain_dbi(rrhs, *towards)
        loss_db = self._fit.pattern_loss_db(*self._antennas.losses_db(rrhs, *towards))
        return self._antennas.peak_dbi[rrhs] - loss_db

    def _towards(
        self, rrhs: Integers, places_m: Complexes, heights_m: Floats
    ) -> tuple[Complexes, Floats]:
        """Each place's offset from each antenna, and how far it is below it."""
        masts = self._mast_of[rrhs, None]
        offset_m, below_m = places_m - self.masts_m[masts], self._height_m[masts] - heights_m
        if ground := self._ground:
            places = ground.ends(places_m, heights_m)
            below_m = below_m - ground.rise_m(self._mast_ends.at(masts[:, 0]), places)
        return offset_m, below_m

    def _is_clear(self, receivers: Receivers, path: PathLoss) -> Bools:
        luck = draws.uniform(receivers.seed, Purpose.LINE_OF_SIGHT, receivers.numbers, self._sites)
        return luck < path.clear_chance

    def _is_indoors(self, receivers: Receivers) -> Bools:
        """The indoor model has no outer wall to cross."""
        share = 0.0 if self._scenario.propagation_model == "inh" else self._scenario.indoor_share
        return draws.uniform(receivers.seed, Purpose.INDOORS, receivers.numbers) < share

    def _wall_db(self, receivers: Receivers) -> Floats:
        """The wall's, and 0.5 dB a metre over the smaller of two depths drawn inside it."""
        scenario, seed, numbers = self._scenario, receivers.seed, receivers.numbers
        wall_db, spread_db = tr38901.wall_loss_db(scenario.carrier_ghz, scenario.building_loss)
        deepest_m = 10.0 if scenario.propagation_model == "rma" else 25.0
        first, second = (draws.uniform(seed, Purpose.INDOORS, numbers, part) for part in (1, 2))
        luck_db = spread_db * draws.normal(seed, Purpose.WALL, numbers)
        return wall_db + luck_db + 0.5 * deepest_m * np.minimum(first, second)


def rrh_height_m(scenario: Parameters, rrh: Rrh) -> float:
    """The paper's model is of macro cells, and uses a height only to aim an antenna."""
    model = tr38901.MODELS.get(scenario.propagation_model, tr38901.MODELS["uma"])
    return rrh.attributes["height_m"] or scenario.rrh_height_m or model.rrh_height_m


def valid_range_m(scenario: Parameters) -> tuple[float, float]:
    """The model's. A shorter path is raised to it, and a longer one extrapolated."""
    if scenario.propagation_model == "paper":
        return scenario.min_distance_m, _PAPER_FARTHEST_M
    least_m, most_m = tr38901.MODELS[scenario.propagation_model].range_m
    clear_country = (scenario.propagation_model, scenario.line_of_sight) == ("rma", "always")
    return least_m, 2.0 * most_m if clear_country else most_m


def statistical_slope_db(scenario: Parameters, near_m: float, far_m: float) -> float:
    """The uncalibrated model's loss per decade between two distances, and at least free space's."""
    mast_m = np.array(scenario.rrh_height_m or tr38901.MODELS["uma"].rrh_height_m)
    user_m, distance_m = np.array(scenario.user_height_m), np.array([near_m, far_m])
    near_db, far_db = _statistical_loss(scenario, distance_m, mast_m, user_m).mean_db
    return max(float((far_db - near_db) / np.log10(far_m / near_m)), _FREE_SPACE_PER_DECADE_DB)


def _in_space_m(distance_m: Floats, mast_height_m: Floats, user_height_m: Floats) -> Floats:
    return np.sqrt(np.maximum(distance_m**2 + (mast_height_m - user_height_m) ** 2, 1.0))


def _statistical_loss(
    scenario: Parameters, distance_m: Floats, mast_height_m: Floats, user_height_m: Floats
) -> PathLoss:
    distance_m = np.maximum(distance_m, valid_range_m(scenario)[0])
    if scenario.propagation_model == "paper":
        decades = np.log10(distance_m / 1000.0)
        loss_db = scenario.path_loss_at_1km_db + scenario.path_loss_per_decade_db * decades
        return PathLoss(loss_db, loss_db, 1.0, (scenario.shadowing_db, scenario.shadowing_db))
    model = tr38901.MODELS[scenario.propagation_model]
    path = tr38901.Path(distance_m, scenario.carrier_ghz, mast_height_m, user_height_m)
    chance: Floats | float = float(scenario.line_of_sight == "always")
    if scenario.line_of_sight == "drawn":
        chance = model.probability(distance_m)
    clear_db = model.line_of_sight_db(path)
    obstructed_db = np.maximum(clear_db, model.obstructed_db(path))
    return PathLoss(clear_db, obstructed_db, chance, model.shadowing_db(path))
