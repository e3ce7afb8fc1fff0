"""The points of a GeoJSON, KML or GIS file, as rows of x, y and their properties."""

import json

from engine.common.errors import InputError
from engine.io.readers.columns import candidates
from engine.io.readers.grids import Grid
from engine.io.readers.isolated import converted

GIS_SUFFIXES = "shp|gpkg|tab|mif"
_WEDGE_DIRECTION = "Wedge direction"


def read_features(name: str, kind: str, texts: list[str], sent_bytes: int) -> Grid:
    """kind: json or kml."""
    content = "\0".join(texts).encode(errors="replace")
    return _grid(name, converted("features", name, content, kind, sent_bytes=sent_bytes))


def read_layer(
    name: str, content: bytes, member: str, layer: str | None, encoding: str | None
) -> Grid:
    """content: a zip that holds `member`; or, if `member` is only a suffix, the file itself."""
    arguments = (text.replace("\0", "") for text in (member, layer or "", encoding or ""))
    return _grid(name, converted("features", name, content, "gis", *arguments))


def _grid(name: str, text: bytes) -> Grid:
    """Of sectors that are drawn as polygons, the attributes say more than the drawing does."""
    grid = Grid(**json.loads(text))
    if not grid.roles or _WEDGE_DIRECTION not in (header := grid.rows[0]):
        return grid
    drawn = header.index(_WEDGE_DIRECTION)
    note = "Took each wedge as a sector of the site at its tip."
    dropped = {drawn} if set(candidates("azimuth_deg", header)) - {drawn} else set()
    has_position = candidates("latitude", header) and candidates("longitude", header)
    if has_position and not any(len(row) <= drawn for row in grid.rows):
        dropped |= {0, 1}
        grid.roles, grid.projected = {}, False
        note = "Took each polygon as a sector, at the position that its attributes give."
    elif not any(row[0] for row in grid.rows[1:]):
        raise InputError(
            f"{name} has only polygons, and no points. They are not shaped like sector wedges, "
            "and their attributes have no latitude and longitude."
        )
    grid.rows = [
        [cell for column, cell in enumerate(row) if column not in dropped] for row in grid.rows
    ]
    grid.notes.append(note)
    return grid
