"""Diffraction over the ground, by Bullington's construction (ITU-R P.1812, section 4.3.1).

Lengths are in metres. A path of length d runs between antennas at altitudes T and R. At its inner
points x, the ground z stands above the ray by

    c = z + x (d − x) / 2a − T − (R − T) x / d

where a is the Earth's effective radius. At a wavelength λ, the loss B in dB is

    ν = max c √(2d / (λ x (d − x)))                    if every c < 0
    ν = √(2d · max(c / x) · max(c / (d − x)) / λ)      otherwise
    J = 6.9 + 20 lg(√((ν − 0.1)² + 1) + ν − 0.1),  or 0 if ν ≤ −0.78
    B = J + (1 − e^(−J/6)) (10 + 0.00002 d)

The code writes t for x / d. A grid holds heights at its posts, with NaN for a void. A `pixel` is a
place on it, as column + i row, and whole numbers fall on posts.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.jit.decorators import kernel, subroutine

Heights = NDArray[np.float32]

# The median radius of P.1812, for a refractivity that falls by 45 N-units a kilometre.
EARTH_RADIUS_M = 8_931_000.0
_LIGHT_M_PER_NS = 0.2998
# Less than this is rounding, and level ground must add exactly nothing.
_LEAST_DB = 1e-6
# In pixels: nearer than this, two places are one.
_HAIR = 1e-6

# max(c / t), max(c / (1 − t)) and min(c² / (t (1 − t))), over the points seen so far.
_Horizon = tuple[float, float, float]
_NO_POINTS = (-math.inf, -math.inf, math.inf)
# T, R − T and d² / 2a.
_Ray = tuple[float, float, float]


class Ends(NamedTuple):
    """One end of each of several paths."""

    position_m: Complexes
    pixel: Complexes
    ground_m: Floats
    """NaN where the grid has none."""
    height_m: Floats
    """Above the ground."""

    def at(self, chosen: slice | Integers) -> "Ends":
        return Ends._make(part[chosen] for part in self)


class Paths(NamedTuple):
    """Each is (masts, places)."""

    diffraction_db: Floats
    """max(B − B over level ground at the same points, 0)."""
    blocked: Bools
    """Whether the ground cuts the ray."""
    crosses_void: Bools


def wavelength_m(carrier_ghz: float) -> float:
    return _LIGHT_M_PER_NS / carrier_ghz


def bullington_db(
    distance_m: Floats,
    ground_m: Floats,
    heights_m: tuple[float, float],
    carrier_ghz: float,
    earth_radius_m: float = EARTH_RADIUS_M,
) -> float:
    """B on one profile, which starts at distance 0. heights_m: the antennas', above its ends."""
    first_m, last_m = float(ground_m[0] + heights_m[0]), float(ground_m[-1] + heights_m[1])
    profile = np.array([distance_m, ground_m], float)
    return _profile_loss_db(profile, first_m, last_m, wavelength_m(carrier_ghz), earth_radius_m)


def heights_at(grid: Heights, pixels: Complexes) -> Floats:
    """Bilinear among the posts that have a height. NaN if the nearest post has none."""
    ground_m = np.empty(len(pixels))
    _fill_heights(grid, np.array(pixels, complex), ground_m)
    return ground_m


def trace_paths(grid: Heights, masts: Ends, places: Ends, carrier_ghz: float) -> Paths:
    """From each mast to each place. A path's points are where it crosses a row or a column.

    Points with no height are passed over. An end with none takes the nearest along its path.
    """
    shape = len(masts.pixel), len(places.pixel)
    paths = Paths(np.zeros(shape), np.zeros(shape, bool), np.zeros(shape, bool))
    _fill_paths(grid, grid.ravel(), masts, places, wavelength_m(carrier_ghz), paths)
    return paths


def rises_m(grid: Heights, masts: Ends, places: Ends) -> Floats:
    """(masts, places): of the ground from one end to the other, as `trace_paths` takes them."""
    rise_m = np.empty((len(masts.pixel), len(places.pixel)))
    _fill_rises(grid, masts, places, rise_m)
    return rise_m


