"""A cell's carrier and bandwidth, in any of the ways that lists and loggers write them."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from engine.io.readers.columns import Title


class Notation(Enum):
    FREQUENCY = auto()
    BAND = auto()
    CHANNEL = auto()
    """An EARFCN or an NR-ARFCN."""


class _Band(NamedTuple):
    lowest_mhz: float
    width_mhz: float
    first_earfcn: int | None = None


# Downlinks, by band number: TS 36.101, table 5.7.3-1, and then NR's own from TS 38.104, 5.2.
_BANDS = {
    1: _Band(2110, 60, 0), 2: _Band(1930, 60, 600), 3: _Band(1805, 75, 1200),
    4: _Band(2110, 45, 1950), 5: _Band(869, 25, 2400), 6: _Band(875, 10, 2650),
    7: _Band(2620, 70, 2750), 8: _Band(925, 35, 3450), 9: _Band(1844.9, 35, 3800),
    10: _Band(2110, 60, 4150), 11: _Band(1475.9, 20, 4750), 12: _Band(729, 17, 5010),
    13: _Band(746, 10, 5180), 14: _Band(758, 10, 5280), 17: _Band(734, 12, 5730),
    18: _Band(860, 15, 5850), 19: _Band(875, 15, 6000), 20: _Band(791, 30, 6150),
    21: _Band(1495.9, 15, 6450), 22: _Band(3510, 80, 6600), 24: _Band(1525, 34, 7700),
    25: _Band(1930, 65, 8040), 26: _Band(859, 35, 8690), 27: _Band(852, 17, 9040),
    28: _Band(758, 45, 9210), 29: _Band(717, 11, 9660), 30: _Band(2350, 10, 9770),
    31: _Band(462.5, 5, 9870), 32: _Band(1452, 44, 9920), 33: _Band(1900, 20, 36000),
    34: _Band(2010, 15, 36200), 38: _Band(2570, 50, 37750), 39: _Band(1880, 40, 38250),
    40: _Band(2300, 100, 38650), 41: _Band(2496, 194, 39650), 42: _Band(3400, 200, 41590),
    43: _Band(3600, 200, 43590), 46: _Band(5150, 775, 46790), 48: _Band(3550, 150, 55240),
    65: _Band(2110, 90, 65536), 66: _Band(2110, 90, 66436), 67: _Band(738, 20, 67336),
    68: _Band(753, 30, 67536), 70: _Band(1995, 25, 68336), 71: _Band(617, 35, 68586),
    72: _Band(461, 5, 68936),
    75: _Band(1432, 85), 77: _Band(3300, 900), 78: _Band(3300, 500), 79: _Band(4400, 600),
    257: _Band(26500, 3000), 258: _Band(24250, 3250), 260: _Band(37000, 3000),
    261: _Band(27500, 850),
}  # fmt: skip
# The NR raster of TS 38.104, table 5.4.2.1-1: the first number, its MHz, and the MHz of a step.
_NR_RASTER = ((2_016_667, 24_250.08, 0.06), (600_000, 3000.0, 0.015), (0, 0.0, 0.005))
_LEAST_NR_ARFCN, _MOST_NR_ARFCN = 90_000, 3_279_165
# A bare number is taken as MHz only where mobile networks have spectrum.
_MOBILE_MHZ = ((400, 960), (1400, 1560), (1700, 2700), (3300, 6000), (24_000, 30_000))
_MHZ = {"hz": 1e-6, "khz": 1e-3, "k": 1e-3, "mhz": 1.0, "m": 1.0, "ghz": 1e3, "g": 1e3}
_WITH_UNIT = re.compile(r"(\d+(?:\.\d+)?(?:e\+?\d+)?) ?([kmg]?hz|[kmg](?![a-z\d]))")
_NUMBERED_BAND = re.compile(r"(?:band|(?<![a-z])[bn])[ _-]?(\d{1,3})(?!\d)")
_GROUPED = re.compile(
    r"(?P<whole>\d{1,3}(?P<mark>[,.'\s])\d{3}(?:(?P=mark)\d{3})*)(?:[.,](?P<fraction>\d+))?"
)
_MHZ_OF_BLOCKS = {6: 1.4, 15: 3.0, 25: 5.0, 50: 10.0, 75: 15.0, 100: 20.0}


def notation_of(title: Title, sample: Sequence[str]) -> Notation:
    """By its title, or else by whichever notation explains more of its cells."""
    if title.unit:
        return Notation.FREQUENCY
    if re.search("arfcn|channel", title.whole):
        return Notation.CHANNEL
    if re.search("band|频段|диапазон", title.whole):
        return Notation.BAND
    # A carrier's index, such as 1 or 2, would be a fair EARFCN too.
    channels = sum(
        cell.isdecimal() and len(cell) > 2 and bool(_of_channel(float(cell[:20])))
        for cell in sample
    )
    frequencies = sum(bool(carrier_mhz(cell, Notation.FREQUENCY)) for cell in sample)
    return Notation.CHANNEL if channels > frequencies else Notation.FREQUENCY


def carrier_mhz(cell: str, notation: Notation, unit: str = "") -> float | None:
    """None if the cell names no one carrier. A band stands for the middle of its downlink."""
    text = _plain(cell)
    if (number := _number(text)) is None:
        return _of_text(text)
    if re.fullmatch(r"\d+\.\d{3}", text) and (
        notation is Notation.CHANNEL or (unit == "mhz" and number < 30)
    ):
        # No channel has a fraction, and no carrier is that low, so the mark is of thousands.
        number = float(text.replace(".", ""))
    if unit in _MHZ:
        return number * _MHZ[unit] or None
    if notation is Notation.CHANNEL:
        return _of_channel(number)
    if notation is Notation.BAND and number in _BANDS:
        return _middle_mhz(int(number))
    # A small whole number is more often an index than a frequency in GHz.
    is_index = number.is_integer() and number < 24
    scaled = () if is_index else (number, number * 1e3, number * 1e-6)
    return next(filter(_is_mobile, scaled), None)


def counts_blocks(title: Title, sample: Sequence[str], *, is_lte: bool) -> bool:
    """Whether a column of bandwidths is in LTE's resource blocks."""
    if {"rb", "rbs", "prb", "prbs"}.intersection(title.words):
        return True
    numbers = set(map(_number, map(_plain, sample)))
    if title.unit or not numbers <= _MHZ_OF_BLOCKS.keys():
        return False
    # No carrier is 6 or 75 MHz wide, and none of LTE more than 20.
    return bool(numbers & ({6, 25, 50, 75, 100} if is_lte else {6, 75}))


