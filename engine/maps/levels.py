"""The best RRH at each pixel of a map, without working out every RRH's gain there."""

import numpy as np

from engine.arrays import Complexes, Floats, Integers
from engine.scenario.gains import Gains

# Places are taken in square tiles, which stay in the processor's cache.
_TILE = 64


def best_gains(gains: Gains, x_m: Floats, y_m: Floats) -> tuple[Floats, Integers]:
    """The highest mean gain in dB, and whose it is, each (rows, columns) of the grid."""

    def gaps_m(axis_m: Floats, at_m: float) -> Floats:
        return np.minimum.reduceat(np.abs(axis_m - at_m), np.arange(0, len(axis_m), _TILE))

    ceilings_db = np.array(
        [
            gains.ceiling_db(mast, np.hypot(gaps_m(x_m, at.real), gaps_m(y_m, at.imag)[:, None]))
            for mast, at in enumerate(gains.masts_m)
        ]
    )
    gain_db, server = np.empty((len(y_m), len(x_m))), np.empty((len(y_m), len(x_m)), np.int64)
    for row, column in np.ndindex(ceilings_db.shape[1:]):
        rows, columns = (slice(_TILE * index, _TILE * (index + 1)) for index in (row, column))
        places_m = x_m[columns] + 1j * y_m[rows, None]
        found = _best_in_tile(gains, places_m.ravel(), ceilings_db[:, row, column])
        gain_db[rows, columns], server[rows, columns] = (it.reshape(places_m.shape) for it in found)
    return gain_db, server


def _best_in_tile(
    gains: Gains, places_m: Complexes, ceilings_db: Floats
) -> tuple[Floats, Integers]:
    """Masts come in the order of their ceilings, and count only where they could still win."""
    best_db, server = np.full(len(places_m), -np.inf), np.zeros(len(places_m), np.int64)
    for mast in np.argsort(-ceilings_db, kind="stable").tolist():
        if not (open_places := np.flatnonzero(best_db < ceilings_db[mast])).size:
            break
        (path_db,) = gains.mean_path_db(slice(mast, mast + 1), places_m[open_places])
        if not (near := path_db + gains.peak_db(mast) > best_db[open_places]).any():
            continue
        open_places, members = open_places[near], gains.members[mast]
        each_db = path_db[near] + gains.sector_db(members, places_m[open_places])
        for index, gain_db in zip(members, each_db, strict=True):
            wins = gain_db > best_db[open_places]
            best_db[open_places[wins]], server[open_places[wins]] = gain_db[wins], index
    return best_db, server
