"""The points of a GeoJSON or KML file, as rows of x, y and their properties."""

import io
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from engine.errors import InputError
from engine.io.readers.grids import Grid

# A feature's properties, its points, and the kinds of its other geometry.
_Feature = tuple[dict[str, Any], list[Any], list[str]]
_MOST_PROPERTIES = 200


def read_geojson(name: str, text: str) -> Grid:
    try:
        # Some tools write one feature a line.
        lines = re.match(r"\s*\{[^\n]*\}\s*\n\s*\{", text[:100_000])
        data: Any = (
            [json.loads(line) for line in text.split("\n") if line.strip()]
            if lines
            else json.loads(text)
        )
        top = data if isinstance(data, dict) else {"features": data}
        features = top.get("features", [top])
        if features and not any("type" in each or "geometry" in each for each in features):
            return _of_records(name, features)
        grid = _of_features(name, map(_geojson_feature, features))
        system = str(((top.get("crs") or {}).get("properties") or {}).get("name", ""))
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(
            f"{name} is JSON, but not GeoJSON: expected features with a geometry."
        ) from None
    if code := re.search(r"EPSG\D+(\d+)$", system, re.IGNORECASE):
        grid.crs = f"EPSG:{code[1]}"
    return grid


def _geojson_feature(feature: dict[str, Any]) -> _Feature:
    properties = dict(feature.get("properties") or {})
    if "id" in feature:
        properties.setdefault("id", feature["id"])
    waiting = [feature.get("geometry", feature)]
    points, others = [], []
    while waiting:
        geometry = waiting.pop(0) or {"type": "empty"}
        kind = str(geometry["type"]).lower()
        if kind == "geometrycollection":
            waiting += geometry["geometries"]
        elif kind == "multipoint":
            points += geometry["coordinates"]
        elif kind == "point" and geometry["coordinates"]:
            points.append(geometry["coordinates"])
        else:
            others.append(str(geometry["type"])[:30])
    if not all(isinstance(point, list) for point in points):
        raise TypeError
    return properties, points, others


def read_kml(name: str, *texts: str) -> Grid:
    try:
        return _of_features(name, (feature for text in texts for feature in _placemarks(text)))
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"{name} is not valid KML: {error}.") from None


def _placemarks(text: str) -> Iterator[_Feature]:
    # The text is decoded, so its declaration no longer holds. Google Earth uses prefixes that it
    # never declares, and no prefix matters here.
    bare = re.sub(r"^\s*<\?xml[^>]*>|\s+xsi:schemaLocation=\"[^\"]*\"", "", text)
    for _, element in iterparse(io.StringIO(re.sub(r"<(/?)\w+:", r"<\1", bare))):
        if _tag(element) == "Placemark":
            yield _placemark(element)
            element.clear()


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _placemark(placemark: Element) -> _Feature:
    properties: dict[str, Any] = {"name": placemark.findtext("{*}name", "")}
    points, others = [], []
    for element in placemark.iter():
        tag = _tag(element)
        if tag == "Point":
            points.append(element.findtext("{*}coordinates", "").split(","))
        elif tag in ("LineString", "Polygon", "Track", "Model"):
            others.append(tag)
        elif tag in ("Data", "SimpleData"):
            properties[element.get("name", "")] = element.findtext("{*}value", element.text)
    return properties, points, others or ([] if points else ["empty"])


def _of_features(name: str, features: Iterable[_Feature]) -> Grid:
    grid = Grid(row_noun="feature", roles={"x": 0, "y": 1}, crs="EPSG:4326")
    grid.add(name, 0, header := ["x", "y"])
    columns: dict[str, None] = {}
    skipped: Counter[str] = Counter()
    for number, (properties, points, others) in enumerate(features, start=1):
        skipped.update(others)
        if points and len(columns) < _MOST_PROPERTIES:
            columns.update(dict.fromkeys(properties))
        for point in points:
            if len(point) not in (2, 3, 4):
                raise InputError(
                    f"{name}, feature {number}: a point needs two or three coordinates."
                )
            grid.add(name, number, list(map(_text, (*point[:2], *map(properties.get, columns)))))
    header += columns
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in skipped.most_common(5))
    if len(grid.rows) == 1:
        raise InputError(f"{name} has no points{f', only {kinds}' if kinds else ''}.")
    if skipped:
        grid.notes.append(f"Skipped geometry other than points: {kinds}.")
    return grid


def _of_records(name: str, records: list[dict[str, Any]]) -> Grid:
    """Plain JSON: a list of objects, each a row."""
    columns = list(dict.fromkeys(key for record in records for key in record))[:_MOST_PROPERTIES]
    grid = Grid(row_noun="entry")
    for number, cells in enumerate([columns, *(map(record.get, columns) for record in records)]):
        grid.add(name, number, list(map(_text, cells)))
    return grid


def _text(value: Any) -> str:
    return "" if value is None else str(value).strip()
