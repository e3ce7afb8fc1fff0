"""A schedule's answers: one sentence, and each network's energy, money and CO₂."""

from typing import NamedTuple

from engine.common.units import DAYS_PER_WEEK, DAYS_PER_YEAR, HOURS
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.reports.amounts import Energies, change, kwh, money, tonnes
from engine.scenario.scenario import Scenario


class Answer(NamedTuple):
    title: str
    energy: str
    """Over the schedule's period."""
    saving: str
    """In per cent of the first answer's energy. Empty for that one."""
    details: list[str]


def networks(day: Schedule) -> dict[str, Timetable]:
    """Those that have a schedule, by name. The first is `day.foremost`."""
    found = {"Conventional": day.conventional}
    if day.capacity_cells:
        found = {"Carrier shutdown": day.carrier_shutdown, "Any cell": day.conventional}
    found["C-RAN"] = day if day.hours else None
    return {name: timetable for name, timetable in found.items() if timetable}


def title_of(name: str) -> str:
    return {"Carrier shutdown": name, "Any cell": "Sleep for any cell"}.get(
        name, f"{name}, with sleep"
    )


def period_of(day: Schedule) -> tuple[str, int]:
    """Its name, and its days."""
    return ("day", 1) if len(day.foremost.hours) == HOURS else ("week", DAYS_PER_WEEK)


def year_of(day: Schedule) -> tuple[str, float]:
    """Its name, and how many of its days the schedule stands for."""
    days = DAYS_PER_YEAR * day.day_share
    return "a year" if day.day_share == 1.0 else f"in a year's {days:.0f} such days", days


def answers(scenario: Scenario, day: Schedule) -> list[Answer]:
    """The network as it runs today, and then each schedule against that."""
    (period, days), (year, year_days) = period_of(day), year_of(day)
    base_kwh, shown = day.foremost.always_on_kwh_per_day, energies(day)
    base_cost = day.foremost.cost_per_day("always_on_power_w", scenario.tariff.per_kwh)

    def yearly(verb: str, day_kwh: float, cost: float) -> str:
        co2 = tonnes(year_days * day_kwh * scenario.tariff.co2_kg_per_kwh)
        amount = money(year_days * cost, day.currency)
        return f"{verb} {kwh(year_days * day_kwh)} {year}: {amount} and {co2} of CO₂"

    first = "As it runs today" if day.conventional else "C-RAN, all awake"
    costs = f"A {period} costs {money(days * base_cost, day.currency)}"
    found = [
        Answer(first, shown.of(days * base_kwh), "", [costs, yearly("Uses", base_kwh, base_cost)])
    ]
    for name, timetable in networks(day).items():
        day_kwh = timetable.energy_kwh_per_day
        saved = base_cost - timetable.cost_per_day("mean_power_w", scenario.tariff.per_kwh)
        details = [
            f"Saves {shown.between(days * base_kwh, days * day_kwh)} a {period}: "
            f"{money(days * saved, day.currency)}",
            yearly("Saves", base_kwh - day_kwh, saved),
            *(_cran_details(day) if timetable is day else ()),
        ]
        if margin_kwh := day.fit_margin_kwh_per_day(timetable):
            details.append(
                f"± {shown.of(days * margin_kwh)} a {period}, from the meters' fit (95 %)"
            )
        found.append(
            Answer(title_of(name), shown.of(days * day_kwh), _saved(day_kwh, base_kwh), details)
        )
    return found


def _cran_details(day: Schedule) -> list[str]:
    (period, days), shown = period_of(day), energies(day)
    if day.conventional is None:
        return [f"± {shown.of(day.saving_margin_kwh_per_day)} a day from sampling (95 %)"]
    gain = shown.between(days * day.conventional.energy_kwh_per_day, days * day.energy_kwh_per_day)
    side = "more" if gain.startswith("−") else "less"
    found = [f"{gain.removeprefix('−')} a {period} {side} than the conventional network with sleep"]
    if ends := day.energy_over_alpha_kwh_per_day:
        least, most = (shown.of(days * each) for each in ends)
        found.append(
            f"{least.removesuffix(' kWh')} to {most}, as the airtime share α goes from 0 to 1"
        )
    return [*found, f"± {shown.of(days * day.energy_margin_kwh_per_day)} from sampling (95 %)"]


def conclusion(scenario: Scenario, day: Schedule) -> str:
    """One sentence, and how well today matches the counters."""
    return f"{_outcome(scenario, day)} {day.account.evidence}".rstrip()


def _outcome(scenario: Scenario, day: Schedule) -> str:
    first, (period, days), price = day.foremost, period_of(day), scenario.tariff.per_kwh
    base_kwh, first_kwh = first.always_on_kwh_per_day, first.energy_kwh_per_day
    saved = first.cost_per_day("always_on_power_w", price) - first.cost_per_day(
        "mean_power_w", price
    )
    saving = (
        f"saves {_saved(first_kwh, base_kwh)} of the energy, which is "
        f"{energies(day).between(days * base_kwh, days * first_kwh)} or "
        f"{money(days * saved, day.currency)} a {period}"
    )
    if day.conventional is None:
        return f"Against a C-RAN that is always awake, sleep {saving}."
    asleep_kwh, sentence = day.conventional.energy_kwh_per_day, f"A sleep schedule {saving}"
    if day.capacity_cells:
        sentence = f"Carrier shutdown {saving}, and sleep for any cell "
        sentence += f"would save {_saved(asleep_kwh, base_kwh)}"
    if not day.hours:
        return f"{sentence}."
    gain = _saved(day.energy_kwh_per_day, asleep_kwh)
    amount = f"{gain.removeprefix('−')} more" if gain.startswith("−") else f"{gain} less"
    sentence += f", and C-RAN would use {amount} than that sleeping network"
    if ends := day.energy_over_alpha_kwh_per_day:
        most, least = (_saved(each, asleep_kwh) for each in ends)
        sentence += f" (a gain of {least} to {most}, by what a radio spends on being on the air)"
    return f"{sentence}."


def energies(day: Schedule) -> Energies:
    return Energies(period_of(day)[1] * day.foremost.always_on_kwh_per_day)


def _saved(energy_kwh: float, base_kwh: float) -> str:
    return change((base_kwh - energy_kwh) / (base_kwh or 1.0))
