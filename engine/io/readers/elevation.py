"""Elevation files: read their heights in a window, and check that they are heights in metres."""

import io
import json
import math
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from engine.common.arrays import Complexes
from engine.common.errors import InputError, Remedy, question
from engine.common.notes import Note, WarningNote
from engine.common.phrases import listed
from engine.io.readers.grids import ZIP
from engine.io.readers.hints import Hints
from engine.io.readers.isolated import converted
from engine.io.readers.positions import coordinate_system
from engine.io.readers.source import Reading, Source
from engine.io.text import decode, read_bytes
from engine.propagation.diffraction import Heights
from engine.propagation.terrain import HEIGHT_RANGE_M

MAX_PIXELS = 250_000_000
_FOOT_M = 0.3048
_METRES_IN = {
    r"m|met(er|re)s?|m ?a\.?s\.?l\.?": 1.0,
    r"(us[ _-]?)?(survey[ _])?(ft|f[eo]+t)([ _]?us)?": _FOOT_M,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
}
_OTHER_QUANTITIES = r"db\w*|%|percent|deg(rees?)?|°c?|k|w"
# The shore of the Dead Sea, and a height below which there is next to no land.
_LOWEST_LAND_M, _RARE_LAND_M = -440.0, -35.0
_COARSE_M = 500.0
_OVERVIEW_POSTS = 250_000


class Tile(NamedTuple):
    """One raster, as far as the window needs it."""

    name: str
    shape: tuple[int, int]
    spacing_m: tuple[float, float]
    bounds: tuple[float, float, float, float]
    """West, south, east and north: in degrees if it has a `system`, else in its own numbers."""
    system_from: str
    unit: str
    is_bytes: bool
    system: str | None = None
    plane_unit_m: float | None = None
    """Of its x and y, if they are projected."""
    stride: int = 1
    """Every so many rows and columns were read."""
    heights_m: Heights = np.empty((0, 0), np.float32)
    """Empty if it misses the window."""
    pixels: Complexes = np.empty(0, complex)
    """Of the places that set the window."""

    @property
    def extent(self) -> str:
        west, south, east, north = self.bounds
        if self.system:
            return f"latitudes {south:.3f} to {north:.3f} and longitudes {west:.3f} to {east:.3f}"
        return f"x {west:,.0f} to {east:,.0f} and y {south:,.0f} to {north:,.0f}"


@dataclass(frozen=True)
class ElevationFiles:
    """Not yet read, since only the cluster tells which part of them is needed."""

    sources: tuple[Source, ...]
    hints: Hints

    def __str__(self) -> str:
        return listed([source.name for source in self.sources], 3)

    def joined(self, later: "ElevationFiles") -> "ElevationFiles":
        return ElevationFiles(self.sources + later.sources, later.hints)

    def tiles(
        self, places: Complexes, on_earth: bool, most_kept: int, notes: list[str]
    ) -> list[Tile]:
        """Their heights in the box around `places`, or all over if there are none."""
        request = {
            "crs": coordinate_system(self.hints.crs),
            "most_posts": MAX_PIXELS,
            "most_kept": most_kept,
            "on_earth": on_earth,
            "several": len(self.sources) > 1,
            "places": [[place.real, place.imag] for place in places.tolist()],
        }
        tiles = [tile for source in self.sources for tile in _read_tiles(source, request)]
        for tile in tiles:
            if on_earth and tile.system is None:
                raise question(
                    f"{tile.name} names no coordinate system that is known here, and covers "
                    f"{tile.extent}. Say which it is in, or zip it with its .prj file.",
                    Remedy("crs", "EPSG:N"),
                )
        tiles = [_as_ground(_in_metres(tile, self.hints.height_unit), notes) for tile in tiles]
        notes += _notes([tile for tile in tiles if tile.heights_m.size], self.hints)
        return tiles

    def summary(self) -> dict[str, Any]:
        """For `cranplan inspect`. The heights of a large file are those of an even sample."""
        on_earth, notes = coordinate_system(self.hints.crs) != "local", list[str]()
        tiles = self.tiles(np.empty(0, complex), on_earth, _OVERVIEW_POSTS, notes)
        described = list(map(_overview, tiles))
        lines = [
            f"{tile.name} has {each['columns']:,} × {each['rows']:,} heights, "
            f"{spacing_text(tile.spacing_m)} apart, over {tile.extent}. "
            f"{100.0 * each['void_share']:.3g} % are voids."
            for tile, each in zip(tiles, described, strict=True)
        ]
        return {"kind": "terrain", "tiles": described, "notes": [*lines, *notes]}


