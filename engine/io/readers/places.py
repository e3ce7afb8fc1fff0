"""Lists of sites or users."""

import math
import re
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.errors import choose_column, question, shown
from engine.common.phrases import counted, listed
from engine.common.validation import Parameter
from engine.io.readers import numbers
from engine.io.readers.columns import (
    ANTENNA_ROLES,
    ATTRIBUTE_OF_ROLE,
    CELL_ROLES,
    PLACE_ROLES,
    ROLES,
)
from engine.io.readers.filters import drop_inactive_rows
from engine.io.readers.hints import Hints, Option
from engine.io.readers.names import clean_name, clean_names
from engine.io.readers.overlooked import ask_about_overlooked
from engine.io.readers.positions import read_positions
from engine.io.readers.sector_cells import antenna_count
from engine.io.readers.sector_rows import fill_merged_cells, gathered_by_site
from engine.io.readers.sectors import note_repeats, read_sectors
from engine.io.readers.source import Reading
from engine.io.readers.tables import Table, assign_roles, check_row_widths
from engine.io.readers.title_words import fold, parse_title
from engine.io.readers.units import Unit, unit_in_title
from engine.network.attributes import ATTRIBUTES, SITE_ATTRIBUTES, USER_ATTRIBUTES
from engine.network.places import PlaceList

# The units that a cell may have, by the unit in which its attribute is declared.
_UNITS: dict[str, numbers.Units] = {
    "m": numbers.HEIGHTS,
    "W": numbers.POWERS,
    "Mbit/s": numbers.RATES,
}
_SHARES: numbers.Units = {"": float, "%": lambda percent: percent / 100.0}
# Roles that are only ever written in one unit, so that a title need not name it.
_ONE_UNIT = ("height_m", "active_w_per_antenna", "idle_w_per_antenna", "sleep_w_per_antenna")
_CAPS, _TARGETS = ("cap_w", "cap_dbm"), ("target_db", "rate_mbps")
_YES = "yes y true 1 1.0 on x ja oui si sí wahr vrai"
_NO = "no n false 0 0.0 off - nein non falsch faux"
_RADIOS = {f"{count}t": f"A radio with {count} antennas" for count in (2, 4, 8, 32, 64)}
WATTS_FOR = Option(
    "watts_for",
    "The list's watts are for",
    "Whose idle, sleep and active watts a list gives. radio takes the antennas from the list.",
    ("sites",),
    {"antenna": "Each antenna", "radio": "A whole radio", **_RADIOS},
)


def place_roles(field: str | None) -> list[str]:
    """Those of a scenario's site_list or user_list; all, if it could be either."""
    used = {"site_list": SITE_ATTRIBUTES, "user_list": USER_ATTRIBUTES}.get(field or "", ATTRIBUTES)
    roles = [r for r in PLACE_ROLES if r not in ATTRIBUTE_OF_ROLE or ATTRIBUTE_OF_ROLE[r] in used]
    return roles if field == "user_list" else [*roles, *ANTENNA_ROLES, *CELL_ROLES]


def _attribute(role: str) -> Parameter:
    return ATTRIBUTES[ATTRIBUTE_OF_ROLE[role]]


