"""A comparison of scenarios as the bytes of a file."""

import datetime

from engine.reports.exports import to_csv
from engine.studies.session import design_table
from engine.studies.session.comparison import ScenarioComparison
from engine.studies.session.report import report


def _report(comparison: ScenarioComparison) -> bytes:
    return report(comparison, datetime.date.today().isoformat())


def _workbook(comparison: ScenarioComparison) -> bytes:
    from engine.studies.session.workbook import workbook  # openpyxl is slow to import.

    return workbook(comparison)


def _csv(comparison: ScenarioComparison) -> bytes:
    designs = {row["letter"]: row for row in design_table.rows(comparison)}
    return to_csv(row | designs[row["letter"]] for row in comparison.rows())


SESSION_EXPORTS = {"html": _report, "xlsx": _workbook, "csv": _csv}
