"""A comparison as the bytes of a file."""

import datetime

from engine.reports.exports import to_csv
from engine.reports.templates import template
from engine.studies.session import design_table
from engine.studies.session.comparison import ScenarioComparison
from engine.studies.session.report import report
from engine.studies.session.standings import Standings
from engine.version import __version__


def _report(comparison: ScenarioComparison) -> bytes:
    return report(comparison, datetime.date.today().isoformat())


def _workbook(comparison: ScenarioComparison) -> bytes:
    from engine.studies.session.workbook import workbook  # openpyxl is slow to import.

    return workbook(comparison)


def _csv(comparison: ScenarioComparison) -> bytes:
    designs = {row["letter"]: row for row in design_table.rows(comparison)}
    return to_csv(row | designs[row["letter"]] for row in comparison.rows())


SESSION_EXPORTS = {"html": _report, "xlsx": _workbook, "csv": _csv}


def _standings_report(compared: Standings) -> bytes:
    page = template("studies/session/standings.html")
    return page.render(title=compared.name, compared=compared, version=__version__).encode()


def _standings_workbook(compared: Standings) -> bytes:
    from engine.reports.workbook import workbook_of  # openpyxl is slow to import.

    summary = [(compared.name, compared.notes), ("Conclusion", compared.conclusion())]
    summary += [("Caution", text) for text in compared.cautions()]
    sheets = {
        "Side by side": compared.rows(compared.figures()),
        "What differs": compared.rows(compared.differences()),
    }
    return workbook_of(summary, sheets)


def _standings_csv(compared: Standings) -> bytes:
    return to_csv(compared.rows(compared.figures() | compared.differences()))


STANDINGS_EXPORTS = {"html": _standings_report, "xlsx": _standings_workbook, "csv": _standings_csv}
