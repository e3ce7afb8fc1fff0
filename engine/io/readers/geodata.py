"""The points of a GeoJSON, KML or GIS file, as rows of x, y and their properties."""

import json

from engine.common.errors import InputError
from engine.io.readers.columns import candidates
from engine.io.readers.grids import Grid
from engine.io.readers.isolated import converted

GIS_SUFFIXES = "shp|gpkg|tab|mif"
_WEDGE_DIRECTION = "Wedge direction"


def read_features(name: str, content: bytes, *arguments: str | None, sent_bytes: int = 0) -> Grid:
    """arguments: json; kml; or gis, a member of the zip or only a suffix, a layer, an encoding."""
    texts = ((each or "").replace("\0", "") for each in arguments)
    grid = Grid(**json.loads(converted("features", name, content, *texts, sent_bytes=sent_bytes)))
    if not grid.roles or _WEDGE_DIRECTION not in (header := grid.rows[0]):
        return grid
    # Of sectors that are drawn as polygons, the attributes say more than the drawing does.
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
