"""What a callback can do on any page: show a message, offer an undo, or leave."""

import re
import time
from typing import Any

import dash_bootstrap_components as dbc
from dash import html, set_props

from dashboard.components.basics import alert, button, href, sends
from engine.common.notes import worded
from engine.scenario.scenario import Scenario


def for_page(note: str | Exception) -> str:
    """The engine's message, with the form's labels for its names. Controls offer its remedies."""
    message = worded(note)
    for name, parameter in Scenario.parameters().items():
        if "_" in name or message.startswith(name) or f"{name} = " in message:
            message = re.sub(rf"(?<![\w'./-]){name}(?![\w'-]|\.\w)", parameter.label, message)
    return message


def left_out_of_link(faults: list[str]) -> list[html.Div]:
    if not faults:
        return []
    # The list of every parameter's name would fill the screen, and the nearest one is suggested.
    brief = [re.sub(r" Allowed: .{150,}", "", fault) for fault in faults]
    lines = [html.Div(f"Left out of the link: {fault}") for fault in brief]
    return [html.Div(alert(lines), className="stacked")]


def notice_area() -> dbc.Alert:
    return dbc.Alert(id="notice", is_open=False, dismissable=True, fade=False, className="notice")


def notify(text: str, tone: str = "danger") -> None:
    """Show a message, from inside a callback."""
    duration_ms = 4000 if tone == "success" else 12_000
    set_props("notice", {"children": text, "color": tone, "is_open": True, "duration": duration_ms})


def undo_offer(text: str, store: str, **message: Any) -> html.Div:
    undo = button("Undo", "outline-primary", **sends(store, **message))
    return html.Div([text, undo], className="panel undo", role="status")


def go_to(path: str, values: dict[str, Any] | None = None) -> None:
    """Open another page, from inside a callback. values: for the fields of its form."""
    set_props("destination", {"data": [href(path), values or {}, time.time()]})
