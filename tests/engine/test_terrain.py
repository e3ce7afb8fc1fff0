import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

import engine
from engine.common.errors import InputError
from engine.common.notes import WarningNote
from engine.io.scenario_file import scenario_from_dict
from engine.maps.levels import best_levels
from engine.network.places import Frame, PlaceList
from engine.propagation.diffraction import bullington_db
from engine.propagation.ground import Ground
from engine.propagation.terrain import Terrain
from engine.reports.relief import relief_of
from engine.scenario.changing import editing
from engine.scenario.parts import gains_of, ground_of
from engine.scenario.wording.links_over_terrain import link_profile
from tests.support.commands import cranplan

EXAMPLES = Path(__file__).parents[2] / "examples"
# A grid of 20 m about one mast at the origin.
EAST_M, NORTH_M = np.meshgrid(np.arange(-2000.0, 2001, 20), np.arange(2000.0, -2001, -20))
FLAT = engine.Scenario(
    site_list=PlaceList(x_m=[0], y_m=[0]),
    rrh_count=1,
    propagation_model="uma",
    line_of_sight="never",
    carrier_ghz=1.8,
    rrh_height_m=30,
)
HILLS_M = 400 + 40 * np.sin(EAST_M / 170) * np.cos(NORTH_M / 230) + 25 * np.sin(NORTH_M / 90)


def on(heights_m, scenario=FLAT, **changes):
    to_pixel = np.array([100 + 100j, 1 / 20, -1j / 20, 0, 0, 0])
    terrain = Terrain.of("hills.tif", Frame(0j, False), to_pixel, heights_m)
    return scenario.replace(terrain=terrain, **changes)


def mean_db(scenario, *places_m):
    return gains_of(scenario, scenario.layout().rrhs).mean_db(np.array(places_m, complex))[:, 0]


def loss_of(nu, length_m):
    knife_edge = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) if nu > -0.78 else 0
    return knife_edge + (1 - math.exp(-knife_edge / 6)) * (10 + 2e-5 * length_m)


def knife_edge_db(above_ray_m, before_m, after_m, ghz=1.8):
    above_ray_m += before_m * after_m / (2 * 8_931_000)
    nu = above_ray_m * math.sqrt(2 * ghz / 0.2998 * (1 / before_m + 1 / after_m))
    return loss_of(nu, before_m + after_m)


def warnings_of(scenario):
    return " ".join(note for note in scenario.layout().notes if isinstance(note, WarningNote))


@pytest.mark.parametrize("above_ray_m", [-30, -3, 0, 4, 60])
def test_one_ridge_is_a_knife_edge(above_ray_m):
    ground_m = np.array([0, 0, 100 + above_ray_m, 0, 0])
    found = bullington_db(np.array([0, 200, 400, 900, 1000]), ground_m, (100, 100), 1.8)
    assert found == pytest.approx(knife_edge_db(above_ray_m, 400, 600), abs=1e-9)


def test_two_ridges_count_as_one_where_their_horizons_meet():
    # The rays over the ridges rise by 1 in 10 and 1 in 5, and meet 80 m up, 800 m along.
    distance_m, ground_m = np.array([0, 300, 1000, 1200]), np.array([0, 40, 50, 0])
    found = bullington_db(distance_m, ground_m, (10, 10), 1.8, earth_radius_m=1e15)
    assert found == pytest.approx(loss_of(80 * math.sqrt(2 * 1.8 / 0.2998 * 3 / 800), 1200))


@pytest.mark.parametrize("place_m", [1000, 1000 + 700j, 1000 - 1900j])
def test_a_wall_costs_its_knife_edge_loss_behind_it_and_nothing_in_front(place_m):
    # A user this high clears level ground by more than the Fresnel zone, so that costs nothing.
    flat = FLAT.replace(user_height_m=10)
    walled = on(np.where(EAST_M == 400, 170.0, 100.0), flat)
    behind, in_front = mean_db(flat, place_m, -place_m) - mean_db(walled, place_m, -place_m)
    ray_m = 130 - 20 * 0.4
    expected = knife_edge_db(170 - ray_m, 0.4 * abs(place_m), 0.6 * abs(place_m))
    assert (behind, in_front) == (pytest.approx(expected, abs=1e-6), 0)


