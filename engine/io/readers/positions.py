"""Each row's position: degrees in any notation, local metres, or a projected system."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Complexes, Floats
from engine.common.errors import InputError, Remedy, choose_column, question, shown
from engine.common.notes import LeftOut, WarningNote
from engine.io.readers import numbers
from engine.io.readers.position_cells import angle_cells, blank_remarks, pair_cells
from engine.io.readers.tables import Table
from engine.io.readers.title_words import parse_title
from engine.network.places import PLANE_RANGE_M

_LENGTHS: numbers.Units = {"": float, "km": lambda km: 1e3 * km, **numbers.HEIGHTS}
# Farther from their origin than this, metres belong to some map projection.
_LOCAL_M = 100_000.0
_ASK_CRS = 'Give its coordinate system: EPSG:4326 for degrees, or "local" for metres.'
_ASK_PROJECTION = (
    "Give its coordinate system: the projection's EPSG code, such as EPSG:27700 or "
    'EPSG:32633, or "local" to plan in metres with no place on Earth.'
)
_GIVE_CRS = Remedy("crs", "EPSG:N")
_MICRODEGREES = "microdegrees"
# No projection has such a northing, nor such an easting with its zone's number in front.
_MOST_NORTHING_M, _MOST_EASTING_M = 2.1e7, 6.1e7


class Positions(NamedTuple):
    coordinates: Complexes
    """Longitude + i latitude, or x + iy in metres. NaN for a row to skip."""
    on_earth: bool
    projected: bool = False
    """Whether the file gave them in a map projection."""


def read_positions(table: Table, crs: str | None, notes: list[str]) -> Positions | None:
    """None if the table has no columns for a position."""
    roles = table.roles
    if roles.keys() >= {"latitude", "longitude"}:
        labels = "longitude", "latitude"
        east, north = (angle_cells(table, role, notes) for role in labels)
        latitude, longitude = (shown(table.title(role)) for role in reversed(labels))
        notes.append(f"Latitude is {latitude} and longitude {longitude}.")
    elif roles.keys() >= {"x", "y"}:
        labels = "x", "y"
        east, north = (table.values(roles[role]) for role in labels)
        if not table.grid.roles:
            notes.append(f"x is {shown(table.title('x'))} and y {shown(table.title('y'))}.")
    elif role := next((role for role in roles if role.startswith("position")), None):
        labels = "longitude", "latitude"
        east, north = pair_cells(table, role, notes)
    else:
        return None
    blank_remarks(table, east, north)
    system = coordinate_system(crs or table.grid.crs)
    if system is None and labels[0] == "x":
        system = _evident_system(table, east, north, notes)
    # One --crs serves several files, so it leaves alone a list that is plainly in degrees.
    meant_as_degrees = labels[0] != "x" or (table.grid.crs == "EPSG:4326" and system != "local")
    size = [float(np.median(np.abs(_sample(cells)))) for cells in (east, north)]
    if meant_as_degrees and size[0] <= 360.0 and size[1] <= 180.0:
        system = None
    elif system == _MICRODEGREES or (system is None and _are_microdegrees(east, *size)):
        notes.append("Took the positions as millionths of a degree.")
        east, north = ([cell and f"{cell}e-6" for cell in cells] for cells in (east, north))
        system = None
    if system not in (None, 4326):
        return _screened(table, _from_plane(table, east, north, labels, system, notes), notes)
    degrees = _degrees(table, east, north, labels, notes)
    return _screened(table, Positions(degrees, True, table.grid.projected), notes)


def coordinate_system(crs: str | None) -> int | str | None:
    """An EPSG code, a word of ours, or None. PROJ's own strings could name files."""
    if not (text := (crs or "").strip().lower()) or text in ("local", _MICRODEGREES):
        return text or None
    if code := re.fullmatch(r"(?:epsg\s*:*\s*)?([0-9]{4,6})", "4326" if text == "wgs84" else text):
        return int(code[1])
    raise InputError(
        f"crs is {shown(crs)}; allowed: an EPSG code such as EPSG:2154, local or microdegrees.",
        "crs",
    )


