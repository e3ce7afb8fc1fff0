"""A day's schedule as sentences and rows, with the operator's own site names."""

from engine.analysis.intervals import Interval
from engine.arrays import Bools
from engine.day.schedule import Schedule, sleep_spans
from engine.phrases import counted, listed
from engine.power import POWER_PARTS
from engine.reports.plan_tables import Row
from engine.reports.wording import percent, percent_range, watts
from engine.scenario.scenario import Scenario
from engine.units import DAYS_PER_YEAR, HOURS

NOTHING_TO_SAVE = (
    "No RRH here draws less asleep than awake, so sleep has nothing to save. Choose a radio, or "
    "give your own active and sleep power."
)
HOUR_HEADERS = ("Hour", "Users", "Awake", "Users served", "95 % interval", "Power", "All awake")


def can_sleep(scenario: Scenario) -> bool:
    problem = scenario.problem()
    return bool((problem.sleep_power_w < problem.active_power_w).any())


def clock(hour: int) -> str:
    return f"{hour % HOURS:02}:00"


def savings(scenario: Scenario, day: Schedule) -> list[tuple[str, str]]:
    """The saving against all awake, by label."""
    kwh, tariff = day.saving_kwh_per_day, scenario.tariff_per_kwh
    return [
        ("Saving", f"{100.0 * kwh / (day.always_on_kwh_per_day or 1.0):z.1f} %"),
        ("A day", f"{kwh:z,.2f} kWh, worth {kwh * tariff:z,.2f}"),
        ("A year", f"{DAYS_PER_YEAR * kwh:z,.0f} kWh, worth {DAYS_PER_YEAR * kwh * tariff:z,.0f}"),
    ]


def findings(scenario: Scenario, day: Schedule) -> list[str]:
    """What the schedule uses and serves, and what that rests on."""
    awake, worst = day.awake, min(day.hours, key=lambda each: each.served_user_share)
    interval = percent_range(Interval(*worst.served_user_share_interval), 1)
    sentences = [
        f"It uses {day.energy_kwh_per_day:,.2f} kWh a day, against "
        f"{day.always_on_kwh_per_day:,.2f} with every RRH awake; the saving's 95 % margin is ± "
        f"{day.saving_margin_kwh_per_day:,.2f} kWh. Money is at {scenario.tariff_per_kwh:g} a kWh.",
        f"It keeps {awake.sum():,} of {counted(awake.size, 'RRH-hour')} awake, and no RRH switches "
        f"more than {counted(max(day.switches), 'time')} a day.",
        f"Each hour was to serve {100.0 * day.serve:g} % of users. The worst, {clock(worst.hour)}, "
        f"serves {percent(worst.served_user_share, 1)} ({interval}) on "
        f"{counted(worst.draws, 'draw')} that played no part in the choice.",
    ]
    if day.profile:
        sentences.append(f"The load follows “{day.profile}”.")
    return sentences


def cautions(scenario: Scenario, day: Schedule) -> list[str]:
    found = [] if can_sleep(scenario) else [NOTHING_TO_SAVE]
    if short := [clock(each.hour) for each in day.hours if not each.reachable]:
        when = "In every hour" if len(short) == HOURS else f"At {listed(short, HOURS)}"
        found.append(
            f"{when}, even all the RRHs serve less than {100.0 * day.serve:g} % of users, so all "
            "stay awake."
        )
    return found


def hour_texts(day: Schedule) -> list[list[str]]:
    """Under `HOUR_HEADERS`."""
    return [
        [
            clock(each.hour),
            str(each.user_count),
            str(sum(each.active_rrhs)),
            percent(each.served_user_share, 1),
            percent_range(Interval(*each.served_user_share_interval), 1),
            watts(each.mean_power_w),
            watts(each.always_on_power_w),
        ]
        for each in day.hours
    ]


def hour_rows(scenario: Scenario, day: Schedule) -> list[Row]:
    """With a column for each RRH, under its name."""
    rows, rrhs = [], scenario.layout().rrhs
    for each in day.hours:
        low, high = each.served_user_share_interval
        numbers = ("load", "user_count", "reachable", "draws", "served_user_share")
        row = {"hour": each.hour, **{name: getattr(each, name) for name in numbers}}
        row |= {"served_user_share_low": low, "served_user_share_high": high}
        powers = ("mean_power_w", *POWER_PARTS, "always_on_power_w")
        row |= {name: getattr(each, name) for name in powers}
        for rrh, active in zip(rrhs, each.active_rrhs, strict=True):
            title = rrh.name
            while title in row:
                title += f" ({rrh.number})"
            row[title] = "awake" if active else "asleep"
        rows.append(row)
    return rows


def site_rows(scenario: Scenario, day: Schedule) -> list[Row]:
    return [
        {
            "RRH": rrh.name,
            "Hours awake": int(awake.sum()),
            "Switches": count,
            "Asleep": sleeps(awake),
        }
        for rrh, awake, count in zip(scenario.layout().rrhs, day.awake.T, day.switches, strict=True)
    ]


def sleeps(awake: Bools) -> str:
    """When one RRH sleeps. awake: (24,)."""
    if not awake.any():
        return "all day"
    spans = [f"{clock(start)} to {clock(start + length)}" for start, length in sleep_spans(awake)]
    return ", ".join(spans) or "never"