def prepare_diffraction() -> None:
    """Load or compile the kernels that a scenario with terrain needs."""
    grid, pixels = np.zeros((1, 1), np.float32), np.zeros(1, complex)
    ends = Ends(pixels, pixels, heights_at(grid, pixels), np.ones(1))
    trace_paths(grid, ends, ends, 1.0)
    rises_m(grid, ends, ends)


@subroutine
def _with_point(horizon: _Horizon, t: float, weight: float, above_ray_m: float) -> _Horizon:
    """weight: 1 / (t (1 − t))."""
    weighted_m = above_ray_m * weight
    return (
        max(horizon[0], weighted_m * (1.0 - t)),
        max(horizon[1], weighted_m * t),
        min(horizon[2], weighted_m * above_ray_m),
    )


@subroutine
def _loss_db(horizon: _Horizon, length_m: float, wavelength_m: float) -> float:
    scale = 2.0 / (wavelength_m * length_m)
    if horizon[0] < 0.0:
        nu = -math.sqrt(scale * horizon[2])
    else:
        nu = math.sqrt(scale * horizon[0] * horizon[1])
    if nu <= -0.78:
        return 0.0
    knife_edge_db = 6.9 + 20.0 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1.0) + nu - 0.1)
    return knife_edge_db + (1.0 - math.exp(-knife_edge_db / 6.0)) * (10.0 + 2e-5 * length_m)


@kernel
def _profile_loss_db(
    profile: Floats, first_m: float, last_m: float, wavelength_m: float, earth_radius_m: float
) -> float:
    length_m, horizon = profile[0, -1], _NO_POINTS
    for index in range(1, profile.shape[1] - 1):
        t = profile[0, index] / length_m
        bulge_m = t * (1.0 - t) * length_m**2 / (2.0 * earth_radius_m)
        above_ray_m = profile[1, index] + bulge_m - first_m - (last_m - first_m) * t
        horizon = _with_point(horizon, t, 1.0 / (t * (1.0 - t)), above_ray_m)
    return _loss_db(horizon, length_m, wavelength_m)


@subroutine
def _between(first_m: float, second_m: float, share: float) -> float:
    return np.float64(first_m) + share * (np.float64(second_m) - np.float64(first_m))


@subroutine
def _height_m(grid: Heights, pixel: complex) -> float:
    rows, columns = grid.shape
    if not (-0.5 <= pixel.real < columns - 0.5 and -0.5 <= pixel.imag < rows - 0.5):
        return math.nan
    top, left = math.floor(pixel.imag), math.floor(pixel.real)
    if 0 <= top < rows - 1 and 0 <= left < columns - 1:
        down, right = pixel.imag - top, pixel.real - left
        upper_m = _between(grid[top, left], grid[top, left + 1], right)
        lower_m = _between(grid[top + 1, left], grid[top + 1, left + 1], right)
        if not math.isnan(upper_m + lower_m):
            return upper_m + down * (lower_m - upper_m)
    nearest_m = np.float64(grid[int(pixel.imag + 0.5), int(pixel.real + 0.5)])
    above_m = weights = 0.0
    for row in range(max(top, 0), min(top + 2, rows)):
        for column in range(max(left, 0), min(left + 2, columns)):
            if not math.isnan(grid[row, column]):
                weight = (1.0 - abs(pixel.imag - row)) * (1.0 - abs(pixel.real - column))
                above_m += weight * (grid[row, column] - nearest_m)
                weights += weight
    return nearest_m + above_m / weights


@kernel
def _fill_heights(grid: Heights, pixels: Complexes, ground_m: Floats) -> None:
    for index in range(len(pixels)):
        ground_m[index] = _height_m(grid, pixels[index])


