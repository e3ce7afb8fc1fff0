"""The Day page: set a day up, see the saved ones, and follow one at its own link."""

import dash
from dash import html

from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.day import form, results, traffic_file


def layout(services: Services, item: str, query: str) -> html.Div:
    if item:
        return results.PAGE.layout(services, item)
    side = html.Aside(form.layout(services, query), className="side")
    listing = results.PAGE.listing()
    work = html.Div([traffic_file.panel(), *form.preview(), *listing], className="work")
    return html.Div(
        [html.H1("Day", className="visually-hidden"), side, work], className="split wide"
    )


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    form.register(app, dispatcher)
    results.register(app, dispatcher)
