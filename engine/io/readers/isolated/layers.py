"""The features of a Shapefile, a GeoPackage or a MapInfo table, through GDAL.

GDAL would follow a file that names other files or addresses. So the parts are copied, under names
of our own, into an empty folder; only the one driver may open them; and the forms of these formats
that refer to anything else are refused.
"""

import io
import math
import os
import re
import sqlite3
import struct
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

import pyproj

from .coordinate_systems import REFERS_ELSEWHERE, check_names_no_file

_DRIVERS = {
    ".shp": "ESRI Shapefile",
    ".gpkg": "GPKG",
    ".tab": "MapInfo File",
    ".mif": "MapInfo File",
}
_PARTS = {*_DRIVERS, ".shx", ".dbf", ".prj", ".cpg", ".dat", ".map", ".id", ".mid"}
# By their codes in well-known binary (WKB). GDAL turns curves into these.
_GEOMETRIES = {
    1: "Point",
    2: "LineString",
    3: "Polygon",
    4: "MultiPoint",
    5: "MultiLineString",
    6: "MultiPolygon",
    7: "GeometryCollection",
}

_Transform = Callable[[float, float], list[float]]


def read_layer(
    content: bytes, check_size: Callable[[int, int], None], member: str, layer: str, encoding: str
) -> tuple[Iterator[dict[str, Any]], dict[str, Any]]:
    """The features as GeoJSON, and their table's `crs` and `notes`.

    content: a zip with `member` and its parts; or, if `member` is only a suffix, the file itself.
    check_size: hears the counts of rows and columns before any row is read.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = _copied(content, member, Path(folder))
        layers = _checked_layers(path)
        if layers and layer and layer not in layers:
            raise SystemExit(f"it has no layer {layer!r}, only {', '.join(map(repr, layers))}")
        chosen = (layer or layers[0]) if layers else None
        others = ", ".join(repr(other) for other in layers[:10] if other != chosen)
        notes = [f"Read the layer {chosen!r}, and not {others}."] if others else []
        try:
            header, shapes, columns = _read(path, chosen, encoding, check_size)
        except UnicodeDecodeError:
            header, shapes, columns = _read(path, chosen, "latin-1", check_size)
            notes.append("Read its text as Latin-1. If names look wrong, give the encoding.")
    transform, table = _to_degrees(header["crs"])
    values = map(_values, columns, header["dtypes"])
    features = (
        {
            "properties": dict(zip(header["fields"], row, strict=True)),
            "geometry": _geometry(io.BytesIO(shape), transform) if shape else None,
        }
        for shape, *row in zip(() if shapes is None else shapes, *values, strict=False)
    )
    return features, {**table, "notes": notes + table["notes"]}


def _read(
    path: Path, layer: str | None, encoding: str, check_size: Callable[[int, int], None]
) -> tuple[dict[str, Any], Any, Any]:
    """The layer's header, its geometries in WKB, and its columns."""
    if encoding and path.suffix in (".tab", ".mif"):
        # GDAL would first convert from the character set that the file declares.
        path.write_bytes(
            re.sub(rb'(?i)(charset\s+"?)[\w-]+', rb"\1Neutral", path.read_bytes(), count=2)
        )
    pyogrio = _gdal_with_only(_DRIVERS[path.suffix])
    options = {
        "layer": layer,
        "encoding": encoding if encoding and path.suffix != ".gpkg" else None,
    }
    header = pyogrio.read_info(path, force_feature_count=True, **options)
    check_size(header["features"], len(header["fields"]) + 2)
    header, _, shapes, columns = pyogrio.raw.read(
        path, force_2d=True, datetime_as_string=True, **options
    )
    return header, shapes, columns


@cache
def _gdal_with_only(driver: str) -> Any:
    os.environ.update(PROJ_NETWORK="OFF", GDAL_CACHEMAX="32", GDAL_DISABLE_READDIR_ON_OPEN="FALSE")
    import pyogrio

    # pyogrio cannot be told which driver to use, but GDAL drops these when it registers again.
    others = pyogrio.list_drivers().keys() - {driver}
    pyogrio.set_gdal_config_options({"GDAL_SKIP": ",".join(others)})
    pyogrio.core._register_drivers()
    if pyogrio.list_drivers().keys() != {driver}:
        raise SystemExit("it cannot be opened safely with this version of pyogrio")
    return pyogrio


