"""A schedule in sentences: what it keeps, what it rests on, and what to beware of."""

from collections.abc import Collection

import numpy as np

from engine.common.arrays import Bools
from engine.common.intervals import Interval
from engine.common.phrases import counted, in_currency, listed
from engine.common.units import HOURS
from engine.io.profiles import PROFILES
from engine.network.attributes import TRAFFIC_ATTRIBUTES
from engine.operate.account import Account
from engine.operate.guards import SITE_SHARE
from engine.operate.operation import STRESSES
from engine.operate.period import clock, windows, zone_in_words
from engine.operate.schedule.answers import energies, networks, period_of, title_of
from engine.operate.schedule.schedule import Hour, Schedule, ScheduledHour, Timetable
from engine.reports.wording import percent, percent_range, watts
from engine.scenario.calibrating.accuracy import model_error
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.parameters import CENTRE_FIELDS
from engine.scenario.scenario import Scenario
from engine.scenario.starting.typical import origins_of
from engine.scenario.wording.assumptions import assumptions
from engine.scenario.wording.steps import network_size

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
_NOT_GUESSES = {"seed", "site_seed", "rrh_count", "min_distance_m", "csi_reading", *CENTRE_FIELDS}
_OF_CLUSTER = {
    "rrh_count", *CENTRE_FIELDS, "neighbour_load", "cluster_carrier_mhz", "carrier_ghz",
    "bandwidth_mhz",
}  # fmt: skip
_OF_CRAN = {"sinr_target_db", "csi_nmse", "csi_reading", "split", "fronthaul_w_per_bps_hz"}


def can_sleep(scenario: Scenario) -> bool:
    return any(
        not each["always_on"]
        and each["sleep_w_per_antenna"]
        < (each["idle_w_per_antenna"] or each["active_w_per_antenna"])
        for each in (rrh.attributes for rrh in lay_out_rrhs(scenario).rrhs)
    )


def subject(scenario: Scenario, day: Schedule) -> str:
    """Such as "A week for 60 cells, under the traffic of a.csv", with the time zone."""
    demand, _, cells = network_size(scenario).rpartition(", ")
    cells = counted(len(day.cells), "cell") if day.whole else cells
    demand = f"with {demand} at the peak"
    if (traffic := day.account.traffic) and traffic.gives_size and traffic.own_traffic_cells:
        demand = f"under the traffic of {traffic.source}"
    return f"A {period_of(day)[0]} for {cells}, {demand}. {zone_in_words(day.timezone)}"


def timetable_of_rrh(awake: Bools) -> str:
    """Whichever state lasts less long, with its hours. awake: (H,)."""
    is_mostly_asleep = awake.any() and awake.mean() < 0.5
    state = awake.all() or is_mostly_asleep
    hours = windows(np.flatnonzero(awake == state).tolist(), len(awake))
    return f"{'awake' if state else 'asleep'} {hours}"


def findings(scenario: Scenario, day: Schedule, timetable: Timetable) -> list[str]:
    """What one schedule keeps awake, serves, fills and covers."""
    awake, hours, count = timetable.awake, timetable.hours, len(timetable.hours)
    most, noun = max(timetable.switches), "cell" if day.conventional else "RRH"
    switching = (
        f"no {noun} switches more than {'twice' if most == 2 else counted(most, 'time')} a day"
    )
    sentences = [
        f"It keeps {awake.sum():,} of {counted(awake.size, f'{noun}-hour')} awake, and "
        f"{switching if most else f'no {noun} ever switches'}."
    ]
    worst = min(hours, key=lambda each: each.served_user_share / (each.asked_share or 1.0))
    when, asked = clock(worst.hour, count), f"Each hour was to serve {100.0 * day.serve:g} %"
    if day.conventional and worst.asked_share:
        kept_share = min(round(worst.served_user_share * day.serve / worst.asked_share, 6), 1.0)
        sentences.append(
            f"{asked} of what is served today. The worst, {when}, serves "
            f"{percent(kept_share, 1)} of that, and {served(worst)} of all traffic."
        )
    else:
        sentences.append(f"{asked} of users. The worst, {when}, serves {served(worst)} of them.")
    raised = [
        it for it in hours if it.fullest and it.fullest.load > it.fullest.always_on_load + 0.01
    ]
    fullest = max(raised, key=lambda it: it.fullest.load if it.fullest else 0.0, default=None)
    if fullest and (cell := fullest.fullest):
        sentences.append(
            f"Sleep fills {cell.cell} most, at {clock(fullest.hour, count)}: "
            f"its load goes from {percent(cell.always_on_load)} to {percent(cell.load)}, and its "
            f"site's users from {rate(cell.always_on_rate_mbps)} to {rate(cell.rate_mbps)} Mbit/s."
        )
    least = min(hours, key=lambda each: each.covered_share or 0.0)
    if (share := covered_share(day, least)) is not None:
        is_kept = scenario.keep_level_dbm is not None or day.most_load is not None
        kept = "all" if share >= 1.0 else f"at least {percent(share, 1)}"
        sentences.append(
            f"Of the area that is above {level(day)} today, {kept} stays so in every hour."
            + ("" if is_kept else " No level was set to be kept.")
        )
    return sentences


