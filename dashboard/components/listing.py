"""A table of saved work whose rows can be deleted, brought back, and shown while deleted."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import dash
import dash_bootstrap_components as dbc
import sqlalchemy as sql
from dash import Input, dcc, html, set_props

from dashboard.components.basics import badge, button, card, link, moment, sends, table
from dashboard.components.notices import undo_offer
from dashboard.store.parts import WorkInParts

MOST_SHOWN = 300
_TONES = {"done": "good", "running": "fair", "failed": "bad"}


def work_badge(status: str) -> html.Span:
    return badge(status.capitalize(), _TONES.get(status, "plain"))


class Listing(NamedTuple):
    name: str
    """The id of the element that holds the table."""
    path: str

    def layout(self, title: str) -> list[Any]:
        switch = dbc.Switch(id=f"{self.name}-deleted", label="Show deleted", value=False)
        return [
            html.Div(id="undo"),
            card(title, html.Div(id=self.name), tools=switch),
            dcc.Store(f"{self.name}-deletion"),
            dcc.Store(f"{self.name}-changed"),
        ]

    @property
    def inputs(self) -> list[Input]:
        """Whether to show the deleted rows, and a sign that the rows have changed."""
        return [Input(f"{self.name}-deleted", "value"), Input(f"{self.name}-changed", "data")]

    def table(
        self,
        rows: Sequence[sql.Row[Any]],
        deleted: bool,
        headers: Sequence[str],
        cells: Callable[[sql.Row[Any]], list[Any]],
    ) -> list[Any]:
        """`headers` and `cells` are of the columns between the name and the date."""
        body = [
            [
                html.Td(
                    link(row.name, f"{self.path}/{row.id}", title=row.notes), className="wraps"
                ),
                *cells(row),
                moment(row.updated_at),
                button(
                    "Restore" if deleted else "Delete",
                    "quiet",
                    **sends(f"{self.name}-deletion", id=row.id, deleted=not deleted),
                ),
            ]
            for row in rows[:MOST_SHOWN]
        ]
        older = (
            html.Small("Older items are not listed, but their links still work.")
            if len(rows) > MOST_SHOWN
            else None
        )
        return [table(("Name", *headers, "Saved", ""), body, 2), older]

    def refresh(self) -> None:
        set_props(f"{self.name}-changed", {"data": time.time()})

    def register(self, app: dash.Dash, store: WorkInParts) -> None:
        @app.callback(Input(f"{self.name}-deletion", "data"), prevent_initial_call=True)
        def delete(request: dict[str, Any]) -> None:
            name = store.set_deleted(request["id"], request["deleted"])
            offer = undo_offer(
                f"Deleted “{name}”.", f"{self.name}-deletion", id=request["id"], deleted=False
            )
            set_props("undo", {"children": offer if request["deleted"] else None})
            self.refresh()
