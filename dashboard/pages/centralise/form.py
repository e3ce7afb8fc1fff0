"""Choose the split, the hubs and the fibre that exists, and start a case."""

import re
from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, dcc, html

from dashboard.components.basics import (
    button,
    card,
    choice_select,
    graph,
    icon,
    labelled,
    number_input,
    sets,
)
from dashboard.components.files import small_upload, uploader
from dashboard.components.notices import for_page, go_to
from dashboard.figures.maps import map_figure
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.plan.awaiting import Awaiting, calibrated
from dashboard.store.analysis_kinds import CASE
from engine.common.errors import InputError
from engine.common.phrases import counted, shortened
from engine.io.applying import as_live
from engine.network.places import PlaceList
from engine.operate.centralise.request import CaseRequest, Design, case_request, read_candidates
from engine.operate.centralise.work import check_can_centralise
from engine.operate.guards import Guards
from engine.operate.schedule.schedule import MAX_CURRENCY
from engine.reports.mapping.layers import Feature, Layer, Map
from engine.reports.mapping.network import window_of
from engine.scenario.scenario import Scenario
from engine.scenario.starting.typical import with_guesses
from engine.scenario.traffic.whole import planned_network, takes_whole_list

_NUMBERS = Design.parameters() | Guards.parameters()
_FIELDS = (*_NUMBERS, "split", "fix_hub", "has_fibre", "currency", "crs")
_LABELS = {name: each.label for name, each in _NUMBERS.items() if "_" in name}
_LABELS |= {"fix_hub": "Fixed hubs", "has_fibre": "Sites with fibre"}
_KEPT: dict[str, Any] = {"persistence": True, "persistence_type": "session", "debounce": 400}
_CALIBRATION = Awaiting("case-calibration")


def layout(services: Services, scenario: Scenario) -> tuple[list[Any], list[Any]]:
    scenario = as_live(scenario, calibrate=False)
    query, splits = services.query(scenario), Scenario.parameters()["split"].choice_names
    pick = html.Span([icon("upload"), "Candidate hubs"], className="btn btn-sm btn-secondary")
    candidates = [
        uploader("case-file", pick),
        button("Use the sites", "quiet", id="case-clear", **sets("case-file", data=None)),
    ]
    first, *others = map(_number, _NUMBERS)
    others.append(labelled("Candidates' coordinate system", _text("crs", "Such as EPSG:27700")))
    split = scenario.split if scenario.states("split") else "7.2x"
    side = [
        labelled("Split", choice_select("case-split", splits, split)),
        first,
        html.Div(
            [html.Div(candidates, className="tools"), html.Small(id="case-source")],
            className="stacked",
        ),
        labelled(_LABELS["fix_hub"], _text("fix_hub", "None"), "Names, with ; between them."),
        labelled(_LABELS["has_fibre"], _text("has_fibre", "None"), "Names, or all."),
        labelled("Currency", _text("currency", "€, £, CHF…", maxlength=MAX_CURRENCY)),
        html.Details([html.Summary("Limits, equipment and guards"), *others], id="case-more"),
        _CALIBRATION.if_due(services, scenario),
        html.Div(id="case-fault", className="fault", role="alert"),
        button("Make the case", "primary", id="case-start"),
        dcc.Store("case-base", data=query),
        dcc.Store("case-candidates"),
    ]
    return side, [_sites(scenario)] if "conventional" in scenario.demand.networks else []


def _sites(scenario: Scenario) -> html.Section:
    network = planned_network(scenario, takes_whole_list(scenario))
    places_m = network.sites.position_m.tolist()
    places = zip(places_m, network.sites.name, strict=True)
    sites = [Feature([at_m], shortened(name, 24), name) for at_m, name in places]
    drawn = Map([Layer("Sites", sites, "triangle")], window_of(places_m))
    title = f"{counted(len(network.cells), 'cell')} at {counted(len(sites), 'site')}"
    return card(title, graph("case-sites", map_figure(drawn, movable=True), 480))


def _number(name: str) -> html.Div:
    each = _NUMBERS[name]
    usual = "The fewest" if each.default is None else f"{each.default:g}"
    field = number_input(f"case-{name}", "", placeholder=usual, **_KEPT)
    return labelled(each.heading, field, "" if each.default is None else each.help)


def _text(name: str, placeholder: str, **props: Any) -> dbc.Input:
    return dbc.Input(id=f"case-{name}", placeholder=placeholder, size="sm", **_KEPT, **props)


def _asked(
    services: Services, base: str, fields: dict[str, Any], candidates: dict[str, Any] | None
) -> tuple[Scenario, CaseRequest]:
    given = {name: text for name, it in fields.items() if (text := str(it or "").strip())}
    scenario, split = calibrated(services, base), given.pop("split")
    if split != scenario.split:
        scenario = with_guesses(scenario.replace(split=split), (), ["split"])
    if candidates and "fault" in candidates:
        raise InputError(candidates["fault"])
    hubs = PlaceList(**candidates) if candidates else None
    return scenario, case_request(scenario, None, hubs=hubs, **given)


def _name(scenario: Scenario, request: CaseRequest) -> str:
    """With what sets this case apart from others on the same plan."""
    lists = filter(None, [scenario.listed_sites, request.candidates])
    parts = [*(shortened(each.source, 30) for each in lists), f"split {scenario.split}"]
    parts += [counted(request.hub_count, "hub")] if request.hub_count else []
    return f"A case: {', '.join([*parts, *(['with fibre'] if request.has_fibre else [])])}"


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    _CALIBRATION.register(app, dispatcher)

    @app.callback(
        Output("case-candidates", "data"),
        Output("case-source", "children"),
        Output("case-clear", "hidden"),
        Input("case-file", "data"),
        Input("case-crs", "value"),
        State("case-base", "data"),
    )
    def read(file: Any, crs: str | None, base: str) -> tuple[Any, ...]:
        if not file:
            return None, "Without a list of exchanges, any site may be a hub.", True
        try:
            found = read_candidates(
                small_upload(services.cache, file), services.scenario(base), crs
            )
        except InputError as error:
            return {"fault": for_page(error)}, file["name"], False
        return found.model_dump(mode="json"), " ".join([f"{found}.", *found.warnings]), False

    @app.callback(
        output=[Output("case-fault", "children"), Output("case-start", "disabled")],
        inputs={
            "fields": {name: Input(f"case-{name}", "value") for name in _FIELDS},
            "candidates": Input("case-candidates", "data"),
            "base": State("case-base", "data"),
            "_calibrated": _CALIBRATION.ended,
        },
    )
    def check(fields: dict[str, Any], candidates: Any, base: str, _calibrated: Any) -> list[Any]:
        try:
            check_can_centralise(*_asked(services, base, fields, candidates))
        except InputError as error:
            return [
                re.sub(r"\w+", lambda word: _LABELS.get(word[0], word[0]), for_page(error)),
                True,
            ]
        return [None, False]

    @app.callback(
        inputs={
            "_clicks": Input("case-start", "n_clicks"),
            "fields": {name: State(f"case-{name}", "value") for name in _FIELDS},
            "candidates": State("case-candidates", "data"),
            "base": State("case-base", "data"),
        },
        running=[(Output("case-start", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def start(_clicks: int, fields: dict[str, Any], candidates: Any, base: str) -> None:
        asked = _asked(services, base, fields, candidates)
        go_to(f"/centralise/{services.analyses.start(CASE, _name(*asked), *asked)}")
