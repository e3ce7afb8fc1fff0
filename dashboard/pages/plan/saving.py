"""Save the scenario with its results: anew, or over the one that was opened."""

from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, no_update, set_props

from dashboard.components.basics import alert, badge, button
from dashboard.components.dialogs import NamingDialog
from dashboard.components.notices import notify
from dashboard.jobs.comparisons import known_plans
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.live import best_plan
from dashboard.jobs.scenario_results import ScenarioResults
from dashboard.jobs.services import Services
from dashboard.pages.plan.awaiting import due_query
from dashboard.store import links, saved_work
from dashboard.store.result_kinds import ASSESSMENT
from dashboard.store.saved_work import Conflict
from dashboard.store.solve_settings import QUICK, SolveSettings
from engine.common.errors import InputError
from engine.common.phrases import listed
from engine.optimise.plan import Plan

_DIALOG = NamingDialog("save-dialog")


def layout() -> list[Any]:
    return [
        html.Span(id="saved-title", className="saved-title"),
        button("Save", "primary", id="save"),
        _DIALOG.layout(
            "Save the scenario", "Confirm", html.Div(id="save-hint"), other="Save a copy"
        ),
        dcc.Store("save-action"),
        dcc.Store("save-opened-as"),
        # By id, the last version that this tab saved. Back may bring an older one to the address.
        dcc.Store("save-versions", storage_type="session"),
    ]


def _plans(services: Services, query: str, compared: Any) -> dict[SolveSettings, Plan]:
    """compared: the content of `compare-shown`."""
    resolved = services.resolve(query)
    solves = compared["solves"] if compared else []
    plans = {**resolved.saved_plans, **known_plans(services.results, resolved, solves)}
    plan, final = best_plan(services.results, resolved)
    plans.pop(QUICK, None)
    return {**plans, SolveSettings() if final else QUICK: plan}


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    # After the plan is shown, so as not to compete with it.
    @app.callback(
        Output("saved-title", "children"), Input("plan-shown", "data"), State("plan-state", "data")
    )
    def show_title(_shown: Any, state: dict[str, Any]) -> Any:
        if (saved := services.saved(state["query"])) is None:
            return None
        edited = saved.scenario != services.scenario(state["query"])
        mark = "deleted" if saved.deleted else "edited" if edited else "saved"
        return [
            html.Span(saved.name, title=saved.notes),
            badge(mark, "fair" if edited else "plain"),
        ]

    @app.callback(
        Output("save-hint", "children"),
        Output("save-opened-as", "data"),
        Input("save", "n_clicks"),
        State("plan-state", "data"),
        prevent_initial_call=True,
    )
    def ask(_clicks: int, state: dict[str, Any]) -> tuple[Any, str | None]:
        if (saved := services.saved(state["query"])) is None:
            _DIALOG.open("", "")
            return "Saves the parameters, imported data, channels and results.", None
        _DIALOG.open(saved.name, saved.notes)
        hint: list[Any] = ["Keep the name to update this scenario. Change it to save a new one."]
        names = [f"“{name}”" for name in services.sessions.names_with(saved.id)]
        if names and saved.scenario != services.scenario(state["query"]):
            sessions = "session" if len(names) == 1 else "sessions"
            hint.append(alert(f"Updating it also changes the {sessions} {listed(names, 10)}."))
        return hint, saved.name

    @app.callback(
        Output("save-action", "data"),
        inputs={
            **_DIALOG.answers,
            "state": State("plan-state", "data"),
            "compared": State("compare-shown", "data"),
            "opened_as": State("save-opened-as", "data"),
            "own": State("save-versions", "data"),
        },
        running=_DIALOG.busy,
        prevent_initial_call=True,
    )
    def save(
        _confirmed: Any, name: Any, notes: Any, state: Any, compared: Any, opened_as: Any, own: Any
    ) -> Any:
        query, page = state["query"], links.page_values(state["query"])
        resolved, plans = services.resolve(query), _plans(services, query, compared)
        other_results = ScenarioResults(services, query).to_save()
        try:
            if due_query(services, resolved.scenario):
                raise InputError("Save once the model is calibrated, or remove the drive test.")
            name, over = saved_work.described(name, notes)["name"], None
            if name == opened_as and ctx.triggered_id == "save-dialog-other":
                name = saved_work.copy_name(name)
            elif name == opened_as and (saved := services.saved(query)):
                over = (saved.id, max(int(page["version"]), (own or {}).get(saved.id, 0)))
            saved_id, version = services.scenarios.save(
                name, notes, resolved.scenario, resolved.problem, plans, over, other_results
            )
        except InputError as error:
            _DIALOG.refuse(error, offer_other=isinstance(error, Conflict))
            return no_update
        _DIALOG.close()
        set_props("save-versions", {"data": {**(own or {}), saved_id: version}})
        if QUICK in plans or ASSESSMENT not in (each.kind for each in other_results):
            dispatcher.ensure("complete", saved_id, "", {"scenario": saved_id}, retry=True)
        notify(f"Saved “{services.scenarios.load(saved_id).name}”.", "success")
        return {"do": "adopt", "values": {"saved": saved_id, "version": str(version)}}

    app.clientside_callback(
        ClientsideFunction("plan", "actInPlace"),
        Input("save-action", "data"),
        prevent_initial_call=True,
    )
