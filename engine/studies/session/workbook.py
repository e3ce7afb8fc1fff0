"""A comparison as a spreadsheet."""

from collections.abc import Iterable

from openpyxl import Workbook

from engine.optimise.power import POWER_MODEL_LIMITS, POWER_PARTS
from engine.reports.workbook import add_sheet, saved
from engine.studies.session import design_table
from engine.studies.session.comparison import ScenarioComparison
from engine.studies.session.conclusion import conclusion

_RESULT_COLUMNS = {
    "letter": "",
    "scenario": "Scenario",
    "method": "Method",
    "verdict": "Status",
    "total_power_w": "Total (W)",
    **{part: f"{label} (W)" for part, label in POWER_PARTS.items()},
    "links": "Links",
    "solve_time_s": "Run time (s)",
    "change_w": "Change (W)",
    "change_percent": "Change (%)",
    "change_kwh_per_year": "Change (kWh a year)",
    "less_service": "Less service",
}


def workbook(comparison: ScenarioComparison) -> bytes:
    book = Workbook(write_only=True)
    names = [entry.name for entry in comparison.entries]
    results = ([row[name] for name in _RESULT_COLUMNS] for row in comparison.rows())
    formats = ["0.000" if name == "solve_time_s" else "0.0" for name in _RESULT_COLUMNS]
    add_sheet(book, "Results", list(_RESULT_COLUMNS.values()), results, formats)
    designs = design_table.rows(comparison)
    add_sheet(book, "Over many draws", list(designs[0]), (list(row.values()) for row in designs))
    differences = ([label, *texts] for label, texts in comparison.differences().items())
    add_sheet(book, "Differences", ["", *names], differences)
    parameters = (
        [each.label, each.unit, *(getattr(entry.scenario, name) for entry in comparison.entries)]
        for name, each in comparison.entries[0].scenario.parameters().items()
    )
    add_sheet(book, "Parameters", ["Parameter", "Unit", *names], parameters)
    add_sheet(
        book, "Links", ["Scenario", "User", "RRH", "Against the baseline"], _links(comparison)
    )
    cautions = [*comparison.warnings(), comparison.draw_warning(), POWER_MODEL_LIMITS]
    notes = [
        *(["Conclusion", paragraph] for paragraph in conclusion(comparison)),
        [comparison.name, comparison.notes],
        *([entry.name, entry.notes] for entry in comparison.entries),
        *(["Caution", text] for text in cautions if text),
    ]
    add_sheet(book, "Notes", ["On", "Notes"], notes)
    return saved(book)


def _links(comparison: ScenarioComparison) -> Iterable[list[str]]:
    for entry in comparison.entries:
        gained, lost = comparison.link_changes(entry)
        for link, names in comparison.link_names(entry).items():
            yield [
                entry.name,
                *names,
                "gained" if link in gained else "lost" if link in lost else "",
            ]
