"""An assessment in words. A mean power never appears without the service that it buys."""

import math

from engine.common.phrases import counted
from engine.demand.service import Measure
from engine.optimise.power import energy_kwh_per_year
from engine.reports.wording import percent, percent_range, rounded, watts, watts_range
from engine.studies.assessment.assessment import Assessment


def mean_power(it: Assessment) -> str:
    return watts(it.mean_power_w, estimated=it.measure.is_estimate)


def mean_power_range(it: Assessment) -> str:
    return watts_range(it.mean_power_w_interval, estimated=it.measure.is_estimate)


def energy_per_bit(assessment: Assessment) -> str:
    joules = assessment.energy_j_per_mbit
    return f"{rounded(joules)} J/Mbit" if math.isfinite(joules) else "–"


def judged_share(measure: Measure, share: float) -> str:
    """Such as "everyone in 93 % of draws"."""
    return measure.share_phrase.format(percent(share, measure.digits))


def headline_range(it: Assessment) -> str:
    """The interval of the share in `headline`."""
    return percent_range(it.share_interval, it.measure.digits)


def headline(it: Assessment) -> str:
    if it.single_draw:
        return f"Serves {it.served_users[0]} of {counted(it.user_count, 'user')} in its single draw"
    return f"Serves {judged_share(it.measure, it.share)}"


def summary_rows(it: Assessment) -> list[tuple[str, str, str]]:
    """Each measure's label, value and interval."""
    return [
        (
            it.measure.all_served_label,
            percent(it.all_served_share),
            percent_range(it.all_served_share_interval),
        ),
        (
            it.measure.served_label,
            percent(it.served_user_share, 1),
            percent_range(it.served_user_share_interval, 1),
        ),
        ("Mean power", mean_power(it), mean_power_range(it)),
        *(
            (f"Of that, {label}", watts(power_w, estimated=it.measure.is_estimate), "")
            for label, power_w in zip(
                ("fronthaul", "baseband", "RRHs"), it.mean_parts_w.values(), strict=False
            )
        ),
        ("Energy for each bit", energy_per_bit(it), ""),
        (
            f"A year {it.measure.year_phrase}",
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


def basis(it: Assessment) -> str:
    """What the numbers rest on."""
    if it.single_draw:
        text = "Imported channels are a single draw, so there is no interval."
    elif it.slot_users is not None:
        text = (
            f"From {counted(it.draws, 'time slot')} at the peak, with "
            f"{it.mean_user_count:.1f} users on average. The RRHs are taken to be "
            "perfectly in phase, and to fade independently, which flatters C-RAN."
        )
        if it.reachable_share < 1.0:
            text += (
                f" {percent(1.0 - it.reachable_share, 1)} of the traffic is at places "
                "that cannot get the minimum rate, and so is in no slot."
            )
    else:
        text = f"From {counted(it.draws, 'draw')} of users and fading, on the same sites."
    if it.all_served_share < 1.0:
        text += " Where a draw cannot serve everyone, its power is that of the users it can serve."
    if it.unproved_draws and it.mean_lower_bound_w:
        text += (
            f" In {counted(it.unproved_draws, it.measure.draw_noun)} the plan is not "
            "proved optimal, but the mean for the same users cannot be below "
            f"{watts(it.mean_lower_bound_w, estimated=it.measure.is_estimate)}."
        )
    return text
