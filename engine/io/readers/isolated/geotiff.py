"""A GeoTIFF's header, and those of its strips or tiles that a window needs.

tifffile is given only bytes, so it can open no other file and no address.
"""

import io
import re
from functools import partial
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray

from .coordinate_systems import Keys, from_geokeys, height_unit
from .raster import Placing, Raster, with_voids

_PIXEL_SCALE, _TIE_POINTS, _MATRIX, _GDAL_METADATA, _GDAL_NO_DATA = (
    33550,
    33922,
    34264,
    42112,
    42113,
)
_PIXEL_IS_POINT = 2


def read_geotiff(content: bytes, world_file: bytes | None) -> Raster:
    pages = tifffile.TiffFile(io.BytesIO(content), _multifile=False).pages
    page = pages.first
    has_alpha = page.samplesperpixel == 2 and page.extrasamples[:1] in ((1,), (2,))
    if page.photometric not in (0, 1) or page.samplesperpixel > 1 + has_alpha:
        raise SystemExit("it holds colours or several bands, as a picture does, and not heights")
    if page.dtype is None or page.dtype.kind not in "iuf":
        raise SystemExit("its pixels are not heights")
    keys, metadata = page.geotiff_tags or {}, str(page.tags.valueof(_GDAL_METADATA, ""))
    scale, offset = float(_item(metadata, "scale") or 1.0), float(_item(metadata, "offset") or 0.0)
    no_data = str(page.tags.valueof(_GDAL_NO_DATA, "")).replace(",", ".").strip()
    # A mask of full size directly follows its image.
    masks = [each.aspage() for each in pages[1:2] if each.aspage().subfiletype == 4]

    def read(rows: range, columns: range) -> NDArray[np.float32]:
        window = partial(_window, content, rows=rows, columns=columns)
        bands = window(page)
        heights = with_voids(bands[0], float(no_data) if no_data else None)
        for visible in (*bands[1:], *(window(mask)[0] for mask in masks)):
            heights[~(visible > 0.0)] = np.nan
        return heights * np.float32(scale) + np.float32(offset)

    return Raster(
        (page.imagelength, page.imagewidth),
        _placing(page, keys, world_file),
        read,
        from_geokeys(keys),
        _item(metadata, "unittype") or height_unit(keys),
        page.bitspersample <= 8 and scale == 1.0,
    )


def _item(metadata: str, role: str) -> str:
    found = re.search(rf'role="{role}"[^<>]*>([^<]{{0,40}})<', metadata)
    return found[1].strip() if found else ""


def _placing(page: Any, keys: Keys, world_file: bytes | None) -> Placing:
    size, tie, matrix = map(page.tags.valueof, (_PIXEL_SCALE, _TIE_POINTS, _MATRIX))
    if size is not None and tie is not None:
        per_column, per_row = complex(size[0]), -1j * size[1]
        corner = complex(tie[3], tie[4]) - tie[0] * per_column - tie[1] * per_row
    elif matrix is not None:
        per_column, per_row, _, corner = map(complex, matrix[:4], matrix[4:8])
    elif world_file:
        numbers = list(map(float, world_file.replace(b",", b".").split()))
        per_column, per_row, first_post = map(complex, numbers[::2], numbers[1::2])
        return Placing(first_post, per_column, per_row)
    else:
        raise SystemExit(
            "it is a plain TIFF, which does not say where it is. Export it as a GeoTIFF, or zip it "
            "with its world file (.tfw)"
        )
    if keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT:
        return Placing(corner, per_column, per_row)
    return Placing(corner + (per_column + per_row) / 2.0, per_column, per_row)


def _window(content: bytes, page: Any, rows: range, columns: range) -> NDArray[np.float32]:
    """(bands, rows, columns), with NaN where the file leaves a strip or a tile out."""
    window = np.full((page.samplesperpixel, len(rows), len(columns)), np.nan, np.float32)
    height = page.tilelength or min(page.rowsperstrip, page.imagelength)
    width = page.tilewidth or page.imagewidth
    down, across = -(-page.imagelength // height), -(-page.imagewidth // width)
    planes = page.samplesperpixel if page.planarconfig == 2 else 1
    for block_row, to_rows, from_rows in _blocks(rows, height):
        for block_column, to_columns, from_columns in _blocks(columns, width):
            for plane in range(planes):
                index = (plane * down + block_row) * across + block_column
                if page.databytecounts[index]:
                    block = _decoded(content, page, index)[from_rows, from_columns]
                    bands = slice(plane, plane + block.shape[2])
                    window[bands, to_rows, to_columns] = np.moveaxis(block, 2, 0)
    return window


def _blocks(wanted: range, size: int) -> list[tuple[int, slice, slice]]:
    """Each block that holds some of `wanted`: its number, their places in that, and in it."""
    numbers, starts, counts = np.unique(
        np.array(wanted) // size, return_index=True, return_counts=True
    )
    blocks = []
    for number, start, count in zip(numbers.tolist(), starts, counts, strict=True):
        first, last = wanted[start] % size, wanted[start + count - 1] % size
        blocks.append((number, slice(start, start + count), slice(first, last + 1, wanted.step)))
    return blocks


def _decoded(content: bytes, page: Any, index: int) -> NDArray[Any]:
    """One strip or tile, (rows, columns, bands)."""
    start, size = page.dataoffsets[index], page.databytecounts[index]
    if start + size > len(content):
        raise SystemExit("it is cut short")
    packed = content[start : start + size]
    if page.compression == tifffile.COMPRESSION.LERC:
        # LERC keeps its voids in a mask, which tifffile would turn into zeros.
        values, known = imagecodecs.lerc_decode(packed, masks=True)
        if known is not None:
            return np.where(np.atleast_3d(known), np.atleast_3d(values), np.nan)
        return np.atleast_3d(values)
    return page.decode(packed, index, jpegtables=page.jpegtables)[0][0]
