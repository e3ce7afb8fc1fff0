"""What exports write where they have no value. Every reader uses this one list."""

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


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def as_id(cell: str) -> str:
    """Empty if it is missing. A spreadsheet may have turned the id 101 into 101.0."""
    if cell.endswith(".0") and cell[:-2].removeprefix("-").isdecimal():
        cell = cell[:-2]
    return "" if cell.lower() in _MISSING_IDS else cell
