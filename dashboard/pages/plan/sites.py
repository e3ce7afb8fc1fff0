"""Rank the sites that could be added or removed, in the background, and apply a choice."""

from typing import Any

import dash
import flask
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import (
    alert,
    button,
    graph,
    href,
    opens,
    progress_bar,
    sends,
    table,
)
from dashboard.components.files import download
from dashboard.components.poller import Poller
from dashboard.figures.outlook import ranking_map
from dashboard.jobs.dispatch import Dispatcher
from dashboard.store import links
from dashboard.store.job_records import Job
from engine.assessment import site_tables
from engine.errors import InputError
from engine.phrases import shortened
from engine.reports.exports import to_csv
from engine.reports.plan_tables import Row

_POLLER = Poller("sites-poller", pause_ms=700)
_INVITATION = "See which site would add most, and which of the present ones would be missed least."
_KINDS = {"additions": ("A", "Add"), "removals": ("R", "Switch off")}


def layout() -> html.Section:
    controls = [
        button("Rank sites", "primary", **sends("sites-request", cancel=False)),
        html.Div(_INVITATION, id="sites-status", role="status"),
    ]
    stores = [dcc.Store("sites-request"), dcc.Store("sites-shown"), _POLLER.layout()]
    parts = [html.Div(controls, className="controls"), html.Div(id="sites-results"), *stores]
    return html.Section(parts, id="sites", className="panel")


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    _POLLER.register(app)
    services = dispatcher.services

    @app.callback(
        Output("sites-status", "children"),
        Output("sites-results", "children"),
        Output("sites-shown", "data"),
        _POLLER.output,
        Input("sites-request", "data"),
        _POLLER.tick,
        Input("outlook-settled", "data"),
        State("plan-state", "data"),
        State("sites-shown", "data"),
        State("owner", "data"),
        prevent_initial_call=True,
    )
    def show(request: Any, _tick: Any, _settled: Any, state: Any, shown: Any, owner: str) -> Any:
        query, asked = state["query"], "sites-request.data" in ctx.triggered_prop_ids
        digest = services.digest(query)
        if asked and not request["cancel"]:
            dispatcher.submit("sites", owner, digest, {"query": query})
        elif asked or services.jobs.latest("sites", owner, digest) is None:
            services.jobs.cancel("sites", owner)
        job = services.jobs.latest("sites", owner, digest)
        edition = job and [query, job.id, job.progress.get("pending")]
        results = no_update
        if edition != shown:
            results = _results(dispatcher, job, query) if job and job.progress else None
        return _status(dispatcher, job), results, edition, _POLLER.again(bool(job and job.active))

    @app.server.get("/downloads/sites/<job_id>.csv")
    def download_ranking(job_id: str) -> flask.Response:
        job = services.jobs.get(job_id) if job_id.isalnum() else None
        if job is None or job.kind != "sites":
            raise InputError("That ranking is no longer kept. Rank the sites again.")
        rows = [
            {"action": verb, **_flat(option)}
            for kind, (_, verb) in _KINDS.items()
            for option in job.progress.get(kind, [])
        ]
        return download("sites.csv", to_csv(rows))


def _flat(option: Row) -> Row:
    row = {}
    for name, value in option.items():
        if name.endswith("_interval"):
            stem = name.removesuffix("interval")
            row[f"{stem}low"], row[f"{stem}high"] = value or (None, None)
        elif name not in ("texts", "query"):
            row[name] = value
    return row


def _status(dispatcher: Dispatcher, job: Job | None) -> Any:
    if job is None:
        return _INVITATION
    done = sum(len(job.progress.get(kind, [])) for kind in _KINDS)
    total = done + job.progress.get("pending", 0)
    if job.active:
        text = dispatcher.waiting_reason(job) or (f"{done} of {total}" if total else "Starting…")
        return [
            progress_bar(done, total),
            text,
            button("Cancel", **sends("sites-request", cancel=True)),
        ]
    if job.status == "failed":
        return alert(job.error)
    if job.status == "cancelled":
        return f"Cancelled after {done} of {total}."
    return html.A("Download as CSV", href=href(f"/downloads/sites/{job.id}.csv"))


def _results(dispatcher: Dispatcher, job: Job, query: str) -> list[Any]:
    ranking, page_values, tables = job.progress, links.page_values(query), []
    for kind, (letter, verb) in _KINDS.items():
        rows = []
        for rank, option in enumerate(ranking[kind], start=1):
            served, served_range, power, power_range = option["texts"]
            name = [html.B(f"{letter}{rank}", className="letter"), shortened(option["name"], 44)]
            rows.append(
                [
                    html.Td(name, className="wraps", title=option["name"]),
                    [served, html.Small(served_range, className="below")],
                    [power, html.Small(power_range, className="below")],
                    button(verb, **opens(links.with_page_values(option["query"], page_values))),
                ]
            )
        title = "Best to add first" if kind == "additions" else "Least missed first"
        if rows:
            tables.append(table((title, *site_tables.HEADERS[::2], ""), rows))
        elif kind == "additions" and not ranking["pending"]:
            tables.append(html.P(site_tables.NO_CANDIDATE))
    layout = dispatcher.services.resolve(query).layout
    drawn = graph("sites-map", ranking_map(layout, ranking["additions"], ranking["removals"]), 400)
    note = html.Small(f"{ranking['basis']} Small print is the 95 % interval.")
    return [html.Div([html.Div(tables), drawn], className="pair wide-first"), note]
