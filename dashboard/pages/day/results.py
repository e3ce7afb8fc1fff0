"""One day: its progress, and then its schedule and saving."""

from functools import lru_cache
from typing import Any

import dash
from dash import Input, Output, State, ctx

from dashboard.components.analysis_page import AnalysisPage, Saved
from dashboard.components.coverage import Choice, covered
from dashboard.figures import day as figures
from dashboard.jobs.dispatch import Dispatcher
from dashboard.pages.day import answers
from dashboard.store.analysis_kinds import SCHEDULE
from engine.operate.schedule.answers import networks
from engine.operate.schedule.exports import DAY_EXPORTS
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.operate.schedule.work import TIMETABLES, DayWork
from engine.reports.exports import writer_for
from engine.reports.mapping.network import site_map


def _body(saved: Saved) -> list[Any]:
    day = saved.result
    assert day is not None
    return answers.body(saved.scenario, day, awaits_cran=not (day.hours or saved.request.only))


def _file(saved: Saved, kind: str) -> bytes:
    assert saved.result is not None
    return writer_for(kind, DAY_EXPORTS)(saved.name, saved.notes, saved.scenario, saved.result)


PAGE = AnalysisPage(
    "day",
    SCHEDULE,
    _body,
    _file,
    task="Choosing the cells that sleep in each hour…",
    more_exports={"csv": "Sleep windows (CSV)"},
    early_parts=lambda request: () if request.only else TIMETABLES,
    early=DayWork.early,
)


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    # A large network's week takes a second to load, and never changes once it is finished.
    finished = lru_cache(maxsize=2)(PAGE.so_far)

    def shown_day(shown: Any, drawn: str, network: str) -> tuple[Saved, Schedule, Timetable]:
        saved = (finished if drawn == "done" else PAGE.so_far)(services.analyses, str(shown["id"]))
        day = saved.result
        assert day is not None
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
