"""A day's schedule as the bytes of a file."""

import json
from collections.abc import Callable
from typing import Any

from engine.operate.schedule import maps, tables, wording
from engine.operate.schedule.answers import answers, conclusion, networks, period_of
from engine.operate.schedule.schedule import Hour, Schedule, Timetable
from engine.optimise.power import POWER_MODEL_LIMITS, POWER_PARTS
from engine.reports.assumptions import assumptions
from engine.reports.exports import to_csv
from engine.reports.palette import part_colour
from engine.reports.plan_tables import Row
from engine.reports.templates import template
from engine.scenario.scenario import Scenario
from engine.scenario.whole import planned_network
from engine.version import __version__

Writer = Callable[[str, str, Scenario, Schedule], bytes]
"""Takes a name and notes, besides the scenario and its schedule."""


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
    if rows := tables.window_rows(planned_network(scenario, day.whole), day, day.foremost):
        return to_csv(rows)
    return to_csv([dict.fromkeys(("cell", "name", "sleep_at", "wake_at"))]).splitlines(
        keepends=True
    )[0]


def as_json(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    weighty, others = wording.guesses(scenario, day)
    more = {"guessed": weighty + others, "warnings": wording.cautions(scenario, day)}
    return json.dumps(day.to_dict() | more, allow_nan=False).encode()


def _workbook(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    from engine.reports.workbook import workbook_of  # openpyxl is slow to import.

    network, period = planned_network(scenario, day.whole), period_of(day)[0]
    summary = [(name, notes), ("Conclusion", conclusion(scenario, day))]
    summary += [
        (each.title, ". ".join([f"{each.energy} a {period}", *each.details]))
        for each in answers(scenario, day)
    ]
    summary += [("Caution", sentence) for sentence in wording.cautions(scenario, day)]
    summary += [("Rules", sentence) for sentence in wording.rules_findings(day)]
    summary += [("Rests on", sentence) for sentence in wording.basis(scenario, day)]
    summary += [("Checked", sentence) for sentence in wording.stress_sentences(day)]
    sheets: dict[str, list[Any]] = {
        "Rules": tables.rule_rows(network, day),
        "No rule": [{"cell": cell, "why": why} for cell, why in day.never_asleep.items()],
        "Over the ceiling": [dict(each) for each in day.replay.overloads] if day.replay else [],
        "Bands": tables.band_rows(day, scenario.co2_kg_per_kwh),
        "Eased guards": tables.easing_texts(day),
    }
    for title, timetable in networks(day).items():
        summary += [(title, sentence) for sentence in wording.findings(scenario, day, timetable)]
        whose = "" if timetable is day.foremost else f" of {title.replace('Any', 'any')}"
        sleeps = tables.window_rows(network, day, timetable)
        sheets[f"Always asleep{whose}"] = [row for row in sleeps if row["always_asleep"]]
        sheets[f"Sites{whose}"] = tables.cell_texts(network, timetable)
        sheets[f"Sleeps{whose}"] = sleeps
        sheets[f"Sleepers{whose}"] = tables.sleeper_rows(network, day, timetable)
        sheets[f"Hours{whose}"] = tables.hour_rows(network, day, timetable)
    sheets["Parameters"] = [{"Parameter": k, "Value": v} for k, v in assumptions(scenario).items()]
    rows: list[Row] = [{"On": label, "Notes": text} for label, text in summary]
    return workbook_of({"Summary": rows, **{title: it for title, it in sheets.items() if it}})


def _report(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    from matplotlib.ticker import MaxNLocator  # Only a report pays for this import.

    timetables = networks(day)
    most_w = max(
        max(each.always_on_power_w, each.mean_power_w)
        for timetable in timetables.values()
        for each in timetable.hours
    )
    page = template("operate/schedule/report.html").render(
        title=name,
        notes=notes,
        size=wording.subject(scenario, day),
        period=period_of(day)[0],
        version=__version__,
        answers=answers(scenario, day),
        conclusion=conclusion(scenario, day),
        cautions=wording.cautions(scenario, day),
        basis=wording.basis(scenario, day),
        stresses={network: wording.stress_findings(it) for network, it in timetables.items()},
        networks={network: _section(scenario, day, it) for network, it in timetables.items()},
        map_key=maps.key(day) if day.level_dbm is not None else "",
        ticks_w=MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0.0, most_w or 1.0),
        assumptions=assumptions(scenario),
        layout_notes=()
        if day.whole
        else [it for it in scenario.layout().notes if it not in day.account.warnings],
        model_limits=POWER_MODEL_LIMITS,
    )
    return page.encode()


def _section(scenario: Scenario, day: Schedule, timetable: Timetable) -> dict[str, Any]:
    cells = tables.cell_texts(planned_network(scenario, day.whole), timetable)
    return {
        "hours": timetable.hours,
        "findings": wording.findings(scenario, day, timetable),
        "maps": maps.day_and_night_maps(scenario, day, timetable),
        "parts": power_parts(timetable),
        "cells": list(zip(cells, timetable.awake.T.tolist(), strict=True)),
        "texts": tables.hour_texts(day, timetable),
    }


DAY_EXPORTS: dict[str, Writer] = {"csv": _csv, "xlsx": _workbook, "html": _report, "json": as_json}
