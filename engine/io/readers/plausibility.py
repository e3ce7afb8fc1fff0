"""Whether a column's values suit the role that its title suggests.

A test looks at a sample of the filled cells. It judges the column, not the odd cell: readers name
those by their row. No test applies to a column that the user chose.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from engine.common.arrays import Bools, Floats
from engine.io.readers import carriers, numbers
from engine.io.readers.columns import names_outright
from engine.io.readers.missing import as_id
from engine.io.readers.title_words import Title

Test = Callable[[Title, Sequence[str]], str]
"""Gives what is wrong with the values, or nothing."""

# Outside this, a level is a logger's mark for "not heard", such as 0 or −999.
LEVEL_RANGE_DB = (10.0, 250.0)
# No amplifier of a mobile network gives more, so that such a power includes the antenna's gain.
_MOST_CAP_W = 500.0
# With fewer rows than this, that they are all alike or all different says little.
_MANY_ROWS = 20
_ANTENNA_COUNTS = {2**power for power in range(9)}
_FIRST_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?", re.IGNORECASE)


def objection(role: str, title: Title, sample: Sequence[str]) -> str:
    """Such as "a level in dB is not 1 to 4". Empty if the values suit the role."""
    return TESTS[role](title, sample) if role in TESTS and sample else ""


def first_numbers(sample: Sequence[str]) -> list[float]:
    """The first number of each cell that has one."""
    found = filter(None, (_FIRST_NUMBER.search(cell[:80]) for cell in sample))
    return [float(each[0].replace(",", ".")) for each in found]


def are_levels(losses_db: Floats) -> Bools:
    return (losses_db >= LEVEL_RANGE_DB[0]) & (losses_db <= LEVEL_RANGE_DB[1])


def are_power_ratios(values: Sequence[float]) -> bool:
    """Whether they are gains such as 1e-10, and not in dB."""
    return min(values, default=-1.0) >= 0.0 and 0.0 < max(values) < 0.01


def _often(faults: Sequence[object], count: int) -> bool:
    return len(faults) > count / 3


def _span(values: Sequence[float]) -> str:
    ends = (
        f"{end:,.0f}" if abs(end) >= 100 else f"{end:.3g}" for end in (min(values), max(values))
    )
    return " to ".join(dict.fromkeys(ends))


def _outside(noun: str, least: float, most: float, unit: str, values: Sequence[float]) -> str:
    # Lists write 0 for what nobody measured.
    given = [value for value in values if value]
    wrong = [value for value in given if not least <= value <= most]
    return f"{noun} is not {_span(wrong)}{unit}" if _often(wrong, len(given)) else ""


def _between(noun: str, least: float, most: float, unit: str = "") -> Test:
    return lambda title, sample: _outside(noun, least, most, unit, first_numbers(sample))


def _converted(title: Title, sample: Sequence[str], units: numbers.Units, unit: str) -> list[float]:
    """Those that can be read, in the unit that `units` convert to."""
    values, mark = [], numbers.decimal_mark(sample)
    for cell in sample:
        with suppress(ValueError):
            values.append(numbers.quantity(cell, mark, units, numbers.unit_key(title.unit) or unit))
    return values


def _height(title: Title, sample: Sequence[str]) -> str:
    heights_m = _converted(title, sample, numbers.HEIGHTS, "m")
    return _outside("a height above the ground", 0.0, 350.0, " m", heights_m)


def _cap(title: Title, sample: Sequence[str]) -> str:
    powers_w = _converted(title, sample, numbers.POWERS, "")
    if not powers_w and not names_outright("cap_w", title):
        return "it has no unit"
    wrong = [power_w for power_w in powers_w if power_w > _MOST_CAP_W]
    if _often(wrong, len(powers_w)):
        return f"an amplifier does not give {_span(wrong)} W, so this may be the radiated power"
    return ""


def _carrier(title: Title, sample: Sequence[str]) -> str:
    notation = carriers.notation_of(title, sample)
    wrong = [cell for cell in sample if not carriers.carrier_mhz(cell, notation, title.unit)]
    return f"{wrong[0][:20]!r} is not a single carrier" if _often(wrong, len(sample)) else ""


def _bandwidth(title: Title, sample: Sequence[str]) -> str:
    widths_mhz = [carriers.bandwidth_mhz(cell, title.unit) or -1.0 for cell in sample]
    wrong = [cell for cell, mhz in zip(sample, widths_mhz, strict=True) if not 0.1 <= mhz <= 2000]
    return f"{wrong[0][:20]!r} is not a bandwidth" if _often(wrong, len(sample)) else ""


def _pci(title: Title, sample: Sequence[str]) -> str:
    return _outside("a PCI", 0, 1007, "", first_numbers(list(map(as_id, sample))))


def _identity(title: Title, sample: Sequence[str]) -> str:
    ids = list(filter(None, map(as_id, sample)))
    wrong = [cell for cell in ids if re.fullmatch(r"-\d+([.,]\d+)?|\d+[.,]\d{4,}", cell)]
    return f"{wrong[0][:20]!r} is not an id" if _often(wrong, len(ids)) else ""


def _name(title: Title, sample: Sequence[str]) -> str:
    is_one_word = len(sample) > _MANY_ROWS and len(set(sample)) == 1
    return "it is the same in every row" if is_one_word else ""


def _antenna_model(title: Title, sample: Sequence[str]) -> str:
    counts = [cell for cell in sample if re.fullmatch(r"\d{1,2}([.,]\d+)?", cell)]
    return f"{counts[0]!r} names no antenna" if len(counts) == len(sample) else ""


def _technology(title: Title, sample: Sequence[str]) -> str:
    is_named = any(carriers.technology_of(it) or carriers.OLDER.fullmatch(it) for it in sample)
    return "" if is_named else "it names no technology"


def _antennas(title: Title, sample: Sequence[str]) -> str:
    """A register's "Antennas" may count the panels on a mast."""
    wrong = [count for count in first_numbers(sample) if count and count not in _ANTENNA_COUNTS]
    return f"a cell does not have {_span(wrong)} antennas" if wrong else ""


