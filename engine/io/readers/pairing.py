"""Which columns of a drive test hold levels, and which column names the cell of each.

A column's *owner* is the rest of its title, which says whose value it is: "n1" in "N1 RSRP". A
column of levels pairs with the column of cells that has the same owner.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from engine.common.errors import Remedy, ask, choose_column, question, shown
from engine.common.notes import Note, WarningNote
from engine.common.phrases import listed
from engine.io.readers.columns import ROLES
from engine.io.readers.tables import Table, suits
from engine.io.readers.title_words import Title, parse_title

Owner = tuple[str, ...]

# Words that say that a column is the serving cell's, which a bare title says too.
SERVING = {"serving", "pcell", "primary", "cell", "lte", "4g", "of", "服务小区", "主服务小区"}
CHANNELS = {"earfcn", "arfcn", "nrarfcn", "dlearfcn", "earfcndl"}
# Words that tell one measurement of a cell from another, and so name no cell.
_MEASUREMENT = re.compile(
    r"ssb?|csi|nr|5g|(rx|ant(enna)?|port)\d*|avg|average|mean|median|min|max|filtered|instant|raw|"
    r"measured|predicted|real|model|kpi|rf"
)
_OF_5G = {"nr", "5g", "ss", "ssb", "csi"}
_RANKS = "detected|neighbour|neighbor|ncell|best|rank|top|strongest"
# Words that tell the cells of one network apart in a row.
_POSITION_IN_ROW = re.compile(
    rf"({_RANKS}|n|nb|nbr|nc|cell|scell|secondary|first|second|third|邻区)?\d*(st|nd|rd|th)?"
)
_KINDS = {"rsrp": "rsrp", "path_loss": "pathloss", "gain": "pathgain"}
_ID_TITLE = re.compile(
    r"(\b(id|ci|identity|cell|bts|sector|gateway|mac)|(c|nb|bts|bs|tx)id|标识|小区)$"
)
# What else a log may number.
OTHER_IDS = re.compile(
    r"device|phone|user|^ue|imei|imsi|session|trip|route|run|test|file|row|point|sample|operator|"
    r"campaign|floor|building|area|zone|grid"
)


class ReadingColumns(NamedTuple):
    cell: int
    level: int
    channel: int | None = None


def reading_columns(table: Table, levels: str | None, notes: list[str]) -> list[ReadingColumns]:
    """Columns of cells, each with its column of levels. Empty for a wide table.

    A drive test has several: the serving cell's, and each neighbour's. Of RSRP and path loss side
    by side, one kind is read, and of several networks, one network.
    """
    if "level" not in table.roles:
        return []
    by_level = _level_columns(table, levels, notes)
    if "cell" not in table.roles:
        if "cell" in table.chosen or len(by_level) > 1 or not (ids := id_columns(table)):
            return []
        table.roles["cell"] = _the_cell_among(table, ids)
    matched = _matched(table, by_level)
    if "cell" not in table.chosen and len(networks := _networks(matched)) > 1:
        pairs = _one_network(table, networks, notes)
    elif len(matched) > 1 and not table.chosen & {"cell", "level"}:
        pairs = list(matched.values())
    else:
        pairs = _one_pair(table, by_level, list(matched.values()))
    if pairs and table.roles["cell"] not in {pair.cell for pair in pairs}:
        table.roles["cell"] = pairs[0].cell
    if pairs and table.roles["level"] not in {pair.level for pair in pairs}:
        table.roles["level"] = pairs[0].level
    return pairs


def is_ranked(table: Table, level_columns: Sequence[int]) -> bool:
    """Whether the titles tell the strongest from the next, and not one cell from another."""
    words = (word for column in level_columns for word in parse_title(table.header[column]).words)
    return any(re.fullmatch(rf"({_RANKS})\d*", word) for word in words)


def names_no_cell(title: Title) -> bool:
    """Whether a level's title says only how it was measured, as "SS-RSRP" does."""
    level_words = {*ROLES["level"].titles, "scell", "secondary"}
    return all(map(_MEASUREMENT.fullmatch, _owner(title, level_words)))


def id_columns(table: Table) -> list[int]:
    """The columns with no role that look like a cell's id, by their titles and their values."""
    found = []
    for column in table.unused():
        title = " ".join(parse_title(table.header[column]).words)
        if _ID_TITLE.search(title) and not OTHER_IDS.search(title):
            ids = list(filter(None, table.ids(column)))
            if 1 < len(set(ids)) <= len(ids) / 2 and suits(table, column, "cell"):
                found.append(column)
    return found


def _level_columns(table: Table, levels: str | None, notes: list[str]) -> dict[Owner, int]:
    """Those of one kind, by their owners."""
    words = {word for title in table.header for word in parse_title(title).words}
    kinds = [word for word in _KINDS.values() if word in words]
    kind = next((each for each in (_KINDS.get(levels or ""), *kinds) if each in kinds), None) or ""
    found = {whose: c for whose, c in _by_owner(table, {kind}).items() if suits(table, c, "level")}
    if len(kinds) > 1 and found and "level" not in table.chosen:
        if kind not in parse_title(table.title("level")).words:
            table.roles["level"] = found[min(found)]
        text = f"The file has {' and '.join(kinds)}. Read {kind}. To read another, say which."
        notes.append(Note(text, Remedy("levels", "KIND")))
    return found


def _the_cell_among(table: Table, ids: list[int]) -> int:
    titles = [table.header[column] for column in ids]
    if len(ids) == 1 and re.search("(cell|ci|cid|sector|小区)(id)?$", parse_title(titles[0]).whole):
        return ids[0]
    raise ask(
        f"{table.name}: {listed(list(map(shown, titles)))} may name the cell of each level in "
        f"{shown(table.title('level'))}. Choose the cell's column.",
        {title: choose_column("cell", title) for title in titles},
    )


