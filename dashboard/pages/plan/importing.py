"""The import dialog: preview a file, correct how it is read, and apply it.

Nothing touches the scenario before Apply, and Apply works only on a reading that gives a problem.
"""

import json
from contextlib import suppress
from functools import lru_cache
from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, set_props

from dashboard.components.basics import alert, badge, button, graph, labelled, table
from dashboard.components.files import uploaded
from dashboard.components.notices import for_page
from dashboard.figures.sectors import pattern_cuts
from dashboard.jobs.services import Services
from dashboard.store import links
from engine.errors import InputError
from engine.io.applying import Applied, has_azimuths, import_into
from engine.io.kinds import KIND_OF_FIELD, InputKind
from engine.io.readers.channels import AXES_HELP, describe
from engine.io.readers.columns import ROLES
from engine.io.readers.elevation import HEIGHT_UNITS
from engine.io.readers.filters import choices, network_columns
from engine.io.readers.hints import Hints
from engine.io.readers.levels import QUANTITIES
from engine.io.readers.source import Reading, Source
from engine.io.readers.tables import Table
from engine.jit.refusal import NotCompiled
from engine.scenario.notes import WarningNote
from engine.scenario.patterns import PatternSet

_AUTOMATIC, _UNUSED = "auto", "none"
_PREVIEW_ROWS, _MOST_COLUMNS, _MOST_CUTS = 4, 60, 6
_BLANK: dict[str, Any] = {
    **dict.fromkeys((*ROLES, "levels", "height_unit"), _AUTOMATIC),
    **dict.fromkeys(("crs", "sheet", "encoding", "axes", "variable"), ""),
    "where": [],
    "noise_normalized": False,
    "sectors": True,
    "typical": True,
    "fit": True,
}


def layout() -> html.Div:
    def text(name: str, placeholder: str) -> dbc.Input:
        return dbc.Input(id=f"import-{name}", size="sm", debounce=500, placeholder=placeholder)

    def rows(controls: dict[str, Any], style: str) -> html.Div:
        each = [html.Div(control, id=f"import-row-{name}") for name, control in controls.items()]
        return html.Div(each, className=style)

    kinds = [
        {"label": label, "value": key}
        for key, label in {_AUTOMATIC: "Automatic", **QUANTITIES, "amplitude": "amplitudes"}.items()
    ]
    units = [
        {"label": label, "value": key}
        for key, label in {_AUTOMATIC: "Automatic", **HEIGHT_UNITS}.items()
    ]
    networks = dcc.Dropdown([], [], multi=True, id="import-where", placeholder="Every row")
    first = {
        "where": labelled("Keep one network: an operator, a technology or a carrier", networks),
        "sectors": dbc.Checkbox(id="import-sectors", label="Plan each sector as an RRH"),
        "typical": dbc.Checkbox(
            id="import-typical", label="Guess typical traffic, neighbours and radios"
        ),
        "fit": dbc.Checkbox(id="import-fit", label="Fit the settings that I have not changed"),
    }
    controls = {
        **{
            role: labelled(each.label, dbc.Select(id=f"import-{role}", size="sm"))
            for role, each in ROLES.items()
        },
        "levels": labelled("The levels are", dbc.Select(kinds, id="import-levels", size="sm")),
        "crs": labelled("Coordinate system", text("crs", "EPSG:2154, or local")),
        "height_unit": labelled(
            "The heights are in", dbc.Select(units, id="import-height_unit", size="sm")
        ),
        "sheet": labelled("Sheet", text("sheet", "The first that fits")),
        "encoding": labelled("Encoding", text("encoding", "Guessed; or cp949, say")),
        "axes": labelled("Axes", text("axes", "user,rrh,antenna"), AXES_HELP),
        "variable": labelled(
            "Array",
            text("variable", "The only complex one"),
            "Or a pattern such as bs*, to stack several.",
        ),
        "noise_normalized": dbc.Checkbox(
            id="import-noise_normalized", label="Already divided by the noise"
        ),
    }
    body = [
        html.Div(id="import-preview"),
        rows(first, "mapping first"),
        html.Div(id="import-verdict", role="status"),
        rows(controls, "mapping"),
    ]
    buttons = [
        button("Cancel", "quiet", **{"data-close": "import-dialog"}),
        button("Apply", "primary", id="import-apply", disabled=True),
    ]
    parts = [
        dbc.ModalHeader(dbc.ModalTitle(id="import-title")),
        dbc.ModalBody(body),
        dbc.ModalFooter(buttons),
    ]
    dialog = dbc.Modal(
        parts, id="import-dialog", size="xl", scrollable=True, fade=False, is_open=False
    )
    stores = [dcc.Store("import-file"), dcc.Store("import-action")]
    return html.Div([dialog, *stores], hidden=True)


