"""Read a traffic export for a new day: its upload, the choice of its columns, and what was found.

The store `day-file` holds the outcome: the `upload`, the `options` with which it was read, and
either its `loads` in % of the peak or a `fault`. The tab keeps the upload and the options in
`day-file-kept`, so the export is read again when the page opens on a changed plan.
"""

import math
from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, set_props

from dashboard.components.basics import button, icon, labelled
from dashboard.components.files import uploaded, uploader
from dashboard.components.notices import for_page
from dashboard.jobs.services import Services
from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.common.phrases import shortened
from engine.demand.traffic import Traffic
from engine.io.profiles import export_hints, read_traffic
from engine.io.readers.source import Reading, Source

EVERY_COLUMN = "*"
UNIT_CHOICES = (
    "kB",
    "MB",
    "GB",
    "kbit",
    "Mbit",
    "kbit/s",
    "Mbit/s",
    "Gbit/s",
    "%",
    "share",
    "none",
)

_AUTOMATIC = "(automatic)"
_SELECTS = {
    "load_column": "Load column",
    "time_column": "Time column",
    "cell_column": "Cell column",
    "load_unit": "Unit of the load",
}
_TEXTS = {
    "timezone": ("Time zone", "Such as Europe/London"),
    "sheet": ("Sheet", "The first that fits"),
    "encoding": ("Encoding", "Guessed"),
}
_UNIT_LABELS = {"%": "% of blocks", "share": "Share of blocks", "none": "None: shape only"}
_MOST_COLUMNS = 500


def upload_button() -> html.Div:
    return html.Div(
        [
            uploader("day-upload", button([icon("upload"), "Read a traffic export"])),
            html.Small("A table with a time and a load: any step, any number of days and cells."),
            dcc.Store("day-file"),
            dcc.Store("day-file-kept", storage_type="session"),
            dcc.Store("day-file-restored"),
        ],
        className="stacked",
    )


def panel() -> html.Section:
    """Hidden until there is an export."""
    selects = [
        labelled(label, dbc.Select([], _AUTOMATIC, id=f"day-{name}", size="sm"))
        for name, label in _SELECTS.items()
    ]
    texts = [
        html.Div(
            labelled(
                label, dbc.Input(id=f"day-{name}", placeholder=hint, size="sm", debounce=True)
            ),
            id=f"day-row-{name}",
        )
        for name, (label, hint) in _TEXTS.items()
    ]
    head = [html.H2(id="day-file-name"), button("Remove", "quiet", id="day-file-remove")]
    return html.Section(
        [
            html.Div(head, className="card-head"),
            html.Div([*selects, *texts], className="export-options"),
            html.Div(id="day-notes", role="status"),
        ],
        id="day-export",
        className="panel",
        hidden=True,
    )


def traffic_of(services: Services, file: dict[str, Any]) -> Traffic:
    """The cells of the export that `day-file` describes."""
    return read_traffic(_reading(services, file["upload"], file["options"]))


def forget() -> None:
    """Put the export away, from inside a callback."""
    set_props("day-file", {"data": None})
    set_props("day-file-kept", {"data": {}})
    set_props("day-export", {"hidden": True})


