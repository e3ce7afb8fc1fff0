"""An elevation file, or an archive of them, as an .npz of the heights in a window.

`tiles` holds JSON that describes each raster. Those that meet the window also have `heights_N`, and
`pixels_N`: where the request's places fall among those heights, as column + i row.
"""

import gzip
import io
import json
import math
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyproj

from .raster import Raster, opened

_MEMBERS = r"(?i)\.(tiff?|hgt|asc|zip)(\.gz)?$"
# ASTER, ALOS and Copernicus pack these masks, counts and previews beside their heights.
_NOT_HEIGHTS = r"(?i)__MACOSX|_(num|msk|stk|edm|flm|hem|wbm|ql\w*)\.tif"
_MOST_TILES = 500
# A grid within the range of degrees is taken to be in them if its step is no larger.
_COARSEST_DEG = 0.05


def convert(content: bytes, limits: dict[str, int], name: str, request_json: str) -> bytes:
    """The request has `crs`, `most_posts`, `most_kept`, `on_earth`, and `places` as [x, y].

    The window is the box around the places. With none, it is the whole of each raster.
    `several` says that other files will be joined to this one.
    """
    request, tiles, arrays = json.loads(request_json), [], dict[str, Any]()
    unpacker = _Unpacker(limits["bytes"])
    for number, (member, file, beside) in enumerate(unpacker.rasters(name, content)):
        if number == _MOST_TILES:
            raise SystemExit(f"it holds more than the {_MOST_TILES} tiles allowed")
        request["several"] |= unpacker.holds_several
        try:
            with opened(member, file, beside) as raster:
                _check_size(raster, request["most_posts"])
                system, origin = _system(raster, request["crs"])
                tiles.append({"name": member, "system_from": origin, **_described(raster, system)})
                if window := _window(raster, system, request):
                    heights, pixels, tiles[-1]["stride"] = window
                    arrays |= {f"heights_{number}": heights, f"pixels_{number}": pixels}
        except SystemExit as refusal:
            whose = f"its file {member[:60]} is at fault: " if unpacker.holds_several else ""
            raise SystemExit(f"{whose}{refusal}") from None
    if not tiles:
        raise SystemExit("it holds no GeoTIFF, SRTM .hgt or ESRI ASCII grid")
    np.savez(packed := io.BytesIO(), tiles=json.dumps(tiles), **arrays)
    return packed.getvalue()


class _Unpacker:
    """Opens archives, also within each other, up to a number of bytes in all."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = self._bytes_left = most_bytes
        self.holds_several = False

    def rasters(
        self, name: str, content: bytes, beside: dict[str, bytes] | None = None, depth: int = 0
    ) -> Iterator[tuple[str, bytes, dict[str, bytes]]]:
        """beside: by their suffixes, the files that share this one's stem."""
        if content.startswith(b"\x1f\x8b") and not name.lower().endswith(".hgt"):
            content = self._read(gzip.GzipFile(fileobj=io.BytesIO(content)))
            name = name.removesuffix(".gz")
        if not content.startswith(b"PK\x03\x04") or depth > 1:
            # GDAL knows a grid by its very first letters.
            bare = re.sub(rb"(?i)\A(\xef\xbb\xbf)?\s*(?=ncols|nrows)", b"", content)
            yield name, bare, beside or {}
            return
        archive = zipfile.ZipFile(io.BytesIO(content))
        by_lower_case = {member.lower(): member for member in archive.namelist()}
        members = [
            member
            for member in archive.namelist()
            if re.search(_MEMBERS, member) and not re.search(_NOT_HEIGHTS, member)
        ]
        self.holds_several |= len(members) > 1
        for member in members:
            stem = re.sub(_MEMBERS, "", member.lower())
            names = {".prj": stem, ".tfw": stem, ".aux.xml": member.lower()}
            beside = {
                suffix: self._read(archive.open(by_lower_case[start + suffix]))
                for suffix, start in names.items()
                if start + suffix in by_lower_case
            }
            inner = member.rpartition("/")[2], self._read(archive.open(member))
            yield from self.rasters(*inner, beside, depth + 1)

    def _read(self, stream: Any) -> bytes:
        with stream:
            content = stream.read(self._bytes_left + 1)
        self._bytes_left -= len(content)
        if self._bytes_left < 0:
            raise SystemExit(f"it unpacks to more than the {self._most_bytes >> 20} MiB allowed")
        return content