def _controls_for(kind: InputKind, name: str) -> set[str]:
    """Those of the kind's options that a file of this name has a use for."""
    is_workbook = name.lower().endswith((".xlsx", ".xlsm", ".xls", ".ods"))
    controls = {*kind.roles, *kind.options} - {"encoding" if is_workbook else "sheet"}
    if kind.roles and not name.lower().endswith((".mat", ".npz")):
        controls.discard("variable")
    return controls


def _hints(values: dict[str, Any]) -> Hints:
    chosen = {name: value for name, value in values.items() if value not in (None, "", _AUTOMATIC)}
    where: dict[str, list[str]] = {}
    for title, value in map(json.loads, chosen.get("where", ())):
        where.setdefault(title, []).append(value)
    return Hints(
        crs=chosen.get("crs"),
        columns={role: chosen[role] for role in ROLES if role in chosen},
        levels=chosen.get("levels"),
        axes=chosen.get("axes"),
        variable=chosen.get("variable"),
        noise_normalized=bool(chosen.get("noise_normalized")),
        where=where,
        height_unit=chosen.get("height_unit"),
    )


def _networks(rows: Table) -> list[dict[str, str]]:
    return [
        {
            "label": f"{rows.header[column]}: {value} ({count:,})",
            "value": json.dumps([f"#{column + 1}", value]),
        }
        for column in network_columns(rows)
        if len(found := choices(rows, column)) > 1
        for value, count in found.items()
    ]


def _preview(kind: InputKind, reading: Reading, data: Any) -> Any:
    """What the file holds, as far as it was read."""
    if reading.table:
        return _first_rows(reading.table)
    if isinstance(data, PatternSet):
        return graph("import-cuts", pattern_cuts(data.patterns[:_MOST_CUTS]), 330)
    if "axes" in kind.options:
        with suppress(InputError):
            return html.P(f"Arrays: {'; '.join(describe(reading.source.arrays))}")
    return None


def _verdict(notes: list[str]) -> html.Ul:
    return html.Ul(
        [
            html.Li(for_page(note), className="fault" if isinstance(note, WarningNote) else "")
            for note in notes
        ]
    )


def _first_rows(rows: Table) -> html.Div:
    roles = {column: ROLES[role].label for role, column in rows.roles.items()}
    headers = [
        [html.Div(title[:40]), badge(roles[column], "good") if column in roles else None]
        for column, title in enumerate(rows.header[:_MOST_COLUMNS])
    ]
    cells = (
        [cell if len(cell) <= 32 else cell[:31] + "…" for cell in row[: len(headers)]]
        for row in rows.rows[:_PREVIEW_ROWS]
    )
    return table(headers, cells, "all")


def _options(rows: Table | None, role: str) -> list[dict[str, str]]:
    found = "Automatic"
    if rows and role in rows.roles and role not in rows.chosen:
        found = f"{rows.title(role)[:30]} (found)"
    columns = {
        f"#{number}": title[:40]
        for number, title in enumerate(rows.header[:500] if rows else [], start=1)
    }
    labels = {_AUTOMATIC: found, _UNUSED: "Not used", **columns}
    return [{"label": label, "value": value} for value, label in labels.items()]


