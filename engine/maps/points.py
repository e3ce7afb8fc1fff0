"""Each RRH's level at places that the caller gives."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from engine.common.arrays import Complexes, Floats
from engine.common.errors import InputError
from engine.network.places import PLANE_RANGE_M
from engine.scenario.layout import Layout, lay_out_rrhs
from engine.scenario.parts import gains_of
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.scenario.wording.links_over_terrain import places_without_height

if TYPE_CHECKING:
    import pandas as pd

MAX_LEVELS = 50_000_000
_LEVELS_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class Levels:
    """Outdoors, at P places from N RRHs.

    Attributes:
        cells: Each RRH's cell id, or else its name.
        level_dbm: The expected RSRP, (P, N).
        spread_db: The σ of its error, (P, N). Without a calibration, this is only the model's own
            shadowing, and real levels have been much farther off.
    """

    cells: tuple[str, ...]
    level_dbm: Floats
    spread_db: Floats

    def to_frame(self) -> "pd.DataFrame":
        """`level_dbm`, with a column for each cell."""
        import pandas as pd

        return pd.DataFrame(self.level_dbm, columns=list(self.cells))

    def __repr__(self) -> str:
        return f"<Levels: {len(self.level_dbm):,} places, {len(self.cells):,} cells>"


def levels(scenario: Scenario, places: ArrayLike) -> Levels:
    """The level of each of the cluster's RRHs at each place, and how sure it is.

    Args:
        scenario: With a calibration, levels follow its measurements where it has any.
        places: (P, 2), as in the list of sites: latitude and longitude, or x and y. Without a
            list, they are metres east and north of the centre.

    >>> import engine
    >>> engine.levels(engine.Scenario(), [[0, 0], [100, 50]]).level_dbm.shape
    (2, 4)
    """
    check_is_scenario(scenario)
    if scenario.propagation.measured or not scenario.has_places:
        raise InputError(
            "Imported levels and channels say nothing of other places. To predict from a drive "
            "test, import it as measured, with a list of sites.",
            "scenario",
        )
    layout = lay_out_rrhs(scenario)
    places_m, gains = _in_frame(layout, places), gains_of(scenario, layout.rrhs)
    if note := places_without_height(scenario, places_m):
        warnings.warn(note, stacklevel=2)
    level_dbm, spread_db = np.empty((2, len(places_m), len(layout.rrhs)))
    step = max(_LEVELS_AT_ONCE // len(layout.rrhs), 1)
    for part in (slice(start, start + step) for start in range(0, len(places_m), step)):
        level_dbm[part] = gains.mean_db(places_m[part]) + gains.reference_dbm
        spread_db[part] = gains.spread_db(places_m[part])
    return Levels(tuple(rrh.cell for rrh in layout.rrhs), level_dbm, spread_db)


def _in_frame(layout: Layout, places: ArrayLike) -> Complexes:
    meaning = "latitude and longitude" if layout.on_earth else "x and y in metres"
    try:
        pairs = np.asarray(places, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"places is not numbers; allowed: rows of {meaning}.", "places") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"places has shape {pairs.shape}; allowed: (P, 2), {meaning}.", "places")
    if len(pairs) * len(layout.rrhs) > MAX_LEVELS:
        most = MAX_LEVELS // len(layout.rrhs)
        raise InputError(f"places has {len(pairs):,} rows; allowed here: {most:,}.", "places")
    limits = (90.0, 180.0) if layout.on_earth else PLANE_RANGE_M[1]
    if (faulty := np.flatnonzero(~(np.abs(pairs) <= limits).all(axis=1))).size:
        row = faulty[0]
        raise InputError(f"places[{row}] is {pairs[row].tolist()}; allowed: {meaning}.", "places")
    east, north = pairs.T[::-1] if layout.on_earth else pairs.T
    return layout.frame.to_metres(east + 1j * north) if layout.frame else east + 1j * north
