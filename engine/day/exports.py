"""A day's schedule as the bytes of a file."""

import json
from collections.abc import Callable

from engine.day import tables as day_tables
from engine.day.schedule import Schedule
from engine.power import POWER_MODEL_LIMITS, POWER_PARTS
from engine.reports.assumptions import assumptions
from engine.reports.exports import to_csv
from engine.reports.templates import template
from engine.reports.wording import network_size
from engine.scenario.scenario import Scenario
from engine.version import __version__

Writer = Callable[[str, str, Scenario, Schedule], bytes]
"""Takes a name and notes, besides the scenario and its schedule."""


def _csv(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    return to_csv(day_tables.hour_rows(scenario, day))


def as_json(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    names = [rrh.name for rrh in scenario.layout().rrhs]
    return json.dumps({**day.to_dict(), "rrh_names": names}, allow_nan=False).encode()


def _workbook(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    from engine.reports.workbook import workbook_of  # openpyxl is slow to import.

    sentences = [*day_tables.cautions(scenario, day), *day_tables.findings(scenario, day)]
    summary = [(name, notes), *day_tables.savings(scenario, day), *(("", s) for s in sentences)]
    return workbook_of(
        {
            "Sites": day_tables.site_rows(scenario, day),
            "Hours": day_tables.hour_rows(scenario, day),
            "Summary": [{"On": label, "Notes": text} for label, text in summary],
            "Parameters": [{"Parameter": k, "Value": v} for k, v in assumptions(scenario).items()],
        }
    )


def _report(name: str, notes: str, scenario: Scenario, day: Schedule) -> bytes:
    page = template("day/report.html").render(
        title=name,
        notes=notes,
        size=network_size(scenario),
        version=__version__,
        day=day,
        savings=dict(day_tables.savings(scenario, day)),
        cautions=day_tables.cautions(scenario, day),
        findings=day_tables.findings(scenario, day),
        sites=zip(day_tables.site_rows(scenario, day), day.awake.T.tolist(), strict=True),
        parts=POWER_PARTS,
        most_w=max(max(each.always_on_power_w, each.mean_power_w) for each in day.hours) or 1.0,
        headers=day_tables.HOUR_HEADERS,
        hours=day_tables.hour_texts(day),
        assumptions=assumptions(scenario),
        layout_notes=scenario.layout().notes,
        model_limits=POWER_MODEL_LIMITS,
    )
    return page.encode()


DAY_EXPORTS: dict[str, Writer] = {"csv": _csv, "xlsx": _workbook, "html": _report, "json": as_json}
