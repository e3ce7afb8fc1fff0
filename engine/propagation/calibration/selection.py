"""The fit to a log that has, at each place, only the serving cell or the few strongest.

Such a log hears a cell where its shadowing is lucky, so a plain fit is too high and too sure. This
is indirect inference: simulate the model with fixed random numbers, keep as many of the strongest
cells at each place as the log has, fit that as the log was fitted, and add the difference between
the two fits to the model. A censored likelihood would overcorrect, since the sectors of a mast
share much of their shadowing.

Arrays are (P, C): for each of P places, its C nearest cells on the carrier logged there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.network.network import Network
from engine.propagation.calibration.drive_test import SQUARE_M
from engine.propagation.calibration.fitting import (
    LEAST,
    PRIOR_WEIGHTS,
    Fitted,
    Observations,
    observe,
    root_mean_square,
)
from engine.propagation.calibration.points import Points
from engine.propagation.gains import Gains
from engine.propagation.model import Propagation

_RIVALS = 48
# A short log's places are simulated several times, and a long one's are sampled.
_PLACES_RANGE = (4000, 8000)
_ROUNDS = 40
_FACTORS = (
    "loss_at_1km_db", "loss_per_decade_db", "horizontal_weight", "vertical_weight", "terrain_weight"
)  # fmt: skip
# Places behind an antenna are never logged, so nothing could show a pattern deeper than its own.
_MOST = (np.inf, 70.0, 1.0, 1.0, 1.5)
_PRIOR_POINTS, _OFFSET_DECAY = 5.0, 0.15
# An upset is how far the logged cells' mean levels are below the model's favourites'. The log is
# taken for one of the strongest cells if its upset is about that of the simulation.
_UPSET_RATIOS, _ONE_CELL_UPSET_RATIOS, _LEAST_UPSET_DB = (0.6, 1.5), (0.4, 3.0), 0.8
_UNHEARD_WITHIN_M, _OTHER_CARRIER_M = 200.0, 1e8


class Corrected(NamedTuple):
    fitted: Fitted
    own_share: float
    """Of the shadowing's variance, what a sector does not share with its mast."""
    before_db: Floats
    """The uncalibrated model less the corrected fit, for cells in range, logged or not."""


class _Contest(NamedTuple):
    rivals: Observations
    """Flat, with P × C entries. A gain is NaN where the cell was not logged."""
    reference_db: Floats
    """A level less its gain, or −∞ where a carrier has fewer than C cells."""
    mast: Integers
    """The same for the cells of one mast, within a row."""


