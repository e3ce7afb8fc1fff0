"""Every cell on every carrier, against the equations worked out apart."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

import engine
from engine import InputError
from engine.network.layers import capacity_cells
from engine.operate.guards import Experience
from engine.operate.schedule.request import day_request
from engine.operate.schedule.traffic_planner import TrafficPlanner
from engine.propagation.gains import Gains
from engine.scenario.traffic.whole import planned_live, planned_network
from tests.support.commands import cranplan
from tests.support.networks import cell_list, imported
from tests.support.traffic import small_town

LOADS = [0.2] * 8 + [0.6] * 10 + [1.0] * 6
HEADER = "site,x (m),y (m),cell id,azimuth,earfcn"


def read(tmp_path, rows, header=HEADER, **settings):
    (path := tmp_path / "cells.csv").write_text("\n".join([header, *rows]))
    return engine.load_scenario(sites=path, crs="local", **settings)


def by_the_equations(live, cell_mbps, awake):
    """Loads and each site's user rate, from every gain, with no ranking and no kernel."""
    network, survey = live.network, live.model.survey
    cells, places = network.cells, survey.places
    gain = np.column_stack([
        10 ** (Gains(live.propagation.on(ghz), network.select([n])).drawn_db(places)[:, 0] / 10)
        for n, ghz in enumerate(cells.carrier_ghz)
    ])  # fmt: skip
    same = network.carrier[:, None] == network.carrier

    def near(awake, lte_only):
        received = gain * cells.cap_w * awake * ~(lte_only & cells.is_nr)
        offers = np.stack([(received * row).argmax(axis=1) for row in same], axis=1)
        strength = gain * cells.carrier_ghz**2 * (offers == np.arange(len(cells))) * (received > 0)
        return strength >= 10**-0.6 * strength.max(axis=1, keepdims=True)

    everything = np.ones(len(cells), bool)
    home = np.where(cells.is_nr, near(everything, False), near(everything, True))
    own = home * cell_mbps / home.sum(axis=0)
    # (places, home cell, serving cell)
    flow = (own * awake)[..., None] * np.eye(len(cells))
    for is_nr in (False, True):
        mhz = near(awake, not is_nr) * cells.bandwidth_mhz
        moved = own * ~awake * (cells.is_nr == is_nr)
        flow += moved[..., None] * (mhz / mhz.sum(axis=1, keepdims=True))[:, None]
    noise_w = 10 ** ((-174 + 9 - 30) / 10) * cells.bandwidth_mhz * 1e6
    load, received = np.zeros(len(cells)), gain * cells.cap_w
    for _ in range(40):
        others = (received * load) @ (same & ~np.eye(len(cells), dtype=bool))
        sinr = cells.antennas * received / (others + 0.05 * received + noise_w)
        rate = (
            0.6 * cells.bandwidth_mhz * cells.downlink_share * np.log2(1 + sinr.clip(max=10**2.2))
        )
        load = (flow.sum(axis=1) / np.maximum(rate, 2)).sum(axis=0).clip(max=1)
    users = np.einsum("phs,ps->h", flow, 1 / np.maximum(rate * (1 - load), 2))
    return load, network.by_site(cell_mbps) / network.by_site(users)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_loads_and_rates_follow_the_equations_on_mixed_lte_and_nr(seed):
    channels = {6300: 1, 1617: 1, 3350: 0.7, 640000: 0.7}
    live = planned_live(imported(cell_list(4, seed, channels)), True)
    cells, random = live.network.cells, np.random.default_rng(seed)
    assert set(cells.downlink_share[cells.is_nr]) == {0.75}
    assert sorted(set(cells.bandwidth_mhz)) == [10, 20, 100]
    cell_mbps = random.uniform(0.5, 1.5, len(cells)) * 0.2 * cells.bandwidth_mhz
    for awake in (np.ones(len(cells), bool), random.random(len(cells)) > 0.35):
        state = live.model.state(live.model.spread(cell_mbps), awake)
        load, rate_mbps = by_the_equations(live, cell_mbps, awake)
        # The survey leaves out a carrier that is 25 dB below a place's best.
        assert state.load == pytest.approx(load, abs=2e-3 if awake.all() else 6e-3)
        assert Experience.of(state).rate_mbps == pytest.approx(rate_mbps, rel=0.01)