def _sample(cells: list[str]) -> Floats:
    """Some cells' values, roughly, which is enough to tell degrees from metres."""
    values = []
    for cell in list(filter(None, cells))[:5000]:
        try:
            values.append(numbers.angle(cell)[0])
        except ValueError:
            digits = re.sub(r"\D", "", re.sub(r"[.,]\d{1,2}\D*$", "", cell[:40]))
            values.append(float(digits or 0))
    return np.nan_to_num(np.array(values or [0.0]), posinf=1e30, neginf=-1e30)


def _are_microdegrees(east: list[str], x: float, y: float) -> bool:
    """x and y: the coordinates' median sizes."""
    is_whole = all(re.fullmatch(r"-?\d*(\.0)?", cell) for cell in east[:200])
    return is_whole and (y > _MOST_NORTHING_M or x > _MOST_EASTING_M) and y <= 90e6 and x <= 180e6


def _length_unit(table: Table, role: str) -> str:
    unit = numbers.unit_key(parse_title(table.title(role)).unit) if role in table.roles else ""
    return unit if unit in _LENGTHS else ""


def _evident_system(table: Table, east: list[str], north: list[str], notes: list[str]) -> int | str:
    x, y = _sample(east), _sample(north)
    reach, span = max(np.abs(x).max(), np.abs(y).max()), max(np.ptp(x), np.ptp(y))
    precise = any(re.search(r"[.,]\d{4}|°", cell) for cell in east[:200])
    in_metres = bool(_length_unit(table, "x"))
    could_be_degrees = np.abs(x).max() <= 180.0 and np.abs(y).max() <= 90.0
    # No real network spans a few centimetres.
    could_be_degrees |= precise and span < 2.0 and reach <= 180.0
    titles = f"{shown(table.title('x'))} and {shown(table.title('y'))}"
    if reach > _LOCAL_M:
        raise question(
            f"{table.name}: {titles} look like a map projection. {_ASK_PROJECTION}", _GIVE_CRS
        )
    is_grouped = numbers.may_group_thousands(east + north) and _length_unit(table, "x") != "km"
    # As metres, these would be a tiny network that stands far from its own origin.
    if is_grouped and span < 100.0 < reach:
        example = shown(next(filter(None, east), ""))
        raise question(
            f"{table.name}: in {titles}, {example} could have a decimal point or a thousands "
            f"point. {_ASK_PROJECTION}",
            _GIVE_CRS,
        )
    if in_metres or not could_be_degrees or (span >= 20.0 and not precise):
        return "local"
    if precise and 0.0 < span < 2.0:
        notes.append(f"Took {titles} as longitude and latitude, since they span under 2 units.")
        return 4326
    raise question(f"{table.name}: {titles} could be degrees or metres. {_ASK_CRS}", _GIVE_CRS)


def _degrees(
    table: Table, east: list[str], north: list[str], labels: tuple[str, str], notes: list[str]
) -> Complexes:
    def parse(cell: str, letters: str) -> float:
        value, letter = numbers.angle(cell)
        if letter and letter not in letters:
            raise ValueError("has the other coordinate's letter. Are the columns swapped")
        return value

    def where(index: int, label: str) -> str:
        return f"{table.where(index)}, {label}"

    longitude, latitude = (
        numbers.column_of(
            cells, partial(parse, letters=letters), partial(where, label=label), notes, plain=True
        )
        for cells, letters, label in zip((east, north), ("EW", "NS"), labels, strict=True)
    )
    if labels[1] in table.roles and re.search(r"(?i)[\W_]rad(ians)?\b", table.title(labels[1])):
        longitude, latitude = np.degrees(longitude), np.degrees(latitude)
    bad = np.flatnonzero((np.abs(latitude) > 90.0) | (np.abs(longitude) > 180.0)).tolist()
    if not numbers.are_few(len(bad), len(east)):
        raise _out_of_range(table, bad[0], longitude, latitude)
    if bad:
        notes.append(WarningNote(f"Left out the position in {table.which(bad)}, as off the globe."))
    longitude[bad] = latitude[bad] = np.nan
    return longitude + 1j * latitude


