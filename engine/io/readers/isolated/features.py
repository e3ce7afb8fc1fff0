"""The points of a GeoJSON, KML or GIS file as JSON: rows of x, y and their properties."""

import json
import re
from collections import Counter, deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from .spreadsheet import cell_text
from .wedges import apex_and_azimuth

# A feature's properties, its points, the kinds of its other geometry, and its polygons' outlines.
_Feature = tuple[dict[str, Any], list[Any], list[str], list[Any]]
_MOST_PROPERTIES = 200
_TYPES = ("Feature", "Point", "MultiPoint", "Polygon", "MultiPolygon", "GeometryCollection")


def convert(content: bytes, limits: dict[str, int], kind: str, *arguments: str) -> bytes:
    """content: for GeoJSON and KML, UTF-8, with a zero byte between documents."""
    if kind == "json":
        table = _of_json(content.decode(), limits)
    else:
        from .layers import as_one_layer, read_layer

        if kind == "kml":
            content, arguments = as_one_layer(content.decode().split("\0")), (".kml", "", "")
        features, more = read_layer(
            content, lambda rows, columns: _check_size(rows, columns, limits), *arguments
        )
        table = _of_features(map(_geojson_feature, features), limits)
        table |= {**more, "notes": more.get("notes", []) + table["notes"]}
    return json.dumps(table).encode()


def _of_json(text: str, limits: dict[str, int]) -> dict[str, Any]:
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
        _check_size(len(features), 0, limits)
        if features and not any("geometry" in it or it.get("type") in _TYPES for it in features):
            return _of_records(features, limits)
        table = _of_features(map(_geojson_feature, features), limits)
        system = str(((top.get("crs") or {}).get("properties") or {}).get("name", ""))
    except json.JSONDecodeError as error:
        raise SystemExit(f"it is not valid JSON: {error}") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise SystemExit("it is JSON, but not GeoJSON: expected features with a geometry") from None
    if code := re.search(r"EPSG\D+(\d+)$", system, re.IGNORECASE):
        table["crs"] = f"EPSG:{code[1]}"
    return table


def _geojson_feature(feature: dict[str, Any]) -> _Feature:
    properties = dict(feature.get("properties") or {})
    if "id" in feature:
        properties.setdefault("id", feature["id"])
    waiting = deque([feature.get("geometry", feature)])
    points, others, rings = [], [], []
    while waiting:
        geometry = waiting.popleft() or {"type": "empty"}
        kind = str(geometry["type"]).lower()
        if kind == "geometrycollection":
            waiting += geometry["geometries"]
        elif kind == "multipoint":
            points += geometry["coordinates"]
        elif kind == "point" and geometry["coordinates"]:
            points.append(geometry["coordinates"])
        else:
            others.append(str(geometry["type"])[:30])
            if kind in ("polygon", "multipolygon") and (parts := geometry.get("coordinates")):
                rings += [part[0] for part in ([parts] if kind == "polygon" else parts) if part]
    if not all(isinstance(point, list) for point in points):
        raise TypeError
    return properties, points, others, rings