def covered_share(day: Schedule, hour: ScheduledHour) -> float | None:
    """Of what is covered with all awake."""
    if hour.covered_share is None:
        return None
    return hour.covered_share / day.always_on_covered_share if day.always_on_covered_share else 1.0


def rate(rate_mbps: float | None) -> str:
    return "–" if rate_mbps is None else f"{rate_mbps:,.1f}"


def rates(before_mbps: float | None, after_mbps: float | None) -> str:
    return f"{rate(before_mbps)} → {rate(after_mbps)}"


def rules_findings(day: Schedule) -> list[str]:
    """Empty without a capacity layer."""
    if not (day.capacity_cells and day.carrier_shutdown):
        return []
    capacity = counted(len(day.capacity_cells), "capacity cell")
    sentences = [
        f"{len(day.rules):,} of the {capacity} have a rule. Within its windows, a cell sleeps when "
        "its own load and its covers' are below two thresholds, and wakes when a cover's passes "
        "a third."
    ]
    if (replay := day.replay) is None:
        return [*sentences, "To replay the rules, import counters."]
    (period, days), planned_kwh = period_of(day), day.carrier_shutdown.saving_kwh_per_day
    when = f"on the {counted(replay.day_count, 'day')} that they were made from"
    if replay.is_left_out:
        when = f"on the week from {replay.first_day}, rules that were made without that week"
    share = percent(replay.saving_kwh_per_day / planned_kwh) if planned_kwh > 0 else "all"
    sentences.append(
        f"Replayed in steps of {replay.step_minutes:g} minutes {when}"
        f"{'' if replay.is_left_out else ', they'} save "
        f"{energies(day).of(days * replay.saving_kwh_per_day)} a {period}, which is {share} of "
        f"what the schedule saves. They make {replay.switches_per_day:,.0f} switches a day."
    )
    return [*sentences, _overloads(day) or "No cell passed its ceiling in any step."]


def _overloads(day: Schedule) -> str:
    if not (day.replay and day.replay.overloads):
        return ""
    worst = day.replay.overloads[0]
    times = counted(day.replay.overload_count, "time")
    return (
        f"In the rules' replay, a cell passed its ceiling {times}. The worst was {worst.cell} on "
        f"{worst.time}, with a load of {percent(worst.load)}."
    )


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
    sentences, count = [], len(day.foremost.hours)
    if day.most_load is not None and day.keep_rate is not None:
        floor = "its" if day.keep_rate == 1.0 else f"{percent(day.keep_rate)} of its"
        sentences.append(
            f"Every hour keeps {100.0 * day.serve:g} % of today's service and coverage, and "
            f"{percent(min(SITE_SHARE, day.serve))} at each site. No cell is filled past "
            f"{percent(day.most_load)}, or its load today. No site's users get less than {floor} "
            "lowest rate today."
        )
    weighty, others = guesses(scenario, day)
    if weighty:
        sentences.append(f"These inputs are guesses: {', '.join(weighty)}.")
    if others and every_guess:
        sentences.append(f"Also guessed: {', '.join(others)}.")
    if error := model_error(scenario):
        sentences.append(error.sentence)
    sentences += day.account.sentences
    if day.profile:
        weeks = (
            ""
            if period_of(day)[1] == 1
            else " Guards hold for each cell's busiest week, and energy is that of the mean week."
        )
        sentences.append(f"The load follows “{day.profile}”.{weeks}")
    if day.counted_sleep:
        sentences.append(
            "Today's energy includes the sleep that the counters show, so that is not saved again."
        )
    if len(day.sleep_hours) < count:
        sentences.append(f"Sleep is allowed only {windows(day.sleep_hours, count)}.")
    if day.capacity_cells:
        sentences.append("Carrier aggregation is left out, which flatters shutting a carrier.")
    if day.conventional and day.hours:
        sentences.append(
            "α is the share of a radio's load power that is paid for being on the air at all. "
            "Independent fading and perfect phase between RRHs flatter C-RAN, most of all with "
            "32 antennas."
        )
    prices = sorted(
        {each.price_per_kwh for each in day.foremost.hours if each.price_per_kwh is not None}
    ) or [scenario.tariff.per_kwh]
    tariff = " to ".join(
        in_currency(f"{it:g}", day.currency) for it in dict.fromkeys([prices[0], prices[-1]])
    )
    unnamed = "" if day.currency else ", where ¤ is your currency"
    sentences.append(
        f"A kWh costs {tariff}{unnamed}, and emits {scenario.tariff.co2_kg_per_kwh:g} kg of CO₂."
    )
    if scenario.link.split == "data":
        sentences.append("Baseband is left out.")
    elif "conventional" in scenario.demand.networks:
        sentences.append(day.account.scope)
    return sentences


