"""The mean gain from each RRH to places on a map, and the best RRH at each."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from engine.arrays import Complexes, Floats, Integers
from engine.scenario.antennas import antenna_of
from engine.scenario.layout import Rrh
from engine.scenario.propagation import mean_loss_db, rrh_height_m
from engine.scenario.scenario import Scenario

# Places are taken in square tiles, which stay in the processor's cache.
_TILE = 64


class MeanGains:
    """With no shadowing or fading, to a user outdoors."""

    def __init__(self, scenario: Scenario, rrhs: Sequence[Rrh]) -> None:
        self._scenario, self._count = scenario, len(rrhs)
        self._antennas = [antenna_of(scenario, rrh) for rrh in rrhs]
        # The sectors of a mast share their path loss.
        masts = [
            (rrh.position_m.real, rrh.position_m.imag, rrh_height_m(scenario, rrh)) for rrh in rrhs
        ]
        order = sorted(range(len(rrhs)), key=masts.__getitem__)
        self._masts = [
            (complex(x, y), height_m, list(members))
            for (x, y, height_m), members in groupby(order, masts.__getitem__)
        ]

    def of_each(self, places_m: Complexes) -> Floats:
        """In dB, (P, N), for places_m, (P,)."""
        gain_db = np.empty((len(places_m), self._count))
        for position_m, height_m, members in self._masts:
            offset_m = places_m - position_m
            path_db = self._path_db(np.abs(offset_m), height_m)
            for index in members:
                gain_db[:, index] = path_db + self._antenna_db(index, offset_m, height_m)
        return gain_db

    def best(self, x_m: Floats, y_m: Floats) -> tuple[Floats, Integers]:
        """The highest gain in dB, and whose it is, each (rows, columns) of the grid."""
        gain_db, server = (
            np.full((len(y_m), len(x_m)), -np.inf),
            np.zeros((len(y_m), len(x_m)), np.int64),
        )
        rows, columns = (range(0, len(axis), _TILE) for axis in (y_m, x_m))
        ceilings_db = self._ceilings_db(x_m, y_m)
        for row in rows:
            for column in columns:
                tile = np.s_[row : row + _TILE, column : column + _TILE]
                places_m = x_m[tile[1]] + 1j * y_m[tile[0], None]
                found = self._best_in_tile(
                    places_m.ravel(), ceilings_db[:, row // _TILE, column // _TILE]
                )
                gain_db[tile], server[tile] = (each.reshape(places_m.shape) for each in found)
        return gain_db, server

    def _ceilings_db(self, x_m: Floats, y_m: Floats) -> Floats:
        """(masts, rows of tiles, columns of tiles): a gain that no place in a tile exceeds."""

        def gaps_m(axis_m: Floats, at_m: float) -> Floats:
            return np.minimum.reduceat(np.abs(axis_m - at_m), np.arange(0, len(axis_m), _TILE))

        return np.array(
            [
                self._path_db(
                    np.hypot(gaps_m(x_m, at.real), gaps_m(y_m, at.imag)[:, None]), height_m
                )
                + self._peak_db(members)
                for at, height_m, members in self._masts
            ]
        )

    def _best_in_tile(self, places_m: Complexes, ceilings_db: Floats) -> tuple[Floats, Integers]:
        """Masts come in the order of their ceilings, and count only where they could still win."""
        best_db, server = np.full(len(places_m), -np.inf), np.zeros(len(places_m), np.int64)
        for mast in np.argsort(-ceilings_db, kind="stable"):
            if not (open_places := np.flatnonzero(best_db < ceilings_db[mast])).size:
                break
            position_m, height_m, members = self._masts[mast]
            offset_m = places_m[open_places] - position_m
            path_db = self._path_db(np.abs(offset_m), height_m)
            if not (near := path_db + self._peak_db(members) > best_db[open_places]).any():
                continue
            open_places, offset_m, path_db = open_places[near], offset_m[near], path_db[near]
            for index in members:
                gain_db = path_db + self._antenna_db(index, offset_m, height_m)
                wins = gain_db > best_db[open_places]
                best_db[open_places[wins]], server[open_places[wins]] = gain_db[wins], index
        return best_db, server

    def _path_db(self, distance_m: Floats, height_m: float) -> Floats:
        return self._scenario.antenna_gain_dbi - mean_loss_db(self._scenario, distance_m, height_m)

    def _peak_db(self, members: list[int]) -> float:
        return max(antenna.peak_dbi if (antenna := self._antennas[i]) else 0.0 for i in members)

    def _antenna_db(self, index: int, offset_m: Complexes, height_m: float) -> Floats | float:
        antenna = self._antennas[index]
        return (
            antenna.gain_dbi(offset_m, height_m - self._scenario.user_height_m) if antenna else 0.0
        )
