"""Rank the sites that could be added or removed, in the background, and apply a choice."""

from typing import Any
from urllib.parse import urlencode

import dash
import flask
from dash import Input, State, ctx, dcc, html

from dashboard.components.basics import (
    alert,
    button,
    graph,
    href,
    progress_bar,
    sends,
    table,
)
from dashboard.components.files import download
from dashboard.components.follower import Follower
from dashboard.figures.outlook import ranking_map
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.dispatch import Dispatcher, JobState
from dashboard.jobs.scenario_results import ScenarioResults
from dashboard.pages.plan.editing import offer
from dashboard.store.rankings import Ranking
from dashboard.store.result_kinds import RANKING
from engine.common.errors import InputError
from engine.common.phrases import shortened
from engine.reports.exports import to_csv
from engine.reports.plan_tables import Row
from engine.studies.assessment import site_tables
from engine.studies.assessment.sites import SiteOption

_FOLLOWER = Follower("sites")
_INVITATION = "See which site would add most, and which of the present ones would be missed least."
_KINDS = {"additions": ("A", "Add"), "removals": ("R", "Switch off")}


def layout() -> html.Section:
    controls = [
        button("Rank sites", "primary", **sends("sites-request")),
        html.Div(_INVITATION, id="sites-status", role="status"),
        _FOLLOWER.cancel_button(),
    ]
    parts = [html.Div(controls, className="controls"), html.Div(id="sites-results")]
    stores = [dcc.Store("sites-request"), _FOLLOWER.layout()]
    return html.Section([*parts, *stores], id="sites", className="panel")


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    def start(_request: Any, _settled: Any, state: Any, owner: str) -> Ticket:
        query, digest = state["query"], services.digest(state["query"])
        if "sites-request.data" in ctx.triggered_prop_ids:
            dispatcher.submit("sites", owner, digest, {"query": query})
        elif not dispatcher.state("sites", owner, digest).working:
            services.jobs.cancel("sites", owner)
        return Ticket({"query": query, "owner": owner}, cancels=owner)

    def look(subject: dict[str, Any]) -> Look:
        results = ScenarioResults(services, subject["query"])
        job = dispatcher.state(
            "sites", subject["owner"], results.digest, lambda: results.complete(RANKING)
        )
        # Read after the job, so that one which has ended has left its ranking.
        ranking = results.known(RANKING) if job.status else results.complete(RANKING)

        def draw() -> dict[str, Any]:
            results.keep_with_saved()
            return {"sites-results.children": ranking and _results(results, ranking)}

        status = [_status(job, ranking, results.query), not job.working]
        return Look(job.working, status, ranking and ranking.pending, draw)

    inputs = [
        Input("sites-request", "data"),
        Input("outlook-settled", "data"),
        State("plan-state", "data"),
        State("owner", "data"),
    ]
    _FOLLOWER.register(
        app, inputs, start, look, lambda owner: services.jobs.cancel("sites", owner), on_load=False
    )

    @app.server.get("/downloads/sites.csv")
    def download_ranking() -> flask.Response:
        results = ScenarioResults(services, flask.request.args.get("scenario", ""))
        if (ranking := results.known(RANKING)) is None:
            raise InputError("That ranking is no longer kept. Rank the sites again.")
        rows = [
            {"action": verb, **_flat(site.option(results.scenario).to_dict())}
            for kind, (_, verb) in _KINDS.items()
            for site in getattr(ranking, kind)
        ]
        return download("sites.csv", to_csv(rows))


def _flat(option: Row) -> Row:
    row = {}
    for name, value in option.items():
        if name.endswith("_interval"):
            stem = name.removesuffix("interval")
            row[f"{stem}low"], row[f"{stem}high"] = value or (None, None)
        else:
            row[name] = value
    return row


def _status(job: JobState, ranking: Ranking | None, query: str) -> Any:
    count = f"{job.done} of {job.total}"
    if job.working:
        text = job.message or (count if job.total else "Starting…")
        return [progress_bar(job.done, job.total), text]
    if job.status == "failed":
        return alert(job.message)
    if ranking and not ranking.pending:
        address = f"/downloads/sites.csv?{urlencode({'scenario': query})}"
        return html.A("Download as CSV", href=href(address))
    return f"Cancelled after {count}." if job.status == "cancelled" else _INVITATION


def _results(results: ScenarioResults, ranking: Ranking) -> list[Any]:
    options = {
        kind: [site.option(results.scenario) for site in getattr(ranking, kind)] for kind in _KINDS
    }
    tables: list[Any] = []
    headers = site_tables.headers(results.scenario.demand.measure)[::2]
    for kind, (letter, verb) in _KINDS.items():
        rows = [
            _row(results, option, f"{letter}{rank}", verb)
            for rank, option in enumerate(options[kind], start=1)
        ]
        title = "Best to add first" if kind == "additions" else "Least missed first"
        if rows:
            tables.append(table((title, *headers, ""), rows))
        elif kind == "additions" and not ranking.pending:
            tables.append(html.P(site_tables.NO_CANDIDATE))
    layout = results.services.resolve(results.query).layout
    drawn = graph("sites-map", ranking_map(layout, **options), 400)
    note = html.Small(f"{ranking.basis} The small figures are 95 % intervals.")
    return [html.Div([html.Div(tables), drawn], className="pair wide-first"), note]


def _row(results: ScenarioResults, option: SiteOption, mark: str, verb: str) -> list[Any]:
    texts = site_tables.change_texts(option.served_user_share, option.power_w)
    served, served_range, power, power_range = texts
    name = [html.B(mark, className="letter"), shortened(option.name, 44)]
    query = results.services.query(option.scenario)
    return [
        html.Td(name, className="wraps", title=option.name),
        [served, html.Small(served_range, className="below")],
        [power, html.Small(power_range, className="below")],
        button(verb, **offer(query, results.digest)),
    ]
