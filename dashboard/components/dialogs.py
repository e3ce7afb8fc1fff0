"""A dialog that asks for a name and notes, and perhaps more. Enter in the name confirms it."""

from typing import Any, NamedTuple

import dash_bootstrap_components as dbc
from dash import Input, Output, State, html, set_props

from dashboard.components.basics import button, labelled


class NamingDialog(NamedTuple):
    key: str

    def layout(self, title: str, confirm: str, *more: Any, other: str = "") -> dbc.Modal:
        """`other` is a second way to confirm, which `refuse` can offer."""
        name = dbc.Input(id=f"{self.key}-name", autofocus=True, autocomplete="off")
        body = [
            html.Div(labelled("Name", name), **{"data-enter": f"{self.key}-confirm"}),
            labelled("Notes", dbc.Textarea(id=f"{self.key}-notes", rows=3)),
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
        return dbc.Modal(parts, id=self.key, fade=False, autofocus=False, is_open=False)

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
    def busy(self) -> list[tuple[Output, bool, bool]]:
        """For that callback's `running`, so that an impatient second press does nothing."""
        return [
            (Output(f"{self.key}-{way}", "disabled"), True, False) for way in ("confirm", "other")
        ]

    def open(self, name: str, notes: str) -> None:
        set_props(f"{self.key}-name", {"value": name})
        set_props(f"{self.key}-notes", {"value": notes})
        self.refuse("")
        set_props(self.key, {"is_open": True})

    def refuse(self, message: str, *, offer_other: bool = False) -> None:
        set_props(f"{self.key}-fault", {"children": message or None})
        set_props(f"{self.key}-other", {"hidden": not offer_other})

    def close(self) -> None:
        set_props(self.key, {"is_open": False})
