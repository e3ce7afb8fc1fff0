"""The sidebar: the targets, and then the rest of the form in sections.

For a network of the user's own, the first sections are numbered, and lead from a list of sites to a
day's saving. They hold the ordinary fields, so the path is no second form.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import dash
from dash import Input, Output, State, html

from dashboard.components import navigation
from dashboard.components.basics import button, icon, link
from dashboard.jobs.services import Services
from dashboard.pages.plan import cluster, form, sources
from engine.io.kinds import KINDS
from engine.scenario.layout import Layout, lay_out_rrhs
from engine.scenario.parameters import ANTENNAS, NETWORK, POWER, PROPAGATION, TARGETS, TRAFFIC
from engine.scenario.scenario import Scenario
from engine.scenario.wording import steps


class _Step(NamedTuple):
    key: str
    title: str
    """Also the group of the parameters that it holds, if it holds any."""
    kinds: Sequence[str]
    """Those of the inputs that it imports."""
    layer: str
    """The map's layer that shows its result."""
    result: Callable[[Scenario, Layout], str]
    in_every_scenario: bool = False


_STEPS = (
    _Step("sites", NETWORK, ["sites"], "none", steps.sites, in_every_scenario=True),
    _Step("antennas", ANTENNAS, ["pattern"], "level", steps.antennas, in_every_scenario=True),
    _Step("radio", POWER, [], "none", steps.radio, in_every_scenario=True),
    _Step("traffic", TRAFFIC, ["counters"], "rate", steps.traffic),
    _Step("drive-test", "Drive test", ["measured"], "level", steps.drive_test),
    _Step("terrain", "Terrain", ["terrain"], "none", steps.terrain),
)
_OTHER_KINDS = [name for name in KINDS if not any(name in step.kinds for step in _STEPS)]


def layout(scenario: Scenario) -> html.Aside:
    start = button([icon("geo-alt"), "Use your own network"], "outline-primary", id="own-network")
    day = link("Next: What can I save now?", "/day", carry=True, className="btn btn-sm btn-primary")
    other_data = [sources.row(scenario, KINDS[name]) for name in _OTHER_KINDS]
    results, looks = _results(scenario), form.Looks.of(scenario)
    parts = [
        form.preset_choice(scenario),
        html.Div([start, navigation.example_button("/")], id="beginnings"),
        *form.fields(scenario, looks, TARGETS),
        html.Div([_step(scenario, looks, step, *results[step.key]) for step in _STEPS], id="steps"),
        html.Details([html.Summary(PROPAGATION), *form.fields(scenario, looks, PROPAGATION)]),
        html.Details([html.Summary("Other data"), *other_data]),
        html.Div(day, id="to-day", className="own-only"),
    ]
    return html.Aside(parts, id="sidebar", className=_class_name(scenario))


def _class_name(scenario: Scenario) -> str:
    """`assets/steps.js` also marks the sidebar, once somebody has asked for the path."""
    has_data = any(getattr(scenario, kind.field) for kind in KINDS.values())
    is_own = has_data or not scenario.demand.users_are_editable
    return "side own" if is_own else "side"


def _step(
    scenario: Scenario, looks: form.Looks, step: _Step, result: str, guesses: str
) -> html.Details:
    standing = [
        html.Small(guesses, id=f"step-{step.key}-guesses", className="guesses own-only"),
        html.Small(result, id=f"step-{step.key}-result", className="result own-only"),
    ]
    own_data: list[Any] = [sources.row(scenario, KINDS[name]) for name in step.kinds]
    if "sites" in step.kinds:
        own_data += cluster.layout(scenario)
    onward = button("Done" if step is _STEPS[-1] else "Next", "outline-primary next-step")
    return html.Details(
        [
            html.Summary([html.Span(step.title), *standing]),
            html.Div(own_data, className="own-only"),
            *form.fields(scenario, looks, step.title),
            html.Div(onward, className="own-only onward"),
        ],
        id=f"step-{step.key}",
        className="step" if step.in_every_scenario else "step own-only",
        **{"data-layer": step.layer},
    )


def _results(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """For each step, what it stands at, and how many of its values are guesses."""
    placed = lay_out_rrhs(scenario)
    origins = form.marked_origins(scenario, placed) if scenario.listed_sites else {}
    guessed = Counter(form.PARAMETERS[name].group for name in origins if origins[name] == "guess")
    return {
        step.key: (
            step.result(scenario, placed),
            f"{guessed[step.title]} guessed" if guessed[step.title] else "",
        )
        for step in _STEPS
    }


def register(app: dash.Dash, services: Services) -> None:
    @app.callback(
        output={
            "class_name": Output("sidebar", "className"),
            "sources": [Output(f"source-{kind.field}", "children") for kind in KINDS.values()],
            "no_list": Output("centre-open", "hidden"),
            "steps": {
                step.key: [
                    Output(f"step-{step.key}-{it}", "children") for it in ("result", "guesses")
                ]
                for step in _STEPS
            },
        },
        inputs=[Input("plan-data", "data"), State("plan-state", "data")],
        prevent_initial_call=True,
    )
    def show(_data: Any, state: dict[str, Any]) -> dict[str, Any]:
        scenario = services.scenario(state["query"])
        return {
            "class_name": _class_name(scenario),
            "sources": [sources.status(scenario, kind) for kind in KINDS.values()],
            "no_list": not scenario.listed_sites,
            "steps": {key: list(texts) for key, texts in _results(scenario).items()},
        }
