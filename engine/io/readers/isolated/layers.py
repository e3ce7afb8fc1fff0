"""The features of a Shapefile, a GeoPackage, a MapInfo table or KML, through GDAL.

GDAL would follow a file that names other files or addresses. So the parts are copied, under names
of our own, into an empty folder; only the one driver may open them; and the forms of these formats
that refer to anything else are refused.
"""

import io
import json
import os
import re
import sqlite3
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from .coordinate_systems import REFERS_ELSEWHERE, check_names_no_file

_DRIVERS = {
    ".shp": "ESRI Shapefile",
    ".gpkg": "GPKG",
    ".tab": "MapInfo File",
    ".mif": "MapInfo File",
    ".kml": "LIBKML",
}
_PARTS = {*_DRIVERS, ".shx", ".dbf", ".prj", ".cpg", ".dat", ".map", ".id", ".mid"}
_PAIR = re.compile(r"(?i)<t[dh][^<>]*>([^<>:]+):?</t[dh]>\s*<td[^<>]*>([^<>]*)</td>")
# GDAL gives every placemark these fields, which say how to draw it.
_OF_DRAWING = {
    "id", "description", "timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude",
    "visibility", "drawOrder", "icon", "snippet",
}  # fmt: skip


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
        header, shapes, columns = _read(path, chosen, encoding, check_size)
    shapes = shapely.from_wkb([] if shapes is None else shapes, on_invalid="fix")
    shapes, table = _in_degrees(shapes, None if member == ".kml" else header["crs"])
    cells = zip(*(column.tolist() for column in columns), strict=True)
    rows = (dict(zip(header["fields"], row, strict=True)) for row in cells)
    features = (
        {"properties": _own(row) if member == ".kml" else row, "geometry": json.loads(it or "null")}
        for it, row in zip_longest(shapely.to_geojson(shapes), rows)
    )
    return features, {} if member == ".kml" else {**table, "notes": notes + table["notes"]}


def as_one_layer(documents: list[str]) -> bytes:
    """KML with no folders. GDAL takes each for a layer, and would parse the file once for each."""
    text = "".join(documents)
    # An entity could name a file, or expand without end.
    if "<!ENTITY" in text:
        raise SystemExit("it is not valid KML: it declares entities")
    # No prefix matters here, and a schema would hide the fields of other folders' schemas.
    text = re.sub(r"<(/?)kml:", r"<\1", text)
    text = re.sub(r"<(\?xml|!DOCTYPE|/?(kml|Document|Folder|SchemaData|Schema)\b)[^<>]*>", "", text)
    text = re.sub(r"<SimpleData([^<>]*)(?<!/)>", r"<Data\1><value>", text)
    text = text.replace("</SimpleData>", "</value></Data>")
    return f"<kml><Document>{text}</Document></kml>".encode()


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
    try:
        header = pyogrio.read_info(path, force_feature_count=True, **options)
        check_size(header["features"], len(header["fields"]) + 2)
        header, _, shapes, columns = pyogrio.raw.read(
            path, force_2d=True, datetime_as_string=True, **options
        )
    except UnicodeDecodeError:
        raise SystemExit("its text is in a code page that it does not name") from None
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, IndexError):
        if path.suffix != ".kml":
            raise
        raise SystemExit("it is not valid KML, or has no placemarks") from None
    return header, shapes, columns


@cache
def _gdal_with_only(driver: str) -> Any:
    os.environ.update(GDAL_CACHEMAX="32", GDAL_DISABLE_READDIR_ON_OPEN="FALSE")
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


def _in_degrees(shapes: Any, crs: str | None) -> tuple[Any, dict[str, Any]]:
    """And the table's `notes`, with a `crs` of None if the file names none."""
    check_names_no_file(crs or "")
    system = pyproj.CRS(crs) if crs else None
    if system is None or system.geodetic_crs is None or "Undefined" in system.name:
        return shapes, {"crs": None, "notes": ["The file names no coordinate system."]}
    transform = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform
    name = system.name if system.name != "unnamed" else "the file's own projection"
    return (
        shapely.transform(shapes, lambda xy: np.round(transform(*xy.T.tolist()), 9).T),
        {"notes": [f"Positions are in {name}."], "projected": system.is_projected},
    )


def _own(placemark: dict[str, Any]) -> dict[str, Any]:
    """With any table in its description. GDAL calls a field "id" of its own "id2"."""
    own = {key.replace("id2", "id"): it for key, it in placemark.items() if key not in _OF_DRAWING}
    return dict(_PAIR.findall(placemark.get("description") or "")) | own
