"""Choose a day's load and the share to serve, and start its schedule."""

import math
from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import (
    alert,
    button,
    card,
    graph,
    icon,
    labelled,
    link,
    number_input,
)
from dashboard.components.files import uploaded, uploader
from dashboard.components.notices import for_page, go_to, left_out_of_link
from dashboard.figures.day import load_curve
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from engine.day.planning import DEFAULT_SERVE, DayRequest, check_can_schedule, user_count_at
from engine.day.schedule import MAX_PROFILE_NAME
from engine.day.tables import NOTHING_TO_SAVE, can_sleep, clock
from engine.errors import InputError
from engine.io.profiles import DEFAULT_PROFILE, PROFILES, as_shares
from engine.io.readers.traffic import AmbiguousColumn, read_traffic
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
        html.Div(
            [
                uploader("day-upload", button([icon("upload"), "Read a traffic export"])),
                html.Small(
                    "A table with a time and a load: any step, any number of days and cells."
                ),
            ],
            className="stacked",
        ),
        html.Div(
            labelled("Which column is the load?", dbc.Select([], id="day-column", size="sm")),
            id="day-question",
            hidden=True,
        ),
        labelled("Users to serve (%)", serve, "In every hour, over many draws of where they are."),
        html.Div(id="day-fault", className="fault", role="alert"),
        button("Plan the day", "primary", id="day-start"),
        dcc.Store("day-base", data=query),
        dcc.Store("day-file"),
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
        html.Small(id="day-notes"),
    )


def _numbers(loads: list[Any]) -> list[float | None]:
    return [typed_number(f"The load at {clock(hour)}", load) for hour, load in enumerate(loads)]


def _request(loads: list[Any], typed_serve: Any, file: Any = None) -> DayRequest:
    """file: the name and the loads of the export that was last read."""
    if not 50 <= (serve := typed_number("Users to serve", typed_serve) or 0.0) <= 100:
        raise InputError("Users to serve is out of range or empty; allowed: 50 to 100 %.")
    numbers = _numbers(loads)
    name = PROFILES[key].label if (key := _profile_of(numbers)) != _OWN else ""
    if file and not name:
        name = file["name"] + (", edited" if numbers != file["loads"] else "")
    return DayRequest(
        loads=as_shares(numbers), serve=serve / 100.0, profile=name[-MAX_PROFILE_NAME:]
    )


def _profile_of(loads: list[Any]) -> str:
    return next((key for key, each in PROFILES.items() if list(each.percent) == loads), _OWN)


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    outputs = {
        "loads": [Output(name, "value") for name in _LOADS],
        "profile": Output("day-profile", "value"),
        "columns": Output("day-column", "options"),
        "column": Output("day-column", "value"),
        "answered": Output("day-question", "hidden"),
        "notes": Output("day-notes", "children"),
        "curve": Output("day-preview", "figure"),
        "fault": Output("day-fault", "children"),
        "blocked": Output("day-start", "disabled"),
        "file": Output("day-file", "data"),
    }

    @app.callback(
        output=outputs,
        inputs={
            "loads": [Input(name, "value") for name in _LOADS],
            "serve": Input("day-serve", "value"),
            "profile": Input("day-profile", "value"),
            "upload": Input("day-upload", "data"),
            "column": Input("day-column", "value"),
            "answered": State("day-question", "hidden"),
            "base": State("day-base", "data"),
        },
    )
    def edit(
        loads: list[Any],
        serve: Any,
        profile: str,
        upload: Any,
        column: Any,
        answered: bool,
        base: str,
    ) -> Any:
        reply: dict[str, Any] = {**dict.fromkeys(outputs, no_update), "loads": [no_update] * HOURS}
        scenario, fault = services.scenario(base), None
        if ctx.triggered_id == "day-profile" and profile in PROFILES:
            reply.update(
                loads=(loads := list(PROFILES[profile].percent)),
                notes=None,
                answered=True,
                file=None,
            )
        try:
            if ctx.triggered_id == "day-upload":
                reply.update(column=(column := None), answered=True)
            # A question stands, and is asked again, until a column or a profile is chosen.
            unanswered = not (answered or column or reply["answered"] is True)
            if ctx.triggered_id in ("day-upload", "day-column") or unanswered:
                loads, notes = _read(upload["name"], uploaded(services.cache, upload), column)
                reply.update(loads=loads, notes=" ".join(map(for_page, notes)))
                reply["file"] = {"name": upload["name"], "loads": loads}
            loads = _numbers(loads)
            check_can_schedule(scenario)
            _request(loads, serve)
        except AmbiguousColumn as question:
            reply.update(columns=question.titles, answered=False)
            fault = f"Which column of {upload['name']} is the load? Choose it above."
        except InputError as error:
            fault = for_page(error)
        reply.update(fault=fault, blocked=bool(fault))
        if any(isinstance(load, str) for load in loads):
            return reply
        peak = max(filter(None, loads), default=1.0)
        users = [None if load is None else user_count_at(scenario, load / peak) for load in loads]
        return {**reply, "profile": _profile_of(loads), "curve": load_curve(users)}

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


def _read(name: str, content: bytes, column: str | None) -> tuple[list[Any], list[str]]:
    """In % of the peak. A missing hour is left empty, for the user to fill in."""
    loads, notes = read_traffic(name, content, column)
    peak = max((load for load in loads if load > 0.0), default=1.0)
    return [None if math.isnan(load) else round(100.0 * load / peak, 1) for load in loads], notes