def _unused(account: Account, whole: bool, has_cran: bool) -> set[str]:
    names = {*TRAFFIC_ATTRIBUTES} if account.traffic_is_counted else set()
    return names | (_OF_CLUSTER if whole else set()) | (set() if has_cran else _OF_CRAN)


def parameters(
    scenario: Scenario, account: Account, currency: str, *, whole: bool, has_cran: bool
) -> dict[str, str]:
    """Those that played a part, by label."""
    declared, found = scenario.parameters(), assumptions(scenario, currency)
    unused = {declared[it].label for it in _unused(account, whole, has_cran)}
    return {label: text for label, text in found.items() if label not in unused}


def guesses(scenario: Scenario, day: Schedule) -> tuple[list[str], list[str]]:
    """Those that move the saving most, with their values, and the names of the others."""
    declared, origins = scenario.parameters(), origins_of(scenario, lay_out_rrhs(scenario))
    unused = _NOT_GUESSES | _unused(day.account, day.whole, has_cran=not day.whole)
    guessed = [name for name in origins if origins[name] == "guess" and name not in unused]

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
            faults.append(f"serves too little {_when(short, len(timetable.hours))}")
        uncovered = [each.hour for each in timetable.hours if each.short_of_coverage]
        if stress == "loss" and uncovered:
            faults.append(f"covers too little {_when(uncovered, len(timetable.hours))}")
        found[label] = "; ".join(faults) or "holds"
    return found


def _when(hours: Collection[int], count: int) -> str:
    if HOURS < count > len(hours) > 3:
        return f"in {len(hours)} of {count} hours"
    return windows(hours, count) if len(hours) == count else f"at {windows(hours, count)}"


def stress_sentences(day: Schedule) -> list[str]:
    return [
        f"{name}, with {label}: {outcome}."
        for name, timetable in networks(day).items()
        for label, outcome in stress_findings(timetable).items()
    ]


def always_asleep(day: Schedule) -> list[str]:
    """Of each schedule that has such cells."""
    return [
        (f"{title_of(name)}: " if len(networks(day)) > 1 else "")
        + f"{counted(len(rows), 'cell')} would sleep in every hour, namely "
        f"{listed([day.cells[row] for row in rows], 6)}. That is removal, and no schedule: check "
        "each on its own before you act."
        for name, timetable in networks(day).items()
        if day.cells and (rows := timetable.always_asleep)
    ]


def cautions(scenario: Scenario, day: Schedule) -> list[str]:
    """These stand beside the headline."""
    found, count = [] if can_sleep(scenario) else [NOTHING_TO_SAVE], len(day.foremost.hours)
    found += always_asleep(day)
    if short := [each.hour for each in day.hours if not each.reachable]:
        when = "In every hour" if len(short) == count else f"At {windows(short, count)}"
        asked = "the share asked for" if day.conventional else f"{100.0 * day.serve:g} % of users"
        whose = "C-RAN's" if day.conventional else "the"
        found.append(f"{when}, even all {whose} RRHs serve less than {asked}, so all stay awake.")
    worst = min(day.foremost.hours, key=lambda each: each.asked_share or 1.0)
    if day.conventional and (share := (worst.asked_share or 1.0) / day.serve) < 0.9:
        found.append(
            f"At {clock(worst.hour, count)}, the conventional network serves only "
            f"{percent(share)} of the traffic with all awake. The schedules keep that, and no more."
        )
    shares = (covered_share(day, each) for each in day.foremost.hours)
    if (least := min((it for it in shares if it is not None), default=1.0)) < 0.9 * day.serve:
        found.append(
            f"Sleep leaves only {percent(least)} of the area that is above {level(day)} today. "
            "Set keep_level_dbm to keep it."
        )
    return [*found, *filter(None, [_overloads(day)]), *day.account.warnings]
