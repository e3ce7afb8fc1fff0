"""Small files of made-up values, in every format that the readers take."""

import io
import json
import zipfile
from typing import Any, NamedTuple

import h5py
import numpy as np
import openpyxl
import scipy.io

from engine.io.kinds import KIND_OF_FIELD, PLACES
from engine.io.readers.hints import Hints
from engine.io.readers.source import Reading, Source

SITES = [("Café Nord", 47.2012, -9.1031), ("Tour 2", 47.2041, -9.1002), ("Gare", 47.1989, -9.0984)]


class Read(NamedTuple):
    data: Any
    notes: list[str]


def read(content, field=None, sheet=None, encoding=None, name="file", **hints):
    content = content.encode() if isinstance(content, str) else content
    reading = Reading(Source(name, content, sheet, encoding), Hints(**hints))
    return Read(KIND_OF_FIELD.get(field, PLACES).read(reading), reading.notes)


def delimited(header="name,latitude,longitude", row="{0},{1},{2}"):
    return "\n".join([header, *(row.format(*site) for site in SITES)]) + "\n"


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def geojson(sites=SITES, **more):
    points = [
        {
            "type": "Feature",
            "properties": {"NAME": name},
            "geometry": {"type": "Point", "coordinates": [east, north, 30]},
        }
        for name, north, east in sites
    ]
    road = {
        "type": "Feature",
        "properties": None,
        "geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 1]]},
    }
    nowhere = {"type": "Feature", "geometry": None}
    return json.dumps({"type": "FeatureCollection", "features": [road, *points, nowhere], **more})


def kml(encoding="UTF-8"):
    marks = "".join(
        f"<Placemark><name>{name}</name><gx:balloonVisibility>1</gx:balloonVisibility>"
        f"<Point><coordinates>\n {east},{north},0 </coordinates></Point></Placemark>"
        for name, north, east in SITES
    )
    road = "<Placemark><LineString><coordinates>0,0 1,1</coordinates></LineString></Placemark>"
    return (
        f'<?xml version="1.0" encoding="{encoding}"?><kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><Folder>{road}{marks}</Folder></Document></kml>"
    ).encode(encoding)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file.getvalue()


def mat(**arrays):
    scipy.io.savemat(file := io.BytesIO(), arrays)
    return file.getvalue()


def mat_7_3(**arrays):
    """HDF5 behind a 512-byte header, with axes reversed and cells as references."""

    def stored(array):
        pairs = np.empty(array.T.shape, [("real", "f8"), ("imag", "f8")])
        pairs["real"], pairs["imag"] = array.T.real, array.T.imag
        return pairs

    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        for name, array in arrays.items():
            if array.dtype != object:
                root[name] = stored(array)
                continue
            cells = root.create_dataset(name, array.T.shape, h5py.ref_dtype)
            for index in np.ndindex(array.shape):
                cells[index[::-1]] = root.create_dataset(
                    f"#refs#/{index}", data=stored(array[index])
                ).ref
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]
