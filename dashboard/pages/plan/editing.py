"""Turn what was typed and clicked into the next scenario. A fault costs only its own change."""

from collections.abc import Callable
from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, State, no_update

from dashboard.components.notices import for_page, notify
from dashboard.jobs.calibration import with_known_calibration
from dashboard.jobs.services import Services
from dashboard.pages.plan.form import PARAMETERS, choices_of, field_value, row_styles, sheet_values
from dashboard.store import links
from engine.common.errors import InputError, shown, unknown_name
from engine.io.applying import with_imports
from engine.scenario import editing
from engine.scenario.parameters import unused_parameters
from engine.scenario.presets import PRESETS
from engine.scenario.radios import RADIOS, radio_of
from engine.scenario.scenario import Scenario


def with_fields(scenario: Scenario, fields: dict[str, Any]) -> tuple[Scenario, dict[str, str]]:
    """The scenario with every field that is valid, and a message for each that is not."""
    changes, faults = {}, {}
    for name, value in fields.items():
        parameter = PARAMETERS[name]
        empty = value is None or not str(value).strip()
        if empty and parameter.default is not None:
            faults[name] = f"{parameter.label} is empty; allowed: {parameter.allowed}."
        elif ("" if empty else str(value)) != field_value(parameter, getattr(scenario, name)):
            changes[name] = None if empty else value
    while changes:
        try:
            changed = scenario.replace(**changes)
            return scenario if changed == scenario else _checked(changed), faults
        except InputError as error:
            culprit = error.field if error.field in changes else next(reversed(changes))
            faults[culprit] = for_page(error)
            del changes[culprit]
    return scenario, faults


def _with_radio_cap(before: Scenario, typed: Scenario) -> Scenario:
    """A radio's cap is for each antenna, so it follows their number unless the user has set it."""
    name = radio_of(typed)
    if name is None or typed.antennas_per_rrh == before.antennas_per_rrh:
        return typed
    before_w, after_w = (
        RADIOS[name].settings(each.antennas_per_rrh)["max_power_w"] for each in (before, typed)
    )
    return typed.replace(max_power_w=after_w) if typed.max_power_w == before_w else typed


def _checked(scenario: Scenario) -> Scenario:
    scenario.problem()
    return scenario


def _change(scenario: Scenario, action: dict[str, Any]) -> Scenario:
    values = {name: None if value == "" else value for name, value in action["values"].items()}
    if values.keys() & {"sinr_target_db", "rate_mbps"}:
        values = {"sinr_target_db": None, "rate_mbps": None, **values}
    return editing.change(scenario, action["kind"], action["number"], **values)


def _toggle(scenario: Scenario, action: dict[str, Any]) -> Scenario:
    off = any(edit.number == action["number"] and not edit.enabled for edit in scenario.rrhs)
    return editing.change(scenario, "rrhs", action["number"], enabled=None if off else False)


_EDITS: dict[str, Callable[[Scenario, dict[str, Any]], Scenario]] = {
    "change": _change,
    "toggle": _toggle,
    "move": lambda scenario, do: editing.move(
        scenario, do["kind"], do["number"], do["x_m"], do["y_m"]
    ),
    "turn": lambda scenario, do: editing.turn(scenario, do["number"], do["x_m"], do["y_m"]),
    "tilt": lambda scenario, do: editing.tilt(scenario, do["number"], do["x_m"], do["y_m"]),
    "pick": lambda scenario, do: editing.with_sites(scenario, do["numbers"]),
    "add": lambda scenario, do: editing.add(scenario, do["kind"], do["x_m"], do["y_m"]),
    "remove": lambda scenario, do: editing.remove(scenario, do["kind"], do["numbers"]),
    "forget": lambda scenario, do: with_imports(scenario, {do["field"]: None}),
    "radio": lambda scenario, do: scenario.with_radio(do["key"]),
    "set": lambda scenario, do: scenario.replace(**do["values"]),
}


def _act(services: Services, query: str, action: dict[str, Any]) -> str:
    if action["do"] == "open":
        return services.opened(action["query"])[1]
    if action["do"] == "preset":
        if action["key"] not in PRESETS:
            raise unknown_name("preset", action["key"], PRESETS)
        return services.query(PRESETS[action["key"]].scenario)
    if action["do"] == "adopt":
        return links.with_page_values(services.query(services.scenario(query)), action["values"])
    if action["do"] == "calibrated":
        scenario = _checked(with_known_calibration(services, services.scenario(query)))
        return links.with_page_values(services.query(scenario), links.page_values(query))
    if action["do"] not in _EDITS or action.get("kind", "users") not in ("users", "rrhs"):
        raise InputError(f"Unknown action {shown(action)}.")
    scenario = _checked(_EDITS[action["do"]](services.scenario(query), action))
    return links.with_page_values(services.query(scenario), links.page_values(query))


def register(app: dash.Dash, services: Services) -> None:
    # Dash takes longer over a hundred outputs than the engine does over a plan. So the form's
    # changes go out as one value, which the page applies.
    @app.callback(
        output=[Output("plan-state", "data"), Output("plan-form", "data")],
        inputs={
            "fields": {name: Input(f"field-{name}", "value") for name in PARAMETERS},
            "actions": Input("plan-actions", "data"),
            "state": State("plan-state", "data"),
        },
        prevent_initial_call=True,
    )
    def edit(
        fields: dict[str, Any], actions: list[dict[str, Any]] | None, state: dict[str, Any]
    ) -> list[Any]:
        before = services.scenario(state["query"])
        typed, faults = with_fields(before, fields)
        query = services.query(_with_radio_cap(before, typed))
        query = links.with_page_values(query, links.page_values(state["query"]))
        # The page resends actions until a reply counts them done, since Dash drops late replies.
        pending = [action for action in actions or [] if action["serial"] > state["done"]]
        done = max([state["done"], *(action["serial"] for action in pending)])
        for action in pending:
            try:
                query = _act(services, query, action)
            except InputError as error:
                notify(for_page(error))
        afresh = any(action["do"] in ("open", "preset", "radio") for action in pending)
        preset = any(action["do"] == "preset" for action in pending)
        unchanged = (query, done) == (state["query"], state["done"])
        return [
            no_update if unchanged else {"query": query, "done": done, "fresh": preset},
            _form(services.scenario(query), typed, faults, afresh),
        ]

    app.clientside_callback(
        ClientsideFunction("plan", "updateForm"),
        Input("plan-form", "data"),
        prevent_initial_call=True,
    )
    # Without an output, Dash would not call this when the page opens.
    app.clientside_callback(
        ClientsideFunction("plan", "remember"),
        Output("plan-remembered", "data"),
        Input("plan-state", "data"),
    )


def _form(
    scenario: Scenario, typed: Scenario, faults: dict[str, str], afresh: bool
) -> dict[str, Any]:
    # Writing to a field that has not changed would undo what is being typed into it.
    rewritten = {
        name: field_value(parameter, getattr(scenario, name))
        for name, parameter in PARAMETERS.items()
        if getattr(scenario, name) != getattr(typed, name) or (afresh and name in faults)
    }
    return {
        "values": rewritten,
        "faults": {name: fault for name, fault in faults.items() if name not in rewritten},
        "unused": sorted(unused_parameters(scenario)),
        "choices": choices_of(scenario),
        "styles": row_styles(scenario),
        "sheet": sheet_values(scenario),
    }