def read_places(reading: Reading, field: str | None = None) -> PlaceList:
    """Rows at exactly the same position are one place, in file order."""
    table = reading.open_table({"site_list": "transmitter", None: ""}.get(field, "receiver"))
    hints, notes = reading.hints, reading.notes
    assign_roles(table, place_roles(field), hints)
    check_row_widths(table)
    fill_merged_cells(table, notes)
    if field != "user_list":
        drop_inactive_rows(table, hints.where, notes)
    positions = read_positions(table, hints.crs, notes)
    if positions is None:
        raise question(
            f"{table.name} has no columns that name a position, such as latitude and longitude, or "
            f"x and y. It has {table.described()}. Choose them, by title or number.",
            choose_column("latitude"),
            choose_column("longitude"),
        )
    positions = positions._replace(coordinates=gathered_by_site(table, positions, notes))
    placed = np.flatnonzero(~np.isnan(positions.coordinates))
    first, owner = distinct(positions.coordinates[placed])
    rows = placed[first]
    row_count = counted(len(table.rows), table.grid.row_noun)
    notes.insert(0, f"Read {counted(len(rows), 'place')} from {row_count} of {table.name}.")
    by_row = _optional_columns(table, placed, notes)
    antennas = _divide_among_antennas(table, placed, by_row, hints, notes)
    columns: dict[str, Any] = {
        name: _merged(values, owner, len(rows), name, notes) for name, values in by_row.items()
    }
    if field == "user_list":
        note_repeats(table, placed, first.tolist(), notes)
    else:
        columns["sectors"] = read_sectors(table, placed, owner, by_row | antennas, hints, notes)
        ask_about_overlooked(table)
    if positions.projected and "azimuth_deg" in table.roles:
        notes.append(
            "The positions are in a map projection, but azimuths are taken from true north. "
            "The projection's grid north may differ from that by a few degrees."
        )
    if "name" in table.roles:
        names = table.text(table.roles["name"])
        columns["names"] = clean_names([names[row] for row in rows.tolist()])
    return place_list(table.name, positions.coordinates[rows], positions.on_earth, **columns)


def place_list(source: str, coordinates: Complexes, on_earth: bool, **columns: Any) -> PlaceList:
    east, north = ("longitude", "latitude") if on_earth else ("x_m", "y_m")
    position = {east: coordinates.real.tolist(), north: coordinates.imag.tolist()}
    return PlaceList(source=clean_name(source), **position, **columns)


def distinct(keys: np.ndarray) -> tuple[Integers, Integers]:
    """Where each distinct key first occurs, in that order, and which of them each key is."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[inverse]


def _merged(
    values: Floats, owner: Integers, count: int, name: str, notes: list[str]
) -> list[float | None]:
    """Each place's first value."""
    given = np.flatnonzero(~np.isnan(values))
    merged = np.full(count, np.nan)
    places, first = np.unique(owner[given], return_index=True)
    merged[places] = values[given[first]]
    if (merged[owner[given]] != values[given]).any():
        notes.append(
            f"Rows at one position differ in {name}. A place as a whole takes its first row's."
        )
    return [None if math.isnan(value) else value for value in merged.tolist()]


def _optional_columns(table: Table, rows: Integers, notes: list[str]) -> dict[str, Floats]:
    roles = [role for role in ATTRIBUTE_OF_ROLE if role in table.roles]
    cells = {role: np.array(table.values(table.roles[role]), object)[rows] for role in roles}
    mark = numbers.decimal_mark(chain(*cells.values(), table.position_sample()))
    fields: dict[str, Floats] = {}

    def where(index: int, role: str) -> str:
        return f"{table.where(int(rows[index]))}, {shown(table.title(role))}"

    for role in roles:
        unit = _unit(table, role, notes)
        for kind, own in _by_kind(role, cells[role], unit):
            parse = partial(_value, mark=mark, kind=kind, unit=unit, role=role)
            values = numbers.column_of(own.tolist(), parse, partial(where, role=role), notes)
            if (given := ~np.isnan(values)).any():
                fields.setdefault(kind.name, values)[given] = values[given]
    return fields