def test_paths_over_hills_agree_with_their_finely_sampled_profiles():
    places_m = 1500 * np.exp(1j * np.arange(40)) * np.linspace(0.2, 1, 40)
    added_db = mean_db(FLAT, *places_m) - mean_db(on(HILLS_M), *places_m)
    expected_db = []
    for place_m in places_m:
        points_m = np.linspace(0, place_m, 400)
        pixels = [100 - points_m.imag / 20, 100 + points_m.real / 20]
        rough, level = (
            bullington_db(np.abs(points_m), ground_m, (30, 1.5), 1.8)
            for ground_m in (map_coordinates(HILLS_M, pixels, order=1), np.zeros(400))
        )
        expected_db.append(max(rough - level, 0))
    assert sum(each > 10 for each in expected_db) > 10
    assert added_db == pytest.approx(expected_db, abs=1.0)
    assert np.abs(added_db - expected_db).mean() < 0.15


PLACE = st.builds(complex, st.integers(-1999, 1999), st.integers(-1999, 1999))


@given(PLACE, PLACE, st.sampled_from([1, 30]), st.sampled_from([(30, 1.5), (4, 13), (1, 1)]))
def test_a_path_has_the_loss_of_its_own_profile(start_m, end_m, stretch, heights_m):
    # Stretched, the grid holds paths that pass the radio horizon.
    assume(abs(start_m - end_m) > 1)
    to_pixel = np.array([100 + 100j, 0.05 / stretch, -0.05j / stretch, 0, 0, 0])
    ground = Ground(Terrain.of("", Frame(0j, False), to_pixel, HILLS_M), Frame(0j, False))
    ends = map(ground.ends, stretch * np.array([[start_m], [end_m]]), heights_m)
    profile = ground.profile(*ends, 0.8)
    rough, level = (
        bullington_db(profile.distance_m, ground_m, heights_m, 0.8)
        for ground_m in (profile.ground_m, 0 * profile.ground_m)
    )
    assert profile.diffraction_db == pytest.approx(max(rough - level, 0), abs=1e-4)


@pytest.mark.parametrize("model", ["paper", "uma", "rma"])
def test_level_ground_changes_nothing(model):
    flat = FLAT.replace(
        propagation_model=model, line_of_sight="drawn", antenna_pattern="panel", rrh_count=3
    ).replace(fading="rician", min_distance_m=300, carrier_ghz=0.7)
    level = on(np.full(EAST_M.shape, 1234.56), flat)
    assert np.array_equal(level.problem().channels, flat.problem().channels)
    maps = [engine.coverage(each, resolution_m=50).values for each in (level, flat)]
    assert np.array_equal(*maps)


def test_a_blocked_path_has_no_line_of_sight():
    wall_m = np.where(EAST_M == 400, 170.0, 100.0)
    always, never = (
        mean_db(on(wall_m, line_of_sight=it), 1000, -1000) for it in ("always", "never")
    )
    assert always[0] == never[0]
    assert always[1] > never[1] + 10


def test_a_pattern_is_aimed_by_true_altitudes():
    # On a plane that falls to the north, a user 1 km away is 100 m lower than on level ground.
    sector = FLAT.replace(antenna_pattern="panel", downtilt_deg=0, vertical_beamwidth_deg=10)
    angles_deg = np.degrees(np.arctan([28.5 / 1000, 128.5 / 1000]))
    lost_db = mean_db(sector, 1000j) - mean_db(on(500 - 0.1 * NORTH_M, sector), 1000j)
    assert lost_db == pytest.approx(np.diff(12 * (angles_deg / 10) ** 2), abs=1e-3)


