"""Small elevation files of known heights at known places."""

import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from rasterio.warp import transform

import engine
from engine.common.errors import InputError
from engine.io.readers.isolated import elevation

LATITUDE, LONGITUDE = 47.2, 9.1


def projected(crs, longitude=LONGITUDE, latitude=LATITUDE):
    (x,), (y,) = transform("EPSG:4326", crs, [longitude], [latitude])
    return complex(x, y)


def geotiff(heights, crs="EPSG:32632", step=50.0, middle=None, change=None, **options):
    """With its middle post at `middle`, or at LATITUDE and LONGITUDE. `change` edits the file."""
    bands = np.reshape(heights, (-1, *heights.shape[-2:]))
    middle = projected(crs) if middle is None else middle
    count, rows, columns = bands.shape
    corner = middle + step * complex(-(columns // 2) - 0.5, rows // 2 + 0.5)
    placing = Affine(step, 0, corner.real, 0, -step, corner.imag)
    with MemoryFile() as file:
        shape = {"width": columns, "height": rows, "count": count, "dtype": bands.dtype}
        with file.open(driver="GTiff", crs=crs, transform=placing, **shape, **options) as raster:
            raster.write(bands)
            if change:
                change(raster)
        return file.read()


def esri_ascii(heights, south_west, step, no_data=-9999):
    """south_west: the middle of that pixel."""
    rows, columns = heights.shape
    header = (
        f"ncols {columns}\nnrows {rows}\nxllcenter {south_west.real}\nyllcenter {south_west.imag}\n"
        f"cellsize {step}\nNODATA_value {no_data}\n"
    )
    return (header + "".join(" ".join(map(str, row)) + "\n" for row in heights.tolist())).encode()


def scenario_on(folder, files, sites=f"name,lat,lon\nTop,{LATITUDE},{LONGITUDE}\n", **options):
    """files: their contents by name. Those but a .prj or a .tfw are given as the terrain."""
    for name, content in {**files, "sites.csv": sites.encode()}.items():
        (folder / name).write_bytes(content)
    terrain = [folder / name for name in files if not name.endswith((".prj", ".tfw"))]
    return engine.load_scenario(sites=folder / "sites.csv", terrain=terrain, **options)


def parse_in_this_process(monkeypatch):
    """Starting a process for each of dozens of files would take most of the tests' time."""

    def converted(_parser, name, content, *arguments):
        try:
            return elevation.convert(content, {"bytes": 2**29}, *arguments)
        except SystemExit as refusal:
            raise InputError(f"Cannot read {name}: {refusal}.") from None

    monkeypatch.setattr("engine.io.readers.elevation.converted", converted)
