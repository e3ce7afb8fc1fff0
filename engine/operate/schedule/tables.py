"""A schedule as rows, with the operator's own cell ids."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from engine.common.intervals import Interval
from engine.common.units import HOUR_S
from engine.network.network import Network
from engine.operate.period import clock, end_clock, sleep_spans, windows
from engine.operate.schedule.answers import networks, period_of, year_of
from engine.operate.schedule.schedule import Hour, Schedule, Sleeper, Timetable
from engine.operate.schedule.wording import covered_share, power, rates, timetable_of_rrh
from engine.optimise.power import POWER_PARTS
from engine.reports.cell_table import cell_rows
from engine.reports.plan_tables import Row
from engine.reports.wording import percent, percent_range

_HOUR_FIELDS = (
    "hour", "load", "traffic_mbps", "user_count", "reachable", "draws", "asked_share",
    "served_user_share", "mean_power_w", *POWER_PARTS, "always_on_power_w", "price_per_kwh",
    "mean_rate_mbps", "always_on_mean_rate_mbps",
)  # fmt: skip
_MOST_CELL_COLUMNS = 600
Texts = list[dict[str, str]]


def hour_texts(day: Schedule, timetable: Timetable) -> Texts:
    """For people. The columns depend on what the schedule has."""
    rows = []
    for each in timetable.hours:
        row = {"Hour": clock(each.hour, len(timetable.hours))}
        if each.traffic_mbps is not None:
            row["Mbit/s"] = f"{each.traffic_mbps:,.0f}"
        elif isinstance(each, Hour):
            row["Users"] = str(each.user_count)
        row |= {"Awake": str(sum(each.active_rrhs)), "Served": percent(each.served_user_share, 1)}
        if isinstance(each, Hour):
            row["95 % interval"] = percent_range(Interval(*each.served_user_share_interval), 1)
        if (share := covered_share(day, each)) is not None:
            row["Covered"] = percent(share, 1)
        if cell := each.fullest:
            row["Fullest cell"] = cell.cell
            row["Its load"] = f"{100.0 * cell.always_on_load:.0f} → {percent(cell.load)}"
            row["Its users' Mbit/s"] = rates(cell.always_on_rate_mbps, cell.rate_mbps)
        row["Power"] = power(each, each.mean_power_w)
        row["Today" if day.conventional and timetable is not day else "All awake"] = power(
            each, each.always_on_power_w
        )
        rows.append(row)
    return rows


def hour_rows(network: Network, day: Schedule, timetable: Timetable) -> list[Row]:
    """With a column for each RRH of a cluster, under its name."""
    rows, cells = [], network.cells
    for each in timetable.hours:
        row: Row = {f"time ({day.timezone or 'local'})": clock(each.hour, len(timetable.hours))}
        row |= {name: it for name in _HOUR_FIELDS if (it := getattr(each, name, None)) is not None}
        row["covered_share"] = covered_share(day, each)
        row |= {f"fullest_{name}": value for name, value in each.fullest or ()}
        if isinstance(each, Hour):
            low, high = each.served_user_share_interval
            row |= {"served_user_share_low": low, "served_user_share_high": high}
        for cell in range(len(cells)) if len(cells) <= _MOST_CELL_COLUMNS else ():
            title = cells.name[cell]
            while title in row:
                title += f" ({cells.number[cell]})"
            row[title] = "awake" if each.active_rrhs[cell] else "asleep"
        rows.append(row)
    return rows


def cell_texts(network: Network, timetable: Timetable) -> Texts:
    """For people. An id, a carrier or an azimuth has a column only where it tells cells apart."""
    cells, rows = network.cells, []
    has_ids, has_azimuths = (cells.id != cells.name).any(), not np.isnan(cells.azimuth_deg).all()
    for cell, awake in enumerate(timetable.awake.T):
        # A list's sectors are named for their site and their id.
        row = {"RRH": cells.name[cell].removesuffix(f" · {cells.id[cell]}")}
        if has_ids:
            row["Cell id"] = cells.id[cell]
        if len(network.carriers) > 1:
            row["Carrier"] = str(network.carriers[network.carrier[cell]])
        if has_azimuths:
            azimuth_deg = cells.azimuth_deg[cell]
            row["Azimuth"] = "–" if np.isnan(azimuth_deg) else f"{azimuth_deg:g}°"
        rows.append(row | {"Schedule": timetable_of_rrh(awake)})
    return rows


def window_rows(network: Network, day: Schedule, timetable: Timetable) -> list[Row]:
    """A row for each sleep of each cell."""
    count = len(timetable.hours)
    return [
        {
            **cell,
            "sleep_at": clock(start, count),
            "wake_at": end_clock(start + length, count),
            "hours_asleep": length,
            "always_asleep": length == count,
            "timezone": day.timezone or "local",
        }
        for cell, awake in zip(cell_rows(network), timetable.awake.T, strict=True)
        for start, length in sleep_spans(awake)
    ]


def rule_rows(network: Network, day: Schedule) -> list[Row]:
    """Under the names of TS 28.541's DESManagementFunction, where it has one."""
    cells, (period, _), count = cell_rows(network), period_of(day), len(day.foremost.hours)
    offset_h = _utc_offset_hours(day)
    rows = []
    for rule in day.rules:
        covers = zip(rule.covered_by, rule.cover_shares, strict=True)
        row = {
            **cells[rule.row],
            "covered_by": "; ".join(f"{cell} ({percent(share)})" for cell, share in covers),
            "candidate cells, whose loads it watches": "; ".join(rule.watches),
            "isESCoveredBy": "FULL" if rule.cover_shares[0] >= 0.99 else "PARTIAL",
            f"windows ({day.timezone or 'local time'})": rule.windows,
        }
        if offset_h is not None:
            closed = {(hour - offset_h) % count for hour in set(range(count)) - {*rule.sleep_hours}}
            row[f"esNotAllowedTimePeriod (UTC, while the clock is UTC{offset_h:+})"] = (
                windows(closed, count) if closed else "never"
            )
        thresholds = {
            "intraRatEsActivationOriginalCellLoadParameters": rule.sleep_below_own_load,
            "intraRatEsActivationCandidateCellsLoadParameters": rule.sleep_below_cover_load,
            "intraRatEsDeactivationCandidateCellsLoadParameters": rule.wake_above_cover_load,
        }
        row |= {f"{name} (%)": round(100.0 * share) for name, share in thresholds.items()}
        rows.append(row | _sleeper_figures(rule, period))
    return rows


