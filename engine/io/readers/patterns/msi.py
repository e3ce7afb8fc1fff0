"""The MSI (Planet) format: keywords, then two cuts of angle and loss."""

import re
from itertools import pairwise
from pathlib import PurePosixPath

from engine.common.errors import InputError, shown
from engine.io.readers.patterns import written
from engine.io.readers.patterns.written import CUTS, NUMBER, POINT, WrittenCut, number
from engine.network.patterns import DIPOLE_DBI, Pattern

GAIN = re.compile(rf"gain[\W_]*?(db[id]?)?\W*?({NUMBER})(?:\W*(db[id]?)\b.*|\W*)", re.IGNORECASE)
_CUT = re.compile(r"(horizontal|vertical)(?:[\s:,;]+(\d{1,6})\b.*)?[\s:,;]*", re.IGNORECASE)
_GAIN_UNIT = re.compile(r"(?:gain[\s_]*)?units?\W+(db[id])\W*", re.IGNORECASE)


def recognises(lines: list[str]) -> bool:
    """A readme may have the word for a cut, but no point below it."""
    filled = [line for line in lines if line and line[0] not in "#;!"]
    return any(
        _CUT.fullmatch(line[:200]) and POINT.fullmatch(below[:80])
        for line, below in pairwise(filled)
    )


def read(name: str, lines: list[str], notes: list[str]) -> list[Pattern]:
    title, gain_db, unit, frequency_mhz = PurePosixPath(name).stem, None, "", None
    cuts: dict[str, WrittenCut] = {}
    cut = None
    for line_number, line in enumerate(lines, start=1):
        where = f"{name}, line {line_number}"
        if found := _CUT.fullmatch(line[:200]):
            if (kind := found[1].lower()) in cuts:
                raise InputError(f"{where}: a second {kind} cut. A file holds one pattern.")
            cuts[kind] = cut = WrittenCut(where, int(found[2] or 0))
        elif cut and (found := POINT.fullmatch(line[:80])):
            cut.add(where, number(found[1]), number(found[2]))
        elif found := _GAIN_UNIT.fullmatch(line[:80]):
            unit = unit if unit in ("dbi", "dbd") else found[1].lower()
        elif re.match(r"(?i)gain(\b|_db)", line) and gain_db is None:
            if not (found := GAIN.fullmatch(line[:80])):
                raise InputError(f"{where}: {shown(line)} gives no gain, such as GAIN 17 dBi.")
            unit, gain_db = (found[1] or found[3] or unit).lower(), number(found[2])
        elif re.match(r"(?i)name\s", line):
            title = line[4:].strip()
        elif re.match(r"(?i)freq(uency)?\b", line):
            frequency_mhz = written.frequency_mhz(line)
        elif cut and line and not re.match(r"[#;!]|[A-Za-z_]{3,}(\s|$)", line):
            raise InputError(f"{where}: {shown(line)} is not an angle and a loss.")
    for kind in sorted(set(CUTS) - cuts.keys()):
        raise InputError(f"{name}, line {len(lines)}: the file ends with no {kind.upper()} cut.")
    if gain_db is None:
        first = next(iter(cuts.values()))
        raise InputError(f"{first.where}: the cuts start with no GAIN before them.")
    if unit not in ("dbi", "dbd"):
        notes.append("A gain that names no unit is taken as dBd.")
    gain_dbi = gain_db if unit == "dbi" else gain_db + DIPOLE_DBI
    losses = written.as_losses(name, cuts, gain_db, notes)
    return [written.pattern_of(title, name, gain_dbi, losses, frequency_mhz)]
