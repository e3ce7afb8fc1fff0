"""Turn what was typed and clicked into the next scenario. A fault costs only its own change."""

from collections.abc import Callable
from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, State, ctx, no_update

from dashboard.components.notices import notify
from dashboard.jobs.services import Services
from dashboard.pages.plan.form import PARAMETERS, field_value, preset_of
from dashboard.store import links
from engine.errors import InputError, shown, unknown_name
from engine.scenario import editing
from engine.scenario.parameters import unused_parameters
from engine.scenario.presets import PRESETS
from engine.scenario.scenario import Scenario


def opened(services: Services, query: str) -> tuple[Scenario, str, list[str]]:
    """A link's scenario, its tidy query, and what had to be left out of it."""
    scenario, faults = links.salvage(services.database, query)
    page: dict[str, str] = {}
    try:
        if saved := services.saved(query):
            version = links.page_values(query).get("version", "")
            # A link with no version asks for the scenario as it is saved now.
            if not version.isdecimal():
                scenario, version = saved.scenario, str(saved.version)
            page = {"saved": saved.id, "version": version}
    except InputError as error:
        faults.append(str(error))
    return scenario, links.with_page_values(services.query(scenario), page), faults


def with_fields(scenario: Scenario, fields: dict[str, Any]) -> tuple[Scenario, dict[str, str]]:
    """The scenario with every field that is valid, and a message for each that is not."""
    changes, faults = {}, {}
    for name, value in fields.items():
        parameter = PARAMETERS[name]
        empty = value is None or not str(value).strip()
        if empty and parameter.default is not None:
            faults[name] = (
                f"{parameter.label} is empty or not a number; allowed: {parameter.allowed}."
            )
        elif (value or "") != (field_value(parameter, getattr(scenario, name)) or ""):
            changes[name] = None if empty else value
    while changes:
        try:
            return _checked(scenario.replace(**changes)), faults
        except InputError as error:
            culprit = error.field if error.field in changes else next(reversed(changes))
            faults[culprit] = _with_labels(str(error))
            del changes[culprit]
    return scenario, faults


def _with_labels(message: str) -> str:
    for name, parameter in PARAMETERS.items():
        if "_" in name or message.startswith(name):
            message = message.replace(name, parameter.label)
    return message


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
    "add": lambda scenario, do: editing.add(scenario, do["kind"], do["x_m"], do["y_m"]),
    "remove": lambda scenario, do: editing.remove(scenario, do["kind"], do["numbers"]),
    "forget": lambda scenario, do: editing.with_imports(scenario, {do["field"]: None}),
    "set": lambda scenario, do: scenario.replace(**do["values"]),
}


def _act(services: Services, query: str, action: dict[str, Any]) -> str:
    if action["do"] == "open":
        return opened(services, action["query"])[1]
    if action["do"] == "adopt":
        return links.with_page_values(services.query(services.scenario(query)), action["values"])
    if action["do"] not in _EDITS or action.get("kind", "users") not in ("users", "rrhs"):
        raise InputError(f"Unknown action {shown(action)}.")
    scenario = _checked(_EDITS[action["do"]](services.scenario(query), action))
    return links.with_page_values(services.query(scenario), links.page_values(query))


def register(app: dash.Dash, services: Services) -> None:
    @app.callback(
        output={
            "state": Output("plan-state", "data"),
            "preset": [Output("preset", "value"), Output("preset-help", "children")],
            "fields": {name: Output(f"field-{name}", "value") for name in PARAMETERS},
            "faults": {name: Output(f"fault-{name}", "children") for name in PARAMETERS},
            "hidden": {name: Output(f"row-{name}", "hidden") for name in PARAMETERS},
        },
        inputs={
            "fields": {name: Input(f"field-{name}", "value") for name in PARAMETERS},
            "preset": Input("preset", "value"),
            "actions": Input("plan-actions", "data"),
            "state": State("plan-state", "data"),
            "faults_before": {name: State(f"fault-{name}", "children") for name in PARAMETERS},
            "hidden_before": {name: State(f"row-{name}", "hidden") for name in PARAMETERS},
        },
        prevent_initial_call=True,
    )
    def edit(
        fields: dict[str, Any],
        preset: str,
        actions: list[dict[str, Any]] | None,
        state: dict[str, Any],
        faults_before: dict[str, str | None],
        hidden_before: dict[str, bool],
    ) -> dict[str, Any]:
        typed, faults = with_fields(services.scenario(state["query"]), fields)
        query = links.with_page_values(services.query(typed), links.page_values(state["query"]))
        # The page resends actions until a reply counts them done, since Dash drops late replies.
        pending = [action for action in actions or [] if action["serial"] > state["done"]]
        done = max([state["done"], *(action["serial"] for action in pending)])
        if ctx.triggered_id == "preset":
            if preset not in PRESETS:
                raise unknown_name("preset", preset, PRESETS)
            pending = [{"do": "open", "query": services.query(PRESETS[preset].scenario)}]
        for action in pending:
            try:
                query = _act(services, query, action)
            except InputError as error:
                notify(str(error))
        scenario = services.scenario(query)
        afresh = any(action["do"] == "open" for action in pending)
        # Writing to a field that has not changed would undo what is being typed into it.
        rewritten = {
            name: field_value(parameter, getattr(scenario, name))
            for name, parameter in PARAMETERS.items()
            if getattr(scenario, name) != getattr(typed, name) or (afresh and name in faults)
        }
        unused = unused_parameters(scenario)
        messages = {name: None if name in rewritten else faults.get(name) for name in PARAMETERS}
        unchanged = (query, done) == (state["query"], state["done"])
        return {
            "state": no_update if unchanged else {"query": query, "done": done},
            "preset": list(preset_of(scenario)),
            "fields": {name: rewritten.get(name, no_update) for name in PARAMETERS},
            "faults": _changed(messages, faults_before),
            "hidden": _changed({name: name in unused for name in PARAMETERS}, hidden_before),
        }

    # Without an output, Dash would not call this when the page opens.
    app.clientside_callback(
        ClientsideFunction("plan", "remember"),
        Output("plan-remembered", "data"),
        Input("plan-state", "data"),
    )


def _changed(values: dict[str, Any], before: dict[str, Any]) -> dict[str, Any]:
    return {name: no_update if value == before[name] else value for name, value in values.items()}
