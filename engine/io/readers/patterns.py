"""Antenna patterns in the MSI (Planet) format: keywords, then two cuts of angle and loss."""

import re
from pathlib import PurePosixPath

import numpy as np

from engine.errors import InputError, shown
from engine.io.readers.grids import members, opened_zip, unpacked_tables
from engine.io.readers.names import clean_name
from engine.io.readers.source import Reading, Source
from engine.io.text import checked_encoding, decode
from engine.phrases import counted
from engine.scenario.patterns import (
    DIPOLE_DBI,
    MAX_CUT_POINTS,
    MAX_PATTERNS,
    Cut,
    Pattern,
    PatternSet,
)

_MOST_BYTES = 2**20
_KINDS = ("horizontal", "vertical")
_NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_POINT = re.compile(rf"({_NUMBER})(?:[\s;]+|,\s*)({_NUMBER})[\s;,]*", re.IGNORECASE)
_CUT = re.compile(r"(horizontal|vertical)(?:[\s:,;]+(\d{1,6})\b.*)?[\s:,;]*", re.IGNORECASE)
_GAIN = re.compile(rf"gain[\W_]*?(db[id]?)?\W*?({_NUMBER})(?:\W*(db[id]?)\b.*|\W*)", re.IGNORECASE)
_GAIN_UNIT = re.compile(r"(?:gain[\s_]*)?units?\W+(db[id])\W*", re.IGNORECASE)


def holds_pattern(source: Source) -> bool:
    if source.name.lower().endswith((".msi", ".pln")):
        return True
    text = source.content[:_MOST_BYTES].replace(b"\0", b"")
    return bool(
        re.search(
            rb"(?im)(^|\r)[ \t]*(horizontal|vertical)[ \t]*(\d+([ \t]+\d+)?)?[ \t]*(\r|$)", text
        )
    )


def read_patterns(reading: Reading) -> PatternSet:
    """One file, or a zip of several."""
    name, content, notes = reading.source.name, reading.source.content, reading.notes
    files = {name: content}
    if content.startswith(b"PK\x03\x04"):
        with opened_zip(name, content) as archive:
            names = members(archive, "msi|pln|prn|txt")
            if not 1 <= len(names) <= MAX_PATTERNS:
                raise InputError(
                    f"{name} holds {len(names)} patterns; allowed: 1 to {MAX_PATTERNS}."
                )
            files = dict(zip(names, unpacked_tables(name, archive, names), strict=True))
    patterns = []
    for member, text in files.items():
        if len(text) > _MOST_BYTES:
            raise InputError(f"{member} is too large for a pattern; allowed: 1 MiB.")
        lines = decode(member, text, [], checked_encoding(reading.source.encoding)).split("\n")
        patterns.append(_pattern(PurePosixPath(member).name, lines, notes))
    return PatternSet(patterns=patterns)


def _pattern(name: str, lines: list[str], notes: list[str]) -> Pattern:
    title, gain_db, unit, cut = PurePosixPath(name).stem, None, "", ""
    points: dict[str, dict[float, float]] = {}
    promised: dict[str, tuple[int, int]] = {}
    for number, written in enumerate(lines, start=1):
        line, where = written.strip().replace("\N{MINUS SIGN}", "-"), f"{name}, line {number}"
        if found := _CUT.fullmatch(line[:200]):
            if (cut := found[1].lower()) in points:
                raise InputError(f"{where}: a second {cut} cut. A file holds one pattern.")
            points[cut], promised[cut] = {}, (number, int(found[2] or 0))
        elif cut and (found := _POINT.fullmatch(line[:80])):
            angle, loss = (float(part.replace(",", ".")) for part in found.groups())
            if (
                not (abs(angle) <= 360.0 and abs(loss) <= 300.0)
                or len(points[cut]) >= MAX_CUT_POINTS
            ):
                raise InputError(
                    f"{where}: {shown(line)} is out of range; "
                    "allowed: angles to 360, losses to 300 dB."
                )
            points[cut].setdefault(round(angle, 6) % 360.0, loss)
        elif found := _GAIN_UNIT.fullmatch(line[:80]):
            unit = unit if unit in ("dbi", "dbd") else found[1].lower()
        elif re.match(r"(?i)gain(\b|_db)", line) and gain_db is None:
            if not (found := _GAIN.fullmatch(line[:80])):
                raise InputError(f"{where}: {shown(line)} gives no gain, such as GAIN 17 dBi.")
            unit = (found[1] or found[3] or unit).lower()
            gain_db = float(found[2].replace(",", "."))
        elif re.match(r"(?i)name\s", line):
            title = line[4:].strip()
        elif cut and line and not re.match(r"[#;!]|[A-Za-z_]{3,}(\s|$)", line):
            raise InputError(f"{where}: {shown(line)} is not an angle and a loss.")
    for kind in _KINDS:
        _check_complete(name, kind, points, promised, len(lines))
    gain_dbi = None if gain_db is None else gain_db + (0.0 if unit == "dbi" else DIPOLE_DBI)
    if gain_dbi is None or not -50.0 <= gain_dbi <= 70.0:
        first = min(line for line, _ in promised.values())
        raise InputError(
            f"{name}, line {first}: the cuts start with no GAIN from −50 to 70 dBi before them."
        )
    cuts = _cuts(name, points, promised, gain_db or 0.0, notes)
    pattern = Pattern(
        name=clean_name(title), source=clean_name(name), gain_dbi=round(gain_dbi, 4), **cuts
    )
    notes.append(
        f"Read {shown(pattern.name)}: {pattern.gain_dbi:g} dBi, with its peak at an azimuth of "
        f"{pattern.peak_azimuth_deg:g}° and a downtilt of {pattern.peak_downtilt_deg:g}°."
    )
    if unit not in ("dbi", "dbd"):
        notes.append("Its gain names no unit, so it is taken as dBd.")
    return pattern


