"""The page's parts, and how they connect.

The scenario lives in the URL's query, mirrored in the store `plan-state`. `editing` alone writes
that store; `live`, `comparison` and the others read it.
"""

from typing import Any

import dash
from dash import dcc, html

from dashboard.components import coverage
from dashboard.components.notices import left_out_of_link
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.plan import (
    calibration,
    cluster,
    comparison,
    comparison_results,
    conventional,
    downloads,
    editing,
    form,
    import_dialog,
    importing,
    limits,
    live,
    network,
    outlook,
    picks,
    saving,
    sidebar,
    sites,
    sources,
    tables,
)


def layout(services: Services, item: str, address: str) -> html.Div:
    scenario, query, faults = services.opened(picks.split(address)[0])
    left_out = left_out_of_link(faults)
    return html.Div(
        [
            outlook.FOLLOWER.layout(),
            html.Div([*saving.layout(), downloads.menu()], className="page-actions"),
            sidebar.layout(scenario),
            import_dialog.layout(),
            html.Div([*left_out, *_work()], className="work"),
            dcc.Store("plan-state", data={"query": query, "done": 0, "opening": True}),
            dcc.Store("plan-pick", data=picks.of_address(services, address, query)),
            *(dcc.Store(f"plan-{name}") for name in ("actions", "form", "remembered", "data")),
        ],
        id="plan",
        className="split",
    )


def _work() -> list[Any]:
    beside_map = [html.Div(id="no-plan"), html.Div(id="remedies"), comparison.layout()]
    return [
        live.strip(),
        html.Div(id="layout-warnings"),
        calibration.line(),
        calibration.panel(),
        html.Div(id="binding-limits", role="status"),
        limits.panel(),
        outlook.panel(),
        html.Div(
            [network.layout(), html.Div(beside_map, className="reasons")], className="overview"
        ),
        conventional.panel(),
        html.Div(id="layout-notes"),
        comparison_results.details(),
        sites.layout(),
        tables.layout(),
    ]


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    form.register(app)
    coverage.register(app, dispatcher.services)
    cluster.register(app, dispatcher.services)
    tables.register(app)
    editing.register(app, dispatcher.services)
    downloads.register(app, dispatcher.services)
    sources.register(app)
    sidebar.register(app, dispatcher.services)
    importing.register(app, dispatcher)
    saving.register(app, dispatcher)
    live.register(app, dispatcher)
    network.register(app, dispatcher.services)
    conventional.register(app, dispatcher.services)
    limits.register(app, dispatcher.services)
    outlook.register(app, dispatcher)
    comparison.register(app, dispatcher)
    comparison_results.register(app, dispatcher.services)
    sites.register(app, dispatcher)
    calibration.register(app, dispatcher)
