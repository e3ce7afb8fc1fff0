"""The Centralise page: set a case up, and follow one at its own link."""

from functools import partial

import dash

from dashboard.jobs.dispatch import Dispatcher
from dashboard.pages.centralise import form, results

layout = partial(results.PAGE.layout, form=form.layout)


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    form.register(app, dispatcher)
    results.register(app, dispatcher)
