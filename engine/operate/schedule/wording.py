"""A day in sentences: its answers, what they rest on, and when each RRH sleeps."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools
from engine.common.intervals import Interval
from engine.common.phrases import counted, listed
from engine.common.units import DAYS_PER_YEAR, HOURS
from engine.io.profiles import PROFILES
from engine.operate.schedule.schedule import Hour, Schedule, ScheduledHour, Timetable, sleep_spans
from engine.operate.schedule.stress import STRESSES
from engine.reports.wording import percent, percent_range, rounded, watts
from engine.scenario.calibrating.accuracy import model_error
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.scenario import Scenario
from engine.scenario.typical import origins_of

NOTHING_TO_SAVE = (
    "No RRH here draws less asleep than awake, so sleep has nothing to save. Choose a radio, or "
    "give your own active and sleep power."
)
_RADIO = {"active_w_per_antenna", "sleep_w_per_antenna", "idle_w_per_antenna", "amplifier_factor"}
# Those that move the saving most come first.
_WEIGHTY = (
    "busy_load", "traffic_mbps", "user_count", "indoor_share", "neighbour_load",
    "interference_margin_db", "keep_level_dbm", "reference_power_dbm", "propagation_model",
)  # fmt: skip
# These choose the cluster or the draw, and say nothing about the network.
_NOT_GUESSES = {"seed", "site_seed", "rrh_count", "min_distance_m", "csi_reading"}


class Answer(NamedTuple):
    title: str
    energy: str
    saving: str
    """In per cent of the first answer's energy. Empty for that one."""
    details: list[str]


def can_sleep(scenario: Scenario) -> bool:
    return any(
        not each["always_on"]
        and each["sleep_w_per_antenna"]
        < (each["idle_w_per_antenna"] or each["active_w_per_antenna"])
        for each in (rrh.attributes for rrh in lay_out_rrhs(scenario).rrhs)
    )


def clock(hour: int) -> str:
    return f"{hour % HOURS:02}:00"


def end_clock(hour: int) -> str:
    return "24:00" if hour == HOURS else clock(hour)


def windows(hours: Collection[int]) -> str:
    """Such as "22:00–05:00 and 12:00–13:00"."""
    if len(hours) == HOURS:
        return "all day"
    spans = sleep_spans(~np.isin(np.arange(HOURS), list(hours)))
    texts = [f"{clock(start)}–{end_clock(start + length)}" for start, length in spans]
    return listed(texts, HOURS)


def timetable_of_rrh(awake: Bools) -> str:
    """Whichever state lasts less long, with its hours. awake: (24,)."""
    if awake.all() or not awake.any():
        return "awake all day" if awake.all() else "asleep all day"
    if awake.sum() < HOURS / 2:
        return f"awake {windows(np.flatnonzero(awake).tolist())}"
    return f"asleep {windows(np.flatnonzero(~awake).tolist())}"


def money(scenario: Scenario, day: Schedule, energy_kwh: float) -> str:
    amount = energy_kwh * scenario.tariff_per_kwh
    text = f"{abs(amount):,.2f}" if abs(amount) < 100.0 else rounded(abs(amount))
    sign = "−" if amount <= -0.005 else ""
    return sign + _in_currency(text, day.currency or "in your currency")


def _in_currency(amount: str, currency: str) -> str:
    """A symbol stands before the amount, and a code such as CHF after it."""
    return f"{amount} {currency}" if currency[-1:].isalpha() else f"{currency}{amount}"


def networks(day: Schedule) -> dict[str, Timetable]:
    """Those that have a schedule, by name. The first is `day.foremost`."""
    found = {"Conventional": day.conventional, "C-RAN": day if day.hours else None}
    return {name: timetable for name, timetable in found.items() if timetable}


