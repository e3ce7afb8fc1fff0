"""The NSMA format (WG16.99.050, and TIA-804): tagged lines, and cuts for one or more frequencies.

Its values are gains, and its elevations are positive upwards.
"""

import math
import re
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import NamedTuple

from engine.common.errors import InputError, shown
from engine.io.readers.patterns import written
from engine.io.readers.patterns.written import CUTS, NUMBER, POINT, WrittenCut, number
from engine.network.patterns import DIPOLE_DBI, Pattern

_TAG = re.compile(r"([A-Z][A-Z0-9]{5}):\s*[,;]?(.*)", re.IGNORECASE)
_PLANES = {"H": "horizontal", "AZ": "horizontal", "V": "vertical", "EL": "vertical"}
_DBI_OF = {"DBI": 0.0, "DBD": DIPOLE_DBI}


class _Block(NamedTuple):
    """One cut, with the tags as they stood when its points began."""

    tags: dict[str, str]
    cut: WrittenCut


def recognises(lines: list[str]) -> bool:
    return any(line[:7].upper() == "PATCUT:" for line in lines)


def read(name: str, lines: list[str], notes: list[str]) -> list[Pattern]:
    by_frequency: dict[str, list[_Block]] = {}
    for block in _blocks(name, lines):
        by_frequency.setdefault(block.tags.get("PATFRE", ""), []).append(block)
    if not by_frequency:
        raise InputError(f"{name} has no points below its PATCUT. Is it cut short?")
    return [_pattern(name, blocks, notes) for blocks in by_frequency.values()]


def _blocks(name: str, lines: list[str]) -> list[_Block]:
    tags: dict[str, str] = {}
    blocks, cut = [], None
    for line_number, text in enumerate(lines, start=1):
        line, where = text.partition("!")[0].strip(), f"{name}, line {line_number}"
        if found := _TAG.fullmatch(line):
            tags[found[1].upper()], cut = found[2].strip(' ,;"'), None
        elif "PATCUT" in tags and (found := POINT.fullmatch(line[:80]) or _with_phase(line)):
            if cut is None:
                promised = tags.pop("NUPOIN", "")
                count = int(promised) if re.fullmatch("[0-9]{1,6}", promised) else 0
                blocks.append(_Block(dict(tags), cut := WrittenCut(where, count, is_sparse=True)))
            is_vertical = _PLANES.get(tags["PATCUT"].upper()) == "vertical"
            cut.add(where, -number(found[1]) if is_vertical else number(found[1]), number(found[2]))
        elif line.strip(",;") and "PATCUT" in tags and "ENDFIL" not in tags:
            raise InputError(f"{where}: {shown(line)} is not an angle and a gain.")
    return blocks


def _with_phase(line: str) -> re.Match[str] | None:
    return re.fullmatch(r"([-+\d.]{1,12}),\s*([-+]?\d{1,4}\.\d{1,9}),\s*[-+\d.]+,?", line)


def _pattern(name: str, blocks: list[_Block], notes: list[str]) -> Pattern:
    tags = blocks[0].tags
    gain_unit, _, cut_unit = tags.get("GUNITS", "").upper().replace(" ", "").partition("/")
    if gain_unit not in _DBI_OF or cut_unit not in (*_DBI_OF, "DBR", "LIN"):
        raise InputError(
            f"{name}: GUNITS is {shown(tags.get('GUNITS', ''))}; allowed: DBI or DBD, a slash, and "
            "DBR, DBI, DBD or LIN."
        )
    if not re.fullmatch(NUMBER, tags.get("MDGAIN", "")[:40]):
        raise InputError(f"{name} gives no gain, such as MDGAIN:,17.")
    gain_dbi = number(tags["MDGAIN"]) + _DBI_OF[gain_unit]
    if not -50.0 <= gain_dbi <= 70.0:
        raise InputError(f"{name}: MDGAIN is {gain_dbi:g} dBi; allowed: −50 to 70.")
    chosen = {kind: _copolar_cut(name, blocks, kind) for kind in CUTS}
    if cut_unit in _DBI_OF:
        # MDGAIN is the middle of the band's. Absolute cuts give this frequency's own.
        peak_db = max(max(cut.values_db.values()) for cut in chosen.values())
        gain_dbi = peak_db + _DBI_OF[cut_unit]
    loss_db: Callable[[float], float] = {
        "DBR": lambda value: -value,
        "LIN": lambda value: -20.0 * math.log10(max(value, 1e-5)),
    }.get(cut_unit, lambda value: min(peak_db - value, 300.0))
    for cut in chosen.values():
        cut.values_db = {angle: loss_db(value) + 0.0 for angle, value in cut.values_db.items()}
    cuts = written.as_losses(name, chosen, 0.0, notes)
    cuts = written.tilted_as_stated(cuts, tags.get("ELTILT", ""), notes)
    band = f"{tags.get('LOWFRQ', '')} {tags.get('HGHFRQ', '')} MHz"
    mhz = written.frequency_mhz(f"{tags.get('PATFRE', '')} MHz") or written.frequency_mhz(band)
    title = tags.get("MODNUM") or PurePosixPath(name).stem
    return written.pattern_of(title, name, gain_dbi, cuts, mhz)


def _copolar_cut(name: str, blocks: list[_Block], kind: str) -> WrittenCut:
    """The first in this plane that was measured in the polarisation that is sent, such as V/V."""
    for tags, cut in blocks:
        sent, _, measured = tags.get("POLARI", "").upper().replace(" ", "").partition("/")
        if _PLANES.get(tags["PATCUT"].upper()) == kind and measured in (sent, ""):
            return cut
    planes = " or ".join(plane for plane, each in _PLANES.items() if each == kind)
    raise InputError(f"{name} has no co-polar {kind} cut, with a PATCUT of {planes}.")
