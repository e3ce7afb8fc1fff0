"""A table of levels as a drive test, which keeps all that could tell which sector each is of."""

import numpy as np

from engine.common.arrays import Integers
from engine.common.errors import InputError, choose_column, question, shown
from engine.common.packed import PackedArray
from engine.common.phrases import counted, listed
from engine.io.readers.carriers import carrier_mhz, notation_of
from engine.io.readers.cells import pci_column_of
from engine.io.readers.columns import candidates
from engine.io.readers.levels import Heard, heard_levels, medians
from engine.io.readers.names import clean_name
from engine.io.readers.places import place_list
from engine.io.readers.source import Reading
from engine.io.readers.tables import Table
from engine.io.readers.title_words import parse_title
from engine.network.places import Frame
from engine.propagation.calibration.drive_test import (
    SQUARE_M,
    DriveTest,
    LoggedCell,
    sort_into_squares,
)

MAX_CELLS = 20_000

_Identity = tuple[str, str, float | None]


def read_drive_test(reading: Reading) -> DriveTest:
    heard = heard_levels(reading)
    table, positions = heard.table, heard.positions
    if positions is None:
        raise question(
            f"{table.name} has no columns of coordinates, which a calibration needs. Choose them.",
            choose_column("latitude"),
            choose_column("longitude"),
        )
    places, place = np.unique(positions.coordinates[heard.rows], return_inverse=True)
    origin = places[len(places) // 2]
    if not positions.on_earth:
        # Squares and blocks are then aligned with the file's own coordinates.
        origin = np.round(origin, -3)
    frame = Frame(complex(origin), positions.on_earth)
    places_m, (cells, cell) = frame.to_metres(places), _logged_cells(heard)
    if heard.masts is not None:
        cells = _placed(heard, cells, cell, frame)
    at_place = np.bincount(np.unique(place * len(cells) + cell) // len(cells))
    order, starts = sort_into_squares(cell, places_m[place], heard.values)
    readings, level = np.diff(starts, append=len(order)), medians(heard.values[order], starts)
    cell, point_m = cell[order[starts]], np.add.reduceat(places_m[place][order], starts) / readings
    names = list(dict.fromkeys(map(str, cells)))
    reading.notes.insert(
        0,
        f"Read {counted(len(place), 'reading')} of {counted(len(names), 'cell')} from "
        f"{table.name}. The median of each cell in each {SQUARE_M:g} m square gives "
        f"{counted(len(level), 'point')}.",
    )
    reading.notes.append(f"The cells are {listed(list(map(shown, names)), 8)}.")
    return DriveTest(
        source=clean_name(table.name),
        quantity="rsrp_dbm" if heard.is_rsrp else "gain_db",
        origin=place_list("", np.array([origin]), positions.on_earth),
        cells=cells,
        several_cells_share=np.mean(at_place > 1),
        cell=PackedArray.of(cell, "int16"),
        east_dm=PackedArray.of(10.0 * point_m.real, "int32"),
        north_dm=PackedArray.of(10.0 * point_m.imag, "int32"),
        level_hundredths_db=PackedArray.of(100.0 * level, "int16"),
        readings=PackedArray.of(readings, "int32"),
    )


def _logged_cells(heard: Heard) -> tuple[list[LoggedCell], Integers]:
    """The distinct cells, and the index of each reading's."""
    pcis, carriers = np.full(len(heard.rows), "", object), np.full(len(heard.rows), None, object)
    table = heard.table
    serving = [pair.channel for pair in heard.pairs if pair.cell == table.roles["cell"]]
    # Neighbours that have no carrier of their own in a log are on the serving cell's.
    common = [*serving, *candidates("carrier_ghz", table.header)]
    for index, pair in enumerate(heard.pairs):
        own = heard.pair == index
        if (column := pci_column_of(table, pair.cell)) is not None:
            pcis[own] = np.array(table.ids(column), object)[heard.rows[own]]
        if known := [column for column in (pair.channel, *common) if column is not None]:
            carriers[own] = _carriers_ghz(table, known[0])[heard.rows[own]]
            table.also_used.add(known[0])
    numbers: dict[_Identity, int] = {}
    identities = zip(heard.cells.tolist(), pcis.tolist(), carriers.tolist(), strict=True)
    cell = np.array([numbers.setdefault(each, len(numbers)) for each in identities])
    if len(numbers) > MAX_CELLS:
        raise InputError(
            f"{heard.table.name} has {len(numbers):,} cells; allowed: up to {MAX_CELLS:,}. Check "
            "which column was read as the cell.",
            "columns",
            choose_column("cell"),
        )
    return [_logged_cell(*each) for each in numbers], cell


def _logged_cell(name: str, pci: str, carrier_ghz: float | None) -> LoggedCell:
    number = int(pci) if pci.isdecimal() and len(pci) <= 4 else None
    name = "" if name == pci and number is not None else clean_name(name)
    return LoggedCell(name=name, pci=number, carrier_ghz=carrier_ghz)


def _placed(
    heard: Heard, cells: list[LoggedCell], cell: Integers, frame: Frame
) -> list[LoggedCell]:
    """Cells that are known only by their transmitters' positions, and perhaps azimuths."""
    assert heard.masts is not None
    table, rows = heard.table, heard.rows[np.unique(cell, return_index=True)[1]]
    columns = candidates("azimuth_deg", table.header)
    azimuths = table.values(columns[0]) if columns else [""] * len(table.rows)
    placed = []
    for logged, row, mast_m in zip(cells, rows, frame.to_metres(heard.masts[rows]), strict=True):
        values = {"name": logged.name, "mast_m": (mast_m.real, mast_m.imag)}
        try:
            placed.append(LoggedCell(**values, azimuth_deg=azimuths[row]))
        except InputError:
            placed.append(LoggedCell(**values))
    return placed


def _carriers_ghz(table: Table, column: int) -> np.ndarray:
    """Of each row, or None."""
    title, cells = parse_title(table.header[column]), table.values(column)
    written = list(filter(None, dict.fromkeys(cells)))
    notation = notation_of(title, written[:200])
    known = {it: mhz / 1e3 for it in written if (mhz := carrier_mhz(it, notation, title.unit))}
    return np.array(list(map(known.get, cells)), object)
