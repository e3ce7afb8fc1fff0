"""The Centralise page: set a case up, and follow one at its own link."""

import dash

from dashboard.jobs.dispatch import Dispatcher
from dashboard.pages.centralise import form, results

layout = form.SET_UP.layout


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    form.register(app, dispatcher)
    results.register(app, dispatcher)
