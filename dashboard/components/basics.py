"""Cards, links, tables and the other small parts of a page."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import dash_bootstrap_components as dbc
import flask
from dash import dcc, html

from dashboard.figures.theme import EMPTY, Figure, graph_config


def href(path: str) -> str:
    """A path of this application, under the prefix that a proxy serves it at."""
    return flask.request.script_root + path


def icon(name: str) -> html.I:
    return html.I(className=f"bi bi-{name}", **{"aria-hidden": "true"})


def link(text: Any, path: str, *, carry: bool = False, **props: Any) -> html.A:
    """A link that changes the page without a reload. `carry` takes the present plan along."""
    return html.A(text, href=href(path), **props, **{"data-page": "carry" if carry else "open"})


def sends(store: str, **message: Any) -> dict[str, str]:
    """Props by which a click on an element writes `message` to a `dcc.Store`."""
    return {"data-store": store, "data-message": json.dumps(message)}


def sets(component: str, **props: Any) -> dict[str, str]:
    """Props by which a click on an element sets these props of another."""
    return {"data-sets": json.dumps([component, props])}


def text_button(text: str, **props: Any) -> html.Button:
    """One that looks like a link, for use inside a sentence."""
    return html.Button(text, className="bare as-link", **props)


def button(text: Any, style: str = "outline-secondary", **props: Any) -> html.Button:
    return html.Button(text, className=f"btn btn-sm btn-{style}", type="button", **props)


def card(title: Any, *body: Any, tools: Any = None, kind: str = "", **props: Any) -> html.Section:
    head = html.Div([html.H2(title), html.Div(tools, className="tools")], className="card-head")
    return html.Section([head, *body], className=f"panel {kind}", disable_n_clicks=True, **props)


def graph(
    name: str, figure: Figure = EMPTY, height_px: int | None = None, **config: Any
) -> dcc.Graph:
    return dcc.Graph(
        id=name,
        figure=figure,
        config=graph_config(name, **config),
        responsive=True,
        style={"height": height_px or "100%"},
    )


def empty_state(symbol: str, text: str, *actions: Any) -> html.Div:
    return html.Div([icon(symbol), html.P(text), *actions], className="empty")


def badge(text: str, tone: str, **props: Any) -> html.Span:
    """tone: good, fair, bad or plain."""
    return html.Span(text, className=f"pill {tone}", **props)


def spinner() -> html.Span:
    return html.Span(className="spinner-border spinner-border-sm")


def alert(text: Any, tone: str = "warning") -> html.Div:
    return html.Div(text, className=f"alert alert-{tone}", role="alert")


def deleted_alert(deleted: bool) -> html.Div | None:
    return alert("This is deleted. Restore it in Saved work.") if deleted else None


def table(headers: Sequence[Any], rows: Iterable[Any], text_columns: int | str = 1) -> html.Div:
    """Rows are `html.Tr` or lists of cells. Columns after the text ones align as numbers."""
    body = [row if isinstance(row, html.Tr) else html.Tr(cells(row)) for row in rows]
    head = html.Thead(
        html.Tr([html.Th(each, scope="col") if each else html.Td() for each in headers])
    )
    grid = html.Table([head, html.Tbody(body)], className=f"numbers text-{text_columns}")
    return html.Div(grid, className="scrolls", tabIndex=0)


def cells(values: Iterable[Any]) -> list[html.Td]:
    return [value if isinstance(value, html.Td) else html.Td(value) for value in values]


def progress_bar(done: float, total: float) -> html.Progress:
    return html.Progress(value=str(done), max=str(max(total, 1)), **{"aria-label": "Progress"})


def moment(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"


def download_menu(paths: Mapping[str, str], title: str = "Export") -> dbc.DropdownMenu:
    items = [
        dbc.DropdownMenuItem(label, href=href(path), external_link=True)
        for label, path in paths.items()
    ]
    return dbc.DropdownMenu(items, label=title, size="sm", color="secondary", align_end=True)


def number_input(name: str, value: Any, **props: Any) -> dbc.Input:
    """A browser's own number field drops a comma, so this is text. `controls.js` makes it step."""
    return dbc.Input(
        id=name, value=value, size="sm", class_name="number", autocomplete="off", **props
    )


def choice_select(name: str, choice_names: Mapping[str, str], value: str) -> dbc.Select:
    options = [{"label": label, "value": choice} for choice, label in choice_names.items()]
    return dbc.Select(options, value, id=name, size="sm")


def labelled(text: str, control: Any, hint: str = "") -> html.Div:
    parts = [html.Label(text, htmlFor=control.id), control]
    return html.Div([*parts, html.Small(hint)] if hint else parts, className="stacked")
