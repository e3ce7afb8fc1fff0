"""Read a traffic export for a new day: its upload, the choice of its columns, and what was found.

The store `day-file` holds the outcome: the `upload`, the `options` with which it was read, and
either its `loads` in % of the peak or a `fault`. The tab keeps the upload and the options in
`day-file-kept`, so the export is still there when the page opens on a changed plan.
"""

import json
import math
from functools import lru_cache
from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import Input, Output, State, ctx, dcc, html, set_props

from dashboard.components.basics import button, icon, labelled, sets
from dashboard.components.export_reader import ExportReader
from dashboard.components.files import uploader
from dashboard.components.notices import for_page
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.reading import export_request, known_export
from dashboard.jobs.services import Services
from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.common.phrases import shortened
from engine.demand.traffic import Traffic, mean_day
from engine.io.profiles import export_hints, read_traffic
from engine.io.readers.source import Reading
from engine.io.readers.traffic.options import REPEATS, RUNNING_TOTALS

_READER = ExportReader("day-reading")
_AUTOMATIC = "(automatic)"
_SELECTS = {
    "load_column": "Load column",
    "time_column": "Time column",
    "cell_column": "Cell column",
    "load_unit": "Unit of the load",
}
_TEXTS = {
    "timezone": ("Time zone", "Europe/London"),
    "sheet": ("Sheet", "The first that fits"),
    "encoding": ("Encoding", "Guessed"),
}
_UNITS = ("kB", "MB", "GB", "kbit", "Mbit", "kbit/s", "Mbit/s", "Gbit/s", "%", "share", "none")
# These have no control: the buttons of their question set them.
_ANSWERED = (REPEATS.name, RUNNING_TOTALS.name)
_OPTIONS = (*_SELECTS, *_TEXTS, *_ANSWERED)
_UNIT_LABELS = {"%": "% of blocks", "share": "Share of blocks", "none": "None: shape only"}
_MOST_COLUMNS = 500


def upload_button() -> html.Div:
    return html.Div(
        [
            uploader("day-upload", button([icon("upload"), "Read a traffic export"])),
            html.Small("It gives its mean day. For a week, import counters on the Plan page."),
            dcc.Store("day-file"),
            dcc.Store("day-file-kept", storage_type="session"),
            dcc.Store("day-file-restored"),
            *(dbc.Input(id=f"day-{name}", type="hidden") for name in _ANSWERED),
            _READER.layout(),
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
            _READER.status(),
            html.Div(id="day-notes", role="status"),
        ],
        id="day-export",
        className="panel",
        hidden=True,
    )


def traffic_of(services: Services, file: dict[str, Any]) -> Traffic:
    """The cells of the export that `day-file` describes."""
    request = export_request(file["upload"], export_hints(file["options"]), as_day=True)
    return _mean_day(services, json.dumps(request))


@lru_cache(maxsize=8)
def _mean_day(services: Services, request: str) -> Traffic:
    if (found := known_export(services, json.loads(request))) is None:
        raise InputError("The server no longer has that export. Upload it again.")
    return mean_day(found.result(services))


def forget() -> None:
    """Put the export away, from inside a callback."""
    set_props("day-file", {"data": None})
    set_props("day-file-kept", {"data": {}})
    set_props("day-export", {"hidden": True})


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    _READER.register(app, dispatcher)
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
            "values": {name: Output(f"day-{name}", "value") for name in _OPTIONS},
            "choices": {name: Output(f"day-{name}", "options") for name in _SELECTS},
            "unused": {name: Output(f"day-row-{name}", "hidden") for name in _TEXTS},
        },
        inputs={
            "upload": Input("day-upload", "data"),
            "_read": _READER.ended,
            "restored": Input("day-file-restored", "data"),
            "values": {name: Input(f"day-{name}", "value") for name in _OPTIONS},
        },
        prevent_initial_call=True,
    )
    def read(
        upload: Any, _read: Any, restored: Any, values: dict[str, str | None]
    ) -> dict[str, Any]:
        if not (upload := upload or (restored and restored["upload"])):
            raise dash.exceptions.PreventUpdate
        values = dict(values)
        if ctx.triggered_id == "day-file-restored":
            values |= restored["options"]
        if ctx.triggered_id == "day-upload":
            values = dict.fromkeys((*_TEXTS, *_ANSWERED), "")
        if ctx.triggered_id in ("day-upload", "day-sheet", "day-encoding"):
            values |= dict.fromkeys(_SELECTS, _AUTOMATIC)
        options = {name: value for name, value in values.items() if value and value != _AUTOMATIC}
        file: dict[str, Any] = {"upload": upload, "options": options}
        set_props("day-file-kept", {"data": dict(file)})
        reading, likely, notes = None, list[str](), list[Any]()
        file["fault"] = "The export is still being read."
        hints = export_hints(options)
        if found := _READER.found(services, export_request(upload, hints, as_day=True)):
            reading = found.reading(upload["name"], hints)
            try:
                traffic = read_traffic(reading, found.result(services))
                file["loads"], notes = _percent(traffic), _findings(traffic, reading.notes)
                del file["fault"]
            except InputError as error:
                likely = [
                    str(it.value) for it in error.answers.values() if it.option == "load_column"
                ]
                file["fault"] = "Settle how the export is read, or remove it."
                notes = _question(error)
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


def _question(error: InputError) -> list[Any]:
    buttons = [
        button(shortened(label, 60), "outline-primary", **sets(f"day-{it.option}", value=it.value))
        for label, it in error.answers.items()
    ]
    return [html.P(for_page(error), className="fault"), html.Div(buttons, className="answers")]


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
            "*": "The sum of every column",
        },
        "time_column": {title: title for title in titles},
        "cell_column": {"none": "None", **{title: title for title in titles}},
        "load_unit": {unit: _UNIT_LABELS.get(unit, unit) for unit in _UNITS},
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
