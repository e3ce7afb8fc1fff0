"""The features of a Shapefile, a GeoPackage or a MapInfo table, through GDAL.

GDAL would follow a file that names other files or addresses. So the parts are copied, under names
of our own, into an empty folder; only the one driver may open them; and the forms of these formats
that refer to anything else are refused.
"""

import io
import os
import re
import sqlite3
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

_DRIVERS = {
    ".shp": "ESRI Shapefile",
    ".gpkg": "GPKG",
    ".tab": "MapInfo File",
    ".mif": "MapInfo File",
}
_PARTS = {*_DRIVERS, ".shx", ".dbf", ".prj", ".cpg", ".dat", ".map", ".id", ".mid"}
_REFERS_ELSEWHERE = "it refers to other files, which are never opened"


@contextmanager
def opened(content: bytes, member: str, layer: str, encoding: str) -> Iterator[tuple[Any, Any]]:
    """The features, and their table's `crs` and `notes`.

    content: a zip with `member` and its parts; or, if `member` is only a suffix, the file itself.
    """
    os.environ.update(PROJ_NETWORK="OFF", GDAL_CACHEMAX="32", GDAL_DISABLE_READDIR_ON_OPEN="FALSE")
    import fiona

    with tempfile.TemporaryDirectory() as folder:
        path = _copied(content, member, Path(folder))
        layers = _checked_layers(path)
        if layers and layer and layer not in layers:
            raise SystemExit(f"it has no layer {layer!r}, only {', '.join(map(repr, layers))}")
        chosen = (layer or layers[0]) if layers else None
        drivers = [_DRIVERS[path.suffix]]
        with fiona.open(
            path, layer=chosen, enabled_drivers=drivers, encoding=encoding or None
        ) as source:
            others = ", ".join(repr(other) for other in layers[:10] if other != chosen)
            notes = [f"Read the layer {chosen!r}, and not {others}."] if others else []
            yield _in_degrees(source, notes)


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
            raise SystemExit(_REFERS_ELSEWHERE)
    if path.suffix != ".gpkg":
        return []
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA trusted_schema = OFF")
        for (sql,) in database.execute(
            "SELECT sql FROM sqlite_master WHERE rootpage = 0 AND type = 'table'"
        ):
            if not re.search(r"using\s+rtree\s*\([^()]*\)\s*$", sql, re.IGNORECASE):
                raise SystemExit(_REFERS_ELSEWHERE)
        found = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns")
        layers = [name for name, _ in sorted(found, key=lambda row: "POINT" not in row[1].upper())]
    if not layers:
        raise SystemExit("it has no layer of features")
    return layers


def _in_degrees(source: Any, notes: list[str]) -> tuple[Iterator[dict[str, Any]], dict[str, Any]]:
    import pyproj

    features = (feature.__geo_interface__ for feature in source)
    if re.search(r"(?i)parameterfile|_grids|grids\s*=|\+init", source.crs_wkt or ""):
        raise SystemExit(_REFERS_ELSEWHERE)
    system = pyproj.CRS(source.crs_wkt) if source.crs_wkt else None
    if system is None or system.geodetic_crs is None or "Undefined" in system.name:
        return features, {"crs": None, "notes": [*notes, "The file names no coordinate system."]}
    transform = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform

    def converted(feature: dict[str, Any]) -> dict[str, Any]:
        geometry = feature["geometry"] or {}
        if geometry.get("type") in ("Point", "MultiPoint"):
            points = geometry["coordinates"]
            points = [points] if geometry["type"] == "Point" else points
            degrees = [[round(angle, 9) for angle in transform(*each[:2])] for each in points]
            feature["geometry"] = {"type": "MultiPoint", "coordinates": degrees}
        return {"properties": feature["properties"], "geometry": feature["geometry"]}

    name = system.name if system.name != "unnamed" else "the file's own projection"
    return map(converted, features), {"notes": [*notes, f"Positions are in {name}."]}