def _matched(table: Table, by_level: dict[Owner, int]) -> dict[Owner, ReadingColumns]:
    """The levels that have a column of cells, by the owner of both."""
    own = table.roles["cell"]
    by_cell = _by_owner(table, {"cellid", "eci", "nci"}) | _by_owner(table, {"pci"})
    if () in by_cell and any(whose and column == own for whose, column in by_cell.items()):
        if "cell" not in table.chosen:
            table.roles["cell"] = by_cell[()]
    elif () in by_cell or own not in by_cell.values():
        by_cell[()] = own
    by_channel, cell_of = _by_owner(table, CHANNELS), dict[Owner, Owner]()
    # Tools do not always word the two titles alike: "NR PCI" goes with "SS-RSRP".
    keys: tuple[Callable[[Owner], object], ...] = (
        lambda whose: whose,
        lambda whose: (_less_measurements(whose), _OF_5G.isdisjoint(whose)),
        _less_measurements,
    )
    for key in keys:
        waiting = [whose for whose in by_level if whose not in cell_of]
        free = {key(whose): whose for whose in sorted(by_cell) if whose not in cell_of.values()}
        counts = Counter(map(key, waiting))
        cell_of |= {it: free[key(it)] for it in waiting if counts[key(it)] == 1 and key(it) in free}
    return {
        tuple(sorted({*whose, *cell_of[whose]})): ReadingColumns(
            by_cell[cell_of[whose]], column, by_channel.get(cell_of[whose])
        )
        for whose, column in by_level.items()
        if whose in cell_of
    }


def _one_pair(
    table: Table, by_level: dict[Owner, int], matched: list[ReadingColumns]
) -> list[ReadingColumns]:
    """Beside several columns of levels, a column of cells names only the one that serves."""
    cell, level = table.roles["cell"], table.roles["level"]
    is_plain = parse_title(table.title("level")).whole in ROLES["level"].titles
    if is_plain or len(by_level) < 2 or "level" in table.chosen:
        own = next((pair for pair in matched if pair.level == level), None)
        if own and ("cell" not in table.chosen or own.cell == cell):
            return [own]
        return [ReadingColumns(cell, level, _by_owner(table, CHANNELS).get(()))]
    matched = [pair for pair in matched if pair.cell == cell] or matched[:1]
    of_one_cell = all(not whose or any(map(_MEASUREMENT.fullmatch, whose)) for whose in by_level)
    if matched and (
        of_one_cell or is_ranked(table, list(by_level.values())) or "cell" in table.chosen
    ):
        return matched
    if of_one_cell:
        choices = listed([shown(table.header[column]) for column in by_level.values()], 8)
        raise question(
            f"{table.name}: {choices} could each be the level of {shown(table.header[cell])}. "
            "Choose its column.",
            choose_column("level"),
        )
    return []


def _networks(matched: dict[Owner, ReadingColumns]) -> dict[str, list[ReadingColumns]]:
    """The pairs of each radio and operator, by a name for it."""
    rest = {
        whose: {word for word in _less_measurements(whose) if not _POSITION_IN_ROW.fullmatch(word)}
        for whose in matched
    }
    # Beside a pair with no further word, an unknown word more likely means "neighbour".
    names_operators = bool(rest) and all(rest.values())
    common = set.intersection(*rest.values()) if rest else set()
    has_two_radios = len({_OF_5G.isdisjoint(whose) for whose in matched}) > 1
    networks: dict[str, list[ReadingColumns]] = {}
    for whose, pair in matched.items():
        name = sorted(rest[whose] - common) if names_operators else []
        if has_two_radios:
            name.append("LTE" if _OF_5G.isdisjoint(whose) else "5G")
        networks.setdefault(" ".join(name), []).append(pair)
    return networks


def _one_network(
    table: Table, networks: dict[str, list[ReadingColumns]], notes: list[str]
) -> list[ReadingColumns]:
    """That of the level that the user chose, or else the one with the most readings."""
    for pairs in networks.values() if "level" in table.chosen else ():
        if table.roles["level"] in {pair.level for pair in pairs}:
            return pairs
    if "level" in table.chosen:
        return [ReadingColumns(table.roles["cell"], table.roles["level"])]
    counts = {
        name: sum(sum(map(bool, table.values(pair.level))) for pair in networks[name])
        for name in sorted(networks)
    }
    kept = max(counts, key=counts.__getitem__)
    names = listed(list(map(shown, counts)), 8)
    other = next(networks[name][0] for name in counts if name != kept)
    notes.append(
        WarningNote(
            f"The file has columns for {len(networks)} networks: {names}. A cluster belongs to "
            f"one network, so only {shown(kept)} was read. To read another, choose one of its "
            "levels.",
            choose_column("level", table.header[other.level]),
        )
    )
    return networks[kept]


def _less_measurements(whose: Owner) -> Owner:
    return tuple(word for word in whose if not _MEASUREMENT.fullmatch(word))


def _owner(title: Title, role_words: set[str]) -> Owner:
    return tuple(sorted(set(title.words) - role_words - SERVING - {"db", "dbm", "dl"}))


def _by_owner(table: Table, words: set[str]) -> dict[Owner, int]:
    """In the file's order. A title that recurs is a further cell's each time."""
    found: dict[Owner, int] = {}
    seen: Counter[Title] = Counter()
    for column, title in enumerate(map(parse_title, table.header)):
        if words.intersection(title.words):
            whose = _owner(title, words) + ((str(seen[title]),) if seen[title] else ())
            seen[title] += 1
            rival = parse_title(table.header[found[whose]]) if whose in found else None
            if rival is None or (len(title.words), title) < (len(rival.words), rival):
                found[whose] = column
    return found
