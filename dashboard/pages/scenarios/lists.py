"""Saved scenarios as a grid that searches and sorts in the browser, and sessions as a table."""

import time
from typing import Any

import dash_ag_grid as dag
from dash import html, set_props

from dashboard.components.basics import button, href, link, moment, sends, table
from dashboard.store import saved_work, tables
from dashboard.store.database import Database
from dashboard.store.scenarios import Summary
from engine.reports.wording import verdict, watts

_NOT_SEARCHED = {"getQuickFilterText": {"function": "''"}}
_COLUMNS = [
    {"field": "name", "flex": 3, "cellRenderer": "PageLink", "tooltipField": "name"},
    {"field": "notes", "flex": 3, "tooltipField": "notes"},
    {"field": "size", "headerName": "Users × RRHs × antennas", "width": 180, **_NOT_SEARCHED},
    {
        "field": "total_power_w",
        "headerName": "Total power",
        "type": "rightAligned",
        "width": 120,
        "valueFormatter": {"function": "params.data.total"},
        **_NOT_SEARCHED,
    },
    {"field": "verdict", "headerName": "Status", "width": 200, "cellRenderer": "StatusPill"},
    {
        "field": "updated_at",
        "headerName": "Saved",
        "width": 170,
        "sort": "desc",
        "valueFormatter": {"function": "params.data.saved"},
        **_NOT_SEARCHED,
    },
]


def refresh() -> None:
    set_props("lists-changed", {"data": time.time()})


def scenario_rows(database: Database, deleted: bool) -> list[dict[str, Any]]:
    plan_page = href("/?saved=")
    rows = []
    for row in saved_work.listed(database, tables.scenarios, "summary", deleted=deleted):
        summary = Summary(**row.summary)
        rows.append(
            {
                "id": row.id,
                "name": row.name,
                "notes": row.notes[:300],
                "updated_at": row.updated_at,
                "saved": moment(row.updated_at),
                "address": plan_page + row.id,
                "size": " × ".join(map(str, summary.shape)),
                "total_power_w": summary.total_power_w,
                "total": watts(summary.total_power_w),
                "status": summary.status,
                "verdict": verdict(summary) if summary.method else "Not solved",
            }
        )
    return rows


def scenario_grid(rows: list[dict[str, Any]]) -> html.Div:
    grid = dag.AgGrid(
        id="scenario-grid",
        columnDefs=_COLUMNS,
        rowData=rows,
        getRowId="params.data.id",
        defaultColDef={"cellDataType": False, "minWidth": 110},
        dashGridOptions={
            "rowHeight": 34,
            "headerHeight": 34,
            "rowSelection": {"mode": "multiRow", "selectAll": "filtered"},
            "selectionColumnDef": {"width": 36},
            "accentedSort": True,
            "animateRows": False,
            "localeText": {"noRowsToShow": "None", "noMatchingRows": "No scenario matches"},
        },
        style={"height": 376},
    )
    return html.Div(grid, className="grid")


def session_table(database: Database, deleted: bool) -> Any:
    rows = [
        [
            html.Td(link(row.name, f"/sessions/{row.id}"), className="wraps"),
            html.Td(row.notes[:200], className="reason"),
            len(row.members),
            moment(row.updated_at),
            button(
                "Restore" if deleted else "Delete",
                "quiet",
                **sends("deletion", kind="session", ids=[row.id], deleted=not deleted),
            ),
        ]
        for row in saved_work.listed(database, tables.sessions, "members", deleted=deleted)
    ]
    if not rows:
        return html.Small("None." if deleted else "Tick 2 to 12 scenarios and press Compare.")
    return table(("Name", "Notes", "Scenarios", "Saved", ""), rows, 2)
