"""One day: its progress, and then its schedule and saving."""

from functools import lru_cache
from typing import Any

import dash
import flask
from dash import Input, Output, State, ctx, dcc, html

from dashboard.components.basics import (
    alert,
    badge,
    button,
    download_menu,
    icon,
    link,
    progress_bar,
    sends,
)
from dashboard.components.coverage import Choice, covered
from dashboard.components.dialogs import NamingDialog
from dashboard.components.files import bundle_download, download
from dashboard.components.follower import Follower
from dashboard.figures import day as figures
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.dispatch import Dispatcher, JobState
from dashboard.jobs.services import Services
from dashboard.pages.day import answers
from dashboard.store import tables
from dashboard.store.analyses import SavedAnalysis
from dashboard.store.analysis_kinds import SCHEDULE
from engine.common.errors import InputError
from engine.operate.schedule.answers import networks
from engine.operate.schedule.exports import DAY_EXPORTS
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.operate.schedule.wording import subject
from engine.operate.schedule.work import TIMETABLES, DayWork
from engine.reports.exports import writer_for
from engine.reports.mapping.network import site_map

SavedDay = SavedAnalysis[DayRequest, Schedule]

_FOLLOWER = Follower("day")
_RENAME = NamingDialog("day-rename")
_EXPORTS = {
    "html": "Report (HTML)",
    "xlsx": "Workbook (Excel)",
    "csv": "Sleep windows (CSV)",
    "zip": "Bundle, for another installation",
}


def layout(services: Services, saved: SavedDay) -> html.Div:
    exports = {label: f"/downloads/days/{saved.id}.{kind}" for kind, label in _EXPORTS.items()}
    heading = [
        html.H1(saved.name),
        button([icon("pencil"), "Rename"], id="day-edit"),
        download_menu(exports),
    ]
    query = services.query(saved.scenario)
    links = [link("Open its plan", f"/?{query}"), " or ", link("plan again", f"/day?{query}"), ". "]
    status = [html.Div(id="day-status", role="status"), _FOLLOWER.cancel_button()]
    return html.Div(
        [
            html.Div(heading, className="card-head"),
            html.P([html.Span(id="day-subject"), " ", *links, saved.notes], className="notes"),
            alert("This day is deleted. Restore it on the Day page.") if saved.deleted else None,
            html.Div(status, id="day-progress", className="controls panel job-line"),
            html.Div(id="day-body", className="sections"),
            _RENAME.layout("Rename the day", "Confirm"),
            dcc.Store("day-shown", data={"id": saved.id}),
            dcc.Store("day-order"),
            dcc.Store("day-drawn"),
            _FOLLOWER.layout(),
        ],
        className="sheet",
    )


