"""Choose the split, the hubs and the fibre that exists, and start a case."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.analysis_page import Saved
from dashboard.components.basics import (
    card,
    choice_select,
    graph,
    labelled,
    number_input,
    sets,
    text_button,
)
from dashboard.components.files import small_upload, upload_button
from dashboard.components.notices import for_page
from dashboard.figures.maps import map_figure
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.centralise.results import PAGE, stated_costs
from dashboard.pages.set_up import Asked, SetUp, Values
from engine.common.errors import InputError
from engine.common.phrases import counted, listed, shortened
from engine.network.places import PlaceList
from engine.operate.centralise.money import Costs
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
_FIELDS = {
    **{name: (f"case-{name}", "value") for name in (*_NUMBERS, "split", "fix_hub", "has_fibre")},
    **{name: (f"case-{name}", "data") for name in ("candidates", "costs")},
    "currency": ("currency", "value"),
}
_LABELS = {name: each.label for name, each in _NUMBERS.items()}
_LABELS |= {"fix_hub": "Fixed hubs", "has_fibre": "Sites with fibre"}


def _form(_services: Services, scenario: Scenario) -> tuple[list[Any], list[Any]]:
    def names(name: str, hint: str) -> html.Div:
        source = scenario.listed_sites.source if scenario.listed_sites else ""
        return labelled(_LABELS[name], _text(f"case-{name}", "None", name=source), hint)

    first, *others = map(_number, _NUMBERS)
    others.append(
        labelled("Candidates' coordinate system", _text("case-crs", "Such as EPSG:27700"))
    )
    splits = Scenario.parameters()["split"].choice_names
    split = scenario.split if scenario.states("split") else "7.2x"
    side = [
        labelled("Split", choice_select("case-split", splits, split)),
        first,
        upload_button("case-file", "Candidate hubs", html.Span(id="case-source")),
        names("fix_hub", "Names, with ; between them."),
        names("has_fibre", "Names, or all."),
        labelled("Currency", _text("currency", "€, £, CHF…", maxlength=MAX_CURRENCY)),
        html.Div(html.Small(id="case-stated"), className="stacked"),
        html.Details([html.Summary("Limits, equipment and guards"), *others]),
        dcc.Store("case-candidates"),
        dcc.Store("case-costs"),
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
    field = number_input(f"case-{name}", "", placeholder=usual, debounce=400)
    return labelled(each.heading, field, "" if each.default is None else each.help)


def _text(id_: str, placeholder: str, **props: Any) -> dbc.Input:
    return dbc.Input(id=id_, placeholder=placeholder, size="sm", debounce=400, **props)


def _asked(_services: Services, scenario: Scenario, values: Values) -> Asked:
    candidates, costs = values.pop("candidates"), values.pop("costs")
    given = {name: text for name, it in values.items() if (text := str(it or "").strip())}
    if (split := given.pop("split")) != scenario.split:
        scenario = with_guesses(scenario.replace(split=split), (), ["split"])
    if candidates and "fault" in candidates:
        raise InputError(candidates["fault"])
    hubs = PlaceList(**candidates) if candidates else None
    request = case_request(scenario, None, hubs=hubs, costs=costs, **given)
    check_can_centralise(scenario, request)
    return Asked(_name(scenario, request), scenario, request)


def _values_of(saved: Saved) -> Values:
    request = saved.request
    numbers = {**dict(request), **dict(request.day)}
    return {
        **{
            name: "" if numbers[name] == each.default else f"{numbers[name]:.12g}"
            for name, each in _NUMBERS.items()
        },
        "split": saved.scenario.split,
        "fix_hub": "; ".join(request.fixed_hubs),
        "has_fibre": "; ".join(request.has_fibre),
        "candidates": request.candidates and request.candidates.model_dump(mode="json"),
        "costs": stated_costs(saved),
        "currency": request.day.currency,
    }


def _name(scenario: Scenario, request: CaseRequest) -> str:
    """With what sets this case apart from others on the same plan."""
    lists = filter(None, [scenario.listed_sites, request.candidates])
    parts = [*(shortened(each.source, 30) for each in lists), f"split {scenario.split}"]
    parts += [counted(request.hub_count, "hub")] if request.hub_count else []
    return f"A case: {', '.join([*parts, *(['with fibre'] if request.has_fibre else [])])}"


SET_UP = SetUp(
    PAGE,
    "Should I centralise it?",
    "A case chooses the hubs, prices pooled baseband and joint beamforming against today's "
    "network, and says whether they pay.",
    "Make the case",
    _FIELDS,
    _LABELS,
    _form,
    _asked,
    _values_of,
)


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    SET_UP.register(app, dispatcher)

    @app.callback(
        Output("case-candidates", "data"),
        Input("case-file", "data"),
        Input("case-crs", "value"),
        State("case-candidates", "data"),
        State("centralise-base", "data"),
        prevent_initial_call=True,
    )
    def read(file: Any, crs: str | None, held: Any, base: str) -> Any:
        if not file or (ctx.triggered_id == "case-crs" and not held):
            return no_update
        try:
            source = small_upload(services.cache, file)
            return read_candidates(source, services.scenario(base), crs).model_dump(mode="json")
        except InputError as error:
            return {"fault": for_page(error), "source": file["name"]}

    @app.callback(
        Output("case-source", "children"),
        Output("case-stated", "children"),
        Input("case-candidates", "data"),
        Input("case-costs", "data"),
    )
    def describe(candidates: Any, costs: dict[str, float] | None) -> tuple[Any, Any]:
        source: Any = "Without a list of exchanges, any site may be a hub."
        if candidates:
            found = None if "fault" in candidates else PlaceList(**candidates)
            text = " ".join([f"{found}.", *found.warnings]) if found else candidates["source"]
            source = [
                f"{text} ",
                text_button("Use the sites", **sets("case-candidates", data=None)),
            ]
        if not costs:
            return source, None
        names = listed([Costs.labels()[name].lower() for name in costs])
        forget = text_button("Use the guesses", **sets("case-costs", data=None))
        return source, [f"With your costs: {names}. ", forget]
