"""Antenna patterns from a file of any format, or from a zip of them."""

import re
from contextlib import suppress
from pathlib import PurePosixPath

from engine.common.errors import InputError, shown
from engine.common.phrases import counted, listed
from engine.io.readers.grids import ZIP, is_workbook, members, opened_zip, unpacked_tables
from engine.io.readers.patterns import atoll, msi, nsma, radio_mobile
from engine.io.readers.source import Reading, Source
from engine.io.text import decode
from engine.network.patterns import Pattern, PatternSet, check_pattern_count

_MOST_BYTES = 4 * 2**20
_MOST_DESCRIBED = 6
# A file's content decides its format. Its name counts only if it is damaged.
_FORMATS = {"msi": msi, "pln": msi, "prn": msi, "adf": nsma, "nsma": nsma, "ant": radio_mobile}
_OWN_SUFFIXES = "msi|pln|adf|nsma|ant"
_SUFFIXES = f"{_OWN_SUFFIXES}|prn|txt|csv|dat"


def holds_pattern(source: Source) -> bool:
    if re.search(rf"(?i)\.({_OWN_SUFFIXES})$", source.name):
        return True
    with suppress(InputError):
        if _is_archive(source):
            with opened_zip(source.name, source.content) as archive:
                return bool(members(archive, _OWN_SUFFIXES))
        if is_workbook(source.name, source.content):
            return atoll.recognises(source.grid(atoll.recognises))
    # Most files that are asked about are long tables, of which the start says enough.
    start = source.content[: 2**16].replace(b"\0", b"").decode("ascii", "ignore")
    lines = _lines(start)
    is_atoll = bool(re.search(rf'[\t;,"]{atoll.CUTS_CELL}', start))
    return is_atoll or any(each.recognises(lines) for each in (nsma, msi, radio_mobile))


def read_patterns(reading: Reading) -> PatternSet:
    source, notes = reading.source, list[str]()
    if _is_archive(source):
        patterns = _of_archive(source, notes)
    elif not (patterns := _of_file(source, notes)):
        raise InputError(
            f"{source.name} holds no antenna pattern. The formats are MSI, with a HORIZONTAL and a "
            "VERTICAL cut, NSMA, Radio Mobile's .ant, and Atoll's table of antennas."
        )
    check_pattern_count(source.name, len(patterns))
    reading.notes += [*_described(patterns), *dict.fromkeys(notes)]
    return PatternSet(patterns=patterns)


def _is_archive(source: Source) -> bool:
    return source.content.startswith(ZIP) and not is_workbook(source.name, source.content)


def _of_archive(source: Source, notes: list[str]) -> list[Pattern]:
    patterns: list[Pattern] = []
    with opened_zip(source.name, source.content) as archive:
        names = members(archive, _SUFFIXES)
        others = [each for each in members(archive, r"\w+") if each not in set(names)]
        check_pattern_count(source.name, len(members(archive, _OWN_SUFFIXES)))
        for member, content in zip(
            names, unpacked_tables(source.name, archive, names), strict=True
        ):
            file = Source(PurePosixPath(member).name, content, None, source.encoding)
            patterns += (found := _of_file(file, notes))
            check_pattern_count(source.name, len(patterns), is_whole=member == names[-1])
            if not found:
                others.append(member)
    passed_over = listed([shown(PurePosixPath(each).name) for each in others], 6) if others else ""
    if not patterns:
        raise InputError(
            f"{source.name} holds no antenna pattern. It holds {passed_over or 'nothing'}."
        )
    if others:
        notes.append(f"Skipped files that are not patterns: {passed_over}.")
    return patterns


def _of_file(source: Source, notes: list[str]) -> list[Pattern]:
    """Empty if it is of no known format."""
    name, suffix = source.name, PurePosixPath(source.name).suffix[1:].lower()
    if is_workbook(source.name, source.content):
        grid = source.grid(atoll.recognises)
        return atoll.read(name, grid, notes) if atoll.recognises(grid) else []
    try:
        text = decode(name, source.content, [], source.encoding)
    except InputError as error:
        if suffix in _FORMATS or error.field:
            raise
        return []
    if re.search(atoll.CUTS_CELL, text[: 2**16]) and atoll.recognises(source.grid()):
        return atoll.read(name, source.grid(), notes)
    lines = _lines(text[:_MOST_BYTES])
    recognised = (each for each in (nsma, msi, radio_mobile) if each.recognises(lines))
    if (file_format := next(recognised, _FORMATS.get(suffix))) is None:
        return []
    if len(text) > _MOST_BYTES:
        raise InputError(f"{name} is too large for a pattern; allowed: {_MOST_BYTES >> 20} MiB.")
    patterns: list[Pattern] = file_format.read(name, lines, notes)
    return patterns


def _lines(text: str) -> list[str]:
    return [line.strip() for line in re.split(r"\r\n?|\n", text.replace("\N{MINUS SIGN}", "-"))]


def _described(patterns: list[Pattern]) -> list[str]:
    others = patterns[_MOST_DESCRIBED:]
    names = listed(list(dict.fromkeys(shown(each.name) for each in others)) or [""])
    rest = [f"Read {counted(len(others), 'more pattern')}, of {names}."] if others else []
    return [*map(_in_words, patterns[:_MOST_DESCRIBED]), *rest]


def _in_words(pattern: Pattern) -> str:
    frequency = f" at {pattern.frequency_mhz:g} MHz" if pattern.frequency_mhz else ""
    return (
        f"Read {shown(pattern.name)}: {pattern.gain_dbi:g} dBi{frequency}, with its peak at an "
        f"azimuth of {pattern.peak_azimuth_deg:g}° and a downtilt of "
        f"{pattern.peak_downtilt_deg:g}°."
    )
