"""Numbers, units and angles as people write them."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from operator import mul

import numpy as np

from engine.common.arrays import Floats
from engine.common.errors import InputError, shown
from engine.common.notes import WarningNote
from engine.common.phrases import counted
from engine.io.readers.units import parse_unit

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
WITH_UNIT = re.compile(r"([+-]?[\d.,](?:[\d.,'’\s]*\d)?\.?(?:e[+-]?\d+)?)\s*(\D*)", re.IGNORECASE)
_OTHER_SCRIPTS = str.maketrans({"米": "m", "м": "m", "瓦": "w", "'": "ft"})
_MOST_ODD_SHARE = 0.05
_DASHES = {"-", "--", "---"}
_GROUPS = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+"
# As in 49N12'00".
_LETTER_AS_DEGREE_SIGN = re.compile(r"^(\d{1,3}) ?([NSEW]) ?(?=\d{1,2}(?:\.\d*)?['′’´` ])")
_ANGLE = re.compile(
    r"(?P<before>[NSEWO])?\s*(?P<sign>[+-])?\s*(?P<degrees>\d+(?:\.\d*)?|\.\d+)\s*(?:°|º|˚|deg|d|:|-|\s)?"
    r"\s*(?:(?P<minutes>\d+(?:\.\d*)?)\s*(?:['′’´`:-]|(?P<lettered>m)|\s)?"
    r"\s*(?:(?P<seconds>\d+(?:\.\d*)?)\s*(?:[\"″”]|['′’´]{2}|(?(lettered)s|(?!)))?)?)?\s*(?P<after>[NSEWO])?",
    re.IGNORECASE | re.ASCII,
)

Units = Mapping[str, Callable[[float], float]]

# Each of these converts to metres, watts or Mbit/s.
HEIGHTS: Units = {
    unit: partial(mul, m) for unit, m in (("m", 1.0), ("ft", 0.3048), ("dm", 0.1), ("cm", 0.01))
}
POWERS: Units = {
    "w": float,
    "mw": lambda mw: 1e-3 * mw,
    "kw": lambda kw: 1e3 * kw,
    "dbm": lambda dbm: 10.0 ** (dbm / 10.0 - 3.0),
    "dbw": lambda dbw: 10.0 ** (dbw / 10.0),
}
# Any other rate that `parse_unit` knows will do too.
RATES: Units = {"mbit/s": float}


class NoUnit(ValueError):
    """A number that could be in any of several units."""


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells show to be decimal. None if all could be read either way."""
    for cell in cells:
        if ("." in cell or "," in cell) and (found := WITH_UNIT.fullmatch(cell[:80])):
            number = found[1]
            last = max(".,", key=number.rfind)
            if number.count(last) > 1:
                return ".,".replace(last, "")
            if last in number and not re.fullmatch(_GROUPS % re.escape(last), number):
                return last
    return None


def may_group_thousands(cells: list[str]) -> bool:
    """Whether every value is like 138.180, whose point some write between thousands."""
    return all(re.fullmatch(_GROUPS % r"\.", cell) for cell in cells if cell)


def quantity(cell: str, mark: str | None, units: Units, default_unit: str) -> float:
    """A cell's value in the unit that `units` convert to. Raises `ValueError` with the cause."""
    found = WITH_UNIT.fullmatch(cell[:80])
    if found is None:
        raise ValueError("is not a number")
    number = re.sub(r"['’\s]", "", found[1])
    unit = unit_key(found[2]) or default_unit
    if mark is None and re.fullmatch(_GROUPS % ",", number):
        raise ValueError("could have a decimal comma or a thousands comma")
    other = "." if mark == "," else ","
    if other in number:
        whole = number.partition(mark or ".")[0]
        # A lone mark of the other kind that cannot group thousands was typed as a decimal one.
        number = number.replace(
            other, "" if re.fullmatch(_GROUPS % re.escape(other), whole) else "."
        )
    if not _PLAIN.fullmatch(number := number.replace(",", ".")):
        raise ValueError("is not a number")
    if not unit and unit not in units:
        raise NoUnit("has no unit")
    if units is RATES and (mbps := mbps_of(found[2] or default_unit)):
        return mbps * float(number)
    if unit not in units:
        raise ValueError(f"has the unit {shown(unit)}, not one of {', '.join(filter(None, units))}")
    try:
        return units[unit](float(number))
    except OverflowError:
        return math.inf


