"""One day: its progress, and then its schedule and saving."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
import flask
from dash import Input, Output, State, ctx, dcc, html

from dashboard.components.basics import (
    alert,
    badge,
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
from dashboard.components.coverage import Choice, CoverageSwitch, covered
from dashboard.components.dialogs import NamingDialog
from dashboard.components.files import bundle_download, download
from dashboard.components.follower import Follower
from dashboard.figures import day as figures
from dashboard.figures.network import site_map
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.dispatch import Dispatcher, JobState
from dashboard.jobs.services import Services
from dashboard.store import tables
from dashboard.store.days import SavedDay
from engine.day import tables as day_tables
from engine.day.exports import DAY_EXPORTS
from engine.day.schedule import Schedule
from engine.errors import InputError
from engine.phrases import counted, unbroken
from engine.reports.exports import writer_for
from engine.reports.wording import network_size, parts_in_words
from engine.units import HOURS

_FOLLOWER = Follower("day")
_RENAME = NamingDialog("day-rename")
_COVERAGE = CoverageSwitch("day-coverage")
_CHARTS = ("day-load", "day-awake", "day-power")
_EXPORTS = {
    "html": "Report (HTML)",
    "xlsx": "Workbook (Excel)",
    "csv": "Schedule (CSV)",
    "zip": "Bundle, for another installation",
}


def layout(services: Services, saved: SavedDay) -> html.Div:
    exports = {label: f"/downloads/days/{saved.id}.{kind}" for kind, label in _EXPORTS.items()}
    heading = [
        html.H1(saved.name),
        button([icon("pencil"), "Rename"], id="day-edit"),
        download_menu(exports),
    ]
    scenario = link(network_size(saved.scenario), f"/?{services.query(saved.scenario)}")
    status = [html.Div(id="day-status", role="status"), _FOLLOWER.cancel_button()]
    return html.Div(
        [
            html.Div(heading, className="card-head"),
            html.P(["At the peak, ", scenario, ". ", saved.notes], className="notes"),
            alert("This day is deleted. Restore it on the Day page.") if saved.deleted else None,
            html.Div(status, id="day-progress", className="controls panel job-line"),
            html.Div(id="day-body", className="sections"),
            _RENAME.layout("Rename the day", "Confirm"),
            dcc.Store("day-shown", data={"id": saved.id, "version": saved.version}),
            dcc.Store("day-order"),
            dcc.Store("day-drawn"),
            _FOLLOWER.layout(),
        ],
        className="sheet",
    )


def _status(job: JobState, is_mine: bool) -> list[Any]:
    if job.working:
        task = (
            "Trying each hour on fresh draws…"
            if job.total - job.done <= HOURS < job.total
            else "Choosing the RRHs for each load…"
        )
        whose = None if is_mine else html.Small("Started in another browser.")
        return [progress_bar(job.done, job.total), job.message or task, whose]
    again = button("Run it again", **sends("day-order"))
    if job.status == "failed":
        return [badge("Failed", "bad"), job.message, again]
    return [badge("Cancelled", "plain"), "It has no schedule yet.", again]


def _body(saved: SavedDay, day: Schedule) -> list[Any]:
    scenario = saved.scenario
    metrics = [
        html.Div(
            [html.Small(label), html.Strong(text)],
            className="metric main" if not index else "metric",
        )
        for index, (label, text) in enumerate(day_tables.savings(scenario, day))
    ]
    load, awake, power = _CHARTS
    charts = [
        graph(load, height_px=90),
        graph(awake, height_px=figures.awake_chart_height_px(day.awake.shape[1])),
        graph(power, height_px=200),
    ]
    hours = [{"label": day_tables.clock(hour), "value": str(hour)} for hour in range(HOURS)]
    quietest = min(day.hours, key=lambda each: each.load).hour
    picker = html.Label(
        ["At", dbc.Select(hours, str(quietest), id="day-hour", size="sm")], className="tools"
    )
    key = html.Small("Blue is awake. Click an hour to see its map.")
    sites = [list(row.values()) for row in day_tables.site_rows(scenario, day)]
    return [
        *map(alert, day_tables.cautions(scenario, day)),
        html.Section(
            [
                html.Div(metrics, id="day-saving"),
                html.Small(unbroken(" ".join(day_tables.findings(scenario, day)))),
            ],
            className="panel",
        ),
        html.Div(
            [
                card("Load, RRHs awake, and power", *charts, tools=key),
                card(
                    "One hour",
                    html.Div(id="day-facts"),
                    graph("day-map", height_px=400),
                    _COVERAGE.layout(),
                    html.Small(id="day-coverage-note", className="coverage-note"),
                    tools=picker,
                ),
            ],
            className="day-overview",
        ),
        html.Div(
            [
                card("Hours", table(day_tables.HOUR_HEADERS, day_tables.hour_texts(day))),
                card(
                    "RRHs",
                    table(
                        ("RRH", "Hours awake", "Switches", "Asleep"),
                        [[html.Td(name, className="wraps"), *rest] for name, *rest in sites],
                    ),
                ),
            ],
            className="pair",
        ),
    ]


def _facts(day: Schedule, hour: int) -> html.Small:
    each = day.hours[hour]
    texts = dict(zip(day_tables.HOUR_HEADERS, day_tables.hour_texts(day)[hour], strict=True))
    served, interval, power = texts["Users served"], texts["95 % interval"], texts["Power"]
    text = (
        f"{sum(each.active_rrhs)} of {counted(len(each.active_rrhs), 'RRH')} awake, for "
        f"{counted(each.user_count, 'user')}. {served} are served ({interval}, from "
        f"{counted(each.draws, 'draw')}). Mean power {power}, from {each.power_draws} of "
        f"them: {parts_in_words(each)}."
    )
    return html.Small(unbroken(text))


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    _RENAME.register_renaming(app, services.database, tables.days, "day-edit", "day-shown", "/day")

    def start(_order: Any, shown: dict[str, Any], owner: str) -> Ticket:
        day_id = services.days.load(shown["id"]).id
        if "day-order.data" in ctx.triggered_prop_ids:
            dispatcher.ensure("day", day_id, "", {"started_by": owner}, retry=True)
        job = services.jobs.latest("day", day_id, "")
        is_mine = job is not None and job.request["started_by"] == owner
        return Ticket({"id": day_id, "is_mine": is_mine}, cancels=day_id if is_mine else "")

    def look(subject: dict[str, Any]) -> Look:
        job, is_mine = dispatcher.state("day", subject["id"]), subject["is_mine"]
        # Read after the job, so that one which has ended has left its schedule.
        saved = services.days.load(subject["id"])
        if (day := saved.schedule) is None:
            return Look(job.working, [_status(job, is_mine), not (job.working and is_mine)])
        return Look(
            False,
            [None, True],
            "done",
            lambda: {"day-body.children": _body(saved, day), "day-drawn.data": True},
        )

    inputs = [Input("day-order", "data"), State("day-shown", "data"), State("study-owner", "data")]
    _FOLLOWER.register(app, inputs, start, look, lambda day_id: services.jobs.cancel("day", day_id))

    @app.callback(
        *(Output(name, "figure") for name in (*_CHARTS, "day-map")),
        Output("day-coverage-note", "children"),
        Output("day-facts", "children"),
        Output("day-hour", "value"),
        Input("day-drawn", "data"),
        Input("day-hour", "value"),
        *(Input(name, "clickData") for name in _CHARTS),
        *_COVERAGE.inputs,
        State("day-shown", "data"),
        prevent_initial_call=True,
    )
    def show_hour(_drawn: bool, picked: str, *others: Any) -> tuple[Any, ...]:
        *clicks, layer, threshold, awake_only, shown = others
        saved = services.days.load(shown["id"])
        clicked = dict(zip(_CHARTS, clicks, strict=True)).get(ctx.triggered_id)
        hour = int(clicked["points"][0]["x"] if clicked else picked) % HOURS
        day, placed = _finished(saved), saved.scenario.layout()
        asleep = [not active for active in day.hours[hour].active_rrhs]
        choice, query = Choice.of(layer, threshold, awake_only), services.query(saved.scenario)
        return (
            figures.load_curve([each.user_count for each in day.hours], hour),
            figures.awake_chart(placed, day, hour),
            figures.power_by_hour(day, hour),
            *covered(site_map(placed, asleep=asleep), choice, query, saved.scenario, asleep),
            _facts(day, hour),
            str(hour),
        )

    @app.server.get("/downloads/days/<day_id>.<kind>")
    def download_day(day_id: str, kind: str) -> flask.Response:
        saved = services.days.load(day_id)
        if kind == "zip":
            return bundle_download(f"{saved.name}.zip", services.database, [saved.id])
        write = writer_for(kind, DAY_EXPORTS)
        content = write(saved.name, saved.notes, saved.scenario, _finished(saved))
        return download(f"{saved.name}.{kind}", content)


def _finished(saved: SavedDay) -> Schedule:
    if saved.schedule is None:
        raise InputError("This day has no schedule yet.")
    return saved.schedule