def _copied(content: bytes, member: str, folder: Path) -> Path:
    stem, _, suffix = member.lower().rpartition(".")
    if not stem:
        (folder / f"layer.{suffix}").write_bytes(content)
    else:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in archive.namelist():
                if name.lower().startswith(stem) and (part := name.lower()[len(stem) :]) in _PARTS:
                    (folder / f"layer{part}").write_bytes(archive.read(name))
    os.environ["SHAPE_RESTORE_SHX"] = "NO" if (folder / "layer.shx").exists() else "YES"
    return folder / f"layer.{suffix}"


def _checked_layers(path: Path) -> list[str]:
    """A GeoPackage's layers, those of points first. The other formats have one, with no name."""
    if path.suffix == ".tab":
        text = path.read_bytes().lower()
        native = re.search(rb"type\s+(native|dbf)", text)
        if not native or re.search(
            rb"open\s+table|create\s+view|seamless\W+true|^\s*file\s+\"", text, re.MULTILINE
        ):
            raise SystemExit(REFERS_ELSEWHERE)
    if path.suffix != ".gpkg":
        return []
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA trusted_schema = OFF")
        for (sql,) in database.execute(
            "SELECT sql FROM sqlite_master WHERE rootpage = 0 AND type = 'table'"
        ):
            if not re.search(r"using\s+rtree\s*\([^()]*\)\s*$", sql, re.IGNORECASE):
                raise SystemExit(REFERS_ELSEWHERE)
        found = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns")
        layers = [name for name, _ in sorted(found, key=lambda row: "POINT" not in row[1].upper())]
    if not layers:
        raise SystemExit("it has no layer of features")
    return layers


def _to_degrees(crs: str | None) -> tuple[_Transform, dict[str, Any]]:
    """The transform, and the table's `notes`, with a `crs` of None if the file names none."""
    check_names_no_file(crs or "")
    system = pyproj.CRS(crs) if crs else None
    if system is None or system.geodetic_crs is None or "Undefined" in system.name:
        return lambda x, y: [x, y], {"crs": None, "notes": ["The file names no coordinate system."]}
    transform = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform
    name = system.name if system.name != "unnamed" else "the file's own projection"
    return (
        lambda x, y: [round(angle, 9) for angle in transform(x, y)],
        {"notes": [f"Positions are in {name}."], "projected": system.is_projected},
    )


def _values(column: Any, declared_type: str) -> list[Any]:
    """pyogrio gives NaN for a blank, and so turns whole numbers with a blank into floats."""
    if column.dtype.kind != "f":
        return column.tolist()
    kind = bool if declared_type == "bool" else int if "int" in declared_type else float
    return [None if math.isnan(value) else kind(value) for value in column.tolist()]


def _geometry(wkb: io.BytesIO, transform: _Transform) -> dict[str, Any]:
    """The next geometry of two-dimensional WKB, as GeoJSON."""
    order = "<" if wkb.read(1) == b"\1" else ">"

    def whole_number() -> int:
        return struct.unpack(f"{order}I", wkb.read(4))[0]

    def points(count: int) -> list[list[float]]:
        pairs = struct.iter_unpack(f"{order}2d", wkb.read(16 * count))
        return [transform(x, y) for x, y in pairs if not math.isnan(x)]

    kind = _GEOMETRIES.get(whole_number(), "Surface")
    coordinates: list[Any] = []
    if kind == "Point":
        coordinates = next(iter(points(1)), [])
    elif kind == "LineString":
        coordinates = points(whole_number())
    elif kind == "Polygon":
        coordinates = [points(whole_number()) for _ in range(whole_number())]
    elif kind != "Surface":
        parts = [_geometry(wkb, transform) for _ in range(whole_number())]
        if kind == "GeometryCollection":
            return {"type": kind, "geometries": parts}
        coordinates = [part["coordinates"] for part in parts if part["coordinates"]]
    return {"type": kind, "coordinates": coordinates}
