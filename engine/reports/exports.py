"""A plan as the bytes of a file, and what all exports share: the file type, and CSV."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from engine.common.errors import unknown_name
from engine.io.archive import pack
from engine.optimise.analysis.explanation import explain
from engine.optimise.plan import Plan
from engine.optimise.problem import Problem
from engine.reports.geometry import drawn_links
from engine.reports.mapping.gis import geojson, kml
from engine.reports.mapping.layers import Feature, Layer, Map
from engine.reports.plan_tables import link_rows, rrh_rows, user_rows
from engine.scenario.calibrating.accuracy import calibration_warnings
from engine.scenario.scenario import Scenario
from engine.scenario.wording.model_error import model_error_line

Writer = TypeVar("Writer", bound=Callable[..., bytes])


def writer_for(file: Path | str, exports: Mapping[str, Writer]) -> Writer:
    """The one of `exports` that a path's ending names, or a file type such as "csv"."""
    kind = file.suffix.lower().lstrip(".") if isinstance(file, Path) else file
    if kind not in exports:
        raise unknown_name("file type", kind, exports)
    return exports[kind]


def as_text(cell: Any) -> Any:
    """A cell that no spreadsheet will take for a formula."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + cell
    return cell


def to_csv(rows: Iterable[Mapping[str, Any]]) -> bytes:
    """UTF-8 with the byte-order mark that spreadsheets need to read it as such."""
    listed = list(rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in listed for name in row)))
    writer.writerow({name: as_text(name) for name in writer.fieldnames})
    writer.writerows({name: as_text(cell) for name, cell in row.items()} for row in listed)
    return text.getvalue().encode("utf-8-sig")


def _links_csv(scenario: Scenario, problem: Problem, plan: Plan) -> bytes:
    return to_csv(link_rows(scenario.layout(), plan))


def _json(scenario: Scenario, problem: Problem, plan: Plan) -> bytes:
    warnings = {"warnings": scenario.layout().warnings + calibration_warnings(scenario)}
    return json.dumps(plan.to_dict() | warnings, allow_nan=False).encode()


def _npz(scenario: Scenario, problem: Problem, plan: Plan) -> bytes:
    """The problem's keyword arguments beside the plan's fields, so that anyone can check it."""
    return pack(problem, plan)


def _features(scenario: Scenario, problem: Problem, plan: Plan) -> Map:
    """Everything where it stands, with its row."""
    layout, explanation, layers = scenario.layout(), explain(problem, plan), []
    for kind, name, rows in (("rrh", "RRHs", rrh_rows), ("user", "Users", user_rows)):
        places = [
            Feature([complex(row.pop("x_m"), row.pop("y_m"))], properties={"kind": kind, **row})
            for row in rows(scenario, layout, plan, explanation)
        ]
        layers.append(Layer(name, places))
    links = []
    for user, rrh, beam_w in drawn_links(layout, plan):
        ends = {"name": f"{rrh.name} → {user.name}", "rrh": rrh.name, "user": user.name}
        row = {"kind": "link", **ends, "beam_power_w": beam_w}
        links.append(Feature([rrh.position_m, user.position_m], properties=row))
    layers.append(Layer("Links", links, "line"))
    return Map(layers, frame=layout.frame, caption=model_error_line(scenario))


PLAN_EXPORTS: dict[str, Callable[[Scenario, Problem, Plan], bytes]] = {
    "csv": _links_csv,
    "json": _json,
    "npz": _npz,
    "geojson": lambda *planned: geojson(_features(*planned)),
    "kml": lambda *planned: kml(_features(*planned)),
}
