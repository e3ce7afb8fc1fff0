"""Tables with a column of levels for each cell.

This is how a table is read when no column of cells pairs with one of levels. It would succeed on
almost any numbers, so the result is checked.
"""

import re
from collections import Counter
from functools import partial

import numpy as np

from engine.common.arrays import Floats
from engine.common.errors import InputError, choose_column, question, shown
from engine.common.phrases import listed
from engine.io.readers import numbers
from engine.io.readers.columns import ROLES
from engine.io.readers.pairing import OTHER_IDS, id_columns, is_ranked, names_no_cell
from engine.io.readers.plausibility import (
    LEVEL_RANGE_DB,
    are_levels,
    are_power_ratios,
    first_numbers,
)
from engine.io.readers.tables import Table
from engine.io.readers.title_words import parse_title

_UNITS: numbers.Units = {"": float, "db": float, "dbm": float}
_LEVEL_WORDS = {"rsrp", "pathloss", "pathgain", "pl", "loss"}
_NOT_CELLS = {
    "time", "timestamp", "date", "index", "unnamed", "column", "speed", "altitude", "alt", "height",
    "elevation", "heading", "bearing", "accuracy", "rsrq", "sinr", "rssi", "earfcn", "band", "z",
    "frequency", "freq", "distance", "dist", "id", "pci", "cellid",
}  # fmt: skip
_LEVEL_CELL = re.compile(r"[+-]?[\d.,]+(e[+-]?\d+)?\s*(dBm?)?|-?inf", re.IGNORECASE)
# A phone hands over late, so its serving cell is not always the strongest.
_LEAST_AGREEMENT = 0.7


def level_numbers(table: Table, column: int, notes: list[str]) -> Floats:
    cells = table.values(column)
    if not numbers.are_bare(cells):
        infinite = re.compile(r"[+-]?(inf(inity)?|∞)", re.IGNORECASE)
        cells = ["" if infinite.fullmatch(cell) else cell for cell in cells]
    # No level reaches a thousand, so any mark is a decimal one.
    parse = partial(numbers.quantity, mark=".", units=_UNITS, default_unit="")
    return numbers.column_of(
        cells, lambda cell: parse(cell.replace(",", ".")), table.where, notes, plain=True
    )


def wide_columns(table: Table, places: np.ndarray, notes: list[str]) -> dict[int, Floats]:
    """The levels of each column that stands for a cell. places: a key for each row's place."""
    cell_column, _ = table.roles.pop("cell", None), table.roles.pop("level", None)
    titles = {column: parse_title(table.header[column]) for column in table.unused()}
    titles = {c: title for c, title in titles.items() if title.whole not in ROLES["cell"].titles}
    named = [column for column, title in titles.items() if _LEVEL_WORDS.intersection(title.words)]
    if is_ranked(table, named):
        raise InputError(
            f"{table.name} ranks its levels, as in {shown(table.header[named[-1]])}, but no column "
            "says which cell has each rank. Export the cell identities too.",
            "columns",
        )
    others = (c for c, title in titles.items() if _NOT_CELLS.isdisjoint(title.words))
    chosen = named or [column for column in others if _holds_levels(table, column)]
    is_lone = len(named) == 1 and "cell" not in table.chosen
    if is_lone or all(names_no_cell(titles[column]) for column in chosen):
        raise question(
            f"{table.name} needs a column of cells and one of levels, such as PCI and RSRP, or a "
            f"column of levels for each cell. It has {table.described()}. Choose them.",
            choose_column("cell"),
            choose_column("level"),
        )
    columns = {column: level_numbers(table, column, notes) for column in chosen}
    table.also_used.update(columns)
    if "cell" not in table.chosen or cell_column is not None:
        _check_no_id_is_left(table, columns, places, cell_column)
    return columns


def _holds_levels(table: Table, column: int) -> bool:
    sample = table.sample(column)
    if sum(bool(_LEVEL_CELL.fullmatch(cell)) for cell in sample) <= len(sample) / 2:
        return False
    if are_power_ratios(first_numbers(sample)):
        return True
    # An index or a speed would pass for a path loss, were it not for its small values.
    values = level_numbers(table, column, [])
    is_small = (values > 0) & (values < 2 * LEVEL_RANGE_DB[0])
    return bool(are_levels(np.abs(values)).any() and not is_small.any())


def _check_no_id_is_left(
    table: Table, columns: dict[int, Floats], places: np.ndarray, cell_column: int | None
) -> None:
    """A column of ids would make this a long table, unless it names each row's strongest cell."""
    suspects = [cell_column] if cell_column is not None else id_columns(table)
    others = [*table.unused(), *(column for role, column in table.roles.items() if role == "name")]
    suspects = suspects or [c for c in others if _tells_rows_apart(table, c, places)]
    for column in suspects:
        if not _names_the_strongest(table.ids(column), np.stack(list(columns.values()), axis=1)):
            titles = listed([shown(table.header[each]) for each in columns], 6)
            raise question(
                f"{table.name}: {titles} could stand for cells, but "
                f"{shown(table.header[column])} looks like each row's cell. If a column of levels "
                'is a cell, set the cell to "none". If not, choose the cell and its level.',
                choose_column("cell", table.header[column]),
                choose_column("level"),
            )


def _tells_rows_apart(table: Table, column: int, places: np.ndarray) -> bool:
    """Whether places recur, once for each of the column's few values, as they would for cells."""
    ids, keys = table.ids(column), places.tolist()
    title = parse_title(table.header[column])
    if _NOT_CELLS.intersection(title.words) - {"id"} or OTHER_IDS.search(title.whole):
        return False
    recur = max(len(set(ids)), len(set(keys))) <= len(keys) / 2
    return recur and len(set(zip(keys, ids, strict=True))) == len(keys)


def _names_the_strongest(ids: list[str], levels: Floats) -> bool:
    """Whether each id goes with a column of its own. levels: (rows, columns)."""
    loss = np.where(are_levels(np.abs(levels)), np.abs(levels), np.inf)
    pairs = Counter(pair for pair in zip(ids, loss.argmin(axis=1).tolist(), strict=True) if pair[0])
    best = {column: (name, count) for (name, column), count in reversed(pairs.most_common())}
    agreeing = dict(sorted(best.values()))
    is_varied = len(agreeing) >= min(len(set(ids) - {""}), 2)
    return is_varied and sum(agreeing.values()) >= _LEAST_AGREEMENT * pairs.total()
