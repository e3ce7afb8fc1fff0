"""Radio Mobile's .ant format: 720 values in dB, one on each line, and no stated gain.

The first 360 are clockwise from the boresight. The others run from the zenith, through the horizon
in front, to the ground and back up.
"""

import re
from pathlib import PurePosixPath

from engine.common.errors import InputError, shown
from engine.common.notes import WarningNote
from engine.io.readers.patterns import written
from engine.io.readers.patterns.msi import GAIN
from engine.io.readers.patterns.written import NUMBER, WrittenCut, number
from engine.network.patterns import DIPOLE_DBI, Pattern

_POINTS = 360
# In five vendors' files, the gain is 0.4 to 2.5 dB below the directivity of the cuts.
_LOSS_DB = 1.5
_VALUE = re.compile(NUMBER, re.IGNORECASE)


def recognises(lines: list[str]) -> bool:
    values = [line for line in lines if line and not GAIN.fullmatch(line[:80])]
    if len(values) != 2 * _POINTS or not all(_VALUE.fullmatch(line[:40]) for line in values):
        return False
    # A month of hourly loads has 720 lines too.
    return min(number(line[:40]) for line in values) < 0.0


def read(name: str, lines: list[str], notes: list[str]) -> list[Pattern]:
    stem = PurePosixPath(name).stem
    cuts = {kind: WrittenCut(name, _POINTS) for kind in written.CUTS}
    gain_dbi, count = _gain_in_name(stem), 0
    for line_number, line in enumerate(lines, start=1):
        where = f"{name}, line {line_number}"
        if found := GAIN.fullmatch(line[:80]):
            gain_dbi = _in_dbi(found[2], found[1] or found[3] or "dbi")
        elif _VALUE.fullmatch(line[:40]):
            if count < _POINTS:
                cuts["horizontal"].add(where, count, number(line[:40]))
            elif count < 2 * _POINTS:
                cuts["vertical"].add(where, count - _POINTS - 90, number(line[:40]))
            count += 1
        elif line:
            raise InputError(f"{where}: {shown(line)} is not a value in dB.")
    if count != 2 * _POINTS:
        raise InputError(
            f"{name} has {count:,} values; allowed: 360 bearings, then 360 elevations."
        )
    peak_db = max(max(cut.values_db.values()) for cut in cuts.values())
    least_db = min(min(cut.values_db.values()) for cut in cuts.values())
    if least_db < 0.0:
        if peak_db > 2.0 and gain_dbi is None:
            notes.append(f"The cuts of {name} peak at {peak_db:g}, so they are taken to be in dBi.")
            gain_dbi = peak_db
        for cut in cuts.values():
            cut.values_db = {at: min(peak_db - db, 300.0) for at, db in cut.values_db.items()}
    losses = written.as_losses(name, cuts, 0.0, notes)
    pattern = written.pattern_of(stem, name, gain_dbi or 0.0, losses, None)
    if gain_dbi is not None:
        return [pattern]
    notes.append(
        WarningNote(
            "An .ant file states no gain, so it was estimated from the cuts, and may be a dB or "
            "two out. To give the data sheet's, add a first line such as GAIN 17 dBi to the file."
        )
    )
    estimate = {"gain_dbi": round(pattern.directivity_dbi - _LOSS_DB, 1), "is_gain_estimated": True}
    return [pattern.model_copy(update=estimate)]


def _gain_in_name(stem: str) -> float | None:
    found = re.search(r"(?i)(?<![\d.,])(\d\d?(?:[.,]\d+)?) ?(db[id])", stem[:200])
    return _in_dbi(found[1], found[2]) if found else None


def _in_dbi(value: str, unit: str) -> float:
    return number(value) + DIPOLE_DBI if unit.lower() == "dbd" else number(value)
