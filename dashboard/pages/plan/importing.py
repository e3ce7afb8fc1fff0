"""What the import dialog does: preview a file, correct how it is read, and apply it.

Nothing touches the scenario before Apply, and Apply works only on a reading that gives a problem.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, State, ctx, no_update, set_props

from dashboard.components.notices import go_to
from dashboard.jobs.cache import uploaded
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.reading import export_request
from dashboard.pages.plan import export_reader, import_dialog
from dashboard.pages.plan.import_dialog import AUTOMATIC
from dashboard.store import attachments, links
from engine.common.errors import InputError, shown
from engine.io.applying import Applied, has_azimuths, import_into
from engine.io.kinds import KIND_OF_FIELD, InputKind
from engine.io.profiles import read_traffic
from engine.io.readers.hints import OPTIONS, Hints
from engine.io.readers.source import Reading, Source

# An export's mean day goes to the Schedule page's hours, and not into the scenario.
_PROFILE = replace(KIND_OF_FIELD["counters"], field="profile", label="A day's load")
_KINDS = {**KIND_OF_FIELD, _PROFILE.field: _PROFILE}
_PAGE = {
    "plan": State("plan-state", "data", allow_optional=True),
    "form": State("import-form", "data"),
}
_BLANK: dict[str, Any] = {
    **{
        name: False if option.is_switch else AUTOMATIC if option.choices else ""
        for name, option in OPTIONS.items()
    },
    "where": [],
    "sectors": True,
    "typical": True,
    "fit": True,
}


class _StillReading(InputError):
    """A job is at work on the file."""


def _values(dependency: type[Input] | type[State]) -> dict[str, Any]:
    """Every control, as a callback's argument."""
    controls = {name: dependency(f"import-{name}", "value") for name in _BLANK}
    return {**controls, "columns": dependency("import-columns", "data")}


def _controls_for(kind: InputKind, name: str) -> set[str]:
    """Those of the kind's options that a file of this name has a use for."""
    is_workbook = name.lower().endswith((".xlsx", ".xlsm", ".xls", ".ods"))
    controls = set(kind.options) - {"encoding" if is_workbook else "sheet"}
    if kind.roles and not name.lower().endswith((".mat", ".npz")):
        controls.discard("variable")
    return controls


def _hints(values: dict[str, Any]) -> Hints:
    chosen = {name: value for name, value in values.items() if value not in (None, "", AUTOMATIC)}
    where: dict[str, list[str]] = {}
    for title, value in map(json.loads, chosen.get("where", ())):
        where.setdefault(title, []).append(value)
    return Hints(chosen.get("columns"), where, **{name: chosen.get(name) for name in OPTIONS})


def _mean_day_notes(reading: Reading, counters: Any) -> list[str]:
    found = read_traffic(reading, counters).in_words()
    if reading.table and "load" in reading.table.roles:
        found += f" Its column is {shown(reading.table.title('load'))}."
    return [found, *reading.notes]


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    export_reader.register(app, dispatcher)

    @lru_cache(maxsize=1)
    def source(token: str, name: str, sheet: str, encoding: str) -> Source:
        content = uploaded(services.cache, {"token": token})
        return Source(name, content, sheet or None, encoding or None)

    def opened(file: dict[str, str], values: dict[str, Any]) -> tuple[Reading, Callable[[], Any]]:
        """The reading, and what finishes it and gives its data."""
        hints, name = _hints(values), file["name"][:200]
        if file["field"] not in ("counters", _PROFILE.field):
            reading = Reading(source(file["token"], name, hints.sheet, hints.encoding), hints)
            return reading, partial(_KINDS[file["field"]].read, reading)
        request = export_request(file, hints, as_day=file["field"] == _PROFILE.field)
        if not (found := export_reader.found(services, request)):
            raise _StillReading("The file is being read again.")
        return found.reading(name, hints), partial(found.result, services)

    def applied(kind: InputKind, data: Any, values: dict[str, Any], page: Any) -> Applied:
        choices = {name: values[name] for name in ("fit", "sectors", "typical")}
        before = services.scenario((page["form"] or page["plan"])["query"])
        scenario, notes = import_into(before, kind, data, **choices)
        if page["form"]:
            return Applied(scenario, notes)
        scenario.problem()
        return Applied(scenario, [*notes, *scenario.layout().notes])

    @app.callback(
        [Input(f"upload-{field}", "data", allow_optional=True) for field in _KINDS],
        prevent_initial_call=True,
    )
    def begin(*_uploads: Any) -> None:
        field, upload = ctx.triggered_id.removeprefix("upload-"), ctx.triggered[0]["value"]
        kind = _KINDS[field]
        in_use = _controls_for(kind, upload["name"])
        for name, blank in _BLANK.items():
            set_props(f"import-{name}", {"value": blank})
            set_props(f"import-row-{name}", {"hidden": name not in in_use})
        set_props("import-columns", {"data": {}})
        set_props("import-more", {"open": False})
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
            "networks": Output("import-where", "options"),
            "one_network": Output("import-row-where", "hidden"),
            "no_sectors": Output("import-row-sectors", "hidden"),
        },
        inputs={
            "file": Input("import-file", "data"),
            "values": _values(Input),
            "_read": export_reader.ENDED,
            "page": _PAGE,
        },
        prevent_initial_call=True,
    )
    def preview(file: dict[str, str] | None, values: dict[str, Any], _read: Any, page: Any) -> Any:
        if file is None:
            raise dash.exceptions.PreventUpdate
        kind, reading, data = _KINDS[file["field"]], None, None
        verdict: Any
        try:
            reading, finish = opened(file, values)
            data = finish()
            if kind is _PROFILE:
                notes = _mean_day_notes(reading, data)
            else:
                notes = [*reading.notes, *applied(kind, data, values, page)[1]]
            verdict = import_dialog.verdict(notes)
            blocked = False
        except _StillReading:
            verdict, blocked = None, True
        except InputError as error:
            verdict, blocked = import_dialog.refusal(error, reading, values["where"]), True
            if not error.answers and any(it.option in OPTIONS for it in error.remedies):
                set_props("import-more", {"open": True})
        rows = reading.unfiltered if reading else None
        networks = import_dialog.network_options(rows) if rows else []
        return {
            "preview": reading and import_dialog.preview(kind, reading, data),
            "verdict": verdict,
            "blocked": blocked,
            "networks": networks,
            "one_network": not networks,
            "no_sectors": not has_azimuths(data),
        }

    @app.callback(
        Output("import-action", "data"),
        inputs={
            "_clicks": Input("import-apply", "n_clicks"),
            "file": State("import-file", "data"),
            "values": _values(State),
            "page": _PAGE,
        },
        prevent_initial_call=True,
    )
    def apply(_clicks: int, file: Any, values: dict[str, Any], page: Any) -> Any:
        kind, data = _KINDS[file["field"]], opened(file, values)[1]()
        if kind is _PROFILE:
            digest = attachments.keep_imported(services.database, data)
            set_props("day-file", {"data": {"name": file["name"], "digest": digest}})
            set_props("import-dialog", {"is_open": False})
            return no_update
        query = services.query(applied(kind, data, values, page).scenario)
        source.cache_clear()
        set_props("import-dialog", {"is_open": False})
        if page["form"]:
            go_to(f"{page['form']['path']}?{query}")
            return no_update
        query = links.with_page_values(query, links.page_values(page["plan"]["query"]))
        return {"do": "open", "query": query}

    app.clientside_callback(
        ClientsideFunction("plan", "act"), Input("import-action", "data"), prevent_initial_call=True
    )
