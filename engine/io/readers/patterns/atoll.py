"""Atoll's table of antennas: a row for each pattern, with both cuts in one cell.

That cell has the number of cuts. Each cut then has its plane (0 horizontal, 1 vertical), the angle
of that plane, its number of points, and each point's angle and loss.
"""

import re

from engine.common.errors import InputError
from engine.io.readers.columns import candidates
from engine.io.readers.grids import Grid
from engine.io.readers.headers import HEADER_WITHIN
from engine.io.readers.missing import is_missing
from engine.io.readers.patterns import written
from engine.io.readers.patterns.written import CUTS, NUMBER, WrittenCut, number
from engine.io.readers.title_words import parse_title
from engine.network.patterns import DIPOLE_DBI, Pattern, check_pattern_count

_GAIN = re.compile("gain|gewinn|ganancia|增益", re.IGNORECASE)
# How such a cell starts.
CUTS_CELL = r"[1-9] +[01] +0 +\d{1,6}(?: +[-\d.,]{1,24}){16}"


def recognises(grid: Grid) -> bool:
    return _first_cuts(grid) is not None


def read(name: str, grid: Grid, notes: list[str]) -> list[Pattern]:
    first, column = _first_cuts(grid) or (0, 0)
    # A row of units may stand between the titles and the patterns.
    above = (row for row in reversed(grid.rows[:first]) if _GAIN.search(" ".join(row)))
    header = next(above, [])
    titles = [parse_title(title) for title in header]

    def titled(*stems: str) -> list[int]:
        return [n for n, it in enumerate(titles) if any(stem in it.whole for stem in stems)]

    if not (gains := [n for n, title in enumerate(header) if _GAIN.search(title)]):
        raise InputError(f"{name} has no column of gains above its patterns, such as Gain (dBi).")
    in_dbd = "dbd" in header[gains[0]].lower()
    names = [*candidates("name", header), *candidates("antenna_model", header)]
    names = [each for each in names if each != column]
    tilts = [each for each in titled("tilt") if each in titled("elec")]
    # A frequency of its own says more than the ends of a band.
    frequencies = [each for each in titled("freq") if each not in titled("min", "max")][:1]
    check_pattern_count(name, len(grid.rows) - first)
    patterns = []
    for row, row_number in zip(grid.rows[first:], grid.numbers[first:], strict=True):
        where, cells = f"{name}, row {row_number}", row + [""] * len(header)
        if is_missing(cells[column]):
            notes.append(f"Skipped row {row_number}, which has no pattern.")
            continue
        if not (gain := re.match(NUMBER, cells[gains[0]][:40])):
            raise InputError(f"{where} gives no gain.")
        title = cells[names[0]] if names else ""
        cuts = written.as_losses(where, _cuts(where, cells[column]), number(gain[0]), notes)
        cuts = written.tilted_as_stated(cuts, cells[tilts[0]] if tilts else "", notes)
        own, band = (" ".join(cells[n] for n in each) for each in (frequencies, titled("freq")))
        mhz = written.frequency_mhz(own) or written.frequency_mhz(band)
        gain_dbi = number(gain[0]) + DIPOLE_DBI if in_dbd else number(gain[0])
        patterns.append(written.pattern_of(title or f"Row {row_number}", name, gain_dbi, cuts, mhz))
    return patterns


def _first_cuts(grid: Grid) -> tuple[int, int] | None:
    """The row and the column of the first cell of cuts."""
    found = (
        (index, column)
        for index, row in enumerate(grid.rows[:HEADER_WITHIN])
        for column, cell in enumerate(row)
        if re.match(CUTS_CELL, cell)
    )
    return next(found, None)


def _cuts(where: str, cell: str) -> dict[str, WrittenCut]:
    cuts: dict[str, WrittenCut] = {}
    try:
        values = map(number, cell.split())
        for _ in range(int(next(values))):
            plane, _, count = int(next(values)), next(values), int(next(values))
            cut = WrittenCut(where, count, is_sparse=True)
            for _ in range(count):
                cut.add(where, next(values), next(values))
            cuts.setdefault(CUTS[plane], cut)
    except InputError:
        raise
    except (ValueError, OverflowError, IndexError, StopIteration):
        raise InputError(
            f"{where}: the pattern is cut short, or is not angles and losses."
        ) from None
    for kind in CUTS:
        if kind not in cuts:
            raise InputError(f"{where}: the pattern has no {kind} cut.")
    return cuts
