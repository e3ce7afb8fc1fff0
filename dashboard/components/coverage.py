"""The switch that lays coverage under a page's maps, and the downloads of what it shows."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

import dash
import dash_bootstrap_components as dbc
import flask
from dash import Input, html

from dashboard.components.basics import href
from dashboard.components.files import download
from dashboard.components.notices import for_page
from dashboard.figures.maps import map_figure
from dashboard.figures.theme import Figure
from dashboard.jobs.live import best_plan
from dashboard.jobs.services import Services
from engine.common.errors import InputError, shown, unknown_name
from engine.common.validation import typed_number
from engine.maps.coverage import DEFAULT_THRESHOLD_DBM, LAYERS, Coverage, coverage_of
from engine.maps.style import caption, raster_of
from engine.optimise.plan import Plan
from engine.optimise.problem import Problem
from engine.reports.exports import writer_for
from engine.reports.mapping.layers import Map, Raster
from engine.reports.relief import relief_of
from engine.scenario.layout import Layout
from engine.scenario.scenario import Scenario

_NONE = "none"
_THRESHOLDS_DBM = range(-130, -35, 5)
_FILES = {"tif": "GeoTIFF", "kmz": "KMZ", "png": "PNG"}


class Choice(NamedTuple):
    layer: str
    threshold_dbm: float
    awake_only: bool

    @classmethod
    def of(cls, layer: str, threshold_dbm: Any, awake_only: Any) -> "Choice | None":
        if layer == _NONE:
            return None
        if layer not in LAYERS:
            raise unknown_name("layer", layer, LAYERS)
        above_dbm = typed_number("above", threshold_dbm)
        return cls(
            layer, DEFAULT_THRESHOLD_DBM if above_dbm is None else above_dbm, bool(awake_only)
        )

    def coverage(
        self,
        scenario: Scenario,
        layout: Layout,
        asleep: Sequence[bool],
        planned: tuple[Problem, Plan] | None = None,
    ) -> Coverage:
        left_out, across = asleep if self.awake_only else (), LAYERS[self.layer].page_pixels_across
        return coverage_of(scenario, layout, self.layer, None, left_out, planned, across)

    def note(self, coverage: Coverage, query: str, asleep: Sequence[bool]) -> list[Any]:
        arguments = {
            "scenario": query,
            "layer": self.layer,
            "above": f"{self.threshold_dbm:g}",
            "asleep": "".join(str(int(each)) for each in asleep if self.awake_only),
        }
        links = [
            html.A(label, href=href(f"/downloads/coverage.{kind}?{urlencode(arguments)}"))
            for kind, label in _FILES.items()
            if kind != "kmz" or (coverage.frame and coverage.frame.on_earth)
        ]
        return [caption(coverage, self.threshold_dbm), *links]


class CoverageSwitch(NamedTuple):
    name: str
    layers: Sequence[str] = ("level", "server")
    awake_only: bool = True

    def layout(self) -> html.Div:
        labels = {_NONE: "None", **{layer: LAYERS[layer].title for layer in self.layers}}
        layers: list[Any] = [{"label": label, "value": key} for key, label in labels.items()]
        levels: list[Any] = [
            {"label": f"−{-each} dBm", "value": str(each)} for each in _THRESHOLDS_DBM
        ]
        threshold = dbc.Select(
            levels, f"{DEFAULT_THRESHOLD_DBM:g}", id=f"{self.name}-threshold", size="sm"
        )
        return html.Div(
            [
                html.Label(["Coverage", dbc.Select(layers, _NONE, id=self.name, size="sm")]),
                html.Label(["above", threshold], className="for-level"),
                html.Div(
                    dbc.Switch(f"{self.name}-awake", label="Awake only", value=self.awake_only),
                    className="for-levels",
                    title="Leave out the RRHs that sleep",
                ),
            ],
            className="coverage-switch",
        )

    @property
    def inputs(self) -> list[Input]:
        """The arguments of `Choice.of`."""
        return [Input(f"{self.name}{part}", "value") for part in ("", "-threshold", "-awake")]


def covered(
    network: Map,
    choice: Choice | None,
    query: str,
    scenario: Scenario,
    asleep: Sequence[bool],
    planned: tuple[Problem, Plan] | None = None,
) -> tuple[Figure, Any]:
    """The map with its relief and the chosen layer, and a note on that, or on why there is none."""
    note: Any = None
    raster = None
    layout = scenario.layout() if choice or scenario.terrain else None
    if layout and choice:
        try:
            coverage = choice.coverage(scenario, layout, asleep, planned)
            raster, note = raster_of(coverage), choice.note(coverage, query, asleep)
        except InputError as error:
            note = for_page(error)
    drawn = over_ground(network, raster, scenario, layout) if layout else network
    return map_figure(drawn, movable=network.window is not None), note


def over_ground(network: Map, raster: Raster | None, scenario: Scenario, layout: Layout) -> Map:
    """Under a coverage layer the relief is grey, so that the layer's colours keep their meaning."""
    return network._replace(raster=raster, relief=relief_of(scenario, layout, tinted=not raster))


def register(app: dash.Dash, services: Services) -> None:
    @app.server.get("/downloads/coverage.<kind>")
    def download_coverage(kind: str) -> flask.Response:
        from engine.maps.exports import COVERAGE_EXPORTS  # Matplotlib is slow to import.

        asked, writer = flask.request.args, writer_for(kind, COVERAGE_EXPORTS)
        resolved = services.resolve(asked.get("scenario", ""))
        choice = Choice.of(asked.get("layer", "level"), asked.get("above"), True)
        if choice is None:
            raise InputError("That link names no layer of this scenario.")
        marks, count = asked.get("asleep", ""), len(resolved.layout.rrhs)
        if len(marks) not in (0, count) or set(marks) - {"0", "1"}:
            raise InputError(f"asleep is {shown(marks)}; allowed: 0 or 1 for each of {count} RRHs.")
        asleep = [mark == "1" for mark in marks]
        planned = None
        if choice.layer == "cost":
            planned = resolved.problem, best_plan(services.results, resolved)[0]
        mapped = coverage_of(
            resolved.scenario, resolved.layout, choice.layer, None, asleep, planned
        )
        content = writer(mapped, resolved.layout, choice.threshold_dbm)
        return download(f"coverage-{choice.layer}.{kind}", content)