def read_elevation(reading: Reading) -> ElevationFiles:
    return ElevationFiles((_with_companions(reading.source),), reading.hints)


def holds_elevation(source: Source) -> bool:
    name, start = source.name.lower(), source.content[:200]
    if start.startswith(ZIP) and name.endswith(".zip"):
        # The names of a zip's members are at its end.
        return bool(re.search(rb"(?i)\.(hgt|tiff?|asc)", source.content[-2000:]))
    is_grid = re.match(rb"(?i)(\xef\xbb\xbf)?\s*n(cols|rows)\s", start)
    is_tiff = start.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))
    return bool(is_grid or is_tiff or re.search(r"\.(hgt|(hgt|asc|tiff?)\.gz)$", name))


def spacing_text(spacing_m: Sequence[float]) -> str:
    sides = dict.fromkeys(
        f"{side_m:,.0f}" if side_m >= 10 else f"{side_m:.2g}" for side_m in spacing_m
    )
    return f"{' × '.join(sides)} m"


def _with_companions(source: Source) -> Source:
    """A grid in plain text, zipped with any .prj, .tfw and .aux.xml that lie beside it on disk."""
    name, content, path = source.name, source.content, source.path
    if re.match(rb"(?i)\W*n(cols|rows)\s", content[:200].replace(b"\0", b"")):
        content = decode(name, content, []).encode()
    beside = []
    if path and path.suffix.lower() in (".asc", ".tif", ".tiff"):
        beside = [*map(path.with_suffix, (".prj", ".tfw")), path.with_name(f"{name}.aux.xml")]
    if not (companions := list(filter(Path.is_file, beside))):
        return Source(name, content)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
        for companion in companions:
            archive.writestr(companion.name, read_bytes(companion))
    return Source(name, packed.getvalue())


def _read_tiles(source: Source, request: dict[str, Any]) -> list[Tile]:
    arguments = source.name.replace("\0", ""), json.dumps(request)
    packed = converted("elevation", source.name, source.content, *arguments)
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        tiles = [Tile(**header) for header in json.loads(arrays["tiles"].item())]
        return [
            tile._replace(heights_m=arrays[f"heights_{number}"], pixels=arrays[f"pixels_{number}"])
            if f"heights_{number}" in arrays
            else tile
            for number, tile in enumerate(tiles)
        ]


def _known(tile: Tile) -> Heights:
    return tile.heights_m[~np.isnan(tile.heights_m)]


def _metres_in(unit: str) -> float | None:
    found = (size for words, size in _METRES_IN.items() if re.fullmatch(words, unit.lower()))
    return next(found, None)


def _in_metres(tile: Tile, given_unit: str | None) -> Tile:
    if not (known := _known(tile)).size:
        return tile
    if not given_unit and re.fullmatch(_OTHER_QUANTITIES, tile.unit.lower()):
        raise InputError(f"{tile.name} holds values in {tile.unit}, and not heights.")
    metres = _metres_in(given_unit or tile.unit)
    lowest, highest = float(known.min()), float(known.max())
    values = f"{tile.name} has values from {lowest:,.0f} to {highest:,.0f}"
    least, most = (limit_m / (metres or _FOOT_M) for limit_m in HEIGHT_RANGE_M)
    if lowest < least or highest > most:
        raise InputError(f"{values}, which no ground has. It does not hold heights.")
    if metres is None and (doubt := _doubt(tile, lowest, highest)):
        raise question(
            f"{values}, {doubt}. If they are heights, say whether in metres or feet.",
            Remedy("height_unit", "ft" if "feet" in doubt else "m"),
        )
    return tile._replace(heights_m=tile.heights_m * np.float32(metres or 1.0))