@subroutine
def _share_before(start: float, end: float, posts: int) -> float:
    """Of a path, before it comes within one axis of the grid. 1 or more if it never does."""
    outside = start - min(max(start, 0.0), posts - 1.0)
    if outside == 0.0:
        return 0.0
    return outside / (start - end) if outside * (start - end) > 0.0 else 1.0


@subroutine
def _first_height_m(grid: Heights, start: complex, end: complex) -> float:
    """The first that the grid has on the way from `start`, or NaN."""
    rows, columns = grid.shape
    t = max(_share_before(start.real, end.real, columns), _share_before(start.imag, end.imag, rows))
    step = 1.0 / max(abs(end - start), 1.0)
    for _ in range(rows + columns):
        ground_m = _height_m(grid, start + min(t, 1.0) * (end - start))
        if t >= 1.0 or not math.isnan(ground_m):
            return ground_m
        t += step
    return math.nan


@subroutine
def _end_heights_m(
    grid: Heights, start: complex, end: complex, start_m: float, end_m: float
) -> tuple[float, float]:
    return (
        _first_height_m(grid, start, end) if math.isnan(start_m) else start_m,
        _first_height_m(grid, end, start) if math.isnan(end_m) else end_m,
    )


@kernel
def _fill_rises(grid: Heights, masts: Ends, places: Ends, rise_m: Floats) -> None:
    for mast in range(len(masts.pixel)):
        for place in range(len(places.pixel)):
            start, end = masts.pixel[mast], places.pixel[place]
            start_m, end_m = _end_heights_m(
                grid, start, end, masts.ground_m[mast], places.ground_m[place]
            )
            rise_m[mast, place] = 0.0 if math.isnan(start_m + end_m) else end_m - start_m


class _Crossings(NamedTuple):
    """Where a path crosses the grid's columns, or its rows, counted from the mast."""

    number: int
    t: float
    across: float
    """At the first crossing: the row, or the column, which falls between two posts."""
    line: int
    """The index of the first line crossed, among the grid's posts in a flat array."""
    t_step: float
    across_step: float
    line_step: int


@subroutine
def _crossings(start: complex, end: complex, lines: int, posts: int, stride: int) -> _Crossings:
    """With the lines of whole real part, which lie `stride` apart in memory and have `posts`."""
    span = end - start
    first_t = max(
        _share_before(start.real, end.real, lines), _share_before(start.imag, end.imag, posts)
    )
    last_t = 1.0 - max(
        _share_before(end.real, start.real, lines), _share_before(end.imag, start.imag, posts)
    )
    if span.real == 0.0 or not first_t < last_t or posts < 2:
        return _Crossings(0, 0.0, 0.0, 0, 1.0, 0.0, 0)
    # The lines are mirrored if need be, so that they count up. One under an antenna is left out.
    sign, t_step = (1 if span.real > 0.0 else -1), 1.0 / abs(span.real)
    first = math.ceil(sign * start.real + max(first_t / t_step - _HAIR, _HAIR))
    last = math.floor(sign * end.real - max((1.0 - last_t) / t_step - _HAIR, _HAIR))
    # Nothing checks the indices that follow, so no rounding may take them off the grid.
    first = min(max(first, min(0, sign * (lines - 1))), lines)
    last = max(min(last, max(0, sign * (lines - 1))), -lines)
    t = (first - sign * start.real) * t_step
    across, across_step = start.imag + t * span.imag, t_step * span.imag
    line, line_step = sign * first * stride, sign * stride
    return _Crossings(max(last - first + 1, 0), t, across, line, t_step, across_step, line_step)


