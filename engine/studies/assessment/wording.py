"""An assessment in words. A mean power never appears without the service that it buys."""

import math

from engine.common.phrases import counted
from engine.optimise.power import energy_kwh_per_year
from engine.reports.wording import percent, percent_range, rounded, watts, watts_range
from engine.studies.assessment.assessment import Assessment


def mean_power(it: Assessment) -> str:
    return watts(it.mean_power_w, estimated=it.by_traffic)


def mean_power_range(it: Assessment) -> str:
    return watts_range(it.mean_power_w_interval, estimated=it.by_traffic)


def energy_per_bit(assessment: Assessment) -> str:
    joules = assessment.energy_j_per_mbit
    return f"{rounded(joules)} J/Mbit" if math.isfinite(joules) else "–"


def served_noun(assessment: Assessment) -> str:
    """What `served_user_share` is a share of."""
    return "traffic" if assessment.by_traffic else "users"


def draw_noun(assessment: Assessment) -> str:
    return "time slot" if assessment.by_traffic else "draw"


def headline_range(assessment: Assessment) -> str:
    """The interval of the share in `headline`."""
    if assessment.by_traffic:
        return percent_range(assessment.served_user_share_interval, 1)
    return percent_range(assessment.all_served_share_interval)


def headline(assessment: Assessment) -> str:
    if assessment.by_traffic:
        return f"Serves {percent(assessment.served_user_share, 1)} of the traffic"
    if assessment.single_draw:
        served = f"{assessment.served_users[0]} of {counted(assessment.user_count, 'user')}"
        return f"Serves {served} in its single draw"
    return f"Serves everyone in {percent(assessment.all_served_share)} of draws"


def summary_rows(it: Assessment) -> list[tuple[str, str, str]]:
    """Each measure's label, value and interval."""
    return [
        (
            "Slots that serve all their users" if it.by_traffic else "Draws that serve everyone",
            percent(it.all_served_share),
            percent_range(it.all_served_share_interval),
        ),
        (
            f"{served_noun(it).capitalize()} served",
            percent(it.served_user_share, 1),
            percent_range(it.served_user_share_interval, 1),
        ),
        ("Mean power", mean_power(it), mean_power_range(it)),
        *(
            (f"Of that, {label}", watts(power_w, estimated=it.by_traffic), "")
            for label, power_w in zip(
                ("fronthaul", "baseband", "RRHs"), it.mean_parts_w.values(), strict=False
            )
        ),
        ("Energy for each bit", energy_per_bit(it), ""),
        (
            "A year at this peak traffic" if it.by_traffic else "A year at the mean power",
            f"{rounded(energy_kwh_per_year(it.mean_power_w))} kWh",
            "",
        ),
    ]


def against_conventional(it: Assessment, conventional_w: float) -> str:
    """C-RAN's mean power beside the conventional network's, for the same traffic."""
    basis = "Without fronthaul and baseband on either side, " if it.mean_parts_w else ""
    it = it.of_radios()

    def change(power_w: float) -> str:
        share = power_w / conventional_w - 1.0 if conventional_w else 0.0
        return f"{percent(abs(share))} {'more' if share > 0.0 else 'less'}"

    text = (
        f"{basis}C-RAN's mean of {mean_power(it)} is {change(it.mean_power_w)} than the "
        f"conventional network's {watts(conventional_w, estimated=True)}."
    )
    if (interval := it.mean_power_w_interval) and interval.low <= conventional_w <= interval.high:
        text += " These slots are too few to be sure of that difference."
    if (ends := it.airtime_range_w) is None:
        return (
            f"{text} With no idle power stated, its RRHs rest at their sleep power between slots, "
            "which real radios cannot do."
        )
    return (
        f"{text} It rests on α, the share of a radio's load that it pays for being on the air, "
        f"which nobody has measured. The same plans use {change(ends.low)} at α = 0, and "
        f"{change(ends.high)} at α = 1."
    )


def basis(assessment: Assessment) -> str:
    """What the numbers rest on."""
    if assessment.single_draw:
        text = "Imported channels are a single draw, so there is no interval."
    elif assessment.by_traffic:
        text = (
            f"From {counted(assessment.draws, 'time slot')} at the peak, with "
            f"{assessment.mean_user_count:.1f} users on average. The RRHs are taken to be "
            "perfectly in phase, and to fade independently, which flatters C-RAN."
        )
        if assessment.reachable_share < 1.0:
            text += (
                f" {percent(1.0 - assessment.reachable_share, 1)} of the traffic is at places "
                "that cannot get the minimum rate, and so is in no slot."
            )
    else:
        text = f"From {counted(assessment.draws, 'draw')} of users and fading, on the same sites."
    if assessment.all_served_share < 1.0:
        text += " Where a draw cannot serve everyone, its power is that of the users it can serve."
    if assessment.unproved_draws:
        text += (
            f" In {counted(assessment.unproved_draws, draw_noun(assessment))} the plan is not "
            "proved optimal, but the mean for the same users cannot be below "
            f"{watts(assessment.mean_lower_bound_w, estimated=assessment.by_traffic)}."
        )
    return text
