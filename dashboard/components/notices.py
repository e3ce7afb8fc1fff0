"""Messages that float over any page."""

import dash_bootstrap_components as dbc
from dash import set_props


def notice_area() -> dbc.Alert:
    return dbc.Alert(id="notice", is_open=False, dismissable=True, fade=False, className="notice")


def notify(text: str, tone: str = "danger") -> None:
    """Show a message, from inside a callback."""
    duration_ms = 4000 if tone == "success" else 12_000
    set_props("notice", {"children": text, "color": tone, "is_open": True, "duration": duration_ms})
