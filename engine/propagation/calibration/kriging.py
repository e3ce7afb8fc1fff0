"""Simple kriging of one sector's residuals, onto a grid.

With K the covariance of the points near a node, r their residuals and k their covariance with the
node, its mean is kᵀK⁻¹r, and kᵀK⁻¹k of its variance is explained. The nodes of a tile share their
near points, and so one K. A grid's nodes are limited by its points, so the time is linear in them.
"""

import math

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.propagation.calibration.covariance import Covariance
from engine.propagation.calibration.residuals import Grid, from_grid_plane, to_grid_plane

_NEAR_POINTS = 32
_TILE = 4
_FINEST_STEP = 7.0
_NODES_PER_POINT, _LEAST_NODES = 16, 4096
# Points say nothing of a place farther from them than this many decorrelation distances.
_REACH, _REACH_RANGE_M = 4.0, (300.0, 1500.0)
_TILES_AT_ONCE = 128


def krige(
    covariance: Covariance,
    offset_m: Complexes,
    readings: Integers,
    residual_db: Floats,
    only_at_m: Complexes | None = None,
) -> Grid:
    """The arrays have an entry for each point. With `only_at_m`, the grid is right only there.

    A point with no readings is an expected value: it moves the mean, and explains no variance.
    """
    from scipy.spatial import KDTree  # Only a calibration pays for this import.

    reach_m = float(np.clip(_REACH * covariance.decorrelation_m, *_REACH_RANGE_M))
    corner, step, shape = _extent(offset_m, reach_m)
    if only_at_m is None:
        tile_row, tile_column = np.indices(shape).reshape(2, -1)
    else:
        tile_row, tile_column = _tiles_about((to_grid_plane(only_at_m) - corner) / step, shape)
    row_in_tile, column_in_tile = np.indices((_TILE, _TILE)).reshape(2, -1)
    row = _TILE * tile_row[:, None] + row_in_tile
    column = _TILE * tile_column[:, None] + column_in_tile
    nodes_m = from_grid_plane(corner + step * (column + 1j * row))
    tree, centres_m = KDTree(_as_pairs(offset_m)), nodes_m.mean(axis=1)
    radius_m = np.abs(nodes_m - centres_m[:, None]).max(axis=1)
    reached = np.flatnonzero(tree.query(_as_pairs(centres_m))[0] < reach_m + radius_m)

    mean_db, explained = np.zeros((2, _TILE * shape[0], _TILE * shape[1]))
    coordinates, noise = covariance.coordinates(offset_m), covariance.noise(readings.clip(1))
    own = np.arange(min(_NEAR_POINTS, len(offset_m)))
    for start in range(0, len(reached), _TILES_AT_ONCE):
        tiles = reached[start : start + _TILES_AT_ONCE]
        near = tree.query(_as_pairs(centres_m[tiles]), own + 1)[1]
        points = coordinates[:, near]
        among = covariance.between(points, points).astype(np.float64)
        among[:, own, own] += noise[near] + 1e-4 * covariance.variance
        towards = covariance.between(points, covariance.coordinates(nodes_m[tiles]))
        weights = np.linalg.solve(among, towards)
        # The mean fades to 0 over the outer half of the reach, so that a map shows no edge.
        gap_m = np.abs(offset_m[near][:, :, None] - nodes_m[tiles][:, None]).min(axis=1)
        kept = np.clip(2.0 - 2.0 * gap_m / reach_m, 0.0, 1.0)
        at = row[tiles], column[tiles]
        mean_db[at] = kept * np.einsum("tpn,tp->tn", weights, residual_db[near])
        measured = np.einsum("tpn,tpn,tp->tn", weights, towards, readings[near] > 0)
        explained[at] = kept * (2.0 - kept) * measured.clip(0.0, covariance.variance)
    for values in (mean_db, explained):
        values[[0, -1]] = values[:, [0, -1]] = 0.0
    return Grid(corner, step, mean_db, explained / covariance.variance)


def _extent(offset_m: Complexes, reach_m: float) -> tuple[complex, float, tuple[int, int]]:
    """The corner, the step, and the rows and columns of tiles, of a grid about these points."""
    reached = to_grid_plane(offset_m[:, None] + reach_m * np.array([1, 1j, -1, -1j]))
    corner = complex(reached.real.min(), reached.imag.min())
    width, height = reached.real.max() - corner.real, reached.imag.max() - corner.imag
    most_nodes = _LEAST_NODES + _NODES_PER_POINT * len(offset_m)
    step = max(_FINEST_STEP, math.sqrt(width * height / most_nodes))
    rows, columns = (math.ceil((side / step + 1.0) / _TILE) for side in (height, width))
    return corner, step, (rows, columns)


def _tiles_about(places: Complexes, shape: tuple[int, int]) -> tuple[Integers, Integers]:
    """The rows and columns of the tiles that hold a node next to a place, given in steps."""
    nodes = (places[:, None] + np.array([0, 1, 1j, 1 + 1j])).ravel()
    row, column = (np.floor(part / _TILE).astype(np.int64) for part in (nodes.imag, nodes.real))
    needed = np.zeros(shape, np.bool_)
    needed[row.clip(0, shape[0] - 1), column.clip(0, shape[1] - 1)] = True
    rows, columns = np.nonzero(needed)
    return rows, columns


def _as_pairs(places: Complexes) -> Floats:
    return np.column_stack([places.real, places.imag])
