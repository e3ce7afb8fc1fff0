"""A day's schedule as the bytes of a file."""

import json
from collections.abc import Callable
from typing import Any

from engine.operate.schedule import maps, tables, wording
from engine.operate.schedule.schedule import Hour, Schedule, Timetable
from engine.optimise.power import POWER_MODEL_LIMITS, POWER_PARTS
from engine.reports.assumptions import assumptions
from engine.reports.exports import to_csv
from engine.reports.palette import part_colour
from engine.reports.plan_tables import Row
from engine.reports.templates import template
from engine.reports.wording import network_size
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.scenario import Scenario
from engine.version import __version__

Writer = Callable[[str, str, Scenario, Schedule], bytes]
"""Takes a name and notes, besides the scenario and its schedule."""
# Programs read these, so their order stays. A column for each RRH follows.
_HOURS_CSV_FIGURES = (
    "hour", "load", "user_count", "reachable", "draws", "served_user_share",
    "served_user_share_low", "served_user_share_high", "mean_power_w", *POWER_PARTS,
    "always_on_power_w",
)  # fmt: skip


def power_parts(timetable: Timetable) -> dict[str, tuple[str, str]]:
    """The label and colour of each field that a chart stacks, from the bottom."""
    if not isinstance(timetable.hours[0], Hour):
        return {"mean_power_w": ("With sleep", part_colour("static_power_w"))}
    return {
        field: (label, part_colour(field))
        for field, label in reversed(POWER_PARTS.items())
        if any(getattr(each, field) for each in timetable.hours)
    }


def _csv(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    """Of one network alone, so that nobody applies C-RAN's sleeps to conventional cells."""
    if rows := tables.window_rows(scenario, day.foremost):
        return to_csv(rows)
    return to_csv([dict.fromkeys(tables.WINDOW_COLUMNS)]).splitlines(keepends=True)[0]


def hours_csv(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    """What `cranplan schedule --out` has always written of a day without traffic."""
    rows = tables.hour_rows(scenario, day)
    titles = [*_HOURS_CSV_FIGURES, *list(rows[0])[-day.awake.shape[1] :]]
    return to_csv([{title: row[title] for title in titles} for row in rows])


def as_json(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    names = [rrh.name for rrh in lay_out_rrhs(scenario).rrhs]
    weighty, others = wording.guesses(scenario, day)
    data = {**day.to_dict(), "rrh_names": names, "guessed": weighty + others}
    return json.dumps(data, allow_nan=False).encode()


def _workbook(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    from engine.reports.workbook import workbook_of  # openpyxl is slow to import.

    summary = [(name, notes), ("Conclusion", wording.conclusion(scenario, day))]
    summary += [
        (each.title, ". ".join([f"{each.energy} a day", *each.details]))
        for each in wording.answers(scenario, day)
    ]
    summary += [("Caution", sentence) for sentence in wording.cautions(scenario, day)]
    summary += [("Rests on", sentence) for sentence in wording.basis(scenario, day)]
    summary += [("Checked", sentence) for sentence in wording.stress_sentences(day)]
    sheets: dict[str, list[Any]] = {}
    for network, timetable in wording.networks(day).items():
        summary += [(network, sentence) for sentence in wording.findings(scenario, day, timetable)]
        whose = "" if timetable is day.foremost else f" of {network}"
        sheets[f"Sites{whose}"] = tables.cell_texts(scenario, timetable)
        if windows := tables.window_rows(scenario, timetable):
            sheets[f"Sleeps{whose}"] = windows
        sheets[f"Hours{whose}"] = tables.hour_rows(scenario, timetable)
    values: list[Row] = [{"Parameter": k, "Value": v} for k, v in assumptions(scenario).items()]
    rows: list[Row] = [{"On": label, "Notes": text} for label, text in summary]
    return workbook_of({"Summary": rows, **sheets, "Parameters": values})


def _report(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    from matplotlib.ticker import MaxNLocator  # Matplotlib is slow to import.

    networks = wording.networks(day)
    most_w = max(
        max(each.always_on_power_w, each.mean_power_w)
        for timetable in networks.values()
        for each in timetable.hours
    )
    page = template("operate/schedule/report.html").render(
        title=name,
        notes=notes,
        size=network_size(scenario),
        version=__version__,
        answers=wording.answers(scenario, day),
        conclusion=wording.conclusion(scenario, day),
        cautions=wording.cautions(scenario, day),
        basis=wording.basis(scenario, day),
        stresses={network: wording.stress_findings(it) for network, it in networks.items()},
        networks={network: _section(scenario, day, it) for network, it in networks.items()},
        map_key=maps.key(day) if day.level_dbm is not None else "",
        ticks_w=MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0.0, most_w or 1.0),
        assumptions=assumptions(scenario),
        layout_notes=scenario.layout().notes,
        model_limits=POWER_MODEL_LIMITS,
    )
    return page.encode()


def _section(scenario: Scenario, day: Schedule, timetable: Timetable) -> dict[str, Any]:
    cells = tables.cell_texts(scenario, timetable)
    return {
        "hours": timetable.hours,
        "findings": wording.findings(scenario, day, timetable),
        "maps": maps.day_and_night_maps(scenario, day, timetable),
        "parts": power_parts(timetable),
        "cells": list(zip(cells, timetable.awake.T.tolist(), strict=True)),
        "texts": tables.hour_texts(timetable),
    }


DAY_EXPORTS: dict[str, Writer] = {"csv": _csv, "xlsx": _workbook, "html": _report, "json": as_json}
