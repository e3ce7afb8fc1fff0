"""Neighbours, radios and traffic, against closed forms and sums worked out apart."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import engine
from engine import InputError, Scenario
from engine.io.scenario_file import parse_scenario, scenario_to_toml
from engine.network.places import PlaceList
from engine.propagation.measurements import ChannelData
from engine.scenario.changing import editing
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.parts import gains_of, receivers_of
from engine.scenario.placing import neighbours
from engine.scenario.starting.typical import origins_of
from engine.scenario.traffic.counted import under_traffic_of
from engine.scenario.traffic.live import live_network

CHANNELS = ChannelData.of("h.npy", np.ones((8, 4, 2), complex), False)
NOISE_W = 10 ** ((-174 + 9 - 30) / 10) * 1e7


def gain(distance_m):
    return 10 ** (-(128.1 + 37.6 * math.log10(distance_m / 1000)) / 10)


def on_a_line(sites_m, users_m, site_columns=None, **settings):
    """With no shadowing, and the cluster's centre at 0."""
    sites = PlaceList(x_m=sites_m, y_m=[0] * len(sites_m), **(site_columns or {}))
    users = PlaceList(x_m=users_m, y_m=[0] * len(users_m))
    common = {"rrh_count": 2, "user_count": len(users_m), "shadowing_db": 0}
    return Scenario(
        site_list=sites, user_list=users, centre_x_m=0, centre_y_m=0, **common | settings
    )


def town(count=40, **settings):
    x_m, y_m = np.random.default_rng(1).uniform(-1, 1, (2, count)) * 250 * math.sqrt(count)
    common = {"rrh_count": 4, "propagation_model": "uma", "carrier_ghz": 1.8}
    sites = PlaceList(x_m=x_m.tolist(), y_m=y_m.tolist())
    return Scenario(site_list=sites, **common | settings)


def test_neighbours_add_their_share_of_their_caps_to_the_noise():
    scenario = on_a_line(
        [0, 400, 1000, -2000], [100], {"max_power_w": [None, None, None, 40]},
        neighbour_load=0.25, interference_margin_db=3, max_power_w=20,
    )  # fmt: skip
    expected_w = NOISE_W * 10**0.3 + 0.25 * (20 * gain(900) + 40 * gain(2100))
    assert scenario.problem().noise_power_w == pytest.approx([expected_w], rel=1e-9, abs=0)
    assert len(scenario.layout().neighbours) == 2
    ignoring = scenario.replace(neighbour_load=0).layout()
    assert any("2 listed sites outside the cluster, are ignored" in n for n in ignoring.notes)


def test_neighbours_follow_the_common_cap():
    noises_w = [
        on_a_line([0, 400, 1000], [100], neighbour_load=1, max_power_w=cap).problem().noise_power_w
        for cap in (5, 50)
    ]
    expected_w = [[NOISE_W + cap * gain(900)] for cap in (5, 50)]
    assert np.array(noises_w) == pytest.approx(np.array(expected_w), rel=1e-9, abs=0)


def test_a_drawn_user_belongs_to_the_cluster_only_if_its_strongest_cell_does():
    scenario = town(user_count=60, neighbour_load=0.3)
    everyone = lay_out_rrhs(scenario.replace(rrh_count=40)).rrhs

    def strongest(scenario):
        receivers = receivers_of(scenario, scenario.layout().users)
        return gains_of(scenario, everyone).drawn_db(receivers).argmax(axis=1)

    assert strongest(scenario).max() < 4 <= strongest(scenario.replace(neighbour_load=0)).max()


def test_grouping_far_sites_moves_the_interference_by_under_a_tenth_of_a_decibel():
    scenario = town(8000, user_count=200, neighbour_load=0.3, indoor_share=0.5)
    receivers = receivers_of(scenario, scenario.layout().users)
    of_users, of_places, exact = (
        10 * np.log10(neighbours.neighbours_of(scenario, near).signals.heard(receivers).total_w)
        for near in (neighbours.SITES_FOR_USERS, neighbours.SITES_FOR_PLACES, 8000)
    )
    assert 0 < np.abs(of_users - exact).max() < 0.1
    assert np.sqrt(np.mean((of_places - exact) ** 2)) < 0.1


