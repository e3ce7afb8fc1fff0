"""The page's parts, and how they connect.

The scenario lives in the URL's query, mirrored in the store `plan-state`. `editing` alone writes
that store; `live`, `comparison` and the others read it.
"""

import dash
from dash import dcc, html

from dashboard.components import coverage
from dashboard.components.notices import left_out_of_link
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.plan import (
    cluster,
    comparison,
    comparison_results,
    downloads,
    editing,
    form,
    importing,
    live,
    outlook,
    saving,
    sites,
    sources,
    tables,
)


def layout(services: Services, item: str, query: str) -> html.Div:
    scenario, query, faults = editing.opened(services, query)
    left_out = left_out_of_link(faults)
    return html.Div(
        [
            html.Div([*saving.layout(), downloads.menu()], className="page-actions"),
            html.Aside([*form.layout(scenario), sources.layout(scenario)], className="side"),
            importing.layout(),
            html.Div(
                [*left_out, *live.layout(), comparison.layout(), sites.layout(), tables.layout()],
                className="work",
            ),
            dcc.Store("plan-state", data={"query": query, "done": 0, "opening": True}),
            *(dcc.Store(f"plan-{name}") for name in ("actions", "form", "remembered", "data")),
        ],
        id="plan",
        className="split",
    )


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    form.register(app)
    coverage.register(app, dispatcher.services)
    cluster.register(app, dispatcher.services)
    tables.register(app)
    editing.register(app, dispatcher.services)
    downloads.register(app, dispatcher.services)
    sources.register(app, dispatcher.services)
    importing.register(app, dispatcher.services)
    saving.register(app, dispatcher)
    live.register(app, dispatcher)
    outlook.register(app, dispatcher)
    comparison.register(app, dispatcher)
    comparison_results.register(app, dispatcher.services)
    sites.register(app, dispatcher)
