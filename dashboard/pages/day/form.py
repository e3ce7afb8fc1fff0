"""Choose a day's load and the share to serve, and start its schedule."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import (
    alert,
    button,
    card,
    choice_select,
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
from dashboard.pages.plan.awaiting import Awaiting, calibrated
from dashboard.store.analysis_kinds import SCHEDULE
from engine.common.errors import InputError
from engine.common.phrases import counted, shortened
from engine.common.units import HOURS
from engine.common.validation import typed_number
from engine.io.applying import as_live
from engine.io.profiles import DEFAULT_PROFILE, PROFILES, DayLoad, as_shares
from engine.operate.guards import Guards
from engine.operate.period import clock, windows
from engine.operate.schedule.limits import check_can_schedule
from engine.operate.schedule.request import SERVE_OF_USERS, DayRequest, day_request
from engine.operate.schedule.schedule import MAX_CURRENCY, MOST_LOAD
from engine.operate.schedule.wording import NOTHING_TO_SAVE, can_sleep
from engine.reports.wording import network_size
from engine.scenario.radios import RADIOS
from engine.scenario.scenario import Scenario

_OWN = "own"
_LOADS = [f"day-load-{hour}" for hour in range(HOURS)]
_CHOICES = ("serve", "window", "networks", "currency")
_NETWORKS = {"both": "Conventional and C-RAN", "conventional": "Conventional only: quick"}
# The browser keeps these while the plan changes.
_KEPT: dict[str, Any] = {"persistence": True, "persistence_type": "session"}
_CALIBRATION = Awaiting("day-calibration")


def layout(services: Services, query: str) -> list[Any]:
    scenario, _, faults = services.opened(query)
    scenario = as_live(scenario, calibrate=False)
    query = services.query(scenario)
    base = [
        f"On the present plan, with {network_size(scenario)} at the peak. ",
        link("Change it", f"/?{query}"),
    ]
    profiles: list[Any] = [{"label": each.label, "value": key} for key, each in PROFILES.items()]
    profiles.append({"label": "Your own", "value": _OWN, "disabled": True})
    serve = number_input("day-serve", f"{100 * _usual_serve(scenario):g}", **_KEPT)
    window = dbc.Input(id="day-window", placeholder="Any hour", size="sm", debounce=400, **_KEPT)
    currency = dbc.Input(
        id="day-currency", placeholder="€, £, CHF…", size="sm", maxlength=MAX_CURRENCY,
        persistence=True,
    )  # fmt: skip
    networks = choice_select("day-networks", _NETWORKS, "both")
    networks.persistence, networks.persistence_type = True, "session"
    whom = "In every hour, over many draws of where they are."
    if scenario.has_traffic:
        whom = "A share of what today's network serves with every RRH awake."
    if scenario.keep_level_dbm is not None:
        whom += " The same share of its covered area is kept."
    return [
        html.Div([html.H2("New day"), html.Small(base)], className="stacked"),
        *left_out_of_link(faults),
        None if can_sleep(scenario) else _radio_offer(services, scenario),
        labelled(
            "Load profile", dbc.Select(profiles, DEFAULT_PROFILE, id="day-profile", size="sm")
        ),
        traffic_file.upload_button(),
        html.Small(id="day-matching", role="status"),
        labelled(f"{_serve_label(scenario)} (%)", serve, whom),
        labelled("Sleep only in these hours", window, "From and to, such as 0-6 or 23-6."),
        html.Div(labelled("Networks", networks), hidden=not scenario.has_traffic),
        labelled("Currency", currency, f"The plan's tariff is {scenario.tariff_per_kwh:g} a kWh."),
        _CALIBRATION.if_due(services, scenario),
        html.Div(id="day-fault", className="fault", role="alert"),
        button("Plan the day", "primary", id="day-start"),
        dcc.Store("day-base", data=query),
        # The hours and the export that they came from, as the tab keeps them and as it had them.
        *(dcc.Store(f"day-hours-{name}") for name in ("kept", "restored")),
    ]


def _usual_serve(scenario: Scenario) -> float:
    return Guards().serve if scenario.has_traffic else SERVE_OF_USERS


def _serve_label(scenario: Scenario) -> str:
    return "Traffic to serve" if scenario.has_traffic else "Users to serve"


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


def _request(
    services: Services, scenario: Scenario, loads: list[Any], choices: dict[str, Any], file: Any
) -> DayRequest:
    """file: the export that was last read, as `traffic_file` stores it."""
    label = _serve_label(scenario)
    if not 50 <= (serve := typed_number(label, choices["serve"]) or 0.0) <= 100:
        raise InputError(f"{label} is out of range or empty; allowed: 50 to 100 %.")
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
        if scenario.has_traffic:
            traffic = traffic_file.traffic_of(services, file)
            # The fields are rounded.
            shares = shares if is_edited else as_shares(traffic.whole.tolist())
    return day_request(
        scenario,
        DayLoad(shares, name, (), traffic),
        whole=False,
        serve=serve / 100.0,
        sleep_hours=choices["window"],
        only="conventional" if choices["networks"] == "conventional" else None,
        currency=(choices["currency"] or "").strip(),
    )


def _name(scenario: Scenario, request: DayRequest) -> str:
    """With what sets this day apart from others on the same plan."""
    source = shortened(scenario.listed_sites.source, 40) if scenario.listed_sites else ""
    parts = [source, counted(scenario.rrh_count, "RRH")]
    if not scenario.has_traffic:
        parts.append(counted(scenario.user_count, "user"))
    if request.profile != PROFILES[DEFAULT_PROFILE].label:
        parts.append(shortened(request.profile.partition(":")[0], 40))
    if request.serve != _usual_serve(scenario):
        parts.append(f"{100 * request.serve:g} %")
    if len(request.sleep_hours) < HOURS:
        parts.append(f"sleep {shortened(windows(request.sleep_hours), 30)}")
    return f"A day: {', '.join(filter(None, [*parts, request.only]))}"


def _profile_of(loads: list[Any]) -> str:
    return next((key for key, each in PROFILES.items() if list(each.percent) == loads), _OWN)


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
        "matching": Output("day-matching", "children"),
        "blocked": Output("day-start", "disabled"),
        "kept": Output("day-hours-kept", "data"),
    }

    @app.callback(
        output=outputs,
        inputs={
            "loads": [Input(name, "value") for name in _LOADS],
            "choices": {name: Input(f"day-{name}", "value") for name in _CHOICES},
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
        choices: Any,
        profile: str,
        file: Any,
        restored: Any,
        kept: Any,
        base: str,
        _calibrated: Any,
    ) -> Any:
        reply: dict[str, Any] = {**dict.fromkeys(outputs, no_update), "loads": [no_update] * HOURS}
        fault, reply["matching"] = None, None
        if restored and not kept:
            kept = restored
            reply["loads"] = loads = restored["loads"]
        read = kept and kept["read"]
        if ctx.triggered_id == "day-profile" and profile in PROFILES:
            reply["loads"] = loads = list(PROFILES[profile].percent)
            if file:
                traffic_file.forget()
            file = read = None
        elif file and "fault" in file:
            fault = file["fault"]
        elif file and read != [file["upload"], file["options"]]:
            reply["loads"] = loads = file["loads"]
            read = [file["upload"], file["options"]]
        elif not file and "day-file.data" in ctx.triggered_prop_ids:
            read = None
        reply["kept"] = {"loads": loads, "read": read}
        try:
            loads, scenario = _numbers(loads), calibrated(services, base)
            request = _request(services, scenario, loads, choices, file)
            if request.account.traffic:
                reply["matching"] = " ".join(request.account.sentences)
            check_can_schedule(scenario, request)
        except InputError as error:
            fault = for_page(error)
        reply.update(fault=fault, blocked=bool(fault))
        if any(isinstance(load, str) for load in loads):
            return reply
        shares = [None if load is None else load / 100.0 for load in loads]
        return {**reply, "profile": _profile_of(loads), "curve": profile_curve(shares)}

    @app.callback(
        inputs={
            "_clicks": Input("day-start", "n_clicks"),
            "loads": [State(name, "value") for name in _LOADS],
            "choices": {name: State(f"day-{name}", "value") for name in _CHOICES},
            "base": State("day-base", "data"),
            "file": State("day-file", "data"),
        },
        running=[(Output("day-start", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def start(_clicks: int, loads: list[Any], choices: Any, base: str, file: Any) -> None:
        scenario = calibrated(services, base)
        request = _request(services, scenario, loads, choices, file)
        day_id = services.analyses.start(SCHEDULE, _name(scenario, request), scenario, request)
        go_to(f"/day/{day_id}")
