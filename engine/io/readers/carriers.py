"""A cell's carrier and bandwidth, in any of the ways that lists and loggers write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from engine.io.readers.numbers import decimal_mark, quantity
from engine.io.readers.title_words import Title, fold
from engine.network import bands


class Notation(Enum):
    FREQUENCY = auto()
    BAND = auto()
    CHANNEL = auto()
    """An EARFCN or an NR-ARFCN."""


class Carrier(NamedTuple):
    """What one cell of a file says of a carrier. A band stands for the middle of its downlink."""

    mhz: float
    band: int | None = None
    channel: int | None = None
    technology: str | None = None


# A bare number is taken as MHz only where mobile networks have spectrum.
_MOBILE_MHZ = ((400, 960), (1400, 1560), (1700, 2700), (3300, 6000), (24_000, 30_000))
_MHZ = {"hz": 1e-6, "khz": 1e-3, "k": 1e-3, "mhz": 1.0, "m": 1.0, "ghz": 1e3, "g": 1e3}
_WITH_UNIT = re.compile(r"(\d+(?:\.\d+)?(?:e\+?\d+)?) ?([kmg]?hz|[kmg](?![a-z\d]))")
_NUMBERED_BAND = re.compile(r"(?:band|(?<![a-z])[bn])[ _-]?(\d{1,3})(?!\d)")
OLDER = re.compile(r"(?i)[23](\.\d+)?g|gsm|gprs|edge|umts|w?cdma.*|hs[du]?pa.*|evdo.*|td-?scdma")
_TECHNOLOGIES = {
    bands.NR: r"(?<![a-z])(nr|n(?=\d{1,3}(?!\d)))(?![a-z])|(?<![\d.])5 ?g(?!hz)",
    bands.LTE: r"lte|e-?utra|(?<![\d.])4(\.5)? ?g(?!hz)|^[ft]dd$",
}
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
    frequencies = sum(bool(carrier_of(cell, Notation.FREQUENCY)) for cell in sample)
    return Notation.CHANNEL if channels > frequencies else Notation.FREQUENCY


def technology_of(cell: str) -> str | None:
    """None unless it names just one, as "LTE800", "5G" and "n78" do."""
    named = [name for name, words in _TECHNOLOGIES.items() if re.search(words, fold(cell[:60]))]
    return named[0] if len(named) == 1 else None


def carrier_mhz(cell: str, notation: Notation, unit: str = "") -> float | None:
    return carrier.mhz if (carrier := carrier_of(cell, notation, unit)) else None


def carrier_of(cell: str, notation: Notation, unit: str = "") -> Carrier | None:
    """None if the cell names no one carrier."""
    carrier = _written(_plain(cell), notation, unit)
    return carrier if carrier and 30.0 <= carrier.mhz <= 1e5 else None


def _written(text: str, notation: Notation, unit: str) -> Carrier | None:
    if (number := _number(text)) is None:
        return _of_text(text)
    if re.fullmatch(r"\d+\.\d{3}", text) and (
        notation is Notation.CHANNEL or (unit == "mhz" and number < 30)
    ):
        # No channel has a fraction, and no carrier is that low, so the mark is of thousands.
        number = float(text.replace(".", ""))
    if unit in _MHZ:
        return Carrier(number * _MHZ[unit])
    if notation is Notation.CHANNEL:
        return _of_channel(number)
    if notation is Notation.BAND and number.is_integer() and (found := _of_band(int(number))):
        return found
    # A small whole number is more often an index than a frequency in GHz.
    is_index = number.is_integer() and number < 24
    scaled = () if is_index else (number, number * 1e3, number * 1e-6)
    return next(map(Carrier, filter(_is_mobile, scaled)), None)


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
    """With a decimal point, and a number with no separator that can only be one of thousands."""
    text = cell[:60].lower().strip()
    if re.search(r"\d['\s]\d{3}|[.,]\d{3}[.,]", text):
        with suppress(ValueError):
            return f"{quantity(text, decimal_mark([text]), {'': float}, ''):.12g}"
    return re.sub(r"(?<=\d),(?=\d{1,3}(?!\d))", ".", text)


def _number(text: str) -> float | None:
    return float(text) if re.fullmatch(r"\d+(\.\d*)?(e\+?\d{1,2})?", text) else None


def _is_mobile(mhz: float) -> bool:
    return any(lowest <= mhz <= highest for lowest, highest in _MOBILE_MHZ)


def _of_band(band: int, technology: str | None = None) -> Carrier | None:
    return Carrier(mhz, band, None, technology) if (mhz := bands.middle_mhz(band)) else None


def _of_channel(number: float) -> Carrier | None:
    # Lists write 0 for an EARFCN that they lack.
    if not (number and number.is_integer() and (mhz := bands.channel_mhz(channel := int(number)))):
        return None
    technology = bands.technology_of_channel(channel)
    band = bands.band_of_channel(channel) if technology == bands.LTE else None
    return Carrier(mhz, band, channel, technology)


def _of_text(text: str) -> Carrier | None:
    """Such as "1815 MHz", "2.1G", "1805-1880 MHz", "n78", "E-UTRA Band 3" or "LTE800"."""
    technology, text = technology_of(text), re.sub(r"(?<![\d.])[2-5]g(?![a-z])", "", text)
    named = set(_NUMBERED_BAND.findall(text))
    if len(named) == 1 and (carrier := _of_band(int(named.pop()), technology)):
        return carrier
    with_unit = _WITH_UNIT.search(text)
    scale = _MHZ[with_unit[2]] if with_unit else 1.0
    found = [float(number) * scale for number in re.findall(r"\d+(?:\.\d+)?", text)]
    # Two ends of one band are a carrier, and a list of bands is none.
    if not found or max(found) > 1.2 * min(found):
        return None
    mhz = (min(found) + max(found)) / 2.0
    return Carrier(mhz, technology=technology) if mhz and (with_unit or _is_mobile(mhz)) else None
