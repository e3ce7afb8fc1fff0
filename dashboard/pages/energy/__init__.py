"""The Energy page: fit the meters, check a trial, and keep each result at its own link."""

from functools import partial

import dash

from dashboard.jobs.dispatch import Dispatcher
from dashboard.pages.energy import form, results

layout = partial(results.PAGE.layout, form=form.layout)


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    form.register(app, dispatcher)
    results.PAGE.register(app, dispatcher)
