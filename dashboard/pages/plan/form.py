"""The scenario form, drawn from the declared parameters."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, State, dcc, html

from dashboard.components.basics import (
    button,
    choice_select,
    graph,
    labelled,
    number_input,
    text_button,
)
from engine.common.phrases import counted, unbroken
from engine.common.validation import Parameter
from engine.network.carriers import carriers_of, nearest_carrier_mhz
from engine.scenario.changing.entering import OVERRIDABLE, Override, overrides
from engine.scenario.layout import Layout, lay_out_rrhs
from engine.scenario.parameters import POWER, unused_parameters
from engine.scenario.scenario import Scenario
from engine.scenario.starting.presets import PRESETS, Preset
from engine.scenario.starting.radios import RADIOS, DataSheet, Radio, radio_of
from engine.scenario.starting.typical import Origin, origins_of
from engine.scenario.wording.steps import rrh_draw

PARAMETERS = Scenario.parameters()
# Those with a curve of total power below their slider.
CURVED = ("sinr_target_db", "max_power_w")
_CUSTOM, _CARRIER = "custom", "cluster_carrier_mhz"
_SHEET_LABELS = ("Asleep", "Idle", "Full load", "Cap")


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


def fields(scenario: Scenario, looks: "Looks", group: str) -> list[Any]:
    rows = [
        _field(each, _text(scenario, each.name), looks)
        for each in PARAMETERS.values()
        if each.group == group
    ]
    if group == POWER:
        radio = choices_of(scenario)["radio"]
        choice = _choice("radio", "Radio", RADIOS, "Your own figures", *radio)
        return [choice, _data_sheet(scenario, looks), *rows]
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


class Looks(NamedTuple):
    """What stands around the fields, by parameter."""

    hidden: set[str]
    styles: dict[str, str]
    """The classes that mark it as the user's, a file's, a guess, or of no effect."""
    overridden: dict[str, str]
    carriers: dict[str, str]
    """The names of the list's, by their field's value."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Looks":
        has_own_users = scenario.users or scenario.user_list
        placed = scenario.layout() if has_own_users else lay_out_rrhs(scenario)
        own = overrides(scenario, placed)
        marks: dict[str, str] = {**marked_origins(scenario, placed)}
        marks |= {name: "unused" for name, it in own.items() if len(it.values) == it.total}
        styles = dict.fromkeys(PARAMETERS, "field")
        if scenario.idle_w_per_antenna is None:
            styles["idle_w_per_antenna"] = "field own-only"
        styles |= {name: f"field from-{mark}" for name, mark in marks.items()}
        texts = {name: _in_words(PARAMETERS[name], override) for name, override in own.items()}
        carriers = sorted(carriers_of(scenario.listed_sites)) if scenario.listed_sites else []
        names = {f"{it.mhz:.15g}": f"{it}, {counted(it.cell_count, 'cell')}" for it in carriers}
        hidden = unused_parameters(scenario) - ({_CARRIER} if len(carriers) > 1 else set())
        return cls(hidden, styles, dict.fromkeys(OVERRIDABLE, "") | texts, names)


def _in_words(parameter: Parameter, override: Override) -> str:
    kind, values, total = override
    nodes = counted(total, "RRH" if kind == "rrhs" else "user")
    who = f"All {nodes}" if len(values) == total > 1 else f"{len(values)} of {nodes}"
    text = f"{who} {'uses its' if len(values) == 1 else 'use their'} own instead"
    if None in values:
        return f"{text}."
    least, most = (float(f"{end(values):.4g}") for end in (min, max))
    span = f"{least:g} to " if least < most else ""
    return f"{text}: {span}{unbroken(parameter.in_words(most))}."


