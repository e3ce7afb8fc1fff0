"""A plan's sites, users and links as GeoJSON and KML."""

import json
import math
import re
from collections.abc import Iterator
from html import escape
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from engine.common.errors import InputError
from engine.network.places import Frame
from engine.optimise.analysis.explanation import explain
from engine.optimise.plan import Plan
from engine.optimise.problem import Problem
from engine.reports.geometry import drawn_links
from engine.reports.plan_tables import Row, rrh_rows, user_rows
from engine.scenario.model_error import model_error_line
from engine.scenario.scenario import Scenario


class _Feature(NamedTuple):
    properties: Row
    points: list[list[float]]
    """Longitude and latitude: one for a place, two for a link."""


def frame_on_earth(frame: Frame | None) -> Frame:
    if frame and frame.on_earth:
        return frame
    raise InputError(
        "This scenario has no latitudes or longitudes. Import sites with coordinates first."
    )


def _features(scenario: Scenario, problem: Problem, plan: Plan) -> Iterator[_Feature]:
    layout, explanation = scenario.layout(), explain(problem, plan)
    frame = frame_on_earth(layout.frame)
    places = {}
    for kind, rows in (("rrh", rrh_rows), ("user", user_rows)):
        for row in rows(scenario, layout, plan, explanation):
            (point,) = frame.to_coordinates(np.array([complex(row.pop("x_m"), row.pop("y_m"))]))
            places[kind, row["number"]] = at = [
                round(float(point.real), 8),
                round(float(point.imag), 8),
            ]
            yield _Feature({"kind": kind, **row}, [at])
    for user, rrh, beam_w in drawn_links(layout, plan):
        link = {
            "kind": "link",
            "name": f"{rrh.name} → {user.name}",
            "rrh": rrh.name,
            "user": user.name,
        }
        ends = [places["rrh", rrh.number], places["user", user.number]]
        yield _Feature({**link, "beam_power_w": beam_w}, ends)


def _parts(points: list[list[float]]) -> list[list[list[float]]]:
    """A link across 180° is cut there (RFC 7946, 3.1.9), or a GIS would draw it round the world."""
    start, end = points[0], points[-1]
    if abs(end[0] - start[0]) <= 180.0:
        return [points]
    before_deg, after_deg = 180.0 - abs(start[0]), 180.0 - abs(end[0])
    share = before_deg / (before_deg + after_deg) if before_deg else 0.0
    meridian, latitude = math.copysign(180.0, start[0]), start[1] + share * (end[1] - start[1])
    return [[start, [meridian, latitude]], [[-meridian, latitude], end]]


def geojson(scenario: Scenario, problem: Problem, plan: Plan) -> bytes:
    def geometry(points: list[list[float]]) -> dict[str, Any]:
        if len(points) == 1:
            return {"type": "Point", "coordinates": points[0]}
        if len(parts := _parts(points)) > 1:
            return {"type": "MultiLineString", "coordinates": parts}
        return {"type": "LineString", "coordinates": points}

    features = [
        {"type": "Feature", "properties": properties, "geometry": geometry(points)}
        for properties, points in _features(scenario, problem, plan)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    if error := model_error_line(scenario):
        collection["description"] = error
    return json.dumps(collection, allow_nan=False).encode()


def kml(scenario: Scenario, problem: Problem, plan: Plan) -> bytes:
    def add(
        parent: ElementTree.Element, tag: str, text: Any = None, **attributes: str
    ) -> ElementTree.Element:
        child = ElementTree.SubElement(parent, tag, attributes)
        # XML has no way to write a control character.
        child.text = None if text is None else re.sub("[\x00-\x1f\ufffe\uffff]", " ", str(text))
        return child

    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document, folders = add(root, "Document"), {}
    if error := model_error_line(scenario):
        # Viewers read a description as HTML, and this one may hold a file's name.
        add(document, "description", escape(error, quote=False))
    for kind, title in (("rrh", "RRHs"), ("user", "Users"), ("link", "Links")):
        folders[kind] = add(document, "Folder")
        add(folders[kind], "name", title)
    for properties, points in _features(scenario, problem, plan):
        placemark = add(folders[properties["kind"]], "Placemark")
        add(placemark, "name", properties.pop("name"))
        data = add(placemark, "ExtendedData")
        for name, value in properties.items():
            add(add(data, "Data", name=name), "value", value)
        parts = _parts(points)
        parent = add(placemark, "MultiGeometry") if len(parts) > 1 else placemark
        for part in parts:
            shape = add(parent, "Point" if len(part) == 1 else "LineString")
            add(shape, "coordinates", " ".join(f"{east:.8f},{north:.8f}" for east, north in part))
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)
