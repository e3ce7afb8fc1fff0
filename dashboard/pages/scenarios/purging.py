"""The dialog that says what a purge would remove, and then removes just that."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, State, dcc, html, set_props

from dashboard.components.basics import button
from dashboard.components.notices import notify
from dashboard.pages.scenarios import lists
from dashboard.store import purge
from dashboard.store.database import Database


def layout() -> html.Div:
    buttons = [
        button("Cancel", "quiet", **{"data-close": "purge-dialog"}),
        button("Remove for good", "danger", id="purge-confirm"),
    ]
    parts = [
        dbc.ModalHeader(dbc.ModalTitle("Purge deleted work and unused data")),
        dbc.ModalBody(id="purge-list"),
        dbc.ModalFooter(buttons),
    ]
    dialog = dbc.Modal(parts, id="purge-dialog", fade=False, is_open=False, scrollable=True)
    return html.Div([button("Purge…", "quiet", id="purge"), dialog, dcc.Store("purge-keys")])


def register(app: dash.Dash, database: Database) -> None:
    @app.callback(Input("purge", "n_clicks"), prevent_initial_call=True)
    def ask(_clicks: int) -> None:
        found = purge.preview(database)
        heading = "This cannot be undone. It removes:" if found.keys else "Nothing to remove."
        items = html.Ul([html.Li(line) for line in found.lines()])
        set_props(
            "purge-list",
            {"children": [html.P(heading), items, html.Small(" ".join(found.cautions()))]},
        )
        set_props("purge-keys", {"data": sorted(found.keys)})
        set_props("purge-confirm", {"disabled": not found.keys})
        set_props("purge-dialog", {"is_open": True})

    @app.callback(
        Input("purge-confirm", "n_clicks"), State("purge-keys", "data"), prevent_initial_call=True
    )
    def remove(_clicks: int, keys: Any) -> None:
        removed = purge.purge(database, set(keys))
        set_props("purge-dialog", {"is_open": False})
        set_props("undo", {"children": None})
        notify(f"Removed {'; '.join(removed.lines()) or 'nothing'}.", "success")
        lists.refresh()