def test_a_plan_and_a_map_lose_the_same_as_a_point():
    users = PlaceList(x_m=[900, -700, 300], y_m=[500, 1100, -1300])
    flat = FLAT.replace(user_list=users, user_count=3)
    hilly = on(HILLS_M, flat)
    places_m = [user.position_m for user in flat.layout().users]
    ratio = np.abs(flat.problem().channels / hilly.problem().channels)[:, 0, 0]
    assert ratio.max() > 3
    assert 20 * np.log10(ratio) == pytest.approx(
        mean_db(flat, *places_m) - mean_db(hilly, *places_m)
    )


def test_levels_at_points_lose_it_too_and_warn_off_the_terrain():
    flat = FLAT.replace(user_height_m=10)
    walled = on(np.where(EAST_M == 400, 170.0, 100.0), flat)
    before, after = (engine.levels(each, [[1000, 0]]).level_dbm.item() for each in (flat, walled))
    assert before - after == pytest.approx(knife_edge_db(48, 400, 600))
    with pytest.warns(UserWarning, match="no height at 1 of the 2 places"):
        engine.levels(walled, [[1000, 0], [2500, 0]])


def test_a_wall_shields_a_user_from_a_neighbour():
    flat = FLAT.replace(
        site_list=PlaceList(x_m=[0, 800], y_m=[0, 0]), user_list=PlaceList(x_m=[-200], y_m=[0])
    ).replace(centre_x_m=0, centre_y_m=0, user_count=1, user_height_m=10, neighbour_load=0.5)
    walled, thermal_w = (
        on(np.where(EAST_M == 400, 170.0, 100.0), flat),
        FLAT.problem().noise_power_w,
    )
    before, after = (each.problem().noise_power_w[0] - thermal_w[0] for each in (flat, walled))
    assert 10 * math.log10(before / after) == pytest.approx(knife_edge_db(48, 400, 600), abs=1e-3)


def test_hills_load_the_conventional_network_and_level_ground_does_not():
    sites = PlaceList(x_m=[0, 900, -800], y_m=[0, 400, 700])
    flat = FLAT.replace(site_list=sites, rrh_count=3, traffic_mbps=3, max_power_w=0.5)
    before, level, hilly = map(
        engine.conventional, (flat, on(0 * HILLS_M, flat), on(HILLS_M, flat))
    )
    assert level.load == pytest.approx(before.load)
    assert hilly.served_share < before.served_share - 0.05


def test_a_map_that_skips_far_masts_misses_no_best_server():
    sites = PlaceList(x_m=[0, 900, -800, 300], y_m=[0, 400, 700, -1200])
    hilly = on(
        HILLS_M, site_list=sites, rrh_count=12, antenna_pattern="panel", line_of_sight="drawn"
    )
    gains, axis_m = gains_of(hilly, hilly.layout().rrhs), np.linspace(-1500, 1500, 130)
    every_db = gains.mean_db((axis_m + 1j * axis_m[:, None]).ravel()) + hilly.common_reference_dbm
    assert best_levels(gains, axis_m, axis_m)[0].ravel() == pytest.approx(every_db.max(axis=1))


def test_a_void_is_bridged_and_reported():
    plateau_m = np.where((EAST_M >= 300) & (EAST_M <= 1100), np.nan, 900.0)
    users = PlaceList(x_m=[1500, 700, -500], y_m=[0, 0, 0])
    flat = FLAT.replace(user_list=users, user_count=3, antenna_pattern="panel")
    holed = on(plateau_m, flat)
    assert np.array_equal(holed.problem().channels, flat.problem().channels)
    assert "voids on 2 of the cluster's 3 paths" in warnings_of(holed)
    assert "void under Site 1" in warnings_of(editing.move(holed, "rrhs", 1, 500, 0))


