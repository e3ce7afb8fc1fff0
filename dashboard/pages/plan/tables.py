"""The users and the RRHs as tables, in which the keyboard can do all that the map's tools do."""

import json
from typing import Any

import dash
import dash_ag_grid as dag
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, State, html

from dashboard.components.basics import button, icon
from engine.common.validation import Parameter
from engine.network.attributes import ANTENNA_ATTRIBUTES, SITE_ATTRIBUTES
from engine.reports.plan_tables import Row
from engine.scenario.parameters import PANEL_PARAMETERS


def _column(
    field: str, header: str, style: str | None, hint: str = "", **more: Any
) -> dict[str, Any]:
    """style: a d3 number format, or None for text."""
    # Wide enough that no word of the header breaks.
    least_px = max(62, 22 + 7 * max(map(len, header.split())))
    column = {"field": field, "headerName": header, "headerTooltip": hint, "minWidth": least_px}
    column.update(more)
    if style:
        formatted = f"params.value == null ? '–' : d3.format('{style}')(params.value)"
        column.update(type="rightAligned", valueFormatter={"function": formatted})
    if more.get("editable"):
        column["cellClass"] = ["editable", "ag-right-aligned-cell"] if style else "editable"
    return column


def _attribute_column(attribute: Parameter) -> dict[str, Any]:
    name, heading, hint = attribute.name, attribute.heading, attribute.help
    if attribute.kind is bool:
        return _column(name, heading, None, hint, editable=True, cellDataType="boolean")
    style = ".6~g" if attribute.kind is float else None
    column = _column(name, heading, style, f"{hint} {_OWN}", editable=True)
    if name in PANEL_PARAMETERS:
        # Only a panel has these, so their cells are empty under any other pattern.
        column.update(
            editable={"function": f"params.data.{name} != null"}, cellClass="ag-right-aligned-cell"
        )
        column["cellClassRules"] = {"editable": "params.value != null"}
    return column


_PLACE = [
    _column("name", "Name", None, editable=True, minWidth=96, flex=1.3, tooltipField="name"),
    _column("x_m", "East (m)", ".0f", editable=True),
    _column("y_m", "North (m)", ".0f", editable=True),
]
_OWN = "Empty the cell to use the scenario's value."
_UNPROTECTED = "The SINR if the beams took the channel estimates as exact."
_NO_ROWS = {"rrhs-antennas": "The antennas are isotropic. Choose a pattern under Antennas."}
_COLUMNS = {
    "users": [
        *_PLACE,
        _column("sinr_target_db", "Target (dB)", ".1f", _OWN, editable=True),
        _column("rate_mbps", "Rate (Mbit/s)", ".1f", "The target as a data rate.", editable=True),
        _column("served_by", "Served by", None, minWidth=150, flex=3, tooltipField="served_by"),
        _column("sinr_db", "SINR (dB)", ".1f"),
        _column("signal_dbm", "Signal (dBm)", ".1f"),
        _column(
            "interference_dbm", "Interf. (dBm)", ".1f", "Interference from the other users' beams."
        ),
        _column(
            "csi_error_dbm",
            "CSI err. (dBm)",
            ".1f",
            "Interference from the error in the channel estimates.",
        ),
        _column(
            "neighbours_dbm", "Neighb. (dBm)", ".1f", "From the listed RRHs outside the cluster."
        ),
        _column("noise_dbm", "Noise (dBm)", ".1f"),
        _column(
            "price_w_per_db",
            "Price (W/dB)",
            ".1f",
            "What a target 1 dB higher would cost, on the same links.",
        ),
        _column(
            "unprotected_sinr_db", "SINR if error ignored (dB)", ".1f", _UNPROTECTED, minWidth=112
        ),
    ],
    "rrhs": [
        *_PLACE,
        _column(
            "enabled",
            "On",
            None,
            "Press Space to switch it on or off.",
            editable=True,
            cellDataType="boolean",
        ),
        *map(_attribute_column, SITE_ATTRIBUTES.values()),
        _column("state", "State", None),
        _column("transmit_power_w", "Radiates (W)", ".3~g"),
        _column("load", "Load", ".1%"),
        _column("users_served", "Users", "d"),
        _column("fronthaul_mbps", "Fronthaul (Mbit/s)", ",.1f"),
        _column(
            "fronthaul_load",
            "Fronthaul load",
            ".0%",
            "The fronthaul's traffic as a share of its capacity.",
        ),
        _column("price_w_per_w", "Saving (W/W)", ".1f", "The power saved by 1 W more of cap."),
    ],
    "rrhs-antennas": [
        {**_PLACE[0], "minWidth": 220, "flex": 4},
        *map(_attribute_column, ANTENNA_ATTRIBUTES.values()),
    ],
}


def rounded(rows: list[Row]) -> list[Row]:
    """Rows whose cells are short enough to edit."""
    return [
        {
            name: float(f"{cell:.6g}") if isinstance(cell, float) else cell
            for name, cell in row.items()
        }
        for row in rows
    ]


def layout() -> html.Section:
    tabs = [
        _tab("users", "Users", "user"),
        _tab("rrhs", "RRHs", "RRH"),
        _tab("rrhs-antennas", "Antennas", "RRH"),
    ]
    return html.Section(dbc.Tabs(tabs, active_tab="users"), className="panel tables")


def _tab(kind: str, title: str, noun: str) -> dbc.Tab:
    """kind: "users" or "rrhs", with a suffix for a second table of the same."""
    grid = dag.AgGrid(
        id=f"{kind}-grid",
        columnDefs=_COLUMNS[kind],
        rowData=[],
        getRowId="'row' + params.data.number",
        defaultColDef={"flex": 1, "wrapHeaderText": True, "cellDataType": False},
        dashGridOptions={
            "rowHeight": 30,
            "headerHeight": 44 if kind == "users" else 58,
            "rowSelection": {"mode": "multiRow"},
            "selectionColumnDef": {"width": 36},
            "stopEditingWhenCellsLoseFocus": True,
            "enterNavigatesVerticallyAfterEdit": True,
            "tooltipShowDelay": 300,
            "animateRows": False,
            "pagination": True,
            "paginationPageSizeSelector": False,
            "localeText": {"noRowsToShow": _NO_ROWS.get(kind, "")},
        },
        style={"height": 320},
    )
    add = {"data-action": json.dumps({"do": "add", "kind": kind.split("-")[0], "x_m": 0, "y_m": 0})}
    tools = [
        html.Small("Blue cells can be edited: type, then press Enter. Space selects a row."),
        button([icon("plus-lg"), f"Add {noun}"], **add),
        button([icon("trash3"), "Remove selected"], id=f"{kind}-remove"),
    ]
    return dbc.Tab(
        [html.Div(grid, className="grid"), html.Div(tools, className="under")],
        label=title,
        tab_id=kind,
    )


def register(app: dash.Dash) -> None:
    for kind in _COLUMNS:
        app.clientside_callback(
            ClientsideFunction("plan", "editCells"),
            Input(f"{kind}-grid", "cellValueChanged"),
            State(f"{kind}-grid", "id"),
            prevent_initial_call=True,
        )
        app.clientside_callback(
            ClientsideFunction("plan", "removeRows"),
            Input(f"{kind}-remove", "n_clicks"),
            State(f"{kind}-grid", "selectedRows"),
            State(f"{kind}-grid", "id"),
            prevent_initial_call=True,
        )
