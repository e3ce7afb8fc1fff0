"""An assessment in words. A mean power never appears without the service that it buys."""

import math

from engine.assessment.assessment import Assessment
from engine.phrases import counted
from engine.reports.wording import percent, percent_range, watts, watts_range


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
