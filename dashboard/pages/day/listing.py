"""The saved days."""

from typing import Any

import dash
import sqlalchemy as sql
from dash import Output

from dashboard.components.basics import badge, empty_state
from dashboard.components.listing import Listing
from dashboard.jobs.services import Services
from dashboard.store import saved_work, tables
from engine.operate.schedule.schedule import Schedule

_LISTING = Listing("days", "/day", tables.days)


def layout() -> list[Any]:
    return _LISTING.layout("Saved days")


def _cells(row: sql.Row[Any]) -> list[Any]:
    if row.schedule is None:
        return [badge("Unfinished", "plain"), "–"]
    saving_kwh = Schedule(**row.schedule).foremost.saving_kwh_per_day
    return [badge("Done", "good"), f"{saving_kwh:z,.2f} kWh"]


def register(app: dash.Dash, services: Services) -> None:
    @app.callback(Output("days", "children"), *_LISTING.inputs)
    def show(deleted: bool, _changed: Any) -> Any:
        if rows := saved_work.listed(services.database, tables.days, "schedule", deleted=deleted):
            return _LISTING.table(rows, deleted, ("Status", "Daily saving by sleep"), _cells)
        invitation = (
            "Traffic at night is a fraction of the evening's. Plan a day to see who can sleep."
        )
        return empty_state("moon", "None." if deleted else invitation)

    def deletable(day_id: str) -> str:
        saved = services.days.load(day_id)
        services.jobs.cancel("day", saved.id)
        return saved.name

    _LISTING.register(app, services.database, deletable)
