"""Which cell each row of a traffic export belongs to.

A cell's name comes back hour after hour, and it tells apart the rows that share a time. A title
alone never makes a column a name: a KPI's may have "cell" in it, and a row's number is called "id".
"""

import re
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import product

import numpy as np

from engine.common.arrays import Integers
from engine.io.readers.columns import ROLES, parse_title, word_set
from engine.io.readers.missing import as_id
from engine.io.readers.traffic.fields import Field, count_of, has_word, paired
from engine.io.readers.traffic.loads import is_quality_title
from engine.io.readers.traffic.moments import Moments

_ID_WORDS = word_set("id name code no nr number dn identity")
_SITE_WORDS = word_set(
    "site siteid bs enb enodeb gnb gnodeb node nodeb bts lnbts nrbts erbs ne 基站"
)
# A clock that is put back repeats one hour. More than a few repeated rows mean something else.
_STRAY_SHARE, _LEAST_REPEATED_HOURS = 0.02, 2
_LEAST_HOURS_OF_A_NAME = 6
_CELLS_PER_ENODEB = 256


class Names(IntEnum):
    """What a title says that its column names."""

    NOTHING = 0
    SOMETHING = 1
    SITE = 2
    CELL = 3


@dataclass
class Cells:
    codes: Integers
    """Of each row, its cell's number from 0."""
    fields: list[Field] = field(default_factory=list)
    """Those that together name a cell."""
    parts: list[Field] = field(default_factory=list)
    """Those that split a cell's load into rows that add up, such as by country or service."""


def named_by(column: Field) -> Names:
    title = parse_title(column.title)
    if column.is_numeric:
        ends_as_id = title.whole.endswith(tuple(_ID_WORDS)) or len(title.words) <= 2
        is_kpi = column.says("load") or is_quality_title(column.title) or "per" in column.words
        if is_kpi or not ends_as_id:
            return Names.NOTHING
    if re.search("cel|小区|sect", title.whole):
        return Names.CELL
    if has_word(column.title, _SITE_WORDS) or title.side == "transmitter":
        return Names.SITE
    if column.says("cell"):
        return Names.CELL
    is_name = title.whole in ROLES["name"].titles or column.words & _ID_WORDS
    return Names.SOMETHING if is_name else Names.NOTHING


def find_cells(fields: list[Field], moments: Moments, chosen: list[Field]) -> Cells:
    """Take one column of names after another, until no two rows share a cell and a time."""
    cells = Cells(np.zeros(len(moments.codes), np.int64))
    for column in chosen:
        cells.fields.append(column)
        cells.codes = paired(cells.codes, column.codes)
    labels = [column for column in fields if column.is_label and column not in chosen]
    rows = cells.codes
    while has_repeats(rows, moments) and (best := _best_label(labels, rows, moments)):
        labels.remove(best)
        if not chosen and not cells.parts and _names_cells(best, cells, moments):
            # A site's column says nothing more once a column of whole names is taken.
            cells.fields = [each for each in cells.fields if not _follows(each, best.codes)]
            cells.fields.append(best)
            cells.codes = paired(cells.codes, best.codes)
        else:
            cells.parts.append(best)
        rows = paired(rows, best.codes)
    if not cells.fields:
        # With one cell there is nothing to tell apart, but its name is still wanted.
        names = [each for each in labels if named_by(each) >= Names.SITE and _recurs(each, moments)]
        if names := [each for each in names if _is_surely_a_name(each)]:
            best = max(names, key=lambda each: (named_by(each), not each.is_numeric, each.title))
            cells.fields, cells.codes = [best], best.codes
    cells.fields.sort(key=lambda each: (named_by(each), count_of(each.codes), each.title))
    return cells


def has_repeats(codes: Integers, moments: Moments) -> bool:
    """Whether rows with one code and one time are more than a stray few."""
    together = paired(codes, moments.codes)
    repeated = np.bincount(together)[together] > 1
    hour_count = len(np.unique(moments.hours[repeated]))
    return bool(repeated.mean() > _STRAY_SHARE and hour_count >= _LEAST_REPEATED_HOURS)


def other_names(cells: Cells, fields: list[Field]) -> list[Field]:
    """The columns that also name each row's cell or its site, the best names first."""
    found = [
        column
        for column in fields
        if cells.fields and column not in cells.fields and column.is_label
        if named_by(column) >= Names.SITE and _follows(column, cells.codes)
    ]
    return sorted(found, key=lambda column: (-named_by(column), column.is_numeric, column.title))


