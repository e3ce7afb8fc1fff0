"""Tables of measured or predicted levels: a row a reading (long), or a column a cell (wide)."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.errors import InputError, Remedy, ask, question, shown, unknown_name
from engine.common.notes import Doubt, LeftOut, WarningNote
from engine.common.phrases import counted, listed
from engine.io.readers.cells import (
    drop_older_technologies,
    identities,
    networks_of,
    told_apart,
    transmitters,
)
from engine.io.readers.columns import LEVEL_ROLES, ROLES
from engine.io.readers.hints import Hints
from engine.io.readers.logs import join_fixes, of_best_beams
from engine.io.readers.names import clean_name, clean_names
from engine.io.readers.pairing import ReadingColumns, reading_columns
from engine.io.readers.places import distinct, place_list
from engine.io.readers.plausibility import are_levels, are_power_ratios
from engine.io.readers.positions import Positions, read_positions
from engine.io.readers.source import Reading, Source
from engine.io.readers.tables import Table, assign_roles, check_row_widths
from engine.io.readers.title_words import parse_title
from engine.io.readers.wide_levels import level_numbers, wide_columns
from engine.propagation.measurements import LevelTable
from engine.scenario.placing.placement import sketch

QUANTITIES = {"rsrp": "RSRP in dBm", "path_loss": "path loss in dB", "gain": "path gain in dB"}
_MOST_SKETCHED = 20_000_000
_OF_A_LEVEL = re.compile(r"(?i)rsrp|path[ _]?(loss|gain)|\(?\bdbm?\b\)?|_dbm?$")


class _Readings(NamedTuple):
    rows: Integers
    cells: np.ndarray
    values: Floats
    titles: list[str]
    networks: np.ndarray | None = None
    masts: Complexes | None = None


def holds_levels(source: Source) -> bool:
    """Whether a title names a level outright."""
    titles = list(map(parse_title, source.table(side="receiver").header))
    logged = {"level", "cellid"} <= {title.whole for title in titles}
    return logged or any(ROLES["level"].words.intersection(title.words) for title in titles)


class Heard(NamedTuple):
    """The readings that have a place, a cell and a level, each (R,), and their table."""

    rows: Integers
    cells: np.ndarray
    """Each one's cell, by name."""
    values: Floats
    """RSRP in dBm, or gain in dB."""
    is_rsrp: bool
    table: Table
    positions: Positions | None
    """Of each row of the table."""
    places: np.ndarray
    """Of each row of the table: its coordinates, or else its name or its index."""
    names: np.ndarray | None
    networks: np.ndarray | None
    """Each reading's operator and carrier, as `networks_of` gives them."""
    masts: Complexes | None
    """Of each row of the table: where its cell stands, if that is all that names the cell."""
    pairs: list[ReadingColumns]
    pair: Integers
    """Each reading's index in `pairs`, if there are any."""