def bandwidth_mhz(cell: str, unit: str = "", *, in_blocks: bool = False) -> float | None:
    text = _plain(cell)
    if blocks := re.search(r"(\d+) ?p?rb|bw_?n(\d+)", text):
        return _MHZ_OF_BLOCKS.get(int(blocks[1] or blocks[2]))
    if (number := _number(text)) is None:
        found = _WITH_UNIT.findall(text)
        return float(found[0][0]) * _MHZ[found[0][1]] if len(found) == 1 else None
    if in_blocks:
        return _MHZ_OF_BLOCKS.get(int(number))
    # Carriers are 1.4 to 400 MHz wide, so the size of a bare number gives its unit away.
    if unit not in _MHZ:
        unit = "mhz" if number < 1e3 else "khz" if number < 1e6 else "hz"
    return number * _MHZ[unit]


def _plain(cell: str) -> str:
    """With a decimal point, and no separator that can only be one of thousands."""
    text = cell[:60].lower().strip()
    if found := _GROUPED.fullmatch(text):
        whole, fraction = re.sub(r"\D", "", found["whole"]), found["fraction"]
        if fraction or found["mark"] not in ".," or len(whole) > 6:
            return f"{whole}.{fraction}" if fraction else whole
    return re.sub(r"(?<=\d),(?=\d{1,3}(?!\d))", ".", text)


def _number(text: str) -> float | None:
    return float(text) if re.fullmatch(r"\d+(\.\d*)?(e\+?\d{1,2})?", text) else None


def _is_mobile(mhz: float) -> bool:
    return any(lowest <= mhz <= highest for lowest, highest in _MOBILE_MHZ)


def _middle_mhz(band: int) -> float | None:
    return _BANDS[band].lowest_mhz + _BANDS[band].width_mhz / 2.0 if band in _BANDS else None


def _of_channel(number: float) -> float | None:
    if _LEAST_NR_ARFCN <= number <= _MOST_NR_ARFCN:
        return next(
            mhz + step * (number - first) for first, mhz, step in _NR_RASTER if number >= first
        )
    for lowest_mhz, width_mhz, first in _BANDS.values():
        # Lists write 0 for an EARFCN that they lack.
        if number and first is not None and 0 <= number - first < 10 * width_mhz:
            return lowest_mhz + (number - first) / 10.0
    return None


def _of_text(text: str) -> float | None:
    """Such as "1815 MHz", "2.1G", "1805-1880 MHz", "n78", "E-UTRA Band 3" or "LTE800"."""
    text = re.sub(r"(?<![\d.])[2-5]g(?![a-z])", "", text)
    if len(bands := set(_NUMBERED_BAND.findall(text))) == 1 and (
        mhz := _middle_mhz(int(bands.pop()))
    ):
        return mhz
    with_unit = _WITH_UNIT.search(text)
    scale = _MHZ[with_unit[2]] if with_unit else 1.0
    found = [float(number) * scale for number in re.findall(r"\d+(?:\.\d+)?", text)]
    # Two ends of one band are a carrier, and a list of bands is none.
    if not found or max(found) > 1.2 * min(found):
        return None
    mhz = (min(found) + max(found)) / 2.0
    return mhz if mhz and (with_unit or _is_mobile(mhz)) else None