@subroutine
def _over_ground(
    heights: Heights, crossings: _Crossings, posts: int, stride: int, ray: _Ray, horizon: _Horizon
) -> tuple[_Horizon, bool]:
    """The horizon with these points too, and whether one of them is a void.

    heights: the grid, flat. Each line has so many `posts`, `stride` apart.
    """
    (first_m, climb_m, bulge_m), meets_void = ray, False
    count, t, across, line, t_step, across_step, line_step = crossings
    for _ in range(count):
        before = max(min(int(across), posts - 2), 0)
        index = line + before * stride
        # An unsigned index spares numba's test for a negative one.
        ground_m = _between(
            heights[np.uint64(index)], heights[np.uint64(index + stride)], across - before
        )
        if math.isnan(ground_m):
            meets_void = True
        else:
            spread = t * (1.0 - t)
            above_ray_m = ground_m + bulge_m * spread - first_m - climb_m * t
            horizon = _with_point(horizon, t, 1.0 / spread, above_ray_m)
        t, across, line = t + t_step, across + across_step, line + line_step
    return horizon, meets_void


@subroutine
def _over_level(crossings: _Crossings, ray: _Ray, horizon: _Horizon) -> _Horizon:
    """The same for ground at altitude 0.

    On a flat Earth ν peaks at t = T / (T + R), and the bulge moves that peak towards the middle. So
    within the radio horizon, a walk from there finds it in a few steps.
    """
    (first_m, climb_m, bulge_m), last = ray, crossings.number - 1
    peak_t = first_m / (2.0 * first_m + climb_m)
    is_clear = math.sqrt(bulge_m) < math.sqrt(first_m) + math.sqrt(first_m + climb_m)
    index, step = 0, 1
    if is_clear:
        step = -1 if peak_t > 0.5 else 1
        index = min(
            max(math.floor((peak_t - crossings.t) / crossings.t_step) + (step < 0), 0), last
        )
    previous = math.inf
    while 0 <= index <= last:
        t = crossings.t + index * crossings.t_step
        spread = t * (1.0 - t)
        above_ray_m = bulge_m * spread - first_m - climb_m * t
        if is_clear and above_ray_m**2 / spread > previous:
            break
        horizon = _with_point(horizon, t, 1.0 / spread, above_ray_m)
        index, previous = index + step, above_ray_m**2 / spread
    return horizon


@kernel
def _fill_paths(
    grid: Heights, heights: Heights, masts: Ends, places: Ends, wavelength_m: float, paths: Paths
) -> None:
    """heights: the grid, flat."""
    rows, columns = grid.shape
    for mast in range(len(masts.pixel)):
        for place in range(len(places.pixel)):
            start, end = masts.pixel[mast], places.pixel[place]
            start_m, end_m = masts.ground_m[mast], places.ground_m[place]
            if math.isnan(start_m + end_m):
                start_m, end_m = _end_heights_m(grid, start, end, start_m, end_m)
            offset_m = places.position_m[place] - masts.position_m[mast]
            length_m = math.sqrt(offset_m.real**2 + offset_m.imag**2)
            if math.isnan(start_m + end_m) or length_m == 0.0:
                continue
            mast_m, user_m = masts.height_m[mast], places.height_m[place]
            bulge_m = length_m**2 / (2.0 * EARTH_RADIUS_M)
            ray = start_m + mast_m, end_m + user_m - start_m - mast_m, bulge_m
            of_columns = _crossings(start, end, columns, rows, 1)
            start, end = complex(start.imag, start.real), complex(end.imag, end.real)
            of_rows = _crossings(start, end, rows, columns, columns)
            rough, in_column = _over_ground(heights, of_columns, rows, columns, ray, _NO_POINTS)
            rough, in_row = _over_ground(heights, of_rows, columns, 1, ray, rough)
            paths.crosses_void[mast, place] = in_column or in_row
            added_db = _loss_db(rough, length_m, wavelength_m)
            if added_db > 0.0:
                level_ray = mast_m, user_m - mast_m, bulge_m
                level = _over_level(of_columns, level_ray, _NO_POINTS)
                level = _over_level(of_rows, level_ray, level)
                added_db -= _loss_db(level, length_m, wavelength_m)
            if added_db > _LEAST_DB:
                paths.diffraction_db[mast, place] = added_db
                paths.blocked[mast, place] = rough[0] >= 0.0
