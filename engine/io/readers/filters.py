"""Keep the rows of one network, and notice when a file mixes several."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from engine.common.errors import InputError, Remedy, ask, shown
from engine.common.notes import Doubt, LeftOut, WarningNote
from engine.common.phrases import listed
from engine.io.readers.carriers import OLDER
from engine.io.readers.columns import ROLES
from engine.io.readers.hints import Hints, Option
from engine.io.readers.missing import is_missing
from engine.io.readers.tables import Table, column_named
from engine.io.readers.title_words import parse_title

_TITLES = {
    "operators": "operator operateur operatorname operador operatore betreiber netzbetreiber mno "
    "provider network networkname net mnc plmn 运营商",
    "technologies": " ".join(ROLES["technology"].titles),
    "carriers": " ".join([*ROLES["carrier_ghz"].titles, "uarfcn"]),
}
_MOST_CHOICES, _MOST_ANSWERS = 60, 6
ONE_NETWORK = Option(
    "one_network",
    "All rows are one network",
    "Plan the rows of several operators or generations as one network.",
    ("sites", "measured", "gains"),
)
_YES_OR_NO = re.compile("(is)?(acti(ve|f|vo)|aktiv|enabled|onair|service|operational)|是否[开激].")
_STATE = re.compile(
    r"(cell|site|sector|nr|du|rf|小区|基站)*"
    r"(admin\w*|op\w*|activ\w*|avail\w*|service|deployment|rollout|betriebs|激活)?"
    r"(status|stat[eo]|statut|etat|estado|situacao|zustand|lifecycle\w*|статус|состояние|状态|"
    r"(?<=.)phase)"
)
_OFF = re.compile(
    r"(cell)?(inacti(ve|f|vo)|inaktiv|off|offair|down|locked|blocked|disabled|deactiv(at)?ed?|"
    r"decommissioned|dismantled|removed|planned|outofservice|horsservice|"
    r"shutdown|barred|ausserbetrieb|ausserdienst|inativo|未开通|未激活|去激活|退服|退网|拆除)"
)
_ON = re.compile(
    r"(cell)?(acti(ve|vated|f|vo)|aktiv|on|onair|up|live|unlocked|enabled|normal|operational|"
    r"service|inservice|enservice|betrieb|ativo|attivo|working|激活|正常|在用|开通)"
)
_NO = re.compile(f"{_OFF.pattern}|false|no|n|0|non|nein|falsch|faux|否")
_YES = re.compile("true|yes|y|1|oui|ja|wahr|vrai|barred|是")


def network_columns(table: Table) -> dict[int, str]:
    """The columns that tell networks apart, each with the plural of what it holds."""
    found = {
        column: noun
        for noun, titles in _TITLES.items()
        for column, title in enumerate(table.header)
        if parse_title(title).whole in titles.split()
    }
    # In America a carrier is an operator.
    return found | {
        column: "operators"
        for column in found
        if parse_title(table.header[column]).whole == "carrier"
        and any(re.fullmatch(r"\D{4,}", cell) for cell in table.sample(column))
    }


def choices(cells: Iterable[str]) -> dict[str, int]:
    """A column's values with their counts, commonest first. Empty if there are very many."""
    counts = Counter({it: count for it, count in Counter(cells).items() if not is_missing(it)})
    spellings: dict[str | float, str] = {}
    merged: Counter[str] = Counter()
    for value, count in counts.most_common() if len(counts) <= 4 * _MOST_CHOICES else ():
        merged[spellings.setdefault(filter_key(value), value)] += count
    return dict(merged.most_common()) if len(merged) <= _MOST_CHOICES else {}


def keep_rows(table: Table, where: Mapping[str, Sequence[str]], notes: list[str]) -> None:
    """Those that have, in each column named, one of the values given for it."""
    for title, values in where.items():
        if (column := column_named(table, title)) is not None:
            table.keep(matching_rows(table, column, table.text(column), values, notes))


def matching_rows(
    table: Table, column: int, cells: list[str], values: Sequence[str], notes: list[str]
) -> list[int]:
    """cells: the whole column, of which `table` may hold only the top."""
    keys, title = set(map(filter_key, values)), shown(table.header[column])
    wanted = {cell for cell in set(cells) if filter_key(cell) in keys}
    asked = f"{title} is {' or '.join(map(shown, values))}"
    if not (kept := [index for index, cell in enumerate(cells) if cell in wanted]):
        known = _with_counts(choices(cells)) or shown(cells[:5])
        raise InputError(f"{table.name} has no row where {asked}. It has {known}.", "where")
    note = LeftOut(f"Kept the {len(kept):,} of {len(cells):,} rows where {asked}.")
    notes.append(note.counting(len(cells) - len(kept), f"by the filter on {title}"))
    table.also_used.add(column)
    return kept


