"""What a list of sectors says of each row's cell: its ids, carrier and signal."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from engine.common.arrays import Integers
from engine.common.errors import shown
from engine.common.notes import WarningNote
from engine.common.phrases import listed
from engine.io.readers import carriers, numbers
from engine.io.readers.columns import NODE_IDS, ROLES, parse_title
from engine.io.readers.filters import older_technology_rows
from engine.io.readers.names import clean_names
from engine.io.readers.tables import Table
from engine.network.attributes import CELL_ATTRIBUTES, MAX_TEXT_LENGTH

# A cell with remote units, or a crowd-sourced one, stands at several places. Most do not.
_MOST_SHARED = 0.2
_DBM: numbers.Units = {"": float, "dbm": float, "db": float}


def cell_columns(
    table: Table, rows: Integers, places: Integers, notes: list[str]
) -> dict[str, list[Any]]:
    """By attribute, a value or None for each of `rows`, which stand at `places`."""
    kept, sources = rows.tolist(), dict[str, str]()
    columns: dict[str, list[Any]] = _identities(table, kept, places.tolist(), sources)
    for role, parse in _parsers(table, sources).items():
        cells = table.ids(table.roles[role]) if role == "pci" else table.values(table.roles[role])
        if role == "carrier_ghz" and "arfcn" in table.title(role).lower():
            # GSM and UMTS number their channels in other ways.
            for row in older_technology_rows(table):
                cells[row] = ""
        known = {cell: _checked(role, parse, cell) for cell in set(cells)}
        columns[role] = [known[cells[row]] for row in kept]
        if unread := [row for row in kept if known[cells[row]] is None and cells[row].strip("0")]:
            example, title = shown(cells[unread[0]], 20), shown(table.title(role))
            notes.append(
                WarningNote(f"Left out {title} in {table.which(unread)}, such as {example}.")
            )
    if sources:
        notes.append(
            "Read for each cell: "
            f"{listed([f'{noun} {text}' for noun, text in sources.items()], 8)}."
        )
    return columns


def other_cell_ids(cells: Mapping[str, list[Any]], first: int, others: Sequence[int]) -> str | None:
    """The ids, and then the PCIs, of the rows that were merged into `first`, as far as they fit."""
    found: dict[str, None] = {}
    for name, prefix in (("cell_id", ""), ("pci", "PCI ")):
        if column := cells.get(name):
            values = (column[row] for row in others if column[row] not in (None, column[first]))
            found |= dict.fromkeys(f"{prefix}{value}" for value in values)
    return f"{'|'.join(found)}|"[: MAX_TEXT_LENGTH + 1].rpartition("|")[0] or None


def _identities(
    table: Table, rows: list[int], places: list[int], sources: dict[str, str]
) -> dict[str, list[Any]]:
    """An id that tells a cell from all others, and its name."""

    def texts(column: int | None) -> list[str]:
        cells = clean_names(table.ids(column)) if column is not None else []
        if not any(cells):
            return []
        return cells if len(cells) == len(rows) else [cells[row] for row in rows]

    def identifies(ids: list[str]) -> bool:
        if len(set(ids)) > max(1, (1 - _MOST_SHARED) * len(ids)):
            return True
        pairs = {pair for pair in zip(ids, places, strict=False) if pair[0]}
        return bool(pairs) and len({name for name, _ in pairs}) >= (1 - _MOST_SHARED) * len(pairs)

    id_column, name_column = table.roles.get("cell_id"), table.roles.get("cell_name")
    site_column, site_count = table.roles.get("name"), max(places) + 1
    if name_column is None and site_count < len(rows):
        # Where a site's rows differ in their names, those are the cells' names.
        pairs = {pair for pair in zip(texts(site_column), places, strict=False) if pair[0]}
        name_column = site_column if len(pairs) > len({place for _, place in pairs}) else None
    ids, names = texts(id_column), texts(name_column)
    used = [id_column] if ids else []
    is_short = all(name.isdecimal() and len(name) < 4 for name in ids if name)
    if ids and "cell_id" not in table.chosen and (is_short or not identifies(ids)):
        node_column = _node_column(table, id_column)
        if node_column is None and identifies(names) and not identifies(ids):
            ids = []
        elif node_column is not None or not identifies(ids):
            used.insert(0, site_column if node_column is None else node_column)
            pairs_by_row = zip(texts(used[0]), ids, strict=False)
            ids = [
                f"{node}-{name}"[:MAX_TEXT_LENGTH] if node and name else ""
                for node, name in pairs_by_row
            ]
    if not any(ids) and identifies(names):
        ids, used = names, [name_column]
    found = {"cell_id": ids, "cell_name": names}
    for noun, values, columns in (("id", ids, used), ("name", names, [name_column])):
        if any(values) and (noun == "id" or values != ids):
            read = [column for column in columns if column is not None]
            sources[noun] = " with ".join(shown(table.header[column]) for column in read)
            table.also_used.update(read)
    if id_column not in table.also_used:
        table.roles.pop("cell_id", None)
    return {key: [text or None for text in values] for key, values in found.items() if any(values)}


def _node_column(table: Table, id_column: int | None) -> int | None:
    titles = {parse_title(title).whole: column for column, title in enumerate(table.header)}
    found = (titles[title] for title in NODE_IDS if title in titles and title != "site")
    return next((column for column in found if column != id_column and table.sample(column)), None)


def _parsers(table: Table, sources: dict[str, str]) -> dict[str, Callable[[str], float | None]]:
    """For each of the table's roles that holds a number."""
    parsers: dict[str, Callable[[str], float | None]] = {}
    is_lte = False
    for role in ("pci", "carrier_ghz", "bandwidth_mhz", "reference_power_dbm"):
        if role not in table.roles:
            continue
        title, sample, how = parse_title(table.title(role)), table.sample(table.roles[role]), ""
        if role == "pci":
            parsers[role] = int
        elif role == "carrier_ghz":
            notation, is_lte = carriers.notation_of(title, sample), "earfcn" in title.whole
            parsers[role] = partial(_carrier_ghz, notation=notation, unit=title.unit)
            how = " (as an EARFCN or NR-ARFCN)" if notation is carriers.Notation.CHANNEL else ""
        elif role == "bandwidth_mhz":
            in_blocks = carriers.counts_blocks(title, sample, is_lte=is_lte)
            parsers[role] = partial(carriers.bandwidth_mhz, unit=title.unit, in_blocks=in_blocks)
            how = " (as resource blocks)" if in_blocks else ""
        else:
            mark = numbers.decimal_mark(sample)
            parsers[role] = partial(
                numbers.quantity, mark=mark, units=_DBM, default_unit=title.unit
            )
        label = ROLES[role].label.partition(" (")[0]
        sources[label if label.isupper() else label.lower()] = shown(table.title(role)) + how
    return parsers


def _carrier_ghz(cell: str, notation: carriers.Notation, unit: str) -> float | None:
    mhz = carriers.carrier_mhz(cell, notation, unit)
    return round(mhz / 1000.0, 6) if mhz else None


def _checked(role: str, parse: Callable[[str], float | None], cell: str) -> float | None:
    declared = CELL_ATTRIBUTES[role]
    with suppress(ValueError):
        value = parse(cell)
        if value is not None and (declared.least or 0.0) <= value <= (declared.most or 0.0):
            return value
    return None