def answers(scenario: Scenario, day: Schedule) -> list[Answer]:
    """The network all awake, and then each schedule against that."""
    base_kwh = day.foremost.always_on_kwh_per_day

    def answer(title: str, kwh: float, *more: str) -> Answer:
        year_kwh = DAYS_PER_YEAR * (base_kwh - kwh)
        details = [
            f"A day costs {money(scenario, day, kwh)}",
            f"Saves {_kwh(year_kwh)} a year, or {money(scenario, day, year_kwh)}",
        ]
        return Answer(title, _kwh(kwh), _saved(kwh, base_kwh), [*details, *more])

    year_kwh = DAYS_PER_YEAR * base_kwh
    costs = [
        f"A day costs {money(scenario, day, base_kwh)}",
        f"Uses {_kwh(year_kwh)} a year, or {money(scenario, day, year_kwh)}",
    ]
    if day.conventional is None:
        margin = f"± {day.saving_margin_kwh_per_day:,.2f} kWh a day from sampling (95 %)"
        return [
            Answer("C-RAN, all awake", _kwh(base_kwh), "", costs),
            answer("C-RAN, with sleep", day.energy_kwh_per_day, margin),
        ]
    found = [
        Answer("Conventional, all awake", _kwh(base_kwh), "", costs),
        answer("Conventional, with sleep", day.conventional.energy_kwh_per_day),
    ]
    if day.hours:
        ranges = [f"± {day.energy_margin_kwh_per_day:,.2f} kWh a day from sampling (95 %)"]
        if ends := day.energy_over_alpha_kwh_per_day:
            least, most = map(_kwh, ends)
            ranges.insert(
                0,
                f"{least.removesuffix(' kWh')} to {most}, as the airtime share α goes from 0 to 1",
            )
        found.append(answer("C-RAN, with sleep", day.energy_kwh_per_day, *ranges))
    return found


def conclusion(scenario: Scenario, day: Schedule) -> str:
    """One sentence."""
    first, base_kwh = day.foremost, day.foremost.always_on_kwh_per_day
    saved_kwh = first.saving_kwh_per_day
    saving = (
        f"saves {_saved(first.energy_kwh_per_day, base_kwh)}, which is {_kwh(saved_kwh)} a day or "
        f"{money(scenario, day, saved_kwh)}"
    )
    if day.conventional is None:
        return f"Against a C-RAN that is always awake, sleep {saving}."
    sentence = f"On the network as it is, a sleep schedule {saving}"
    if not day.hours:
        return f"{sentence}."
    sentence += (
        f", and C-RAN with its own schedule would save {_saved(day.energy_kwh_per_day, base_kwh)}"
    )
    if ends := day.energy_over_alpha_kwh_per_day:
        most, least = (_saved(kwh, base_kwh) for kwh in ends)
        sentence += f" ({least} to {most}, depending on what a radio spends on being on the air)"
    return f"{sentence}."


def findings(scenario: Scenario, day: Schedule, timetable: Timetable) -> list[str]:
    """What one schedule keeps awake, serves and covers."""
    awake, hours = timetable.awake, timetable.hours
    most = max(timetable.switches)
    switching = f"no RRH switches more than {'twice' if most == 2 else counted(most, 'time')} a day"
    sentences = [
        f"It keeps {awake.sum():,} of {counted(awake.size, 'RRH-hour')} awake, and "
        f"{switching if most else 'each RRH stays awake or asleep all day'}."
    ]
    worst = min(hours, key=lambda each: each.served_user_share - (each.asked_share or 0.0))
    asked = f"{100.0 * day.serve:g} % of users"
    if day.conventional:
        asked = f"{100.0 * day.serve:g} % of what the conventional network serves with all awake"
    sentences.append(
        f"Each hour was to serve {asked}. The worst, {clock(worst.hour)}, serves {served(worst)}."
    )
    least = min(hours, key=lambda each: each.covered_share or 0.0)
    if least.covered_share is not None and day.always_on_covered_share is not None:
        rule = "" if scenario.keep_level_dbm is not None else " No level was set to be kept."
        whole, kept = percent(day.always_on_covered_share, 1), percent(least.covered_share, 1)
        change = f"that share is least at {clock(least.hour)}: {kept}"
        sentences.append(
            f"With all awake, {whole} of the area is above {level(day)}. With sleep, "
            f"{'it is as much in every hour' if kept == whole else change}.{rule}"
        )
    return sentences


def served(hour: ScheduledHour) -> str:
    share = percent(hour.served_user_share, 1)
    if not isinstance(hour, Hour):
        return share
    interval = percent_range(Interval(*hour.served_user_share_interval), 1)
    return f"{share} ({interval}, on {counted(hour.draws, 'fresh draw')})"


def power(hour: ScheduledHour, power_w: float) -> str:
    return watts(power_w, estimated=hour.traffic_mbps is not None)


def level(day: Schedule) -> str:
    return f"{day.level_dbm:g} dBm".replace("-", "−")


