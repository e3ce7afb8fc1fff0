"""What a load measures, and how it converts to Mbit/s or to a share of the resource blocks."""

import re
from typing import Literal, NamedTuple

from engine.common.errors import InputError, Remedy, shown
from engine.common.notes import Note
from engine.io.readers import numbers
from engine.io.readers.columns import word_set
from engine.io.readers.traffic.fields import Field, has_word, title_words
from engine.io.traffic import Unit

UNIT_CHOICES = (
    "kB",
    "MB",
    "GB",
    "kbit",
    "Mbit",
    "kbit/s",
    "Mbit/s",
    "Gbit/s",
    "%",
    "share",
    "none",
)
_CHOOSE_UNIT = Remedy("load_unit", "UNIT")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
# A unit in a cell gives its prefix here. Bits or bytes are then settled for the whole column.
CELL_UNITS: numbers.Units = {"": float, "%": float, "erl": float} | {
    prefix + unit: factor.__mul__
    for prefix, factor in _PREFIXES.items()
    for unit in ("b", "bit", "bit/s")
}
_DATA_UNIT = re.compile(
    r"(?<![^\W_])(?P<prefix>[kmgt]|kilo|mega|giga|tera|)(?P<binary>i?)(?P<kind>bytes?|bits?|b)"
    r"(?P<per_second>(?:/|_|p)s(?:ec)?)?(?![^\W_])",
    re.IGNORECASE,
)
_BLOCK_WORDS = word_set("prb prbs rb rbs")
_USE_WORDS = word_set("usage utilisation utilization util utilizing auslastung 利用率")
_VOLUME_WORDS = word_set("volume vol payload 流量")


class Written(NamedTuple):
    """A unit as a file or the user gives it."""

    measure: Literal["volume", "rate", "block use", ""] = ""
    size: float | None = None
    """In bits, in bit/s, or as a share of the blocks. None if it is not known."""
    text: str = ""


def written_unit(title: str) -> Written:
    spaced = re.sub(r"(?<=[a-z]{3})(?=[KMGT][Bb])|(?<=[^\x00-\x7f])(?=[A-Za-z])", " ", title)
    for found in reversed(list(_DATA_UNIT.finditer(spaced))):
        prefix, kind = found["prefix"].lower()[:1], found["kind"]
        if kind.lower() == "b" and not (prefix or found["per_second"]):
            continue
        size = _PREFIXES[prefix] * (
            1.024 ** "_kmgt".find(prefix or "_") if found["binary"] else 1.0
        )
        if found["per_second"]:
            in_bytes = kind.lower().startswith("byte") or (kind == "B" and "/" in found[0])
            return Written("rate", 8.0 * size if in_bytes else size, found[0])
        if kind == "b" and found["prefix"].isupper():
            # People write Gb for gigabytes as often as for gigabits.
            return Written("volume")
        return Written("volume", size if kind.lower().startswith("bit") else 8.0 * size, found[0])
    return Written("volume") if has_word(title, _VOLUME_WORDS) else Written()


def states_unit(field: Field) -> bool:
    """Whether this is a column of units, which has the same one in every row."""
    stated = set(field.sample)
    is_unit = all(each == "%" or written_unit(each).text == each for each in stated)
    return "unit" in field.words and len(stated) == 1 and is_unit


def chosen_unit(text: str) -> Written:
    key = text.strip().lower()
    if key == "none":
        return Written()
    if key in ("%", "percent", "share"):
        return Written("block use", 1.0 if key == "share" else 0.01, text)
    if (unit := written_unit(text)).size is None:
        allowed = ", ".join(UNIT_CHOICES)
        raise InputError(
            f"load_unit is {shown(text)}; allowed: {allowed} and the like.", "load_unit"
        )
    return unit


def unit_of(title: str, sample: list[str], greatest: float) -> Written:
    """From a column's cells if they state one, and else from its title and its greatest value."""
    stated = [re.sub(r"^[^A-Za-z%]*(?:[eE][-+]?\d+)?\s*", "", cell) for cell in sample]
    in_cells = next(filter(None, stated), "")
    if (unit := written_unit(in_cells)).size is not None:
        prefix = _PREFIXES.get(in_cells[0].lower(), 1.0)
        return Written(
            unit.measure, unit.size / prefix if all(stated) else None, "the unit of each"
        )
    if (unit := written_unit(title)).measure:
        return unit
    in_percent = "%" in title or in_cells == "%" or bool({"pct", "percent"} & title_words(title))
    is_use = has_word(title, _USE_WORDS) and not {"cpu", "cce", "memory"} & title_words(title)
    is_load = "load" in title_words(title) or has_word(title, _BLOCK_WORDS)
    if is_use and has_word(title, _BLOCK_WORDS):
        in_percent = True
    if (is_use or is_load) and greatest <= 1.0 and in_cells != "%":
        # Spreadsheets hold 15 % as 0.15, whatever the title says.
        return Written("block use", 1.0, "shares from 0 to 1")
    if (is_use or is_load) and in_percent and greatest <= 100.0:
        return Written("block use", 0.01, "%")
    return Written()


def conversion(unit: Written, period_minutes: int | None, notes: list[str]) -> tuple[float, Unit]:
    """The factor that takes loads to the unit in which they are kept, and that unit."""
    if unit.size is None:
        notes.append(
            Note("The loads' unit is not known, so they give only the day's shape.", _CHOOSE_UNIT)
        )
        return 1.0, ""
    if unit.measure == "block use":
        text = f"The loads are the resource blocks in use, in {unit.text}."
        notes.append(Note(text, _CHOOSE_UNIT))
        return unit.size, "share"
    if unit.measure == "rate":
        notes.append(f"The loads are rates, in {unit.text}.")
        return unit.size / 1e6, "Mbit/s"
    if period_minutes is None:
        notes.append("The times are not evenly spaced, so the volumes give only the day's shape.")
        return 1.0, ""
    notes.append(f"The loads are volumes in {unit.text}, each of {period_minutes} minutes.")
    return unit.size / 1e6 / (60.0 * period_minutes), "Mbit/s"
