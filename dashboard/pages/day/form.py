"""Choose the load, see what will be planned, and start the schedule."""

import math
from functools import lru_cache
from typing import Any, cast

import dash
import dash_bootstrap_components as dbc
import numpy as np
from dash import Input, Output, ctx, dcc, html, no_update

from dashboard.components.analysis_page import Saved
from dashboard.components.basics import (
    alert,
    button,
    card,
    graph,
    icon,
    labelled,
    link,
    number_input,
    sets,
    table,
    text_button,
)
from dashboard.components.files import upload_button, uploader
from dashboard.components.notices import for_page
from dashboard.figures.day import profile_curve
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.day import choices
from dashboard.pages.day.results import PAGE
from dashboard.pages.set_up import Asked, SetUp, Values
from dashboard.store import attachments
from engine.common.errors import InputError
from engine.common.phrases import counted, shortened
from engine.common.units import HOURS
from engine.common.validation import typed_number
from engine.demand.counters import Counters
from engine.demand.hourly import counted_period
from engine.demand.traffic import Traffic, mean_day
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
_FIELDS = {
    **{name: (id_, "value") for name, id_ in choices.IDS.items()},
    **{id_: (id_, "value") for id_ in _LOADS},
    "profile": ("day-profile", "value"),
    # The export that the hours came from: its name, and the digest of its counters.
    "file": ("day-file", "data"),
}


def _form(services: Services, scenario: Scenario) -> tuple[list[Any], list[Any]]:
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
        upload_button("upload-counters", "Import counters", "Seven days or more give a week."),
        *controls["others"],
        dcc.Store("day-file"),
    ]
    return side, _preview()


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
        html.Label([clock(hour), number_input(name, load, debounce=300)])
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
            html.Small(id="day-notes", role="status"),
            tools=uploader("upload-profile", button([icon("upload"), "Read a traffic export"])),
        ),
    ]


