"""The Day form's choices other than the load: their controls, and the request that they make."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any

import dash_bootstrap_components as dbc
import numpy as np
from dash import html

from dashboard.components.basics import choice_select, labelled, number_input
from engine.common.errors import InputError
from engine.common.phrases import counted
from engine.common.validation import typed_number
from engine.io.profiles import DayLoad
from engine.network.carriers import carriers_of
from engine.operate.guards import Guards
from engine.operate.period import windows
from engine.operate.schedule.request import DayRequest, day_request
from engine.operate.schedule.schedule import MAX_CURRENCY
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import takes_whole_list

# By field of the request or the scenario.
LABELS = {
    "networks": "What to plan",
    "sleep_hours": "Sleep only in these hours",
    "serve": "Service to keep (%)",
    "most_load": "Most load of a cell (%)",
    "keep_rate": "User rate to keep (%)",
    "coverage_layer": "Coverage layer",
    "keep_awake": "Keep awake",
    "carrier_bandwidths": "Bandwidth by carrier",
    "tariff_per_kwh": "Price of a kWh",
    "tariff_hours": "Prices by hour",
    "currency": "Currency",
    "co2_kg_per_kwh": "CO₂ (kg/kWh)",
    "timezone": "Local time zone",
}
IDS = {name: f"day-{name}" for name in LABELS} | {"currency": "currency"}
_WHOLE, _CONVENTIONAL, _BOTH = "whole", "conventional", "both"
_PRICES = "tariff_per_kwh", "co2_kg_per_kwh"
Choices = dict[str, Any]


def usual_guards(scenario: Scenario) -> Guards:
    return Guards(**scenario.demand.usual_guards)


def controls(scenario: Scenario) -> dict[str, Any]:
    """The first is shown above the load, and the others below it."""
    sites, guards, demand = scenario.listed_sites, usual_guards(scenario), scenario.demand
    has_choice = len(demand.networks) > 1
    carriers = sorted(carriers_of(sites)) if sites and has_choice else []
    source = sites.source if sites else ""
    zone = scenario.counters.timezone if scenario.counters else ""

    def field(name: str, control: Any, hint: str = "", shown: Any = True) -> html.Div:
        return html.Div(labelled(LABELS[name], control, hint), hidden=not shown)

    def text(key: str, example: str, hint: str = "", shown: Any = True, **props: Any) -> html.Div:
        control = dbc.Input(id=IDS[key], placeholder=example, size="sm", debounce=400, **props)
        return field(key, control, hint, shown)

    def number(name: str, value: float, hint: str = "", shown: Any = True) -> html.Div:
        return field(name, number_input(IDS[name], f"{value:g}", debounce=400), hint, shown)

    def more(title: str, *fields: html.Div) -> html.Details:
        return html.Details([html.Summary(title), *fields], hidden=all(it.hidden for it in fields))

    cluster = f"Cluster of {counted(scenario.rrh_count, 'RRH')}"
    networks = {_WHOLE: "Whole network, every carrier"} if sites and has_choice else {}
    networks |= {_CONVENTIONAL: f"{cluster}, as it is", _BOTH: f"{cluster}, and as C-RAN"}
    usual = _WHOLE if has_choice and takes_whole_list(scenario) else _BOTH
    layer = dbc.Checklist(
        [{"label": str(it), "value": f"{it.mhz:g}"} for it in carriers], [], id="day-coverage_layer"
    )
    whom = f"Of the {demand.measure.served_noun} served, and of any area covered today."
    return {
        "first": field("networks", choice_select("day-networks", networks, usual), "", has_choice),
        "others": [
            text("sleep_hours", "Any hour", "Such as 0-6. In a week: Mon-Fri 0-6; Sat-Sun 0-9."),
            more(
                "Guards",
                number("serve", 100 * guards.serve, whom),
                number("most_load", 100 * guards.most_load, "Or its load today.", has_choice),
                number(
                    "keep_rate", 100 * guards.keep_rate,
                    "Of each site's rate in its slowest hour today.", has_choice,
                ),
            ),
            more(
                "Carriers and cells",
                field(
                    "coverage_layer", layer,
                    "Carrier shutdown keeps it awake. With none ticked, it is found by sector.",
                    len(carriers) > 1,
                ),
                text("keep_awake", "None", "Cell ids or sites, with commas between.", name=source),
                text(
                    "carrier_bandwidths", "From the list, or guessed",
                    "MHz by EARFCN or frequency, such as 1617=20; 800=10.", carriers,
                    value=scenario.carrier_bandwidths, name=source,
                ),
            ),
            more(
                "Money, CO₂ and time",
                text("currency", "€, £, CHF…", maxlength=MAX_CURRENCY),
                number("tariff_per_kwh", scenario.tariff_per_kwh),
                text("tariff_hours", "The same in every hour", "Such as 0-7=0.12; 16-19=0.4."),
                number("co2_kg_per_kwh", scenario.co2_kg_per_kwh),
                text("timezone", "Such as Europe/London", value=zone, disabled=bool(zone)),
            ),
        ],
    }  # fmt: skip


def request_of(
    scenario: Scenario, load: DayLoad | None, choices: Choices
) -> tuple[Scenario, Scenario, DayRequest]:
    """The scenario with its bandwidths, the same with its prices too, and the request.

    With no `load`, the counters give it. What is slow to find depends on the first alone, so an
    edit of a price or a guard finds none of it again.
    """
    bandwidths = (choices["carrier_bandwidths"] or "").strip()
    plain = scenario.replace(carrier_bandwidths=bandwidths or None)
    prices = {name: _number(name, choices) for name in _PRICES}
    priced, guards = plain.replace(**prices), Choices()
    for name, guard in Guards.parameters().items():
        guards[name], least = _number(name, choices) / 100.0, guard.least or 0.0
        if not least <= guards[name] <= 1.0:
            raise InputError(f"{LABELS[name]} is out of range; allowed: {100 * least:g} to 100.")
    networks = choices["networks"] if _CONVENTIONAL in scenario.demand.networks else _BOTH
    request = _request_of(plain, load, networks).with_choices(
        priced,
        **guards,
        **{name: choices[name] for name in ("sleep_hours", "keep_awake", "tariff_hours")},
        coverage_layer=choices["coverage_layer"],
        currency=(choices["currency"] or "").strip(),
        timezone=choices["timezone"],
    )
    return plain, priced, request


def choices_of(scenario: Scenario, request: DayRequest) -> Choices:
    """Those that would make this request."""
    count, prices = request.hour_count, np.array(request.prices_per_kwh)

    def typed(hours: Collection[int]) -> list[str]:
        return windows(hours, count).removeprefix("daily ").replace(" and ", ", ").split("; ")

    tariff = [
        f"{'0-24' if (prices == price).all() else window}={price:.12g}"
        for price in np.unique(prices[prices != scenario.tariff_per_kwh])
        for window in typed(np.flatnonzero(prices == price).tolist())
    ]
    is_limited = len(request.sleep_hours) < count
    return {
        **{name: f"{100 * getattr(request, name):.12g}" for name in Guards.parameters()},
        **{name: f"{getattr(scenario, name):.12g}" for name in _PRICES},
        "networks": _WHOLE if request.whole else request.only or _BOTH,
        "sleep_hours": "; ".join(typed(request.sleep_hours)) if is_limited else "",
        "coverage_layer": request.coverage_layer,
        "keep_awake": ", ".join(request.keep_awake),
        "carrier_bandwidths": scenario.carrier_bandwidths,
        "tariff_hours": "; ".join(tariff),
        "currency": request.currency,
        "timezone": request.timezone,
    }


@lru_cache(maxsize=4)
def _request_of(scenario: Scenario, load: DayLoad | None, networks: str) -> DayRequest:
    only = None if networks == _BOTH else _CONVENTIONAL
    return day_request(scenario, load, only=only, whole=networks == _WHOLE)


def _number(name: str, choices: Choices) -> float:
    if (number := typed_number(LABELS[name], choices[name])) is None:
        raise InputError(f"{LABELS[name]} is empty.")
    return number
