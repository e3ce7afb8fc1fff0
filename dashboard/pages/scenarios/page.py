"""The list, and what can be done to its rows."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, set_props

from dashboard.components.basics import button, empty_state, icon, link
from dashboard.components.dialogs import NamingDialog
from dashboard.components.files import uploader
from dashboard.components.notices import undo_offer
from dashboard.components.session_dialog import SessionDialog
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.pages.scenarios import lists, purging, transfer
from dashboard.store import saved_work, tables
from engine.common.errors import InputError
from engine.common.phrases import counted

_RENAME = NamingDialog("rename-dialog")
_NEW_SESSION = SessionDialog("new-session")
_WATCH_MS = 2000
_ACTIONS = {
    "compare": ("Compare", "columns-gap"),
    "duplicate": ("Duplicate", "copy"),
    "rename": ("Rename", "pencil"),
    "export": ("Export", "download"),
    "delete": ("Delete", "trash3"),
    "restore": ("Restore", "arrow-counterclockwise"),
}


def layout(services: Services, item: str, query: str) -> html.Div:
    rows = list(lists.rows(services.database, deleted=False))
    search = dbc.Input(
        id="search", type="search", placeholder="Search names, kinds and notes", size="sm"
    )
    actions = [
        button(
            [icon(symbol), label],
            "primary" if key == "compare" else "outline-secondary",
            id=key,
            hidden=key == "restore",
        )
        for key, (label, symbol) in _ACTIONS.items()
    ]
    heading = [
        html.H1("Saved work"),
        dbc.Switch(id="show-deleted", label="Show deleted", value=False),
        purging.layout(),
        uploader("import-upload", button([icon("upload"), "Import a bundle or scenario file"])),
    ]
    nothing = empty_state(
        "collection",
        "Nothing here yet. Schedules, energy checks, cases and studies are kept here as they "
        "start, and so is each scenario that you save on the Plan page.",
        link("Go to the plan", "/", carry=True, className="btn btn-sm btn-primary"),
    )
    listing = [
        html.Div(
            [search, html.Small(id="selection-count"), *actions], className="controls listing"
        ),
        lists.grid(rows),
    ]
    scenarios = [
        html.Div(listing, id="scenario-list", hidden=not rows),
        html.Div(nothing, id="no-scenarios", hidden=bool(rows)),
    ]
    return html.Div(
        [
            html.Div(heading, className="card-head"),
            html.Div(id="undo"),
            html.Section(scenarios, className="panel"),
            dcc.Interval("lists-watch", _WATCH_MS, disabled=lists.is_settled(rows)),
            _RENAME.layout("Rename", "Rename"),
            _NEW_SESSION.layout("Compare", "Start the session"),
            *(dcc.Store(name) for name in ("lists-changed", "deletion", "bundle-address")),
        ],
        className="sheet",
    )


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services, database = dispatcher.services, dispatcher.services.database
    transfer.register(app, services)
    purging.register(app, database)
    _NEW_SESSION.register(app, services)
    _RENAME.register_rename(app, database, lambda _id: lists.refresh())
    app.clientside_callback(
        ClientsideFunction("lists", "search"),
        Input("search", "value"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("lists", "enableActions"),
        Output("selection-count", "children"),
        *(Output(key, "disabled") for key in _ACTIONS),
        Input("scenario-grid", "selectedRows"),
    )
    app.clientside_callback(
        ClientsideFunction("cranplan", "download"),
        Input("bundle-address", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("scenario-grid", "rowData"),
        Output("lists-watch", "disabled"),
        Output("scenario-list", "hidden"),
        Output("no-scenarios", "hidden"),
        Output("delete", "hidden"),
        Output("restore", "hidden"),
        Input("lists-changed", "data"),
        Input("show-deleted", "value"),
        Input("lists-watch", "n_intervals"),
        prevent_initial_call=True,
    )
    def show(_changed: Any, deleted: bool, _ticks: int) -> tuple[Any, ...]:
        rows = list(lists.rows(database, deleted))
        if list(ctx.triggered_prop_ids) != ["lists-watch.n_intervals"]:
            set_props("scenario-grid", {"selectedRows": []})
        empty = not rows and not deleted
        return rows, lists.is_settled(rows), empty, not empty, deleted, not deleted

    @app.callback(
        [Input(key, "n_clicks") for key in _ACTIONS],
        State("scenario-grid", "selectedRows"),
        prevent_initial_call=True,
    )
    def act(*arguments: Any) -> None:
        action, ids = ctx.triggered_id, [row["id"] for row in arguments[-1] or []]
        if not ids:
            raise InputError("Tick some rows first.")
        if action == "compare":
            _NEW_SESSION.open(services, ids)
        elif action == "rename":
            _RENAME.open_on(database, ids[0])
        elif action == "export":
            set_props("bundle-address", {"data": [transfer.bundle_address(services, ids)]})
        elif action == "duplicate":
            for scenario_id in ids:
                services.scenarios.duplicate(scenario_id)
            lists.refresh()
        else:
            delete({"ids": ids, "deleted": action == "delete"})

    @app.callback(Input("deletion", "data"), prevent_initial_call=True)
    def delete(request: dict[str, Any]) -> None:
        ids, deleted = request["ids"], request["deleted"]
        for table in (tables.scenarios, tables.sessions):
            saved_work.set_deleted(database, table, ids, deleted)
        for store in services.work_in_parts:
            store.set_deleted(ids, deleted)
        offer = undo_offer(
            f"Deleted {counted(len(ids), 'item')}.", "deletion", ids=ids, deleted=False
        )
        set_props("undo", {"children": offer if deleted else None})
        lists.refresh()
