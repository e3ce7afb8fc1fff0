"""Which columns hold each quantity. Titles decide, or else the user does."""

from fnmatch import fnmatchcase

from engine.common.errors import InputError, shown
from engine.common.phrases import listed
from engine.io.readers.source import Reading
from engine.io.readers.tables import column_named
from engine.io.readers.title_words import fold
from engine.io.readers.traffic import titles
from engine.io.readers.traffic.export import Export
from engine.io.readers.traffic.options import COLUMNS
from engine.io.readers.units import Unit

ROLE_OF = {"volume": "load", "block_use": "load", "asleep": "sleep", "energy": "energy"}
USUAL_UNITS = {
    "load": ("MB", "GB", "kbit", "Mbit", "Mbit/s", "%", "share", "none"),
    "sleep": ("s", "min", "ms", "%", "share"),
    "energy": ("kWh", "Wh", "W", "kW", "none"),
}
_MOST_ANSWERS = 8
_CELLS_OR_KPIS = "could each be the load, or each be a cell's. Name one, or * for them all."
_NO_TRAFFIC = (
    "may be no load: a user's or an IP throughput is measured only while a cell sends, and is far "
    "more than its traffic. Export a volume or block use, or name the column that is the traffic."
)


def typed(reading: Reading, role: str) -> str:
    return str(reading.hints.columns.get(role) or reading.hints.given.get(COLUMNS[role].name, ""))


def named(reading: Reading, export: Export, role: str) -> list[int] | None:
    """By a title, by titles with + between them, or by a pattern with *. None if none is named."""
    option, top = COLUMNS[role].name, export.top
    if not (text := typed(reading, role)):
        return None
    try:
        return [] if (column := column_named(top, text)) is None else [column]
    except InputError as error:
        pattern, folded = fold(text.strip()).replace("[", "[[]"), list(map(fold, top.header))
        parts = [fold(part.strip()) for part in text.split("+")]
        if set(parts) <= set(folded):
            return list(dict.fromkeys(map(folded.index, parts)))
        if found := [it for it in export.numeric if fnmatchcase(folded[it], pattern)]:
            return found
        if reading.lacking is None:
            raise InputError(error.text, option) from None
        reading.lacking[option] = InputError(error.text, option)
    # The mode of sleep or the meter that was named is the only one wanted.
    return [] if role in ("sleep", "energy") else None


def choose(reading: Reading, export: Export, *, load_only: bool) -> dict[str, list[int]]:
    """The columns by quantity. Of several, each is a cell's or they add up."""
    header, found = export.top.header, dict[str, list[int]]()
    given = {role: named(reading, export, role) for role in COLUMNS}
    taken = [column for each in given.values() for column in each or ()]
    free = [column for column in export.numeric if column not in taken]
    volumes, blocks, others = (
        likely(export, it, taken) for it in ("volume", "block_use", "other load")
    )
    if given["load"]:
        is_share = titles.role_of(header[given["load"][0]]) == "block_use"
        found["block_use" if is_share else "volume"] = given["load"]
    elif given["load"] is None:
        # Users or throughput stand in for a load only where nothing better was counted.
        has_better = not load_only and (blocks or likely(export, "energy", taken))
        loads = volumes or (blocks if has_better else blocks + others)
        coded = [it for it in free if not titles.role_of(header[it])]
        if _names_cells(export, coded):
            if not all(titles.says(header[column], "total") for column in loads):
                raise _which(export, "load", [*loads, *coded], "*", doubt=_CELLS_OR_KPIS)
            loads = coded
        elif len(loads) > 1 and not _names_cells(export, loads):
            raise _which(export, "load", [*volumes, *blocks, *others])
        elif not loads and len(free) == 1 and titles.is_blank(header[free[0]]):
            loads = free
        if loads:
            found["block_use" if loads == blocks else "volume"] = loads
    if not load_only:
        for name, columns in (("volume", volumes), ("block_use", blocks)):
            if len(columns) == 1 and given["load"] != []:
                found.setdefault(name, columns)
        for name in ("asleep", "energy"):
            columns = given[ROLE_OF[name]] or []
            if given[ROLE_OF[name]] is None:
                columns = likely(export, name, taken)
                if len(columns) > 1 and (name == "asleep" or not _names_cells(export, columns)):
                    raise _which(export, ROLE_OF[name], columns, "none")
            found |= {name: columns} if columns else {}
    if not found:
        # Energy has a large fixed part, so as a load it would make the night look busy.
        free = [it for it in free if titles.role_of(header[it]) not in ("energy", "asleep")]
        if not free:
            raise InputError(f"{export.top.name} has no load. It has {export.top.described()}.")
        if rates := [it for it in free if titles.says(header[it], "user's rate")]:
            raise _which(export, "load", list(dict.fromkeys(rates[:1] + free)), doubt=_NO_TRAFFIC)
        if len(free) > 1:
            raise _which(export, "load", free, "*", doubt=_CELLS_OR_KPIS)
        raise _which(export, "load", free, doubt="is not known as a load. Name it if it is one.")
    return found


def likely(export: Export, role: str, taken: list[int]) -> list[int]:
    """The columns with this role: the downlink's own mean, where the file has it among others."""
    header = export.top.header
    columns = [
        it for it in export.numeric if it not in taken and titles.role_of(header[it]) == role
    ]
    usable = [
        it
        for it in columns
        if titles.says(header[it], "downlink") or not titles.says(header[it], "uplink")
    ]

    def merit(column: int) -> tuple[bool, ...]:
        title = header[column]
        measure = (titles.stated_unit(title) or Unit()).measure
        is_downlink = titles.says(title, "downlink") and not titles.says(title, "uplink")
        is_whole = not titles.says(title, "extreme", "service")
        is_meter = measure in ("J", "W") and titles.says(title, "energy")
        return is_whole, is_downlink, is_meter, measure in ("share", "W")

    best = max(map(merit, usable), default=None)
    return [it for it in usable if merit(it) == best]


def _names_cells(export: Export, columns: list[int]) -> bool:
    header = export.top.header
    has_names = any(titles.role_of(header[it]) in titles.OBJECTS for it in export.labels)
    return len(columns) > 1 and not has_names and titles.name_cells([header[it] for it in columns])


def _which(
    export: Export, role: str, columns: list[int], *more: str, doubt: str = ""
) -> InputError:
    names = [export.top.header[column] for column in columns]
    doubt = doubt or f"could each be the {COLUMNS[role].label.lower()}. Which is it?"
    text = f"{export.top.name}: {listed(list(map(shown, names)), 14)} {doubt}"
    return COLUMNS[role].ask(text, *names[:_MOST_ANSWERS], *more)
