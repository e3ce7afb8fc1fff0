"""Which cell each reading of a drive test is of."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from engine.common.arrays import Complexes
from engine.common.errors import InputError, shown
from engine.common.notes import LeftOut
from engine.common.phrases import counted, listed
from engine.io.readers.columns import NODE_IDS, WHOLE_CELL_IDS, candidates
from engine.io.readers.filters import network_columns, older_technology_rows
from engine.io.readers.pairing import CHANNELS, SERVING, ReadingColumns
from engine.io.readers.positions import read_positions
from engine.io.readers.tables import Table
from engine.io.readers.title_words import parse_title

_NUMBER = re.compile("(?i)(0x)?[0-9a-f]{1,24}")
_LARGEST_SECTOR, _LARGEST_PCI = 255, 1007


def identities(table: Table, pairs: list[ReadingColumns], notes: list[str]) -> list[str]:
    """A cell's name for each row of the first pair, then of the next. Empty if it is unknown."""
    own = table.roles["cell"]
    if "cell" in table.chosen:
        return table.ids(own)
    pci_column = pci_column_of(table, own)
    pcis = table.ids(pci_column) if pci_column is not None else [""] * len(table.rows)
    serving = _whole_ids(table, own, pci_column, notes)
    if pci_column is not None:
        table.also_used.add(pci_column)
    # Between cells, a modem writes 0 for both, though 0 is a fair PCI.
    unheard = zip(pcis, serving, table.ids(own), strict=True)
    pcis = ["" if pci == written == "0" and not name else pci for pci, name, written in unheard]
    names = _NamesByPci(table, pcis, serving)
    found = []
    for cell, *_ in pairs:
        if cell == own:
            found += [
                name or names.of(row, pcis[row], own_row=True) for row, name in enumerate(serving)
            ]
        elif "pci" in parse_title(table.header[cell]).words:
            found += [names.of(row, pci, own_row=False) for row, pci in enumerate(table.ids(cell))]
        else:
            found += ["" if name == "0" else name for name in table.ids(cell)]
    return found


def pci_column_of(table: Table, cell_column: int) -> int | None:
    """A column of cells itself, if it has PCIs, or else the serving cell's PCIs beside its ids."""
    if "pci" in parse_title(table.header[cell_column]).words:
        return cell_column
    return _column(table, ("pci",)) if cell_column == table.roles["cell"] else None


def networks_of(table: Table, pairs: list[ReadingColumns]) -> list[str]:
    """The operator and carrier of each reading, in the order of `identities`, if there are any.

    A neighbour with no column of its own for a carrier has that of its row, after a "?".
    """
    blank = [""] * len(table.rows)
    operators = [column for column, noun in network_columns(table).items() if noun == "operators"]
    owners = table.ids(min(operators, key=table.header.__getitem__)) if operators else blank
    serving = next((pair.channel for pair in pairs if pair.cell == table.roles["cell"]), None)
    found: list[str] = []
    if not operators and all(pair.channel is None for pair in pairs):
        return found
    for pair in pairs:
        channel = serving if pair.channel is None else pair.channel
        mark = "" if channel == pair.channel else "?"
        parts = zip(owners, blank if channel is None else table.ids(channel), strict=True)
        found += [
            f"{mark}{owner} {number}".strip() if number or not mark else owner
            for owner, number in parts
        ]
    return found


def told_apart(cells: np.ndarray, networks: np.ndarray, notes: list[str]) -> np.ndarray:
    """One PCI on two carriers, or of two operators, is two cells."""
    seen = defaultdict(set)
    for name, network in set(zip(cells, networks, strict=True)):
        is_short = name.isdecimal() and len(name) < 5 and int(name) <= _LARGEST_PCI
        if is_short and network and not network.startswith("?"):
            seen[name].add(network)
    if not (shared := {name for name, found in seen.items() if len(found) > 1}):
        return cells
    notes.append(f"Split {counted(len(shared), 'PCI')} into a cell for each carrier or operator.")
    names = (
        f"{name} on {network.lstrip('? ')}" if name in shared and network else name
        for name, network in zip(cells, networks, strict=True)
    )
    return np.array(list(names), object)


