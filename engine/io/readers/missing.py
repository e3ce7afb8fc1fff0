"""What exports write where they have no value. Every reader uses this one list."""

import re

_WORDS = {
    "", "-", "--", "---", "–", "—", "/", "/0", "?", "\\n", "na", "n/a", "n.a.", "k.a.", "nan",
    "null", "(null)", "<null>", "<na>", "none", "nil", "tbd", "unknown", "undefined", "unavailable",
    "无", "#n/a", "#div/0!", "#ref!", "#value!", "#name?", "#num!",
}  # fmt: skip
# The largest value of a counter, which stands for one that was never set.
OVERFLOWS = frozenset(str(2**bits - 1) for bits in (31, 32, 63, 64))
_MISSING = _WORDS | OVERFLOWS
# These are fair numbers, but no cell's id: ids have 16, 28 or 36 bits.
_MISSING_IDS = _MISSING | {"-1", *(str(2**bits - 1) for bits in (16, 28, 36))}
# A spreadsheet may show the id 101 as 101.0, and 7234304 as 7,234,304.
_FORMATTED = re.compile(r"(-?\d+)\.0|(\d{1,3}(?:[,.' \u00a0\u202f]\d{3}){2,})")
# Full-width forms, and the typographic minus.
_AS_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def unwrapped(cell: str) -> str:
    """A number in plain characters, less what spreadsheets wrap it in. Empty if it is missing."""
    cell = cell if cell.isascii() else cell.translate(_AS_ASCII)
    cell = cell.lstrip("'=").strip('"') if cell[:1] in "'=" else cell
    return "" if is_missing(cell) else cell


def as_id(cell: str) -> str:
    """Empty if it is missing."""
    if found := _FORMATTED.fullmatch(cell):
        cell = found[1] or re.sub(r"\D", "", found[2])
    return "" if cell.lower() in _MISSING_IDS else cell
