"""The import dialog: preview a file, correct how it is read, and apply it.

Nothing touches the scenario before Apply, and Apply works only on a reading that gives a problem.
"""

import re
from functools import lru_cache
from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, set_props

from dashboard.components.basics import alert, badge, button, labelled, table
from dashboard.components.files import uploaded
from dashboard.jobs.services import Services
from dashboard.pages.plan.sources import SOURCES
from dashboard.store import links
from engine.errors import InputError
from engine.io.imports import Source
from engine.io.readers.channels import AXES_HELP, describe
from engine.io.readers.columns import LEVEL_ROLES, ROLES
from engine.io.readers.hints import Hints
from engine.io.readers.levels import QUANTITIES
from engine.io.readers.places import place_roles
from engine.io.readers.tables import Table
from engine.scenario.editing import with_imports
from engine.scenario.notes import WarningNote
from engine.scenario.scenario import Scenario

_AUTOMATIC, _UNUSED = "auto", "none"
_PREVIEW_ROWS, _MOST_COLUMNS = 5, 60
_BLANK = {
    **dict.fromkeys((*ROLES, "levels"), _AUTOMATIC),
    **dict.fromkeys(("crs", "sheet", "axes", "variable"), ""),
    "normalized": False,
}


def layout() -> html.Div:
    def text(name: str, placeholder: str) -> dbc.Input:
        return dbc.Input(id=f"import-{name}", size="sm", debounce=500, placeholder=placeholder)

    kinds = [
        {"label": label, "value": key}
        for key, label in {_AUTOMATIC: "Automatic", **QUANTITIES}.items()
    ]
    controls = {
        **{
            role: labelled(each.label, dbc.Select(id=f"import-{role}", size="sm"))
            for role, each in ROLES.items()
        },
        "levels": labelled("The levels are", dbc.Select(kinds, id="import-levels", size="sm")),
        "crs": labelled("Coordinate system", text("crs", "EPSG:2154, or local")),
        "sheet": labelled("Sheet", text("sheet", "The first that fits")),
        "axes": labelled("Axes", text("axes", "user,rrh,antenna"), AXES_HELP),
        "variable": labelled(
            "Array",
            text("variable", "The only complex one"),
            "Or a pattern such as bs*, to stack several.",
        ),
        "normalized": dbc.Checkbox(id="import-normalized", label="Already divided by the noise"),
    }
    body = [
        html.Div(id="import-preview"),
        html.Div(
            [html.Div(control, id=f"import-row-{name}") for name, control in controls.items()],
            className="mapping",
        ),
        html.Div(id="import-verdict", role="status"),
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
    return html.Div([dialog, dcc.Store("import-file"), dcc.Store("import-action")], hidden=True)


def _controls_for(field: str, name: str) -> list[str]:
    if field == "channel_data":
        return ["axes", "variable", "normalized"]
    roles = [*LEVEL_ROLES, "levels"] if field == "level_table" else place_roles(field)
    return [
        *roles,
        "crs",
        *(["sheet"] if name.lower().endswith((".xlsx", ".xlsm", ".xls", ".ods")) else []),
    ]


def _hints(values: dict[str, Any]) -> Hints:
    chosen = {name: value for name, value in values.items() if value not in (None, "", _AUTOMATIC)}
    return Hints(
        columns={role: chosen[role] for role in ROLES if role in chosen},
        noise_normalized=bool(chosen.get("normalized")),
        **{name: chosen.get(name) for name in ("crs", "levels", "axes", "variable")},
    )


def _preview(rows: Table) -> html.Div:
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
    def source(token: str, name: str, sheet: str | None) -> Source:
        return Source(name, uploaded(services.cache, {"token": token}), sheet)

    def opened(file: dict[str, str], values: dict[str, Any]) -> Source:
        return source(file["token"], file["name"][:200], values["sheet"] or None)

    def imported(
        file: dict[str, str], values: dict[str, Any], query: str, rows: Table | None = None
    ) -> tuple[Scenario, list[str]]:
        data, notes = opened(file, values).read(file["field"], _hints(values), rows)
        before = services.scenario(query)
        scenario = with_imports(before, {file["field"]: data})
        scenario.problem()
        if (before.rrhs, before.users) != (scenario.rrhs, scenario.users):
            notes.append(WarningNote("This drops your edits to the places that it replaces."))
        return scenario, [*notes, *scenario.layout().notes]

    @app.callback(
        [Input(f"upload-{field}", "data") for field in SOURCES], prevent_initial_call=True
    )
    def begin(*_uploads: Any) -> None:
        field, upload = ctx.triggered_id.removeprefix("upload-"), ctx.triggered[0]["value"]
        in_use = _controls_for(field, upload["name"])
        for name, blank in _BLANK.items():
            set_props(f"import-{name}", {"value": blank})
            set_props(f"import-row-{name}", {"hidden": name not in in_use})
        set_props("import-title", {"children": f"{SOURCES[field][0]} from {upload['name']}"})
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
        },
        inputs={
            "file": Input("import-file", "data"),
            "values": {name: Input(f"import-{name}", "value") for name in _BLANK},
            "state": State("plan-state", "data"),
        },
        prevent_initial_call=True,
    )
    def preview(file: dict[str, str] | None, values: dict[str, Any], state: dict[str, Any]) -> Any:
        if file is None:
            raise dash.exceptions.PreventUpdate
        rows, shown, blocked = None, None, False
        try:
            if file["field"] == "channel_data":
                shown = html.P(f"Arrays: {'; '.join(describe(opened(file, values).arrays))}")
            else:
                rows = opened(file, values).table()
            notes = imported(file, values, state["query"], rows)[1]
            verdict = html.Ul(
                [
                    html.Li(note, className="fault" if isinstance(note, WarningNote) else "")
                    for note in notes
                ]
            )
        except InputError as error:
            verdict, blocked = alert(_without_flags(str(error)), "danger"), True
        return {
            "preview": _preview(rows) if rows else shown,
            "verdict": verdict,
            "blocked": blocked,
            "options": {role: _options(rows, role) for role in ROLES},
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
    def apply(_clicks: int, file: dict[str, str], values: dict[str, Any], state: Any) -> Any:
        query = services.query(imported(file, values, state["query"])[0])
        source.cache_clear()
        set_props("import-dialog", {"is_open": False})
        return {
            "do": "open",
            "query": links.with_page_values(query, links.page_values(state["query"])),
        }

    app.clientside_callback(
        ClientsideFunction("plan", "act"), Input("import-action", "data"), prevent_initial_call=True
    )


def _without_flags(message: str) -> str:
    """A reader's message names the command line's flag; here the controls above do that job."""
    return re.sub(r" \(--[^)]*\)", "", message)
