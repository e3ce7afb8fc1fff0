"""Which cell, radio or site each row of an export is about."""

import re
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.common.arrays import Floats, Integers
from engine.common.errors import shown
from engine.common.phrases import listed
from engine.common.units import HOUR_S
from engine.demand.counters import Counted
from engine.io.readers.missing import as_id
from engine.io.readers.traffic import titles

# A clock that is put back repeats one hour. More than a few repeated rows mean something else.
STRAY_SHARE = 0.02
_CELLS_PER_ENODEB = 256


class Objects(NamedTuple):
    codes: Integers
    """Of each row, its place in `counted`."""
    counted: list[Counted]
    level: Any
    keys: list[int]
    """The columns that together name one."""
    parts: list[int]
    """Those that split its counters into rows, such as by service."""
    also_used: list[int]


def paired(*codes: Any) -> Integers:
    """A number from 0 for each combination, in the order in which they come."""
    together = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        own = np.asarray(each.cat.codes if isinstance(each, pd.Series) else each, np.int64)
        if spread := np.ptp(own):
            together = pd.factorize(together * (spread + 1) + own)[0]
    return together


def find_objects(
    rows: pd.DataFrame, header: list[str], seconds: Floats, chosen: list[int] | None
) -> Objects:
    """A column is taken by its title, or because it alone tells apart the rows of one time.

    rows: the columns of names. chosen: those that the user named.
    """
    labels = list(rows.columns)
    roles = {it: titles.role_of(header[it]) if titles.is_label(header[it]) else "" for it in labels}
    counts = {column: rows[column].nunique() for column in labels}
    # A name comes back, as a record's number does not.
    most = max(len(rows) / 2, np.count_nonzero(seconds == seconds[0]))
    labels = [column for column in labels if counts[column] <= most]
    labels.sort(key=lambda it: (-counts[it], as_id(rows[it].iloc[0]).isdecimal(), header[it]))
    of_role = {
        role: [it for it in labels if roles[it] == role and rows[it].iloc[0] + rows[it].iloc[-1]]
        for role in (*titles.OBJECTS, "carrier", "part")
    }
    keys = [it for role in titles.OBJECTS for it in of_role[role]][:1] if chosen is None else chosen
    codes = paired(np.zeros(len(rows)), *(rows[it] for it in keys))
    parts = [it for it in labels if roles[it] == "part" and counts[it] > 1 and it not in keys]
    for column in (it for role in of_role if role != "part" for it in of_role[role]):
        if column in keys or _follows(rows[column], codes):
            continue
        finer = paired(codes, rows[column])
        hours = seconds // HOUR_S
        if paired(finer, hours).max() > paired(codes, hours).max():
            is_cell = any(titles.says(header[it], "cell") for it in keys)
            if chosen is not None or (roles[column] == "carrier" and is_cell):
                parts.append(column)
            else:
                keys, codes = [*keys, column], finer
    # Beside the cells' names, an unknown column could mean anything, so it is asked about.
    unknown = ("object",) if keys else ("object", "")
    others = [it for it in labels if roles[it] in unknown and it not in keys and counts[it] > 1]
    taken = paired(codes, seconds, *(rows[it] for it in parts)) if others else codes
    for column in sorted(others, key=lambda it: (not roles[it], counts[it])):
        is_whole = counts[column] <= 2 * np.bincount(taken).max()
        if is_whole and _has_repeats(taken) and not _has_repeats(paired(taken, rows[column])):
            if chosen is not None or any(roles[it] == "cell" for it in keys):
                parts.append(column)
            else:
                keys, codes = [*keys, column], paired(codes, rows[column])
            break
    if not keys:
        return Objects(codes, [Counted()], "cell", keys, parts, [])
    named = [it for role in titles.OBJECTS for it in of_role[role] if it not in keys]
    named = [it for it in named if _follows(rows[it], codes)]
    keys = sorted(
        keys, key=lambda it: ("site", "radio", "cell", roles.get(it)).index(roles.get(it))
    )
    first = rows[~pd.Series(codes).duplicated().to_numpy()]
    names = {column: list(map(as_id, first[column])) for column in (*keys, *named)}
    kinds = {roles.get(it) for it in keys}
    level = "site" if kinds == {"site"} else "radio" if kinds <= {"site", "radio"} else "cell"
    return Objects(codes, _counted(names, keys, roles), level, keys, parts, named)


def titles_of(header: list[str], columns: list[int]) -> str:
    return listed([shown(header[column]) for column in columns])


def _has_repeats(codes: Integers) -> bool:
    return bool(codes.max() + 1 < (1.0 - STRAY_SHARE) * len(codes))


def _follows(column: pd.Series, codes: Integers) -> bool:
    """Whether it has one value for each code."""
    return bool(paired(codes, column).max() == codes.max())


def _counted(names: dict[int, list[str]], keys: list[int], roles: dict[int, str]) -> list[Counted]:
    """With all that a list of sectors might call each."""
    of_role = {
        role: [each for column, each in names.items() if roles.get(column) == role]
        for role in titles.OBJECTS
    }
    whole = ["-".join(parts) for parts in zip(*(names[it] for it in keys), strict=True)]
    # Such as "eNodeB Function Name=…, Cell Name=…", or "ManagedElement=…,EUtranCellFDD=…".
    inner = (
        [(re.findall(form, name) or [""])[-1] for name in names[keys[-1]]]
        for form in (r"(?i)cell ?name=([^,]+)", r"=([^,=]*[^\W\d][^,=]*)$")
    )
    forms = [*filter(all, inner), whole, *names.values()]
    local = [it for it in of_role["cell"] if len(set(it)) < len(it) or max(map(len, it)) <= 5]
    for sites, cells in product(of_role["site"], local):
        forms.append([f"{site}-{cell}" for site, cell in zip(sites, cells, strict=True)])
        forms.append(list(map(_eci, sites, cells)))
    if len(keys) == 1 and roles.get(keys[0]) == "cell":
        # The site's name stays the site's, even where it has only one cell.
        forms = [form for form in forms if form not in of_role["site"] or form == whole]
    distinct = [form for form in forms if len(set(form)) == len(form)] or [whole]
    radios, sites = (
        min(of_role[role], key=lambda it: it[0].isdecimal(), default=[""] * len(whole))
        for role in ("radio", "site")
    )
    return [
        Counted(ids=tuple(dict.fromkeys(filter(None, ids))) or ("unnamed",), radio=radio, site=site)
        for radio, site, *ids in zip(radios, sites, *distinct, strict=True)
    ]


def _eci(enodeb: str, cell: str) -> str:
    """TS 36.413, 9.2.1.38: the eNodeB's id, and then 8 bits for the cell."""
    if re.fullmatch(r"[0-9]{1,7} [0-9]{1,3}", f"{enodeb} {cell}") and int(cell) < _CELLS_PER_ENODEB:
        return str(int(enodeb) * _CELLS_PER_ENODEB + int(cell))
    return ""
