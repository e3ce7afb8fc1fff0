"""The saved studies, and the paper's experiments."""

import time
from typing import Any

import dash
import dash_bootstrap_components as dbc
import sqlalchemy as sql
from dash import Input, Output, State, dcc, html, no_update, set_props

from dashboard.components.basics import badge, button, card, empty_state, link, moment, sends, table
from dashboard.components.notices import go_to, undo_offer
from dashboard.components.poller import Poller
from dashboard.jobs.services import Services
from dashboard.store import saved_work, tables
from engine.errors import InputError
from engine.study import experiments

_POLLER = Poller("studies-poller", pause_ms=1500)
_TONES = {"done": "good", "running": "fair", "failed": "bad"}
_MOST_SHOWN = 300


def layout() -> list[Any]:
    settings = [
        {"label": "Quick: 40 feasible draws", "value": "quick"},
        {"label": "Full: 1,000", "value": "full"},
    ]
    tools = [
        dbc.RadioItems(settings, "quick", id="experiment-size", inline=True),
        button(
            "Run them all", "outline-primary", **sends("experiments", keys=experiments.WITHOUT_SDP)
        ),
    ]
    figures = [
        html.Button(
            [html.B(key), each.title], className="experiment", **sends("experiments", keys=[key])
        )
        for key, each in experiments.EXPERIMENTS.items()
    ]
    cost = (
        "Figures 2 to 12 of Kadan and Yılmaz (2021), with Optimal beside the published methods. "
        "On two cores, each takes seconds when quick and a few minutes in full. The two on the SDP "
        "take up to 20 minutes, and are left out of “Run them all”."
    )
    return [
        card(
            "The paper's experiments",
            html.Div(figures, className="experiments"),
            html.Small(cost),
            tools=tools,
        ),
        html.Div(id="undo"),
        card(
            "Studies",
            html.Div(id="studies"),
            tools=dbc.Switch(id="studies-deleted", label="Show deleted", value=False),
        ),
        *(
            dcc.Store(name)
            for name in ("experiments", "study-deletion", "studies-changed", "studies-shown")
        ),
        _POLLER.layout(),
    ]


def study_badge(status: str) -> html.Span:
    return badge(status.capitalize(), _TONES.get(status, "plain"))


def _row(row: sql.Row[Any], deleted: bool) -> list[Any]:
    toggle = button(
        "Restore" if deleted else "Delete",
        "quiet",
        disabled=row.status == "running",
        **sends("study-deletion", id=row.id, deleted=not deleted),
    )
    return [
        html.Td(link(row.name, f"/studies/{row.id}", title=row.notes), className="wraps"),
        study_badge(row.status),
        f"{row.counted:,} of {row.study['trials']:,}",
        moment(row.updated_at),
        toggle,
    ]


def register(app: dash.Dash, services: Services) -> None:
    _POLLER.register(app)

    @app.callback(
        Output("studies", "children"),
        Output("studies-shown", "data"),
        _POLLER.output,
        Input("studies-deleted", "value"),
        Input("studies-changed", "data"),
        _POLLER.tick,
        State("studies-shown", "data"),
    )
    def show(deleted: bool, _changed: Any, _tick: Any, shown: Any) -> tuple[Any, ...]:
        columns = ("status", "counted", "study")
        rows = saved_work.listed(services.database, tables.studies, *columns, deleted=deleted)
        again = _POLLER.again(any(row.status == "running" for row in rows))
        edition = [deleted, *(f"{row.id}{row.status}{row.counted}" for row in rows[:_MOST_SHOWN])]
        if edition == shown:
            return no_update, no_update, again
        if not rows:
            invitation = "One draw proves little. Start a study on the left, or one of the paper's."
            return empty_state("graph-up", "None." if deleted else invitation), edition, again
        listed = table(
            ("Name", "Status", "Trials", "Saved", ""),
            [_row(row, deleted) for row in rows[:_MOST_SHOWN]],
            2,
        )
        older = (
            html.Small("Older studies open by their links.") if len(rows) > _MOST_SHOWN else None
        )
        return [listed, older], edition, again

    @app.callback(Input("study-deletion", "data"), prevent_initial_call=True)
    def delete(request: dict[str, Any]) -> None:
        saved = services.studies.load(request["id"])
        if saved.progress.status == "running":
            raise InputError("Cancel the study before deleting it.")
        saved_work.set_deleted(services.database, tables.studies, [saved.id], request["deleted"])
        offer = undo_offer(f"Deleted “{saved.name}”.", "study-deletion", id=saved.id, deleted=False)
        set_props("undo", {"children": offer if request["deleted"] else None})
        set_props("studies-changed", {"data": time.time()})

    @app.callback(
        Input("experiments", "data"),
        State("experiment-size", "value"),
        State("study-owner", "data"),
        prevent_initial_call=True,
    )
    def run_experiments(request: dict[str, Any], size: str, owner: str) -> None:
        set_props("studies-changed", {"data": time.time()})
        for key in request["keys"]:
            study = experiments.experiment_named(key).study(full=size == "full")
            study_id = services.studies.start(experiments.experiment_title(key), "", study, owner)
            if len(request["keys"]) == 1:
                go_to(f"/studies/{study_id}")
