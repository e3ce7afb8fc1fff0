"""The cells of a list of sites: one for each row, or for each of a row's azimuths."""

import math
import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np

from engine.common.arrays import Floats, Integers
from engine.common.errors import choose_column, shown
from engine.common.notes import LeftOut, Note
from engine.common.phrases import counted, listed
from engine.io.readers.columns import ANTENNA_ROLES, ROLES, TILT_ROLES
from engine.io.readers.hints import Hints, Option
from engine.io.readers.numbers import decimal_mark
from engine.io.readers.sector_cells import cell_columns
from engine.io.readers.tables import Table
from engine.io.readers.title_words import parse_title
from engine.network.attributes import ANTENNA_ATTRIBUTES, RRH_ATTRIBUTES, TRAFFIC_ATTRIBUTES
from engine.network.patterns import DIPOLE_DBI
from engine.network.places import SectorList

_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")
_UNIT_OR_BRACKET = re.compile(r"(?i)°|º|度|deg(rees?)?|gr(ad(en|os)?)?\b|град|db[id]|[\[\]()]")
# Rows at one position with one azimuth are one cell only if they agree in these and traffic.
_IDENTITY = ("cell_id", "cell_name", "pci", "carrier_ghz", "technology")
NEGATIVE_TILTS = Option(
    "negative_tilts",
    "Negative tilts point",
    "Which way the antennas point in a list whose tilts are mostly negative.",
    ("sites",),
    {"down": "Down", "up": "Up"},
)
# A cell's values: none for a blank, and None for what cannot be read.
_Values = tuple[Any, ...] | None


def read_sectors(
    table: Table,
    rows: Integers,
    places: Integers,
    others: Mapping[str, Floats],
    hints: Hints,
    notes: list[str],
) -> SectorList | None:
    """rows: those that have a position. places, from 0, and each of `others`: one for each of them.

    A cell that cannot be read is left out with a warning, since isotropic plans need none of them.
    """
    roles = [role for role in ANTENNA_ROLES if role in table.roles]
    cells = cell_columns(table, rows, places, notes)
    traffic = [np.nan_to_num(others[it]).tolist() for it in TRAFFIC_ATTRIBUTES if it in others]
    if not (roles or cells or "antennas" in others or (traffic and places.max() + 1 < len(rows))):
        note_repeats(table, rows, np.unique(places, return_index=True)[1].tolist(), notes)
        return None
    aims: list[_Values] = [()] * len(rows)
    if "azimuth_deg" in roles:
        aims = _column(table, "azimuth_deg", rows, None)
    counts = [len(each or ()) for each in aims]
    values = {
        role: aims if role == "azimuth_deg" else _column(table, role, rows, counts)
        for role in roles
    }
    _settle_signs(table, values, hints, notes)
    _settle_bare_tilt(table, values, notes)
    if used := [f"{ROLES[role].noun.lower()} {shown(table.title(role))}" for role in values]:
        notes.append(f"Read for each antenna: {listed(used, 8)}.")
    for role, found in values.items():
        if unread := [int(rows[index]) for index, each in enumerate(found) if each is None]:
            notes.append(table.left_out(table.roles[role], unread))
    # Each cell's first row, with which of that row's azimuths it is.
    sectors: dict[tuple[Any, ...], tuple[int, int]] = {}
    telling = [cells[name] for name in _IDENTITY if name in cells] + traffic
    for index, identity in enumerate(zip(places.tolist(), *telling, strict=True)):
        for part, azimuth in enumerate(aims[index] or (None,)):
            sectors.setdefault((*identity, azimuth), (index, part))
    first_rows = [index for index, _ in sectors.values()]
    note_repeats(table, rows, first_rows, notes)
    columns = {
        role: [_part(found[index], part) for index, part in sectors.values()]
        for role, found in values.items()
    }
    if columns.keys() & set(TILT_ROLES):
        parts = [columns.pop(name, [None] * len(sectors)) for name in TILT_ROLES]
        whole, electrical = zip(*map(_whole_and_electrical, *parts), strict=True)
        columns |= {"downtilt_deg": list(whole), "electrical_tilt_deg": list(electrical)}
    columns |= {name: [found[index] for index in first_rows] for name, found in cells.items()}
    if max(counts) > 1:
        _tell_apart(columns, [(aims[index] or (), part) for index, part in sectors.values()])
    for name in others.keys() & RRH_ATTRIBUTES.keys():
        columns[name] = [None if math.isnan(it) else it for it in others[name][first_rows].tolist()]
    if aimed := [place for place, *_, azimuth in sectors if azimuth is not None]:
        notes.append(
            f"Found {counted(len(aimed), 'sector')} at {counted(len(set(aimed)), 'site')}."
        )
    filled = {name: it for name, it in columns.items() if it.count(None) < len(it)}
    return SectorList(place=[place + 1 for place, *_ in sectors], **filled)


def note_repeats(table: Table, rows: Integers, kept: list[int], notes: list[str]) -> None:
    if repeats := np.delete(rows, kept).tolist():
        note = LeftOut(f"Merged {table.which(repeats)} into the same site or cell above.")
        notes.append(note.counting(len(repeats), "as repeats of a site or cell"))


def _part(found: _Values, part: int) -> object:
    """A cell has one value for all of its row's azimuths, or one for each."""
    return found[part if part < len(found) else -1] if found else None


