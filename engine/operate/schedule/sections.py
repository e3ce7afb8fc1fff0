"""What is told of each schedule, in the same words on the page, in the report and in print."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from engine.common.phrases import shortened
from engine.common.units import HOURS
from engine.network.network import Network
from engine.operate.period import DAYS, zone_in_words
from engine.operate.schedule import tables, wording
from engine.operate.schedule.answers import energies, period_of, year_of
from engine.operate.schedule.schedule import Schedule, Sleeper, Timetable
from engine.reports.amounts import change, kwh, money, tonnes
from engine.reports.charts import Chart, Series
from engine.reports.palette import ACCENT, DANGER, Style
from engine.reports.wording import percent
from engine.scenario.scenario import Scenario

HOURLY = "Hour by hour"
_RISKIEST, _LONGEST_SITE = 10, 24
# Larger numbers would not fit 24 to a row.
_CROWDED = 200


class Section(NamedTuple):
    title: str
    sentences: Sequence[str]
    rows: tables.Texts
    text_columns: int = 1
    chart: Chart | None = None
    is_detail: bool = False
    """Whether it is for looking up, and not for reading."""

    @property
    def long_column(self) -> str:
        """That of a week's windows, which paper and a terminal have no room for beside the rest."""
        return "Windows" if any(";" in row.get("Windows", "") for row in self.rows) else ""


class Heat(NamedTuple):
    title: str
    rows: dict[str, list[int]]
    """24 numbers under each label."""
    colour: str

    def shade(self, value: int) -> str:
        """Never so dark that the number on it cannot be read."""
        most = max(map(max, self.rows.values()))
        return f"{self.colour}{round(150 * value / (most or 1)):02X}"


def heat_maps(network: Network, day: Schedule, timetable: Timetable) -> list[Heat]:
    """A week by day, or a whole network's day by carrier."""
    asleep, is_week = ~timetable.awake, len(timetable.hours) > HOURS
    if not (is_week or day.whole):
        return []

    def by_day(values: Sequence[int]) -> dict[str, list[int]]:
        days = np.reshape(values, (-1, HOURS)).tolist()
        return dict(zip(DAYS if is_week else ["All carriers"], days, strict=True))

    rows = by_day(asleep.sum(axis=1))
    if not is_week and len(network.carriers) > 1:
        for index in np.unique(network.carrier[asleep.any(axis=0)]):
            own = asleep[:, network.carrier == index]
            rows[str(network.carriers[index])] = own.sum(axis=1).tolist()
    title, count = "Cells asleep in each hour", len(network.cells)
    found = [Heat(f"{title}, of {count:,}", rows, ACCENT)]
    if asleep.sum(axis=1).max() >= _CROWDED:
        shares = {key: [round(100 * it / count) for it in row] for key, row in rows.items()}
        found = [Heat(f"{title}, in % of all {count:,}", shares, ACCENT)]
    if loads := [round(100.0 * it.fullest.load) for it in timetable.hours if it.fullest]:
        title, ceiling = "The fullest cell's load (%)", round(100.0 * (day.most_load or 1.0))
        title += f". Any above {ceiling} is as high today" if max(loads) > ceiling else ""
        found.append(Heat(title, by_day(loads), DANGER))
    return found


