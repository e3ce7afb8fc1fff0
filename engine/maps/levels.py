"""The best RRH at each pixel of a map, without working out every RRH's gain there."""

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.propagation.gains import Gains

# Places are taken in square tiles, which stay in the processor's cache.
_TILE = 64


def best_levels(gains: Gains, x_m: Floats, y_m: Floats) -> tuple[Floats, Integers]:
    """The highest mean level in dBm, and whose it is, each (rows, columns) of the grid."""

    def gaps_m(axis_m: Floats, at_m: float) -> Floats:
        return np.minimum.reduceat(np.abs(axis_m - at_m), np.arange(0, len(axis_m), _TILE))

    ceilings_dbm = np.array(
        [
            gains.ceiling_db(mast, np.hypot(gaps_m(x_m, at.real), gaps_m(y_m, at.imag)[:, None]))
            + gains.reference_dbm[gains.members[mast]].max()
            for mast, at in enumerate(gains.masts_m)
        ]
    )
    level_dbm, server = np.empty((len(y_m), len(x_m))), np.empty((len(y_m), len(x_m)), np.int64)
    for row, column in np.ndindex(ceilings_dbm.shape[1:]):
        rows, columns = (slice(_TILE * index, _TILE * (index + 1)) for index in (row, column))
        places_m = x_m[columns] + 1j * y_m[rows, None]
        found = _best_in_tile(gains, places_m.ravel(), ceilings_dbm[:, row, column])
        level_dbm[rows, columns], server[rows, columns] = (
            it.reshape(places_m.shape) for it in found
        )
    return level_dbm, server


def _best_in_tile(
    gains: Gains, places_m: Complexes, ceilings_dbm: Floats
) -> tuple[Floats, Integers]:
    """Masts come in the order of their ceilings, and count only where they could still win."""
    best_dbm, server = np.full(len(places_m), -np.inf), np.zeros(len(places_m), np.int64)
    for mast in np.argsort(-ceilings_dbm, kind="stable").tolist():
        if not (open_places := np.flatnonzero(best_dbm < ceilings_dbm[mast])).size:
            break
        (path_db,) = gains.mean_path_db(slice(mast, mast + 1), places_m[open_places])
        members = gains.members[mast]
        reference_dbm = gains.reference_dbm[members, None]
        peak_dbm = reference_dbm.max() + gains.peak_db(mast)
        if not (near := path_db + peak_dbm > best_dbm[open_places]).any():
            continue
        open_places = open_places[near]
        each_dbm = path_db[near] + gains.sector_db(members, places_m[open_places]) + reference_dbm
        for index, level_dbm in zip(members, each_dbm, strict=True):
            wins = level_dbm > best_dbm[open_places]
            best_dbm[open_places[wins]], server[open_places[wins]] = level_dbm[wins], index
    return best_dbm, server