def _check_size(raster: Raster, most_posts: int) -> None:
    rows, columns = raster.shape
    if rows * columns > most_posts:
        raise SystemExit(
            f"it has {columns:,} × {rows:,} pixels; allowed: {most_posts:,} in all. Crop it to the "
            "network's area"
        )
    if not np.abs(raster.corners).max() < 1e9:
        raise SystemExit("its header gives it no place")


def _system(raster: Raster, code: int | str | None) -> tuple[Any, str]:
    """And where it came from: "file", "user", "guess", or "" if there is none.

    The user's code may be meant for another file of the same import, so the file's own comes first.
    """
    if raster.system:
        return raster.system, "file"
    try:
        given = pyproj.CRS.from_epsg(code) if isinstance(code, int) else None
    except pyproj.exceptions.CRSError:
        raise SystemExit(
            f"it has no coordinate system, and EPSG:{code} is not a known one"
        ) from None
    corners = raster.corners
    within = np.abs(corners.real).max() <= 361.0 and np.abs(corners.imag).max() <= 91.0
    in_degrees = within and abs(raster.per_row) <= _COARSEST_DEG
    if in_degrees and not (given and given.is_geographic):
        return pyproj.CRS.from_epsg(4326), "guess"
    return (given, "user") if given and given.is_geographic == in_degrees else (None, "")


def _described(raster: Raster, system: Any) -> dict[str, Any]:
    corners = raster.corners
    spacing_m = [abs(raster.per_column), abs(raster.per_row)]
    bounds = [corners.real.min(), corners.imag.min(), corners.real.max(), corners.imag.max()]
    described = {"shape": raster.shape, "unit": raster.unit, "is_bytes": raster.is_bytes}
    if system is None:
        return {**described, "spacing_m": spacing_m, "bounds": bounds}
    to_degrees = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
    steps = corners.mean() + np.array([0.0, raster.per_column, raster.per_row])
    east, north = to_degrees.transform(steps.real, steps.imag)
    if not (np.abs(north) <= 90.0).all():
        raise SystemExit(f"its coordinates do not fit its coordinate system, {system.name[:80]}")
    first = east[[0, 0]], north[[0, 0]]
    return {
        **described,
        "spacing_m": pyproj.Geod(ellps="WGS84").inv(*first, east[1:], north[1:])[2].tolist(),
        "bounds": np.nan_to_num(to_degrees.transform_bounds(*bounds)).clip(-360, 360).tolist(),
        "system": system.name[:80],
        "plane_unit_m": None
        if system.is_geographic
        else system.axis_info[0].unit_conversion_factor,
    }


def _window(raster: Raster, system: Any, request: dict[str, Any]) -> tuple[Any, Any, int] | None:
    """The heights, the places' pixels among them, and the stride. None if it misses the raster."""
    if request["places"]:
        pixels = _pixels(raster, system, np.array(request["places"]), request["on_earth"])
    else:
        pixels = np.array([0j, complex(*raster.shape[::-1])])
    if pixels is None or not np.isfinite(pixels).all():
        return None
    left, top = math.floor(pixels.real.min()) - 1, math.floor(pixels.imag.min()) - 1
    right, bottom = math.ceil(pixels.real.max()) + 2, math.ceil(pixels.imag.max()) + 2
    # Tiles of one grid are thinned alike and from the same post, so that they still meet.
    if not request["several"]:
        left, right = max(left, 0), min(right, raster.shape[1])
        top, bottom = max(top, 0), min(bottom, raster.shape[0])
    width, height = right - left, bottom - top
    if min(width, height) < 1:
        return None
    stride = math.ceil(math.sqrt(width * height / request["most_kept"]))
    rows, columns = (
        range(
            start if start >= 0 else start % stride, min(start + size + stride - 1, total), stride
        )
        for start, size, total in zip((top, left), (height, width), raster.shape, strict=True)
    )
    if not (rows and columns):
        return None
    return raster.read(rows, columns), (pixels - complex(columns[0], rows[0])) / stride, stride


def _pixels(raster: Raster, system: Any, places: Any, on_earth: bool) -> Any:
    """None if the places and the raster cannot be brought into one system."""
    x, y = places.T
    if not on_earth:
        in_metres = system is None or system.axis_info[0].unit_conversion_factor == 1.0
        return raster.pixels(x, y) if in_metres else None
    if system is None:
        return None
    x, y = pyproj.Transformer.from_crs(4326, system, always_xy=True).transform(x, y)
    if system.is_geographic:
        # A file may count longitudes from 0 to 360, and a window may span 180°.
        x = np.unwrap(x, period=360.0)
        x += 360.0 * np.round((raster.corners.real.mean() - x.mean()) / 360.0)
    return raster.pixels(x, y)
