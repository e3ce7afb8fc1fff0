"""A day's schedules as rows, with the operator's own cell ids."""

import numpy as np

from engine.common.intervals import Interval
from engine.operate.schedule.schedule import Hour, Timetable, sleep_spans
from engine.operate.schedule.wording import clock, end_clock, power, timetable_of_rrh
from engine.optimise.power import POWER_PARTS
from engine.reports.plan_tables import Row
from engine.reports.wording import percent, percent_range
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.scenario import Scenario

WINDOW_COLUMNS = (
    "cell", "name", "azimuth_deg", "latitude", "longitude", "sleep_at", "wake_at", "hours_asleep",
)  # fmt: skip
_HOUR_FIELDS = (
    "hour", "load", "traffic_mbps", "user_count", "reachable", "draws", "asked_share",
    "served_user_share", "covered_share", "mean_power_w", *POWER_PARTS, "always_on_power_w",
)  # fmt: skip


def hour_texts(timetable: Timetable) -> list[dict[str, str]]:
    """For people. The columns depend on what the day has."""
    rows = []
    for each in timetable.hours:
        row = {"Hour": clock(each.hour)}
        if each.traffic_mbps is not None:
            row["Mbit/s"] = f"{each.traffic_mbps:,.0f}"
        elif isinstance(each, Hour):
            row["Users"] = str(each.user_count)
        row |= {"Awake": str(sum(each.active_rrhs)), "Served": percent(each.served_user_share, 1)}
        if isinstance(each, Hour):
            row["95 % interval"] = percent_range(Interval(*each.served_user_share_interval), 1)
        if each.covered_share is not None:
            row["Covered"] = percent(each.covered_share, 1)
        row["Power"] = power(each, each.mean_power_w)
        row["All awake"] = power(each, each.always_on_power_w)
        rows.append(row)
    return rows


def hour_rows(scenario: Scenario, timetable: Timetable) -> list[Row]:
    """With a column for each RRH, under its name."""
    rows, rrhs = [], lay_out_rrhs(scenario).rrhs
    for each in timetable.hours:
        row = {name: it for name in _HOUR_FIELDS if (it := getattr(each, name, None)) is not None}
        if isinstance(each, Hour):
            low, high = each.served_user_share_interval
            row |= {"served_user_share_low": low, "served_user_share_high": high}
        for rrh, active in zip(rrhs, each.active_rrhs, strict=True):
            title = rrh.name
            while title in row:
                title += f" ({rrh.number})"
            row[title] = "awake" if active else "asleep"
        rows.append(row)
    return rows


def cell_texts(scenario: Scenario, timetable: Timetable) -> list[dict[str, str]]:
    """For people. An id or an azimuth has a column only if some RRH has one."""
    layout, rows = lay_out_rrhs(scenario), []
    has_ids = any(rrh.cell != rrh.name for rrh in layout.rrhs)
    for rrh, awake in zip(layout.rrhs, timetable.awake.T, strict=True):
        # A list's sectors are named for their site and their id.
        row = {"RRH": rrh.name.removesuffix(f" · {rrh.cell}")}
        if has_ids:
            row["Cell id"] = rrh.attributes["cell_id"] or "–"
        if layout.has_sectors:
            azimuth_deg = rrh.attributes["azimuth_deg"]
            row["Azimuth"] = "–" if azimuth_deg is None else f"{azimuth_deg:g}°"
        rows.append(row | {"Schedule": timetable_of_rrh(awake)})
    return rows


def window_rows(scenario: Scenario, timetable: Timetable) -> list[Row]:
    """Under `WINDOW_COLUMNS`: a row for each sleep of each cell."""
    layout, rows = lay_out_rrhs(scenario), []
    for rrh, awake in zip(layout.rrhs, timetable.awake.T, strict=True):
        position: tuple[float | None, ...] = (None, None)
        if layout.frame and layout.frame.on_earth:
            (degrees,) = layout.frame.to_coordinates(np.array([rrh.position_m]))
            position = (round(float(degrees.imag), 6), round(float(degrees.real), 6))
        for start, length in sleep_spans(awake):
            end = end_clock(start + length)
            cell = rrh.cell, rrh.name, rrh.attributes["azimuth_deg"], *position
            rows.append(dict(zip(WINDOW_COLUMNS, (*cell, clock(start), end, length), strict=True)))
    return rows


def day_and_night(timetable: Timetable) -> tuple[int, int]:
    """The busiest hour, and the quietest of those that have the fewest RRHs awake."""
    busiest = max(timetable.hours, key=lambda each: (each.load, sum(each.active_rrhs)))
    night = min(timetable.hours, key=lambda each: (sum(each.active_rrhs), each.load))
    return busiest.hour, night.hour
