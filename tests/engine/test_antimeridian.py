"""Files of a cluster that lies across 180°."""

import io
import json
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest

import engine
from engine.maps.exports import COVERAGE_EXPORTS
from engine.reports.exports import PLAN_EXPORTS


@pytest.fixture(params=[1, -1], ids=["centred west of it", "centred east of it"])
def scenario(request, tmp_path):
    places = [(-16.800, 179.999), (-16.802, 179.997), (-16.799, 179.998), (-16.801, -179.998)]
    rows = [f"{latitude},{request.param * longitude}" for latitude, longitude in places]
    (tmp_path / "sites.csv").write_text("\n".join(["latitude,longitude", *rows]))
    return engine.load_scenario(sites=tmp_path / "sites.csv", fit=True)


def test_an_overlay_is_as_wide_as_its_map(scenario):
    mapped = engine.coverage(scenario, resolution_m=20)
    with zipfile.ZipFile(
        io.BytesIO(COVERAGE_EXPORTS["kmz"](mapped, scenario.layout(), -100))
    ) as kmz:
        root = ElementTree.fromstring(kmz.read("doc.kml"))
    west, east = (float(root.findtext(f".//{{*}}{side}")) for side in ("west", "east"))
    metres_per_degree = 111_320 * np.cos(np.radians(16.8))
    assert west < 180 < east
    assert (east - west) * metres_per_degree == pytest.approx(20 * len(mapped.x_m), rel=0.002)


def test_no_link_goes_round_the_world(scenario):
    problem = scenario.problem()
    plan = engine.solve_links(problem, np.ones(problem.channels.shape[:2], bool))
    features = json.loads(PLAN_EXPORTS["geojson"](scenario, problem, plan))["features"]
    cut = [it["geometry"] for it in features if it["geometry"]["type"] == "MultiLineString"]
    assert cut
    for (start, leaving), (entering, end) in (each["coordinates"] for each in cut):
        assert entering == [-leaving[0], leaving[1]] and abs(leaving[0]) == 180
        east, north = np.transpose([start, leaving, end])
        before, after = np.diff(east % 360 + 1j * north)
        assert np.angle(after / before) == pytest.approx(0, abs=1e-4)
    root = ElementTree.fromstring(PLAN_EXPORTS["kml"](scenario, problem, plan))
    lines = [line.text.split() for line in root.findall(".//{*}LineString/{*}coordinates")]
    assert len(lines) == plan.links.size + len(cut)
    assert max(np.ptp([float(at.split(",")[0]) for at in line]) for line in lines) < 0.1
