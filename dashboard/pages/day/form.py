"""Choose a day's load and the share to serve, and start its schedule."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import (
    alert,
    button,
    card,
    graph,
    labelled,
    link,
    number_input,
)
from dashboard.components.notices import for_page, go_to, left_out_of_link
from dashboard.figures.day import profile_curve
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.day import traffic_file
from engine.day.planning import DEFAULT_SERVE, DayRequest, check_can_schedule, user_count_at
from engine.day.schedule import MAX_PROFILE_NAME
from engine.day.tables import NOTHING_TO_SAVE, can_sleep, clock
from engine.errors import InputError
from engine.io.profiles import DEFAULT_PROFILE, PROFILES, as_shares
from engine.phrases import shortened
from engine.reports.wording import network_size
from engine.scenario.radios import RADIOS
from engine.scenario.scenario import Scenario
from engine.units import HOURS
from engine.validation import typed_number

_OWN = "own"
_LOADS = [f"day-load-{hour}" for hour in range(HOURS)]


def layout(services: Services, query: str) -> list[Any]:
    scenario, _, faults = services.opened(query)
    query = services.query(scenario)
    base = [
        f"On the present plan, with {network_size(scenario)} at the peak. ",
        link("Change it", f"/?{query}"),
    ]
    profiles: list[Any] = [{"label": each.label, "value": key} for key, each in PROFILES.items()]
    profiles.append({"label": "Your own", "value": _OWN, "disabled": True})
    serve = number_input("day-serve", f"{100 * DEFAULT_SERVE:g}")
    return [
        html.Div([html.H2("New day"), html.Small(base)], className="stacked"),
        *left_out_of_link(faults),
        None if can_sleep(scenario) else _radio_offer(services, scenario),
        labelled(
            "Load profile", dbc.Select(profiles, DEFAULT_PROFILE, id="day-profile", size="sm")
        ),
        traffic_file.upload_button(),
        labelled("Users to serve (%)", serve, "In every hour, over many draws of where they are."),
        html.Div(id="day-fault", className="fault", role="alert"),
        button("Plan the day", "primary", id="day-start"),
        dcc.Store("day-base", data=query),
    ]


def _radio_offer(services: Services, scenario: Scenario) -> html.Div:
    offers = [
        link(
            radio.label,
            f"/day?{services.query(offered)}",
            className="btn btn-sm btn-outline-primary",
        )
        for name, radio in RADIOS.items()
        if radio.active_w_per_antenna and (offered := scenario.with_radio(name))
    ]
    return html.Div(
        alert([NOTHING_TO_SAVE, html.Div(offers, className="offers")]), className="stacked"
    )


def preview() -> html.Section:
    fields = [
        html.Label(
            [
                clock(hour),
                number_input(name, load, debounce=300),
            ]
        )
        for hour, (name, load) in enumerate(
            zip(_LOADS, PROFILES[DEFAULT_PROFILE].percent, strict=True)
        )
    ]
    return card(
        "Load by hour, in % of the peak",
        graph("day-preview", height_px=170),
        html.Div(fields, className="hour-fields"),
    )


def _numbers(loads: list[Any]) -> list[float | None]:
    return [typed_number(f"The load at {clock(hour)}", load) for hour, load in enumerate(loads)]


def _request(loads: list[Any], typed_serve: Any, file: Any = None) -> DayRequest:
    """file: the export that was last read, as `traffic_file` stores it."""
    if not 50 <= (serve := typed_number("Users to serve", typed_serve) or 0.0) <= 100:
        raise InputError("Users to serve is out of range or empty; allowed: 50 to 100 %.")
    numbers = _numbers(loads)
    name = PROFILES[key].label if (key := _profile_of(numbers)) != _OWN else ""
    if file and "loads" in file and not name:
        name = file["upload"]["name"] + (", edited" if numbers != file["loads"] else "")
    return DayRequest(
        loads=as_shares(numbers), serve=serve / 100.0, profile=name[-MAX_PROFILE_NAME:]
    )


def _profile_of(loads: list[Any]) -> str:
    return next((key for key, each in PROFILES.items() if list(each.percent) == loads), _OWN)


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    traffic_file.register(app, services)
    outputs = {
        "loads": [Output(name, "value") for name in _LOADS],
        "profile": Output("day-profile", "value"),
        "curve": Output("day-preview", "figure"),
        "fault": Output("day-fault", "children"),
        "blocked": Output("day-start", "disabled"),
    }

    @app.callback(
        output=outputs,
        inputs={
            "loads": [Input(name, "value") for name in _LOADS],
            "serve": Input("day-serve", "value"),
            "profile": Input("day-profile", "value"),
            "file": Input("day-file", "data"),
            "base": State("day-base", "data"),
        },
    )
    def edit(loads: list[Any], serve: Any, profile: str, file: Any, base: str) -> Any:
        reply: dict[str, Any] = {**dict.fromkeys(outputs, no_update), "loads": [no_update] * HOURS}
        scenario, fault = services.scenario(base), None
        if ctx.triggered_id == "day-profile" and profile in PROFILES:
            reply["loads"] = loads = list(PROFILES[profile].percent)
            if file:
                traffic_file.forget()
        elif file and "fault" in file:
            fault = file["fault"]
        elif file and ctx.triggered_id == "day-file":
            reply["loads"] = loads = file["loads"]
        try:
            loads = _numbers(loads)
            check_can_schedule(scenario)
            _request(loads, serve)
        except InputError as error:
            fault = for_page(error)
        reply.update(fault=fault, blocked=bool(fault))
        if any(isinstance(load, str) for load in loads):
            return reply
        peak = max(filter(None, loads), default=1.0)
        shares = [None if load is None else load / peak for load in loads]
        users = [None if share is None else user_count_at(scenario, share) for share in shares]
        return {**reply, "profile": _profile_of(loads), "curve": profile_curve(shares, users)}

    @app.callback(
        inputs={
            "_clicks": Input("day-start", "n_clicks"),
            "loads": [State(name, "value") for name in _LOADS],
            "serve": State("day-serve", "value"),
            "base": State("day-base", "data"),
            "file": State("day-file", "data"),
            "owner": State("study-owner", "data"),
        },
        running=[(Output("day-start", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def start(_clicks: int, loads: list[Any], serve: Any, base: str, file: Any, owner: str) -> None:
        scenario, request = services.scenario(base), _request(loads, serve, file)
        source = shortened(scenario.listed_sites.source, 50) if scenario.listed_sites else ""
        name = ", ".join(filter(None, [source, network_size(scenario)]))
        day_id = services.days.create(f"A day: {name}", scenario, request)
        dispatcher.submit("day", day_id, "", {"started_by": owner})
        go_to(f"/day/{day_id}")