def _of_features(features: Iterable[_Feature], limits: dict[str, int]) -> dict[str, Any]:
    rows, numbers = [header := ["x", "y"]], [0]
    columns: dict[str, None] = {}
    skipped: Counter[str] = Counter()
    polygons: list[tuple[int, dict[str, Any], list[Any], str]] = []

    def add(number: int, properties: dict[str, Any], point: list[Any]) -> None:
        if len(columns) < _MOST_PROPERTIES:
            columns.update(dict.fromkeys(properties))
        rows.append(list(map(cell_text, (*point[:2], *map(properties.get, columns)))))
        numbers.append(number)

    for number, (properties, points, others, rings) in enumerate(features, start=1):
        _check_size(max(number, len(rows) + len(points) + len(polygons)), len(columns) + 2, limits)
        if others:
            skipped.update(others)
            if not points:
                polygons += [(number, properties, ring, others[0]) for ring in rings]
        for point in points:
            if len(point) not in (2, 3, 4):
                raise SystemExit(
                    f"its feature {number} has a point without two or three coordinates"
                )
            for each in _unnested(properties):
                add(number, each, point)
    # Beside points, a wedge counts only if it starts at one. Alone, any polygon may be a sector.
    sites = {_to_a_metre(row): row[:2] for row in rows[1:] if polygons}
    for number, properties, ring, kind in polygons:
        apex, azimuth_deg = _wedge(ring)
        if sites:
            apex = None if azimuth_deg is None else sites.get(_to_a_metre(apex))
        if apex:
            _check_size(len(rows), len(columns) + 2, limits)
            add(number, {**properties, "Wedge direction": azimuth_deg}, list(apex))
            skipped[kind] -= 1
    header += columns
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in (+skipped).most_common(5))
    if len(rows) == 1:
        raise SystemExit(f"it has no points{f', only {kinds}' if kinds else ''}")
    return {
        "rows": rows,
        "numbers": numbers,
        "notes": [f"Skipped geometry other than points: {kinds}."] if kinds else [],
        "row_noun": "feature",
        "roles": {"x": 0, "y": 1},
        "crs": "EPSG:4326",
    }


def _wedge(ring: list[Any]) -> tuple[Any, float | None]:
    """Its apex, which is blank if it is no wedge, and its direction."""
    with suppress(ArithmeticError, LookupError, TypeError, ValueError):
        if found := apex_and_azimuth(ring):
            return found
    return [None, None], None


def _to_a_metre(point: list[Any]) -> str:
    with suppress(TypeError, ValueError):
        return f"{float(point[0]):.5f} {float(point[1]):.5f}"
    return ""


def _unnested(record: dict[str, Any]) -> list[dict[str, Any]]:
    """A site that holds a list of its antennas or cells becomes a row for each."""
    inner = Counter(name for it in record.values() if isinstance(it, dict) for name in it)
    # An object's entries are the record's own, unless another object has the same.
    is_flat = max(inner.values(), default=0) == 1 and "coordinates" not in inner
    nested = {key: [it] if is_flat and isinstance(it, dict) else it for key, it in record.items()}
    lists = [key for key, it in nested.items() if it and isinstance(it, list)]
    if not (lists := [key for key in lists if all(isinstance(it, dict) for it in nested[key])]):
        return [record]
    key = max(lists, key=lambda it: len(nested[it]))
    shared = {name: it for name, it in record.items() if name not in lists or isinstance(it, dict)}
    shared.pop(key, None)
    # An antenna's own name or id must not replace its site's.
    whose = {name: f"cell {name}" for name in shared if name.lower() in ("id", "name")}
    own: Any = ({whose.get(name, name): it for name, it in each.items()} for each in nested[key])
    return [row for each in own for row in _unnested(shared | each)]


def _of_records(records: list[dict[str, Any]], limits: dict[str, int]) -> dict[str, Any]:
    """Plain JSON: a list of objects, each a row."""
    numbered = [(n, row) for n, record in enumerate(records, 1) for row in _unnested(record)]
    columns = list(dict.fromkeys(key for _, row in numbered for key in row))[:_MOST_PROPERTIES]
    _check_size(len(numbered), len(columns), limits)
    texts = ((n, [cell_text(row.get(key)) for key in columns]) for n, row in numbered)
    numbers, rows = zip((0, columns), *(pair for pair in texts if any(pair[1])), strict=True)
    return {"rows": rows if columns else [], "numbers": numbers, "row_noun": "entry"}


def _check_size(rows: int, columns: int, limits: dict[str, int]) -> None:
    if rows > limits["rows"] or rows * columns > limits["cells"]:
        most = f"{limits['rows'] // 1000 * 1000:,} rows and {limits['cells']:,} cells"
        raise SystemExit(f"it is too large; allowed: {most}")