def correct_selection(
    model: Propagation, network: Network, seen: Observations, plain: Fitted, one_cell: bool
) -> Corrected | None:
    """None unless the log's cells are the strongest. With `one_cell`, no position has two."""
    rivals, reference_db, mast = _contest(model, network, seen, one_cell)
    shape, fit, terms = mast.shape, plain.fit, rivals.terms
    gain_db = rivals.gain_db.reshape(shape)
    logged, present = ~np.isnan(gain_db), np.isfinite(reference_db)
    if logged.sum() > 0.9 * present.sum():
        return None
    decades = np.log10(terms.distance_m.clip(fit.nearest_m, fit.farthest_m) / 1000.0)
    losses = decades, terms.horizontal_db, terms.vertical_db, terms.terrain_db
    columns = -np.column_stack([np.ones(len(decades)), *losses]).reshape(*shape, -1)
    start = np.array([getattr(fit, name) for name in _FACTORS])
    plain_db = plain.shared_db(terms).reshape(shape)
    weight = min(len(seen.gain_db) / logged.sum(), 1.0)
    # A sector's own offset would be taken for shadowing of its own, so each site has one offset.
    site_of_cell = np.zeros(len(plain.offsets_db), np.int64)
    sites = network.cells.site[seen.points.sector]
    site_of_cell[seen.points.cell] = np.unique(sites, return_inverse=True)[1]
    site, site_count = site_of_cell[rivals.points.cell].reshape(shape), site_of_cell.max() + 1

    def fitted_to(kept: Bools, gains_db: Floats) -> tuple[Floats, float, Floats, Floats]:
        """The change of the factors, the σ, and each site's mean residual and points."""
        known, excess_db = columns[kept], (gains_db - plain_db)[kept]
        ridge = np.diag(np.append(0.0, PRIOR_WEIGHTS)) / weight
        change = np.linalg.solve(known.T @ known + ridge, known.T @ excess_db)
        residual_db = excess_db - known @ change
        points = weight * np.bincount(site[kept], minlength=site_count) + _PRIOR_POINTS
        sums_db = weight * np.bincount(site[kept], residual_db, site_count)
        return change, root_mean_square(residual_db), sums_db / points, points

    random = np.random.default_rng(0)
    own_luck, mast_luck = random.normal(size=(2, *shape))
    mast_luck = np.take_along_axis(mast_luck, mast, axis=1)
    counts = logged.sum(axis=1)
    real_change, real_spread_db, real_means_db, real_points = fitted_to(logged, gain_db)
    factors, offsets_db = start, np.zeros(site_count)
    spread_db, own_share = fit.shadowing_db, 0.3
    for _ in range(_ROUNDS):
        mean_db = plain_db + columns @ (factors - start) + offsets_db[site]
        luck = np.sqrt(own_share) * own_luck + np.sqrt(1.0 - own_share) * mast_luck
        drawn_db, level_db = mean_db + spread_db * luck, mean_db + reference_db
        kept = _strongest(drawn_db + reference_db, counts)
        change, drawn_spread_db, means_db, points = fitted_to(kept, drawn_db)
        factors = (factors + real_change - change).clip([-np.inf, *LEAST], _MOST)
        spread_db = max(spread_db + real_spread_db - drawn_spread_db, 0.1)
        # A site's offset shows more in how often it is logged than in its levels there.
        steps_db = real_means_db - means_db + 0.5 * spread_db * np.log(real_points / points)
        offsets_db = (1.0 - _OFFSET_DECAY) * offsets_db + 0.5 * steps_db
        offsets_db -= offsets_db.mean()
        # Only a sector's own shadowing lets it beat one on its mast that faces the place.
        behind_db = _behind_mast_db(level_db, mast)
        real_db, simulated_db = (behind_db[each].mean() + 0.05 for each in (logged, kept))
        own_share = np.clip(own_share * np.sqrt(real_db / simulated_db), 0.02, 1.0)

    favourites_db = level_db[_strongest(level_db, counts)].mean()
    real_db, simulated_db = (favourites_db - level_db[each].mean() for each in (logged, kept))
    least, most = _ONE_CELL_UPSET_RATIOS if one_cell else _UPSET_RATIOS
    if simulated_db < _LEAST_UPSET_DB or not least < real_db / simulated_db < most:
        return None
    changes = dict(zip(_FACTORS, factors.tolist(), strict=True))
    changes |= {"shadowing_db": spread_db, "offset_spread_db": root_mean_square(offsets_db)}
    in_range = present.ravel() & (terms.distance_m <= fit.farthest_m)
    before_db = (rivals.uncalibrated_db - mean_db.ravel())[in_range]
    fitted = Fitted(fit.model_copy(update=changes), offsets_db[site_of_cell])
    return Corrected(fitted, own_share, before_db)


def with_unheard(
    model: Propagation, network: Network, seen: Observations, corrected: Corrected
) -> Iterator[tuple[Complexes, Integers, Floats]]:
    """Each sector's offsets, readings and residuals, with 0 readings where it lost to others.

    Its level there was below the weakest logged. So its residual, which is N(m, s²) given that
    cell's, is expected to be m − s φ(z) / Φ(z), where z is that ceiling in units of s. Kriging the
    logged points alone would spread their luck over the ground about them.
    """
    from scipy.spatial import KDTree  # Only a calibration pays for these imports.
    from scipy.special import erfcx

    points, fitted = seen.points, corrected.fitted
    residual_db, place = fitted.residual_db(seen), _places(points)
    by_level = np.argsort(points.level)
    weakest = by_level[np.unique(place[by_level], return_index=True)[1]]
    located = _located(points.position_m, points.carrier_ghz)
    driven, site = located[weakest], network.cells.site[points.sector]
    for sector, own in points.of_each_sector():
        apart_m = KDTree(located[own]).query(driven, distance_upper_bound=_UNHEARD_WITHIN_M)[0]
        lost = weakest[np.setdiff1d(np.flatnonzero(np.isfinite(apart_m)), place[own])]
        terms = Gains(model, network.select([sector])).terms(points.position_m[lost])
        mean_db = fitted.shared_db(terms)[0] + fitted.offsets_db[points.planned_cell(own)]
        mean_db += points.level[own.start] - seen.gain_db[own.start]
        shared = np.where(site[lost] == site[own.start], 1.0 - corrected.own_share, 0.0)
        expected_db = shared * residual_db[lost]
        spread_db = fitted.fit.shadowing_db * np.sqrt(1.0 - shared**2)
        ceiling = (points.level[lost] - mean_db - expected_db) / spread_db
        expected_db -= spread_db * np.sqrt(2.0 / np.pi) / erfcx(-ceiling / np.sqrt(2.0))
        lost_m = points.position_m[lost] - network.cells.position_m[sector]
        yield (
            np.append(seen.offset_m[own], lost_m),
            np.append(points.readings[own], np.zeros(len(lost), np.int64)),
            np.append(residual_db[own], expected_db),
        )


