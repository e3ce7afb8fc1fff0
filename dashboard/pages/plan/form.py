"""The scenario form, drawn from the declared parameters."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, State, dcc, html

from dashboard.components.basics import button, choice_select, graph, labelled, number_input
from engine.common.validation import Parameter
from engine.reports.wording import rrh_draw
from engine.scenario.layout import Layout, lay_out_rrhs
from engine.scenario.parameters import POWER, unused_parameters
from engine.scenario.presets import PRESETS, Preset
from engine.scenario.radios import RADIOS, DataSheet, Radio, radio_of
from engine.scenario.scenario import Scenario
from engine.scenario.typical import Origin, origins_of

PARAMETERS = Scenario.parameters()
# Those with a curve of total power below their slider.
CURVED = ("sinr_target_db", "max_power_w")
_TYPING_PAUSE_MS = 100
_CUSTOM = "custom"
_SHEET_LABELS = {"asleep": "Asleep", "idle": "Idle", "full": "Full load", "cap": "Cap"}


class _Slider(NamedTuple):
    label: str
    stops: list[float]


def _round_steps(least: int, most: int) -> list[float]:
    """Ten round values in each decade from 10^least to 10^most."""
    leads = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    return [float(f"{lead}e{power}") for power in range(least, most) for lead in leads] + [
        10.0**most
    ]


_SLIDERS = {
    "sinr_target_db": _Slider("Slide the target", [half / 2 for half in range(-20, 51)]),
    "max_power_w": _Slider("Slide the cap", _round_steps(-2, 2)),
    "csi_nmse": _Slider("Slide the error", [0.0, *_round_steps(-3, 0)]),
}


def preset_choice(scenario: Scenario) -> html.Div:
    return _choice("preset", "Preset", PRESETS, "Your own", *choices_of(scenario)["preset"])


def fields(scenario: Scenario, group: str) -> list[Any]:
    unused, styles = unused_parameters(scenario), row_styles(scenario)
    rows = [
        _field(each, getattr(scenario, each.name), each.name in unused, styles[each.name])
        for each in PARAMETERS.values()
        if each.group == group
    ]
    if group == POWER:
        radio = choices_of(scenario)["radio"]
        choice = _choice("radio", "Radio", RADIOS, "Your own figures", *radio)
        return [choice, _data_sheet(scenario), *rows]
    return rows


def choices_of(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """The preset and the radio that the scenario has, each with the text to show below it."""
    matches = (
        (key, preset.shows) for key, preset in PRESETS.items() if preset.scenario == scenario
    )
    return {
        "preset": next(matches, (_CUSTOM, "Pick a preset to start afresh.")),
        "radio": (radio_of(scenario) or _CUSTOM, rrh_draw(scenario)),
    }


def marked_origins(scenario: Scenario, placed: Layout) -> dict[str, Origin]:
    """A seed only picks a draw, so it is nobody's guess."""
    return {name: it for name, it in origins_of(scenario, placed).items() if name != "seed"}


def row_styles(scenario: Scenario) -> dict[str, str]:
    """Each field's classes, by which it is marked as the user's, a file's or a guess."""
    origins = marked_origins(scenario, lay_out_rrhs(scenario))
    styles = dict.fromkeys(PARAMETERS, "field")
    if scenario.idle_w_per_antenna is None:
        styles["idle_w_per_antenna"] = "field own-only"
    return styles | {name: f"field from-{origin}" for name, origin in origins.items()}


def sheet_values(scenario: Scenario) -> dict[str, str]:
    return {name: f"{watts:.6g}" for name, watts in DataSheet.of(scenario)._asdict().items()}


def _data_sheet(scenario: Scenario) -> html.Div:
    """Four figures that are valid only together, so `plan.js` sends them on a click."""
    fields = [
        labelled(_SHEET_LABELS[name], number_input(f"sheet-{name}", text))
        for name, text in sheet_values(scenario).items()
    ]
    title = html.Label("Or its data sheet, in watts")
    apply = button("Use this radio", id="sheet-apply")
    return html.Div([title, html.Div(fields), apply], id="data-sheet", className="stacked own-only")


def _choice(
    name: str, label: str, known: Mapping[str, Preset | Radio], custom: str, chosen: str, text: str
) -> html.Div:
    """A list that fills in other fields. Typing in those selects its `custom` entry."""
    options: list[Any] = [{"label": each.label, "value": key} for key, each in known.items()]
    options.append({"label": custom, "value": _CUSTOM, "disabled": True})
    return html.Div(
        [
            html.Label(label, htmlFor=name),
            dbc.Select(options, chosen, id=name, size="sm"),
            html.Small(text, id=f"{name}-help"),
        ],
        className="stacked",
    )


def field_value(parameter: Parameter, value: Any) -> str:
    """A value as its field holds it."""
    if parameter.choices:
        return str(value)
    return "" if value is None else f"{value:.15g}"


def _field(parameter: Parameter, value: Any, hidden: bool, style: str) -> html.Div:
    name = parameter.name
    text = field_value(parameter, value)
    if parameter.choices:
        control = choice_select(f"field-{name}", parameter.choice_names, text)
    else:
        unset = "unset" if parameter.default is None else None
        pause_ms = _TYPING_PAUSE_MS * (5 if unset else 1)
        control = number_input(f"field-{name}", text, placeholder=unset, debounce=pause_ms)
    title = [html.Label(parameter.label, htmlFor=f"field-{name}"), html.Var(parameter.symbol)]
    parts = [html.Div(title), control, html.Span(parameter.unit, className="unit")]
    if slider := _SLIDERS.get(name):
        track = dbc.Input(
            id=f"slider-{name}", type="range", min=0, max=len(slider.stops) - 1, step=1
        )
        label = html.Span(slider.label, className="visually-hidden")
        stops = dcc.Store(f"stops-{name}", data={"field": f"field-{name}", "stops": slider.stops})
        parts.append(html.Label([label, track, stops], className="slider"))
    if name in CURVED:
        curve = graph(f"curve-{name}", height_px=78, displayModeBar=False)
        hint = f"Total power of this draw against the {parameter.label}. Shaded: no plan exists"
        parts.append(html.Div(curve, id=f"curve-frame-{name}", className="curve", title=hint))
    parts.append(html.Div(id=f"fault-{name}", className="fault", role="alert"))
    parts.append(html.Small(parameter.help))
    return html.Div(parts, id=f"row-{name}", className=style, hidden=hidden)


def register(app: dash.Dash) -> None:
    for name in _SLIDERS:
        app.clientside_callback(
            ClientsideFunction("plan", "slide"),
            Output(f"slider-{name}", "value"),
            Input(f"slider-{name}", "value"),
            Input(f"field-{name}", "value"),
            State(f"stops-{name}", "data"),
        )
