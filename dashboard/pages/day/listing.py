"""The saved days."""

from typing import Any

import dash
import sqlalchemy as sql
from dash import Output

from dashboard.components.basics import empty_state
from dashboard.components.listing import Listing, work_badge
from dashboard.jobs.services import Services
from dashboard.store.analysis_kinds import SCHEDULE

_LISTING = Listing("days", "/day")


def layout() -> list[Any]:
    return _LISTING.layout("Saved days and weeks")


def _cells(row: sql.Row[Any]) -> list[Any]:
    return [work_badge(row.status), row.headline or "–"]


def register(app: dash.Dash, services: Services) -> None:
    @app.callback(Output("days", "children"), *_LISTING.inputs)
    def show(deleted: bool, _changed: Any) -> Any:
        if rows := services.analyses.listed(SCHEDULE, deleted=deleted):
            return _LISTING.table(rows, deleted, ("Status", "Daily saving by sleep"), _cells)
        invitation = (
            "Traffic at night is a fraction of the evening's. Plan a day to see who can sleep."
        )
        return empty_state("moon", "None." if deleted else invitation)

    _LISTING.register(app, services.analyses)
