"""A ranking of sites as text."""

from engine.common.phrases import counted
from engine.demand.service import Measure
from engine.reports.wording import percent, watts, watts_range
from engine.scenario.calibrating.accuracy import new_site_sentence
from engine.scenario.scenario import Scenario
from engine.studies.assessment.assessment import Assessment, Change
from engine.studies.assessment.wording import mean_power

NO_CANDIDATE = (
    "There is no candidate: no other site is known, and no place for a new one was found."
)


def headers(measure: Measure) -> tuple[str, ...]:
    return f"{measure.served_label} (% points)", "95 % interval", "Mean power", "95 % interval"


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
    measure = present.measure
    text = (
        f"Each change is tried on the same {counted(present.draws, measure.draw_noun)}. Without "
        f"it, the design serves {percent(present.served_user_share, 1)} of the "
        f"{measure.served_noun}, for "
        f"{mean_power(present)}. Power includes a site's own static power, and falls "
        "when fewer are served. Each draw gets a quick plan, which is not proved optimal."
    )
    if scenario.layout().neighbours and not scenario.propagation.measured:
        text += (
            " A listed site that joins stops interfering and brings no users, which flatters it."
        )
    return f"{text} {new_site_sentence(scenario)}".rstrip()
