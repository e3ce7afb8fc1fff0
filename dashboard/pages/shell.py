"""The frame around every page, and the routes between them."""

from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, dcc, html

from dashboard.components import navigation
from dashboard.components.basics import empty_state, href, icon, link
from dashboard.components.files import register_uploads
from dashboard.components.notices import notice_area
from dashboard.jobs.dispatch import Dispatcher
from dashboard.pages import centralise, day, energy, plan, scenarios, session, set_up, studies
from dashboard.settings import Settings
from engine.common.errors import InputError

_PAGES = {
    "": plan,
    "day": day,
    "energy": energy,
    "centralise": centralise,
    "studies": studies,
    "scenarios": scenarios,
    "sessions": session,
}


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    app.layout = _frame(dispatcher.services.settings)
    app.clientside_callback(
        ClientsideFunction("cranplan", "begin"),
        Output("route", "data"),
        Output("owner", "data"),
        Input("page", "id"),
    )

    app.clientside_callback(
        ClientsideFunction("cranplan", "go"),
        Input("destination", "data"),
        prevent_initial_call=True,
    )
    register_uploads(app.server, dispatcher.services.cache)
    navigation.register(app, dispatcher.services)

    @app.callback(
        Output("tabs", "children"),
        Output("page", "children"),
        Input("route", "data"),
        prevent_initial_call=True,
    )
    def open_page(route: dict[str, Any]) -> tuple[Any, Any]:
        name, _, item = route["path"].removeprefix(href("")).strip("/").partition("/")
        tabs = navigation.tabs("/scenarios" if name == "sessions" else f"/{name}")
        try:
            if name not in _PAGES:
                raise InputError("There is no page at this address.")
            page = _PAGES[name].layout(dispatcher.services, item, route["query"])
            set_up.restore(page, route.get("kept", {}))
            # A new key makes the browser build the page afresh, even if it is the same kind.
            return tabs, html.Div(page, key=str(route["at"]))
        except InputError as error:
            way_out = link("Go to the plan", "/", className="btn btn-primary")
            return tabs, html.Div(
                empty_state("signpost-split", str(error), way_out), className="sheet"
            )

    for page in _PAGES.values():
        page.register(app, dispatcher)


def _frame(settings: Settings) -> html.Div:
    theme = html.Button(
        icon("circle-half"),
        id="theme",
        title="Switch between light and dark",
        className="btn btn-quiet",
        **{"aria-label": "Switch between light and dark"},
    )
    sign_out = html.Form(
        html.Button("Sign out", className="btn btn-sm btn-quiet"),
        action=f"{settings.url_prefix}/logout",
        method="post",
        id="sign-out",
    )
    tools = [sign_out, theme] if settings.password else [theme]
    brand = html.Span([icon("broadcast-pin"), "cranplan"], className="brand")
    return html.Div(
        [
            html.Header(
                [brand, html.Nav(id="tabs"), html.Div(tools, className="tools")], className="bar"
            ),
            html.Main(id="page"),
            notice_area(),
            *(dcc.Store(name) for name in ("route", "owner", "destination", "example")),
        ]
    )
