"""What a list of sectors says of each row's cell: its ids, carrier and signal."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from engine.common.arrays import Integers
from engine.common.errors import shown
from engine.common.phrases import listed
from engine.io.readers import carriers, numbers
from engine.io.readers.columns import NODE_IDS, ROLES, candidates
from engine.io.readers.filters import older_technology_rows
from engine.io.readers.names import clean_name, clean_names
from engine.io.readers.tables import Table, suits
from engine.io.readers.title_words import parse_title
from engine.network import bands
from engine.network.attributes import CELL_ATTRIBUTES, MAX_TEXT_LENGTH

# A cell with remote units, or a crowd-sourced one, stands at several places. Most do not.
_MOST_SHARED = 0.2
_WIDEST_LTE_MHZ = 20.0
_DBM: numbers.Units = {"": float, "dbm": float, "db": float}


def cell_columns(
    table: Table, rows: Integers, places: Integers, notes: list[str]
) -> dict[str, list[Any]]:
    """By attribute, a value or None for each of `rows`, which stand at `places`."""
    kept, sources = rows.tolist(), dict[str, str]()
    columns: dict[str, list[Any]] = _identities(table, kept, places.tolist(), sources)
    columns |= _carriers(table, kept, sources, notes)
    for role, parse in _parsers(table, set(columns.get("technology", ())), sources).items():
        column = table.roles[role]
        cells = table.ids(column) if role in ("pci", "radio_id") else table.values(column)
        columns[role] = _parsed(table, column, cells, kept, partial(_checked, role, parse), notes)
    if columns.keys() >= {"technology", "bandwidth_mhz"}:
        pairs = zip(columns["technology"], columns["bandwidth_mhz"], strict=True)
        columns["technology"] = [
            named or (bands.NR if (mhz or 0.0) > _WIDEST_LTE_MHZ else None) for named, mhz in pairs
        ]
    if sources:
        read = [f"{noun} {text}" for noun, text in sources.items()]
        notes.append(f"Read for each cell: {listed(read, 12)}.")
    return columns


def _parsed(
    table: Table,
    column: int,
    cells: list[str],
    rows: list[int],
    parse: Callable[[str], Any],
    notes: list[str],
) -> list[Any]:
    known = {cell: parse(cell) if cell else None for cell in set(cells)}
    if unread := [row for row in rows if known[cells[row]] is None and cells[row].strip("0")]:
        notes.append(table.left_out(column, unread))
    return [known[cells[row]] for row in rows]


def _carriers(
    table: Table, rows: list[int], sources: dict[str, str], notes: list[str]
) -> dict[str, list[Any]]:
    """A list may have a band beside a channel, or a column of channels for each technology."""
    columns = [table.roles["carrier_ghz"]] if "carrier_ghz" in table.roles else []
    if "carrier_ghz" not in table.chosen:
        free = set(table.unused())
        others = (it for it in candidates("carrier_ghz", table.header) if it in free)
        columns += [it for it in others if table.sample(it) and suits(table, it, "carrier_ghz")]
    said = []
    for column in columns:
        title, cells = parse_title(table.header[column]), table.values(column)
        notation = carriers.notation_of(title, table.sample(column))
        if notation is carriers.Notation.CHANNEL:
            # GSM and UMTS number their channels in other ways.
            for row in older_technology_rows(table):
                cells[row] = ""
        parse = partial(carriers.carrier_of, notation=notation, unit=title.unit)
        said.append(_parsed(table, column, cells, rows, parse, notes))
        table.also_used.add(column)
    if columns:
        sources["carrier"] = " with ".join(shown(table.header[column]) for column in columns)
    elif "technology" not in table.roles:
        return {}
    named = [""] * len(table.rows)
    if "technology" in table.roles:
        named = table.text(table.roles["technology"])
        sources["technology"] = shown(table.title("technology"))
    whole = map(_whole_carrier, (named[row] for row in rows), *said)
    names = ("carrier_ghz", "channel", "band", "technology")
    return dict(zip(names, map(list, zip(*whole, strict=True)), strict=True))


@lru_cache(maxsize=1024)
def _whole_carrier(
    named: str, *said: carriers.Carrier | None
) -> tuple[float | None, int | None, int | None, str | None]:
    """GHz, channel, band and technology, each from the first column that states it."""
    stated = list(filter(None, said))
    technologies = (carriers.technology_of(named), *(each.technology for each in stated))
    technology = next(filter(None, technologies), None)
    if not stated:
        return None, None, None, technology
    mhz, _, channel, _ = stated[0]
    band = next((each.band for each in stated if each.band), None)
    band = band or (
        bands.band_of_channel(channel) if channel else bands.band_of_frequency(mhz, technology)
    )
    if bands.is_nr_only(band):
        technology = bands.NR
    return round(mhz / 1000.0, 6), channel, band, technology


def _identities(
    table: Table, rows: list[int], places: list[int], sources: dict[str, str]
) -> dict[str, list[Any]]:
    """An id that tells a cell from all others, and its name."""

    def texts(column: int | None) -> list[str]:
        cells = [] if column is None else table.ids(column)
        return clean_names([cells[row] for row in rows]) if any(cells) else []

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
        node = node_column(table, id_column)
        if node is None and identifies(names) and not identifies(ids):
            ids = []
        elif node is not None or not identifies(ids):
            used.insert(0, site_column if node is None else node)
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


def node_column(table: Table, id_column: int | None) -> int | None:
    titles = {parse_title(title).whole: column for column, title in enumerate(table.header)}
    found = (titles[title] for title in NODE_IDS if title in titles and title != "site")
    return next((column for column in found if column != id_column and table.sample(column)), None)


def _parsers(
    table: Table, technologies: set[str | None], sources: dict[str, str]
) -> dict[str, Callable[[str], Any]]:
    """For each of the table's roles that is read cell by cell."""
    parsers: dict[str, Callable[[str], Any]] = {}
    for role in filter(table.roles.__contains__, ("bandwidth_mhz", "reference_power_dbm", *_PLAIN)):
        title, sample, how = parse_title(table.title(role)), table.sample(table.roles[role]), ""
        if role == "bandwidth_mhz":
            is_lte = technologies - {None} == {bands.LTE}
            in_blocks = carriers.counts_blocks(title, sample, is_lte=is_lte)
            parsers[role] = partial(carriers.bandwidth_mhz, unit=title.unit, in_blocks=in_blocks)
            how = " (as resource blocks)" if in_blocks else ""
        elif role == "reference_power_dbm":
            mark = numbers.decimal_mark(sample)
            parsers[role] = partial(
                numbers.quantity, mark=mark, units=_DBM, default_unit=title.unit
            )
        else:
            parsers[role] = _PLAIN[role]
        label = ROLES[role].noun
        sources[label if label.isupper() else label.lower()] = shown(table.title(role)) + how
    return parsers


def antenna_count(cell: str) -> int | None:
    """As in "4", "4T4R" and "4x2"."""
    found = re.fullmatch(r"(?i)(\d{1,3})(\.0)? ?(tx?.*|[x×*] ?\d.*)?", cell)
    return int(found[1]) if found else None


def _share(cell: str) -> float:
    """No cell sends for only 1 % of the time, so a number above 1 is a percentage."""
    value = float(cell.removesuffix("%").replace(",", "."))
    return value / 100.0 if value > 1.0 else value


_PLAIN: dict[str, Callable[[str], Any]] = {
    "pci": int,
    "downlink_share": _share,
    "radio_id": clean_name,
    "antennas": antenna_count,
}


def _checked(role: str, parse: Callable[[str], Any], cell: str) -> Any:
    declared = CELL_ATTRIBUTES[role]
    with suppress(ValueError):
        value = parse(cell)
        if value is not None and (declared.kind is str or declared.least <= value <= declared.most):
            return value
    return None
