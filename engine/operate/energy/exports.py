"""What the meters show, as the bytes of a file."""

import base64
import json
from collections.abc import Callable
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from engine.operate.energy import wording
from engine.operate.energy.result import Energy
from engine.reports.exports import to_csv
from engine.reports.palette import ACCENT, DANGER, GREY
from engine.reports.templates import template
from engine.version import __version__

CHART_TITLE = "Metered and modelled power"


def times(result: Energy) -> list[datetime]:
    start = datetime.combine(result.first_day, time())
    return [start + timedelta(hours=hour) for hour in range(len(result.metered))]


def curves(result: Energy) -> tuple[str, dict[str, tuple[Any, str]]]:
    """The axis's label, and by name each line's values and colour."""
    name = "Modelled, with no new sleep" if result.trial else "Modelled"
    metered, modelled = np.array([result.metered, result.modelled], float) / (
        1e3 if result.unit else 1
    )
    label = "All meters (kW)" if result.unit else "All meters"
    return label, {"Metered": (metered, ACCENT), name: (modelled, DANGER)}


def _workbook(name: str, notes: str, result: Energy) -> bytes:
    from engine.reports.workbook import workbook_of  # openpyxl is slow to import.

    def with_units(record: Any) -> dict[str, Any]:
        powers = {"asleep", "idle", "added", "metered", "sleep_saving", "before", "saving"}
        row = {key + "_w" * bool(result.unit and key in powers): it for key, it in record}
        ends = row.pop("saving_share_interval", ())
        return row | dict(zip(("saving_share_low", "saving_share_high"), ends, strict=False))

    summary = [(name, notes), ("Conclusion", wording.conclusion(result))]
    summary += [(it[0], ". ".join([it[1], *it[3]])) for it in wording.answers(result)]
    summary += [("Caution", text) for text in wording.cautions(result)]
    summary += [("Found", text) for text in wording.findings(result)]
    trial, hours = result.trial, zip(times(result), result.metered, result.modelled, strict=True)
    steps, end = trial.steps if trial and trial.steps else (), "_w" * bool(result.unit)
    sheets: dict[str, list[Any]] = {
        "Steps": [{"step": key, "mean_w": it} for key, it in steps if key != "planned_cell_hours"],
        "Roll back": list(map(dict, trial.roll_back or ())) if trial else [],
        "Sites": [{"site": it.site} | with_units(it) for it in trial.sites] if trial else [],
        "Meters": list(map(with_units, result.meters)),
        "Hours": [
            {"time": f"{at:%Y-%m-%d %H:%M}", f"metered{end}": one, f"modelled{end}": other}
            for at, one, other in hours
        ],
    }
    return workbook_of(summary, sheets)


def _chart(result: Energy) -> bytes:
    from matplotlib.dates import ConciseDateFormatter  # Only a report pays for these imports.
    from matplotlib.figure import Figure

    from engine.reports.images import figure_file, with_plain_text

    figure, (label, lines) = Figure(figsize=(9.6, 2.9), layout="constrained"), curves(result)
    axes: Any = figure.subplots()
    for (name, (values, colour)), dashes in zip(lines.items(), ("-", "--"), strict=True):
        axes.plot(times(result), values, dashes, color=colour, linewidth=1.1, label=name)
    if result.trial:
        axes.axvspan(
            result.trial.first_day, times(result)[-1], color=GREY, alpha=0.12, label="Trial"
        )
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.set(ylabel=label, xmargin=0.0)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper left", ncols=3, frameon=False)
    return figure_file(with_plain_text(figure), "svg")


def _report(name: str, notes: str, result: Energy) -> bytes:
    page = template("operate/energy/report.html").render(
        title=name,
        notes=notes,
        source=result.source,
        version=__version__,
        conclusion=wording.conclusion(result),
        answers=wording.answers(result),
        cautions=wording.cautions(result),
        findings=wording.findings(result),
        chart_title=CHART_TITLE,
        chart=base64.b64encode(_chart(result)).decode(),
        tables=wording.tables(result),
    )
    return page.encode()


ENERGY_EXPORTS: dict[str, Callable[[str, str, Energy], bytes]] = {
    "csv": lambda name, notes, result: to_csv(list(map(dict, result.meters))),
    "xlsx": _workbook,
    "html": _report,
    "json": lambda name, notes, result: json.dumps(result.to_dict(), allow_nan=False).encode(),
}
