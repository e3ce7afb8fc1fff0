import json
import math

import numpy as np
import pyproj
import pytest

import engine
from dashboard.resources import EXAMPLES
from engine import InputError, Scenario
from engine.cli.shared import as_line
from engine.common.notes import WarningNote
from engine.io.applying import with_imports
from engine.io.kinds import KINDS
from engine.network.places import PlaceList
from engine.propagation import tr38901
from tests.support.commands import cranplan
from tests.support.files import read
from tests.support.gains import gain_db

LG = math.log10


def loss_db(model, r, clear, f=5.0):
    path = tr38901.Path(np.array(r), f, tr38901.MODELS[model].rrh_height_m, 1.5)
    clear_db = float(tr38901.MODELS[model].line_of_sight_db(path))
    return clear_db if clear else max(clear_db, float(tr38901.MODELS[model].obstructed_db(path)))


@pytest.mark.parametrize(
    ("model", "r", "clear", "expected_db"),
    [
        # Worked from the standard's formulas at 5 GHz. UMa breaks at 800 m, and UMi at 300 m.
        ("uma", 200, True, 28 + 22 * LG(math.hypot(200, 23.5)) + 20 * LG(5)),
        (
            "uma",
            2000,
            True,
            28 + 40 * LG(math.hypot(2000, 23.5)) + 20 * LG(5) - 9 * LG(800**2 + 23.5**2),
        ),
        ("uma", 200, False, 13.54 + 39.08 * LG(math.hypot(200, 23.5)) + 20 * LG(5)),
        ("umi", 200, True, 32.4 + 21 * LG(math.hypot(200, 8.5)) + 20 * LG(5)),
        (
            "umi",
            400,
            True,
            32.4 + 40 * LG(math.hypot(400, 8.5)) + 20 * LG(5) - 9.5 * LG(300**2 + 8.5**2),
        ),
        ("umi", 200, False, 22.4 + 35.3 * LG(math.hypot(200, 8.5)) + 21.3 * LG(5)),
        ("inh", 2, False, 32.4 + 17.3 * LG(2.5) + 20 * LG(5)),
        ("inh", 30, False, 17.3 + 38.3 * LG(math.hypot(30, 1.5)) + 24.9 * LG(5)),
        ("rma", 500, True, 100.42 + 0.02 + 0.478 * LG(501.1) - 0.701 + 0.002 * 501.1 * LG(5)),
        ("rma", 2000, False, 161.04 - 9.237 + 5.242 - 37.512 + 38.633 * 0.3011 + 13.979 + 0.001),
    ],
)
def test_path_loss(model, r, clear, expected_db):
    assert loss_db(model, r, clear) == pytest.approx(expected_db, abs=0.05)


@pytest.mark.parametrize(("model", "break_m"), [("uma", 800), ("umi", 300), ("rma", 5497.8)])
def test_path_loss_is_continuous_at_its_breakpoint_and_steeper_beyond(model, break_m):
    assert loss_db(model, break_m - 0.5, True) == pytest.approx(
        loss_db(model, break_m + 0.5, True), abs=0.05
    )
    assert loss_db(model, 4 * break_m, True) - loss_db(model, 2 * break_m, True) == pytest.approx(
        12.04, abs=0.05
    )


def ring(model, **settings):
    """500 users, each 100 m from one RRH."""
    turns = 100 * np.exp(2j * np.pi * np.arange(500) / 500)
    users = PlaceList(x_m=turns.real.tolist(), y_m=turns.imag.tolist())
    sites = PlaceList(x_m=[0], y_m=[0])
    scenario = Scenario(
        site_list=sites,
        user_list=users,
        rrh_count=1,
        user_count=500,
        propagation_model=model,
        carrier_ghz=5,
        **settings,
    )
    return -gain_db(scenario, scenario.layout())


@pytest.mark.parametrize(
    ("model", "chance", "spreads_db"),
    [
        ("uma", 0.348, (4, 6)),
        ("umi", 0.231, (4, 7.82)),
        ("rma", 0.914, (4, 8)),
        ("inh", 0.424, (3, 8.03)),
    ],
)
def test_line_of_sight_and_shadowing(model, chance, spreads_db):
    clear, obstructed = (ring(model, line_of_sight=way) for way in ("always", "never"))
    assert (clear.std(), obstructed.std()) == pytest.approx(spreads_db, 0.1)
    assert clear.mean() == pytest.approx(loss_db(model, 100, True), abs=0.6)
    assert np.mean(ring(model) == clear) == pytest.approx(chance, abs=0.06)
    assert ring(model, antenna_gain_dbi=7) == pytest.approx(ring(model) - 7)


def test_indoors_the_range_is_of_the_distance_in_space():
    here = PlaceList(x_m=[0], y_m=[0])
    counts = {"rrh_count": 1, "user_count": 1}
    below = Scenario(site_list=here, user_list=here, propagation_model="inh", **counts)
    assert "raised" not in " ".join(below.layout().notes)
    assert loss_db("inh", 0, True) == pytest.approx(32.4 + 17.3 * LG(1.5) + 20 * LG(5))


def test_the_margin_raises_the_noise():
    plain, raised = (Scenario(interference_margin_db=db).problem().noise_power_w for db in (0, 10))
    assert raised == pytest.approx(10 * plain)


