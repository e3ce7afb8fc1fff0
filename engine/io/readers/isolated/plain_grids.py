"""The two formats of elevation file that are a bare grid of numbers: SRTM and ESRI ASCII."""

import codecs
import math
import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from .raster import Placing, Raster, with_voids

_HEADER_LINE = re.compile(rb"[\s,;\"]*([a-z_]{2,})[ \t,;:=\"]+([^\s;\"]+)[^\r\n]*", re.IGNORECASE)


def read_srtm(name: str, content: bytes) -> Raster:
    """A square of big-endian int16, one degree a side, whose name gives its south-west corner."""
    import pyproj

    corner = re.search(r"([NS])(\d\d)_?([EW])(\d{3})", name.upper())
    if corner is None:
        raise SystemExit(
            "it does not say where it is. An SRTM tile needs its own name, such as N47E009.hgt"
        )
    side = math.isqrt(len(content) // 2)
    if side < 2 or 2 * side * side != len(content):
        raise SystemExit(
            "it is cut short, or is not an SRTM tile: it does not hold a square of heights"
        )
    south = int(corner[2]) * (1 if corner[1] == "N" else -1)
    west = int(corner[4]) * (1 if corner[3] == "E" else -1)
    posts, step = np.frombuffer(content, ">i2").reshape(side, side), 1.0 / (side - 1)
    return Raster(
        (side, side),
        Placing(complex(west, south + 1), step, -1j * step),
        lambda rows, columns: with_voids(posts[np.ix_(rows, columns)]),
        pyproj.CRS.from_epsg(4326),
        "m",
    )


def read_esri_ascii(content: bytes) -> Raster:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    header, start = {}, 0
    while (line := _HEADER_LINE.match(content, start)) and line[1].lower() != b"nan":
        with suppress(ValueError):
            header[line[1].decode().lower()] = float(line[2].rstrip(b",").replace(b",", b"."))
        start = line.end()
    if not header.keys() & {"ncols", "nrows"}:
        raise SystemExit("it is not an elevation file; allowed: GeoTIFF, SRTM .hgt or ESRI ASCII")

    def number(*names: str) -> float:
        for name in names:
            if math.isfinite(header.get(name, math.nan)):
                return header[name]
        raise SystemExit(f"its header gives no number for {names[0]}")

    shape = int(number("nrows")), int(number("ncols"))
    width, height = number("cellsize", "dx"), number("cellsize", "dy")
    west = number("xllcorner", "xllcenter") + (width / 2.0 if "xllcorner" in header else 0.0)
    south = number("yllcorner", "yllcenter") + (height / 2.0 if "yllcorner" in header else 0.0)

    def read(rows: range, columns: range) -> NDArray[np.float32]:
        posts = _numbers(content[start:].rstrip(b"\x1a\0"), shape[0] * shape[1]).reshape(shape)
        return with_voids(posts[np.ix_(rows, columns)], header.get("nodata_value"))

    first_post = complex(west, south + (shape[0] - 1) * height)
    return Raster(shape, Placing(first_post, width, -1j * height), read)


def _numbers(text: bytes, count: int) -> NDArray[np.float32]:
    """A comma is a decimal mark or a separator, whichever gives the count that the header says."""
    found = None
    for marks in (b". ", b"  "):
        with suppress(ValueError):
            found = np.fromstring(
                text.translate(bytes.maketrans(b",;", marks)), np.float32, sep=" "
            )
            if len(found) == count:
                return found
    if found is None:
        raise SystemExit("it has text among its heights")
    raise SystemExit(f"it has {len(found):,} heights, where its header promises {count:,}")
