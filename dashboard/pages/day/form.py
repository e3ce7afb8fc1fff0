"""Choose the load, see what will be planned, and start the schedule."""

from functools import lru_cache
from typing import Any
from urllib.parse import parse_qsl

import dash
import dash_bootstrap_components as dbc
import numpy as np
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import (
    alert,
    button,
    card,
    graph,
    labelled,
    link,
    number_input,
    table,
)
from dashboard.components.notices import for_page, go_to
from dashboard.figures.day import profile_curve
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.day import choices, traffic_file
from dashboard.pages.plan.awaiting import Awaiting, calibrated
from dashboard.store.analysis_kinds import SCHEDULE
from engine.common.errors import InputError
from engine.common.phrases import counted, shortened
from engine.common.units import HOURS
from engine.common.validation import typed_number
from engine.demand.hourly import counted_period
from engine.io.applying import as_live
from engine.io.profiles import DEFAULT_PROFILE, PROFILES, DayLoad, as_shares
from engine.operate.period import clock, windows
from engine.operate.schedule.limits import check_can_schedule
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import MOST_LOAD
from engine.operate.schedule.wording import NOTHING_TO_SAVE, can_sleep
from engine.scenario.scenario import Scenario
from engine.scenario.starting.radios import RADIOS
from engine.scenario.traffic.counted import counted_network
from engine.scenario.traffic.whole import planned_network
from engine.scenario.wording.steps import network_size

_OWN, _COUNTERS = "own", "counters"
_LOADS = [f"day-load-{hour}" for hour in range(HOURS)]
_CALIBRATION = Awaiting("day-calibration")


def layout(services: Services, scenario: Scenario) -> tuple[list[Any], list[Any]]:
    scenario = as_live(scenario, calibrate=False)
    query = services.query(scenario)
    counters = scenario.demand.counters
    profiles: list[Any] = [{"label": each.label, "value": key} for key, each in PROFILES.items()]
    profiles.append({"label": "Your own", "value": _OWN, "disabled": True})
    if counters and counters.load:
        profiles.insert(0, {"label": f"Counters: {counters.source}", "value": _COUNTERS})
    usual = _COUNTERS if counters and counters.load else DEFAULT_PROFILE
    controls = choices.controls(scenario)
    side = [
        None if can_sleep(scenario) else _radio_offer(services, scenario),
        controls["first"],
        labelled("Load profile", dbc.Select(profiles, usual, id="day-profile", size="sm")),
        traffic_file.upload_button(),
        *controls["others"],
        _CALIBRATION.if_due(services, scenario),
        html.Div(
            [
                html.Div(id="day-fault", className="fault", role="alert"),
                button("Plan the day", "primary", id="day-start"),
            ],
            id="day-go",
        ),
        dcc.Store("day-base", data=query),
        # The hours and the export that they came from, as the tab keeps them and as it had them.
        *(dcc.Store(f"day-hours-{name}") for name in ("kept", "restored")),
    ]
    return side, [traffic_file.panel(), *_preview()]


def _radio_offer(services: Services, scenario: Scenario) -> html.Div:
    offers = [
        link(
            name.upper() if radio.antennas or name == "rrh" else name.capitalize(),
            f"/day?{services.query(offered)}",
            title=radio.label,
            className="btn btn-sm btn-outline-primary",
        )
        for name, radio in RADIOS.items()
        if radio.active_w_per_antenna and (offered := scenario.with_radio(name))
    ]
    return html.Div(
        alert([NOTHING_TO_SAVE, html.Div(offers, className="offers")]), className="stacked"
    )


def _preview() -> list[html.Section]:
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
    return [
        card("What will be planned", html.Div(id="day-account", role="status")),
        card(
            "Load by hour, in % of the peak",
            graph("day-preview", height_px=170),
            html.Div(html.Div(fields, className="hour-fields"), id="day-hours"),
        ),
    ]


