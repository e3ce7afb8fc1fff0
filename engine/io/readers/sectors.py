"""The sectors of a list of sites: one for each azimuth at each position."""

import re
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from engine.arrays import Floats, Integers
from engine.errors import shown
from engine.io.readers.columns import ANTENNA_ROLES, ROLES
from engine.io.readers.tables import Table
from engine.phrases import counted, listed
from engine.scenario.attributes import ANTENNA_ATTRIBUTES, RRH_ATTRIBUTES
from engine.scenario.notes import WarningNote
from engine.scenario.places import MAX_SECTORS_PER_SITE, SectorList

_COMPASS = [
    "N",
    "NNE",
    "NE",
    "ENE",
    "E",
    "ESE",
    "SE",
    "SSE",
    "S",
    "SSW",
    "SW",
    "WSW",
    "W",
    "WNW",
    "NW",
    "NNW",
]
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")


def read_sectors(
    table: Table, rows: Integers, places: Integers, others: Mapping[str, Floats], notes: list[str]
) -> SectorList | None:
    """rows: those that have a position. places, from 0, and each of `others`: one for each of them.

    A cell that cannot be read is left out with a warning, since isotropic plans need none of them.
    """
    if not (roles := [role for role in ANTENNA_ROLES if role in table.roles]):
        return None
    cells = {role: table.values(table.roles[role]) for role in roles}
    values = {role: [_values(role, cells[role][row]) for row in rows.tolist()] for role in roles}
    used = [
        f"{ROLES[role].label.partition(' (')[0].lower()} {shown(table.title(role))}"
        for role in roles
    ]
    notes.append(f"Antennas have {listed(used, 8)}.")
    for role, found in values.items():
        if unread := [int(rows[index]) for index, each in enumerate(found) if each is None]:
            example = shown(cells[role][unread[0]], 20)
            notes.append(
                WarningNote(
                    f"Left out {shown(table.title(role))} in {table.which(unread)}, "
                    f"such as {example}."
                )
            )
    sectors: dict[tuple[int, object], tuple[int, dict[str, object]]] = {}
    for index, place in enumerate(places.tolist()):
        azimuths = (values["azimuth_deg"][index] if "azimuth_deg" in values else None) or (None,)
        for part, azimuth in enumerate(azimuths):
            if (place, azimuth) not in sectors:
                own = {role: _part(values[role][index], part) for role in roles}
                sectors[place, azimuth] = index, _with_whole_tilt(own)
    first_rows = [index for index, _ in sectors.values()]
    columns = {name: [own.get(name) for _, own in sectors.values()] for name in ANTENNA_ATTRIBUTES}
    for name in others.keys() & RRH_ATTRIBUTES.keys():
        columns[name] = [None if np.isnan(it) else it for it in others[name][first_rows].tolist()]
    if aimed := [place for place, azimuth in sectors if azimuth is not None]:
        notes.append(
            f"Found {counted(len(aimed), 'sector')} at {counted(len(set(aimed)), 'site')}."
        )
        if np.bincount(aimed).max() > MAX_SECTORS_PER_SITE:
            notes.append(
                WarningNote(f"Only a site's first {MAX_SECTORS_PER_SITE} sectors are used.")
            )
    filled = {name: it for name, it in columns.items() if any(each is not None for each in it)}
    return SectorList(place=[place + 1 for place, _ in sectors], **filled)


def _part(found: tuple[object, ...] | None, part: int) -> object:
    """A cell has one value for all of its row's azimuths, or one for each."""
    return found[min(part, len(found) - 1)] if found else None


def _with_whole_tilt(own: dict[str, object]) -> dict[str, object]:
    mechanical, electrical = own.pop("mechanical_tilt_deg", None), own.get("electrical_tilt_deg")
    parts = [each for each in (mechanical, electrical) if isinstance(each, float)]
    if own.get("downtilt_deg") is None and parts:
        own["downtilt_deg"] = min(max(sum(parts), -90.0), 90.0)
    return own


@lru_cache(maxsize=4096)
def _values(role: str, cell: str) -> tuple[object, ...] | None:
    """Empty for a blank, and None for what cannot be read."""
    if role == "antenna_model":
        return (" ".join(filter(str.isprintable, cell[:200].split())),) if cell else ()
    text = re.sub(r"(?i)°|º|deg(rees?)?|dbi|[\[\]()]", "", cell[:400]).strip()
    if not text or text.lower().startswith("omni"):
        return ()
    if role == "azimuth_deg" and text.upper() in _COMPASS:
        return (22.5 * _COMPASS.index(text.upper()),)
    # "0,120" is two azimuths, since none is given to a thousandth of a degree; "120,5" is one.
    if re.fullmatch(r"[+-]?\d+,\d{1,2}", text) and not re.fullmatch(r"\d+,[3-9]0", text):
        text = text.replace(",", ".")
    parts = re.split(r"\s*[,;/|]\s*|\s+", text)
    if not all(map(_NUMBER.fullmatch, parts)):
        return None
    declared = ANTENNA_ATTRIBUTES.get(role, ANTENNA_ATTRIBUTES["downtilt_deg"])
    numbers = list(map(float, parts))
    if role.endswith("beamwidth_deg") and not any(numbers):
        return ()
    if not all((declared.least or 0.0) <= number <= (declared.most or 0.0) for number in numbers):
        return None
    return tuple(number % 360.0 if role == "azimuth_deg" else number for number in numbers)
