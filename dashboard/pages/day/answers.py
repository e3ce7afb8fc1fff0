"""What a finished day shows: its answers first, then each schedule, then what they rest on."""

from typing import Any

import dash_ag_grid as dag
import dash_bootstrap_components as dbc
from dash import html

from dashboard.components.basics import card, graph, table
from dashboard.components.coverage import CoverageSwitch
from dashboard.components.headline import headline, sentences
from dashboard.figures.day import awake_chart_height_px, power_by_hour
from dashboard.figures.maps import map_figure
from dashboard.figures.studies import study_figure
from engine.common.phrases import counted, unbroken
from engine.common.units import HOURS
from engine.operate.period import clock
from engine.operate.schedule import answers, maps, tables, wording
from engine.operate.schedule.schedule import Hour, Schedule, Timetable
from engine.operate.schedule.sections import Heat, Section, heat_maps, sections
from engine.reports.wording import parts_in_words, percent
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import planned_network

COVERAGE = CoverageSwitch("day-coverage")
CHARTS = ("day-load", "day-awake", "day-power")
_MOST_ROWS = 1000


def body(scenario: Scenario, day: Schedule, *, awaits_cran: bool) -> list[Any]:
    cards = answers.answers(scenario, day)
    if awaits_cran:
        cards.append(answers.Answer("C-RAN, with sleep", "…", "", ["Not ready yet"]))
    names = list(answers.networks(day))
    switch = dbc.RadioItems(names, names[0], id="day-network", inline=True)
    return [
        html.P(wording.subject(scenario, day), id="day-subject", className="notes"),
        headline(answers.conclusion(scenario, day), cards, wording.cautions(scenario, day)),
        card(
            "The schedule",
            html.Div(id="day-findings"),
            tools=html.Div(switch, hidden=len(names) == 1),
        ),
        None if day.whole else _overview(day.foremost),
        html.Div(id="day-tables", className="sections"),
        _basis(scenario, day),
    ]


def _basis(scenario: Scenario, day: Schedule) -> html.Section:
    told: list[Any] = [sentences(wording.basis(scenario, day, every_guess=False))]
    if lesser := wording.guesses(scenario, day)[1]:
        title = html.Summary(f"Also guessed: {counted(len(lesser), 'other input')}")
        told.append(html.Details([title, f"{', '.join(lesser)}."]))
    found = {name: wording.stress_findings(it) for name, it in answers.networks(day).items()}

    def outcome(text: str) -> html.Td:
        return html.Td(text, className="wraps" if text == "holds" else "wraps fails")

    rows = [
        [label, *(outcome(each[label]) for each in found.values())]
        for label in next(iter(found.values()))
    ]
    stresses = table(["If there were", *found], rows, "all") if rows else None
    return card("What it rests on", html.Div([html.Div(told), stresses], className="day-basis"))


def _overview(timetable: Timetable) -> html.Div:
    load, awake, power = CHARTS
    charts = [
        graph(load, height_px=90),
        graph(awake, height_px=awake_chart_height_px(timetable.awake.shape[1])),
        graph(power, height_px=200),
    ]
    count = len(timetable.hours)
    hours = [{"label": clock(hour, count), "value": str(hour)} for hour in range(count)]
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


def findings(scenario: Scenario, day: Schedule, timetable: Timetable) -> list[Any]:
    network = planned_network(scenario, day.whole)
    pictures = [
        html.Figure(
            [
                html.Figcaption([html.B(each.title), html.Small(unbroken(each.caption))]),
                graph(f"day-carrier-{number}", map_figure(each.drawn, movable=True), 320)
                if day.whole
                else html.Img(src=each.data_url, alt=f"Coverage: {each.title}"),
            ]
        )
        for number, each in enumerate(maps.pictures(scenario, network, day, timetable))
    ]
    key = [
        html.Small([html.I(className="dot", style={"background": colour}), unbroken(label)])
        for label, colour in (maps.key(day).items() if pictures else ())
    ]
    return [
        html.P(unbroken(" ".join(wording.findings(scenario, day, timetable)))),
        html.Div(pictures, className="day-maps"),
        html.Div(key, className="day-key"),
        html.Div(list(map(_heat, heat_maps(network, day, timetable))), className="day-basis"),
    ]


def _heat(heat: Heat) -> html.Div:
    rows = [
        [label, *(html.Td(value, style={"background": heat.shade(value)}) for value in values)]
        for label, values in heat.rows.items()
    ]
    hours = [f"{hour:02}" for hour in range(HOURS)]
    return html.Div([html.H3(heat.title), table(["Hour", *hours], rows)], className="heat")


def details(scenario: Scenario, day: Schedule, timetable: Timetable) -> list[html.Section]:
    network = planned_network(scenario, day.whole)
    told = list(sections(scenario, network, day, timetable, _MOST_ROWS))
    if day.whole:
        power = graph("day-whole-power", power_by_hour(timetable, None), 200)
        return [card("Power by hour", power), *map(_section, told)]
    cells = tables.cell_texts(network, timetable)
    return list(map(_section, [*told, Section("RRHs", (), cells, len(cells[0]))]))


def _section(section: Section) -> html.Section:
    shown: Any = section.rows and _rows(section)
    if section.chart:
        chart = graph("day-easings", study_figure(section.chart), 200)
        shown = html.Div([shown, chart], className="pair")
    return card(section.title, html.P(unbroken(" ".join(section.sentences))), shown)


def _rows(section: Section) -> html.Div:
    """A long table scrolls, and draws only the rows in view."""
    headers, rows = list(section.rows[0]), [list(row.values()) for row in section.rows]
    if len(rows) <= HOURS:
        return table(headers, rows, section.text_columns)
    longest = [max(map(len, column)) for column in zip(*rows, strict=True)]
    columns = [
        {"field": str(at), "headerName": header, "flex": min(longest[at], 90) + 8, "minWidth": 100}
        | ({"filter": True} if at < section.text_columns else {"type": "rightAligned"})
        | ({"wrapText": True, "autoHeight": True, "minWidth": 300} if longest[at] > 30 else {})
        for at, header in enumerate(headers)
    ]
    grid = dag.AgGrid(
        columnDefs=columns,
        rowData=[{str(at): text for at, text in enumerate(row)} for row in rows],
        defaultColDef={"sortable": False, "wrapHeaderText": True, "cellDataType": False},
        dashGridOptions={
            "rowHeight": 28,
            "headerHeight": 42,
            "enableCellTextSelection": True,
            "suppressContentVisibilityAuto": True,
        },
        style={"height": 400},
    )
    return html.Div(grid, className="grid")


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
