"""Asks a callback again after each of its replies, for as long as it says there is more to come.

Dash drops a reply once its callback has fired anew, so a fixed interval would starve a slow one.
"""

import time
from typing import Any, NamedTuple

import dash
from dash import ClientsideFunction, Input, Output, State, dcc, html


class Poller(NamedTuple):
    name: str
    pause_ms: int

    def layout(self) -> html.Div:
        stores = [dcc.Store(f"{self.name}-tick"), dcc.Store(f"{self.name}-wanted")]
        return html.Div(stores, id=self.name, hidden=True)

    @property
    def tick(self) -> Input:
        return Input(f"{self.name}-tick", "data")

    @property
    def output(self) -> Output:
        return Output(f"{self.name}-wanted", "data")

    def again(self, wanted: bool) -> dict[str, Any]:
        """The value for `output`."""
        return {"pause_ms": self.pause_ms if wanted else None, "at": time.time()}

    def register(self, app: dash.Dash) -> None:
        app.clientside_callback(
            ClientsideFunction("cranplan", "poll"),
            Input(f"{self.name}-wanted", "data"),
            State(self.name, "id"),
            prevent_initial_call=True,
        )
