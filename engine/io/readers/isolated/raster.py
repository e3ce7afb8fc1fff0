"""One GeoTIFF, SRTM tile or ESRI ASCII grid, through rasterio.

GDAL would follow a file that names other files or addresses. So it is given copies in a folder of
their own, in memory, and one driver. No overview is read, since a file can say where those lie.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any
from uuid import uuid4

import numpy as np
import pyproj
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp
from rasterio.errors import RasterioIOError
from rasterio.io import MemoryFile

from .coordinate_systems import check_names_no_file

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_GRID_HEADER = rb"(?i)(\s*(ncols|nrows|[xy]ll\w+|cellsize|d[xy]|nodata\w*)[ \t]+\S+)+"
# Many files mark voids with one of these, and do not declare it.
_VOID_MARKS = (-999, -9999, -32767, -32768, -99999, -999999, 32767, 65535)


class Raster:
    """Coordinates are x + iy, and pixels column + i row, from the middle of the first."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.shape = dataset, dataset.shape
        bands = [band for band in dataset.colorinterp if band != ColorInterp.alpha]
        if len(bands) > 1 or ColorInterp.palette in bands or "complex" in dataset.dtypes[0]:
            raise SystemExit(
                "it holds colours or several bands, as a picture does, and not heights"
            )
        if (placing := dataset.transform).is_identity or placing.is_degenerate:
            raise SystemExit(
                "it does not say where it is. Export it as a GeoTIFF, or zip it with its world "
                "file (.tfw)"
            )
        self._placing = np.reshape(tuple(placing), (3, 3))
        self.per_column, self.per_row = complex(placing.a, placing.d), complex(placing.b, placing.e)
        # A file that was made from NetCDF may have its scale only as tags, which unpacking keeps.
        tags = dataset.tags() | dataset.tags(1)
        self._scale, self._offset = dataset.scales[0], dataset.offsets[0]
        if (self._scale, self._offset) == (1.0, 0.0) and "int" in dataset.dtypes[0]:
            self._scale, self._offset = tags.get("scale_factor", 1.0), tags.get("add_offset", 0.0)
        self.is_bytes = dataset.dtypes[0].endswith("int8") and float(self._scale) == 1.0
        self.unit: str = dataset.units[0] or tags.get("units", "")
        self.system: Any = None
        if dataset.crs:
            check_names_no_file(wkt := dataset.crs.to_wkt(version="WKT2_2019"))
            if len((system := pyproj.CRS.from_wkt(wkt)).axis_info) == 3:
                self.unit, system = self.unit or system.axis_info[2].unit_name, system.to_2d()
            self.system = system if system.geodetic_crs else None

    @property
    def corners(self) -> Any:
        rows, columns = self.shape
        x, y, _ = self._placing @ [[0, columns, columns, 0], [0, 0, rows, rows], [1, 1, 1, 1]]
        return x + 1j * y

    def pixels(self, x: Any, y: Any) -> Any:
        column, row, _ = np.linalg.inv(self._placing) @ [x, y, np.ones(len(x))]
        return column + 1j * row - (0.5 + 0.5j)

    def read(self, rows: range, columns: range) -> NDArray[np.float32]:
        """The heights, with NaN for a void. Row by row, so that only what is kept is held."""
        heights = np.empty((len(rows), len(columns)), np.float32)
        for index, row in enumerate(rows):
            window = (row, row + 1), (columns[0], columns[-1] + 1)
            line = self._dataset.read(1, window=window, masked=True, out_dtype=np.float64)
            heights[index] = line[0, :: columns.step].filled(np.nan).clip(-1e9, 1e9)
        heights[np.isin(heights, _VOID_MARKS) | (np.abs(heights) == 1e9)] = np.nan
        return heights * np.float32(self._scale) + np.float32(self._offset)


@contextmanager
def opened(name: str, content: bytes, beside: Mapping[str, bytes]) -> Iterator[Raster]:
    """beside: its .prj, .tfw and .aux.xml, by those suffixes."""
    driver, own_name = _format(name, content)
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=64 * 2**20, AAIGRID_DATATYPE="Float64"))
        folder, stem = uuid4().hex, own_name.rpartition(".")[0]
        for suffix, text in beside.items():
            check_names_no_file(text.decode("latin-1"))
            companion = (own_name if suffix == ".aux.xml" else stem) + suffix
            stack.enter_context(MemoryFile(text, dirname=folder, filename=companion))
        file = stack.enter_context(MemoryFile(content, dirname=folder, filename=own_name))
        try:
            dataset = stack.enter_context(file.open(driver=driver, OVERVIEW_LEVEL="NONE"))
            raster = Raster(dataset)
            if raster.system is None and driver == "GTiff" and ".prj" in beside:
                # GDAL reads a .prj only beside a grid.
                raster.system = pyproj.CRS.from_wkt(beside[".prj"].decode("latin-1")).to_2d()
            yield raster
        except RasterioIOError:
            raise SystemExit("it is damaged or cut short") from None


def _format(name: str, content: bytes) -> tuple[str, str]:
    """GDAL's driver, and a name by which that knows the file."""
    if content.startswith(_TIFF):
        return "GTiff", "heights.tif"
    if name.lower().endswith(".hgt"):
        if not (corner := re.search(r"([NS]\d\d)_?([EW]\d{3})", name.upper())):
            raise SystemExit(
                "it does not say where it is. An SRTM tile needs its own name, such as N47E009.hgt"
            )
        return "SRTMHGT", f"{corner[1]}{corner[2]}.hgt"
    if not (header := re.match(_GRID_HEADER, content)):
        raise SystemExit("it is not an elevation file; allowed: GeoTIFF, SRTM .hgt or ESRI ASCII")
    if content[header.end() :].translate(None, b"0123456789+-.,eEnNaA \t\r\n\x1a\0"):
        # GDAL would take any word for a height of 0.
        raise SystemExit("it has text among its heights")
    return "AAIGrid", "heights.asc"