def _check_complete(
    name: str,
    kind: str,
    points: dict[str, dict[float, float]],
    promised: dict[str, tuple[int, int]],
    last_line: int,
) -> None:
    if kind not in points:
        raise InputError(f"{name}, line {last_line}: the file ends with no {kind.upper()} cut.")
    (line, count), angles = promised[kind], np.sort([*points[kind]])
    # 0 and 360 are one angle.
    if len(angles) < max(count - 1, 4):
        raise InputError(
            f"{name}, line {line}: the {kind} cut has {counted(len(angles), 'angle')}"
            f"{f' of its {count}' if count else ''}, which do not go round. Is it cut short?"
        )
    gaps = np.diff(angles, append=angles[0] + 360.0)
    widest_deg = max(2.0 * float(np.median(gaps)), 30.0 if count else 10.0)
    # Only the front of the vertical cut is used.
    behind = (kind == "vertical") & (angles >= 90.0) & (angles + gaps <= 270.0)
    if (holes := np.flatnonzero((gaps > widest_deg) & ~behind)).size:
        start_deg, gap_deg = angles[holes[0]], gaps[holes[0]]
        raise InputError(
            f"{name}, line {line}: the {kind} cut has no angle between {start_deg:g}° and "
            f"{start_deg + gap_deg:g}°. Is it cut short?"
        )


def _cuts(
    name: str,
    points: dict[str, dict[float, float]],
    promised: dict[str, tuple[int, int]],
    gain_db: float,
    notes: list[str],
) -> dict[str, Cut]:
    """As losses below the peak, however they are written. gain_db: in the file's own unit."""
    rows = {kind: np.array(sorted(points[kind].items())).T for kind in _KINDS}
    written = [values for _, values in rows.values()]
    if all(values.min() >= 0.0 and 0.99 <= values.max() <= 1.0 for values in written):
        raise InputError(
            f"{name}, line {promised['horizontal'][0]}: the cuts run from 0 to 1, as a linear "
            "pattern does. Export it as losses in dB."
        )
    # A loss is least at the boresight, and a gain is greatest there.
    is_gain = gain_db > 2.0 and abs(written[0][0] - gain_db) < 3.0
    is_gain &= all(abs(values.max() - gain_db) < 0.5 for values in written)
    if is_gain:
        notes.append(f"The cuts of {name} peak at its GAIN, so they are taken as gains.")
    cuts = {}
    for kind, (angles, losses) in rows.items():
        if is_gain:
            losses = np.minimum(gain_db - losses, 300.0)
        elif losses.max() <= 0.1 and losses.min() < -max(losses.max(), 0.0):
            notes.append(
                f"The {kind} cut of {name} is negative, so it is taken as gain below the peak."
            )
            losses = -losses
        if losses.min() < -3.0:
            line = promised[kind][0]
            raise InputError(f"{name}, line {line}: the {kind} cut mixes gains and losses.")
        cuts[kind] = Cut(angles_deg=angles.tolist(), losses_db=losses.tolist())
    return cuts