def cell_ids(cells: Cells, others: list[Field]) -> list[tuple[str, ...]]:
    """For each cell, all that a list of sectors might call it."""
    if not cells.fields:
        return []
    first_rows = np.unique(cells.codes, return_index=True)[1].tolist()

    def names(column: Field) -> list[str]:
        rows = (column.table.rows[index] for index in first_rows)
        return [as_id(row[column.index]) if column.index < len(row) else "" for row in rows]

    columns = {column: names(column) for column in (*cells.fields, *others)}
    key = [columns[column] for column in cells.fields]
    forms = [["-".join(parts) for parts in zip(*key, strict=True)]]
    forms += [columns[column] for column in others]
    sites = [ids for column, ids in columns.items() if named_by(column) == Names.SITE]
    local = [
        ids
        for column, ids in columns.items()
        if named_by(column) == Names.CELL and column.is_numeric
    ]
    for site_ids, local_ids in product(sites, local):
        forms.append([f"{site}-{cell}" for site, cell in zip(site_ids, local_ids, strict=True)])
        forms.append(list(map(_eci, site_ids, local_ids)))
    # Huawei writes a cell as "eNodeB Function Name=…, Local Cell ID=1, Cell Name=…".
    inner = (re.search(r"(?i)cell ?name=([^,]+)", name) for name in forms[0])
    names_within = [found[1] if found else "" for found in inner]
    is_best = all(names_within) and len(set(names_within)) == len(names_within)
    best = [names_within, forms[0]] if is_best else [forms[0]]
    distinct = [*best, *(form for form in forms[1:] if len(set(form)) == len(form))]
    return [
        tuple(dict.fromkeys(filter(None, ids))) or ("unnamed",)
        for ids in zip(*distinct, strict=True)
    ]


def _eci(enodeb: str, cell: str) -> str:
    """TS 36.413, 9.2.1.38: the eNodeB's id, and then 8 bits for the cell."""
    if re.fullmatch(r"[0-9]{1,7} [0-9]{1,3}", f"{enodeb} {cell}") and int(cell) < _CELLS_PER_ENODEB:
        return str(int(enodeb) * _CELLS_PER_ENODEB + int(cell))
    return ""


def _best_label(labels: list[Field], rows: Integers, moments: Moments) -> Field | None:
    """The column that best tells apart the rows that share their code in `rows`, and a time."""
    distinct = count_of(paired(rows, moments.codes))
    for names in sorted(Names, reverse=True):
        merits = {}
        for column in labels:
            if named_by(column) != names or not _recurs(column, moments):
                continue
            split = paired(rows, column.codes)
            if (told_apart := count_of(paired(split, moments.codes))) == distinct:
                continue
            settles = not has_repeats(split, moments)
            presence = round(_presence(split, moments), 1)
            is_regular = _is_steady(split, moments) or (moments.is_dated and presence == 1.0)
            if settles or is_regular or _is_surely_a_name(column):
                is_text = not column.is_numeric
                merits[column] = settles and is_text, presence, told_apart, is_text
        if merits:
            return max(merits, key=lambda column: (merits[column], column.title))
    return None


def _is_surely_a_name(column: Field) -> bool:
    title = parse_title(column.title).whole
    is_id = title.endswith(tuple(_ID_WORDS)) or title in ROLES["cell"].titles
    return bool(named_by(column)) and (is_id or not column.is_numeric)


def _names_cells(column: Field, cells: Cells, moments: Moments) -> bool:
    """Otherwise it names parts of the cells that are known so far."""
    if named_by(column) >= Names.SITE:
        return True
    if not cells.fields:
        if column.is_numeric:
            return _presence(column.codes, moments) >= 0.9 or "id" in column.words
        return _presence(column.codes, moments) >= 0.7 or bool(named_by(column))
    if count_of(cells.codes) > 1 and all(_follows(each, column.codes) for each in cells.fields):
        return True
    steady = _is_steady(paired(cells.codes, column.codes), moments)
    return steady and max(map(named_by, cells.fields)) < Names.CELL


def _recurs(column: Field, moments: Moments) -> bool:
    """Whether most rows have a value that is seen in many hours of the day."""
    first_rows = np.unique(paired(column.codes, moments.hours), return_index=True)[1]
    hours_seen = np.bincount(column.codes[first_rows])
    least = min(_LEAST_HOURS_OF_A_NAME, len(np.unique(moments.hours)))
    return bool(np.median(hours_seen[column.codes]) >= least)


def _presence(codes: Integers, moments: Moments) -> float:
    """The mean share of the times at which a code has a row. Cells have nearly all of them."""
    return count_of(paired(codes, moments.codes)) / (count_of(codes) * count_of(moments.codes))


def _is_steady(codes: Integers, moments: Moments) -> bool:
    """Whether each code has as many rows at nearly every time, as no measured value has."""
    counts = np.bincount(paired(codes, moments.codes))
    usual = np.bincount(counts).max()
    return bool(usual >= 0.8 * count_of(codes) * count_of(moments.codes))


def _follows(column: Field, codes: Integers) -> bool:
    """Whether it has one value for each code."""
    return count_of(paired(codes, column.codes)) == count_of(codes)