def _level(title: Title, sample: Sequence[str]) -> str:
    """Most of a column may be marks for "not heard", so one true level will do."""
    values = [value for value in first_numbers(sample) if 0.0 < abs(value) <= LEVEL_RANGE_DB[1]]
    if not values or are_power_ratios(values) or max(map(abs, values)) >= 2 * LEVEL_RANGE_DB[0]:
        return ""
    return f"a level in dB is not {_span(values)}"


TESTS: dict[str, Test] = {
    "name": _name,
    "height_m": _height,
    "cap_w": _cap,
    "active_w_per_antenna": _between("a radio's power", 0.0, 5000.0),
    "sleep_w_per_antenna": _between("a radio's power", 0.0, 5000.0),
    "azimuth_deg": _between("an azimuth", -360.0, 360.0, "°"),
    # An antenna on a ceiling points straight down, but no electrical tilt comes near that.
    "downtilt_deg": _between("a tilt", -90.0, 90.0, "°"),
    "mechanical_tilt_deg": _between("a tilt", -90.0, 90.0, "°"),
    "electrical_tilt_deg": _between("an electrical tilt", -20.0, 25.0, "°"),
    "digital_tilt_deg": _between("a digital tilt", -30.0, 30.0, "°"),
    "uptilt_deg": _between("an elevation angle", -90.0, 90.0, "°"),
    "panel_gain_dbi": _between("an antenna's gain", -30.0, 50.0, " dB"),
    "horizontal_beamwidth_deg": _between("a beamwidth", 1.0, 360.0, "°"),
    "vertical_beamwidth_deg": _between("a beamwidth", 1.0, 360.0, "°"),
    "antenna_model": _antenna_model,
    "cell_id": _identity,
    "cell_name": _name,
    "pci": _pci,
    "technology": _technology,
    "antennas": _antennas,
    "carrier_ghz": _carrier,
    "bandwidth_mhz": _bandwidth,
    "reference_power_dbm": _between("a reference power", -30.0, 40.0, " dBm"),
    "cell": _identity,
    "level": _level,
}
