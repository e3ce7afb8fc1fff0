"""Saved work of every kind as one grid, which searches and sorts in the browser."""

import time
from collections.abc import Iterator
from typing import Any

import dash_ag_grid as dag
import sqlalchemy as sql
from dash import html, set_props

from dashboard.components.basics import href, moment
from dashboard.components.navigation import ANALYSIS_PATHS
from dashboard.store import saved_work, tables
from dashboard.store.analysis_kinds import CASE, SCHEDULE
from dashboard.store.database import Database
from dashboard.store.scenarios import Summary
from engine.common.phrases import counted
from engine.reports.wording import verdict, watts

_AROUND_HEADLINE = {SCHEDULE.name: "Saves {} a day", CASE.name: "Net present value {}"}
_NOT_SEARCHED = {"getQuickFilterText": {"function": "''"}}
_COLUMNS = [
    {
        "field": "name",
        "flex": 5,
        "minWidth": 270,
        "cellRenderer": "PageLink",
        "tooltipField": "name",
    },
    {"field": "kind", "width": 110},
    {"field": "notes", "flex": 1, "tooltipField": "notes"},
    {
        "field": "total_power_w",
        "headerName": "Result",
        "width": 250,
        "valueFormatter": {"function": "params.data.result"},
        **_NOT_SEARCHED,
    },
    {"field": "verdict", "headerName": "Status", "width": 170, "cellRenderer": "StatusPill"},
    {
        "field": "updated_at",
        "headerName": "Saved",
        "width": 160,
        "sort": "desc",
        "valueFormatter": {"function": "params.data.saved"},
        **_NOT_SEARCHED,
    },
]


def refresh() -> None:
    set_props("lists-changed", {"data": time.time()})


def rows(database: Database, deleted: bool) -> Iterator[dict[str, Any]]:
    def listed(table: sql.Table, *columns: str) -> list[sql.Row[Any]]:
        return saved_work.listed(database, table, *columns, deleted=deleted)

    for row in listed(tables.scenarios, "summary"):
        summary = Summary(**row.summary)
        users, rrhs, _ = summary.shape
        result = f"{counted(users, 'user')} on {counted(rrhs, 'RRH')}"
        if summary.total_power_w:
            result = f"{watts(summary.total_power_w)} for {result}"
        yield _row(row, "scenario", "/?saved=", result, summary.status) | {
            "total_power_w": summary.total_power_w,
            "verdict": verdict(summary) if summary.method else "Not solved",
        }
    for row in listed(tables.sessions, "members"):
        yield _row(row, "session", "/sessions/", f"Compares {len(row.members)}")
    for row in listed(tables.studies, "status", "counted", "study"):
        result = f"{row.counted:,} of {counted(row.study['trials'], 'trial')}"
        yield _row(row, "study", "/studies/", result, row.status)
    for row in listed(tables.analyses, "kind", "status", "headline"):
        result = row.headline and _AROUND_HEADLINE.get(row.kind, "{}").format(row.headline)
        yield _row(row, row.kind, f"{ANALYSIS_PATHS[row.kind]}/", result, row.status)


def _row(row: sql.Row[Any], kind: str, page: str, result: str, status: str = "") -> dict[str, Any]:
    return {
        "id": row.id,
        "name": row.name,
        "kind": kind.capitalize(),
        "notes": row.notes[:300],
        "updated_at": row.updated_at,
        "saved": moment(row.updated_at),
        "address": href(page) + row.id,
        "result": result,
        "status": status,
        "verdict": status.capitalize(),
    }


def is_settled(shown: list[dict[str, Any]]) -> bool:
    return all(row["status"] != "running" for row in shown)


def grid(shown: list[dict[str, Any]]) -> html.Div:
    table = dag.AgGrid(
        id="scenario-grid",
        columnDefs=_COLUMNS,
        rowData=shown,
        getRowId="params.data.id",
        defaultColDef={"cellDataType": False, "minWidth": 110},
        dashGridOptions={
            "rowHeight": 34,
            "headerHeight": 34,
            "rowSelection": {"mode": "multiRow", "selectAll": "filtered"},
            "selectionColumnDef": {"width": 36},
            "accentedSort": True,
            "animateRows": False,
            "localeText": {"noRowsToShow": "None", "noMatchingRows": "Nothing matches"},
        },
        style={"height": "max(376px, 100vh - 250px)"},
    )
    return html.Div(table, className="grid")