def basis(scenario: Scenario, day: Schedule, *, every_guess: bool = True) -> list[str]:
    """What the saving rests on."""
    sentences = []
    weighty, others = guesses(scenario, day)
    if weighty:
        sentences.append(f"These inputs are guesses: {', '.join(weighty)}.")
    if others and every_guess:
        sentences.append(f"Also guessed: {', '.join(others)}.")
    if error := model_error(scenario):
        sentences.append(error.sentence)
    if day.profile:
        sentences.append(f"The load follows “{day.profile}”.")
    if day.matched_cells is not None:
        sentences.append(matching(day.matched_cells, len(day.cells)))
    if len(day.sleep_hours) < HOURS:
        sentences.append(f"RRHs may sleep only {windows(day.sleep_hours)}.")
    if day.conventional and day.hours:
        sentences.append(
            "α is the share of a radio's load power that is paid for being on the air at all. "
            "Independent fading and perfect phase between RRHs flatter C-RAN, most of all with "
            "32 antennas."
        )
    tariff = _in_currency(f"{scenario.tariff_per_kwh:g}", day.currency)
    sentences.append(f"Energy costs {tariff} a kWh. Baseband is left out.")
    return sentences


def matching(matched: int, rrh_count: int) -> str:
    if not matched:
        return "No cell of the export matches an RRH's id or name, so all follow its mean."
    others = "" if matched >= rrh_count else " The others follow the mean."
    return f"The export gives {matched} of {counted(rrh_count, 'cell')} their own curve.{others}"


def guesses(scenario: Scenario, day: Schedule) -> tuple[list[str], list[str]]:
    """Those that move the saving most, with their values, and the names of the others."""
    declared, origins = scenario.parameters(), origins_of(scenario, lay_out_rrhs(scenario))
    guessed = [name for name in origins if origins[name] == "guess" and name not in _NOT_GUESSES]

    def label(name: str) -> str:
        text = "Path loss model" if name == "propagation_model" else declared[name].label
        return text if text[:2].isupper() else text[0].lower() + text[1:]

    weighty = [
        f"{label(name)} ({declared[name].in_words(getattr(scenario, name))})".replace("(-", "(−")
        for name in _WEIGHTY
        if name in guessed
    ]
    if _RADIO.intersection(guessed):
        weighty.append("the radios' power")
    if any(day.profile == each.label for each in PROFILES.values()):
        weighty.append("the shape of the day")
    return weighty, [label(name) for name in guessed if name not in {*_WEIGHTY, *_RADIO}]


def stress_findings(timetable: Timetable) -> dict[str, str]:
    """For each stress that was tried, the hours that would then fail."""
    found = {}
    for stress, label in STRESSES.items():
        if stress not in timetable.hours[0].short_of_service:
            continue
        faults = []
        if short := [each.hour for each in timetable.hours if each.short_of_service.get(stress)]:
            faults.append(f"serves too little {_when(short)}")
        uncovered = [each.hour for each in timetable.hours if each.short_of_coverage]
        if stress == "loss" and uncovered:
            faults.append(f"covers too little {_when(uncovered)}")
        found[label] = "; ".join(faults) or "holds"
    return found


def _when(hours: Collection[int]) -> str:
    return windows(hours) if len(hours) == HOURS else f"at {windows(hours)}"


def stress_sentences(day: Schedule) -> list[str]:
    return [
        f"{name}, with {label}: {outcome}."
        for name, timetable in networks(day).items()
        for label, outcome in stress_findings(timetable).items()
    ]


def cautions(scenario: Scenario, day: Schedule) -> list[str]:
    found = [] if can_sleep(scenario) else [NOTHING_TO_SAVE]
    if short := [clock(each.hour) for each in day.hours if not each.reachable]:
        when = "In every hour" if len(short) == HOURS else f"At {listed(short, HOURS)}"
        asked = "the share asked for" if day.conventional else f"{100.0 * day.serve:g} % of users"
        whose = "C-RAN's" if day.conventional else "the"
        found.append(f"{when}, even all {whose} RRHs serve less than {asked}, so all stay awake.")
    worst = min(day.foremost.hours, key=lambda each: each.asked_share or 1.0)
    if day.conventional and (share := (worst.asked_share or 1.0) / day.serve) < 0.9:
        found.append(
            f"At {clock(worst.hour)}, the conventional network serves only {percent(share)} of the "
            "traffic with all awake. The schedules keep that, and no more."
        )
    least = min(each.covered_share or 0.0 for each in day.foremost.hours)
    if (whole := day.always_on_covered_share) and least < 0.9 * day.serve * whole:
        found.append(
            f"Sleep cuts the area above {level(day)} from {percent(whole)} to {percent(least)}. "
            "Set keep_level_dbm to keep it."
        )
    return found


def _kwh(energy_kwh: float) -> str:
    """To three digits, the last of which may be a zero, so that the answers read alike."""
    text = rounded(energy_kwh)
    return f"{text}.0 kWh" if len(text) == 2 and text.isdecimal() else f"{text} kWh"


def _saved(energy_kwh: float, base_kwh: float) -> str:
    return f"{100.0 * (base_kwh - energy_kwh) / (base_kwh or 1.0):z.1f} %".replace("-", "−")
