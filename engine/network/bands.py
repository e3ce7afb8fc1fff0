"""The bands of LTE and NR, which share their numbers: channels, frequencies and duplexing."""

from typing import NamedTuple

LTE, NR = "LTE", "NR"
# Of the time, in the usual frames: DDDSU in NR, and configuration 2 in LTE.
TDD_DOWNLINK_SHARE = 0.75


class _Downlink(NamedTuple):
    lowest_mhz: float
    width_mhz: float
    first_earfcn: int | None = None


# By band number: TS 36.101, table 5.7.3-1, and then NR's own from TS 38.104, 5.2.
_BANDS = {
    1: _Downlink(2110, 60, 0), 2: _Downlink(1930, 60, 600), 3: _Downlink(1805, 75, 1200),
    4: _Downlink(2110, 45, 1950), 5: _Downlink(869, 25, 2400), 6: _Downlink(875, 10, 2650),
    7: _Downlink(2620, 70, 2750), 8: _Downlink(925, 35, 3450), 9: _Downlink(1844.9, 35, 3800),
    10: _Downlink(2110, 60, 4150), 11: _Downlink(1475.9, 20, 4750), 12: _Downlink(729, 17, 5010),
    13: _Downlink(746, 10, 5180), 14: _Downlink(758, 10, 5280), 17: _Downlink(734, 12, 5730),
    18: _Downlink(860, 15, 5850), 19: _Downlink(875, 15, 6000), 20: _Downlink(791, 30, 6150),
    21: _Downlink(1495.9, 15, 6450), 22: _Downlink(3510, 80, 6600), 24: _Downlink(1525, 34, 7700),
    25: _Downlink(1930, 65, 8040), 26: _Downlink(859, 35, 8690), 27: _Downlink(852, 17, 9040),
    28: _Downlink(758, 45, 9210), 29: _Downlink(717, 11, 9660), 30: _Downlink(2350, 10, 9770),
    31: _Downlink(462.5, 5, 9870), 32: _Downlink(1452, 44, 9920), 33: _Downlink(1900, 20, 36000),
    34: _Downlink(2010, 15, 36200), 38: _Downlink(2570, 50, 37750), 39: _Downlink(1880, 40, 38250),
    40: _Downlink(2300, 100, 38650), 41: _Downlink(2496, 194, 39650),
    42: _Downlink(3400, 200, 41590), 43: _Downlink(3600, 200, 43590),
    46: _Downlink(5150, 775, 46790), 48: _Downlink(3550, 150, 55240),
    65: _Downlink(2110, 90, 65536), 66: _Downlink(2110, 90, 66436), 67: _Downlink(738, 20, 67336),
    68: _Downlink(753, 30, 67536), 70: _Downlink(1995, 25, 68336), 71: _Downlink(617, 35, 68586),
    72: _Downlink(461, 5, 68936),
    75: _Downlink(1432, 85), 77: _Downlink(3300, 900), 78: _Downlink(3300, 500),
    79: _Downlink(4400, 600), 257: _Downlink(26500, 3000), 258: _Downlink(24250, 3250),
    260: _Downlink(37000, 3000), 261: _Downlink(27500, 850),
}  # fmt: skip
_TDD = {*range(33, 55), 77, 78, 79, 90, 96, 101, 102, 104, *range(257, 264)}
# Where bands overlap, a frequency is taken to be in the one that is more widely deployed.
_COMMONEST = (3, 1, 7, 20, 28, 8, 2, 5, 12, 13, 66, 25, 26, 38, 40, 41, 39, 32, 78, 77, 258, 257)
# People call a band by a round frequency, which may lie outside it, or even in another.
_BAND_OF_NICKNAME_MHZ: dict[float, int] = {
    450: 31, 600: 71, 700: 28, 800: 20, 850: 5, 900: 8, 1400: 32, 1500: 32, 1700: 4, 1800: 3,
    1900: 2, 2100: 1, 2600: 7,
}  # fmt: skip
# The NR raster of TS 38.104, table 5.4.2.1-1: the first number, its MHz, and the MHz of a step.
_NR_RASTER = ((2_016_667, 24_250.08, 0.06), (600_000, 3000.0, 0.015), (0, 0.0, 0.005))
# No EARFCN is this high, and no NR carrier lies below 450 MHz.
_LEAST_NR_ARFCN, MOST_CHANNEL = 90_000, 3_279_165


def technology_of_channel(channel: int) -> str:
    return NR if channel >= _LEAST_NR_ARFCN else LTE


def channel_mhz(channel: int) -> float | None:
    """The frequency of a downlink EARFCN or an NR-ARFCN. None if the number is neither."""
    if _LEAST_NR_ARFCN <= channel <= MOST_CHANNEL:
        return next(mhz + step * (channel - n) for n, mhz, step in _NR_RASTER if channel >= n)
    if (band := _band_of_earfcn(channel)) is None:
        return None
    return _BANDS[band].lowest_mhz + (channel - (_BANDS[band].first_earfcn or 0)) / 10.0


def band_of_channel(channel: int) -> int | None:
    """An EARFCN names its band. An NR-ARFCN names only a frequency, and so the likeliest band."""
    if technology_of_channel(channel) == LTE:
        return _band_of_earfcn(channel)
    return _band_around(channel_mhz(channel) or 0.0, NR)


def band_of_frequency(mhz: float, technology: str | None = None) -> int | None:
    """The likeliest band of a downlink frequency, or of a band's nickname such as 900."""
    return _BAND_OF_NICKNAME_MHZ.get(round(mhz, 1)) or _band_around(mhz, technology)


def middle_mhz(band: int) -> float | None:
    """Of the band's downlink."""
    return _BANDS[band].lowest_mhz + _BANDS[band].width_mhz / 2.0 if band in _BANDS else None


def is_tdd(band: int | None) -> bool:
    return band in _TDD


def is_nr_only(band: int | None) -> bool:
    return band in _BANDS and _BANDS[band].first_earfcn is None


def typical_bandwidth_mhz(band: int, technology: str | None = None) -> float:
    """A guess, for a list that states none: what one operator commonly holds in the band."""
    downlink = _BANDS.get(band, _BANDS[3])
    if is_tdd(band) and (technology == NR or is_nr_only(band)):
        return 100.0 if downlink.width_mhz > 150.0 else min(40.0, downlink.width_mhz)
    return min(10.0 if downlink.lowest_mhz < 1000.0 else 20.0, downlink.width_mhz)


def _band_of_earfcn(earfcn: int) -> int | None:
    for band, (_, width_mhz, first) in _BANDS.items():
        if first is not None and 0 <= earfcn - first < 10 * width_mhz:
            return band
    return None


def _band_around(mhz: float, technology: str | None) -> int | None:
    for band in (*_COMMONEST, 42, 43, *_BANDS):
        is_inside = 0.0 <= mhz - _BANDS[band].lowest_mhz <= _BANDS[band].width_mhz
        if is_inside and not (technology == LTE and is_nr_only(band)):
            return band
    return None
