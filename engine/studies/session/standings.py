"""Finished schedules, or finished cases, side by side."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import Any, NamedTuple

from engine.common.phrases import listed
from engine.common.units import HOURS
from engine.common.validation import ValidatedModel
from engine.operate.centralise import wording as case_wording
from engine.operate.centralise.case import Case
from engine.operate.centralise.request import CaseRequest
from engine.operate.centralise.tables import cost_text, key_figures
from engine.operate.guards import Guards
from engine.operate.period import windows
from engine.operate.schedule import answers, wording
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import Schedule
from engine.reports.amounts import Energies, change, money
from engine.scenario.scenario import Scenario
from engine.scenario.wording.assumptions import labelled_values
from engine.studies.session.comparison import differences


class Standing(NamedTuple):
    measure: str
    """The label of the figure by which it is ranked."""
    merit: float
    """That figure's value. More is better."""
    terms: object
    """Two merits are ranked only if these are equal."""
    figures: dict[str, str]
    inputs: dict[str, tuple[Any, str]]
    """A value to compare and a text to show, by label."""
    cautions: list[str]
    basis: list[str]


def schedule_standing(scenario: Scenario, request: DayRequest, day: Schedule) -> Standing:
    """By the day, so that a week stands beside one."""
    first, price = day.foremost, scenario.tariff.per_kwh
    today_kwh, (year, year_days) = first.always_on_kwh_per_day, answers.year_of(day)
    shown, share = Energies(today_kwh), first.saving_kwh_per_day / (today_kwh or 1.0)
    costs = [first.cost_per_day(it, price) for it in ("always_on_power_w", "mean_power_w")]
    name, *others = answers.networks(day)
    figures = {
        "Schedule": answers.title_of(name),
        "Cells": f"{first.awake.shape[1]:,}",
        "Cells that sleep": f"{(~first.awake.all(axis=0)).sum():,}",
        "Without it, a day": shown.of(today_kwh),
        "With it, a day": shown.of(first.energy_kwh_per_day),
        "Energy saved a day": shown.between(today_kwh, first.energy_kwh_per_day),
        "Saving": change(share),
        f"Money saved {year}": money(year_days * (costs[0] - costs[1]), day.currency),
        **{
            f"{answers.title_of(it)}, a day": shown.of(answers.networks(day)[it].energy_kwh_per_day)
            for it in others
        },
    }
    terms = figures["Cells"], day.conventional is None
    inputs = labelled_values(scenario, currency=day.currency) | _asked(request)
    told = wording.cautions(scenario, day), wording.basis(scenario, day)
    return Standing("Saving", share, terms, figures, inputs, *told)


def case_standing(scenario: Scenario, request: CaseRequest, case: Case) -> Standing:
    inputs = labelled_values(scenario, currency=case.currency) | _asked(request.day)
    inputs |= _labelled(case.design)
    for name, cost in case.costs:
        inputs[case.costs.parameters()[name].heading] = cost, cost_text(name, cost, case.currency)
    inputs["Candidate hubs"] = request.candidates, str(request.candidates or "the sites")
    inputs["Fixed hubs"], inputs["Sites with fibre"] = map(
        _names, (request.fixed_hubs, request.has_fibre)
    )
    inputs["Currency"] = case.currency, case.currency or "not stated"
    terms, value = (len(case.cells), case.currency), case.net_present_value
    told = case_wording.cautions(case), case_wording.basis(case)
    return Standing("Net present value", value, terms, key_figures(case), inputs, *told)


def _labelled(record: ValidatedModel) -> dict[str, tuple[Any, str]]:
    return {
        parameter.label: (value := getattr(record, name), parameter.in_words(value))
        for name, parameter in record.parameters().items()
    }


def _asked(request: DayRequest) -> dict[str, tuple[Any, str]]:
    prices, hours = request.prices_per_kwh, request.hour_count
    return _labelled(Guards(**{it: getattr(request, it) for it in Guards.parameters()})) | {
        "Period": (hours, "a day" if hours == HOURS else "a week"),
        "Load": ((request.loads, request.cells), request.profile or "typed by hour"),
        "Planned": (request.whole, "the whole list" if request.whole else "the cluster"),
        "Hours of sleep": (request.sleep_hours, windows(request.sleep_hours, hours)),
        "Coverage layer": _names(request.coverage_layer),
        "Kept awake": _names(request.keep_awake),
        "Prices by hour": (prices, f"{len(set(prices))} prices" if prices else "none"),
    }


def _names(names: Sequence[str]) -> tuple[Any, str]:
    return set(names), listed(names, 6) if names else "none named"


class Standings(NamedTuple):
    name: str
    notes: str
    members: list[tuple[str, Standing]]
    """Each with its name. The baseline is first."""

    @property
    def letters(self) -> list[str]:
        return list(ascii_uppercase[: len(self.members)])

    def figures(self) -> dict[str, list[str]]:
        columns = [standing.figures for _, standing in self.members]
        labels = dict.fromkeys(label for column in columns for label in column)
        return {label: [column.get(label, "–") for column in columns] for label in labels}

    def differences(self) -> dict[str, list[str]]:
        return differences([standing.inputs for _, standing in self.members])

    def rows(self, texts: Mapping[str, list[str]]) -> list[dict[str, str]]:
        titles = [f"{at}: {name}" for at, (name, _) in zip(self.letters, self.members, strict=True)]
        return [{"": label, **dict(zip(titles, row, strict=True))} for label, row in texts.items()]

    def conclusion(self) -> str:
        """The best by their measure, and what it may owe that to."""
        standings, differing = [it for _, it in self.members], list(self.differences())
        causes = f"They differ in: {listed(differing, 6)}." if differing else "Their inputs agree."
        if len({it.terms for it in standings}) > 1:
            return f"These are of different networks or currencies, so none is ranked. {causes}"
        measure = standings[0].measure
        texts, best = self.figures()[measure], standings.index(max(standings, key=_merit))
        if len(set(texts)) == 1:
            return f"All have the same {measure.lower()}, {texts[0]}. {causes}"
        rival = 0 if best else standings.index(max(standings[1:], key=_merit), 1)
        winner, other = (f"“{self.members[it][0]}” ({self.letters[it]})" for it in (best, rival))
        return (
            f"{'None gains anything. ' * (standings[best].merit <= 0.0)}"
            f"{winner} has the highest {measure.lower()}: {texts[best]}, against {texts[rival]} "
            f"for {other}. {causes}"
        )

    def cautions(self) -> list[str]:
        return self._once([standing.cautions for _, standing in self.members])

    def basis(self) -> list[str]:
        return self._once([standing.basis for _, standing in self.members])

    def _once(self, told: list[list[str]]) -> list[str]:
        """Each sentence, after the letters of those of which it holds, unless it holds of all."""
        whose: dict[str, list[str]] = {}
        for letter, sentences in zip(self.letters, told, strict=True):
            for sentence in dict.fromkeys(sentences):
                whose.setdefault(sentence, []).append(letter)
        return [
            text if own == self.letters else f"{', '.join(own)}: {text}"
            for text, own in whose.items()
        ]


def _merit(standing: Standing) -> float:
    return standing.merit
