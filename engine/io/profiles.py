"""A day's load by hour: built in, typed, or read from a traffic export."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from engine.errors import InputError, shown
from engine.io.readers.traffic import read_traffic
from engine.io.text import read_bytes
from engine.phrases import listed
from engine.units import HOURS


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


def load_profile(
    profile: str | Path | Sequence[float],
    load_column: str | None = None,
    time_column: str | None = None,
) -> tuple[tuple[float, ...], list[str]]:
    """24 shares of the peak, and notes on how a file was read."""
    if isinstance(profile, str) and profile.strip().lower() in PROFILES:
        return as_shares(PROFILES[profile.strip().lower()].percent), []
    if not isinstance(profile, str | Path):
        return as_shares(profile), []
    if not Path(profile).suffix and not Path(profile).exists():
        raise InputError(
            f"profile is {shown(str(profile))}; allowed: {', '.join(PROFILES)}, or a file.",
            "profile",
        )
    name = Path(profile).name
    loads, notes = read_traffic(name, read_bytes(profile), load_column, time_column)
    return as_shares(loads, name), notes


def profile_name(profile: str | Path | Sequence[float]) -> str:
    """For a report. Empty for loads that were given as numbers."""
    if isinstance(profile, str) and (known := PROFILES.get(profile.strip().lower())):
        return known.label
    return Path(profile).name if isinstance(profile, str | Path) else ""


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
            f"{source} has no load for {listed(missing, 8)}. What is it then? A missing hour is "
            "not an empty one, so add it.",
            "profile",
        )
    if not (min(numbers) >= 0.0 and 0.0 < max(numbers) < math.inf):
        raise InputError(
            f"{source} has loads from {min(numbers):g} to {max(numbers):g}; allowed: none below 0, "
            "and some above.",
            "profile",
        )
    return tuple(load / max(numbers) for load in numbers)