def update(
    before: Scenario, scenario: Scenario, refused: dict[str, Any], sheet_fault: str
) -> dict[str, Any]:
    """All that the form should show, for `assets/form.js`. A refused text stays in its field."""
    looks, choices = Looks.of(scenario), choices_of(scenario)
    values = {f"field-{name}": _text(scenario, name) for name in PARAMETERS if name not in refused}
    # Somebody may be typing in the data sheet, so only a change of radio rewrites it.
    if DataSheet.of(scenario) != DataSheet.of(before):
        values |= _sheet_values(scenario)
    texts = {f"fault-{name}": refused.get(name, {}).get("fault", "") for name in PARAMETERS}
    texts |= {f"override-{name}": text for name, text in looks.overridden.items()}
    texts |= {"fault-sheet": sheet_fault, "override-sheet": _sheet_override(looks)}
    return {
        "values": values | {name: key for name, (key, _) in choices.items()},
        "texts": texts | {f"{name}-help": text for name, (_, text) in choices.items()},
        "hidden": sorted(looks.hidden - refused.keys()),
        "styles": looks.styles,
        "carriers": list(looks.carriers.items()),
        "refused": bool(refused),
    }


def _sheet_values(scenario: Scenario) -> dict[str, str]:
    sheet = DataSheet.of(scenario)._asdict()
    return {f"sheet-{name}": f"{watts:.6g}" for name, watts in sheet.items()}


def _sheet_override(looks: Looks) -> str:
    text = looks.overridden["max_power_w"]
    return text and f"Cap: {text[0].lower()}{text[1:]}"


def _override(key: str, name: str, text: str) -> html.Div:
    """Styles hide it while it has no text."""
    action = {"data-action": json.dumps({"do": "for all", "name": name})}
    take_over = text_button("Use this for all", **action)
    return html.Div([html.Span(text, id=f"override-{key}"), " ", take_over], className="override")


def _fault(key: str) -> html.Div:
    return html.Div(id=f"fault-{key}", className="fault", role="alert")


def _data_sheet(scenario: Scenario, looks: Looks) -> html.Div:
    """Four figures that are valid only together, so `form.js` sends them on a click."""
    fields = [
        labelled(label, number_input(*field))
        for label, field in zip(_SHEET_LABELS, _sheet_values(scenario).items(), strict=True)
    ]
    parts = [
        html.Label("Or its data sheet, in watts"),
        html.Div(fields, className="figures"),
        _fault("sheet"),
        _override("sheet", "max_power_w", _sheet_override(looks)),
        button("Use this radio", id="sheet-apply"),
    ]
    return html.Div(parts, id="data-sheet", className="stacked own-only")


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


def _text(scenario: Scenario, name: str) -> str:
    """A value as its field holds it."""
    value = getattr(scenario, name)
    if name == _CARRIER and scenario.listed_sites:
        value = nearest_carrier_mhz(scenario.listed_sites, value)
    return f"{value:.15g}" if isinstance(value, int | float) else value or ""


def _field(parameter: Parameter, text: str, looks: Looks) -> html.Div:
    name = parameter.name
    if name == _CARRIER:
        control = choice_select(f"field-{name}", looks.carriers, text)
    elif parameter.choices:
        control = choice_select(f"field-{name}", parameter.choice_names, text)
    elif parameter.kind is str:
        control = dbc.Input(id=f"field-{name}", value=text, placeholder="unset", size="sm")
    else:
        unset = "unset" if parameter.default is None else None
        control = number_input(f"field-{name}", text, placeholder=unset)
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
    parts.append(_fault(name))
    if name in OVERRIDABLE:
        parts.append(_override(name, name, looks.overridden[name]))
    parts.append(html.Small(parameter.help))
    return html.Div(
        parts, id=f"row-{name}", className=looks.styles[name], hidden=name in looks.hidden
    )


def register(app: dash.Dash) -> None:
    for name in _SLIDERS:
        app.clientside_callback(
            ClientsideFunction("form", "slide"),
            Output(f"slider-{name}", "value"),
            Input(f"slider-{name}", "value"),
            Input(f"field-{name}", "value"),
            State(f"stops-{name}", "data"),
        )
