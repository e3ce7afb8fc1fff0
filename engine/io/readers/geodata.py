"""The points of a GeoJSON, KML or GIS file, as rows of x, y and their properties."""

import json

from engine.io.readers.grids import Grid
from engine.io.readers.isolated import converted

GIS_SUFFIXES = "shp|gpkg|tab|mif"


def read_features(name: str, kind: str, texts: list[str], sent_bytes: int) -> Grid:
    """kind: json or kml."""
    content = "\0".join(texts).encode(errors="replace")
    return Grid(**json.loads(converted("features", name, content, kind, sent_bytes=sent_bytes)))


def read_layer(
    name: str, content: bytes, member: str, layer: str | None, encoding: str | None
) -> Grid:
    """content: a zip that holds `member`; or, if `member` is only a suffix, the file itself."""
    arguments = (text.replace("\0", "") for text in (member, layer or "", encoding or ""))
    return Grid(**json.loads(converted("features", name, content, "gis", *arguments)))