def sections(
    scenario: Scenario, network: Network, day: Schedule, timetable: Timetable, most_rows: int
) -> Iterator[Section]:
    """most_rows: of a table that has a row for each cell."""
    period, is_foremost = period_of(day)[0], timetable is day.foremost

    def named(row: int) -> dict[str, str]:
        site = shortened(network.sites.name[network.cells.site[row]], _LONGEST_SITE)
        found = {"Cell": network.cells.id[row], "Site": site.removesuffix(network.cells.id[row])}
        carrier = network.carriers[network.carrier[row]]
        return found | ({"MHz": f"{carrier.mhz:g}"} if len(network.carriers) > 1 else {})

    def cut(count: int, which: str = "") -> list[str]:
        shown = f"Here are {most_rows:,} of the {count:,}{which}. The workbook has them all."
        return [shown] if count > most_rows else []

    columns = len(named(0))
    if rows := timetable.always_asleep:
        texts = [named(row) for row in rows[:most_rows]]
        said = ["These are candidates for removal. Check each on its own.", *cut(len(rows))]
        yield Section("Cells that sleep in every hour", said, texts, columns)
    if riskiest := sorted(timetable.sleepers, key=lambda it: -_risk(it, day))[:_RISKIEST]:
        texts = [
            named(each.row) | {
                "Covered by": _cover(each),
                "Hours asleep": str(each.hours_asleep),
                "Covers' fullest load": percent(each.cover_fullest_load),
                "Users' Mbit/s": wording.rates(each.always_on_rate_mbps, each.rate_mbps),
            }
            for each in riskiest
        ]  # fmt: skip
        said = [
            "Their covers come nearest the ceiling, or their site's users lose most. Rates are "
            "before and after, in the slowest hour of the cell's sleep."
        ]
        yield Section("The riskiest cells", said, texts, columns + 1)
    if is_foremost and day.easings:
        yield _easings(day)
    if is_foremost and day.capacity_cells:
        texts = [
            named(rule.row) | {
                "Covered by": _cover(rule),
                "Windows": _brief(rule.windows),
                "Sleep: own below": percent(rule.sleep_below_own_load),
                "Sleep: cover below": percent(rule.sleep_below_cover_load),
                "Wake: cover above": percent(rule.wake_above_cover_load),
                f"kWh a {period}": f"{rule.saving_kwh:z,.1f}",
            }
            for rule in sorted(day.rules, key=lambda it: -it.saving_kwh)[:most_rows]
        ]  # fmt: skip
        said = [*wording.rules_findings(day), *cut(len(day.rules), ", those that save most")]
        yield Section("The rules", said, texts, columns + 2)
    if is_foremost and day.replay and (steps := day.replay.overloads):
        counts = Counter(it.cell for it in steps)
        worst = {it.cell: it for it in sorted(steps, key=lambda it: it.load)}.values()
        texts = [
            {"Cell": it.cell, "Worst at": it.time, "Load": percent(it.load)}
            | {"Steps": str(counts[it.cell])}
            for it in sorted(worst, key=lambda it: -it.load)
        ]
        yield Section("Over the ceiling in the replay", cut(len(texts)), texts[:most_rows], 2)
    if timetable.bands:
        yield _bands(scenario, day, timetable)
    said = [zone_in_words(day.timezone)]
    if timetable.hours[0].fullest:
        said.append("Each arrow goes from all awake to this schedule.")
    if period == "week":
        said.append("Loads and rates are those of the busiest week, and power that of the mean.")
    yield Section(HOURLY, said, tables.hour_texts(day, timetable), is_detail=True)
    if is_foremost and day.never_asleep:
        texts = [{"Cell": cell, "Why": why} for cell, why in day.never_asleep.items()]
        yield Section("Capacity cells without a rule", cut(len(texts)), texts[:most_rows], 2)
    if day.whole and not (is_foremost and day.rules) and timetable.sleepers:
        sleepers, awake = sorted(timetable.sleepers, key=lambda it: -it.saving_kwh), timetable.awake
        texts = [
            named(each.row) | {
                "Schedule": _brief(wording.timetable_of_rrh(awake[:, each.row])),
                f"kWh a {period}": f"{each.saving_kwh:z,.1f}",
            }
            for each in sleepers[:most_rows]
        ]  # fmt: skip
        said = cut(len(sleepers), ", those that save most")
        yield Section("When each cell sleeps", said, texts, columns + 1, is_detail=True)


def _risk(each: Sleeper, day: Schedule) -> float:
    slowed = 1.0 - (each.rate_mbps or 1.0) / (each.always_on_rate_mbps or 1.0)
    return each.cover_fullest_load / (day.most_load or 1.0) + slowed


def _brief(windows: str) -> str:
    """A week's, in whole hours, as in "Mon 0–6, 22–24"."""
    is_long = ";" in windows
    return re.sub(r"0?(\d+):00", r"\1", windows).replace(" and", ",") if is_long else windows


def _cover(each: Sleeper) -> str:
    return f"{each.covered_by[0]} ({percent(each.cover_shares[0])})" if each.covered_by else "–"


def _easings(day: Schedule) -> Section:
    rows = [
        {
            "Most load": percent(each.most_load),
            "Rate kept": percent(each.keep_rate),
            "Saving": change(each.saving_share),
            "Users' Mbit/s": wording.rate(each.mean_rate_mbps),
            "Slowest site": percent(round(each.slowest_share, 3)),
        }
        for each in day.easings
    ]
    rates, shares = np.array([[it.mean_rate_mbps, it.saving_share] for it in day.easings]).T
    curve = Series("Saving", Style(ACCENT, "o"), rates.round(1), (100.0 * shares).round(1))
    said = [
        "The first row has your guards, and the others are estimated from a sample of the hours. "
        "The slowest site's rate is a share of its lowest today."
    ]
    chart = Chart("", "Users' mean rate (Mbit/s)", "Saving (%)", [curve])
    return Section("If the guards were eased", said, rows, 0, chart)


def _bands(scenario: Scenario, day: Schedule, timetable: Timetable) -> Section:
    """Running totals are rounded, so that each column of energy adds up to the headline's."""
    (period, days), (year, year_days), shown = period_of(day), year_of(day), energies(day)
    today, after = (
        np.diff(np.cumsum([0.0, *each_kwh]).round(shown.decimals))
        for each_kwh in zip(*((it.always_on_kwh, it.kwh) for it in timetable.bands), strict=True)
    )
    rows = []
    for band, today_kwh, after_kwh in zip(timetable.bands, today, after, strict=True):
        saved_kwh, saved = band.always_on_kwh - band.kwh, band.always_on_cost - band.cost
        factor, co2_kg = year_days / days, saved_kwh * scenario.tariff.co2_kg_per_kwh
        rows.append({
            "Band": band.band,
            "Cells": f"{band.cell_count:,}",
            "Today": shown.of(today_kwh),
            "With sleep": shown.of(after_kwh),
            f"Saved a {period}": shown.between(today_kwh, after_kwh),
            f"Money a {period}": money(saved, day.currency),
            f"CO₂ a {period}": tonnes(co2_kg),
            f"Saved {year}": kwh(factor * saved_kwh),
            f"Money {year}": money(factor * saved, day.currency),
            f"CO₂ {year}": tonnes(factor * co2_kg),
        })  # fmt: skip
    said = ["A band that takes on others' traffic draws more."] if (after > today).any() else []
    return Section("Energy, money and CO₂ saved, by band", said, rows)