@pytest.mark.parametrize(
    ("radio", "antennas", "asleep_w", "idle_w", "full_w", "cap_w"),
    [
        ("2t", 2, 57, 123, 123 + 192, 40),
        ("4t", 4, 72, 132, 132 + 301, 40),
        ("32t", 32, 119, 222, 222 + 325, 240),
        ("asleep=50, idle=90,5, full=300, cap=20", 2, 50, 90.5, 300, 20),
    ],
)
def test_a_radio_draws_what_its_data_sheet_says(radio, antennas, asleep_w, idle_w, full_w, cap_w):
    scenario = engine.load_scenario(radio=radio)
    problem = scenario.problem()
    assert scenario == Scenario().with_radio(radio)
    assert (problem.antennas_per_rrh, problem.max_power_w[0]) == (antennas, cap_w)
    assert antennas * scenario.sleep_w_per_antenna == pytest.approx(asleep_w)
    assert problem.sleep_power_w[0] == pytest.approx(idle_w)
    assert problem.active_power_w[0] + problem.amplifier_factor * cap_w == pytest.approx(full_w)
    assert problem.amplifier_factor == pytest.approx(max(0.6 * (full_w - idle_w) / cap_w, 1))
    assert scenario.with_radio("micro").idle_w_per_antenna is None


def test_an_earth_radio_with_many_antennas_is_warned_of():
    for antennas, warned in ((4, False), (32, True)):
        notes = Scenario(antennas_per_rrh=antennas).with_radio("rrh").layout().notes
        assert any("from 2011" in note for note in notes) == warned


def test_two_cells_settle_at_the_root_of_their_load_equations():
    scenario = on_a_line(
        [-300, 300], [-100, 150], {"traffic_mbps": [20, 30]}, link_efficiency=0.6, csi_nmse=0.02
    ).with_radio("4t")

    def load(traffic_mbps, own_m, other_m, other_load):
        own_w, other_w = 40 * gain(own_m), other_load * 40 * gain(other_m)
        sinr = min(4 * own_w / (other_w + 0.02 * own_w + NOISE_W), 10**2.2)
        return traffic_mbps / (6 * math.log2(1 + sinr))

    first = brentq(lambda x: load(20, 200, 400, load(30, 150, 450, x)) - x, 0, 1)
    expected = np.array([first, load(30, 150, 450, first)])
    peak = live_network(scenario).peak
    assert peak.load == pytest.approx(expected, rel=1e-6)
    assert peak.power_w == pytest.approx(132 + 301 * expected, rel=1e-6)
    # The same loads, stated as counters would give them, stand for the same traffic.
    counted = [{"number": n + 1, "busy_load": float(expected[n])} for n in range(2)]
    assert live_network(scenario.replace(rrhs=counted)).peak.cell_traffic_mbps == pytest.approx(
        [20, 30]
    )
    mixed = live_network(scenario.replace(rrhs=counted[:1])).peak
    assert mixed.cell_traffic_mbps == pytest.approx([20, 30], rel=1e-5)


def test_a_sleeping_cell_leaves_its_traffic_to_the_next_strongest():
    live = live_network(on_a_line([-300, 300], [-100, 150], traffic_mbps=5).with_radio("4t"))
    state = live.model.state(live.peak.traffic_mbps, np.array([True, False]))
    rates = [
        10 * math.log2(1 + min(4 / (0.01 + NOISE_W / (40 * gain(m))), 10**2.2)) for m in (200, 450)
    ]
    load = sum(5 / rate for rate in rates)
    assert state.load == pytest.approx([load, 0])
    assert state.power_w == pytest.approx([132 + 301 * load, 72])


@pytest.mark.parametrize(
    "scenario",
    [town(busy_load=0.4, neighbour_load=0.3), on_a_line([-300, 300], [-100, 150], traffic_mbps=30)],
    ids=["drawn places", "split places"],
)
def test_a_slots_mean_rate_is_the_traffic_offered(scenario):
    slots = scenario.demand.slots
    rates = np.array([slots.rate_mbps[slots.draw(seed).places].sum() for seed in range(2000)])
    offered_mbps = slots.state.traffic_mbps.sum() * slots.reachable_share
    assert rates.mean() == pytest.approx(offered_mbps, abs=3 * rates.std() / math.sqrt(2000))
    problem, layout = scenario.problem(), scenario.layout()
    assert 10 * problem.rate_bps_hz.sum() == pytest.approx(rates[0])
    assert len({user.number for user in layout.users}) == problem.user_count


