"""The gain from RRHs to positions: the one route for plans, maps and levels at points.

    gain = antenna_gain_dbi + pattern − path loss − diffraction − shadowing − wall

A calibration replaces the path loss, weights the pattern and the diffraction, and corrects each
sector. The sectors of a mast share all but the pattern and that correction. Inside this file,
arrays have a row for each mast or RRH and a column for each of P places.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from engine.common import draws
from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.common.draws import Purpose
from engine.network.antennas import Antennas
from engine.network.network import Network
from engine.propagation import tr38901
from engine.propagation.calibration.corrections import Corrections
from engine.propagation.model import PathLoss, Propagation, Receivers

# Gains are worked out for this many paths at a time, which stay in the processor's cache.
_PAIRS_AT_ONCE = 150_000
# Ceilings come from the loss at these distances, between which it is taken to dip by no more.
_CEILING_DISTANCES_M, _DEEPEST_DIP_DB = np.append(0.0, np.geomspace(1.0, 1e8, 1000)), 0.01


class PathTerms(NamedTuple):
    """What a calibration fits its gain to, each (N, P). The last three are losses."""

    distance_m: Floats
    peak_dbi: Floats
    horizontal_db: Floats
    vertical_db: Floats
    terrain_db: Floats


class Gains:
    def __init__(self, propagation: Propagation, network: Network) -> None:
        """Of N cells, all taken to be on the propagation's carrier."""
        self._model, cells = propagation, network.cells
        self._numbers, places_m = cells.number, cells.position_m
        columns = places_m.real, places_m.imag, cells.height_m, network.sites.number[cells.site]
        masts = list(zip(*(column.tolist() for column in columns), strict=True))
        in_order = sorted(range(len(cells)), key=masts.__getitem__)
        self.members = [np.array(list(group)) for _, group in groupby(in_order, masts.__getitem__)]
        """For each mast, the indices of its RRHs."""
        east_m, north_m, self._height_m, sites = np.array([masts[n[0]] for n in self.members]).T
        self.masts_m, self._sites = east_m + 1j * north_m, sites.astype(np.int64)[:, None]
        self._every, self._mast_of = np.arange(len(cells)), np.empty(len(cells), np.int64)
        for mast, members in enumerate(self.members):
            self._mast_of[members] = mast
        self._ground = propagation.ground
        if self._ground:
            self._mast_ends = self._ground.ends(self.masts_m, self._height_m)
        self._antennas = Antennas(cells.antenna.tolist()) if cells.antenna[0] else None
        self.reference_dbm = cells.reference_dbm
        """(N,): a level is this plus the gain."""
        self._fit = self._corrections = None
        if calibrated := propagation.calibrated:
            self._fit = calibrated.calibration.fit
            self._corrections = Corrections(calibrated, cells)

    def drawn_db(self, receivers: Receivers) -> Floats:
        """(P, N): with each receiver's own shadowing and wall, or as measured. No fading."""
        model, (places_m, heights_m, numbers, seed) = self._model, receivers
        if measured := model.measured:
            levels = measured.table.levels(numbers.tolist(), self._numbers.tolist())
            return levels + measured.offset_db
        path = self.path_loss(slice(None), places_m, heights_m)
        clear = self._is_clear(receivers, path)
        luck = draws.normal(seed, Purpose.SHADOWING, numbers, self._sites)
        loss_db = np.where(clear, path.clear_db, path.obstructed_db) + path.diffraction_db
        spread_db, indoors = np.where(clear, *path.shadowing_db), self._is_indoors(receivers)
        if indoor_db := tr38901.INDOOR_SHADOWING_DB.get(model.name):
            spread_db = np.where(indoors, indoor_db, spread_db)
        if not self._corrections:
            loss_db += spread_db * luck
        if model.indoor_share:
            loss_db += np.where(indoors, self._wall_db(receivers), 0.0)
        loss_db = loss_db[self._mast_of] - self._pattern_db(self._every, places_m, heights_m)
        if self._corrections:
            correction_db, spread_db = self._corrections.mean_and_spread_db(places_m)
            loss_db += spread_db * luck[self._mast_of] - correction_db
        return np.ascontiguousarray(model.antenna_gain_dbi - loss_db.T)

    def expected_db(self, receivers: Receivers) -> Floats:
        """(P, N): behind each receiver's own wall, the mean in watts over sight and shadowing."""
        model, (places_m, heights_m, _, _) = self._model, receivers
        path = self.path_loss(slice(None), places_m, heights_m)
        indoors, gain = self._is_indoors(receivers), np.zeros(1)
        indoor_db = None if self._fit else tr38901.INDOOR_SHADOWING_DB.get(model.name)
        chances = path.clear_chance, 1.0 - path.clear_chance
        losses_db = path.clear_db, path.obstructed_db
        for chance, loss_db, outdoor_db in zip(chances, losses_db, path.shadowing_db, strict=True):
            spread_db = np.where(indoors, indoor_db or outdoor_db, outdoor_db)
            # The mean of a log-normal gain lies σ² ln 10 / 20 dB above its median.
            excess_db = spread_db**2 * np.log(10.0) / 20.0 - path.diffraction_db
            gain = gain + chance * 10.0 ** ((excess_db - loss_db) / 10.0)
        gain_db = 10.0 * np.log10(gain) - np.where(indoors, self._wall_db(receivers), 0.0)
        gain_db = gain_db[self._mast_of] + self.sector_db(self._every, places_m)
        return model.antenna_gain_dbi + gain_db.T

    def mean_db(self, places_m: Complexes) -> Floats:
        """(P, N): outdoors, with no shadowing."""
        paths_db = self.mean_path_db(slice(None), places_m)[self._mast_of]
        return np.ascontiguousarray((paths_db + self.sector_db(self._every, places_m)).T)

    def spread_db(self, places_m: Complexes) -> Floats:
        """(P, N): the σ of a draw about `mean_db`, outdoors."""
        if self._corrections:
            return self._corrections.mean_and_spread_db(places_m)[1].T
        path = self.path_loss(slice(None), places_m, np.array(self._model.user_height_m))
        chance, (clear_db, obstructed_db) = path.clear_chance, path.shadowing_db
        variance = chance * clear_db**2 + (1.0 - chance) * obstructed_db**2
        variance = variance + chance * (1.0 - chance) * (path.obstructed_db - path.clear_db) ** 2
        return np.sqrt(variance)[self._mast_of].T

    def terms(self, places_m: Complexes) -> PathTerms:
        """For a model without a calibration."""
        user_m, every = np.array(self._model.user_height_m), self._every
        offset_m = places_m - self.masts_m[self._mast_of, None]
        distance_m = _in_space_m(np.abs(offset_m), self._height_m[self._mast_of, None], user_m)
        zeros = np.zeros(distance_m.shape)
        diffraction_db = self.path_loss(slice(None), places_m, user_m).diffraction_db
        terrain_db = np.asarray(diffraction_db)[self._mast_of] if self._ground else zeros
        peak_dbi, cuts_db = zeros + self._model.antenna_gain_dbi, (zeros, zeros)
        if self._antennas:
            peak_dbi += self._antennas.peak_dbi
            cuts_db = self._antennas.losses_db(every, *self._towards(every, places_m, user_m))
        return PathTerms(distance_m, peak_dbi, *cuts_db, terrain_db)

    def mean_path_db(self, masts: slice, places_m: Complexes) -> Floats:
        """(masts, P): `mean_db` before `sector_db`."""
        path = self.path_loss(masts, places_m, np.array(self._model.user_height_m))
        return self._model.antenna_gain_dbi - path.mean_db

    def sector_db(self, rrhs: Integers, places_m: Complexes) -> Floats:
        """(n, P): the pattern and any correction, of the n RRHs with these indices."""
        gain_db = self._pattern_db(rrhs, places_m, np.array(self._model.user_height_m))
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
        paths = ground.paths(self._mast_ends.at(masts), places, self._model.carrier_ghz)
        chance = np.where(paths.blocked, 0.0, loss.clear_chance)
        weight = self._fit.terrain_weight if self._fit else 1.0
        return loss._replace(clear_chance=chance, diffraction_db=weight * paths.diffraction_db)

    def ceiling_db(self, mast: int, least_distance_m: Floats) -> Floats:
        """A mean gain that no place so far from the mast, or farther, exceeds."""
        heights_m = self._height_m[mast], np.array(self._model.user_height_m)
        loss_db = self._level_ground_loss(_CEILING_DISTANCES_M, *heights_m).mean_db
        least_beyond_db = np.minimum.accumulate(loss_db[::-1])[::-1] - _DEEPEST_DIP_DB
        nearer = np.searchsorted(_CEILING_DISTANCES_M, least_distance_m, side="right") - 1
        return self._model.antenna_gain_dbi + self.peak_db(mast) - least_beyond_db[nearer]

    def reach_m(self, mast: int, level_dbm: float) -> float:
        """Past this distance, none of the mast's mean levels is above that one."""
        reference_dbm = self.reference_dbm[self.members[mast]].max()
        above = self.ceiling_db(mast, _CEILING_DISTANCES_M) + reference_dbm >= level_dbm
        return float(_CEILING_DISTANCES_M[min(above.sum(), len(above) - 1)])

    def has_direct_ray(self, receivers: Receivers) -> Bools:
        """(P, N). An outer wall leaves none."""
        path = self.path_loss(slice(None), receivers.position_m, receivers.height_m)
        return (self._is_clear(receivers, path) & ~self._is_indoors(receivers))[self._mast_of].T

    def _level_ground_loss(self, distance_m: Floats, mast_m: Floats, user_m: Floats) -> PathLoss:
        if self._fit is None:
            return self._model.statistical_loss(distance_m, mast_m, user_m)
        loss_db = self._fit.loss_db(_in_space_m(distance_m, mast_m, user_m))
        # The fit covers paths with and without line of sight, which now only shapes the fading.
        chance: Floats | float = 0.0
        if self._model.is_rician:
            chance = self._model.statistical_loss(distance_m, mast_m, user_m).clear_chance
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
        share = 0.0 if self._model.name == "inh" else self._model.indoor_share
        return draws.uniform(receivers.seed, Purpose.INDOORS, receivers.numbers) < share

    def _wall_db(self, receivers: Receivers) -> Floats:
        """The wall's, and 0.5 dB a metre over the smaller of two depths drawn inside it."""
        model, seed, numbers = self._model, receivers.seed, receivers.numbers
        wall_db, spread_db = tr38901.wall_loss_db(model.carrier_ghz, model.building_loss)
        deepest_m = 10.0 if model.name == "rma" else 25.0
        first, second = (draws.uniform(seed, Purpose.INDOORS, numbers, part) for part in (1, 2))
        luck_db = spread_db * draws.normal(seed, Purpose.WALL, numbers)
        return wall_db + luck_db + 0.5 * deepest_m * np.minimum(first, second)


def as_ratio(gain_db: Floats) -> Floats:
    return np.exp(gain_db * (np.log(10.0) / 10.0))


def parts(place_count: int, cell_count: int) -> Iterator[slice]:
    """Slices of the places, each with few enough paths to work out at once."""
    step = max(_PAIRS_AT_ONCE // cell_count, 16)
    return (slice(start, start + step) for start in range(0, place_count, step))


def _in_space_m(distance_m: Floats, mast_height_m: Floats, user_height_m: Floats) -> Floats:
    return np.sqrt(np.maximum(distance_m**2 + (mast_height_m - user_height_m) ** 2, 1.0))
