"""A day's schedule as the bytes of a file."""

import base64
import json
from collections.abc import Callable
from typing import Any

from engine.common.units import HOURS
from engine.operate.period import DAYS, clock
from engine.operate.schedule import maps, tables, wording
from engine.operate.schedule.answers import answers, conclusion, networks, period_of, title_of
from engine.operate.schedule.schedule import Hour, Schedule, Timetable
from engine.operate.schedule.sections import HOURLY, heat_maps, sections
from engine.optimise.power import POWER_MODEL_LIMITS, POWER_PARTS
from engine.reports.cell_table import cell_rows
from engine.reports.charts import Chart
from engine.reports.exports import to_csv
from engine.reports.palette import part_colour
from engine.reports.plan_tables import Row
from engine.reports.templates import template
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import planned_network
from engine.version import __version__

Writer = Callable[[str, str, Scenario, Schedule], bytes]
"""Takes a name and notes, besides the scenario and its schedule."""
# A week's windows take several lines.
_MOST_ROWS_OF_DAY, _MOST_ROWS_OF_WEEK = 50, 15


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
    summary = [(name, " ".join([wording.subject(scenario, day), notes]).strip())]
    summary += [("Conclusion", conclusion(scenario, day))]
    summary += [("Caution", sentence) for sentence in wording.cautions(scenario, day)]
    summary += [
        (each.title, ". ".join([f"{each.energy} a {period}", *each.details]))
        for each in answers(scenario, day)
    ]
    summary += [("Rules", sentence) for sentence in wording.rules_findings(day)]
    summary += [("Rests on", sentence) for sentence in wording.basis(scenario, day)]
    summary += [("Checked", sentence) for sentence in wording.stress_sentences(day)]
    overloads = day.replay.overloads if day.replay else ()
    sheets: dict[str, list[Any]] = {
        "Rules": tables.rule_rows(network, day),
        "No rule": [{"cell": cell, "why": why} for cell, why in day.never_asleep.items()],
        "Over the ceiling": [
            _rounded(dict(each, timezone=day.timezone or "local")) for each in overloads
        ],
        "Bands": tables.band_rows(day, scenario.tariff.co2_kg_per_kwh),
        "Eased guards": [_rounded(dict(each)) for each in day.easings],
    }
    cells = cell_rows(network)
    for title, timetable in networks(day).items():
        summary += [(title, sentence) for sentence in wording.findings(scenario, day, timetable)]
        whose = "" if timetable is day.foremost else f" of {title.replace('Any', 'any')}"
        sheets[f"Always asleep{whose}"] = [cells[row] for row in timetable.always_asleep]
        if not day.whole:
            sheets[f"Sites{whose}"] = tables.cell_texts(network, timetable)
            sheets[f"Sleeps{whose}"] = tables.window_rows(network, day, timetable)
        if whose or len(day.rules) < len(timetable.sleepers):
            sheets[f"Sleepers{whose}"] = tables.sleeper_rows(network, day, timetable)
        sheets[f"Hours{whose}"] = list(map(_rounded, tables.hour_rows(network, day, timetable)))
    parameters = _parameters(scenario, day)
    sheets["Parameters"] = [{"Parameter": key, "Value": it} for key, it in parameters.items()]
    return workbook_of(summary, sheets)


def _parameters(scenario: Scenario, day: Schedule) -> dict[str, str]:
    return wording.parameters(
        scenario, day.account, day.currency, whole=day.whole, has_cran=not day.whole
    )


def _rounded(row: Row) -> Row:
    return {key: round(it, 4) if isinstance(it, float) else it for key, it in row.items()}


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
        subject=wording.subject(scenario, day),
        chart_url=_chart_url,
        version=__version__,
        answers=answers(scenario, day),
        conclusion=conclusion(scenario, day),
        cautions=wording.cautions(scenario, day),
        basis=wording.basis(scenario, day),
        stresses={network: wording.stress_findings(it) for network, it in timetables.items()},
        networks={title_of(key): _schedule(scenario, day, it) for key, it in timetables.items()},
        map_key=maps.key(day),
        ticks_w=MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0.0, most_w or 1.0),
        assumptions=_parameters(scenario, day),
        layout_notes=()
        if day.whole
        else [it for it in scenario.layout().notes if it not in day.account.warnings],
        model_limits=POWER_MODEL_LIMITS if day.hours else "",
    )
    return page.encode()


def _schedule(scenario: Scenario, day: Schedule, timetable: Timetable) -> dict[str, Any]:
    network, is_week = planned_network(scenario, day.whole), len(timetable.hours) > HOURS
    most_rows = _MOST_ROWS_OF_WEEK if is_week else _MOST_ROWS_OF_DAY
    told = list(sections(scenario, network, day, timetable, most_rows))
    # Nobody signs pages of hours, or a second schedule's cells. The workbook has them.
    if timetable is not day.foremost and (is_week or day.whole):
        told = [each for each in told if not each.is_detail]
    told = [each for each in told if not (is_week and each.title == HOURLY)]
    cells = [] if day.whole else tables.cell_texts(network, timetable)
    return {
        "hours": timetable.hours,
        "marks": DAYS if is_week else list(map(clock, range(0, HOURS, 6))),
        "findings": wording.findings(scenario, day, timetable),
        "maps": maps.pictures(scenario, network, day, timetable),
        "heats": heat_maps(network, day, timetable),
        "parts": power_parts(timetable),
        "sections": told,
        "cells": list(zip(cells, timetable.awake.T, strict=False)),
    }


def _chart_url(chart: Chart) -> str:
    from engine.reports.images import chart_figure, figure_file

    figure = chart_figure(chart)
    figure.set_size_inches(4.6, 2.3)
    figure.axes[0].legend().remove()
    return f"data:image/svg+xml;base64,{base64.b64encode(figure_file(figure, 'svg')).decode()}"


DAY_EXPORTS: dict[str, Writer] = {"csv": _csv, "xlsx": _workbook, "html": _report, "json": as_json}
