import io
import zipfile

import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio.warp import transform

import engine
from dashboard.resources import EXAMPLES
from engine import InputError, Scenario
from engine.maps.newcomer import NewcomerCost
from engine.propagation.model import PathLoss
from engine.scenario.changing import editing
from engine.scenario.parts import gains_of
from tests.support.commands import cranplan
from tests.support.gains import gain_db

# 10 W among the 600 subcarriers of 10 MHz.
REFERENCE_DBM = 12.2


def test_the_level_is_the_reference_power_less_the_papers_path_loss():
    scenario = Scenario(rrh_count=3)
    mapped = engine.coverage(scenario, resolution_m=25)
    places = mapped.x_m + 1j * mapped.y_m[:, None]
    sites = np.array([rrh.position_m for rrh in scenario.layout().rrhs])
    distance_m = np.abs(places[..., None] - sites)
    far = distance_m.min(axis=2) > scenario.min_distance_m
    loss_db = 128.1 + 37.6 * np.log10(distance_m.min(axis=2) / 1000)
    assert mapped.values[far] == pytest.approx(
        (REFERENCE_DBM + scenario.antenna_gain_dbi - loss_db)[far]
    )
    server = engine.coverage(scenario, "server", 25).values
    assert (server == distance_m.argmin(axis=2))[far].all()
    assert min(mapped.x_m[-1], mapped.y_m[0]) >= scenario.radius_m
    assert mapped.share_above(np.median(mapped.values)) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("model", ["paper", "uma", "umi", "rma", "inh"])
@pytest.mark.parametrize("pattern", ["38.901", "panel"])
def test_skipping_distant_masts_changes_no_pixel(model, pattern):
    scenario = Scenario(rrh_count=24, antenna_pattern=pattern, propagation_model=model)
    mapped = engine.coverage(scenario, resolution_m=9)
    places = (mapped.x_m + 1j * mapped.y_m[:, None]).ravel()
    every = gains_of(scenario, scenario.layout().rrhs).mean_db(places)
    assert mapped.values.ravel() == pytest.approx(REFERENCE_DBM + every.max(axis=1))


def test_maps_and_plans_follow_a_loss_that_does_not_grow_with_distance(monkeypatch):
    def least_at_600_m(scenario, distance_m, *heights_m):
        loss_db = 90.0 + np.abs(distance_m - 600.0) / 1000.0
        return PathLoss(loss_db, loss_db, 1.0, (0.0, 0.0))

    monkeypatch.setattr("engine.propagation.model.Propagation.statistical_loss", least_at_600_m)
    scenario = Scenario(rrh_count=12)
    layout, mapped = scenario.layout(), engine.coverage(scenario, resolution_m=4)
    sites = np.array([rrh.position_m for rrh in layout.rrhs])

    def by_hand_db(places):
        return -90 - np.abs(np.abs(places[..., None] - sites) - 600) / 1000

    pixels = mapped.x_m + 1j * mapped.y_m[:, None]
    assert np.allclose(
        mapped.values, REFERENCE_DBM + by_hand_db(pixels).max(axis=2), rtol=0, atol=1e-9
    )
    users = np.array([user.position_m for user in layout.users])
    assert gain_db(scenario, layout) == pytest.approx(by_hand_db(users))


def test_a_sleeping_rrh_leaves_a_hole():
    scenario = Scenario(user_count=2, rrh_count=6).with_radio("micro")
    plan = engine.solve(scenario.problem())
    awake = engine.coverage(scenario, "server", 20, plan, awake_only=True)
    assert set(awake.values.flat) == set(np.flatnonzero(plan.links.any(axis=0))) < set(range(6))


def test_the_cost_of_one_more_user_is_near_that_of_solving_again():
    scenario = Scenario(user_count=3, antennas_per_rrh=8, shadowing_db=0)
    total_w = engine.solve(scenario.problem()).total_power_w
    mapped = engine.coverage(scenario, "cost", 150)
    ratios = []
    for row, column in np.ndindex(mapped.values.shape):
        more = editing.add(scenario, "users", mapped.x_m[column], mapped.y_m[row])
        added_w = engine.solve(more.problem()).total_power_w - total_w
        ratios.append(mapped.values[row, column] / added_w)
    assert np.median(ratios) == pytest.approx(1, abs=0.1)


def test_the_cost_of_one_more_user_counts_the_beams_that_turn_away():
    # Nearly at zero forcing, the first beam turns by 45°, and both then take twice the power.
    problem = engine.Problem(
        [[[1.0, 0.0]]], noise_power_w=1.0, sinr_target_db=30, max_power_w=1e6,
        fronthaul_w_per_bps_hz=0.0, amplifier_factor=1.0,
    )  # fmt: skip
    newcomer = NewcomerCost(problem, engine.solve(problem), 30.0, 0.0)
    assert newcomer.cost_w(np.ones((1, 1)), np.ones((1, 2))) == pytest.approx(1000 + 1000, rel=0.01)


def test_measurements_are_shown_and_channels_and_huge_grids_are_refused():
    measured = engine.load_scenario(gains=EXAMPLES / "levels.csv")
    values = engine.coverage(measured).values
    best = measured.level_table.strongest([rrh.number for rrh in measured.layout().rrhs])
    assert set(values[np.isfinite(values)]) == set(best[np.isfinite(best)])
    channels = engine.load_scenario(channels=EXAMPLES / "channels.npy", axes="user,rrh,antenna")
    with pytest.raises(InputError, match="no coverage map"):
        engine.coverage(channels)
    with pytest.raises(InputError, match="allowed for level: 16,000,000"):
        engine.coverage(Scenario(), resolution_m=0.01)


def test_exports_put_each_site_in_its_own_area(capsys, tmp_path):
    sites = EXAMPLES / "sites.csv"
    for kind in ("tif", "kmz", "png"):
        out = tmp_path / f"map.{kind}"
        assert not cranplan(
            capsys, "coverage", "--sites", sites, "--layer", "server", "--out", out
        ).code
    scenario = engine.load_scenario(sites=sites)
    places = scenario.site_list.coordinates[[rrh.number - 1 for rrh in scenario.layout().rrhs]]
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert (raster.nodata, raster.dtypes) == (-9999, ("float32",))
        assert (raster.read(1) == engine.coverage(scenario, "server").values).all()
        x, y = transform("EPSG:4326", raster.crs, places.real, places.imag)
        assert [value[0] for value in raster.sample(zip(x, y, strict=True))] == [0, 1, 2, 3]
    expected = [rrh.position_m for rrh in scenario.layout().rrhs]
    assert np.array(x) + 1j * np.array(y) == pytest.approx(expected, abs=0.05)
    with zipfile.ZipFile(tmp_path / "map.kmz") as archive:
        assert b"GroundOverlay" in archive.read("doc.kml")
        picture = next(name for name in archive.namelist() if name.endswith(".png"))
        assert Image.open(io.BytesIO(archive.read(picture))).mode == "RGBA"
    assert Image.open(tmp_path / "map.png").width > 600
