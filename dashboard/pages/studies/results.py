"""One study: its progress, and curves that fill in as it runs."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, State, ctx, dcc, html

from dashboard.components.basics import (
    alert,
    badge,
    button,
    card,
    deleted_alert,
    download_menu,
    graph,
    icon,
    link,
    progress_bar,
    sends,
    table,
)
from dashboard.components.dialogs import NamingDialog
from dashboard.components.follower import Follower
from dashboard.components.methods import method_name
from dashboard.figures.studies import study_figure
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.dispatch import Dispatcher
from dashboard.pages.studies.downloads import export_paths
from dashboard.store.studies import SavedStudy
from engine.common.phrases import counted, unbroken
from engine.reports.wording import duration, watts
from engine.scenario.wording.steps import network_size
from engine.studies.sweep.charts import PART_CHARTS, charts, worth_showing
from engine.studies.sweep.conclusion import conclusion
from engine.studies.sweep.statistics import Averaging, Statistics

_TONES = {"done": "good", "running": "fair", "failed": "bad"}
_FOLLOWER = Follower("study")
_RENAME = NamingDialog("study-rename")
_CHARTS = ("power", "distribution", *PART_CHARTS, "feasible", "time", "relative-time")
_HEADERS = ("Method", "Mean", "± 95 %", "Feasible", "Averaged", "Failed", "Timed out")


def layout(saved: SavedStudy) -> html.Div:
    study = saved.study
    averagings = [
        {"label": "Same draws at every point", "value": "common"},
        {"label": "Each point's own draws", "value": "per_point"},
    ]
    points = [
        {"label": f"{value:g} {study.axis.unit}", "value": str(index)}
        for index, value in enumerate(study.values)
    ]
    point = html.Label(
        ["At", dbc.Select(points, str(len(points) // 2), id="study-point", size="sm")],
        className="tools",
    )
    panels = [
        card(
            html.Span(id=f"title-{key}"),
            graph(f"chart-{key}", height_px=380 if index < 2 else 260),
            tools=point if key == "distribution" else None,
            id=f"panel-{key}",
        )
        for index, key in enumerate(_CHARTS)
    ]
    heading = [
        html.H1(saved.name),
        button([icon("pencil"), "Rename"], id="study-edit"),
        html.Div(id="study-exports"),
    ]
    status = [html.Div(id="study-status", role="status"), _FOLLOWER.cancel_button()]
    sample = [
        html.Span(id="study-sample"),
        dbc.RadioItems(averagings, "common", id="study-averaging", inline=True),
    ]
    return html.Div(
        [
            html.Div(heading, className="card-head"),
            html.P(id="study-scenario", className="notes"),
            deleted_alert(saved.deleted),
            html.Section(
                [
                    html.Div(status, id="study-progress", className="controls job-line"),
                    html.Div(sample, className="controls sample"),
                ],
                className="panel",
            ),
            html.Div(id="study-conclusion"),
            html.Div(id="study-warning"),
            html.Div(
                [*panels, card("The methods at the chosen point", html.Div(id="study-counts"))],
                className="pair",
            ),
            _RENAME.layout("Rename the study", "Confirm"),
            dcc.Store("study-shown", data={"id": saved.id}),
            dcc.Store("study-order"),
            _FOLLOWER.layout(),
        ],
        className="sheet",
    )


def _status(dispatcher: Dispatcher, saved: SavedStudy) -> list[Any]:
    progress, wanted = saved.progress, saved.study.trials
    count = f"{progress.counted:,} of {counted(wanted, 'trial')}"
    parts: list[Any] = [badge(progress.status.capitalize(), _TONES.get(progress.status, "plain"))]
    if progress.status == "done":
        short = f" Gave up after {progress.finished:,} draws." if progress.counted < wanted else ""
        return [*parts, f"{count}, in {duration(progress.core_seconds)} of processor time.{short}"]
    if progress.status != "running":
        resume = button(
            "Retry" if progress.status == "failed" else "Resume",
            **sends("study-order"),
        )
        return [*parts, f"{count} done. {progress.error}", None if saved.deleted else resume]
    state = dispatcher.state_of_work(dispatcher.services.studies, saved.id)
    outlook = state.message
    if state.cores and progress.counted:
        left_s = (
            (wanted - progress.counted) * progress.core_seconds / progress.counted / state.cores
        )
        outlook = f"About {duration(max(left_s, 1.0))} left, on {counted(state.cores, 'core')}."
    return [*parts, progress_bar(progress.counted, wanted), f"{count}. {outlook}"]


def _results(
    dispatcher: Dispatcher, saved: SavedStudy, averaging: Averaging, point: int
) -> dict[str, Any]:
    services, study = dispatcher.services, saved.study
    statistics = Statistics(study, services.studies.metrics(saved), averaging)
    rows = [
        [
            method_name(row["method"]),
            watts(row["total_power_w"]),
            watts(row["margin_95_w"]),
            *(
                f"{row[name]:,}"
                for name in ("feasible_draws", "draws_averaged", "failed", "timed_out")
            ),
        ]
        for row in statistics.rows()
        if row[study.varied] == study.values[point]
    ]
    hollow = (
        " A hollow point marks where that happened."
        if statistics.failed.any() or statistics.timed_out.any()
        else ""
    )
    redrawn = (
        "everything"
        if study.redraw == "all" and not study.scenario.listed_sites
        else "the users and the fading"
    )
    scenario = link(network_size(study.scenario), f"/?{services.query(study.scenario)}")
    reply = {
        "study-sample.children": statistics.in_words() + hollow
        if statistics.draws
        else "No trial has ended yet.",
        "study-warning.children": alert(warning) if (warning := statistics.warning()) else None,
        "study-counts.children": table(_HEADERS, rows),
        "study-exports.children": download_menu(export_paths(saved.id, averaging, point)),
        "study-scenario.children": [
            "On ",
            scenario,
            f". Each trial redraws {redrawn}. ",
            saved.notes,
        ],
    }
    title = "Conclusion" if saved.progress.status == "done" else "Conclusion so far"
    found = unbroken(" ".join(conclusion(statistics)))
    reply["study-conclusion.children"] = card(title, html.P(found)) if found else None
    drawn = charts(statistics, point)
    shown = worth_showing(drawn)
    for key in _CHARTS:
        reply[f"panel-{key}.hidden"] = key not in shown
        if key in shown:
            reply[f"chart-{key}.figure"] = study_figure(drawn[key])
            reply[f"title-{key}.children"] = drawn[key].title
    return reply


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    def start(_order: Any, averaging: Averaging, point: str, shown: Any) -> Ticket:
        if "study-order.data" in ctx.triggered_prop_ids:
            services.studies.resume(shown["id"])
        study_id = services.studies.load(shown["id"]).id
        return Ticket({"id": study_id, "averaging": averaging, "point": int(point)}, study_id)

    def look(subject: dict[str, Any]) -> Look:
        saved = services.studies.load(subject["id"])
        working = saved.progress.status == "running"
        return Look(
            working,
            [_status(dispatcher, saved), not working],
            steps=saved.progress.finished,
            draw=lambda: _results(dispatcher, saved, subject["averaging"], subject["point"]),
        )

    inputs = [
        Input("study-order", "data"),
        Input("study-averaging", "value"),
        Input("study-point", "value"),
        State("study-shown", "data"),
    ]
    _FOLLOWER.register(app, inputs, start, look, services.studies.cancel)
    _RENAME.register_renaming(app, services.database, "study-edit", "study-shown", "/studies")