@pytest.mark.slow
def test_every_cover_of_a_sleeping_cell_is_counted_however_many_they_are():
    live = planned_live(imported(cell_list(16, spacing_m=200)), True)
    awake = np.arange(len(live.network.cells)) % 4 > 0
    state = live.model.state(0.2 * live.peak.traffic_mbps, awake)
    assert (state.covers() > 0).sum(axis=1).max() > 24
    assert state.covers().sum(axis=1) == pytest.approx(1.0 * ~awake)
    own_load = live.model.by_home(
        state.traffic_mbps * awake[live.model.home] / np.maximum(state.rate_mbps, 2)
    )
    assert own_load + state.passed_load().sum(axis=0) == pytest.approx(state.load, abs=1e-6)


def test_a_band_shares_a_radio_which_sleeps_only_with_all_of_its_cells(tmp_path):
    rows = [
        "A,0,0,1,0,1617",
        "A,0,0,2,20,1761",
        "A,0,0,3,0,6300",
        "A,0,0,4,120,1761",
        "B,600,0,5,0,1617",
    ]
    scenario = read(tmp_path, rows, live=True)
    network = planned_network(scenario, True)
    order = np.argsort(network.cells.id)
    assert len(set(network.cells.radio)) == 4
    assert capacity_cells(network)[order].tolist() == [False, True, False, False, False]
    added_w = 301 * 0.3
    assert engine.conventional(scenario).power_w == pytest.approx(132 * 4.25 + 5 * added_w)
    for asleep, static_w in ((["2"], 132 * 4), (["1", "2"], 132 * 3 + 72)):
        awake = ~np.isin(network.cells.id, asleep)
        assert network.power_w(awake, np.zeros(5)).sum() == pytest.approx(static_w)


def test_nr_never_covers_lte_and_a_tdd_carrier_sends_three_quarters_of_the_time(tmp_path):
    rows = [f"{site},{x},0,{site}n,0,640000" for site, x in zip("ABC", (0, 500, 1000), strict=True)]
    assert not capacity_cells(
        planned_network(read(tmp_path, [*rows, "A,0,0,l,0,3350"], live=True), True)
    ).any()
    settings = {"traffic_mbps": 2, "neighbour_load": 0, "rrh_count": 1, "least_rate_mbps": 0.001}
    tdd, fdd = (
        engine.conventional(read(tmp_path, rows[:1], **settings, **share))
        for share in ({}, {"downlink_share": 1})
    )
    assert tdd.load[0] == pytest.approx(fdd.load[0] / 0.75, rel=0.02)


def test_what_a_list_states_is_used_and_the_rest_is_a_marked_guess(tmp_path):
    rows = [
        "A,0,0,1,0,1617,15,0.1",
        "B,500,0,2,0,1617,15,40",
        "A,0,0,3,0,6300,,40",
        "A,0,0,4,0,3350,,40",
    ]
    header = f"{HEADER},bandwidth (MHz),max power (W)"
    scenario = read(tmp_path, rows, header)
    assert (scenario.bandwidth_mhz, scenario.carrier_ghz) == (15, pytest.approx(1.8467))
    assert scenario.replace(cluster_carrier_mhz=800).bandwidth_mhz == 10
    cells = planned_network(
        read(tmp_path, rows, header, live=True, carrier_bandwidths="2600=5"), True
    ).cells
    by_id = dict(
        zip(cells.id, zip(cells.bandwidth_mhz, cells.reference_dbm, strict=True), strict=True)
    )
    assert by_id == {"1": (15, -9.5), "2": (15, 16.5), "3": (10, 18.2), "4": (5, 21.2)}
    assert "10 MHz on 806" in " ".join(engine.conventional(scenario).account.sentences)
    with pytest.raises(InputError, match="the list's carriers are"):
        read(tmp_path, rows, header, carrier_bandwidths="900=5")