@lru_cache(maxsize=64)
def mbps_of(unit: str) -> float:
    """0 if it is no rate."""
    found = parse_unit(unit)
    return found.size / 1e6 if found and found.measure == "bit/s" else 0.0


def unit_key(text: str) -> str:
    """One spelling for each unit, in lower case."""
    key = re.sub(r"[\s.]|agl$", "", text.lower()).translate(_OTHER_SCRIPTS)
    return re.sub(r"^met(er|re)s?$", "m", re.sub("^watts?$", "w", key)).replace("feet", "ft")


def angle(cell: str) -> tuple[float, str]:
    """Degrees, and the hemisphere letter if there is one. Raises `ValueError` with the cause."""
    if _PLAIN.fullmatch(text := cell.replace(",", ".")):
        return float(text), ""
    if re.fullmatch(r"\d+\.?\d*-", text):  # As some business systems write a negative number.
        return -float(text[:-1]), ""
    text = _LETTER_AS_DEGREE_SIGN.sub(r"\2\1°", " ".join(text[:80].split()))
    found = _ANGLE.fullmatch(text)
    if found is None or (found["before"] and found["after"]):
        raise ValueError("is not an angle")
    parts = [found[part] for part in ("degrees", "minutes", "seconds") if found[part]]
    if any("." in part for part in parts[:-1]):
        raise ValueError("is not an angle")
    if any(float(part) > 60.0 for part in parts[1:]):
        raise ValueError("has minutes or seconds past 60")
    letter = (found["before"] or found["after"] or "").upper()
    if letter == "O":
        raise ValueError("ends in O, which is east in some languages and west in others")
    if found["sign"] == "-" and letter in ("N", "E"):
        raise ValueError("has a sign that contradicts its letter")
    degrees = sum(float(part) / 60.0**place for place, part in enumerate(parts))
    return -degrees if found["sign"] == "-" or letter in ("S", "W") else degrees, letter


def are_bare(cells: list[str]) -> bool:
    """Whether all hold only digits, signs and marks, so that a column can be read at once."""
    return bool(re.fullmatch("[0-9.,-]*", "".join(cells))) and _DASHES.isdisjoint(cells)


def column_of(
    cells: list[str],
    parse: Callable[[str], float],
    where: Callable[[int], str],
    notes: list[str],
    *,
    plain: bool = False,
) -> Floats:
    """NaN for an empty or odd cell. With `plain`, a cell that is a bare number needs no parsing."""
    if plain and are_bare(cells):
        with suppress(ValueError):
            return np.array(cells, np.float64)
    values, faults = np.full(len(cells), np.nan), []
    parse = lru_cache(maxsize=4096)(parse)  # Heights and caps take few values.
    for index, cell in enumerate(cells):
        try:
            if cell:
                values[index] = float(cell) if plain and _PLAIN.fullmatch(cell) else parse(cell)
        except InputError as error:
            message = f"{where(index)}: {shown(cell)} {error.text}."
            faults.append(InputError(message, error.field, *error.remedies))
        except ValueError as error:
            faults.append(InputError(f"{where(index)}: {shown(cell)} {error}."))
        if len(faults) > 1 + _MOST_ODD_SHARE * len(cells):
            break
    leave_out(faults, len(cells) - cells.count(""), notes)
    return values


def are_few(odd: int, count: int) -> bool:
    """Whether so many odd values among `count` are slips, and not a fault of the whole column."""
    return odd <= min(max(1, _MOST_ODD_SHARE * count), count / 3)


def leave_out(faults: Sequence[InputError], count: int, notes: list[str]) -> None:
    """Warns of a few faults among `count` values. Of more, the first is raised."""
    if not are_few(len(faults), count):
        raise faults[0]
    if faults:
        named = " ".join(fault.text for fault in faults[:3])
        notes.append(WarningNote(f"Left out {counted(len(faults), 'value')}: {named}"))
