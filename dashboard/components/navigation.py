"""The four questions: the tabs that lead to them, and the strip that says what is loaded."""

from typing import Any, NamedTuple

import dash
from dash import Input, html

from dashboard.components.basics import button, icon, link, sends
from dashboard.components.notices import go_to
from dashboard.jobs.services import Services
from dashboard.resources import example_town
from dashboard.store.analysis_kinds import CASE, ENERGY, SCHEDULE
from engine.common.phrases import shortened
from engine.scenario.scenario import Scenario


class Tab(NamedTuple):
    name: str
    question: str = ""


TABS = {
    "/": Tab("Plan", "What is the least power?"),
    "/day": Tab("Schedule", "What can I save now?"),
    "/energy": Tab("Energy", "Do my meters agree?"),
    "/centralise": Tab("Centralise", "Would it pay?"),
    "/studies": Tab("Studies"),
    "/scenarios": Tab("Saved work"),
}
ANALYSIS_PATHS = {SCHEDULE.name: "/day", ENERGY.name: "/energy", CASE.name: "/centralise"}


def tabs(here: str) -> list[html.A]:
    return [
        link(
            [name, html.Small(question, **{"aria-hidden": "true"})],
            path,
            carry=True,
            title=question,
            **{"aria-current": "page" if path == here else "false"},
        )
        for path, (name, question) in TABS.items()
    ]


def example_button(path: str) -> html.Button:
    return button("Open the example town", **sends("example", path=path))


def strip(scenario: Scenario, query: str, path: str, *, is_result: bool) -> html.Nav:
    """The imports that a page works from. A result leads on to the next question."""
    imports = {
        "Cells": scenario.listed_sites,
        "Counters": scenario.counters,
        "Drive test": scenario.drive_test,
        "Terrain": scenario.terrain,
    }
    parts: list[Any] = [
        html.Span(
            [icon("check-circle-fill"), f"{label}: {shortened(data.source, 32)}"], title=str(data)
        )
        if data
        else html.Span([icon("dash-circle"), f"No {label.lower()}"], className="absent")
        for label, data in imports.items()
    ]
    parts.append(link("Import or change", f"/?{query}"))
    if not is_result:
        return html.Nav(
            [*parts, example_button(path)],
            className="loaded",
            **{"aria-label": "What is loaded", "data-loaded": query},
        )
    onward = list(TABS)[list(TABS).index(path) + 1]
    if (tab := TABS[onward]).question:
        text = [f"Next: {tab.question} ", icon("arrow-right")]
        parts.append(link(text, f"{onward}?{query}", className="btn btn-sm btn-outline-primary"))
    return html.Nav(parts, className="loaded", **{"aria-label": "What it was made from"})


def register(app: dash.Dash, services: Services) -> None:
    @app.callback(Input("example", "data"), prevent_initial_call=True)
    def open_example(asked: dict[str, str]) -> None:
        path = asked["path"] if asked["path"] in TABS else "/"
        go_to(f"{path}?{services.query(example_town())}")