def _account(scenario: Scenario, request: DayRequest) -> list[Any]:
    """The cells and the traffic that were read, and each carrier's part."""
    told = [for_page(it) for it in request.account.sentences]
    if not scenario.listed_sites:
        told.append(
            f"A made-up cluster, with {network_size(scenario)}. For your own network, import its "
            "cells and counters on the Plan page. Or start with the example town."
        )
    found = [*(alert(for_page(it)) for it in request.account.warnings), html.P(" ".join(told))]
    if not request.whole:
        return found
    network = planned_network(scenario, whole=True)
    capacity, rows = request.capacity_cells(network), []
    may_sleep = capacity & ~request.kept_awake(network)
    for index, carrier in enumerate(network.carriers):
        own = network.carrier == index
        widths = ", ".join(f"{it:g}" for it in np.unique(network.cells.bandwidth_mhz[own]))
        counts = own.sum(), capacity[own].sum(), may_sleep[own].sum()
        rows.append([str(carrier), f"{widths} MHz", *(f"{it:,}" for it in counts)])
    headers = ["Carrier", "Bandwidth", "Cells", "Capacity cells", "Open to carrier shutdown"]
    return [*found, table(headers, rows)]


@lru_cache(maxsize=2)
def _counted_shape(scenario: Scenario, whole: bool) -> list[float]:
    assert scenario.counters is not None
    network = planned_network(scenario if whole else counted_network(scenario), whole)
    return counted_period(scenario.counters, network).usual.shape.tolist()


def _numbers(loads: list[Any]) -> list[float | None]:
    return [typed_number(f"The load at {clock(hour)}", load) for hour, load in enumerate(loads)]


def _load(
    services: Services, scenario: Scenario, profile: str, loads: list[Any], file: Any
) -> DayLoad | None:
    """None for the counters. file: the export that was last read, as `traffic_file` stores it."""
    if profile == _COUNTERS:
        return None
    numbers, traffic = _numbers(loads), None
    # The hours are shares of the plan's peak, so one that is edited leaves the others alone.
    as_shares(numbers)  # Refuses a missing or a negative hour.
    shares = tuple((load or 0.0) / 100.0 for load in numbers)
    if max(shares) > MOST_LOAD:
        hour = clock(shares.index(max(shares)))
        raise InputError(f"The load at {hour} is too high; allowed: up to {100 * MOST_LOAD:g} %.")
    name = PROFILES[key].label if (key := _profile_of(numbers)) != _OWN else ""
    if file and "loads" in file:
        is_edited = numbers != file["loads"]
        name = file["upload"]["name"] + (", edited" if is_edited else "")
        if "conventional" in scenario.demand.networks:
            traffic = traffic_file.traffic_of(services, file)
            # The fields are rounded.
            shares = shares if is_edited else as_shares(traffic.whole.tolist())
    return DayLoad(shares, name, (), traffic)


def _name(scenario: Scenario, request: DayRequest) -> str:
    """With what sets this day apart from others on the same plan."""
    source = shortened(scenario.listed_sites.source, 40) if scenario.listed_sites else ""
    parts = [source, "whole network" if request.whole else counted(scenario.rrh_count, "RRH")]
    if scenario.demand.users_are_editable:
        parts.append(str(scenario.demand))
    if request.profile != PROFILES[DEFAULT_PROFILE].label:
        parts.append(shortened(request.profile.partition(":")[0], 40))
    usual, count = choices.usual_guards(scenario), request.hour_count
    for name, word in (("serve", "service"), ("most_load", "load"), ("keep_rate", "rate")):
        if (share := getattr(request, name)) != getattr(usual, name):
            parts.append(f"{word} {100 * share:g} %")
    if len(request.sleep_hours) < count:
        parts.append(f"sleep {shortened(windows(request.sleep_hours, count), 30)}")
    parts.append("" if request.whole else request.only or "")
    return f"A {_period(request)}: {', '.join(filter(None, parts))}"


def _period(request: DayRequest) -> str:
    return "day" if request.hour_count == HOURS else "week"


def _in_labels(error: InputError) -> str:
    text, field = for_page(error), error.field or ""
    label = choices.LABELS.get(field.replace("timezone", "zone"))
    return label + text.removeprefix(field) if label and text.startswith(field) else text


def _profile_of(loads: list[Any]) -> str:
    return next((key for key, each in PROFILES.items() if list(each.percent) == loads), _OWN)