def _settle_signs(
    table: Table, values: dict[str, list[_Values]], hints: Hints, notes: list[str]
) -> None:
    """No network points most of its antennas at the sky, but a bracket may offset a steep beam."""
    tilts = {
        role: [it[0] for it in values.get(role, ()) if it and it[0]] for role in TILT_ROLES[:4]
    }
    negative = [role for role, each in tilts.items() if 2 * sum(it < 0 for it in each) > len(each)]
    if negative == ["mechanical_tilt_deg"] and sum(map(sum, tilts.values())) >= 0.0:
        negative = []
    if negative:
        titles = listed([shown(table.title(role)) for role in negative])
        if not hints.negative_tilts:
            raise NEGATIVE_TILTS.ask(
                f"{table.name}: most tilts in {titles} are negative. Say which way those point."
            )
        notes.append(f"Took negative tilts in {titles} to point {hints.negative_tilts}.")
    flipped = {"uptilt_deg", *(negative if hints.negative_tilts == "down" else ())}
    for role in flipped & values.keys():
        values[role] = [each and tuple(0.0 - tilt for tilt in each) for each in values[role]]


def _settle_bare_tilt(table: Table, values: dict[str, list[_Values]], notes: list[str]) -> None:
    """A column called only "Tilt" is the mechanical one, if it is less than the electrical one."""
    steered = values.get("electrical_tilt_deg") or values.get("digital_tilt_deg")
    if "mechanical_tilt_deg" in values or "downtilt_deg" not in values or not steered:
        return
    title = table.title("downtilt_deg")
    if "downtilt_deg" in table.chosen or re.search("(?i)total|总", title):
        return
    pairs = zip(values["downtilt_deg"], steered, strict=True)
    if any(tilt and electrical and tilt[0] < electrical[0] for tilt, electrical in pairs):
        table.roles["mechanical_tilt_deg"] = table.roles.pop("downtilt_deg")
        values["mechanical_tilt_deg"] = values.pop("downtilt_deg")
    else:
        text = f"Took {shown(title)} to include the electrical tilt. If it does not, choose it."
        notes.append(Note(text, choose_column("mechanical_tilt_deg", title)))


def _tell_apart(columns: dict[str, list[Any]], aims: list[tuple[tuple[Any, ...], int]]) -> None:
    """A row of several azimuths has one id, and one PCI, which are not each sector's own."""
    for entry, (azimuths, part) in enumerate(aims):
        if len(azimuths) > 1:
            if "cell_id" in columns and (cell_id := columns["cell_id"][entry]):
                columns["cell_id"][entry] = f"{cell_id[:190]}/{part + 1}"
            if "pci" in columns:
                columns["pci"][entry] = None


@lru_cache(maxsize=4096)
def _whole_and_electrical(*tilts: float | None) -> tuple[float | None, float | None]:
    """In the order of `TILT_ROLES`, all downwards. Whole = mechanical + electrical + digital."""
    whole, electrical, mechanical, digital, by_elevation = tilts
    whole = by_elevation if whole is None else whole
    if digital is not None:
        electrical = _within_range("electrical_tilt_deg", (electrical or 0.0) + digital)
    parts = [each for each in (mechanical, electrical) if each is not None]
    if whole is None:
        return (_within_range("downtilt_deg", sum(parts)) if parts else None), electrical
    if electrical is None and mechanical is not None:
        return whole, _within_range("electrical_tilt_deg", whole - mechanical)
    return whole, electrical


def _within_range(role: str, value: float) -> float:
    declared = ANTENNA_ATTRIBUTES.get(role, ANTENNA_ATTRIBUTES["downtilt_deg"])
    return min(max(value, declared.least or 0.0), declared.most or 0.0)


def _column(table: Table, role: str, rows: Integers, counts: list[int] | None) -> list[_Values]:
    """counts: of each row's azimuths, or None for the azimuths themselves."""
    cells, words = table.values(table.roles[role]), parse_title(table.title(role)).words
    unit = "rad" if {"rad", "radians"} & set(words) else "dbd" if "dbd" in words else ""
    if counts is None:
        sample = table.position_sample()
        comma = (decimal_mark(sample) or "".join(sample)).count(",") > 0
        return [_values(role, cells[row], unit, comma or None) for row in rows.tolist()]

    @cache
    def parsed(cell: str, count: int) -> _Values:
        each = _values(role, cell, unit, count != 2)
        return each if not each or len(set(each)) == 1 or len(each) == count else None

    return list(map(parsed, map(cells.__getitem__, rows.tolist()), counts))


@lru_cache(maxsize=4096)
def _values(role: str, cell: str, unit: str, decimal_comma: bool | None) -> _Values:
    """decimal_comma: whether a lone comma is a decimal one, or None if only the cell can tell."""
    if role == "antenna_model":
        return (" ".join(filter(str.isprintable, cell[:200].split())),) if cell else ()
    text = _UNIT_OR_BRACKET.sub("", cell[:400]).strip()
    if not text or text.lower().startswith("omni"):
        return ()
    if role == "azimuth_deg" and text.upper() in _COMPASS:
        return (22.5 * _COMPASS.index(text.upper()),)
    if decimal_comma is None:
        # "0,120" is two azimuths, since none is given to a thousandth of a degree; "120,5" is one.
        decimal_comma = not re.search(r",(\d{3}|[3-9]0)$", text)
    # Two commas part three values, unless something else does.
    if (decimal_comma and text.count(",") == 1) or re.search("[;/|]", text):
        text = re.sub(r",(?=\d)", ".", text)
    parts = re.split(r"\s*[,;/|]\s*|(?<=\d)-|\s+", text)
    if not all(map(_NUMBER.fullmatch, parts)):
        return None
    numbers = [math.degrees(float(part)) if unit == "rad" else float(part) for part in parts]
    if role == "panel_gain_dbi" and (unit == "dbd" or "dbd" in cell.lower()):
        numbers = [number + DIPOLE_DBI for number in numbers]
    if role.endswith("beamwidth_deg") and not any(numbers):
        return ()
    if any(number != _within_range(role, number) for number in numbers):
        return None
    return tuple(number % 360.0 if role == "azimuth_deg" else number for number in numbers)
