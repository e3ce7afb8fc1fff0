"""One description of a map, in each medium."""

import dataclasses
import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest

import engine
from dashboard.figures import maps as on_page
from engine.maps.exports import COVERAGE_EXPORTS
from engine.network.places import Frame
from engine.optimise.analysis.comparison import compare_plans
from engine.reports.images import figure_file, image
from engine.reports.mapping.gis import geojson, kml
from engine.reports.mapping.image import map_figure, map_svg
from engine.reports.mapping.layers import Feature, Layer, Map, Scale, by_category
from engine.reports.method_comparison import split_chart

AWKWARD = "_$x_$ <b>&"
CELLS = [
    Feature([300.0 * complex(*divmod(n // 3, 41))], f"C{n}", f"Cell {n}", heading_deg=120.0 * n)
    for n in range(5000)
]
ROUTE = Feature([0j, 4000j, 3000 + 4000j], name="To the hub")


def test_five_thousand_cells_by_carrier_and_a_route_reach_every_medium():
    carriers = ["800 MHz" if n % 5 else "1800 MHz" for n in range(len(CELLS))]
    layers = by_category(Layer("", CELLS, "wedge"), carriers)
    drawn = Map([*layers, Layer("Routes", [ROUTE], "line")], frame=Frame(0j, True), legend=True)
    counts = {"1800 MHz": 1000, "800 MHz": 4000}

    few, many, route, _ = on_page.map_figure(drawn)["data"]
    assert {it["name"]: len(it["x"]) for it in (few, many)} == counts
    assert few["marker"]["color"] != many["marker"]["color"]
    assert "text" not in many
    assert route["y"] == [0, 4000, 4000, None]

    figure = map_figure(drawn)
    assert [text.get_text() for text in figure.legends[0].texts] == [*counts, "Routes"]
    assert not figure.axes[0].texts
    # Cell 1 points 120° clockwise from north.
    east, north = figure.axes[0].collections[1].get_paths()[0].vertices.mean(axis=0)
    assert math.degrees(math.atan2(east, north)) == pytest.approx(120)

    *points, line = json.loads(geojson(drawn))["features"]
    assert len(points) == kml(drawn).count(b"<Point>") == 5000
    assert line["properties"] == {"layer": "Routes", "name": "To the hub"}
    # At the equator a degree is 111.32 km to the east, and 110.57 km to the north.
    assert line["geometry"]["coordinates"][2] == pytest.approx([3 / 111.32, 4 / 110.574], 1e-4)


def test_a_value_has_one_colour_on_the_page_and_in_a_picture():
    marks = [Feature([complex(value)], value=value) for value in (2.0, 4.0, 6.0)]
    drawn = Map([Layer("", marks, colour=Scale(("#000000", "#FF0000"), 2.0, 6.0, "W"))])
    marker = on_page.map_figure(drawn)["data"][0]["marker"]
    assert (marker["color"], marker["cmin"], marker["cmax"]) == ([2, 4, 6], 2, 6)
    reds = map_figure(drawn).axes[0].collections[0].get_facecolors()[:, 0]
    np.testing.assert_allclose(reds, [0, 0.5, 1], atol=0.01)


def test_labels_never_overprint_in_a_picture():
    marks = [Feature([at], name) for at, name in ((0j, "Mill"), (2 + 0j, "Quay"), (900j, "Park"))]
    labels = map_figure(Map([Layer("", marks)])).axes[0].texts
    assert {label.get_text() for label in labels} == {"Mill", "Park"}


def test_a_users_text_is_never_mathematics_or_markup():
    mark = Feature([0j], AWKWARD, AWKWARD, [AWKWARD])
    layers = [Layer(AWKWARD, [mark], colour=Scale("viridis", 0, 1, AWKWARD), labels="inside")]
    drawn = Map(layers, legend=True, caption=AWKWARD)
    chart = split_chart(
        compare_plans([engine.solve(engine.Scenario(user_count=1).problem())], 0), 0
    )
    chart = chart._replace(rows=[chart.rows[0]._replace(label=AWKWARD)], basis=AWKWARD)
    for drawing, count in (
        (figure_file(map_figure(drawn), "svg"), 4),
        (map_svg(drawn, 300, 200), 1),
        (image(chart, "svg"), 2),
    ):
        assert list(ElementTree.fromstring(drawing).itertext()).count(AWKWARD) == count
    assert "<b>&" not in json.dumps(on_page.map_figure(drawn))


def test_a_coverage_picture_takes_any_files_name():
    scenario = engine.Scenario(rrh_count=2)
    mapped = dataclasses.replace(engine.coverage(scenario), model_error="From $x_$.csv.")
    assert COVERAGE_EXPORTS["png"](mapped, scenario.layout(), -100).startswith(b"\x89PNG")
