"""Which cell each reading of a drive test is of."""

import re
from bisect import bisect_left
from collections import defaultdict
from typing import NamedTuple

from engine.errors import InputError, Remedy, choose_column, question, shown
from engine.io.readers.columns import ROLES, WHOLE_CELL_IDS, Title, parse_title
from engine.io.readers.tables import Table
from engine.phrases import counted, listed
from engine.scenario.notes import Note

_NODES = {
    *(f"{node}{end}" for node in ("node", "enb", "enodeb", "gnb", "gnodeb") for end in ("", "id")),
    *("nodehex", "site", "siteid"),
}
_CHANNELS = {"earfcn", "arfcn", "nrarfcn", "dlearfcn", "earfcndl"}
_TECHNOLOGIES = {
    *("networktech", "networkmode", "networktype"),
    *("tech", "technology", "radio", "rat", "system"),
}
_OLDER = re.compile(
    r"[23](\.\d+)?g|gsm|gprs|edge|umts|w?cdma.*|hs[du]?pa.*|evdo.*|td-?scdma", re.IGNORECASE
)
# Words that say that a column is the serving cell's, which a bare title says too.
_SERVING = {"serving", "pcell", "primary", "cell", "lte", "of", "服务小区", "主服务小区"}
# Words that tell one measurement of a cell from another, and so name no cell.
_MEASUREMENTS = re.compile(
    r"ssb?|csi|nr|[45]g|(rx|ant(enna)?|port)\d*|avg|average|mean|min|max|filtered|instant|raw|"
)
_KINDS = {"rsrp": "rsrp", "path_loss": "pathloss", "gain": "pathgain"}
_LARGEST_SECTOR = 255


class ReadingColumns(NamedTuple):
    cell: int
    level: int


def reading_columns(table: Table, levels: str | None, notes: list[str]) -> list[ReadingColumns]:
    """Columns of cells, each with its column of levels. None in a wide table.

    A drive test has several: the serving cell's, and each neighbour's. They pair by the rest of
    their titles, such as "(detected) - 2". Of RSRP and path loss side by side, one kind is read.
    """
    if not table.roles.keys() >= {"cell", "level"}:
        return []
    titles, own = list(map(parse_title, table.header)), table.roles["cell"]
    kinds = [word for word in _KINDS.values() if any(word in title.words for title in titles)]
    kind = next((each for each in (_KINDS.get(levels or ""), *kinds) if each in kinds), None) or ""
    by_level = _by_owner(titles, {kind})
    by_cell = {**_by_owner(titles, {"cellid", "eci"}), **_by_owner(titles, {"pci"})}
    if (
        "level" not in table.chosen
        and kind
        and kind not in titles[table.roles["level"]].words
        and len(kinds) > 1
    ):
        table.roles["level"] = by_level.get((), next(iter(by_level.values())))
    if len(kinds) > 1 and "level" not in table.chosen:
        notes.append(
            Note(
                f"The file has {' and '.join(kinds)}. Read {kind}; say so to read another.",
                Remedy("levels", "KIND"),
            )
        )
    if () in by_cell and any(whose and column == own for whose, column in by_cell.items()):
        if "cell" not in table.chosen:
            own = table.roles["cell"] = by_cell[()]
    elif () in by_cell or not _owner(titles[own], {"pci", "cellid", titles[own].whole}):
        by_cell[()] = own
    matched = [
        ReadingColumns(by_cell[whose], column)
        for whose, column in by_level.items()
        if whose in by_cell
    ]
    if len(matched) > 1 and not table.chosen & {"cell", "level"}:
        return _noting_others(table, matched, by_level, notes)
    # Beside several columns of levels, a column of cells names only the one that serves.
    plain = titles[table.roles["level"]].whole in ROLES["level"].titles
    if plain or len(by_level) < 2 or "level" in table.chosen:
        return _noting_others(table, [ReadingColumns(own, table.roles["level"])], by_level, notes)
    of_one_cell = all(any(map(_MEASUREMENTS.fullmatch, whose or [""])) for whose in by_level)
    if matched and (of_one_cell or is_ranked(table, list(by_level.values()))):
        return _noting_others(table, matched, by_level, notes)
    if of_one_cell:
        choices = listed([shown(table.header[column]) for column in by_level.values()], 8)
        raise question(
            f"{table.name}: {choices} could each be the level of {shown(table.header[own])}. "
            "Choose its column.",
            choose_column("level"),
        )
    return []