def _account(scenario: Scenario, request: DayRequest) -> list[Any]:
    """The cells and the traffic that were read, and each carrier's part."""
    told = [for_page(it) for it in request.account.sentences]
    if not scenario.listed_sites:
        told.append(
            f"A made-up cluster, with {network_size(scenario)}. For your own network, import its "
            "cells on the Plan page. Or start with the example town."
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


@lru_cache(maxsize=8)
def _mean_day(services: Services, digest: str) -> Traffic:
    return mean_day(cast(Counters, attachments.imported(services.database, "counters", digest)))


def _percent(traffic: Traffic) -> list[float | None]:
    """A missing hour is left empty, for the user to fill in."""
    return [None if math.isnan(load) else round(100.0 * load, 1) for load in traffic.loads.tolist()]


def _load(services: Services, scenario: Scenario, values: Values) -> DayLoad | None:
    """None for the counters."""
    if values["profile"] == _COUNTERS:
        return None
    numbers, traffic = _numbers([values[name] for name in _LOADS]), None
    # The hours are shares of the plan's peak, so one that is edited leaves the others alone.
    as_shares(numbers)  # Refuses a missing or a negative hour.
    shares = tuple((load or 0.0) / 100.0 for load in numbers)
    if max(shares) > MOST_LOAD:
        hour = clock(shares.index(max(shares)))
        raise InputError(f"The load at {hour} is too high; allowed: up to {100 * MOST_LOAD:g} %.")
    name = PROFILES[key].label if (key := _profile_of(numbers)) != _OWN else ""
    if file := values["file"]:
        export = _mean_day(services, file["digest"])
        is_edited = numbers != _percent(export)
        name = file["name"] + (", edited" if is_edited else "")
        if "conventional" in scenario.demand.networks:
            traffic = export
            # The fields are rounded.
            shares = shares if is_edited else as_shares(traffic.whole.tolist())
    return DayLoad(shares, name, (), traffic)


def _name(scenario: Scenario, request: DayRequest) -> str:
    """With what sets this day apart from others on the same plan."""
    source = shortened(scenario.listed_sites.source, 40) if scenario.listed_sites else ""
    parts = [source, "" if request.whole else counted(scenario.rrh_count, "RRH")]
    if scenario.demand.users_are_editable:
        parts.append(str(scenario.demand))
    if not request.from_counters and request.profile != PROFILES[DEFAULT_PROFILE].label:
        parts.append(shortened(request.profile.partition(":")[0], 40))
    usual, count = choices.usual_guards(scenario), request.hour_count
    for name, word in (("serve", "service"), ("most_load", "load"), ("keep_rate", "rate")):
        if (share := getattr(request, name)) != getattr(usual, name):
            parts.append(f"{word} {100 * share:g} %")
    if len(request.sleep_hours) < count:
        parts.append(f"sleep {shortened(windows(request.sleep_hours, count), 40)}")
    parts.append("" if request.whole else request.only or "")
    return f"A {_period(request)}: {', '.join(filter(None, parts))}"


def _period(request: DayRequest) -> str:
    return "day" if request.hour_count == HOURS else "week"


def _profile_of(loads: list[Any]) -> str:
    return next((key for key, each in PROFILES.items() if list(each.percent) == loads), _OWN)


def _asked(services: Services, scenario: Scenario, values: Values) -> Asked:
    load = _load(services, scenario, values)
    plain, priced, request = choices.request_of(scenario, load, values)
    check_can_schedule(plain, request)
    curve = profile_curve(list(load.loads) if load else _counted_shape(plain, request.whole))
    preview = _account(plain, request), f"Plan the {_period(request)}", curve
    return Asked(_name(priced, request), priced, request, preview)


def _values_of(saved: Saved) -> Values:
    request: DayRequest = saved.request
    values = choices.choices_of(saved.scenario, request)
    if request.from_counters:
        return values | {"profile": _COUNTERS, "file": None}
    loads = [round(100.0 * load, 1) for load in request.loads]
    values |= dict(zip(_LOADS, loads, strict=True), profile=_profile_of(loads))
    # Only the tab knows the export of the cells' own curves.
    return values if request.cells else values | {"file": None}


SET_UP = SetUp(
    PAGE,
    "What can my network save now?",
    "Traffic at night is a fraction of the evening's. A schedule says which cells can sleep when, "
    "what that saves, and which rules to set.",
    "Plan the day",
    _FIELDS,
    choices.LABELS,
    _form,
    _asked,
    _values_of,
    [
        Output("day-account", "children"),
        Output("day-start", "children"),
        Output("day-preview", "figure"),
    ],
)


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    SET_UP.register(app, dispatcher)

    @app.callback(
        output=[
            [Output(name, "value") for name in _LOADS],
            Output("day-profile", "value"),
            Output("day-file", "data"),
            Output("day-hours", "hidden"),
            Output("day-notes", "children"),
        ],
        inputs={
            "loads": [Input(name, "value") for name in _LOADS],
            "profile": Input("day-profile", "value"),
            "file": Input("day-file", "data"),
        },
    )
    def agree(loads: list[Any], profile: str, file: Any) -> list[Any]:
        """The hours, the profile and the export follow whichever of them was changed."""
        filled: list[Any] = [no_update] * HOURS
        if ctx.triggered_id == "day-file" and file:
            filled = loads = _percent(_mean_day(dispatcher.services, file["digest"]))
        elif profile == _COUNTERS:
            return [filled, profile, None, True, None]
        elif ctx.triggered_id == "day-profile":
            return [list(PROFILES[profile].percent), profile, None, False, None]
        remove = text_button("Remove", **sets("day-file", data=None))
        note = file and [f"From {shortened(file['name'], 80)}. ", remove]
        try:
            profile = _profile_of(_numbers(loads))
        except InputError:
            profile = _OWN
        return [filled, profile, no_update, False, note]
