"""What the import dialog does: preview a file, correct how it is read, and apply it.

Nothing touches the scenario before Apply, and Apply works only on a reading that gives a problem.
"""

import json
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import dash
from dash import ClientsideFunction, Input, Output, State, ctx, set_props

from dashboard.jobs.cache import uploaded
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.reading import export_request
from dashboard.pages.plan import import_dialog
from dashboard.pages.plan.import_dialog import AUTOMATIC, EXPORT_READER
from dashboard.store import links
from engine.common.errors import InputError
from engine.io.applying import Applied, has_azimuths, import_into
from engine.io.kinds import KIND_OF_FIELD, InputKind
from engine.io.readers.hints import OPTIONS, Hints
from engine.io.readers.source import Reading, Source
from engine.jit.refusal import NotCompiled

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


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services
    EXPORT_READER.register(app, dispatcher)

    @lru_cache(maxsize=1)
    def source(token: str, name: str, sheet: str, encoding: str) -> Source:
        content = uploaded(services.cache, {"token": token})
        return Source(name, content, sheet or None, encoding or None)

    def opened(file: dict[str, str], values: dict[str, Any]) -> tuple[Reading, Callable[[], Any]]:
        """The reading, and what finishes it and gives its data."""
        hints, name = _hints(values), file["name"][:200]
        if file["field"] != "counters":
            reading = Reading(source(file["token"], name, hints.sheet, hints.encoding), hints)
            return reading, partial(KIND_OF_FIELD[file["field"]].read, reading)
        if not (found := EXPORT_READER.found(services, export_request(file, hints, as_day=False))):
            raise _StillReading("The file is being read again.")
        return found.reading(name, hints), partial(found.result, services)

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
            "_read": EXPORT_READER.ended,
            "state": State("plan-state", "data"),
        },
        prevent_initial_call=True,
    )
    def preview(file: dict[str, str] | None, values: dict[str, Any], _read: Any, state: Any) -> Any:
        if file is None:
            raise dash.exceptions.PreventUpdate
        kind, reading, data = KIND_OF_FIELD[file["field"]], None, None
        verdict: Any
        try:
            reading, finish = opened(file, values)
            data = finish()
            scenario, notes = applied(kind, data, values, state["query"])
            verdict = import_dialog.verdict([*reading.notes, *notes, *scenario.layout().notes])
            blocked = False
        except _StillReading:
            verdict, blocked = None, True
        except (InputError, NotCompiled) as error:
            verdict, blocked = import_dialog.refusal(error, reading, values["where"]), True
            is_typed = isinstance(error, InputError) and not error.answers
            if is_typed and any(it.option in OPTIONS for it in getattr(error, "remedies", ())):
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
            "state": State("plan-state", "data"),
        },
        prevent_initial_call=True,
    )
    def apply(_clicks: int, file: Any, values: dict[str, Any], state: Any) -> Any:
        kind = KIND_OF_FIELD[file["field"]]
        result = applied(kind, opened(file, values)[1](), values, state["query"])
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
