"""Lists that do not repeat a site's position for each sector, made into lists that do."""

import re
from dataclasses import replace

import numpy as np

from engine.common.arrays import Complexes
from engine.common.phrases import counted
from engine.io.readers.columns import ANTENNA_ROLES, CELL_ROLES, POSITION_ROLES, candidates
from engine.io.readers.positions import Positions
from engine.io.readers.sector_cells import node_column
from engine.io.readers.tables import Table

_OF_A_SECTOR = (*ANTENNA_ROLES, *CELL_ROLES, "height_m")
# The antennas of one site may stand at the corners of a roof.
_ROOF_M, _M_PER_DEGREE = 60.0, 111_200.0
_SECTOR_NUMBER = re.compile(
    r"^s(?:ector|ec)?[\W_]*([1-9])[\W_]+|[\W_]*(?:(?<![a-z])s(?:ector|ec)?[\W_]*)?(?<![\d.])([1-9])\W*$",
    re.IGNORECASE,
)


def with_row_per_sector(table: Table) -> Table:
    """Turn "Azimuth 1", "Azimuth 2" and the tilts and heights beside them into a row each."""
    numbered: dict[str, dict[str, int]] = {}
    for column, title in enumerate(table.header):
        if found := _SECTOR_NUMBER.search(title[:100]):
            stem = title.replace(found[0], "", 1) if found[1] else title[: found.start()]
            numbered.setdefault(stem, {})[found[1] or found[2]] = column
    stems = [stem for stem, columns in numbered.items() if len(columns) > 1]
    if not (azimuths := candidates("azimuth_deg", stems)):
        return table
    aims = numbered[stems[azimuths[0]]]
    stems = [s for s in stems if any(candidates(r, [s]) for r in _OF_A_SECTOR)]
    taken = {column for stem in stems for column in numbered[stem].values()}
    rows, numbers = [], []
    for cells, number in zip(table.rows, table.numbers, strict=True):
        shared = [cell for column, cell in enumerate(cells) if column not in taken]
        for sector in [each for each, column in aims.items() if cells[column]] or [min(aims)]:
            own = (numbered[stem].get(sector) for stem in stems)
            rows.append([*("" if column is None else cells[column] for column in own), *shared])
            numbers.append(number)
    header = [*stems, *(title for column, title in enumerate(table.header) if column not in taken)]
    notes = [*table.grid.notes, "Took each numbered column of azimuths as a sector of its own."]
    fixed = {role: header.index(table.header[column]) for role, column in table.grid.roles.items()}
    grid = replace(table.grid, notes=notes, roles=fixed)
    return replace(table, header=header, rows=rows, numbers=numbers, grid=grid)


def fill_merged_cells(table: Table, notes: list[str]) -> None:
    """A row with an azimuth, but no position or other name, is a sector of the site above it."""
    if "azimuth_deg" not in table.roles:
        return
    placing = [table.roles[role] for role in POSITION_ROLES if role in table.roles]
    shared = [table.roles[role] for role in ("name", "height_m") if role in table.roles]
    aims, filled = table.text(table.roles["azimuth_deg"]), 0
    positions = list(zip(*map(table.text, placing), strict=True))
    names = table.text(table.roles["name"]) if "name" in table.roles else [""] * len(aims)
    site = None
    for index, position in enumerate(positions):
        if any(position):
            site = index
        elif site is not None and aims[index] and names[index] in ("", names[site]):
            table.copy_cells(site, index, [*placing, *shared])
            filled += 1
        else:
            site = None
    if filled:
        notes.append(
            f"Took {counted(filled, 'row')} with no position to belong to the site in the row "
            "above."
        )


def gathered_by_site(table: Table, positions: Positions, notes: list[str]) -> Complexes:
    """Sectors that have one site's id or name, and stand close, take the first's position."""
    points = positions.coordinates
    column = node_column(table, None)
    column = table.roles.get("name") if column is None else column
    if column is None or "azimuth_deg" not in table.roles:
        return points
    firsts, names = dict[str, int](), table.text(column)
    for row in np.flatnonzero(~np.isnan(points)).tolist():
        firsts.setdefault(names[row], row)
    first = points[[firsts.get(name, row) if name else row for row, name in enumerate(names)]]
    apart: np.ndarray = points - first
    if positions.on_earth:
        apart = _M_PER_DEGREE * (apart.real * np.cos(np.radians(points.imag)) + 1j * apart.imag)
    apart_m = np.abs(apart)
    if not (is_moved := (apart_m > 0.0) & (apart_m <= _ROOF_M)).any():
        return points
    notes.append(
        f"Moved {counted(int(is_moved.sum()), 'sector')} by up to "
        f"{np.ceil(apart_m[is_moved].max()):g} m, to the first position of the same site."
    )
    return np.where(is_moved, first, points)
