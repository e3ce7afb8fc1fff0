"""A contrast as a spreadsheet, in which no text can become a formula."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font

from engine.explanation import POWER_MODEL_LIMITS
from engine.io.contrast import Contrast

_RESULT_COLUMNS = {
    "letter": "",
    "scenario": "Scenario",
    "method": "Method",
    "verdict": "Status",
    "total_power_w": "Total (W)",
    "fronthaul_power_w": "Fronthaul (W)",
    "rrh_power_w": "RRH (W)",
    "links": "Links",
    "solve_time_s": "Run time (s)",
    "change_w": "Change (W)",
    "change_percent": "Change (%)",
    "change_kwh_per_year": "Change (kWh a year)",
}


def workbook(contrast: Contrast) -> bytes:
    book = Workbook()
    book.remove(book.active)
    names = [entry.name for entry in contrast.entries]
    results = ([row[name] for name in _RESULT_COLUMNS] for row in contrast.rows())
    _sheet(book, "Results", list(_RESULT_COLUMNS.values()), results)
    differences = ([label, *texts] for label, texts in contrast.differences().items())
    _sheet(book, "Differences", ["", *names], differences)
    parameters = (
        [each.label, each.unit, *(getattr(entry.scenario, name) for entry in contrast.entries)]
        for name, each in contrast.entries[0].scenario.parameters().items()
    )
    _sheet(book, "Parameters", ["Parameter", "Unit", *names], parameters)
    _sheet(book, "Links", ["Scenario", "User", "RRH", "Against the baseline"], _links(contrast))
    notes = [
        [contrast.name, contrast.notes],
        *([entry.name, entry.notes] for entry in contrast.entries),
        *(["Caution", text] for text in (contrast.draw_warning(), POWER_MODEL_LIMITS) if text),
    ]
    _sheet(book, "Notes", ["On", "Notes"], notes)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _links(contrast: Contrast) -> Iterable[list[str]]:
    for entry in contrast.entries:
        gained, lost = contrast.link_changes(entry)
        for link, names in contrast.link_names(entry).items():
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