def test_cells_with_no_azimuth_are_spread_by_their_ids_and_none_is_lost(tmp_path):
    rows = [f"A,0,0,{cell},,1617" for cell in (10, 9, 11)] + ["B,500,0,20,,1617"]
    result = engine.conventional(read(tmp_path, rows))
    azimuths = {row["cell"]: row["azimuth_deg"] for row in result.rows}
    assert azimuths == {"9": 0, "10": 120, "11": 240, "20": None}
    assert result.load == pytest.approx([0.3] * 4)
    assert "no azimuth for 4 cells" in result.account.warnings[0]


def test_cells_of_one_carrier_keep_their_own_bandwidths_and_repeated_ids_are_told_apart(tmp_path):
    rows = [
        "A,0,0,1,0,1617,5",
        "A,0,0,2,180,1617,5",
        "B,9000,0,1,0,1617,20",
        "B,9000,0,3,180,1617,20",
    ]
    result = engine.conventional(read(tmp_path, rows, f"{HEADER},bandwidth (MHz)"))
    assert result.cells == ["A-1", "A-2", "B-1", "B-3"]
    assert result.network.cells.bandwidth_mhz.tolist() == [5, 5, 20, 20]


def test_an_outshone_cell_keeps_its_traffic(tmp_path):
    rows = ["A,0,0,1,0,1617,40,5", "A,0,0,2,0,1617,0.1,1", "B,500,0,3,0,1617,40,5"]
    result = engine.conventional(read(tmp_path, rows, f"{HEADER},max power (W),traffic (Mbit/s)"))
    assert sorted(result.traffic_mbps) == pytest.approx([1, 5, 5])


def test_no_choice_among_all_sets_of_a_small_network_uses_a_per_cent_less():
    scenario = imported(cell_list(3, 1, {6300: 1, 1617: 1, 3350: 1}, 300, 1))
    day, live = engine.schedule(scenario, LOADS, only="conventional"), planned_live(scenario, True)
    sets = np.array(list(itertools.product([True, False], repeat=9))[:-1])
    area = TrafficPlanner(scenario, day_request(scenario, only="conventional")).areas[0]
    sets = sets[[area.spare(awake, 0.995).min() >= 0 for awake in sets]]
    floor_mbps, least_w = Experience.of(live.peak).rate_mbps, {}
    for load in set(LOADS):
        states = [
            live.model.state(load * live.peak.traffic_mbps, it, tolerance=1e-4) for it in sets
        ]
        today = Experience.of(states[0]).served_mbps
        holds = np.array([
            it.load.max() <= 0.6
            and (now := Experience.of(it)).served_mbps.sum() >= 0.995 * today.sum()
            and (now.served_mbps >= 0.95 * today).all()
            and (now.rate_mbps >= 0.999 * floor_mbps).all()
            for it in states
        ])  # fmt: skip
        power_w = np.where(holds, [it.power_w.sum() for it in states], np.inf)
        only_capacity = np.delete(sets, day.capacity_cells, axis=1).all(axis=1)
        least_w[load] = power_w[only_capacity].min(), power_w.min()
        for timetable in (day.carrier_shutdown, day.conventional):
            assert holds[(sets == timetable.awake[LOADS.index(load)]).all(axis=1)].all()
    least_kwh = np.sum([least_w[load] for load in LOADS], axis=0) / 1000
    ours_kwh = [it.energy_kwh_per_day for it in (day.carrier_shutdown, day.conventional)]
    assert ours_kwh == pytest.approx(least_kwh, rel=0.01)
    assert ours_kwh[1] <= ours_kwh[0] < day.conventional.always_on_kwh_per_day


