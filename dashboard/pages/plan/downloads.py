"""Export the plan that is shown, or its scenario."""

from typing import Any
from urllib.parse import urlencode

import dash
import dash_bootstrap_components as dbc
import flask

from dashboard.components.basics import href
from dashboard.components.files import download
from dashboard.jobs.live import best_plan
from dashboard.jobs.services import Services
from dashboard.store.solve_settings import SolveSettings
from engine.common.errors import InputError
from engine.io.scenario_file import scenario_to_toml
from engine.optimise.plan import Plan
from engine.reports.exports import PLAN_EXPORTS, writer_for

_LABELS = {
    "csv": "Links and beams (CSV)",
    "json": "Whole plan (JSON)",
    "npz": "Problem and plan (NPZ)",
    "geojson": "Map (GeoJSON)",
    "kml": "Map (KML)",
    "toml": "Scenario file (TOML)",
}


def menu() -> dbc.DropdownMenu:
    return dbc.DropdownMenu(
        [], id="exports", label="Export", size="sm", color="secondary", align_end=True
    )


def items(
    query: str, solve_settings: SolveSettings | None, plan: Plan, on_earth: bool
) -> list[dbc.DropdownMenuItem]:
    arguments = urlencode(
        {"scenario": query, **(solve_settings._asdict() if solve_settings else {})}
    )
    return [
        dbc.DropdownMenuItem(
            label,
            href=href(f"/downloads/plan.{kind}?{arguments}"),
            external_link=True,
            disabled=kind != "toml" and plan.links is None,
        )
        for kind, label in _LABELS.items()
        if on_earth or kind not in ("geojson", "kml")
    ]


def register(app: dash.Dash, services: Services) -> None:
    @app.server.get("/downloads/plan.<kind>")
    def download_plan(kind: str) -> flask.Response:
        asked: Any = flask.request.args
        resolved = services.resolve(asked.get("scenario", ""))
        if kind == "toml":
            return download("scenario.toml", scenario_to_toml(resolved.scenario).encode())
        if "method" in asked:
            solve_settings = SolveSettings.checked(*map(asked.get, SolveSettings._fields))
            plan = services.results.known_plan(resolved, solve_settings)
        else:
            plan = best_plan(services.results, resolved)[0]
        if plan is None:
            raise InputError("That plan is no longer kept. Compare the methods again.")
        if plan.links is None:
            raise InputError(f"There is no plan to export. {plan.reason}")
        plan = services.results.compared(resolved, [plan]).plans[0]
        write = writer_for(kind, PLAN_EXPORTS)
        return download(f"plan.{kind}", write(resolved.scenario, resolved.problem, plan))
