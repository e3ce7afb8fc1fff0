"""A ranking of sites as text."""

from engine.common.phrases import counted
from engine.reports.wording import percent, watts, watts_range
from engine.scenario.calibrating.accuracy import new_site_sentence
from engine.scenario.scenario import Scenario
from engine.studies.assessment.assessment import Assessment, Change
from engine.studies.assessment.wording import draw_noun, mean_power

NO_CANDIDATE = (
    "There is no candidate: no other site is known, and no place for a new one was found."
)


def headers(by_traffic: bool) -> tuple[str, ...]:
    served = f"{'Traffic' if by_traffic else 'Users'} served (% points)"
    return served, "95 % interval", "Mean power", "95 % interval"


def change_texts(served: Change, power_w: Change) -> list[str]:
    """Under `headers`."""

    def points(share: float) -> str:
        return format(100.0 * share, "+z.1f").replace("-", "−")

    return [
        points(served.mean),
        " to ".join(map(points, served.interval or ())),
        watts(power_w.mean, signed=True),
        watts_range(power_w.interval, signed=True),
    ]


def basis(present: Assessment, scenario: Scenario) -> str:
    served = "the traffic is served" if present.by_traffic else "the users are served"
    text = (
        f"Each change is tried on the same {counted(present.draws, draw_noun(present))}. Without "
        f"it, {percent(present.served_user_share, 1)} of {served}, for "
        f"{mean_power(present)}. Power includes a site's own static power, and falls "
        "when fewer are served. Each draw gets a quick plan, which is not proved optimal."
    )
    if scenario.neighbour_load and scenario.site_list:
        text += (
            " A listed site that joins stops interfering and brings no users, which flatters it."
        )
    return f"{text} {new_site_sentence(scenario)}".rstrip()
