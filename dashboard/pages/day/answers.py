"""What a finished day shows: its answers first, then what they rest on, then each schedule."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from dashboard.components.basics import alert, card, graph, table
from dashboard.components.coverage import CoverageSwitch
from dashboard.figures.day import awake_chart_height_px
from engine.common.phrases import counted, unbroken
from engine.common.units import HOURS
from engine.operate.period import clock
from engine.operate.schedule import answers, maps, tables, wording
from engine.operate.schedule.schedule import Hour, Schedule, Timetable
from engine.reports.wording import parts_in_words, percent
from engine.scenario.scenario import Scenario
from engine.scenario.whole import planned_network

COVERAGE = CoverageSwitch("day-coverage")
CHARTS = ("day-load", "day-awake", "day-power")


def body(scenario: Scenario, day: Schedule, *, awaits_cran: bool) -> list[Any]:
    cards = [_answer(each) for each in answers.answers(scenario, day)]
    if awaits_cran:
        waiting = [html.Small("C-RAN, with sleep"), html.Strong("…"), html.Small("Not ready yet")]
        cards.append(html.Div(waiting, className="answer"))
    conclusion = html.P(unbroken(answers.conclusion(scenario, day)), className="conclusion")
    names = list(answers.networks(day))
    switch = dbc.RadioItems(names, names[0], id="day-network", inline=True)
    return [
        html.Section([html.Div(cards, id="day-saving"), conclusion], className="panel"),
        *map(alert, wording.cautions(scenario, day)),
        _basis(scenario, day),
        card(
            "The schedule",
            html.Div(id="day-findings"),
            tools=html.Div(switch, hidden=len(names) == 1),
        ),
        _overview(day.foremost),
        html.Div(id="day-tables", className="pair"),
    ]


def _answer(answer: answers.Answer) -> html.Div:
    saving = html.Em(unbroken(f"saves {answer.saving}")) if answer.saving else None
    return html.Div(
        [
            html.Small(answer.title),
            html.Strong([unbroken(answer.energy), " ", saving]),
            *(html.Small(unbroken(text)) for text in answer.details),
        ],
        className="answer",
    )


def _basis(scenario: Scenario, day: Schedule) -> html.Section:
    texts = wording.basis(scenario, day, every_guess=False)
    sentences: list[Any] = [html.Ul([html.Li(unbroken(text)) for text in texts])]
    if lesser := wording.guesses(scenario, day)[1]:
        title = html.Summary(f"Also guessed: {counted(len(lesser), 'other input')}")
        sentences.append(html.Details([title, f"{', '.join(lesser)}."]))
    found = {name: wording.stress_findings(it) for name, it in answers.networks(day).items()}

    def outcome(text: str) -> html.Td:
        return html.Td(text, className="wraps" if text == "holds" else "wraps fails")

    rows = [
        [label, *(outcome(each[label]) for each in found.values())]
        for label in next(iter(found.values()))
    ]
    stresses = table(["If there were", *found], rows, "all") if rows else None
    return card(
        "What it rests on", html.Div([html.Div(sentences), stresses], className="day-basis")
    )


def _overview(timetable: Timetable) -> html.Div:
    load, awake, power = CHARTS
    charts = [
        graph(load, height_px=90),
        graph(awake, height_px=awake_chart_height_px(timetable.awake.shape[1])),
        graph(power, height_px=200),
    ]
    hours = [{"label": clock(hour), "value": str(hour)} for hour in range(HOURS)]
    _, night = tables.day_and_night(timetable)
    picker = html.Label(
        ["At", dbc.Select(hours, str(night), id="day-hour", size="sm")], className="tools"
    )
    key = html.Small("Blue is awake. Click an hour to see its map.")
    hour = [
        html.Div(id="day-facts"),
        graph("day-map", height_px=400),
        COVERAGE.layout(),
        html.Small(id="day-coverage-note", className="coverage-note"),
    ]
    return html.Div(
        [
            card("Load, RRHs awake, and power", *charts, tools=key),
            card("One hour", *hour, tools=picker),
        ],
        className="day-overview",
    )


def findings(scenario: Scenario, day: Schedule, timetable: Timetable) -> html.Div:
    """With the day's coverage beside the night's."""
    texts: list[Any] = [html.P(unbroken(it)) for it in wording.findings(scenario, day, timetable)]
    pictures = [
        html.Figure(
            [
                html.Figcaption([html.B(each.title), html.Small(unbroken(each.caption))]),
                html.Img(src=each.source, alt=f"Coverage: {each.title}"),
            ]
        )
        for each in maps.day_and_night_maps(scenario, day, timetable)
    ]
    if pictures:
        texts.append(html.Small(unbroken(maps.key(day))))
    return html.Div([html.Div(texts), *pictures], className="day-maps")


def hour_and_cell_tables(
    scenario: Scenario, day: Schedule, timetable: Timetable
) -> list[html.Section]:
    hours, cells = (
        tables.hour_texts(day, timetable),
        tables.cell_texts(planned_network(scenario, day.whole), timetable),
    )
    texts = (list(row.values()) for row in cells)
    rows = [[html.Td(name, className="wraps"), *others] for name, *others in texts]
    return [
        card("Hours", table(list(hours[0]), [list(row.values()) for row in hours])),
        card("RRHs", table(list(cells[0]), rows, "all")),
    ]


def facts(timetable: Timetable, hour: int) -> html.Small:
    each = timetable.hours[hour]
    load = f"{each.traffic_mbps or 0.0:,.0f} Mbit/s"
    power = f"It draws {wording.power(each, each.mean_power_w)}"
    if isinstance(each, Hour):
        load = counted(each.user_count, "user") if each.traffic_mbps is None else load
        power = f"{power}, as the mean of {each.power_draws} draws: {parts_in_words(each)}"
    covered = "" if each.covered_share is None else f", and covers {percent(each.covered_share, 1)}"
    text = (
        f"{sum(each.active_rrhs)} of {counted(len(each.active_rrhs), 'RRH')} awake, for {load}. "
        f"That serves {wording.served(each)}{covered}. {power}."
    )
    return html.Small(unbroken(text))
