"""Keep the rows of one network, and notice when a file mixes several."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

from engine.common.errors import InputError, Remedy, shown
from engine.common.notes import Note, WarningNote
from engine.common.phrases import listed
from engine.io.readers.columns import ROLES, parse_title
from engine.io.readers.tables import Table, column_named

_TITLES = {
    "operators": "operator operateur operatorname operador operatore betreiber netzbetreiber mno "
    "provider network networkname net mnc plmn 运营商",
    "technologies": " ".join(ROLES["technology"].titles),
    "carriers": " ".join([*ROLES["carrier_ghz"].titles, "uarfcn"]),
}
_OLDER = re.compile(
    r"[23](\.\d+)?g|gsm|gprs|edge|umts|w?cdma.*|hs[du]?pa.*|evdo.*|td-?scdma", re.IGNORECASE
)
_MOST_CHOICES = 60
_YES_OR_NO = "active isactive enabled onair inservice aktiv actif activo 是否开通 是否激活"
_STATES = (
    "status state adminstate administrativestate operationalstate opstate activestate statut etat "
    "estado zustand 状态"
)
_OFF = (
    "inactive inactif inactivo inaktiv off offair locked disabled deactivated deactive "
    "decommissioned dismantled removed outofservice horsservice 未开通 未激活 去激活 退服 退网 拆除"
)
_NO = "false no n 0 non nein falsch faux 否"


def network_columns(table: Table) -> dict[int, str]:
    """The columns that tell networks apart, each with the plural of what it holds."""
    return {
        column: noun
        for noun, titles in _TITLES.items()
        for column, title in enumerate(table.header)
        if parse_title(title).whole in titles.split()
    }


def choices(table: Table, column: int) -> dict[str, int]:
    """A column's values with their counts, commonest first. Empty if there are very many."""
    counts = Counter(filter(None, table.text(column)))
    spellings: dict[str | float, str] = {}
    merged: Counter[str] = Counter()
    for value, count in counts.most_common() if len(counts) <= 4 * _MOST_CHOICES else ():
        merged[spellings.setdefault(filter_key(value), value)] += count
    return dict(merged.most_common()) if len(merged) <= _MOST_CHOICES else {}


def keep_rows(table: Table, where: Mapping[str, Sequence[str]], notes: list[str]) -> None:
    """Those that have, in each column named, one of the values given for it."""
    for title, values in where.items():
        if (column := column_named(table, title)) is None:
            continue
        wanted = set(map(filter_key, values))
        kept = [
            index for index, cell in enumerate(table.text(column)) if filter_key(cell) in wanted
        ]
        asked = f"{shown(table.header[column])} is {' or '.join(map(shown, values))}"
        if not kept:
            known = _with_counts(choices(table, column)) or shown(table.text(column)[:5])
            raise InputError(f"{table.name} has no row where {asked}. It has {known}.", "where")
        notes.append(f"Kept the {len(kept):,} of {len(table.rows):,} rows where {asked}.")
        table.keep(kept)
        table.also_used.add(column)


def older_technology_rows(table: Table) -> dict[int, str]:
    """The rows of 2G and 3G, each with what it calls that."""
    found: dict[int, str] = {}
    for column, noun in network_columns(table).items():
        if noun == "technologies":
            cells = table.text(column)
            if older := set(filter(_OLDER.fullmatch, set(cells))):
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
        off = {cell for cell in set(cells) if parse_title(cell).whole in marks}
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
        notes.append(Note(f"{text} {advice}", Remedy("where", "VALUE", title)))
        table.keep([index for index, cell in enumerate(cells) if cell not in off])


def _marks_of_inactive(text: str) -> set[str]:
    title = parse_title(text)
    if title.unit:
        return set()
    if title.whole == "devicetype":  # Registers of licences list receivers too.
        return {"r", "rx", "receiver"}
    if {title.whole, title.stem} & set(_YES_OR_NO.split()):
        return set(f"{_OFF} {_NO}".split())
    return set(_OFF.split()) if {title.whole, title.stem} & set(_STATES.split()) else set()


def filters_text(table: Table, where: Mapping[str, Sequence[str]]) -> str:
    """Such as "EARFCN 1617", by which a report says which network it is about."""
    columns = {column_named(table, title): values for title, values in where.items()}
    return ", ".join(
        f"{table.header[column]} {' or '.join(values)}"
        for column, values in columns.items()
        if column is not None
    )


def mixture_notes(table: Table, where: Mapping[str, Sequence[str]]) -> list[str]:
    settled = {column_named(table, title) for title in where}
    # Of several columns for one thing, such as a band and an EARFCN, the one in use is named.
    in_order = sorted(
        network_columns(table).items(), key=lambda it: it[0] not in table.roles.values()
    )
    mixed = {
        noun: (column, found)
        for column, noun in reversed(in_order)
        if column not in settled and len(found := choices(table, column)) > 1
    }
    return [
        WarningNote(
            f"The file mixes {len(found)} {noun} in {shown(table.header[column])}: "
            f"{_with_counts(found)}. A cluster belongs to one network, so keep only one of them.",
            Remedy("where", next(iter(found)), table.header[column]),
        )
        for noun, (column, found) in reversed(mixed.items())
    ]


def _with_counts(counts: Mapping[str, int]) -> str:
    return (
        listed([f"{shown(value, 30)} ({count:,})" for value, count in counts.items()], 6)
        if counts
        else ""
    )


@lru_cache(maxsize=1024)
def filter_key(cell: str) -> str | float:
    """The same for a value however it was typed: in any case, and 1617 as 1617.0."""
    with suppress(ValueError):
        if math.isfinite(number := float(cell)):
            return number
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split())
