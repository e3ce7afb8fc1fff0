"""Turn what was typed and clicked into the next scenario. A fault costs only its own change.

`plan-state` holds the `query`, the serial up to which actions are `done`, the texts that were
`refused` by field, and the `step` that is under way: a gesture, and the state before it.
"""

import json
from collections.abc import Callable
from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, State, no_update

from dashboard.components.notices import for_page, notify
from dashboard.jobs.calibration import with_known_calibration
from dashboard.jobs.services import Services
from dashboard.pages.plan import form, picks
from dashboard.store import links
from engine.common.errors import InputError, shown, unknown_name
from engine.io.applying import with_imports
from engine.scenario.changing import editing, entering
from engine.scenario.scenario import Scenario
from engine.scenario.starting.presets import PRESETS

_STARTS_AFRESH = ("open", "preset", "offer")


def offer(query: str, made_for: str) -> dict[str, str]:
    """Props by which a click opens `query`, if the scenario still has the digest `made_for`."""
    return {"data-action": json.dumps({"do": "offer", "query": query, "made_for": made_for})}


def with_fields(scenario: Scenario, texts: dict[str, str]) -> tuple[Scenario, dict[str, str]]:
    """The scenario with each text that is valid, in turn, and a message for each that is not."""
    faults = {}
    for name, text in texts.items():
        if (parameter := form.PARAMETERS.get(name)) is None:
            raise unknown_name("field", name, form.PARAMETERS)
        value = str(text).strip() or None
        try:
            if value is None and parameter.default is not None:
                raise InputError(f"{name} is empty; allowed: {parameter.allowed}.")
            scenario = _checked(entering.with_entered(scenario, name, value))
        except InputError as error:
            faults[name] = for_page(error)
    return scenario, faults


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
    "radio": lambda scenario, do: entering.with_entered_radio(scenario, do["key"]),
    "for all": lambda scenario, do: entering.with_common_for_all(scenario, do["name"]),
    "set": lambda scenario, do: scenario.replace(**do["values"]),
}


def _act(services: Services, query: str, action: dict[str, Any]) -> str:
    if action["do"] == "open":
        return services.opened(picks.split(action["query"])[0])[1]
    if action["do"] == "preset":
        if action["key"] not in PRESETS:
            raise unknown_name("preset", action["key"], PRESETS)
        return services.query(PRESETS[action["key"]].scenario)
    scenario = services.scenario(query)
    if action["do"] == "adopt":
        return links.with_page_values(services.query(scenario), action["values"])
    if action["do"] == "calibrated":
        scenario = with_known_calibration(services, scenario)
    elif action["do"] == "offer":
        if action["made_for"] != services.digest(query):
            raise InputError("That was worked out before your last edit. New offers will follow.")
        scenario = services.scenario(action["query"])
    elif action["do"] in _EDITS and action.get("kind", "users") in ("users", "rrhs"):
        scenario = _EDITS[action["do"]](scenario, action)
    else:
        raise InputError(f"Unknown action {shown(action)}.")
    return _in_place_of(services, query, _checked(scenario))


def _in_place_of(services: Services, query: str, scenario: Scenario) -> str:
    return links.with_page_values(services.query(scenario), links.page_values(query))


def _typed(services: Services, state: dict[str, Any], action: dict[str, Any]) -> dict[str, Any]:
    """Each key of a gesture starts from the state before the first, so "0.2" leaves no trace."""
    step = state.get("step")
    if not step or step["gesture"] != action["gesture"]:
        step = {"gesture": action["gesture"], "query": state["query"]}
        step["refused"] = state.get("refused", {})
    # A text that was refused may have become valid beside this one.
    others = {name: it["text"] for name, it in step["refused"].items() if name != action["name"]}
    texts = {action["name"]: action["text"], **others}
    scenario, faults = with_fields(services.scenario(step["query"]), texts)
    refused = {name: {"text": texts[name], "fault": fault} for name, fault in faults.items()}
    query = _in_place_of(services, step["query"], scenario)
    return {"query": query, "refused": refused, "step": step}


def _clicked(services: Services, state: dict[str, Any], action: dict[str, Any]) -> dict[str, Any]:
    query = _act(services, state["query"], action)
    before, after = services.scenario(state["query"]), services.scenario(query)
    refused = {
        name: refusal
        for name, refusal in state.get("refused", {}).items()
        if action["do"] not in _STARTS_AFRESH and getattr(before, name) == getattr(after, name)
    }
    return {"query": query, "refused": refused, "fresh": action["do"] == "preset"}


def register(app: dash.Dash, services: Services) -> None:
    # Dash takes longer over a hundred outputs than the engine does over a plan. So the form's
    # changes go out as one value, which the page applies.
    @app.callback(
        Output("plan-state", "data"),
        Output("plan-form", "data"),
        Output("plan-pick", "data"),
        Input("plan-actions", "data"),
        State("plan-state", "data"),
        prevent_initial_call=True,
    )
    def edit(actions: list[dict[str, Any]], state: dict[str, Any]) -> tuple[Any, ...]:
        # The page resends actions until a reply counts them done, since Dash drops late replies.
        pending = [action for action in actions if action["serial"] > state["done"]]
        if not pending:
            raise dash.exceptions.PreventUpdate
        first, sheet_fault, pick = services.scenario(state["query"]), "", no_update
        for action in pending:
            try:
                state = (_typed if action["do"] == "type" else _clicked)(services, state, action)
                if action["do"] == "open":
                    pick = picks.of_address(services, action["query"], state["query"])
            except InputError as error:
                if error.field == "radio":
                    sheet_fault = for_page(error)
                else:
                    notify(for_page(error))
        state = {**state, "done": pending[-1]["serial"], "opening": False}
        scenario = services.scenario(state["query"])
        shows = form.update(first, scenario, state.get("refused", {}), sheet_fault)
        return state, {**shows, "done": state["done"]}, pick

    app.clientside_callback(
        ClientsideFunction("form", "update"), Input("plan-form", "data"), prevent_initial_call=True
    )
    # Without an output, Dash would not call this when the page opens.
    app.clientside_callback(
        ClientsideFunction("plan", "remember"),
        Output("plan-remembered", "data"),
        Input("plan-state", "data"),
    )
    app.clientside_callback(
        ClientsideFunction("plan", "shown"), Input("plan-shown", "data"), prevent_initial_call=True
    )