def _utc_offset_hours(day: Schedule) -> int | None:
    """On the first day replayed, or else in January. None unless it is known, and whole hours."""
    when = (day.replay and day.replay.first_day) or date(date.today().year, 1, 15)
    noon = datetime(when.year, when.month, when.day, 12)
    offset = ZoneInfo(day.timezone).utcoffset(noon) if day.timezone else None
    return (
        None if offset is None or offset.seconds % HOUR_S else int(offset.total_seconds() // HOUR_S)
    )


def sleeper_rows(network: Network, day: Schedule, timetable: Timetable) -> list[Row]:
    cells, (period, _), awake = cell_rows(network), period_of(day), timetable.awake
    return [
        {**cells[each.row], "covered_by": "; ".join(each.covered_by)}
        | {f"schedule ({day.timezone or 'local time'})": timetable_of_rrh(awake[:, each.row])}
        | _sleeper_figures(each, period)
        for each in timetable.sleepers
    ]


def _sleeper_figures(each: Sleeper, period: str) -> Row:
    return {
        f"hours asleep a {period}": each.hours_asleep,
        f"kWh saved a {period}": round(each.saving_kwh, 2),
        "covers' fullest load (%)": round(100.0 * each.cover_fullest_load),
        "user rate before (Mbit/s)": each.always_on_rate_mbps
        and round(each.always_on_rate_mbps, 1),
        "user rate after (Mbit/s)": each.rate_mbps and round(each.rate_mbps, 1),
    }


def band_rows(day: Schedule, co2_kg_per_kwh: float) -> list[Row]:
    """What each band draws under each schedule. One that takes on traffic has a negative saving."""
    (period, days), rows = period_of(day), []
    for name, timetable in networks(day).items():
        for band in timetable.bands:
            row: Row = {"schedule": name, "band": band.band, "cells": band.cell_count}
            row[f"kWh today, a {period}"] = round(band.always_on_kwh, 1)
            saved_kwh, saved = band.always_on_kwh - band.kwh, band.always_on_cost - band.cost
            for span, factor in ((f"a {period}", 1.0), (year_of(day)[0], year_of(day)[1] / days)):
                row[f"kWh saved {span}"] = round(factor * saved_kwh, 1)
                row[f"{day.currency or '¤'} saved {span}"] = round(factor * saved, 2)
                row[f"kg CO₂ saved {span}"] = round(factor * saved_kwh * co2_kg_per_kwh, 1)
            rows.append(row)
    return rows


def day_and_night(timetable: Timetable) -> tuple[int, int]:
    """The busiest hour, and the quietest of those that have the fewest RRHs awake."""
    busiest = max(timetable.hours, key=lambda each: (each.load, sum(each.active_rrhs)))
    night = min(timetable.hours, key=lambda each: (sum(each.active_rrhs), each.load))
    return busiest.hour, night.hour