def test_a_mast_beyond_the_edge_is_still_behind_the_hills_within():
    walled = on(np.where(EAST_M == 400, 170.0, 100.0), user_height_m=10)
    walled = editing.move(walled, "rrhs", 1, -4000, 0)
    lost_db = mean_db(walled.replace(terrain=None), 1000) - mean_db(walled, 1000)
    level_db = bullington_db(
        np.append(0, np.arange(2000.0, 5001, 20)), np.zeros(152), (30, 10), 1.8
    )
    assert lost_db == pytest.approx(knife_edge_db(170 - 130 + 20 * 0.88, 4400, 600) - level_db)


def test_it_says_when_the_cluster_moves_off_the_terrain():
    hilly = on(HILLS_M, site_list=PlaceList(x_m=[0, 9000], y_m=[0, 0]), centre_x_m=0, centre_y_m=0)
    assert not warnings_of(hilly)
    assert "from hills.tif: RRH 2" in warnings_of(hilly.replace(rrh_count=2))
    moved = hilly.replace(centre_x_m=9000)
    assert "cluster is off the terrain" in warnings_of(moved)
    assert np.array_equal(moved.problem().channels, moved.replace(terrain=None).problem().channels)


def test_a_profile_has_the_ground_the_ray_and_the_fresnel_zone():
    walled = on(
        np.where(EAST_M == 400, 170.0, 100.0), user_list=PlaceList(x_m=[800], y_m=[0]), user_count=1
    )
    profile = link_profile(walled, walled.layout().rrhs[0], walled.layout().users[0])
    top = profile.ground_m.argmax()
    assert (profile.distance_m[top], profile.ground_m[top]) == pytest.approx((400, 170))
    assert profile.ray_m[[0, top, -1]] == pytest.approx([130, 115.75, 101.5], abs=0.01)
    assert profile.fresnel_m[top] == pytest.approx(math.sqrt(0.2998 / 1.8 * 200))
    assert profile.blocked


@pytest.mark.slow
def test_the_hills_stay_put_in_a_saved_scenario_and_when_the_centre_moves(tmp_path, capsys):
    files = ["--sites", EXAMPLES / "sites.csv", "--terrain", EXAMPLES / "terrain.asc"]
    hilly = engine.load_scenario(sites=files[1], terrain=files[3], propagation_model="uma")
    engine.save_scenario(hilly, tmp_path / "hilly.toml")
    assert engine.load_scenario(tmp_path / "hilly.toml") == hilly
    assert hilly.problem().fingerprint != hilly.replace(terrain=None).problem().fingerprint
    assert cranplan(capsys, "solve", tmp_path / "hilly.toml", "--set", "user_count=2").code == 0
    moved = hilly.replace(centre_latitude=47.21, centre_longitude=9.12)
    heights_m = [
        ground_of(each).height_m(each.layout().frame.to_metres(hilly.site_list.coordinates))
        for each in (hilly, moved)
    ]
    assert heights_m[1] == pytest.approx(heights_m[0], abs=0.01)


@pytest.mark.parametrize(
    "damage", [{"shape": [201, 200]}, {"column": [0] * 6}, {"shape": [9999] * 2}]
)
def test_damaged_terrain_is_refused(damage):
    stored = on(HILLS_M).to_dict()
    with pytest.raises(InputError, match="terrain"):
        scenario_from_dict({**stored, "terrain": {**stored["terrain"], **damage}})


def test_the_relief_is_lit_from_the_north_west_and_clear_on_a_void():
    cone_m = np.where(EAST_M > 600, np.nan, 900 - 0.3 * np.hypot(EAST_M, NORTH_M))
    hilly = on(cone_m, user_list=PlaceList(x_m=[500], y_m=[0]), user_count=1)
    rgba = np.array(relief_of(hilly, hilly.layout(), tinted=False).picture)
    north_west, south_east = rgba[200:280, 200:280], rgba[360:440, 360:440]
    assert north_west[..., :3].mean() > south_east[..., :3].mean() + 60
    assert rgba[320, [100, -50], 3].astype(bool).tolist() == [True, False]
    assert len(engine.plot(hilly).axes[0].images) == 1
