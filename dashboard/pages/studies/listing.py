"""The saved studies, and the paper's experiments."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
import sqlalchemy as sql
from dash import Input, State, dcc, html

from dashboard.components.basics import button, card, empty_state, sends
from dashboard.components.follower import Follower
from dashboard.components.listing import Listing, work_badge
from dashboard.components.notices import go_to
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.services import Services
from dashboard.store import saved_work, tables
from engine.studies.sweep import experiments

_FOLLOWER = Follower("studies")
_LISTING = Listing("studies", "/studies")


def layout() -> list[Any]:
    settings = [
        {"label": "Quick: 40 feasible draws", "value": "quick"},
        {"label": "Full: 1,000 feasible draws", "value": "full"},
    ]
    tools = [
        dbc.RadioItems(settings, "quick", id="experiment-size", inline=True),
        button(
            "Run them all", "outline-primary", **sends("experiments", keys=experiments.WITHOUT_SDP)
        ),
    ]
    figures = [
        html.Button(
            [html.B(key), each.title, html.Small(each.fixed_sizes)],
            className="experiment",
            **sends("experiments", keys=[key]),
        )
        for key, each in experiments.EXPERIMENTS.items()
    ]
    cost = (
        "Figures 2 to 12 of Kadan and Yılmaz (2021), with Optimal beside the published methods. "
        "On two cores, a quick run takes seconds and a full one a few minutes. The two that use "
        "the paper's slow SDP solver take up to 20 minutes, and are left out of “Run them all”."
    )
    return [
        card(
            "The paper's experiments",
            html.Div(figures, className="experiments"),
            html.Small(cost),
            tools=tools,
        ),
        *_LISTING.layout("Studies"),
        dcc.Store("experiments"),
        html.Div(id="studies-status", role="status"),
        _FOLLOWER.layout(),
    ]


def _cells(row: sql.Row[Any]) -> list[Any]:
    return [work_badge(row.status), f"{row.counted:,} of {row.study['trials']:,}"]


def register(app: dash.Dash, services: Services) -> None:
    def look(subject: dict[str, Any]) -> Look:
        deleted, columns = subject["deleted"], ("status", "counted", "study")
        rows = saved_work.listed(services.database, tables.studies, *columns, deleted=deleted)
        if rows:
            shown = _LISTING.table(rows, deleted, ("Status", "Trials"), _cells)
        else:
            invitation = (
                "A study shows how the power changes with one parameter, over many random draws. "
                "Set one up, or run one of the paper's experiments."
            )
            shown = empty_state("graph-up", "None." if deleted else invitation)
        working = any(row.status == "running" for row in rows)
        return Look(working, [None], steps=shown, draw=lambda: {"studies.children": shown})

    _FOLLOWER.register(
        app, _LISTING.inputs, lambda deleted, _changed: Ticket({"deleted": deleted}), look
    )

    _LISTING.register(app, services.studies)

    @app.callback(
        Input("experiments", "data"),
        State("experiment-size", "value"),
        prevent_initial_call=True,
    )
    def run_experiments(request: dict[str, Any], size: str) -> None:
        _LISTING.refresh()
        for key in request["keys"]:
            study = experiments.experiment_named(key).study(full=size == "full")
            study_id = services.studies.start(experiments.experiment_title(key), "", study)
            if len(request["keys"]) == 1:
                go_to(f"/studies/{study_id}")
