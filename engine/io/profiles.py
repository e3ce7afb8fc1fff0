"""A day's load by hour: built in, typed, or read from a traffic export."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from engine.common.errors import InputError, shown, unknown_name
from engine.common.notes import WarningNote
from engine.common.phrases import listed
from engine.common.units import HOURS
from engine.demand.counters import Counters
from engine.demand.traffic import Traffic, mean_day
from engine.io.kinds import KINDS
from engine.io.loading import several, where_for
from engine.io.readers.hints import Hints
from engine.io.readers.source import Reading, Source, TableLike, is_frame
from engine.io.readers.traffic import lacking_options, read_export
from engine.io.readers.traffic.options import COLUMNS


class Profile(NamedTuple):
    label: str
    percent: tuple[int, ...]
    """Of the peak, from midnight."""


PROFILES = {
    # Digitised from the EARTH project's deliverable D2.3.
    "earth": Profile(
        "EARTH: a European day",
        (79, 62, 42, 28, 20, 16, 15, 19, 26, 39, 51, 59,
         64, 65, 68, 72, 75, 78, 81, 86, 94, 99, 100, 92),
    ),
    # The mean of the 1,217 cells in the data of the ITU's 5G energy challenge.
    "5g": Profile(
        "Mean of 1,217 5G cells",
        (80, 61, 42, 29, 21, 18, 18, 27, 50, 65, 68, 73,
         78, 88, 94, 88, 91, 96, 98, 100, 93, 88, 90, 90),
    ),
}  # fmt: skip
DEFAULT_PROFILE = "earth"


class DayLoad(NamedTuple):
    loads: tuple[float, ...]
    """24 shares of the peak."""
    name: str = ""
    """For a report. Empty for loads that were given as numbers."""
    notes: Sequence[str] = ()
    """On how an export was read."""
    traffic: Traffic | None = None
    """An export's cells."""


def load_profile(
    profile: "TableLike | Sequence[float]", *, is_shared: bool = False, **options: Any
) -> DayLoad:
    """options: those of counters, and `where`. With is_shared, they may be for another file."""
    for name in options.keys() - {*KINDS["counters"].options, "where"}:
        raise unknown_name("option of a traffic export", name, KINDS["counters"].options)
    if isinstance(profile, str) and (known := PROFILES.get(profile.strip().lower())):
        return DayLoad(as_shares(known.percent), known.label)
    if not (isinstance(profile, str | PathLike) or is_frame(profile)):
        return DayLoad(as_shares(profile))
    source = Source.at(profile, options.get("sheet"), options.get("encoding"))
    if source.path and not source.path.suffix and not source.path.exists():
        raise InputError(
            f"profile is {shown(str(profile))}; allowed: {', '.join(PROFILES)}, or a file.",
            "profile",
        )
    reading = Reading(source, export_hints(options), lacking={} if is_shared else None)
    traffic = read_traffic(reading)
    try:
        loads = as_shares(traffic.whole.tolist(), source.name)
    except InputError as error:
        raise InputError(" ".join([error.text, *traffic.left_out]), error.field) from None
    return DayLoad(loads, source.name, [*reading.notes, traffic.in_words()], traffic)


def for_counters(options: Mapping[str, Any], counters: Any, profile: Any) -> dict[str, Any]:
    """The options, less each column that only the profile's file has, and that column's unit."""
    named = {it.name: options[it.name] for it in COLUMNS.values() if options.get(it.name)}
    is_file = is_frame(profile) or (isinstance(profile, str | PathLike) and Path(profile).is_file())
    if not (named and is_file and are_files(counters)):
        return dict(options)
    hints, how = Hints(**named), (options.get("sheet"), options.get("encoding"))
    sources = (Source.at(file, *how) for file in (profile, *several(counters)))
    of_profile, *of_counters = (lacking_options(source, hints) for source in sources)
    withheld = set.intersection(*of_counters) - of_profile
    withheld |= {name.replace("_column", "_unit") for name in withheld}
    return {name: value for name, value in options.items() if name not in withheld}


def are_files(counters: Any) -> bool:
    return not isinstance(counters, Counters) and bool(several(counters))


def read_day(reading: Reading) -> Counters:
    """An export's load alone, which must give a day."""
    counters = read_export(reading, load_only=True)
    whole = mean_day(counters).whole
    if np.nanmin(whole) == np.nanmax(whole) and not counters.chosen_load:
        assert reading.table is not None
        title = reading.table.title("load")
        doubt = "gives an exactly flat day, which no live network has. Name it to use it even so."
        raise COLUMNS["load"].ask(f"{counters.source}: {shown(title)} {doubt}", title)
    return counters


def read_traffic(reading: Reading, counters: Counters | None = None) -> Traffic:
    """The mean day of an export. counters: what `read_day` gave, if that has been done."""
    traffic = mean_day(counters := counters or read_day(reading))
    reading.notes += traffic.left_out[len(counters.left_out) :]
    reading.notes += map(WarningNote, traffic.warnings[len(counters.warnings) :])
    return traffic


def export_hints(options: Mapping[str, Any]) -> Hints:
    return Hints(**{**options, "where": where_for(None, options.get("where"))})


def as_shares(loads: Iterable[object], source: str = "The profile") -> tuple[float, ...]:
    """Loads in any unit, over their peak. None or NaN is a missing hour, and never a zero."""
    values = list(loads) if isinstance(loads, Iterable) else []
    if len(values) != HOURS:
        raise InputError(
            f"{source} has {len(values)} loads; allowed: 24, from midnight.", "profile"
        )
    numbers = [float(each) if isinstance(each, Real) else math.nan for each in values]
    if missing := [f"{hour:02}:00" for hour, load in enumerate(numbers) if math.isnan(load)]:
        raise InputError(
            f"{source} has no load for {listed(missing, 8)}. A missing hour is not taken as "
            "zero, so please add its load.",
            "profile",
        )
    if not (min(numbers) >= 0.0 and 0.0 < max(numbers) < math.inf):
        raise InputError(
            f"{source} has loads from {min(numbers):g} to {max(numbers):g}; allowed: none below 0, "
            "and some above.",
            "profile",
        )
    return tuple(load / max(numbers) for load in numbers)
