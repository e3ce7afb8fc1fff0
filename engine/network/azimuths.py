"""Guesses for the cells of a list that have no azimuth."""

import re
from collections import defaultdict
from typing import Any

from engine.common.phrases import counted
from engine.network.places import PlaceList

OMNI_WIDTH_DEG, _OMNI_GAIN_DBI = 360.0, 8.0


def with_guessed_azimuths(sites: PlaceList) -> PlaceList:
    """Several cells of a site and a carrier are spread evenly, by their ids. A lone one is an omni.

    A list with no azimuth, and only such lone cells, is one of whole sites, and stays as it is.
    """
    if (cells := sites.sectors) is None:
        return sites

    def column(name: str) -> list[Any]:
        return list(getattr(cells, name) or [None] * len(cells.place))

    azimuth_deg, carrier_ghz, ids = map(column, ("azimuth_deg", "carrier_ghz", "cell_id"))
    groups: dict[tuple[int, float | None], list[int]] = defaultdict(list)
    for row, site in enumerate(cells.place):
        if azimuth_deg[row] is None:
            groups[site, carrier_ghz[row]].append(row)
    lone = [rows[0] for rows in groups.values() if len(rows) == 1]
    if not groups or len(lone) == len(cells.place):
        return sites
    for rows in groups.values():
        for turn, row in enumerate(sorted(rows, key=lambda row: _in_order(ids[row]))):
            azimuth_deg[row] = 360.0 * turn / len(rows)
    changes = {"azimuth_deg": azimuth_deg}
    omni = {"horizontal_beamwidth_deg": OMNI_WIDTH_DEG, "panel_gain_dbi": _OMNI_GAIN_DBI}
    for name, value in omni.items() if lone else ():
        changes[name] = values = column(name)
        for row in lone:
            values[row] = value if values[row] is None else values[row]
    guessed = sum(map(len, groups.values()))
    warning = (
        f"The list has no azimuth for {counted(guessed, 'cell')}, so these are guesses: "
        f"{guessed - len(lone):,} spread evenly in the order of their ids, and {len(lone):,} omnis."
    )
    completed = type(cells)(**{**dict(cells), **changes})
    return PlaceList(
        **{**dict(sites), "sectors": completed, "warnings": (*sites.warnings, warning)}
    )


def _in_order(cell_id: str | None) -> str:
    """Cell 10 comes after cell 9."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), cell_id or "")
