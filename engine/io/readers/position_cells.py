"""The text of each row's two coordinates, however the table spreads it over cells."""

import re

from engine.common.errors import InputError, ask, choose_column, shown
from engine.io.readers.columns import ROLES, WELL_KNOWN_TEXT
from engine.io.readers.numbers import leave_out
from engine.io.readers.tables import Table, angle_parts
from engine.io.readers.title_words import parse_title

_REMARK = re.compile(r"(# |//).*|(grand |sub)?total:?|sum|summe|gesamt|average|mean", re.IGNORECASE)


def angle_cells(table: Table, role: str, notes: list[str]) -> list[str]:
    """With its minutes, seconds and hemisphere, where those have columns of their own."""
    parts = angle_parts(table, role)
    if len(parts) < 2 or (role in table.chosen and table.roles[role] != parts[0]):
        parts = [table.roles[role]]
    if (sides := _hemisphere_column(table, role)) is not None:
        parts.append(sides)
        notes.append(f"The hemisphere of the {role} is {shown(table.header[sides])}.")
    elif letter := _hemisphere_in_title(table.title(role), role):
        notes.append(f"Took every {role} as {letter}, going by its title.")
        cells = table.values(parts[0])
        return [f"{cell} {letter}" if cell[-1:].isdigit() else cell for cell in cells]
    table.also_used.update(parts)
    joined, *others = map(table.values, parts)
    if others:
        joined = [" ".join(cells).strip() for cells in zip(joined, *others, strict=True)]
    return [cell if len(cell) > 1 or cell.isdigit() else "" for cell in joined]


def _hemisphere_column(table: Table, role: str) -> int | None:
    letters = {"latitude": "ns", "longitude": "ew"}[role]
    for column, title in enumerate(map(parse_title, table.header)):
        is_bare = title.whole + title.unit in (letters, letters[::-1], "hemisphere")
        if column == table.roles[role] or not (is_bare or ROLES[role].words & set(title.words)):
            continue
        cells = {cell.lower() for cell in table.values(column) if cell}
        if cells and cells <= set(letters):
            return column
    return None


def _hemisphere_in_title(text: str, role: str) -> str:
    """S or W for a title such as "Longitude (°W)", but not "Longitude (E/W)" or "Lat (D M S)"."""
    title = parse_title(text)
    words = [*title.words, *filter(None, [title.unit])]
    negative, others = {
        "latitude": (("s", "south"), {"n", "north", "m"}),
        "longitude": (("w", "west"), {"e", "east"}),
    }[role]
    is_negative = words and words[-1] in negative and not others.intersection(words)
    return negative[0].upper() if is_negative else ""


def blank_remarks(table: Table, east: list[str], north: list[str]) -> None:
    """A footer or a comment has no position, though its text may fall in that column."""
    for index, row in enumerate(table.rows):
        if not (east[index] and north[index]) or _REMARK.fullmatch(next(filter(None, row))):
            east[index] = north[index] = ""


def pair_cells(table: Table, role: str, notes: list[str]) -> tuple[list[str], list[str]]:
    """Longitudes and latitudes from cells that hold both."""
    east, north, faults, assumed = [], [], [], False
    for index, cell in enumerate(table.values(table.roles[role])):
        if cell.startswith("{") or WELL_KNOWN_TEXT.match(cell):
            pair = _point(cell)
        elif not re.search(r"\d", cell):
            pair = ["", ""]
        elif (pair := _halves(cell[:200].strip("()[] "))) == []:
            fault = f"{table.where(index)}: {shown(cell)} is not a pair of coordinates."
            faults.append(InputError(fault))
            pair = ["", ""]
        elif lettered := re.search("[NSEW]", pair[0].upper()):
            pair = pair[::-1] if lettered[0] in "NS" else pair
        else:
            pair, assumed = pair[::-1] if role == "position" else pair, True
        east.append(pair[0])
        north.append(pair[1])
    leave_out(faults, len(east), notes)
    if assumed and role == "position" and role not in table.chosen:
        _ask_about_order(table)
    order = "latitude, then longitude" if role == "position" else "longitude, then latitude"
    notes.append(
        f"Positions are {shown(table.title(role))}{f', taken as {order}' if assumed else ''}."
    )
    return east, north


def _ask_about_order(table: Table) -> None:
    """In square brackets, GeoJSON puts the longitude first, and web maps the latitude."""
    title, first = table.title("position"), table.sample(table.roles["position"])[0]
    if first.startswith("[") and "lat" not in title.lower():
        text = f"{table.name}: {shown(title)} has pairs such as {shown(first)}. Which comes first?"
        roles = "position_lon_first", "position"
        raise ask(text, {ROLES[role].label: choose_column(role, title) for role in roles})


def _point(cell: str) -> list[str]:
    """Of well-known text or GeoJSON. Blank for any shape but one point."""
    import shapely

    if len(cell) > 2000:
        return ["", ""]
    if text := WELL_KNOWN_TEXT.match(" ".join(cell.split())):
        shape = shapely.from_wkt(text[1], on_invalid="ignore")
    else:
        shape = shapely.from_geojson(cell.replace("'", '"'), on_invalid="ignore")
    if shape is None:
        return [cell, cell]
    points = shapely.get_coordinates(shape).tolist()
    return list(map(repr, points[0])) if len(points) == 1 else ["", ""]


def _halves(text: str) -> list[str]:
    for boundary in (
        r"\s*[;/|]\s*",
        r",\s+",
        r"(?<=[NSEW])[\s,]+(?=[-+\d])(?<!^..)",
        r"[\s,]+(?=[NSEW]\s*\d)",
        r"\s+",
        ",",
    ):
        if len(halves := re.split(boundary, text)) == 2:
            return halves
    parts = text.split(",")
    return [",".join(parts[:2]), ",".join(parts[2:])] if len(parts) == 4 else []
