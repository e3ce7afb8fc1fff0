"""The least-squares fit that all sectors share, with an offset for each cell."""

from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.network.network import Network
from engine.propagation.calibration.points import Points
from engine.propagation.calibration.result import Fit
from engine.propagation.gains import Gains, PathTerms
from engine.propagation.model import Propagation

# Each offset is shrunk as if by this many points of 0.
_OFFSET_PRIOR_POINTS = 5.0
# Of the loss per decade, and of the weights of the two cuts and of terrain. A log that has cells
# only where they are strong would fit a weight near 0, with which turning or tilting does nothing.
LEAST = np.array([5.0, 0.2, 0.2, 0.0])
_MOST = np.array([70.0, 1.5, 1.5, 1.5])
# What the data cannot tell stays as in the uncalibrated model. These are (σ of a point / σ of the
# prior)², with points of 16 dB, since neighbouring points repeat each other.
PRIOR_WEIGHTS = (16.0 / np.array([10.0, 0.4, 0.4, 0.4])) ** 2
# The distances measured leave out this share at each end, so that a few points stretch no slope.
_OUTER_SHARE = 0.025


class Observations(NamedTuple):
    """The points, with what the model knows of their paths."""

    points: Points
    terms: PathTerms
    offset_m: np.ndarray
    """From the mast."""
    gain_db: Floats
    uncalibrated_db: Floats

    def where(self, kept: Bools | Integers) -> "Observations":
        terms = PathTerms._make(column[kept] for column in self.terms)
        columns = self.offset_m[kept], self.gain_db[kept], self.uncalibrated_db[kept]
        return Observations(self.points.where(kept), terms, *columns)


class Fitted(NamedTuple):
    fit: Fit
    offsets_db: Floats
    """Of each cell, by its number. It is 0 for one with no points."""

    def shared_db(self, terms: PathTerms) -> Floats:
        """The gain, for a sector that was not measured."""
        fit = self.fit
        return (
            terms.peak_dbi
            - fit.loss_db(terms.distance_m)
            - fit.pattern_loss_db(terms.horizontal_db, terms.vertical_db)
            - fit.terrain_weight * terms.terrain_db
        )

    def residual_db(self, seen: Observations) -> Floats:
        return seen.gain_db - self.shared_db(seen.terms) - self.offsets_db[seen.points.cell]


def observe(model: Propagation, network: Network, points: Points, gain_db: Floats) -> Observations:
    """For a model that has no calibration."""
    terms, uncalibrated_db = [], []
    for sector, own in points.of_each_sector():
        gains = Gains(model, network.select([sector]))
        terms.append(gains.terms(points.position_m[own]))
        uncalibrated_db.append(gains.mean_db(points.position_m[own])[:, 0])
    return Observations(
        points,
        PathTerms._make(np.hstack(column)[0] for column in zip(*terms, strict=True)),
        points.position_m - network.cells.position_m[points.sector],
        gain_db,
        np.concatenate(uncalibrated_db),
    )


def fit_shared(model: Propagation, seen: Observations, cell_count: int) -> Fitted:
    """Minimises Σ residual² + 5 Σ offset², by normal equations without the offsets."""
    from scipy.optimize import lsq_linear  # Only a calibration pays for this import.

    terms, cell = seen.terms, seen.points.cell
    ends_m = np.quantile(terms.distance_m, [_OUTER_SHARE, 1.0 - _OUTER_SHARE])
    nearest_m, farthest_m = ends_m.tolist()
    near_db = model.slope_db(nearest_m / 2.0, nearest_m)
    far_db = model.slope_db(farthest_m, 10.0 * farthest_m)
    inside_m = terms.distance_m.clip(nearest_m, farthest_m)
    beyond = np.log10(terms.distance_m / inside_m)
    loss_db = terms.peak_dbi - seen.gain_db - np.where(beyond < 0.0, near_db, far_db) * beyond
    losses = terms.horizontal_db, terms.vertical_db, terms.terrain_db
    columns = np.array([np.ones(len(cell)), np.log10(inside_m / 1000.0), *losses, loss_db])

    counts = np.bincount(cell, minlength=cell_count)
    sums = np.array([np.bincount(cell, column, cell_count) for column in columns])
    means = sums / (counts + _OFFSET_PRIOR_POINTS)
    products = columns @ columns.T - sums @ means.T
    prior_weights = np.append(0.0, PRIOR_WEIGHTS)
    prior = np.array([0.0, model.slope_db(nearest_m, 2.0 * farthest_m), 1, 1, 1])
    lower = np.linalg.cholesky(products[:-1, :-1] + np.diag(prior_weights))
    target = np.linalg.solve(lower, products[:-1, -1] + prior_weights * prior)
    bounds = np.append(-np.inf, LEAST), np.append(np.inf, _MOST)
    factors = lsq_linear(lower.T, target, bounds, method="bvls").x.clip(*bounds)

    offsets_db = factors @ means[:-1] - means[-1]
    residual_db = factors @ columns[:-1] - loss_db - offsets_db[cell]
    fit = Fit(
        loss_at_1km_db=factors[0],
        loss_per_decade_db=factors[1],
        horizontal_weight=factors[2],
        vertical_weight=factors[3],
        terrain_weight=factors[4],
        nearest_m=nearest_m,
        farthest_m=farthest_m,
        near_per_decade_db=near_db,
        far_per_decade_db=far_db,
        shadowing_db=root_mean_square(residual_db),
        offset_spread_db=root_mean_square(offsets_db[cell]),
    )
    return Fitted(fit, offsets_db)


def root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
