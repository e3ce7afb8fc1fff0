"""What a comparison comes to, in a few plain sentences."""

from typing import NamedTuple

from engine.common.phrases import counted, listed
from engine.reports.amounts import money
from engine.reports.wording import percent, rounded, watts, watts_range
from engine.studies.assessment.assessment import Assessment, PairedDifference
from engine.studies.assessment.wording import headline_range, judged_share, mean_power
from engine.studies.session.comparison import ComparedScenario, ScenarioComparison
from engine.studies.session.design_table import yearly


class _Design(NamedTuple):
    letter: str
    entry: ComparedScenario
    assessment: Assessment
    shortfalls: list[str]

    def __str__(self) -> str:
        return f"“{self.entry.name}” ({self.letter})"

    @property
    def power_w(self) -> float:
        return self.assessment.mean_power_w


def conclusion(comparison: ScenarioComparison) -> list[str]:
    """Paragraphs. The first sentence of the first names the scenario to choose."""
    designs = [
        _Design(letter, entry, entry.assessment, comparison.shortfalls(entry))
        for letter, entry in comparison.lettered
        if entry.assessment
    ]
    if len(designs) < len(comparison.entries):
        return ["There is no conclusion yet: some scenarios are still to be tried on many draws."]
    baseline = designs[0]
    alike = sorted((each for each in designs if not each.shortfalls), key=lambda each: each.power_w)
    # The least power is of no use in a design that often fails, if another works.
    working = [each for each in alike if each.assessment.works]
    best, *others = working or alike
    among = _aim(baseline) if working and len(working) < len(alike) else ""
    paragraphs = [
        [_choice(best, among, alone=not others), _reliability(best)],
        [_year(best), *(_against(best, each) for each in _rivals(best, baseline, others))],
        [*_cautions(best, designs), *_passed_over(best, designs[1:], others)],
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _aim(design: _Design) -> str:
    measure = design.assessment.measure
    return f"serve {measure.share_phrase.format(percent(measure.reliable_share))} or more"


def _choice(best: _Design, among: str, *, alone: bool) -> str:
    condition = "give at least the baseline's service" + (f" and {among}" if among else "")
    power = f"{mean_power(best.assessment)} on average, for {best.entry.asked}"
    if alone and best.letter == "A":
        return f"Keep the baseline, {best}: no other scenario can {condition}. It uses {power}."
    if alone:
        return f"Only {best} can {condition}. It uses {power}."
    return f"{best} uses least power of the scenarios that {condition}: {power}."


def _reliability(design: _Design) -> str:
    it = design.assessment
    if it.single_draw:
        return (
            f"It serves {it.served_users[0]} of them on its imported channels. Those are a single "
            "draw, so nothing here says how often it would."
        )
    return (
        f"It serves {judged_share(it.measure, it.share)} (95 % interval {headline_range(it)}, "
        f"from {counted(it.draws, it.measure.draw_noun)})."
    )


def _year(design: _Design) -> str:
    energy_kwh, cost = yearly(design.entry, design.power_w)
    tariff = design.entry.scenario.tariff.per_kwh
    rate = design.assessment.measure.year_phrase
    return (
        f"In a year {rate} it uses {rounded(energy_kwh)} kWh, which costs {money(cost, '')} "
        f"at ¤{tariff:g} a kWh (¤ is your currency)."
    )


def _rivals(best: _Design, baseline: _Design, others: list[_Design]) -> list[_Design]:
    """The baseline, and the runner-up if there is no baseline to beat or the two are close."""
    rivals = [] if best is baseline else [baseline]
    if others and others[0] is not baseline:
        close = not PairedDifference.of(best.assessment, others[0].assessment).power_w.sign
        rivals += others[:1] if close or not rivals else []
    return rivals


def _against(best: _Design, other: _Design) -> str:
    change = PairedDifference.of(best.assessment, other.assessment).power_w
    name = f"the baseline, {other}" if other.letter == "A" else str(other)
    if change.sign:
        energy_kwh, _ = yearly(best.entry, abs(change.mean))
        cost = yearly(best.entry, best.power_w)[1] - yearly(other.entry, other.power_w)[1]
        text = (
            f"That is {rounded(energy_kwh)} kWh {_more_or_less(change.mean)} and "
            f"{money(abs(cost), '')} {_more_or_less(cost)} than {name}."
        )
    else:
        text = f"These draws cannot tell its power from that of {name}."
    if change.interval and change.mean:
        text += (
            f" The mean difference is {watts(change.mean, signed=True)} (95 % interval "
            f"{watts_range(change.interval, signed=True)})."
        )
    if _often_fails(other):
        it = other.assessment
        share = percent(it.share, it.measure.digits)
        text += f" {other.letter} serves {it.measure.share_phrase.format(f'only {share}')}."
    return text


def _passed_over(best: _Design, variants: list[_Design], contenders: list[_Design]) -> list[str]:
    """Why a variant lost, if no other sentence says. The table serves where there are many."""
    named = {each.letter for each in (best, *contenders)}
    sentences = []
    for each in variants:
        if each.letter in named or (each.shortfalls and each.power_w < best.power_w):
            continue
        fault = (
            f"it has {listed(each.shortfalls)}" if each.shortfalls else f"it cannot {_aim(each)}"
        )
        sentences.append(f"{each} uses {mean_power(each.assessment)}, and {fault}.")
    return sentences if len(sentences) <= 2 else []


def _often_fails(design: _Design) -> bool:
    return not (design.assessment.works or design.assessment.single_draw)


def _more_or_less(change: float) -> str:
    return "more" if change > 0.0 else "less"


def _cautions(best: _Design, designs: list[_Design]) -> list[str]:
    cautions = []
    if _often_fails(best):
        cautions.append(f"No scenario with the baseline's service can {_aim(best)}.")
        measure = best.assessment.measure
        alike = (each for each in designs if each.assessment.measure == measure)
        surest = max(alike, key=lambda each: each.assessment.share)
        it = surest.assessment
        if judged_share(measure, it.share) != judged_share(measure, best.assessment.share):
            cautions.append(
                f"{surest} does best: it serves {judged_share(measure, it.share)}, with "
                f"{surest.entry.asked} for {mean_power(it)}."
            )
    cheaper = [each for each in designs if each.shortfalls and each.power_w < best.power_w]
    if len(cheaper) > 2:
        letters = listed([each.letter for each in cheaper], 12)
        return [*cautions, f"{letters} use less, but that is no saving: they give less service."]
    return cautions + [
        f"{each} uses less, {mean_power(each.assessment)}, but that is no saving: it has "
        f"{listed(each.shortfalls)}."
        for each in cheaper
    ]