@pytest.mark.parametrize("longitude", [9.0, 179.9995])
def test_a_cluster_is_the_sites_nearest_the_centre_at_their_true_distances(longitude):
    east = ((longitude + 0.001 * np.arange(-4, 5) + 180) % 360 - 180).tolist()
    sites = PlaceList(latitude=[60.0] * 9, longitude=east)
    layout = Scenario(site_list=sites, rrh_count=3).layout()
    assert sorted(site.number for site in layout.sites) == [4, 5, 6]
    step_m = pyproj.Geod(ellps="WGS84").inv(0, 60, 0.001, 60)[2]
    assert sorted(site.position_m.real for site in layout.sites) == pytest.approx(
        [-step_m, 0, step_m]
    )
    moved = Scenario(site_list=sites, rrh_count=2, centre_latitude=60, centre_longitude=east[0])
    assert [site.number for site in moved.layout().sites] == [1, 2]
    with pytest.raises(InputError, match="rrh_count is 10; allowed with this data: 1 to 9"):
        Scenario(site_list=sites, rrh_count=10).problem()


def test_users_come_from_within_the_cluster_or_else_from_nearest():
    sites = PlaceList(x_m=[0, 100, -100], y_m=[0, 0, 0])
    users = PlaceList(x_m=[500, 10, 20, 30, 200], y_m=[0] * 5)
    scenario = Scenario(site_list=sites, user_list=users, rrh_count=3, user_count=2)
    drawn = {
        user.number for seed in range(20) for user in scenario.replace(seed=seed).layout().users
    }
    assert drawn == {2, 3, 4}
    assert {user.number for user in scenario.replace(user_count=4).layout().users} == {2, 3, 4, 5}


@pytest.mark.slow
def test_listed_caps_and_targets_count_and_remedies_reach_them():
    sites = read("x,y,cap (mW)\n0,0,1\n900,0,\n", "site_list").data
    users = read("x,y,target\n400,0,5 dB\n500,90,20 Mbit/s\n", "user_list").data
    scenario = with_imports(Scenario(max_power_w=1e-3), {"site_list": sites, "user_list": users})
    assert sorted(scenario.problem().sinr_target_db) == pytest.approx([10 * LG(3), 5])
    found = engine.remedies(scenario)
    assert {"targets", "caps"} <= {remedy.key for remedy in found}
    sized = [remedy.scenario for remedy in found if remedy.key != "site"]
    assert all(engine.solve(each.problem()).links is not None for each in sized)


@pytest.mark.slow
def test_after_a_remedy_the_common_values_still_reach_those_who_followed_them():
    sites = read("x,y,cap (mW)\n0,0,1\n900,0,\n", "site_list").data
    users = read("x,y,target\n400,0,9 dB\n500,90,\n", "user_list").data
    scenario = with_imports(Scenario(max_power_w=1e-3), {"site_list": sites, "user_list": users})
    for remedy in engine.remedies(scenario)[:2]:
        problem = remedy.scenario.replace(sinr_target_db=-7, max_power_w=77).problem()
        assert ((problem.sinr_target_db == -7).sum(), (problem.max_power_w == 77).sum()) == (1, 1)


def test_users_far_from_the_sites_are_warned_of():
    sites, users = PlaceList(x_m=[0, 100], y_m=[0, 0]), PlaceList(x_m=[80_000], y_m=[0])
    scenario = with_imports(Scenario(), {"site_list": sites, "user_list": users})
    note = scenario.layout().notes[1]
    assert isinstance(note, WarningNote)
    assert as_line(note).startswith("Warning: the nearest listed user is 80 km")


@pytest.mark.parametrize("kind", ["geojson", "kml"])
def test_an_exported_map_reads_back_to_the_listed_places(capsys, tmp_path, kind):
    lists = ["--sites", EXAMPLES / "sites.csv", "--users", EXAMPLES / "users.csv"]
    plan = json.loads(
        cranplan(capsys, "solve", *lists, "--json", "--out", tmp_path / f"plan.{kind}").out
    )
    exported = json.loads(cranplan(capsys, "inspect", tmp_path / f"plan.{kind}", "--json").out)
    assert f"{np.sum(plan['links'])} LineString" in " ".join(exported["notes"])
    where = {point["name"]: (point["latitude"], point["longitude"]) for point in exported["points"]}
    assert (len(where), where["Market Hall"]) == (12, pytest.approx((47.2012, 9.1031), abs=1e-7))
    assert "The radio model is uncalibrated" in (tmp_path / f"plan.{kind}").read_text()
    assert cranplan(capsys, "solve", "--json", "--out", tmp_path / f"drawn.{kind}").code == 2


def test_every_template_and_example_gives_a_plan(capsys):
    sites, users, levels, channels, pattern = (
        EXAMPLES / KINDS[name].template
        for name in ("sites", "users", "gains", "channels", "pattern")
    )
    for arguments in (
        ["--sites", sites, "--users", users],
        ["--gains", levels],
        ["--pattern", pattern, "--set", "user_count=2", "--set", "rrh_count=3"],
        ["--channels", channels, "--axes", "user,rrh,antenna"],
        [EXAMPLES / "scenario.toml"],
    ):
        assert cranplan(capsys, "solve", *arguments).code == 0
    assert "4 cells, 9 positions and 15 pairs" in cranplan(capsys, "inspect", levels).out
    assert "(4, 3, 4)" in cranplan(capsys, "inspect", channels).out
