"""A comparison, or any rows, as a spreadsheet in which no text can become a formula."""

import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font

from engine.power import POWER_MODEL_LIMITS, POWER_PARTS
from engine.reports import design_table
from engine.reports.conclusion import conclusion
from engine.reports.plan_tables import Row
from engine.reports.scenario_comparison import ScenarioComparison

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


def workbook_of(sheets: Mapping[str, list[Row]]) -> bytes:
    """A sheet for each list of rows, under the first row's keys."""
    book = Workbook()
    for title, rows in sheets.items():
        _sheet(book, title, list(rows[0]), (list(row.values()) for row in rows))
    return _saved(book)


def workbook(comparison: ScenarioComparison) -> bytes:
    book = Workbook()
    names = [entry.name for entry in comparison.entries]
    results = ([row[name] for name in _RESULT_COLUMNS] for row in comparison.rows())
    _sheet(book, "Results", list(_RESULT_COLUMNS.values()), results)
    designs = design_table.rows(comparison)
    _sheet(book, "Over many draws", list(designs[0]), (list(row.values()) for row in designs))
    differences = ([label, *texts] for label, texts in comparison.differences().items())
    _sheet(book, "Differences", ["", *names], differences)
    parameters = (
        [each.label, each.unit, *(getattr(entry.scenario, name) for entry in comparison.entries)]
        for name, each in comparison.entries[0].scenario.parameters().items()
    )
    _sheet(book, "Parameters", ["Parameter", "Unit", *names], parameters)
    _sheet(book, "Links", ["Scenario", "User", "RRH", "Against the baseline"], _links(comparison))
    notes = [
        *(["Conclusion", paragraph] for paragraph in conclusion(comparison)),
        [comparison.name, comparison.notes],
        *([entry.name, entry.notes] for entry in comparison.entries),
        *(["Caution", text] for text in (comparison.draw_warning(), POWER_MODEL_LIMITS) if text),
    ]
    _sheet(book, "Notes", ["On", "Notes"], notes)
    return _saved(book)


def _saved(book: Workbook) -> bytes:
    del book["Sheet"]
    book.save(file := io.BytesIO())
    return file.getvalue()


def _links(comparison: ScenarioComparison) -> Iterable[list[str]]:
    for entry in comparison.entries:
        gained, lost = comparison.link_changes(entry)
        for link, names in comparison.link_names(entry).items():
            yield [
                entry.name,
                *names,
                "gained" if link in gained else "lost" if link in lost else "",
            ]


def _sheet(book: Workbook, title: str, headers: list[str], rows: Iterable[Sequence[Any]]) -> None:
    sheet = book.create_sheet(title)
    for row in (headers, *rows):
        sheet.append([ILLEGAL_CHARACTERS_RE.sub("", v) if isinstance(v, str) else v for v in row])
    for column in sheet.columns:
        for cell in column:
            if isinstance(cell.value, str):
                cell.data_type, cell.quotePrefix = "s", cell.value.startswith(("=", "+", "-", "@"))
            elif isinstance(cell.value, float) and title == "Results":
                cell.number_format = "0.000" if "(s)" in column[0].value else "0.0"
        column[0].font = Font(bold=True)
        longest = max(len(cell.value) if isinstance(cell.value, str) else 8 for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(longest + 2, 60)
    sheet.freeze_panes = "A2"
