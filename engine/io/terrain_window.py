"""Cut, from elevation files, the terrain that a cluster, its neighbours and its town need."""

import numpy as np

from engine.common.arrays import Bools, Complexes
from engine.common.errors import InputError, Remedy, shown
from engine.common.phrases import counted, listed
from engine.io.readers.elevation import ElevationFiles, Tile, spacing_text
from engine.io.readers.names import clean_name
from engine.network.places import Frame, PlaceList, positions_m
from engine.propagation.diffraction import Heights, heights_at
from engine.propagation.ground import Ground
from engine.propagation.terrain import LATTICE, MAX_POSTS, Terrain, fitted_quadratic, quadratic_at
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import takes_whole_list

# The propagation models hold this far, so it takes in the neighbours and the places that matter.
_REACH_M = 5000.0
# A drive test's points, and a whole network's sites, count up to this far from the cluster.
_TOWN_REACH_M = 15_000.0
# Thinning is by whole posts, and may leave a few rows and columns more than was asked.
_POSTS_ASKED = int(0.9 * MAX_POSTS)
# A post this near another grid's, in pixels, is the same post.
_SAME_POST = 0.01


def cut_terrain(files: ElevationFiles, scenario: Scenario) -> tuple[Terrain, list[str]]:
    """The terrain, and notes on it."""
    layout, notes = scenario.replace(terrain=None).layout(), list[str]()
    if (sites := scenario.site_list) is None or (frame := layout.frame) is None:
        raise InputError("Terrain needs a list of sites. Import that first.", "terrain")
    middle_m, half_m = _window(scenario, layout, frame)
    centre = Frame(complex(frame.to_coordinates(np.array([middle_m]))[0]), frame.on_earth)
    lattice_m = half_m.real * LATTICE.real + 1j * half_m.imag * LATTICE.imag
    tiles = files.tiles(centre.to_coordinates(lattice_m), frame.on_earth, _POSTS_ASKED, notes)
    if not (inside := [tile for tile in tiles if not np.isnan(tile.heights_m).all()]):
        raise _misses(files, tiles, sites, frame, "the cluster")
    heights_m, pixels = _mosaic(inside)
    terrain = Terrain.of(
        clean_name(str(files)), centre, fitted_quadratic(lattice_m, pixels), heights_m
    )
    ground = Ground(terrain, frame)
    masts_m = np.array([rrh.position_m for rrh in layout.rrhs])
    known = ~np.isnan(sites_m := ground.height_m(masts_m))
    if not known.any() or not ground.spans(ground.pixels(masts_m)).all():
        names = [layout.rrhs[index].name for index in np.flatnonzero(~known)]
        raise _misses(files, tiles, sites, frame, listed(names) if known.any() else "the cluster")
    span = " to ".join(dict.fromkeys(f"{end(sites_m[known]):,.0f}" for end in (np.min, np.max)))
    spacing = spacing_text(terrain.spacing_m.tolist())
    notes.insert(
        0, f"Kept the terrain around the cluster from {terrain}, with heights {spacing} apart."
    )
    notes.append(f"The ground at the sites is {span} m high.")
    others_m = positions_m(sites, frame)
    neighbours_m = others_m[_within(others_m, middle_m - half_m, middle_m + half_m)]
    if beyond := int((~ground.spans(ground.pixels(neighbours_m))).sum()):
        notes.append(
            f"The file does not reach {counted(beyond, 'nearby site')}. As neighbours, they are "
            "taken to stand as high as its edge."
        )
    return terrain.with_notes(notes), notes


def _window(scenario: Scenario, layout: Layout, frame: Frame) -> tuple[complex, complex]:
    """Its middle, and half its width + i half its height."""
    own_m = [rrh.position_m for rrh in layout.sites] + [user.position_m for user in layout.users]
    needed_m = np.append(own_m, layout.radius_m * np.array([1 + 1j, -1 - 1j]))
    if (test := scenario.drive_test) and test.frame.on_earth == frame.on_earth:
        points_m = frame.to_metres(test.frame.to_coordinates(test.positions_m))
        near = np.abs(points_m) <= layout.radius_m + _TOWN_REACH_M
        needed_m = np.append(needed_m, points_m[near])
    if scenario.site_list and takes_whole_list(scenario):
        sites_m = positions_m(scenario.site_list, frame)
        needed_m = np.append(needed_m, sites_m[np.abs(sites_m) <= layout.radius_m + _TOWN_REACH_M])
    low_m, high_m = _box(needed_m)
    return (low_m + high_m) / 2.0, (high_m - low_m) / 2.0 + _REACH_M * (1 + 1j)


