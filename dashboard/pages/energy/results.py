"""What the meters show, on the page."""

from typing import Any

from dash import html

from dashboard.components.analysis_page import AnalysisPage, Saved
from dashboard.components.basics import card, graph, table
from dashboard.components.headline import headline, sentences
from dashboard.figures.theme import GRID, Figure, axis, figure
from dashboard.store.analysis_kinds import ENERGY
from engine.operate.energy import exports, wording
from engine.operate.energy.result import Energy
from engine.reports.exports import writer_for

_MOST_ROWS = 200


def _chart(result: Energy) -> Figure:
    (label, lines), times = exports.curves(result), list(map(str, exports.times(result)))
    traces = [
        {
            "x": times,
            "y": values,
            "name": name,
            "line": {"color": colour, "width": 1.5, "dash": dash},
        }
        for (name, (values, colour)), dash in zip(lines.items(), ("solid", "dot"), strict=True)
    ]
    shapes = []
    if trial := result.trial:
        span = {"x0": str(trial.first_day), "x1": times[-1], "y0": 0, "y1": 1, "yref": "paper"}
        text = {"text": "Trial", "textposition": "top center"}
        shapes = [
            {**span, "fillcolor": GRID, "line": {"width": 0}, "layer": "below", "label": text}
        ]
    x, y = axis(fixedrange=False), axis(label, hoverformat=",.4~r")
    return figure(traces, xaxis=x, yaxis=y, shapes=shapes, hovermode="x")


def _card(each: wording.Table) -> html.Section:
    more = f" The first {_MOST_ROWS} are shown, and the workbook has all."
    caption = html.Small(each.caption + more * (len(each.rows) > _MOST_ROWS))
    rows = (list(row.values()) for row in each.rows[:_MOST_ROWS])
    return card(each.title, caption, table(list(each.rows[0]), rows, each.text_columns))


def _body(saved: Saved) -> list[Any]:
    result: Energy = saved.result  # type: ignore[assignment]
    cards, trial = list(map(_card, wording.tables(result))), result.trial
    paired = 2 * bool(trial and trial.steps and trial.roll_back)
    findings = sentences(wording.findings(result))
    return [
        headline(wording.conclusion(result), wording.answers(result), wording.cautions(result)),
        card(exports.CHART_TITLE, graph("energy-power", _chart(result), 280), findings),
        html.Div(cards[:paired], className="pair", hidden=not paired),
        *cards[paired:],
        html.Details([html.Summary("Every meter"), _card(wording.meter_table(result))]),
    ]


def _file(saved: Saved, kind: str) -> bytes:
    return writer_for(kind, exports.ENERGY_EXPORTS)(saved.name, saved.notes, saved.result)  # type: ignore[arg-type]


PAGE = AnalysisPage(
    "energy",
    ENERGY,
    _body,
    _file,
    task="Fitting the meters. With a site list, a trial's forecast is planned too…",
)
