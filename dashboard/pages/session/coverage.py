"""Each scenario's coverage, side by side and on one colour scale."""

from typing import Any

import dash
from dash import Input, Output, State, html

from dashboard.components.basics import card, graph
from dashboard.components.coverage import Choice, CoverageSwitch, over_ground
from dashboard.components.notices import for_page
from dashboard.figures.maps import map_figure
from dashboard.jobs.services import Services
from dashboard.store.sessions import Session
from engine.common.errors import InputError
from engine.maps.style import raster_of, value_range
from engine.reports.mapping.network import site_map
from engine.studies.session.comparison import ScenarioComparison

_SWITCH = CoverageSwitch("session-coverage")


def layout() -> html.Section:
    maps = html.Div(id="session-coverage-maps", className="maps")
    return card("Where coverage is weak", maps, tools=_SWITCH.layout())


def _maps(services: Services, comparison: ScenarioComparison, choice: Choice) -> list[Any]:
    asleep, coverages, bodies = {}, {}, {}
    for letter, entry in comparison.lettered:
        sleeping = entry.asleep(comparison.methods[0])
        asleep[letter] = [rrh.number in sleeping for rrh in entry.layout.rrhs]
        try:
            coverages[letter] = choice.coverage(entry.scenario, entry.layout, asleep[letter])
        except InputError as error:
            bodies[letter] = [html.Small(for_page(error))]
    ends = [end for coverage in coverages.values() for end in value_range(coverage)]
    for letter, entry in comparison.lettered:
        if coverage := coverages.get(letter):
            sites = site_map(entry.layout, asleep=asleep[letter], labels=False)
            raster = raster_of(coverage, (min(ends), max(ends)))
            drawn = map_figure(over_ground(sites, raster, entry.scenario, entry.layout))
            note = choice.note(coverage, services.query(entry.scenario), asleep[letter])
            bodies[letter] = [
                graph(f"coverage-{letter}", drawn, 320),
                html.Small(note, className="coverage-note"),
            ]
    return [
        html.Figure(
            [html.Figcaption([html.B(letter, className="letter"), entry.name]), *bodies[letter]]
        )
        for letter, entry in comparison.lettered
    ]


def register(app: dash.Dash, services: Services) -> None:
    @app.callback(
        Output("session-coverage-maps", "children"),
        *_SWITCH.inputs,
        Input("session-stamp", "data"),
        State("session-shown", "data"),
        prevent_initial_call=True,
    )
    def show(
        layer: str, threshold: str, awake_only: bool, _stamp: str, shown: dict[str, Any]
    ) -> Any:
        if (choice := Choice.of(layer, threshold, awake_only)) is None:
            return None
        session = services.sessions.load(shown["id"])
        return (
            _maps(services, session.comparison(), choice) if isinstance(session, Session) else None
        )