def _box(points: Complexes) -> tuple[complex, complex]:
    return (
        complex(points.real.min(), points.imag.min()),
        complex(points.real.max(), points.imag.max()),
    )


def _within(points: Complexes, low: complex, high: complex) -> Bools:
    across = (low.real <= points.real) & (points.real <= high.real)
    return across & (low.imag <= points.imag) & (points.imag <= high.imag)


def _mosaic(tiles: list[Tile]) -> tuple[Heights, Complexes]:
    """The heights on the grid of the finest tile, and the window's lattice as pixels of them.

    The other tiles fill in what that one lacks.
    """
    first, *others = sorted(tiles, key=lambda tile: round(float(np.prod(tile.spacing_m)), -1))
    if not others:
        return first.heights_m, first.pixels
    low, high = _box(first.pixels)
    rows = np.arange(np.floor(low.imag) - 1, np.ceil(high.imag) + 2)
    columns = np.arange(np.floor(low.real) - 1, np.ceil(high.real) + 2)
    heights_m = np.full((len(rows), len(columns)), np.nan, np.float32)
    covered = np.zeros(heights_m.shape, bool)
    for tile in (first, *others):
        to_tile = fitted_quadratic(first.pixels, tile.pixels)
        last_post = complex(*tile.heights_m.shape[::-1]) - (1 + 1j)
        for index, row in enumerate(rows):
            pixels = quadratic_at(columns + 1j * row, to_tile)
            pixels = np.where(np.abs(pixels - pixels.round()) < _SAME_POST, pixels.round(), pixels)
            covered[index] |= _within(pixels, -0.5 - 0.5j, last_post + 0.5 + 0.5j)
            missing = np.isnan(heights_m[index])
            heights_m[index, missing] = heights_at(tile.heights_m, pixels[missing])
    (top, *_, bottom), (left, *_, right) = (
        np.flatnonzero(covered.any(axis=axis)).repeat(2) for axis in (1, 0)
    )
    corner = complex(columns[left], rows[top])
    return heights_m[top : bottom + 1, left : right + 1], first.pixels - corner


def _misses(
    files: ElevationFiles, tiles: list[Tile], sites: PlaceList, frame: Frame, what: str
) -> InputError:
    """The error for files with no heights at some sites, with those that they do cover."""
    if not sites.on_earth and all(tile.system for tile in tiles):
        return InputError(
            f"The sites are in local metres, and {files} has no heights at their x and y. Import "
            "the sites with their coordinate system.",
            "terrain",
            Remedy("crs", "EPSG:N"),
        )
    covered = np.zeros(len(sites), bool)
    for west, south, east, north in (tile.bounds for tile in tiles):
        points, width = sites.coordinates - complex(west, south), east - west
        if sites.on_earth:
            points, width = points.real % 360.0 + 1j * points.imag, width % 360.0 or 360.0
        covered |= _within(points, 0j, complex(width, north - south))
    extent = f"covers {tiles[0].extent}" if len(tiles) == 1 else f"has {len(tiles)} tiles"
    message = f"{files} has no heights for {what}, around {frame}. It {extent}"
    if not covered.any():
        return InputError(f"{message}, where the list has no site.", "terrain")
    numbers = (np.flatnonzero(covered) + 1).tolist()
    names = [shown(sites.entry("names", number) or f"Site {number}", 30) for number in numbers]
    return InputError(
        f"{message}, where the list has {counted(len(numbers), 'site')}: {listed(names)}. Add the "
        "tiles that are missing, all in one zip, or pick sites that have heights.",
        "terrain",
        Remedy("pick", "NAME"),
    )
