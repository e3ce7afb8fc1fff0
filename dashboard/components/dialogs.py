"""A dialog that asks for a name and notes, and perhaps more. Enter in the name confirms it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, set_props

from dashboard.components.basics import button, labelled
from dashboard.components.notices import go_to
from dashboard.store import saved_work
from dashboard.store.database import Database
from dashboard.store.saved_work import Conflict
from engine.common.errors import InputError


class NamingDialog(NamedTuple):
    key: str
    fields: tuple[str, ...] = ()
    """Those of the further fields that are laid out with `field`."""

    def field(self, name: str, label: str, control: Any, hint: str = "") -> html.Div:
        """A labelled control, with room below it for an error about the field `name`."""
        fault = html.Div(id=f"{self.key}-{name}-fault", className="fault", role="alert")
        return html.Div([labelled(label, control, hint), fault], className="checked")

    def layout(self, title: str, confirm: str, *more: Any, other: str = "Replace") -> html.Div:
        """`other` is a second way to confirm, which `refuse` can offer."""
        name = dbc.Input(id=f"{self.key}-name", autofocus=True, autocomplete="off")
        body = [
            html.Div(self.field("name", "Name", name), **{"data-enter": f"{self.key}-confirm"}),
            self.field("notes", "Notes", dbc.Textarea(id=f"{self.key}-notes", rows=3)),
            *more,
            html.Div(id=f"{self.key}-fault", className="fault", role="alert"),
        ]
        buttons = [
            button("Cancel", "quiet", **{"data-close": self.key}),
            button(other, "outline-primary", id=f"{self.key}-other", hidden=True),
            button(confirm, "primary", id=f"{self.key}-confirm"),
        ]
        parts = [
            dbc.ModalHeader(dbc.ModalTitle(title)),
            dbc.ModalBody(body),
            dbc.ModalFooter(buttons),
        ]
        dialog = dbc.Modal(parts, id=self.key, fade=False, autofocus=False, is_open=False)
        return html.Div([dialog, dcc.Store(f"{self.key}-over")], hidden=True)

    @property
    def answers(self) -> dict[str, Any]:
        """For a callback's `inputs`: it fires on a confirmation, and gets the name and notes."""
        return {
            "_confirmed": [
                Input(f"{self.key}-confirm", "n_clicks"),
                Input(f"{self.key}-other", "n_clicks"),
            ],
            "name": State(f"{self.key}-name", "value"),
            "notes": State(f"{self.key}-notes", "value"),
        }

    @property
    def over(self) -> State:
        """What `open` was given, so that only a change made since then is a conflict."""
        return State(f"{self.key}-over", "data")

    @property
    def busy(self) -> list[tuple[Output, bool, bool]]:
        """For that callback's `running`, so that an impatient second press does nothing."""
        return [
            (Output(f"{self.key}-{way}", "disabled"), True, False) for way in ("confirm", "other")
        ]

    def register_renaming(
        self, app: dash.Dash, database: Database, opener: str, shown: str, path: str
    ) -> None:
        """The button `opener` renames the item whose id is in the store `shown`."""

        @app.callback(Input(opener, "n_clicks"), State(shown, "data"), prevent_initial_call=True)
        def ask(_clicks: int, item: dict[str, Any]) -> None:
            self.open_on(database, item["id"])

        self.register_rename(app, database, lambda item_id: go_to(f"{path}/{item_id}"))

    def register_rename(
        self, app: dash.Dash, database: Database, show: Callable[[str], None]
    ) -> None:
        """Confirming renames the item that `open_on` was given, and calls `show` with its id."""

        @app.callback(
            inputs={**self.answers, "over": self.over}, running=self.busy, prevent_initial_call=True
        )
        def rename(_confirmed: Any, name: Any, notes: Any, over: list[Any]) -> None:
            item_id, *versions = over
            stored = saved_work.table_of(database, item_id)
            version = versions[-1 if ctx.triggered_id == f"{self.key}-other" else 0]
            try:
                saved_work.rename(database, stored, item_id, version, name, notes)
            except Conflict as conflict:
                row = saved_work.row_of(database, stored, item_id)
                # Only the version that is shown here may be replaced.
                set_props(f"{self.key}-over", {"data": [*over, row.version]})
                notes = f"Its notes are now “{row.notes}”." if row.notes else ""
                self.refuse(Conflict(f"{conflict} {notes}"), offer_other=row.deleted_at is None)
            except InputError as error:
                self.refuse(error)
            else:
                self.close()
                show(item_id)

    def open_on(self, database: Database, item_id: str) -> None:
        row = saved_work.row_of(database, saved_work.table_of(database, item_id), item_id)
        self.open(row.name, row.notes, (row.id, row.version))

    def open(self, name: str, notes: str, over: tuple[str, int] | None = None) -> None:
        """over: the id and the version of the item that these are of."""
        set_props(f"{self.key}-over", {"data": over})
        set_props(f"{self.key}-name", {"value": name})
        set_props(f"{self.key}-notes", {"value": notes})
        self.refuse(None)
        set_props(self.key, {"is_open": True})

    def refuse(self, error: InputError | None, *, offer_other: bool = False) -> None:
        """Show the error beside its field, or above the buttons if it has none. None clears it."""
        places = {name: f"{self.key}-{name}-fault" for name in ("name", "notes", *self.fields)}
        general = f"{self.key}-fault"
        chosen = places.get(error.field or "", general) if error else None
        for place in (*places.values(), general):
            set_props(place, {"children": str(error) if place == chosen else None})
        set_props(f"{self.key}-other", {"hidden": not offer_other})

    def close(self) -> None:
        set_props(self.key, {"is_open": False})