def _status(job: JobState, saved: SavedDay) -> list[Any]:
    if job.working:
        task = "Choosing the cells that sleep in each hour…"
        if not saved.request.only and 0 < job.done > job.total - saved.request.hour_count:
            task = "Trying each hour of C-RAN on fresh draws…"
        return [progress_bar(job.done, job.total), job.message or task]
    again = None if saved.deleted else button("Run it again", **sends("day-order"))
    if job.status == "failed":
        return [badge("Failed", "bad"), job.message, again]
    return [badge("Cancelled", "plain"), "It is unfinished.", again]


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    _RENAME.register_renaming(
        app, services.database, tables.analyses, "day-edit", "day-shown", "/day"
    )

    # A large network's week takes a second to load, and never changes once it is finished.
    finished = lru_cache(maxsize=2)(services.analyses.load)

    def load(day_id: Any, is_done: bool) -> SavedDay:
        return (finished if is_done else services.analyses.load)(str(day_id), SCHEDULE)

    def start(_order: Any, shown: dict[str, Any]) -> Ticket:
        if "day-order.data" in ctx.triggered_prop_ids:
            services.analyses.resume(shown["id"])
        return Ticket({"id": shown["id"]}, cancels=str(shown["id"]))

    def look(watched: dict[str, Any]) -> Look:
        job = dispatcher.state_of_work(services.analyses, watched["id"])
        # Read after the job, so that one which has ended has left its schedule.
        saved = load(watched["id"], job.status == "done")
        if day := saved.result:
            return Look(False, [None, True], "done", lambda: _drawn(saved, day))
        progress = [_status(job, saved), not job.working]
        if early := _early_schedule(services, saved):
            return Look(job.working, progress, "early", lambda: _drawn(saved, early))
        return Look(job.working, progress)

    inputs = [Input("day-order", "data"), State("day-shown", "data")]
    _FOLLOWER.register(app, inputs, start, look, services.analyses.cancel)

    def shown_day(shown: Any, drawn: str, network: str) -> tuple[SavedDay, Schedule, Timetable]:
        saved = load(shown["id"], drawn == "done")
        day = _schedule_so_far(services, saved)
        return saved, day, networks(day).get(network, day.foremost)

    @app.callback(
        Output("day-findings", "children"),
        Output("day-tables", "children"),
        Input("day-drawn", "data"),
        Input("day-network", "value"),
        State("day-shown", "data"),
        prevent_initial_call=True,
    )
    def show_network(drawn: str, network: str, shown: dict[str, Any]) -> tuple[Any, ...]:
        saved, day, timetable = shown_day(shown, drawn, network)
        return (
            answers.findings(saved.scenario, day, timetable),
            answers.details(saved.scenario, day, timetable),
        )

    @app.callback(
        *(Output(name, "figure") for name in (*answers.CHARTS, "day-map")),
        Output("day-coverage-note", "children"),
        Output("day-facts", "children"),
        Output("day-hour", "value"),
        Input("day-drawn", "data"),
        Input("day-network", "value"),
        Input("day-hour", "value"),
        *(Input(name, "clickData") for name in answers.CHARTS),
        *answers.COVERAGE.inputs,
        State("day-shown", "data"),
        prevent_initial_call=True,
    )
    def show_hour(drawn: str, network: str, picked: str, *others: Any) -> tuple[Any, ...]:
        *clicks, layer, threshold, awake_only, shown = others
        saved, _, timetable = shown_day(shown, drawn, network)
        clicked = dict(zip(answers.CHARTS, clicks, strict=True)).get(ctx.triggered_id)
        hour = int(clicked["points"][0]["x"] if clicked else picked) % len(timetable.hours)
        placed, asleep = saved.scenario.layout(), (~timetable.awake[hour]).tolist()
        choice, query = Choice.of(layer, threshold, awake_only), services.query(saved.scenario)
        return (
            figures.load_curve(timetable, hour),
            figures.awake_chart(placed, timetable, hour),
            figures.power_by_hour(timetable, hour),
            *covered(site_map(placed, asleep=asleep), choice, query, saved.scenario, asleep),
            answers.facts(timetable, hour),
            str(hour),
        )

    @app.server.get("/downloads/days/<day_id>.<kind>")
    def download_day(day_id: str, kind: str) -> flask.Response:
        saved = services.analyses.load(day_id, SCHEDULE)
        if kind == "zip":
            return bundle_download(f"{saved.name}.zip", services.database, [saved.id])
        write = writer_for(kind, DAY_EXPORTS)
        content = write(saved.name, saved.notes, saved.scenario, _schedule_so_far(services, saved))
        return download(f"{saved.name}.{kind}", content)


def _drawn(saved: SavedDay, day: Schedule) -> dict[str, Any]:
    awaits_cran = not (day.hours or saved.request.only)
    return {
        "day-subject.children": subject(saved.scenario, day),
        "day-body.children": answers.body(saved.scenario, day, awaits_cran=awaits_cran),
        "day-drawn.data": "done" if saved.result else "early",
    }


def _schedule_so_far(services: Services, saved: SavedDay) -> Schedule:
    # The day may finish, and lose its parts, between these reads.
    day = saved.result or _early_schedule(services, saved)
    if day := day or services.analyses.load(saved.id, SCHEDULE).result:
        return day
    raise InputError("This day has no schedule yet.")


def _early_schedule(services: Services, saved: SavedDay) -> Schedule | None:
    """The conventional network's, of a day whose C-RAN is unfinished."""
    done = services.analyses.results(saved.id, *TIMETABLES)
    return (
        DayWork(saved.scenario, saved.request).early(done) if len(done) == len(TIMETABLES) else None
    )