def test_the_user_names_the_coverage_layer_and_cells_to_keep_awake():
    scenario = imported(cell_list(3, 1, {6300: 1, 1617: 1}))
    options = {"only": "conventional", "coverage_layer": 1617, "keep_awake": "S1, S2-6300-0"}
    day = engine.schedule(scenario, LOADS, **options)
    assert {day.cells[row].split("-")[1] for row in day.capacity_cells} == {"6300"}
    asleep = {each.cell for it in (day.carrier_shutdown, day.conventional) for each in it.sleepers}
    assert asleep and not any(cell.startswith(("S1-", "S2-6300-0")) for cell in asleep)
    assert day.never_asleep["S2-6300-0"] == "You keep it awake."
    with pytest.raises(InputError, match="keep_awake names 'S9'"):
        engine.schedule(scenario, only="conventional", keep_awake="S9")


def test_every_listed_cell_is_planned_or_accounted_for(tmp_path, capsys):
    rows = [
        f"S{s},{400 * s},0,{s}-{c}-{a},{a},{c}"
        for s in range(4)
        for c in (1617, 3350)
        for a in (0, 180)
    ]
    read(tmp_path, rows)
    arguments = ["--sites", tmp_path / "cells.csv", "--crs", "local", "--json"]
    whole = json.loads(cranplan(capsys, "conventional", *arguments)[1])
    assert whole["account"]["cells"] == {"read": 16, "planned": 16, "left_out": {}}
    some = json.loads(cranplan(capsys, "conventional", *arguments, "--set", "rrh_count=4")[1])
    assert some["account"]["cells"]["left_out"] == {
        "on other carriers": 8,
        "outside the cluster": 4,
    }
    assert some["origins"]["neighbour_load"] == "guess"
    code, _, err = cranplan(capsys, "schedule", *arguments)
    assert (code, "--only conventional" in err) == (2, True)


def test_a_list_is_a_live_network_however_it_was_imported(tmp_path):
    rows = [f"S{s},{450 * s},{90 * s % 200},{s}-{a},{a},1617" for s in range(8) for a in (0, 180)]
    plain = read(tmp_path, rows, rrh_count=6)
    on_page = read(tmp_path, rows, fit=True, typical=True).replace(rrh_count=6)
    engine.save_scenario(plain, tmp_path / "saved.toml")
    days = [
        engine.schedule(each, LOADS, only="conventional").conventional
        for each in (plain, on_page, engine.load_scenario(tmp_path / "saved.toml"))
    ]
    assert days[0] == days[1] == days[2]
    assert min(hour.covered_share for hour in days[0].hours) >= 0.995
    assert not plain.states_traffic and not plain.neighbour_load


def test_cells_that_sleep_in_every_hour_are_named_beside_the_headline(tmp_path, capsys):
    rows = ["A,0,0,1,0,1617,4", "A,0,0,spare,0,3350,0", "B,600,0,2,0,1617,4"]
    read(tmp_path, rows, f"{HEADER},traffic (Mbit/s)")
    arguments = ["--sites", tmp_path / "cells.csv", "--crs", "local", "--only", "conventional"]
    result = json.loads(cranplan(capsys, "schedule", *arguments, "--json")[1])
    assert result["carrier_shutdown"]["always_asleep"] == ["spare"]
    assert "would sleep in every hour, namely spare" in result["warnings"][0]


def listed_cells(frame):
    return engine.conventional(sites=frame).network.cells


def test_sectors_at_the_corners_of_a_roof_are_one_site():
    town = small_town()
    town["Latitude"] += np.tile([0.0, 1e-4, -2e-4, 3e-4], 6)
    assert listed_cells(town).site.tolist() == np.repeat(range(6), 4).tolist()
    town.loc[1, "Latitude"] += 1e-3
    assert len(set(listed_cells(town).site)) == 7


@pytest.mark.parametrize(
    ("title", "values"), [("Layer", ["L1800", "N3500"]), ("Frequency (MHz)", [1815, 3550])]
)
def test_a_carrier_that_only_nr_uses_is_nr(title, values):
    town = small_town()
    town[title] = np.where(town.pop("EARFCN") == 1617, *values)
    cells = listed_cells(town)
    assert cells.is_nr.tolist() == [False, False, False, True] * 6
    assert set(cells.bandwidth_mhz[cells.is_nr]) == {100.0}