def _noting_others(
    table: Table, read: list[ReadingColumns], by_level: dict[tuple[str, ...], int], notes: list[str]
) -> list[ReadingColumns]:
    if others := sorted(set(by_level.values()) - {level for _, level in read}):
        titles = listed([shown(table.header[column]) for column in others], 8)
        notes.append(
            Note(
                f"Did not read the levels in {titles}. To read one, choose it and its cells.",
                choose_column("level"),
                choose_column("cell"),
            )
        )
    return read


def is_ranked(table: Table, level_columns: list[int]) -> bool:
    """Whether the titles tell the strongest from the next, and not one cell from another."""
    marks = {"detected", "neighbour", "neighbor", "ncell", "best", "rank", "top", "strongest"}
    return any(marks.intersection(parse_title(table.header[c]).words) for c in level_columns)


def _owner(title: Title, role_words: set[str]) -> tuple[str, ...]:
    return tuple(sorted(set(title.words) - role_words - _SERVING - {"db", "dbm"}))


def _by_owner(titles: list[Title], words: set[str]) -> dict[tuple[str, ...], int]:
    return {_owner(it, words): c for c, it in enumerate(titles) if words.intersection(it.words)}


def identities(table: Table, pairs: list[ReadingColumns], notes: list[str]) -> list[str]:
    """A cell's name for each row of the first pair, then of the next. Empty if it is unknown."""
    own = table.roles["cell"]
    if "cell" in table.chosen:
        return table.ids(own)
    pci_column = _column(table, {"pci"})
    pcis = table.ids(pci_column) if pci_column is not None else [""] * len(table.rows)
    serving = _whole_ids(table, own, pci_column, notes)
    names = _NamesByPci(table, pcis, serving)
    found = []
    for cell, _ in pairs:
        if cell == own:
            found += [
                name or names.of(row, pcis[row], own_row=True) for row, name in enumerate(serving)
            ]
        elif "pci" in parse_title(table.header[cell]).words:
            found += [names.of(row, pci, own_row=False) for row, pci in enumerate(table.ids(cell))]
        else:
            found += ["" if name == "0" else name for name in table.ids(cell)]
    return found


def _column(table: Table, titles: set[str]) -> int | None:
    """The first whose title, less any word for "serving", is one of these."""
    plain = (
        "".join(w for w in parse_title(t).words if w not in _SERVING - {"cell"})
        for t in table.header
    )
    return next((column for column, title in enumerate(plain) if title in titles), None)


def _whole_ids(table: Table, column: int, pci_column: int | None, notes: list[str]) -> list[str]:
    ids, title = table.ids(column), parse_title(table.header[column])
    if column == pci_column or "pci" in title.words:
        return ids
    numbers = [int(name) for name in set(ids) if name.isdecimal() and len(name) < 25]
    is_short = (
        bool(numbers) and max(numbers) <= _LARGEST_SECTOR and title.whole not in WHOLE_CELL_IDS
    )
    node_column = _column(table, _NODES)
    if node_column is not None and node_column != column:
        nodes = table.ids(node_column)
        joined = [
            f"{node}-{name}" if name and node not in ("", "0") else ""
            for node, name in zip(nodes, ids, strict=True)
        ]
        if is_short or len(set(joined) - {""}) > len(set(ids) - {""}):
            notes.append(
                f"A cell is {shown(table.header[node_column])} and "
                f"{shown(table.header[column])} together."
            )
            return joined
    if is_short and pci_column is not None:
        pcis = table.ids(pci_column)
        if len(
            {pair for pair in zip(ids, pcis, strict=True) if all(pair) and pair[0] != "0"}
        ) > len(set(ids) - {"", "0"}):
            notes.append(
                f"{shown(table.header[column])} is only a sector's number, so cells go by PCI."
            )
            return pcis
    no_zero = not is_short and bool(numbers)
    return ["" if name == "0" and (no_zero or pci_column is not None) else name for name in ids]


class _NamesByPci:
    """Networks reuse a PCI, so it stands for the cell that had it nearest in the log."""

    def __init__(self, table: Table, pcis: list[str], names: list[str]) -> None:
        column = _column(table, _CHANNELS)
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
    for column, title in enumerate(table.header):
        if parse_title(title).whole not in _TECHNOLOGIES:
            continue
        older = {cell for cell in set(table.text(column)) if _OLDER.fullmatch(cell)}
        kept = [row for row, cell in enumerate(table.text(column)) if cell not in older]
        if not kept:
            raise InputError(f"{table.name} has only 2G and 3G levels, which are not RSRP.")
        if older:
            rows = counted(len(table.rows) - len(kept), "row")
            notes.append(
                f"Skipped {rows} of {', '.join(sorted(older))}, whose levels are not RSRP."
            )
            table.keep(kept)