def _doubt(tile: Tile, lowest: float, highest: float) -> str | None:
    """Why values with no unit may not be heights in metres."""
    if lowest < HEIGHT_RANGE_M[0] or highest > HEIGHT_RANGE_M[1]:
        return "which no ground has in metres, though it may in feet"
    if math.isclose(tile.plane_unit_m or 1.0, _FOOT_M, rel_tol=1e-3):
        return "with no unit, on a grid that is in feet"
    if re.search(r"(?i)(?<![a-z])(ft|feet)(?![a-z])", tile.name):
        return "with no unit, under a name that speaks of feet"
    if tile.is_bytes:
        return "in single bytes, as a shaded picture or a map of land cover has"
    if highest < _RARE_LAND_M:
        return "all far below the sea, as signal levels or depths would be"
    steps = np.abs(np.diff(tile.heights_m, axis=0))
    steps = steps[~np.isnan(steps)]
    if steps.size and np.median(steps) > 1.5 * tile.stride * tile.spacing_m[1]:
        return "which in metres would make most of the ground a cliff"
    return None


def _notes(tiles: list[Tile], hints: Hints) -> list[str]:
    """Tiles of one set share their notes."""
    notes: list[str] = []
    for tile in tiles:
        if tile.system_from == "guess":
            notes.append("With no coordinate system named, took the grid as degrees of WGS 84.")
        elif tile.system:
            notes.append(f"The grid is in {tile.system}.")
        if _metres_in(hints.height_unit or tile.unit) not in (None, 1.0):
            notes.append(f"Converted the heights from {hints.height_unit or tile.unit} to metres.")
        if (spacing_m := max(tile.spacing_m)) > _COARSE_M:
            coarse = (
                f"Heights {spacing_m:,.0f} m apart miss most of the hills that matter to a cell."
            )
            notes.append(WarningNote(coarse))
    if known := [values for tile in tiles if (values := _known(tile)).size]:
        lowest_m, highest_m = min(map(np.min, known)), max(map(np.max, known))
        span = f"The ground is from {lowest_m:,.0f} to {highest_m:,.0f} m high"
        if hints.height_unit or all(_metres_in(tile.unit) for tile in tiles):
            notes.append(f"{span}.")
        else:
            guess = f"{span}, if the file is in metres: it gives no unit. Say so if it is in feet."
            notes.append(Note(guess, Remedy("height_unit", "ft")))
    return list(dict.fromkeys(notes))


def _as_ground(tile: Tile, notes: list[str]) -> Tile:
    """Nobody stands on the sea bed, nor in a pit where a file has no value."""
    known_m = _known(tile)
    if (known_m < _LOWEST_LAND_M).any():
        notes.append(f"{tile.name} holds the sea bed, so depths are taken as sea level.")
        return tile._replace(heights_m=np.maximum(tile.heights_m, 0.0))
    others_m = known_m[known_m != 0.0]
    # A coast has low ground too, and a plain with a wall on it has few other heights.
    if 0 < others_m.size < known_m.size and others_m.min() > 200.0 and np.ptp(others_m) > 0.0:
        zeros = f"{tile.name} has heights of exactly 0, and no others below {others_m.min():,.0f} m"
        notes.append(WarningNote(f"{zeros}, so they are taken as voids."))
        return tile._replace(heights_m=np.where(tile.heights_m == 0.0, np.nan, tile.heights_m))
    return tile


def _overview(tile: Tile) -> dict[str, Any]:
    known_m = _known(tile)
    return {
        "name": tile.name,
        "rows": tile.shape[0],
        "columns": tile.shape[1],
        "spacing_m": tile.spacing_m,
        "crs": tile.system,
        "bounds": dict(zip(("west", "south", "east", "north"), tile.bounds, strict=True)),
        "lowest_m": float(known_m.min()) if known_m.size else None,
        "highest_m": float(known_m.max()) if known_m.size else None,
        "void_share": 1.0 - known_m.size / max(tile.heights_m.size, 1),
    }
