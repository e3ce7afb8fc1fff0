"""The Energy page: fit the meters, check a trial, and keep each result at its own link."""

import dash
from dash import html

from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.energy import form
from dashboard.pages.energy.results import PAGE


def layout(services: Services, item: str, query: str) -> html.Div:
    if item:
        return PAGE.layout(services, item)
    side, cards = form.layout(services, query)
    work = html.Div([*cards, *PAGE.listing()], className="work")
    title = html.H1("Energy", className="visually-hidden")
    return html.Div([title, html.Aside(side, className="side"), work], className="split wide")


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    form.register(app, dispatcher)
    PAGE.register(app, dispatcher)
