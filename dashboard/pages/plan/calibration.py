"""Calibrate on an imported drive test in the background, and show how far off the model is.

An import leaves the scenario with a drive test and no calibration. That starts the job, whose end
sends the action that puts its result in the scenario.
"""

import json
from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, State, dcc, html, no_update

from dashboard.components.basics import alert, badge, button, graph, table
from dashboard.figures import calibration as figures
from dashboard.jobs.dispatch import Dispatcher
from dashboard.pages.plan.awaiting import Awaiting, due_query
from engine.common.phrases import counted, unbroken
from engine.propagation.calibration.result import Calibration
from engine.scenario.calibrating import wording
from engine.scenario.calibrating.accuracy import calibration_warnings, changed_settings
from engine.scenario.scenario import Scenario

_AWAITING = Awaiting("calibration")
_AGAIN = {"data-action": json.dumps({"do": "set", "values": {"calibration": None}})}


def line() -> html.Section:
    """The job's progress, and then its result in a sentence."""
    stores = (dcc.Store(f"calibration-{name}") for name in ("query", "drawn"))
    parts = [*_AWAITING.layout(), html.Div(id="calibration-verdict"), *stores]
    return html.Section(parts, id="calibration-line", className="panel", hidden=True)


def panel() -> html.Section:
    parts = [html.Div(id="calibration-warnings"), html.Div(id="calibration-results")]
    return html.Section(parts, id="calibration-panel", className="panel", hidden=True)


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    # A scenario without a drive test costs the server nothing here.
    app.clientside_callback(
        ClientsideFunction("plan", "withDriveTest"),
        Output("calibration-query", "data"),
        Input("plan-settled", "data"),
        State("calibration-query", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("plan", "actInPlace"),
        Input("calibration-action", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        output={
            "absent": Output("calibration-line", "hidden"),
            "due": Output("calibration-due", "data"),
            "verdict": Output("calibration-verdict", "children"),
            "warnings": Output("calibration-warnings", "children"),
            "results": Output("calibration-results", "children"),
            "drawn": Output("calibration-drawn", "data"),
        },
        inputs=[
            Input("calibration-query", "data"),
            State("calibration-due", "data"),
            State("calibration-drawn", "data"),
        ],
        prevent_initial_call=True,
    )
    def show(query: str, was_due: str | None, was_drawn: Any) -> dict[str, Any]:
        scenario = services.scenario(query)
        calibration, due = scenario.calibration, due_query(services, scenario)
        shown = {"absent": not scenario.drive_test, "due": no_update if due == was_due else due}
        if calibration is None:
            return shown | dict.fromkeys(("verdict", "warnings", "results", "drawn"))
        warnings = calibration_warnings(scenario)
        # Most edits change none of the charts, which are slow to draw.
        drawn = [repr(calibration), calibration.rmse_db, _sites_key(scenario)]
        return shown | {
            "verdict": _verdict(scenario, calibration, len(warnings)),
            "warnings": [alert(unbroken(warning)) for warning in warnings],
            "results": no_update if drawn == was_drawn else _results(scenario, calibration),
            "drawn": drawn,
        }

    _AWAITING.register(app, dispatcher, on_load=False)


def _sites_key(scenario: Scenario) -> str:
    return str([(rrh.position_m, rrh.attributes["azimuth_deg"]) for rrh in scenario.layout().sites])


def _verdict(scenario: Scenario, calibration: Calibration, warning_count: int) -> list[Any]:
    parts: list[Any] = [html.Span(unbroken(wording.headline(calibration)))]
    if warning_count:
        parts.append(badge(counted(warning_count, "warning"), "fair"))
    parts.append(
        button("Evidence", "quiet dropdown-toggle", **{"data-reveal": "calibration-panel"})
    )
    if changed_settings(scenario):
        parts.append(button("Calibrate again", **_AGAIN))
    return parts


def _results(scenario: Scenario, calibration: Calibration) -> list[Any]:
    assert scenario.drive_test is not None
    charts = {
        "Measured against predicted": figures.measured_against_predicted(calibration),
        "RSRP against distance": figures.level_against_distance(calibration),
        "Predicted minus measured": figures.error_map(
            calibration, scenario.drive_test.frame, scenario.layout()
        ),
    }
    drawn = [
        html.Div([html.H2(title), graph(f"calibration-chart-{number}", chart, 300)])
        for number, (title, chart) in enumerate(charts.items(), start=1)
    ]
    scores = [
        table(wording.SCORE_COLUMNS, wording.score_rows(calibration)),
        html.Small(unbroken(wording.method(calibration))),
    ]
    sectors = table(wording.SECTOR_COLUMNS, wording.sector_rows(calibration))
    notes = " ".join([wording.fit_description(scenario, calibration), *calibration.notes])
    return [
        html.Div([html.Div(scores), html.Div(sectors, className="sectors")], className="pair"),
        html.Div(drawn, className="charts"),
        html.Small(unbroken(notes)),
    ]