def transmitters(
    table: Table, crs: str | None, notes: list[str]
) -> tuple[list[str], Complexes] | None:
    """Each row's cell and where it stands, if the table gives a transmitter's position."""
    for axes in (("latitude", "longitude"), ("x", "y")):
        found = {role: candidates(role, table.header, "transmitter")[:1] for role in axes}
        roles = {
            role: own[0] for role, own in found.items() if own and own[0] != table.roles.get(role)
        }
        if len(roles) == 2 and table.roles.keys() >= set(axes):
            break
    else:
        return None
    positions = read_positions(replace(table, roles=roles), crs, [])
    assert positions is not None
    # Sectors and carriers share a position.
    sites, apart = list(zip(*map(table.text, roles.values()), strict=True)), []
    for role in ("azimuth_deg", "carrier_ghz"):
        for column in candidates(role, table.header)[:1]:
            cell_count = len(set(zip(sites, table.text(column), strict=True)))
            apart += [column] if len(set(sites)) < cell_count <= len(sites) / 2 else []
    table.also_used.update(used := [*roles.values(), *apart])
    titles = listed([shown(table.header[column]) for column in used])
    notes.append(f"No column names the cells, so they are told apart by {titles}.")
    names = map(", ".join, zip(*map(table.text, used), strict=True))
    placed = ~np.isnan(masts := positions.coordinates)
    return [name if ok else "" for name, ok in zip(names, placed, strict=True)], masts


def _column(table: Table, titles: Collection[str]) -> int | None:
    """The one whose title, less any word for "serving", comes first among these."""
    plain = {
        "".join(word for word in parse_title(title).words if word not in SERVING - {"cell"}): column
        for column, title in reversed(list(enumerate(table.header)))
    }
    return next((plain[title] for title in titles if title in plain), None)


def _whole_ids(table: Table, column: int, pci_column: int | None, notes: list[str]) -> list[str]:
    ids, title = table.ids(column), parse_title(table.header[column])
    if column == pci_column or "pci" in title.words:
        return ids
    ids = ["0" if name and not name.strip("0x") else name for name in ids]
    numbers = [int(it, 10 if it.isdecimal() else 16) for it in set(ids) if _NUMBER.fullmatch(it)]
    is_short = max(numbers, default=np.inf) <= _LARGEST_SECTOR and title.whole not in WHOLE_CELL_IDS
    own = shown(table.header[column])
    node_column = _column(table, NODE_IDS)
    if node_column is not None and node_column != column:
        nodes = table.ids(node_column)
        joined = [
            f"{node}-{name}" if name and node not in ("", "0") else ""
            for node, name in zip(nodes, ids, strict=True)
        ]
        if is_short or len(set(joined) - {""}) > len(set(ids) - {""}):
            node = shown(table.header[node_column])
            notes.append(f"A cell is identified by {node} and {own} together.")
            table.also_used.add(node_column)
            return joined
    if is_short and pci_column is not None:
        pcis = table.ids(pci_column)
        pairs = {pair for pair in zip(ids, pcis, strict=True) if all(pair) and pair[0] != "0"}
        if len(pairs) > len(set(ids) - {"", "0"}):
            notes.append(f"{own} is only a sector's number, so the cells are told apart by PCI.")
            return pcis
    no_zero = not is_short and bool(numbers)
    return ["" if name == "0" and (no_zero or pci_column is not None) else name for name in ids]


class _NamesByPci:
    """Networks reuse a PCI, so it stands for the cell that had it nearest in the log."""

    def __init__(self, table: Table, pcis: list[str], names: list[str]) -> None:
        column = _column(table, sorted(CHANNELS))
        self._channels = table.text(column) if column is not None else [""] * len(names)
        self._names = names
        self._rows: dict[tuple[str, str], list[int]] = defaultdict(list)
        for row, (pci, name) in enumerate(zip(pcis, names, strict=True)):
            if pci and name:
                for channel in {"", self._channels[row]}:
                    self._rows[pci, channel].append(row)

    def of(self, row: int, pci: str, *, own_row: bool) -> str:
        if not (rows := self._rows.get((pci, self._channels[row] if own_row else ""))):
            return pci
        after = bisect_left(rows, row)
        return self._names[min(rows[max(after - 1, 0) : after + 1], key=lambda at: abs(at - row))]


def drop_older_technologies(table: Table, notes: list[str]) -> None:
    """A 2G or 3G level is of a whole carrier, and is no RSRP."""
    if not (older := older_technology_rows(table)):
        return
    if len(older) == len(table.rows):
        raise InputError(f"{table.name} has only 2G and 3G levels, which are not RSRP.")
    kinds = ", ".join(sorted(set(older.values())))
    note = LeftOut(f"Skipped {counted(len(older), 'row')} of {kinds}, whose levels are not RSRP.")
    notes.append(note.counting(len(older), "of 2G or 3G"))
    table.keep([row for row in range(len(table.rows)) if row not in older])
