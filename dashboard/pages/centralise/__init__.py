"""The Centralise page: set a case up, see the saved ones, and follow one at its own link."""

import dash
from dash import html

from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.centralise import form, results


def layout(services: Services, item: str, query: str) -> html.Div:
    if item:
        return results.layout(services, item)
    side = html.Aside(form.layout(services, query), className="side")
    work = html.Div(results.PAGE.listing(), className="work")
    return html.Div(
        [html.H1("Centralise", className="visually-hidden"), side, work], className="split wide"
    )


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    form.register(app, dispatcher)
    results.register(app, dispatcher)