def _divide_among_antennas(
    table: Table, rows: Integers, by_row: dict[str, Floats], hints: Hints, notes: list[str]
) -> dict[str, Floats]:
    """Makes a whole radio's watts those of one antenna. Gives its antennas, if that was done."""
    unsaid = [
        role
        for role in by_row
        if role.endswith("per_antenna")
        and not re.search("antenna|chain", fold(table.title(role)))
        and (hints.watts_for or role not in table.chosen)
    ]
    if not unsaid or hints.watts_for == "antenna":
        return {}
    titles = listed([shown(table.title(role)) for role in unsaid])
    if "antennas" in table.roles and hints.watts_for:
        counts = [antenna_count(cell) or 0 for cell in table.values(table.roles["antennas"])]
    elif hints.watts_for not in (None, "radio"):
        counts = [int(hints.watts_for.removesuffix("t"))] * len(table.rows)
    else:
        answers = ("antenna", "radio") if "antennas" in table.roles else ("antenna", *_RADIOS)
        raise WATTS_FOR.ask(
            f"{table.name}: the watts in {titles} may be for each antenna, or for a whole radio. "
            "Say which.",
            *answers,
        )
    antennas = np.where(np.array(counts) > 0, counts, np.nan)[rows]
    by_row |= {role: by_row[role] / antennas for role in unsaid}
    notes.append(f"Divided the watts in {titles} among each radio's antennas.")
    return {"antennas": antennas}


def _unit(table: Table, role: str, notes: list[str]) -> str:
    """That of the cells that name none."""
    kind, text = _attribute(role), table.title(role)
    title, read = parse_title(text), f"{ROLES[role].noun} is {shown(text)}"
    if role == "busy_load":
        in_percent = re.search("(?i)%|pct|percent", text)
        notes.append(f"{read}, {'in %' if in_percent else 'from 0 to 1'}.")
        return "%" if in_percent else ""
    unit, is_chosen = numbers.unit_key(title.unit), role in table.chosen
    is_implied = not unit and (is_chosen or role in _ONE_UNIT or "sinr" in title.whole)
    if is_implied or not kind.unit or (is_chosen and role in _CAPS and unit in ("w", "dbm")):
        unit = "dbm" if role == "cap_dbm" else kind.unit.lower()
    written = unit.replace("w", "W").replace("db", "dB").replace("mbit", "Mbit")
    if kind.unit == "Mbit/s" and (stated := unit_in_title(text)) != Unit():
        unit = written = stated.text if stated else text
    notes.append(f"{read}, in {written or 'the units of its cells'}." if kind.unit else f"{read}.")
    return unit


def _by_kind(role: str, cells: np.ndarray, unit: str) -> list[tuple[Parameter, np.ndarray]]:
    """One column of targets may mix dB and Mbit/s."""
    if role not in _TARGETS:
        return [(_attribute(role), cells)]
    is_rate = np.array(
        [numbers.mbps_of(cell.lstrip("0123456789+-., ") or unit) > 0 for cell in cells]
    )
    kinds = zip(map(_attribute, _TARGETS), (~is_rate, is_rate), strict=True)
    return [(kind, np.where(own, cells, "")) for kind, own in kinds]


def _value(cell: str, mark: str | None, kind: Parameter, unit: str, role: str) -> float:
    if kind.kind is bool:
        if cell.casefold() not in f"{_YES} {_NO}".split():
            raise ValueError("is neither yes nor no")
        return float(cell.casefold() in _YES.split())
    units = _SHARES if role == "busy_load" else _UNITS.get(kind.unit, {kind.unit.lower(): float})
    try:
        value = numbers.quantity(cell, mark, units, unit)
    except numbers.NoUnit:
        choices = next((roles for roles in (_CAPS, _TARGETS) if role in roles), (role,))
        advice = f"Choose the column as {' or '.join(choices)}"
        fault = f"has no unit, and neither has its title. {advice}"
        raise question(fault, choose_column(choices[0])) from None
    if role == "height_m" and value == 0.0:
        return np.nan  # Lists write 0 for a height that nobody measured.
    if role == "busy_load" and not 0.0 <= value <= 1.0:
        raise ValueError("is out of range; allowed: 0 to 1, or 0 to 100 with % in the title")
    if not (kind.least or 0.0) <= value <= (kind.most or 0.0):
        raise ValueError(f"is out of range; allowed: {kind.allowed}")
    return value