def _out_of_range(table: Table, at: int, longitude: Floats, latitude: Floats) -> InputError:
    text = (
        f"{table.where(at)}: latitude {latitude[at]:.10g} and longitude {longitude[at]:.10g}; "
        "allowed: -90 to 90 and -180 to 180."
    )
    if abs(latitude[at]) <= 180.0 and abs(longitude[at]) <= 90.0:
        return question(
            f"{text} They look swapped: choose each one's column.", choose_column("ROLE")
        )
    advice = f"For millionths of a degree, the system is {_MICRODEGREES}. If the file is in metres"
    return question(f"{text} {advice}: {_ASK_PROJECTION}", _GIVE_CRS)


def _from_plane(
    table: Table,
    east: list[str],
    north: list[str],
    labels: tuple[str, str],
    system: int | str | None,
    notes: list[str],
) -> Positions:
    mark, axes = numbers.decimal_mark(east + north), []
    # A projected system has its own unit, which may be the foot.
    units = {**_LENGTHS, "ft": float} if isinstance(system, int) else _LENGTHS
    for cells, label in zip((east, north), labels, strict=True):
        unit = _length_unit(table, label)
        # No town lies within a kilometre of a projection's origin.
        is_grouped = isinstance(system, int) and unit != "km" and numbers.may_group_thousands(cells)
        own_mark = "," if is_grouped else mark
        parse = partial(numbers.quantity, mark=own_mark, units=units, default_unit=unit)
        plain = own_mark != "," and unit in ("", "m")
        axes.append(numbers.column_of(cells, parse, table.where, notes, plain=plain))
    if (bad := np.flatnonzero(np.fmax(*np.abs(axes)) > PLANE_RANGE_M[1])).size:
        raise InputError(f"{table.where(bad[0])}: the position is beyond {PLANE_RANGE_M[1]:g} m.")
    if isinstance(system, int):
        return Positions(_unprojected(table, axes[0], axes[1], system, notes), True, True)
    notes.append("Took x and y as metres east and north of a local origin, with no place on Earth.")
    return Positions(axes[0] + 1j * axes[1], False)


def _unprojected(table: Table, x: Floats, y: Floats, code: int, notes: list[str]) -> Complexes:
    import pyproj

    try:
        crs = pyproj.CRS.from_epsg(code)
        transform = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"crs is EPSG:{code}, which is not a known coordinate system.", "crs"
        ) from None
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    given = np.isfinite(x) & np.isfinite(y)

    def placed(first: Floats, second: Floats) -> tuple[Complexes, bool]:
        """The points, and whether most of them fall in or near the system's area."""
        longitude, latitude = np.nan_to_num(transform(first.tolist(), second.tolist()), nan=999.0)
        along = (longitude - west + 3.0) % 360.0 <= ((east - west) % 360.0 or 360.0) + 6.0
        valid = given & (np.abs(latitude) <= 90.0) & (np.abs(longitude) <= 180.0)
        inside = valid & along & (latitude >= south - 3.0) & (latitude <= north + 3.0)
        return np.where(valid, longitude + 1j * latitude, np.nan), 2 * inside.sum() >= given.sum()

    points, fit = placed(x, y)
    if not fit:
        cause = "x and y look swapped" if placed(y, x)[1] else "check the code"
        fault = f"{table.name}: most positions fall outside the area of EPSG:{code}, {crs.name}"
        raise InputError(f"{fault}; {cause}.", "crs")
    notes.append(f"Converted positions from EPSG:{code}, {crs.name}.")
    return points


def _screened(table: Table, positions: Positions, notes: list[str]) -> Positions:
    """Marks rows that have no position, or one that is plainly a slip."""
    points = positions.coordinates
    faults = {"with no position": np.isnan(points)}
    if faults["with no position"].all():
        raise InputError(f"{table.name} has no {table.grid.row_noun} with a position.")
    if positions.on_earth:
        middle = complex(np.nanmedian(points.real), np.nanmedian(points.imag))
        off = np.abs(points - middle)
        faults["at 0, 0, which stands for no position"] = (points == 0) & (off > 1.0)
        far = off > max(5.0, 20.0 * np.nanmedian(off))
        faults["whose latitude and longitude look swapped"] = far & (
            np.abs(1j * points.conj() - middle) < 0.1 * off
        )
    for why, rows in faults.items():
        if rows.any():
            note = LeftOut(f"Skipped {table.which(np.flatnonzero(rows).tolist())} {why}.")
            notes.append(note.counting(int(rows.sum()), why))
            points[rows] = np.nan
    return positions
