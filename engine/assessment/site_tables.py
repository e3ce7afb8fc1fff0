"""A ranking of sites as text."""

from engine.assessment.assessment import Assessment, Change
from engine.calibration.accuracy import new_site_sentence
from engine.phrases import counted
from engine.reports.wording import percent, watts, watts_range
from engine.scenario.scenario import Scenario

HEADERS = ("Users served, points", "95 % interval", "Mean power", "95 % interval")
NO_CANDIDATE = (
    "There is no candidate: no other site is known, and no place for a new one was found."
)


def change_texts(served: Change, power_w: Change) -> list[str]:
    """Under `HEADERS`."""

    def points(share: float) -> str:
        return format(100.0 * share, "+z.1f").replace("-", "−")

    return [
        points(served.mean),
        " to ".join(map(points, served.interval or ())),
        watts(power_w.mean, signed=True),
        watts_range(power_w.interval, signed=True),
    ]


def basis(present: Assessment, scenario: Scenario) -> str:
    return (
        f"Changes on the same {counted(present.draws, 'draw')}, from "
        f"{percent(present.served_user_share, 1)} of users served for "
        f"{watts(present.mean_power_w)}. Power includes a site's own static power, and falls when "
        "fewer are served. Each draw is planned by a descent, with no proof. "
        f"{new_site_sentence(scenario)}"
    ).rstrip()