def _places(points: Points) -> Integers:
    """A number from 0 for each square and carrier."""
    located = _located(points.position_m, points.carrier_ghz)
    return np.unique(np.floor(located / SQUARE_M), axis=0, return_inverse=True)[1]


def _located(places_m: Complexes, carrier_ghz: Floats) -> Floats:
    """Carriers lie far apart along a third axis, so that no search for neighbours mixes them."""
    return np.column_stack([places_m.real, places_m.imag, 1e12 * carrier_ghz])


def _strongest(level_db: Floats, counts: Integers) -> Bools:
    """So many in each row."""
    in_order = np.sort(level_db, axis=1)
    return level_db >= in_order[np.arange(len(counts)), -counts][:, None]


def _behind_mast_db(level_db: Floats, mast: Integers) -> Floats:
    """How far each level is below the highest of its mast."""
    is_first = np.diff(mast, prepend=-1).ravel() != 0
    best_db = np.maximum.reduceat(level_db.ravel(), np.flatnonzero(is_first))
    return best_db[is_first.cumsum() - 1].reshape(mast.shape) - level_db.clip(-1e3)


def _contest(model: Propagation, network: Network, seen: Observations, one_cell: bool) -> _Contest:
    """The rivals are the cells that were logged anywhere, since no other ever won a place."""
    from scipy.spatial import KDTree  # Only a calibration pays for this import.

    points = seen.points
    place = np.arange(len(points.cell)) if one_cell else _places(points)
    first = np.unique(place, return_index=True)[1]
    shuffled = np.random.default_rng(0).permutation(first)
    chosen = np.resize(shuffled, np.clip(len(first), *_PLACES_RANGE))
    # From here on, a cell is known by its first point.
    cells = np.unique(points.cell, return_index=True)[1]
    masts_m = network.cells.position_m[points.sector]
    tree = KDTree(_located(masts_m, points.carrier_ghz)[cells])
    ranks = np.arange(min(_RIVALS, len(cells))) + 1
    apart_m, nearest = tree.query(_located(points.position_m, points.carrier_ghz)[chosen], ranks)
    rival, at = cells[nearest], np.broadcast_to(chosen[:, None], nearest.shape)
    stride = points.cell.max() + 1
    pairs, wanted = stride * place + points.cell, stride * place[at] + points.cell[rival]
    order = np.argsort(pairs)
    found = order[np.searchsorted(pairs[order], wanted).clip(max=len(pairs) - 1)]
    is_logged = pairs[found] == wanted
    is_logged &= apart_m < _OTHER_CARRIER_M
    rows = is_logged.any(axis=1)
    rival, at, apart_m = rival[rows], at[rows], apart_m[rows]
    gain_db = np.where(is_logged, seen.gain_db[found], np.nan)[rows].ravel()

    flat = points.where(rival.ravel())._replace(position_m=points.position_m[at.ravel()])
    by_sector = np.argsort(flat.sector, kind="stable")
    rivals = observe(model, network, flat.where(by_sector), gain_db[by_sector])
    return _Contest(
        rivals.where(np.argsort(by_sector)),
        np.where(apart_m < _OTHER_CARRIER_M, (points.level - seen.gain_db)[rival], -np.inf),
        np.cumsum(np.diff(apart_m, prepend=-1.0) > 0.0, axis=1) - 1,
    )