def older_technology_rows(table: Table) -> dict[int, str]:
    """The rows of 2G and 3G, each with what it calls that."""
    found: dict[int, str] = {}
    for column, noun in network_columns(table).items():
        if noun == "technologies":
            cells = table.text(column)
            if older := set(filter(OLDER.fullmatch, set(cells))):
                found |= {row: cell for row, cell in enumerate(cells) if cell in older}
                table.also_used.add(column)
    return found


def drop_inactive_rows(table: Table, where: Mapping[str, Sequence[str]], notes: list[str]) -> None:
    """Those that a column marks as off the air, unless the user filters by that column."""
    settled = {*table.roles.values(), *(column_named(table, title) for title in where)}
    for column, title in enumerate(table.header):
        if column in settled or not (marks := _marks_of_inactive(title)):
            continue
        cells = table.text(column)
        off = {cell for cell in set(cells) if marks.fullmatch(parse_title(cell).whole)}
        # States such as ON and UP are places.
        if marks is _OFF and any(len(cell) > 2 or cell.isdigit() for cell in set(cells)):
            _ask_about_states(table, column, off)
        rows = [index for index, cell in enumerate(cells) if cell in off]
        if not rows:
            continue
        table.also_used.add(column)
        why = f"{shown(title)} is {' or '.join(map(shown, sorted(off)))}"
        if len(rows) == len(cells):
            notes.append(WarningNote(f"In every row, {why}. All are planned as if on the air."))
            continue
        text = f"Left out {table.which(rows)} as off the air, where {why}."
        advice = "To plan such rows, name each value to keep."
        note = LeftOut(f"{text} {advice}", Remedy("where", "VALUE", title))
        notes.append(note.counting(len(rows), "as off the air"))
        table.keep([index for index, cell in enumerate(cells) if cell not in off])


def _marks_of_inactive(text: str) -> re.Pattern[str] | None:
    title = parse_title(text)
    if title.unit:
        return None
    if title.whole == "devicetype":  # Registers of licences list receivers too.
        return re.compile("r|rx|receiver")
    if _YES_OR_NO.fullmatch(title.whole) or _YES_OR_NO.fullmatch(title.stem):
        return _NO
    if re.fullmatch("(cell|is)?(inactive|locked|barred|decommissioned|offair)", title.whole):
        return _YES
    return _OFF if _STATE.fullmatch(title.whole) else None


def _ask_about_states(table: Table, column: int, off: set[str]) -> None:
    """Beside others, a state that is not known may be on the air or off it."""
    found, title = choices(table.text(column)), table.header[column]
    states = [state for state in found if state not in off]
    unknown = [state for state in states if not _ON.fullmatch(parse_title(state).whole)]
    may_be_places = parse_title(title).whole in ("state", "estado", "etat", "stato")
    if unknown and len(states) > (len(unknown) if may_be_places and "0" not in states else 1):
        raise ask(
            f"{table.name}: {shown(title)} is {_with_counts(found)}. Name each state that is on "
            "the air.",
            {state: Remedy("where", state, title) for state in states[:_MOST_ANSWERS]},
        )


def filters_text(table: Table, where: Mapping[str, Sequence[str]]) -> str:
    """Such as "EARFCN 1617", by which a report says which network it is about."""
    columns = ((column_named(table, title), " or ".join(it)) for title, it in where.items())
    return ", ".join(f"{table.header[at]} {values}" for at, values in columns if at is not None)


def mixture_notes(table: Table, hints: Hints, never_mixed: Sequence[str]) -> list[str]:
    """LTE and NR are one generation here, since one model holds for both."""
    columns = network_columns(table)
    filtered = {column_named(table, title) for title in hints.where}
    notes: dict[str, str] = {}
    # Of several columns for one thing, such as a band and an EARFCN, the one in use is named.
    for column in sorted(columns, key=lambda column: column not in table.roles.values()):
        noun, title, found = columns[column], table.header[column], choices(table.text(column))
        is_older = noun == "technologies" and any(map(OLDER.fullmatch, found))
        kind = "generations" if is_older else noun
        if kind not in never_mixed or len(found) < 2 or column in filtered or noun in notes:
            continue
        mixes = f"{table.name} mixes {len(found)} {noun} in {shown(title)}: {_with_counts(found)}."
        answers = {value: Remedy("where", value, title) for value in list(found)[:_MOST_ANSWERS]}
        answers["Keep every row"] = Remedy(ONE_NETWORK.name)
        advice = "Choose the one to plan." + " For LTE with NR, name both." * is_older
        notes[noun] = (
            WarningNote(f"{mixes} They are planned as one network.")
            if hints.one_network
            else Doubt.of(ask(f"{mixes} {advice}", answers))
        )
    return list(notes.values())


def _with_counts(counts: Mapping[str, int]) -> str:
    named = [f"{shown(value, 30)} ({count:,})" for value, count in counts.items()]
    return listed(named, 6) if named else ""


def filter_key(cell: str) -> str | float:
    """The same for a value however it was typed: in any case, and 1617 as 1617.0."""
    with suppress(ValueError):
        if math.isfinite(number := float(cell)):
            return number
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split())
