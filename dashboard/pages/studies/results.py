"""One study: its progress, and curves that fill in as it runs."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import (
    alert,
    button,
    card,
    download_menu,
    graph,
    icon,
    link,
    progress_bar,
    sends,
    table,
)
from dashboard.components.dialogs import NamingDialog
from dashboard.components.methods import method_name
from dashboard.components.poller import Poller
from dashboard.figures.studies import study_figure
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.study_jobs import jobs_of_study
from dashboard.pages.studies.downloads import export_paths
from dashboard.pages.studies.listing import study_badge
from dashboard.store import tables
from dashboard.store.studies import SavedStudy
from engine.phrases import counted
from engine.reports.wording import duration, network_size, watts
from engine.study.charts import PART_CHARTS, charts
from engine.study.statistics import Averaging, Statistics

_POLLER = Poller("study-poller", pause_ms=900)
_RENAME = NamingDialog("study-rename")
_CHARTS = ("power", "distribution", *PART_CHARTS, "feasible", "time", "relative-time")
_HEADERS = ("Method", "Mean", "± 95 %", "Feasible", "Averaged", "Failed", "Timed out")
_OUTPUTS = {
    "progress": Output("study-progress", "children"),
    "poll": _POLLER.output,
    "shown": Output("study-shown", "data"),
    "sample": Output("study-sample", "children"),
    "warning": Output("study-warning", "children"),
    "counts": Output("study-counts", "children"),
    "exports": Output("study-exports", "children"),
    "base": Output("study-scenario", "children"),
    **{f"title-{key}": Output(f"title-{key}", "children") for key in _CHARTS},
    **{key: Output(f"chart-{key}", "figure") for key in _CHARTS},
}


def layout(saved: SavedStudy) -> html.Div:
    study = saved.study
    averagings = [
        {"label": "Same draws at every point", "value": "common"},
        {"label": "Per-point means", "value": "per_point"},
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
        )
        for index, key in enumerate(_CHARTS)
    ]
    heading = [
        html.H1(saved.name),
        button([icon("pencil"), "Rename"], id="study-edit"),
        html.Div(id="study-exports"),
    ]
    sample = [
        html.Span(id="study-sample"),
        dbc.RadioItems(averagings, "common", id="study-averaging", inline=True),
    ]
    return html.Div(
        [
            html.Div(heading, className="card-head"),
            html.P(id="study-scenario", className="notes"),
            html.Section(
                [
                    html.Div(id="study-progress", className="controls", role="status"),
                    html.Div(sample, className="controls sample"),
                ],
                className="panel",
            ),
            html.Div(id="study-warning"),
            html.Div(
                [*panels, card("Runs at the chosen point", html.Div(id="study-counts"))],
                className="pair",
            ),
            _RENAME.layout("Rename the study", "Confirm"),
            dcc.Store("study-shown", data={"id": saved.id, "version": saved.version}),
            dcc.Store("study-order"),
            _POLLER.layout(),
        ],
        className="sheet",
    )


def _progress(dispatcher: Dispatcher, saved: SavedStudy, owner: str) -> list[Any]:
    progress, wanted = saved.progress, saved.study.trials
    count = f"{progress.counted:,} of {counted(wanted, 'trial')}"
    parts: list[Any] = [study_badge(progress.status)]
    if progress.status == "done":
        short = f" Gave up after {progress.finished:,} draws." if progress.counted < wanted else ""
        return [*parts, f"{count}, in {duration(progress.core_seconds)} of processor time.{short}"]
    if progress.status != "running":
        resume = button(
            "Retry" if progress.status == "failed" else "Resume",
            **sends("study-order", resume=True),
        )
        return [*parts, f"{count} done. {progress.error}", resume]
    study_jobs = jobs_of_study(dispatcher.services, saved.id)
    busy = sum(job.status == "running" for job in study_jobs)
    outlook = dispatcher.waiting_reason(study_jobs[-1]) if study_jobs and not busy else ""
    if busy and progress.counted:
        left_s = (wanted - progress.counted) * progress.core_seconds / progress.counted / busy
        outlook = f"About {duration(max(left_s, 1.0))} left, on {counted(busy, 'core')}."
    cancel = button("Cancel", **sends("study-order", resume=False))
    mine = cancel if progress.owner == owner else html.Small("Started in another browser.")
    return [*parts, progress_bar(progress.counted, wanted), f"{count}. {outlook}", mine]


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
        " Hollow points mark where."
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
        "sample": statistics.in_words() + hollow if statistics.draws else "No trial has ended yet.",
        "warning": alert(warning) if (warning := statistics.warning()) else None,
        "counts": table(_HEADERS, rows),
        "exports": download_menu(export_paths(saved.id, averaging, point)),
        "base": ["On ", scenario, f". Each trial redraws {redrawn}. ", saved.notes],
    }
    drawn = charts(statistics, point)
    for key in _CHARTS:
        reply.update({key: study_figure(drawn[key]), f"title-{key}": drawn[key].title})
    return reply


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    _POLLER.register(app)

    @app.callback(
        output=_OUTPUTS,
        inputs=[
            _POLLER.tick,
            Input("study-order", "data"),
            Input("study-averaging", "value"),
            Input("study-point", "value"),
            State("study-shown", "data"),
            State("study-owner", "data"),
        ],
    )
    def show(
        _tick: Any, order: Any, averaging: Averaging, point: str, shown: Any, owner: str
    ) -> Any:
        if "study-order.data" in ctx.triggered_prop_ids:
            (services.studies.resume if order["resume"] else services.studies.cancel)(
                shown["id"], owner
            )
        saved = services.studies.load(shown["id"])
        reply = dict.fromkeys(_OUTPUTS, no_update)
        # A large study is slow to read, so its page asks less often.
        poller = _POLLER._replace(
            pause_ms=_POLLER.pause_ms + saved.progress.finished * saved.study.rows_per_trial // 50
        )
        reply.update(
            progress=_progress(dispatcher, saved, owner),
            poll=poller.again(saved.progress.status == "running"),
        )
        if (edition := [saved.progress.finished, averaging, point]) != shown.get("edition"):
            reply.update(
                _results(dispatcher, saved, averaging, int(point)),
                shown={**shown, "edition": edition},
            )
        return reply

    _RENAME.register_renaming(
        app, services.database, tables.studies, "study-edit", "study-shown", "/studies"
    )