def register(app: dash.Dash, services: Services) -> None:
    @lru_cache(maxsize=1)
    def source(token: str, name: str, sheet: str, encoding: str) -> Source:
        content = uploaded(services.cache, {"token": token})
        return Source(name, content, sheet or None, encoding or None)

    def opened(file: dict[str, str], values: dict[str, Any]) -> Reading:
        content = source(file["token"], file["name"][:200], values["sheet"], values["encoding"])
        return Reading(content, _hints(values))

    def applied(kind: InputKind, data: Any, values: dict[str, Any], query: str) -> Applied:
        choices = {name: values[name] for name in ("fit", "sectors", "typical")}
        result = import_into(services.scenario(query), kind, data, **choices)
        result.scenario.problem()
        return result

    @app.callback(
        [Input(f"upload-{field}", "data") for field in KIND_OF_FIELD], prevent_initial_call=True
    )
    def begin(*_uploads: Any) -> None:
        field, upload = ctx.triggered_id.removeprefix("upload-"), ctx.triggered[0]["value"]
        kind = KIND_OF_FIELD[field]
        in_use = _controls_for(kind, upload["name"])
        for name, blank in _BLANK.items():
            set_props(f"import-{name}", {"value": blank})
            set_props(f"import-row-{name}", {"hidden": name not in in_use})
        set_props("import-title", {"children": f"{kind.label} from {upload['name']}"})
        set_props("import-preview", {"children": "Reading the file…"})
        set_props("import-verdict", {"children": None})
        set_props("import-apply", {"disabled": True})
        set_props("import-file", {"data": {**upload, "field": field}})
        set_props("import-dialog", {"is_open": True})

    @app.callback(
        output={
            "preview": Output("import-preview", "children"),
            "verdict": Output("import-verdict", "children"),
            "blocked": Output("import-apply", "disabled"),
            "options": {role: Output(f"import-{role}", "options") for role in ROLES},
            "networks": Output("import-where", "options"),
            "one_network": Output("import-row-where", "hidden"),
            "no_sectors": Output("import-row-sectors", "hidden"),
        },
        inputs={
            "file": Input("import-file", "data"),
            "values": {name: Input(f"import-{name}", "value") for name in _BLANK},
            "state": State("plan-state", "data"),
        },
        prevent_initial_call=True,
    )
    def preview(file: dict[str, str] | None, values: dict[str, Any], state: Any) -> Any:
        if file is None:
            raise dash.exceptions.PreventUpdate
        kind, reading, data, blocked = KIND_OF_FIELD[file["field"]], None, None, False
        try:
            data = kind.read(reading := opened(file, values))
            scenario, notes = applied(kind, data, values, state["query"])
            verdict = _verdict([*reading.notes, *notes, *scenario.layout().notes])
        except (InputError, NotCompiled) as error:
            verdict, blocked = alert(for_page(error), "danger"), True
        rows = reading.table if reading else None
        networks = _networks(reading.unfiltered) if reading and reading.unfiltered else []
        return {
            "preview": reading and _preview(kind, reading, data),
            "verdict": verdict,
            "blocked": blocked,
            "options": {role: _options(rows, role) for role in ROLES},
            "networks": networks,
            "one_network": not networks,
            "no_sectors": not has_azimuths(data),
        }

    @app.callback(
        Output("import-action", "data"),
        inputs={
            "_clicks": Input("import-apply", "n_clicks"),
            "file": State("import-file", "data"),
            "values": {name: State(f"import-{name}", "value") for name in _BLANK},
            "state": State("plan-state", "data"),
        },
        prevent_initial_call=True,
    )
    def apply(_clicks: int, file: Any, values: dict[str, Any], state: Any) -> Any:
        kind = KIND_OF_FIELD[file["field"]]
        result = applied(kind, kind.read(opened(file, values)), values, state["query"])
        query = services.query(result.scenario)
        source.cache_clear()
        set_props("import-dialog", {"is_open": False})
        return {
            "do": "open",
            "query": links.with_page_values(query, links.page_values(state["query"])),
        }

    app.clientside_callback(
        ClientsideFunction("plan", "act"), Input("import-action", "data"), prevent_initial_call=True
    )
