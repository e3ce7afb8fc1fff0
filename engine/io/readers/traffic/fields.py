"""The columns of a traffic export, each with what its title says and what its values are like."""

import re
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from engine.common.arrays import Integers
from engine.common.errors import shown
from engine.common.phrases import listed
from engine.io.readers import times
from engine.io.readers.columns import ROLES, TRAFFIC_TITLES, parse_title
from engine.io.readers.tables import Table, column_named

_SAMPLED_ROWS = 600
_NUMBER = re.compile(
    r"[-+]?[\d.,'’\s]*\d[.,]?(e[-+]?\d+)?\s*(%|erl|[kmgt]?b(it)?([p/]s)?)?", re.IGNORECASE
)


@dataclass(eq=False)
class Field:
    table: Table
    index: int
    sampled: Table
    """Rows from all over the table, since its first rows may all be of one hour or one cell."""

    @property
    def title(self) -> str:
        return self.table.header[self.index]

    @cached_property
    def words(self) -> frozenset[str]:
        return title_words(self.title)

    def says(self, role: str) -> bool:
        return says(role, self.title)

    @cached_property
    def values(self) -> list[str]:
        return self.table.values(self.index)

    def values_at(self, rows: Integers) -> list[str]:
        some = replace(self.table, rows=[self.table.rows[row] for row in rows.tolist()])
        return some.values(self.index)

    @cached_property
    def sample(self) -> list[str]:
        """Some of its values that are not missing."""
        some = list(filter(None, self.sampled.values(self.index)))
        if some or len(self.sampled.rows) == len(self.table.rows):
            return some
        return list(filter(None, self.values))[:_SAMPLED_ROWS]

    @cached_property
    def codes(self) -> Integers:
        """A number for each row, which is the same where the text is."""
        return numbered(self.table.text(self.index))

    @cached_property
    def is_numeric(self) -> bool:
        numbers = sum(map(is_number, self.sample))
        return 2 * numbers > len(self.sample) and not self.holds_dates

    @cached_property
    def is_label(self) -> bool:
        """Whether it holds text or whole numbers, as names and ids do."""
        whole = (re.fullmatch(r"\d+([.,]0)?", cell) for cell in self.sample if is_number(cell))
        return bool(self.sample) and (not self.is_numeric or all(whole))

    @cached_property
    def holds_dates(self) -> bool:
        return 2 * sum(map(times.is_day, self.sample)) > len(self.sample)


def fields_of(table: Table) -> list[Field]:
    rows = table.rows
    if len(rows) > _SAMPLED_ROWS:
        chosen = np.random.default_rng(0).choice(len(rows), _SAMPLED_ROWS, replace=False)
        rows = [rows[index] for index in np.sort(chosen)]
    sampled = replace(table, rows=rows)
    return [Field(table, index, sampled) for index in range(len(table.header))]


def field_named(fields: list[Field], text: str) -> Field | None:
    """By its title or its number. None for "none"."""
    index = column_named(fields[0].table, text)
    return None if index is None else fields[index]


def titles_of(fields: list[Field], most: int = 4) -> str:
    return listed([shown(field.title) for field in fields], most)


@lru_cache(maxsize=4096)
def title_words(title: str) -> frozenset[str]:
    """Counters' titles run their words together, as in PRBUsageDL."""
    parsed = parse_title(re.sub(r"(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", title))
    return frozenset({*parsed.words, parsed.unit.replace(" ", "p")} - {""})


def has_word(title: str, words: frozenset[str]) -> bool:
    """Chinese and Japanese put no spaces between words, so there any part of the title counts."""
    if words & title_words(title):
        return True
    return not title.isascii() and any(word >= "一" and word in title for word in words)


def says(role: str, title: str) -> bool:
    known = TRAFFIC_TITLES.get(role) or ROLES[role]
    return parse_title(title).whole in known.titles or has_word(title, known.words)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell[:40]))


def numbered(cells: list[str]) -> Integers:
    """From 0, in order of first appearance."""
    known = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(known.__getitem__, cells), np.int64, len(cells))


def paired(first: Integers, second: Integers) -> Integers:
    """A number from 0 for each pair of codes that occurs."""
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]


def count_of(codes: Integers) -> int:
    return int(codes.max()) + 1