def _counters_of(query: str) -> str:
    return dict(parse_qsl(query)).get("counters", "")


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    traffic_file.register(app, dispatcher)
    _CALIBRATION.register(app, dispatcher)
    # Dash's own persistence forgets a value that a callback wrote.
    app.clientside_callback(
        """() => JSON.parse(sessionStorage.getItem("day-hours"))""",
        Output("day-hours-restored", "data"),
        Input("day-base", "data"),
    )
    app.clientside_callback(
        """(kept) => sessionStorage.setItem("day-hours", JSON.stringify(kept))""",
        Input("day-hours-kept", "data"),
        prevent_initial_call=True,
    )
    outputs = {
        "loads": [Output(name, "value") for name in _LOADS],
        "profile": Output("day-profile", "value"),
        "curve": Output("day-preview", "figure"),
        "fault": Output("day-fault", "children"),
        "account": Output("day-account", "children"),
        "no_hours": Output("day-hours", "hidden"),
        "action": Output("day-start", "children"),
        "blocked": Output("day-start", "disabled"),
        "kept": Output("day-hours-kept", "data"),
    }

    @app.callback(
        output=outputs,
        inputs={
            "loads": [Input(name, "value") for name in _LOADS],
            "chosen": {name: Input(f"day-{name}", "value") for name in choices.LABELS},
            "profile": Input("day-profile", "value"),
            "file": Input("day-file", "data"),
            "restored": Input("day-hours-restored", "data"),
            "kept": State("day-hours-kept", "data"),
            "base": State("day-base", "data"),
            "_calibrated": _CALIBRATION.ended,
        },
    )
    def edit(
        loads: list[Any],
        chosen: Any,
        profile: str,
        file: Any,
        restored: Any,
        kept: Any,
        base: str,
        _calibrated: Any,
    ) -> Any:
        reply: dict[str, Any] = {**dict.fromkeys(outputs, no_update), "loads": [no_update] * HOURS}
        fault, shape = None, None
        if restored and not kept:
            kept = restored
            reply["loads"] = loads = restored["loads"]
            # A plan with other counters starts from those.
            profile = _OWN if restored.get("declined") == _counters_of(base) != "" else profile
        read = kept and kept["read"]
        if ctx.triggered_id == "day-profile":
            reply["loads"] = loads = list(PROFILES.get(profile, PROFILES[DEFAULT_PROFILE]).percent)
            if file:
                traffic_file.forget()
            file = read = None
        elif file and "fault" in file:
            fault, profile = file["fault"], _OWN
        elif file and read != [file["upload"], file["options"]]:
            reply["loads"] = loads = file["loads"]
            read, profile = [file["upload"], file["options"]], _OWN
        elif not file and "day-file.data" in ctx.triggered_prop_ids:
            read = None
        declined = "" if profile == _COUNTERS else _counters_of(base)
        reply["kept"] = {"loads": loads, "read": read, "declined": declined}
        try:
            loads, scenario = _numbers(loads), calibrated(services, base)
            load = _load(services, scenario, profile, loads, file)
            scenario, _, request = choices.request_of(scenario, load, chosen)
            check_can_schedule(scenario, request)
            reply.update(account=_account(scenario, request), action=f"Plan the {_period(request)}")
            shape = None if load else _counted_shape(scenario, request.whole)
        except InputError as error:
            fault = fault or _in_labels(error)
        reply.update(fault=fault, blocked=bool(fault), no_hours=profile == _COUNTERS)
        if shape:
            return {**reply, "curve": profile_curve(shape)}
        if profile == _COUNTERS or any(isinstance(load, str) for load in loads):
            return reply
        shares = [None if load is None else load / 100.0 for load in loads]
        return {**reply, "profile": _profile_of(loads), "curve": profile_curve(shares)}

    @app.callback(
        inputs={
            "_clicks": Input("day-start", "n_clicks"),
            "loads": [State(name, "value") for name in _LOADS],
            "chosen": {name: State(f"day-{name}", "value") for name in choices.LABELS},
            "profile": State("day-profile", "value"),
            "base": State("day-base", "data"),
            "file": State("day-file", "data"),
        },
        running=[(Output("day-start", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def start(_clicks: int, loads: Any, chosen: Any, profile: str, base: str, file: Any) -> None:
        scenario = calibrated(services, base)
        load = _load(services, scenario, profile, loads, file)
        _, scenario, request = choices.request_of(scenario, load, chosen)
        day_id = services.analyses.start(SCHEDULE, _name(scenario, request), scenario, request)
        go_to(f"/day/{day_id}")