def test_a_missing_bandwidth_is_that_of_its_carrier():
    town = small_town().assign(**{"Bandwidth (PRB)": [None, 75, 75, 50] * 6})
    assert listed_cells(town).bandwidth_mhz.tolist() == [15.0, 15.0, 15.0, 10.0] * 6


def test_a_cell_with_no_carrier_is_not_put_on_that_of_its_sector():
    town = small_town()
    town["EARFCN"] = town["EARFCN"].where(town.index != 3)
    account = engine.conventional(sites=town).account
    assert (account.cells.planned, account.cells.left_out) == (23, {"with no carrier": 1})


def test_stacked_cells_with_no_carriers_and_two_american_carriers_are_asked_about():
    town = small_town().drop(columns="EARFCN")
    with pytest.raises(engine.InputError, match="no column was read as their carrier"):
        engine.conventional(sites=town.assign(Azimuth=[0, 0, 180, 180] * 6))
    with pytest.raises(engine.InputError, match="mixes 2 operators"):
        engine.conventional(sites=small_town().assign(Carrier=["Verizon", "AT&T"] * 12))


def hourly_rows(title, names, **columns):
    times = pd.date_range("2030-03-04", periods=24, freq="h").to_frame(name="Time")
    return pd.merge(pd.DataFrame({title: names, **columns}), times, "cross")


def test_a_sites_traffic_is_divided_by_bandwidth():
    town = small_town().assign(**{"Bandwidth (MHz)": [20, 20, 20, 5] * 6})
    sites = hourly_rows("Site", town["Site name"].unique(), **{"DL traffic (Mbit/s)": 13.0})
    today = engine.conventional(sites=town, counters=engine.read_counters(sites, on_note=str))
    np.testing.assert_allclose(today.traffic_mbps, [4.0, 4.0, 4.0, 1.0] * 6, rtol=1e-5)
    cluster = engine.conventional(sites=town, counters=sites, cluster_carrier_mhz=2680, rrh_count=6)
    np.testing.assert_allclose(cluster.traffic_mbps, [1.0] * 6, rtol=1e-5)


def test_no_cell_is_guessed_whose_block_use_was_counted():
    columns = {"PRB use (%)": 12.0, "DL traffic (Mbit/s)": [None, 3.0] * 12}
    counters = engine.read_counters(
        hourly_rows("Cell", small_town()["Cell id"], **columns), on_note=str
    )
    today = engine.conventional(sites=small_town(), counters=counters)
    np.testing.assert_allclose(today.load, 0.12, rtol=1e-3)


def test_cells_that_have_only_the_other_load_take_their_size_from_it():
    ids = small_town()["Cell id"].tolist()
    volumes = hourly_rows("Cell", ids[:20], **{"DL traffic (Mbit/s)": 3.0})
    blocks = hourly_rows("Cell", ids[20:], **{"PRB use (%)": 12.0})
    counters = engine.read_counters([volumes, blocks], on_note=str)
    today = engine.conventional(sites=small_town(), counters=counters)
    np.testing.assert_allclose(today.traffic_mbps[:20], 3.0, rtol=1e-3)
    np.testing.assert_allclose(today.load[20:], 0.12, rtol=1e-2)


def test_counters_that_cannot_be_used_are_never_passed_over():
    ids = small_town()["Cell id"]
    loads = hourly_rows("Cell", "X" + ids, **{"PRB use (%)": 12.0})
    with pytest.raises(engine.InputError, match="is among those planned"):
        engine.conventional(sites=small_town(), counters=loads)
    meters = hourly_rows("Cell", ids, **{"Power (W)": 200.0})
    today = engine.conventional(sites=small_town(), counters=meters)
    assert any("The meters were not used" in text for text in today.account.warnings)