def heard_levels(reading: Reading) -> Heard:
    table, hints, notes = reading.open_table("receiver"), reading.hints, reading.notes
    drop_older_technologies(table, notes)
    assign_roles(table, LEVEL_ROLES, hints)
    check_row_widths(table)
    join_fixes(table, notes)
    positions = read_positions(table, hints.crs, notes)
    names = np.array(table.text(table.roles["name"]), object) if "name" in table.roles else None
    pairs = reading_columns(table, hints.levels, notes)
    keys: np.ndarray
    if positions:
        keys, usable = positions.coordinates, ~np.isnan(positions.coordinates)
    elif names is not None:
        keys, usable = names, names != ""
    elif not pairs:
        keys, usable = np.arange(len(table.rows)), np.ones(len(table.rows), np.bool_)
    else:
        raise InputError(
            f"{table.name} has no columns that say where a reading was taken: a position, or a"
            " name.",
            "columns",
        )
    readings = _long(table, pairs, notes) if pairs else _without_cells(table, keys, hints, notes)
    readings = _in_decibels(readings, notes)
    quantity = _quantity(table, readings, hints, notes)
    values = -readings.values if quantity == "path_loss" else readings.values
    heard = are_levels(-values)
    if odd := int((~heard & ~np.isnan(values)).sum()):
        notes.append(
            f"Took {counted(odd, 'value')} that no receiver would report, such as 0 or -999, to "
            "mean that the cell was not heard."
        )
    if unknown := int((heard & (readings.cells == "")).sum()):
        notes.append(f"Skipped {counted(unknown, 'reading')} whose cell is unknown.")
    kept = heard & usable[readings.rows] & (readings.cells != "")
    if not kept.any():
        raise InputError(f"{table.name} has no reading with a position, a cell and a level.")
    if idle := int(usable.sum() if positions else len(usable)) - len(set(readings.rows[kept])):
        note = LeftOut(f"Skipped {counted(idle, 'row')} with no level of a known cell.")
        notes.append(note.counting(idle, "with no level of a known cell"))
    kept[kept] = of_best_beams(
        table, readings.rows[kept], keys, readings.cells[kept], values[kept], notes
    )
    found = readings.rows[kept], readings.cells[kept], values[kept]
    networks = None if readings.networks is None else readings.networks[kept]
    is_rsrp, pair = quantity == "rsrp", (np.flatnonzero(kept) // len(table.rows)).astype(np.int64)
    masts = readings.masts
    return Heard(*found, is_rsrp, table, positions, keys, names, networks, masts, pairs, pair)


def read_levels(reading: Reading) -> LevelTable:
    """Repeats take their median, and a pair that was never heard has no entry."""
    heard, notes = heard_levels(reading), reading.notes
    rows, cells, values, is_rsrp, table, positions, *_ = heard
    if heard.networks is not None:
        cells = told_apart(cells, heard.networks, notes)
    spelt = {it: unicodedata.normalize("NFKC", it).casefold().rstrip(".") for it in set(cells)}
    first_rows, position = distinct(heard.places[rows])
    first_cells, cell = distinct(np.array([spelt[name] for name in cells], object))
    order = np.lexsort((values, cell, position))
    starts = np.flatnonzero(np.diff((position * len(first_cells) + cell)[order], prepend=-1))
    position, cell = position[order[starts]], cell[order[starts]]
    level = medians(values[order], starts)
    if positions:
        places = positions.coordinates[rows[first_rows]]
        masts = _where_heard_best(places[position], cell, level)
        if heard.masts is not None:
            masts = heard.masts[rows[first_cells]]
    else:
        masts, places = _sketched(table, position, cell, level)
    notes.insert(
        0,
        f"Read {counted(len(first_cells), 'cell')}, {counted(len(first_rows), 'position')} and "
        f"{counted(len(level), 'pair')} from {counted(len(table.rows), 'row')} of {table.name}.",
    )
    notes.append(f"The cells are {listed([shown(name) for name in cells[first_cells]], 8)}.")
    if len(values) > len(level):
        notes.append(f"Merged {counted(len(values) - len(level), 'repeat')} by their median.")
    on_earth = bool(positions and positions.on_earth)
    names = [] if heard.names is None else heard.names[rows[first_rows]].tolist()
    return LevelTable(
        source=clean_name(table.name),
        quantity="rsrp_dbm" if is_rsrp else "gain_db",
        cells=place_list(table.name, masts, on_earth, names=clean_names(list(cells[first_cells]))),
        positions=place_list(table.name, places, on_earth, names=clean_names(names)),
        cell=cell.tolist(),
        position=position.tolist(),
        level=level.tolist(),
    )


def _long(table: Table, pairs: list[ReadingColumns], notes: list[str]) -> _Readings:
    used = [f"{shown(table.header[it.level])} of {shown(table.header[it.cell])}" for it in pairs]
    notes.append(f"The readings are {listed(used, 8)}.")
    table.also_used.update(column for pair in pairs for column in pair if column is not None)
    return _Readings(
        np.tile(np.arange(len(table.rows)), len(pairs)),
        np.array(identities(table, pairs, notes), object),
        np.concatenate([level_numbers(table, pair.level, notes) for pair in pairs]),
        [table.header[pair.level] for pair in pairs],
        np.array(networks, object) if (networks := networks_of(table, pairs)) else None,
    )


def _without_cells(table: Table, places: np.ndarray, hints: Hints, notes: list[str]) -> _Readings:
    """Each row gives its transmitter's position, or else each column is a cell."""
    if "level" in table.roles and (found := transmitters(table, hints.crs, notes)):
        (names, masts), title = found, table.title("level")
        notes.append(f"The readings are {shown(title)}.")
        values = level_numbers(table, table.roles["level"], notes)
        return _Readings(
            np.arange(len(names)), np.array(names, object), values, [title], masts=masts
        )
    columns = wide_columns(table, places, notes)
    levels = np.stack(list(columns.values()), axis=1)
    rows, which = np.nonzero(~np.isnan(levels))
    written = [table.header[column] for column in columns]
    names = [_OF_A_LEVEL.sub("", title).strip(" _-[]") or title for title in written]
    return _Readings(rows, np.array(names, object)[which], levels[rows, which], written)


def _in_decibels(readings: _Readings, notes: list[str]) -> _Readings:
    """Power gains such as 1e-10, or powers in W or mW, as dB or dBm."""
    given = readings.values[~np.isnan(readings.values)]
    if not (given.size and are_power_ratios([given.min(), given.max()])):
        return readings
    unit = parse_title(readings.titles[0]).unit
    notes.append(
        f"The levels are linear, so they were converted to {'dBm' if unit.endswith('w') else 'dB'}."
    )
    with np.errstate(divide="ignore"):
        values = 10.0 * np.log10(readings.values) + (30.0 if unit == "w" else 0.0)
    titles = ["RSRP" if unit.endswith("w") else "path gain"]
    return readings._replace(values=np.where(np.isinf(values), np.nan, values), titles=titles)


def _quantity(table: Table, readings: _Readings, hints: Hints, notes: list[str]) -> str:
    if hints.levels and hints.levels not in QUANTITIES:
        raise unknown_name("kind of level", hints.levels, QUANTITIES)
    values, plausible = readings.values, are_levels(np.abs(readings.values))
    titles = list(map(parse_title, readings.titles))
    words = {word for title in titles for word in (*title.words, title.unit)}
    marks = {
        "rsrp": {"rsrp", "dbm"},
        "gain": {"pathgain", "gain"},
        "path_loss": {"pathloss", "pl", "loss"},
    }
    stated = hints.levels or next((name for name, mark in marks.items() if mark & words), None)
    by_sign = "path_loss" if 2 * (plausible & (values > 0)).sum() > plausible.sum() else "rsrp"
    quantity: str = stated or by_sign
    if (wrong := np.flatnonzero(plausible & ((values > 0) != (quantity == "path_loss")))).size:
        found = f"{table.where(int(readings.rows[wrong[0]]))}: {values[wrong[0]]:g}"
        fault = f"{found} has the wrong sign for {QUANTITIES[quantity]}."
        advice = f"Say what the levels are: {', '.join(QUANTITIES)}."
        raise question(f"{fault} {advice}", Remedy("levels", "KIND"))
    if older := {"rscp", "rxlev", "rssi"} & {*words, *(title.whole for title in titles)}:
        text = (
            f"{min(older).upper()} is the level of a whole carrier, and not RSRP, so "
            "reference_power_dbm must be that carrier's power, such as 43 dBm."
        )
        confirm = ask(f"{text} Set that, and confirm.", {"Use them": Remedy("levels", "rsrp")})
        notes.append(WarningNote(text) if hints.levels else Doubt.of(confirm))
    basis = "" if stated else ", judging only by their sign"
    notes.append(f"Took the levels as {QUANTITIES[quantity]}{basis}.")
    return quantity


def medians(values: Floats, starts: Integers) -> Floats:
    """Of runs of rising values, which begin at `starts`."""
    counts = np.diff(starts, append=len(values))
    return (values[starts + (counts - 1) // 2] + values[starts + counts // 2]) / 2.0


def _where_heard_best(points: Complexes, cell: Integers, level: Floats) -> Complexes:
    """Each cell's mean position, weighted by received power."""
    weight = 10.0 ** (level / 10.0)
    # Rounding must not carry a mean past the range of its coordinate.
    east, north = (
        (np.bincount(cell, weight * part) / np.bincount(cell, weight)).clip(part.min(), part.max())
        for part in (points.real, points.imag)
    )
    return np.asarray(east + 1j * north)


def _sketched(
    table: Table, position: Integers, cell: Integers, level: Floats
) -> tuple[Complexes, Complexes]:
    shape = int(position.max()) + 1, int(cell.max()) + 1
    if shape[0] * shape[1] > _MOST_SKETCHED:
        raise InputError(
            f"{table.name} has too many positions and cells to place without coordinates."
        )
    strength = np.zeros(shape)
    strength[position, cell] = 10.0 ** (level / 10.0)
    return sketch(strength)
