"""A pattern as any format writes it, and the checks that make it a `Pattern`."""

import re
from dataclasses import dataclass, field

import numpy as np

from engine.common.arrays import Floats
from engine.common.errors import InputError
from engine.common.phrases import counted
from engine.io.readers.names import clean_name
from engine.network.patterns import MAX_CUT_POINTS, Cut, Pattern

CUTS = ("horizontal", "vertical")
NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"
POINT = re.compile(rf"({NUMBER})(?:[\s;]+|,\s*)({NUMBER})[\s;,]*", re.IGNORECASE)
# Vendors write a frequency into a name as 1800MHz, or as _0791_.
_FREQUENCY_IN_NAME = re.compile(r"(?i)(?<![\d.])(\d{3,5}(?:\.\d+)?) ?MHz|_(0[4-9]\d\d|[1-5]\d{3})_")


@dataclass
class WrittenCut:
    where: str
    """The file and the line at which it starts."""
    promised_count: int = 0
    is_sparse: bool = False
    """Whether its format allows few angles, at uneven steps."""
    count: int = 0
    values_db: dict[float, float] = field(default_factory=dict)
    """By angle from 0 to 360: clockwise, or downwards."""

    def add(self, where: str, angle_deg: float, value_db: float) -> None:
        if not (abs(angle_deg) <= 360.0 and abs(value_db) <= 300.0):
            raise InputError(
                f"{where}: {value_db:g} dB at {angle_deg:g}° is out of range; allowed: angles to "
                "360, losses to 300 dB."
            )
        self.count += 1
        self.values_db.setdefault(round(angle_deg % 360.0, 6) % 360.0, value_db)
        if len(self.values_db) > MAX_CUT_POINTS:
            raise InputError(
                f"{self.where}: the cut has too many points; allowed: {MAX_CUT_POINTS:,}."
            )

    @property
    def rows(self) -> Floats:
        """(2, points): rising angles, and their values."""
        return np.array(sorted(self.values_db.items())).T


def number(text: str) -> float:
    return float(text.replace(",", "."))


def frequency_mhz(text: str) -> float | None:
    """Of a frequency such as 1800 or 1.8 GHz, or the middle of a band such as 1710-2170."""
    values = [number(each) for each in re.findall(r"\d+(?:[.,]\d+)?", text[:80])[:2]]
    if not values or not min(values):
        return None
    value = sum(values) / len(values)
    if "ghz" in text.lower() or (value < 30.0 and "mhz" not in text.lower()):
        value *= 1e3
    elif value > 1e6:
        value /= 1e6
    return round(value, 3) if 1.0 <= value <= 1e5 else None


def check_goes_round(kind: str, cut: WrittenCut) -> None:
    angles, promised = np.sort([*cut.values_db]), cut.promised_count
    # 0 and 360 are one angle.
    if cut.count < promised - 1 or len(angles) < 4:
        raise InputError(
            f"{cut.where}: the {kind} cut has "
            f"{counted(len(angles), 'angle')}{f' of its {promised}' if promised else ''}, which "
            "do not cover the full circle. Is it cut short?"
        )
    gaps = np.diff(angles, append=angles[0] + 360.0)
    widest_deg = max(2.0 * float(np.median(gaps)), 30.0 if promised else 10.0)
    # Only the front of the vertical cut is used.
    behind = (kind == "vertical") & (angles >= 90.0) & (angles + gaps <= 270.0)
    if (holes := np.flatnonzero((gaps > (120.0 if cut.is_sparse else widest_deg)) & ~behind)).size:
        start_deg, gap_deg = angles[holes[0]], gaps[holes[0]]
        raise InputError(
            f"{cut.where}: the {kind} cut has no angle between {start_deg:g}° and "
            f"{start_deg + gap_deg:g}°. Is it cut short?"
        )


def as_losses(
    name: str, written: dict[str, WrittenCut], gain_db: float, notes: list[str]
) -> dict[str, Cut]:
    """As losses below the peak, however they are written. gain_db: in the file's own unit."""
    for kind in CUTS:
        check_goes_round(kind, written[kind])
    rows = {kind: written[kind].rows for kind in CUTS}
    values = [each for _, each in rows.values()]
    if all(each.min() >= 0.0 and 0.99 <= each.max() <= 1.0 for each in values):
        raise InputError(
            f"{written['horizontal'].where}: the cuts run from 0 to 1, as a linear pattern does. "
            "Export it as losses in dB."
        )
    # A loss is least at the boresight, and a gain is greatest there.
    is_gain = gain_db > 2.0 and abs(values[0][0] - gain_db) < 3.0
    is_gain &= all(abs(each.max() - gain_db) < 0.5 for each in values)
    if is_gain:
        notes.append(f"The cuts of {name} peak at its gain, so they are taken as gains.")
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
            raise InputError(f"{written[kind].where}: the {kind} cut mixes gains and losses.")
        cuts[kind] = Cut(angles_deg=angles.tolist(), losses_db=losses.tolist())
    return cuts


def pattern_of(
    name: str, source: str, gain_dbi: float, cuts: dict[str, Cut], stated_mhz: float | None
) -> Pattern:
    if not -50.0 <= gain_dbi <= 70.0:
        raise InputError(f"{source}: {name} has a gain of {gain_dbi:g} dBi; allowed: −50 to 70.")
    if not stated_mhz and (found := _FREQUENCY_IN_NAME.search(f"{name} {source}"[:400])):
        stated_mhz = frequency_mhz(found[1] or found[2])
    return Pattern(
        name=clean_name(name),
        source=clean_name(source),
        gain_dbi=round(gain_dbi, 4),
        frequency_mhz=stated_mhz,
        **cuts,
    )


def tilted_as_stated(cuts: dict[str, Cut], tilt: str, notes: list[str]) -> dict[str, Cut]:
    """Tools disagree on whether angles run up or down, which a stated electrical tilt settles."""
    vertical = cuts["vertical"]
    found = re.match(r"\+?\d{1,2}(?:[.,]\d+)?", tilt)
    tilt_deg = number(found[0]) if found else 0.0
    if tilt_deg < 1.5 or abs(vertical.peak_deg(90.0) + tilt_deg) > 1.0:
        return cuts
    notes.append(
        "The vertical cut peaked above the horizon by its stated downtilt, so it was flipped to "
        "point down."
    )
    mirrored = (round(-angle % 360.0, 6) for angle in vertical.angles_deg)
    angles, losses = zip(*sorted(zip(mirrored, vertical.losses_db, strict=True)), strict=True)
    return {**cuts, "vertical": Cut(angles_deg=angles, losses_db=losses)}
