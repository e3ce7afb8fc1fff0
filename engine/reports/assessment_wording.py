"""An assessment in words. A mean power never appears without the service that it buys."""

import math

from engine.analysis.assessment import Assessment
from engine.analysis.intervals import Interval
from engine.phrases import counted
from engine.reports.wording import watts


def percent(share: float, digits: int = 0) -> str:
    """Only all is "100 %", and only none "0 %"."""
    least = 10.0**-digits
    value = min(max(100.0 * share, least), 100.0 - least) if 0.0 < share < 1.0 else 100.0 * share
    return f"{value:.{digits if 0.0 < share < 1.0 else 0}f} %"


def percent_range(interval: Interval | None, digits: int = 0) -> str:
    if interval is None:
        return ""
    # Rounding outwards never claims more than the interval does.
    steps = 10 ** (digits + 2)
    low, high = math.floor(interval.low * steps) / steps, math.ceil(interval.high * steps) / steps
    return f"{percent(low, digits)[:-2]} to {percent(high, digits)}"


def watts_range(interval: Interval | None, *, signed: bool = False) -> str:
    if interval is None:
        return ""
    low, high = (watts(end, signed=signed) for end in interval)
    return f"{low.removesuffix(' W') if high.endswith(' W') else low} to {high}"


def energy_per_bit(assessment: Assessment) -> str:
    joules = assessment.energy_j_per_mbit
    return f"{float(f'{joules:.3g}'):g} J/Mbit" if math.isfinite(joules) else "–"


def headline(assessment: Assessment) -> str:
    if assessment.single_draw:
        served = f"{assessment.served_users[0]} of {counted(assessment.user_count, 'user')}"
        return f"Serves {served} in its single draw"
    return f"Serves everyone in {percent(assessment.all_served_share)} of draws"


def summary_rows(it: Assessment) -> list[tuple[str, str, str]]:
    """Each measure's label, value and interval."""
    return [
        (
            "Draws that serve everyone",
            percent(it.all_served_share),
            percent_range(it.all_served_share_interval),
        ),
        (
            "Users served",
            percent(it.served_user_share, 1),
            percent_range(it.served_user_share_interval, 1),
        ),
        ("Mean power", watts(it.mean_power_w), watts_range(it.mean_power_w_interval)),
        ("Energy for each bit", energy_per_bit(it), ""),
    ]


def basis(assessment: Assessment) -> str:
    """What the numbers rest on."""
    if assessment.single_draw:
        text = "Imported channels are a single draw, so there is no interval."
    else:
        text = f"From {counted(assessment.draws, 'draw')} of users and fading, on the same sites."
    if assessment.all_served_share < 1.0:
        text += " A draw that cannot serve everyone counts with the power of those it can serve."
    if assessment.unproved_draws:
        text += (
            f" Plans not proved optimal: {assessment.unproved_draws:,}. No plans for the same users"
            f" could average below {watts(assessment.mean_lower_bound_w)}."
        )
    return text