def test_a_problem_has_a_user_even_with_no_traffic():
    assert Scenario(busy_load=0).problem().user_count == 1


def test_designs_carry_the_same_traffic_at_the_same_places():
    before = town(busy_load=0.3, neighbour_load=0.3, antenna_pattern="panel", rrh_count=9)
    first = before.layout().rrhs[0].number
    designs = [
        editing.remove(before, "rrhs", [first]),
        editing.change(before, "rrhs", first, enabled=False),
        editing.add(before, "rrhs", 50, 50),
        editing.move(before, "rrhs", first, 200, 0),
        editing.turn(before, first, 0, -500),
        under_traffic_of(before, before.replace(antennas_per_rrh=8, extra_tilt_deg=4)),
    ]
    known = live_network(before)
    for design in designs:
        reopened = parse_scenario("design.toml", scenario_to_toml(design).encode())
        live = live_network(reopened)
        assert np.array_equal(*(it.model.survey.places.position_m for it in (live, known)))
        assert live.peak.traffic_mbps == pytest.approx(known.peak.traffic_mbps)
        assert not np.allclose(live.peak.load.max(), 0.3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"busy_load": 30}, "busy_load is 30; allowed: 0 to 1"),
        ({"neighbour_load": -0.1}, "neighbour_load is -0.1; allowed: 0 to 1"),
        ({"busy_load": 0.3, "traffic_mbps": 5}, "both traffic_mbps and busy_load"),
        ({"idle_w_per_antenna": 9, "active_w_per_antenna": 8}, "which is 0 to 8"),
        ({"rrhs": [{"number": 1, "idle_w_per_antenna": 1}]}, "idle_w_per_antenna of 'RRH 1' is 1"),
        ({"traffic_mbps": 1e5}, "users in a time slot"),
        ({"radio": "asleep=72,idle=132"}, "asleep=72,idle=132,full=433,cap=40"),
        ({"radio": "asleep=72,idle=132,full=140,cap=40"}, "the idle power plus the cap"),
        ({"channel_data": CHANNELS, "busy_load": 0.3}, "imported channels have none"),
    ],
)
def test_bad_input_names_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        engine.load_scenario(**settings).problem()


def test_a_lists_traffic_is_read_in_its_units_and_shared_among_a_sites_sectors(tmp_path):
    (path := tmp_path / "cells.csv").write_text(
        "x (m);y (m);PRB utilisation (%);Traffic (Gbit/s)\n0;0;35,5;\n600;0;;0,009\n"
    )
    scenario = engine.load_scenario(sites=path, crs="local", antenna_pattern="panel", rrh_count=6)
    result = engine.conventional(scenario)
    assert result.load[:3] == pytest.approx([0.355] * 3)
    assert result.traffic_mbps[3:] == pytest.approx([3] * 3)
    path.write_text("x (m),y (m),busy load\n0,0,35\n")
    with pytest.raises(InputError, match="0 to 1, or 0 to 100 with %"):
        engine.load_scenario(sites=path, crs="local")


def test_typical_values_give_way_to_files_and_to_the_user(tmp_path):
    (path := tmp_path / "cells.csv").write_text(
        "latitude,longitude,azimuth,busy load,idle per antenna (W)\n"
        "47.2,9.1,0,0.5,30\n47.2,9.1,120,0.1,30\n47.205,9.1,180,,30\n"
    )
    scenario = engine.load_scenario(sites=path, typical=True, rrh_count=3, neighbour_load=0)
    assert live_network(scenario).peak.load == pytest.approx([0.5, 0.1, 0.3])
    assert (scenario.antennas_per_rrh, scenario.antenna_pattern) == (4, "panel")
    scenario = scenario.replace(csi_nmse=0.01)
    scenario = parse_scenario("saved.toml", scenario_to_toml(scenario).encode())
    origins = origins_of(scenario, scenario.layout())
    assert {origins[name] for name in ("rrh_count", "neighbour_load", "csi_nmse")} == {"user"}
    assert {origins[name] for name in ("busy_load", "indoor_share", "noise_figure_db")} == {"guess"}
    assert origins["idle_w_per_antenna"] == "file"
    assert str(engine.load_scenario(typical=True, user_count=5).demand) == "5 users"
    assert engine.load_scenario(typical=True, traffic_mbps=5).busy_load is None
    assert engine.load_scenario(typical=True, radio="rrh").max_power_w == 80
