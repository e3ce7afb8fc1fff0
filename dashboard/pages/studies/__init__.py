"""The Studies page: set a study up, and follow one at its own link."""

import dash
from dash import html

from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.studies import downloads, experiments, form, results


def layout(services: Services, item: str, query: str) -> html.Div:
    if item:
        return results.layout(services.studies.load(item))
    side = html.Aside(form.layout(services, query), className="side")
    work = html.Div(experiments.layout(), className="work")
    return html.Div(
        [html.H1("Studies", className="visually-hidden"), side, work], className="split wide"
    )


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    form.register(app, dispatcher)
    experiments.register(app, dispatcher.services)
    results.register(app, dispatcher)
    downloads.register(app, dispatcher.services)
