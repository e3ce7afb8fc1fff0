"""Ask about a column of a list that no role took, though it looks as if it would change a plan."""

import re
from typing import NamedTuple

from engine.common.errors import ask, choose_column, shown
from engine.io.readers.columns import ROLES, TILT_ROLES
from engine.io.readers.plausibility import objection
from engine.io.readers.tables import Table
from engine.io.readers.title_words import Title, parse_title


class _Subject(NamedTuple):
    noun: str
    words: str
    """A pattern for a word of the title."""
    roles: tuple[str, ...]
    """Those that the column could have."""
    settled_by: tuple[str, ...]
    """With any of these roles taken, or set to none, nothing is missing."""


_CAPS = ("cap_w", "cap_dbm")
_SUBJECTS = (
    _Subject("an azimuth", r"azim\w*|bearing|heading", ("azimuth_deg",), ("azimuth_deg",)),
    _Subject("a tilt", r"\w*tilt|[dem]t|pitch|elevacao|\w*倾角", TILT_ROLES, ("downtilt_deg",)),
    _Subject("a cap", r"power|w|watts?|poten\w+a|puissance|\w*leistung|\w*功率", _CAPS, _CAPS),
    _Subject("the antenna's height", r"ft|feet|agl", ("height_m",), ("height_m",)),
    _Subject("a carrier", r"[mg]hz|\w*frequen\w*", ("carrier_ghz",), ("carrier_ghz",)),
)
# What else is measured in the same way: radiated or consumed power, and the ground or a building.
_OTHER = re.compile(
    r"ei?rp|[hv]?pol\w*|half|hpbw|beam\w*|rx|receiv\w*|rs|reference|pilot|cpich|offset|class|"
    r"consum\w*|supply|ground|terrain|elev\w*|alt\w*|a?msl|asl|building|roof|structure|radius|"
    r"range|distance|length|cable|feeder|accuracy|ue|user|x|y|easting|northing|ul|uplink|\w*width"
)


def ask_about_overlooked(table: Table) -> None:
    settled = table.roles.keys() | table.chosen
    for column in table.unused():
        title, sample = parse_title(table.header[column]), table.sample(column)
        if not (subject := _subject_of(title)) or settled.intersection(subject.settled_by):
            continue
        if not _are_numbers(sample) or (column in table.objections and subject.roles != _CAPS):
            continue
        # A power with no unit is asked about, whatever its size.
        is_bare = subject.roles == _CAPS and not title.unit and sample[0][-1].isdigit()
        free = [role for role in subject.roles if role not in settled]
        if subject.roles == _CAPS and not is_bare:
            free = ["cap_dbm" if title.unit == "dbm" else "cap_w"]
        if roles := [role for role in free if is_bare or not objection(role, title, sample)]:
            name = table.header[column]
            answers = {ROLES[role].label: choose_column(role, name) for role in roles}
            raise ask(
                f"{table.name}: {shown(name)} may be {subject.noun}, such as {shown(sample[0])}. "
                "Say what it is, or leave it out.",
                {**answers, "Leave it out": choose_column(subject.settled_by[0], "none")},
            )


def _subject_of(title: Title) -> _Subject | None:
    words = (*title.words, title.unit)
    if any(map(_OTHER.fullmatch, words)) and not {"tilt", "elevacao"} & set(words):
        return None
    named = (it for it in _SUBJECTS if any(re.fullmatch(it.words, word) for word in words))
    return next(named, None)


def _are_numbers(sample: list[str]) -> bool:
    """And not all zero, which lists write for what they lack."""
    numbers = [cell for cell in sample if re.match(r"[+-]?\d", cell)]
    return 2 * len(numbers) > len(sample) and bool(re.search("[1-9]", "".join(numbers)))