def register(app: dash.Dash, services: Services) -> None:
    app.clientside_callback(
        """(_time, kept, file) => kept?.upload && !file ? kept : dash_clientside.no_update""",
        Output("day-file-restored", "data"),
        Input("day-file-kept", "modified_timestamp"),
        State("day-file-kept", "data"),
        State("day-file", "data"),
    )

    @app.callback(
        output={
            "file": Output("day-file", "data"),
            "name": Output("day-file-name", "children"),
            "hidden": Output("day-export", "hidden"),
            "notes": Output("day-notes", "children"),
            "values": {name: Output(f"day-{name}", "value") for name in (*_SELECTS, *_TEXTS)},
            "choices": {name: Output(f"day-{name}", "options") for name in _SELECTS},
            "unused": {name: Output(f"day-row-{name}", "hidden") for name in _TEXTS},
        },
        inputs={
            "upload": Input("day-upload", "data"),
            "restored": Input("day-file-restored", "data"),
            "values": {name: Input(f"day-{name}", "value") for name in (*_SELECTS, *_TEXTS)},
        },
        prevent_initial_call=True,
    )
    def read(upload: Any, restored: Any, values: dict[str, str | None]) -> dict[str, Any]:
        if not (upload := upload or (restored and restored["upload"])):
            raise dash.exceptions.PreventUpdate
        values = dict(values)
        if ctx.triggered_id == "day-file-restored":
            values |= restored["options"]
        if ctx.triggered_id == "day-upload":
            values = dict.fromkeys(_TEXTS, "")
        if ctx.triggered_id in ("day-upload", "day-sheet", "day-encoding"):
            values |= dict.fromkeys(_SELECTS, _AUTOMATIC)
        options = {name: value for name, value in values.items() if value and value != _AUTOMATIC}
        file: dict[str, Any] = {"upload": upload, "options": options}
        set_props("day-file-kept", {"data": dict(file)})
        reading, likely = None, []
        try:
            traffic = read_traffic(reading := _reading(services, upload, options))
            file["loads"], notes = _percent(traffic), _findings(traffic, reading.notes)
        except InputError as error:
            likely = list(error.answers) if error.field == "load_column" else []
            file["fault"] = (
                f"{upload['name']} could not be read yet. Answer the question about it, or remove "
                "it."
            )
            reason = for_page(error)
            notes = [html.P(reason, className="fault")]
        is_workbook = upload["name"].lower().endswith((".xlsx", ".xlsm", ".xls", ".ods"))
        return {
            "file": file,
            "name": shortened(upload["name"], 80),
            "hidden": False,
            "notes": notes,
            "values": values,
            "choices": _choices(reading, options, likely),
            "unused": {"timezone": False, "sheet": not is_workbook, "encoding": is_workbook},
        }

    @app.callback(Input("day-file-remove", "n_clicks"), prevent_initial_call=True)
    def remove(_clicks: int) -> None:
        forget()


def _reading(services: Services, upload: dict[str, Any], options: dict[str, Any]) -> Reading:
    content = uploaded(services.cache, upload)
    source = Source(upload["name"], content, options.get("sheet"), options.get("encoding"))
    return Reading(source, export_hints(options))


def _percent(traffic: Traffic) -> list[float | None]:
    """A missing hour is left empty, for the user to fill in."""
    return [None if math.isnan(load) else round(100.0 * load, 1) for load in traffic.loads.tolist()]


def _findings(traffic: Traffic, notes: list[str]) -> list[Any]:
    """The result and its warnings at once, and how it was read on request."""
    warnings = [note for note in notes if isinstance(note, WarningNote)]
    others = [html.Li(for_page(note)) for note in notes if note not in warnings]
    return [
        html.P(html.Strong(traffic.in_words())),
        *(html.P(for_page(note), className="fault") for note in warnings),
        html.Details([html.Summary("How it was read"), html.Ul(others)]),
    ]


def _choices(
    reading: Reading | None, options: dict[str, Any], likely: list[str]
) -> dict[str, list[dict[str, str]]]:
    """For each select. `likely` are the loads that a question offers, which come first."""
    table = reading.table if reading else None
    titles = table.header[:_MOST_COLUMNS] if table else []
    labels = {
        "load_column": {
            **{title: title for title in (*likely, *titles)},
            EVERY_COLUMN: "The sum of every column",
        },
        "time_column": {title: title for title in titles},
        "cell_column": {"none": "None", **{title: title for title in titles}},
        "load_unit": {unit: _UNIT_LABELS.get(unit, unit) for unit in UNIT_CHOICES},
    }
    choices = {}
    for name, known in labels.items():
        role, automatic = name.removesuffix("_column"), "Automatic"
        if name in options:
            known.setdefault(options[name], options[name])
        elif table and role in table.roles:
            automatic = f"{table.title(role)} (found)"
        elif likely and role == "load":
            automatic = "Choose one"
        choices[name] = [
            {"label": shortened(label, 70), "value": value}
            for value, label in {_AUTOMATIC: automatic, **known}.items()
        ]
    return choices
