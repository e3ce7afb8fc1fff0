"""A map's features as GeoJSON and KML."""

import json
import math
import re
from collections.abc import Iterator
from html import escape
from itertools import islice, pairwise
from typing import Any
from xml.etree import ElementTree

import numpy as np

from engine.common.errors import InputError
from engine.network.places import Frame
from engine.reports.mapping.layers import Layer, Map

_Part = list[list[float]]
"""Longitudes and latitudes: one pair for a place, and more for a line."""


def frame_on_earth(frame: Frame | None) -> Frame:
    if frame and frame.on_earth:
        return frame
    raise InputError(
        "This scenario has no latitudes or longitudes. Import sites with coordinates first."
    )


def _features(layer: Layer, frame: Frame) -> Iterator[tuple[dict[str, Any], list[_Part]]]:
    points_m = np.array([at for feature in layer.features for at in feature.points_m], complex)
    points = (
        [round(at.real, 8), round(at.imag, 8)] for at in frame.to_coordinates(points_m).tolist()
    )
    for feature in layer.features:
        row = feature.properties or {"layer": layer.name, "name": feature.name}
        yield dict(row), _parts(list(islice(points, len(feature.points_m))))


def _parts(points: _Part) -> list[_Part]:
    """A line across 180° is cut there (RFC 7946, 3.1.9), or a GIS would draw it round the world."""
    parts = [points[:1]]
    for start, end in pairwise(points):
        if abs(end[0] - start[0]) > 180.0:
            before_deg, after_deg = 180.0 - abs(start[0]), 180.0 - abs(end[0])
            share = before_deg / (before_deg + after_deg) if before_deg else 0.0
            meridian = math.copysign(180.0, start[0])
            latitude = start[1] + share * (end[1] - start[1])
            parts[-1].append([meridian, latitude])
            parts.append([[-meridian, latitude]])
        parts[-1].append(end)
    return parts


def geojson(drawn: Map) -> bytes:
    def geometry(parts: list[_Part]) -> dict[str, Any]:
        if len(parts) > 1:
            return {"type": "MultiLineString", "coordinates": parts}
        if len(points := parts[0]) > 1:
            return {"type": "LineString", "coordinates": points}
        return {"type": "Point", "coordinates": points[0]}

    frame = frame_on_earth(drawn.frame)
    features = [
        {"type": "Feature", "properties": properties, "geometry": geometry(parts)}
        for layer in drawn.drawn_layers
        for properties, parts in _features(layer, frame)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    if drawn.caption:
        collection["description"] = drawn.caption
    return json.dumps(collection, allow_nan=False).encode()


def kml(drawn: Map) -> bytes:
    def add(
        parent: ElementTree.Element, tag: str, text: Any = None, **attributes: str
    ) -> ElementTree.Element:
        child = ElementTree.SubElement(parent, tag, attributes)
        # XML has no way to write a control character.
        child.text = None if text is None else re.sub("[\x00-\x1f\ufffe\uffff]", " ", str(text))
        return child

    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document, frame = add(root, "Document"), frame_on_earth(drawn.frame)
    if drawn.caption:
        # Viewers read a description as HTML, and this one may hold a file's name.
        add(document, "description", escape(drawn.caption, quote=False))
    for layer in drawn.drawn_layers:
        folder = add(document, "Folder")
        add(folder, "name", layer.name)
        for properties, parts in _features(layer, frame):
            placemark = add(folder, "Placemark")
            add(placemark, "name", properties.pop("name", ""))
            data = add(placemark, "ExtendedData")
            for name, value in properties.items():
                add(add(data, "Data", name=name), "value", value)
            parent = add(placemark, "MultiGeometry") if len(parts) > 1 else placemark
            for part in parts:
                shape = add(parent, "Point" if len(part) == 1 else "LineString")
                add(shape, "coordinates", " ".join(f"{x:.8f},{y:.8f}" for x, y in part))
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)
